"""Linear forms in the columns, exactly and as sparse arrays. In an array, the last axis runs over the boxes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.numeric.intervals import EPSILON, Indices, IntervalArray, coefficient, widened

Form = Mapping[int, fmpq]
"""A coefficient for each of some columns. One column is the constant 1."""


def combined(parts: Iterable[tuple[fmpq | int, Form]]) -> Form:
    total: dict[int, fmpq] = {}
    for weight, form in parts:
        spend(2 + 1.5 * len(form))
        for j, c in form.items():
            total[j] = total[j] + weight * c if j in total else weight * c
    return {j: c for j, c in total.items() if c}


def unit(column: int) -> Form:
    return {column: fmpq(1)}


def indices(values: Iterable[int]) -> Indices:
    return np.fromiter(values, dtype=np.intp)


def spans(starts: Indices, lengths: Indices) -> tuple[Indices, Indices]:
    """The ranges with these starts and lengths, one after another, and where each of them begins in that list."""
    places = lengths.cumsum() - lengths
    shifts = (starts - places).repeat(lengths)
    return shifts + np.arange(len(shifts)), places


class Owners:
    """Some entries, each of which belongs to a column."""

    def __init__(self, columns: Indices) -> None:
        self._order = np.argsort(columns, kind="stable")
        self.columns, self._starts = np.unique(columns[self._order], return_index=True)

    def sums(self, entries: Array) -> Array:
        """One for each of the `columns`."""
        return np.add.reduceat(entries[self._order], self._starts)

    def totals(self, entries: Array, size: int) -> Array:
        result = np.zeros((size, *entries.shape[1:]))
        if len(self.columns):
            result[self.columns] = self.sums(entries)
        return result


class Matrix:
    """By rows, of which none is empty. Each entry is the float nearest to the true one."""

    def __init__(self, forms: Sequence[Form], rounded: Callable[[fmpq], float] = coefficient) -> None:
        """Only `coefficient` checks the range that `enclosed` needs."""
        self.lengths = indices(map(len, forms))
        self.starts = np.cumsum(self.lengths) - self.lengths
        self.rows = np.repeat(np.arange(len(forms)), self.lengths)
        self.columns = indices(j for form in forms for j in form)
        spend(20 + 2 * len(self.columns))
        self.values = np.array([rounded(c) for form in forms for c in form.values()]).reshape(-1, 1)

    def sums(self, entries: Array) -> Array:
        return np.add.reduceat(entries, self.starts) if len(self.starts) else entries

    def times(self, z: Array) -> Array:
        return self.sums(self.values * z[self.columns])

    def enclosed(self, z: IntervalArray) -> IntervalArray:
        """For columns that are intervals."""
        terms = self.values * np.where(self.values > 0, z[:, self.columns], z[::-1, self.columns])
        error = ((self.lengths + 4) * EPSILON)[:, None]
        ends = [
            self.sums(end) + sign * error * self.sums(np.abs(end)) for sign, end in zip((-1, 1), terms, strict=True)
        ]
        return widened(np.array(ends))

    def sizes(self, z: Array) -> Array:
        """Of the terms in each row, added up."""
        return self.sums(np.abs(self.values * z[self.columns]))
