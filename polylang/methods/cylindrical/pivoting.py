"""Linear complementarity with a semidefinite matrix whose entries have parameters, by the least-index criss-cross
method (Klafszky and Terlaky, 1989). The signs are those at a sample, and the last tableau is the proof."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.execution.work import spend


class Tableau(NamedTuple):
    """Of each pair w[i], z[i] one is basic, and times the determinant it is row i of the others and of 1."""

    rows: Sequence[Sequence[Polynomial]]
    determinant: Polynomial
    basic: frozenset[int] = frozenset()
    """The i for which that is z[i]."""

    def _exchanged(self, r: int, s: int) -> Tableau:
        """Bareiss's step: every division is exact."""
        own, pivot = self.rows[r], self.rows[r][s]
        moving = {j for j, x in enumerate(own) if not x.is_zero()} - {s}

        def new_row(row: Sequence[Polynomial]) -> list[Polynomial]:
            spend(sum(map(len, row)) * (3 + len(pivot) / 5) + len(row))
            entries = [x if x.is_zero() else x * pivot for x in row]
            for j in () if row[s].is_zero() else moving:
                entries[j] = entries[j] - row[s] * own[j]
            return [row[s] if j == s else x if x.is_zero() else x / self.determinant for j, x in enumerate(entries)]

        rows = [new_row(row) for row in (*self.rows[:r], *self.rows[r + 1 :])]
        rows.insert(r, [self.determinant if j == s else -x for j, x in enumerate(own)])
        return Tableau(rows, pivot, self.basic)

    def pivoted(self, r: int, s: int) -> Tableau:
        """On the diagonal if the two are the same; otherwise on both (r, s) and (s, r)."""
        if r == s:
            return self._exchanged(r, r)._replace(basic=self.basic ^ {r})
        twice = self._exchanged(r, s)._exchanged(s, r)
        order = [{r: s, s: r}.get(i, i) for i in range(len(self.rows) + 1)]
        return Tableau([[twice.rows[i][j] for j in order] for i in order[:-1]], twice.determinant, self.basic ^ {r, s})


def _infeasible_rows(tableau: Tableau, sign: Callable[[Polynomial], int]) -> list[int]:
    direction = sign(tableau.determinant)
    return [i for i, row in enumerate(tableau.rows) if direction * sign(row[-1]) < 0]


class Complementarity:
    """w = M*z + q, with w and z not negative and orthogonal. `rows` are M's, each followed by q's entry."""

    def __init__(self, rows: Sequence[Sequence[Polynomial]]) -> None:
        self._ends = [Tableau(rows, rows[0][0] ** 0)]
        """The first tableau, and those at which it has ended. It can start from any that is not singular."""

    def solved(self, sign_at_the_sample: Callable[[Polynomial], int]) -> tuple[Tableau, int | None]:
        """The last tableau, and its row that shows that there is no solution, if there is none."""
        usable = (each for each in self._ends if sign_at_the_sample(each.determinant))
        start = tableau = min(usable, key=lambda each: len(_infeasible_rows(each, sign_at_the_sample)))
        while rows := _infeasible_rows(tableau, sign_at_the_sample):
            sign, row = sign_at_the_sample(tableau.determinant), tableau.rows[r := rows[0]]
            rising = (j for j, x in enumerate(row[:-1]) if sign * sign_at_the_sample(x) > 0)
            if (s := r if sign_at_the_sample(row[r]) else next(rising, None)) is None:
                break
            last = max(r, s)
            tableau = tableau.pivoted(*((last, last) if sign_at_the_sample(tableau.rows[last][last]) else (r, s)))
        self._ends += [tableau] * (tableau is not start)
        return tableau, rows[0] if rows else None
