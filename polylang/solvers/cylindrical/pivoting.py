"""Linear complementarity with a semidefinite matrix whose entries have parameters, by the least-index criss-cross
method (Klafszky and Terlaky, 1989). The signs are those at a sample, and the last tableau is the proof."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from polylang.algebra.polynomials.multivariate import Polynomial


class Tableau(NamedTuple):
    """Of each pair w[i], z[i] one is basic, and times the determinant it is row i of the others and of 1."""

    rows: Sequence[Sequence[Polynomial]]
    determinant: Polynomial
    basic: frozenset[int] = frozenset()
    """The i for which that is z[i]."""

    def _exchanged(self, r: int, s: int) -> Tableau:
        """Bareiss's step: every division is exact."""
        own, pivot = self.rows[r], self.rows[r][s]
        rows = [
            [row[s] if j == s else (x * pivot - row[s] * own[j]) / self.determinant for j, x in enumerate(row)]
            for row in (*self.rows[:r], *self.rows[r + 1 :])
        ]
        rows.insert(r, [self.determinant if j == s else -x for j, x in enumerate(own)])
        return Tableau(rows, pivot, self.basic)

    def pivoted(self, r: int, s: int) -> Tableau:
        """On the diagonal if the two are the same; otherwise on both (r, s) and (s, r)."""
        if r == s:
            return self._exchanged(r, r)._replace(basic=self.basic ^ {r})
        twice = self._exchanged(r, s)._exchanged(s, r)
        order = [{r: s, s: r}.get(i, i) for i in range(len(self.rows) + 1)]
        return Tableau([[twice.rows[i][j] for j in order] for i in order[:-1]], twice.determinant, self.basic ^ {r, s})


class Complementarity:
    """w = M*z + q, with w and z not negative and orthogonal. `rows` are M's, each followed by q's entry."""

    def __init__(self, rows: Sequence[Sequence[Polynomial]]) -> None:
        self._start = Tableau(rows, rows[0][0] ** 0)
        self._known: dict[frozenset[int], Tableau] = {}

    def solved(self, sign_at_the_sample: Callable[[Polynomial], int]) -> tuple[Tableau, int | None]:
        """The last tableau, and its row that shows that there is no solution, if there is none."""
        tableau = self._start
        while True:
            way = sign_at_the_sample(tableau.determinant)

            def sign(p: Polynomial, way: int = way) -> int:
                return way * sign_at_the_sample(p)

            if (r := next((i for i, row in enumerate(tableau.rows) if sign(row[-1]) < 0), None)) is None:
                return tableau, None
            row = tableau.rows[r]
            s = r if sign(row[r]) else next((j for j, x in enumerate(row[:-1]) if sign(x) > 0), None)
            if s is None:
                return tableau, r
            if sign(tableau.rows[last := max(r, s)][last]):
                r = s = last
            if (basis := tableau.basic ^ {r, s}) not in self._known:
                self._known[basis] = tableau.pivoted(r, s)
            tableau = self._known[basis]
