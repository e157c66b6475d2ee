"""Sparse linear systems over the rationals."""

from __future__ import annotations

import heapq
from collections.abc import Mapping, Sequence

from flint import fmpq

Column = Mapping[int, fmpq]


class Elimination:
    """A basis among some columns, found by Gaussian elimination with the sparsest first; then any number of solves."""

    def __init__(self, columns: Sequence[Column], preferred: int = 0) -> None:
        """The first `preferred` columns go before all the others."""
        self._rank_of: dict[int, int] = {}
        # For each pivot: its row, its column's number, what is left of the column, and the multiples taken off it.
        self._pivots: list[tuple[int, int, Column, dict[int, fmpq]]] = []
        rows = len({row for column in columns for row in column})
        for j in sorted(range(len(columns)), key=lambda j: (j >= preferred, len(columns[j]))):
            if len(self._pivots) == rows:
                break
            rest, multiples = self._reduce(columns[j])
            if rest:
                row = max(rest, key=lambda row: abs(rest[row]))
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
            multiples[k] = ratio = rest[row] / pivot[row]
            for other, c in pivot.items():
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
        rest, multiples = self._reduce(target)
        if rest:
            return None
        solution = {}
        for k in reversed(range(max(multiples, default=-1) + 1)):
            if value := multiples.get(k):
                solution[self._pivots[k][1]] = value
                for earlier, ratio in self._pivots[k][3].items():
                    multiples[earlier] = multiples.get(earlier, 0) - value * ratio
        return solution
