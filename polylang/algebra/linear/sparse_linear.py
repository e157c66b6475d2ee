"""Sparse linear systems over the rationals."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from flint import fmpq, fmpq_mat

Column = Mapping[int, fmpq]


def reduced_rows(matrix: fmpq_mat) -> dict[int, dict[int, fmpq]]:
    """The nonzero rows of the reduced echelon form, each by the column of its leading 1.

    >>> reduced_rows(fmpq_mat([[0, 2, 4], [0, 1, 2]]))
    {1: {1: 1, 2: 2}}
    """
    echelon, rank = matrix.rref()
    rows = [{j: c for j, c in enumerate(row) if c} for row in echelon.tolist()[:rank]]
    return {min(row): row for row in rows}


def _largest(rest: Column) -> int | None:
    return max(rest, key=lambda row: abs(rest[row]), default=None)


class Elimination:
    """A basis among some columns, found by Gaussian elimination with the sparsest first; then any number of solves.

    The first `preferred` columns go before all the others. Or an `order` has the columns to try, and a row for each.
    With a `pivot_of` that picks a row where a column is surely not zero, the numbers can be of any field, or balls.
    """

    def __init__(
        self,
        columns: Sequence[Mapping[Any, Any]],
        preferred: int = 0,
        order: Mapping[int, Any] | None = None,
        pivot_of: Callable[[Any], Any] = _largest,
    ) -> None:
        self._rank_of: dict[int, int] = {}
        # For each pivot: its row, its column's number, what is left of the column, and the multiples taken off it.
        self._pivots: list[tuple[int, int, Column, dict[int, fmpq]]] = []
        rows = len({row for column in columns for row in column})
        for j in order or sorted(range(len(columns)), key=lambda j: (j >= preferred, len(columns[j]))):
            if len(self._pivots) == rows:
                break
            rest, multiples = self._reduce(columns[j])
            if (row := order[j] if order and order[j] in rest else pivot_of(rest)) is not None:
                self._rank_of[row] = len(self._pivots)
                self._pivots.append((row, j, rest, multiples))

    @property
    def pivot_rows(self) -> list[int]:
        """Independent rows that span all."""
        return sorted(self._rank_of)

    @property
    def pivot_columns(self) -> list[int]:
        return sorted(pivot[1] for pivot in self._pivots)

    def _reduce(self, column: Column) -> tuple[dict[int, fmpq], dict[int, fmpq]]:
        rest, multiples = {row: c for row, c in column.items() if c}, {}
        queue = sorted(self._rank_of[row] for row in rest if row in self._rank_of)
        while queue:
            row, _, pivot, _ = self._pivots[k := heapq.heappop(queue)]
            if row not in rest:
                continue
            multiples[k] = ratio = rest.pop(row) / pivot[row]
            for other, c in pivot.items():
                if other == row:
                    continue
                if other not in rest and other in self._rank_of:
                    heapq.heappush(queue, self._rank_of[other])
                if value := rest.pop(other, 0) - ratio * c:
                    rest[other] = value
        return rest, multiples

    def solve(self, target: Column) -> dict[int, fmpq] | None:
        """A coefficient for each of some columns, so that they add up to the target; None if there is none.

        >>> Elimination([{0: fmpq(2), 1: fmpq(1)}, {1: fmpq(3)}]).solve({0: fmpq(2), 1: fmpq(7)})
        {0: 1, 1: 2}
        """
        solution, rest = self.divide(target)
        return None if rest else solution

    def divide(self, target: Mapping[Any, Any]) -> tuple[dict[int, Any], dict[Any, Any]]:
        """The coefficients that match the target on the pivot rows, and what they leave of it on the others."""
        rest, multiples = self._reduce(target)
        solution = {}
        for k in reversed(range(max(multiples, default=-1) + 1)):
            if value := multiples.get(k):
                solution[self._pivots[k][1]] = value
                for earlier, ratio in self._pivots[k][3].items():
                    multiples[earlier] = multiples.get(earlier, 0) - value * ratio
        return solution, rest
