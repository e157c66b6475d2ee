"""Sparse matrices in flat arrays, so that one call of NumPy serves many rows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.numeric.intervals import EPSILON, Indices, Mask

_DENSE = 20  # places for each entry, up to which marking them is quicker than sorting


def as_bits(is_member: Mask) -> int:
    return int.from_bytes(np.packbits(is_member, bitorder="little").tobytes(), "little")


def best_of_each(groups: Indices, scores: Array, most: int = 1) -> Indices:
    """The places of the `most` highest scores in each group, by group, and then from the highest down."""
    order = np.lexsort((-scores, groups))
    return order[ranks_in(groups[order]) < most]


def ranks_in(groups: Indices) -> Indices:
    """For sorted groups: how many members of its group come before each member."""
    return np.arange(len(groups)) - np.searchsorted(groups, groups)


class Sparse:
    """A matrix by its entries: the row that owns each, its column, and its weight. The owners are sorted."""

    def __init__(self, owners: Indices, columns: Indices, weights: Array, height: int) -> None:
        spend(10 + len(owners) / 100)
        self.owners, self.columns, self.weights, self.height = owners, columns, weights, height

    @staticmethod
    def of(owners: Indices, columns: Indices, weights: Array, height: int) -> Sparse:
        """The matrix with these entries, in any order. Those in the same place are added up, with rounding."""
        return _merged(owners, columns, weights, height)[0]

    @staticmethod
    def picking(columns: Indices) -> Sparse:
        """Some rows of the identity."""
        return Sparse(np.arange(len(columns)), columns, np.ones(len(columns)), len(columns))

    @staticmethod
    def stacked(parts: Sequence[Sparse]) -> Sparse:
        tops = np.cumsum([0, *(part.height for part in parts)])
        owners = np.concatenate([part.owners + top for part, top in zip(parts, tops, strict=False)])
        columns, weights = np.concatenate([p.columns for p in parts]), np.concatenate([p.weights for p in parts])
        return Sparse(owners, columns, weights, int(tops[-1]))

    @cached_property
    def lengths(self) -> Indices:
        return np.bincount(self.owners, minlength=self.height)

    @cached_property
    def starts(self) -> Indices:
        return np.cumsum(self.lengths) - self.lengths

    def span(self, i: int) -> slice:
        """The places of a row's entries."""
        return slice(self.starts[i], self.starts[i] + self.lengths[i])

    def row(self, i: int) -> list[tuple[int, float]]:
        """Its columns, each with its weight."""
        return list(zip(self.columns[self.span(i)].tolist(), self.weights[self.span(i)].tolist(), strict=True))

    def entries_of(self, rows: Indices) -> tuple[Indices, Indices]:
        """For each entry of these rows, which may repeat: the number of its row in that list, and its own place."""
        lengths = self.lengths[rows]
        which = np.arange(len(rows)).repeat(lengths)
        return which, np.arange(len(which)) + (self.starts[rows] + lengths - lengths.cumsum())[which]

    def take(self, rows: Indices) -> Sparse:
        which, places = self.entries_of(rows)
        return Sparse(which, self.columns[places], self.weights[places], len(rows))

    def where(self, is_kept: Mask) -> Sparse:
        return Sparse(self.owners[is_kept], self.columns[is_kept], self.weights[is_kept], self.height)

    def with_weights(self, weights: Array) -> Sparse:
        return Sparse(self.owners, self.columns, weights, self.height)

    def scaled(self, factors: Array) -> Sparse:
        return self.with_weights(self.weights * factors[self.owners])

    def plus(self, owners: Indices, columns: Indices, weights: Array) -> Sparse:
        """The matrix with these entries added."""
        owners, columns = np.concatenate([self.owners, owners]), np.concatenate([self.columns, columns])
        return Sparse.of(owners, columns, np.concatenate([self.weights, weights]), self.height)

    def transposed(self, width: int) -> Sparse:
        order = np.argsort(self.columns, kind="stable")
        return Sparse(self.columns[order], self.owners[order], self.weights[order], width)

    def sums(self, terms: Array | Mask) -> Array:
        """The total of each row, from a term for each entry."""
        return np.bincount(self.owners, terms, self.height).astype(float, copy=False)

    def sums_above(self, terms: Array, constants: Array | float = 0.0) -> Array:
        """Upper bounds on the true totals plus the constants, though each term has been rounded up to three times."""
        errors = (self.lengths + 4) * EPSILON * (self.sums(np.abs(terms)) + np.abs(constants))
        return np.asarray(self.sums(terms) + constants + errors)

    def largest(self, terms: Array) -> Array:
        """The greatest term of each row, and minus infinity for a row with none."""
        found, is_used = np.full(self.height, -np.inf), self.lengths > 0
        found[is_used] = np.maximum.reduceat(terms, self.starts[is_used])
        return found

    def times(self, point: Array) -> Array:
        return self.sums(self.weights * point[self.columns])

    def norms(self) -> Array:
        return np.sqrt(self.sums(self.weights**2))

    def combined(self, multipliers: Sparse) -> tuple[Sparse, Array]:
        """A sum of rows for each row of multipliers, and a bound on the error of each entry.

        The bound allows for this matrix's own weights being only the floats nearest to the true ones.
        """
        which, places = self.entries_of(multipliers.columns)
        terms = multipliers.weights[which] * self.weights[places]
        total, sums = _merged(multipliers.owners[which], self.columns[places], terms, multipliers.height)
        return total, (np.bincount(sums) + 3) * EPSILON * np.bincount(sums, np.abs(terms))


def _merged(owners: Indices, columns: Indices, terms: Array, height: int) -> tuple[Sparse, Indices]:
    """The matrix of the sums of terms that share a place, and which of its entries each term went into."""
    spend(40 + len(terms) / 25)
    width = columns.max(initial=0) + 1
    keys = owners * width + columns
    if height * width > _DENSE * len(terms):
        places, sums = np.unique(keys, return_inverse=True)
    else:
        is_used, numbers = np.zeros(height * width, bool), np.empty(height * width, np.intp)
        is_used[keys] = True
        numbers[places := is_used.nonzero()[0]] = np.arange(np.count_nonzero(is_used))
        sums = numbers[keys]
    return Sparse(places // width, places % width, np.bincount(sums, terms).astype(float, copy=False), height), sums
