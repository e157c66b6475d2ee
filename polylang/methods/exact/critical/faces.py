"""Active sets: each choice of the inequalities that hold with equality."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from polylang.algebra.linear.charts import Chart, without_linear_equations
from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.algebra.systems import ideals
from polylang.methods.exact.critical.problem import ClosedProblem

if TYPE_CHECKING:
    from polylang.methods.exact.critical.screening import Survivors


class Face(NamedTuple):
    """The variety where the equations hold and the inequalities numbered in `active` are tight."""

    chart: Chart
    equations: list[Polynomial]
    active: frozenset[int]
    lower_bound: float


def faces(problem: ClosedProblem, screen: Survivors | None = None) -> Iterator[Face]:
    """For each feasible point that passes the screen: the face of its active set, or a finite face that holds it."""
    inequalities = problem.inequalities

    def tightened(
        chart: Chart, equations: list[Polynomial], active: frozenset[int], k: int, screen: Survivors | None
    ) -> Iterator[Face]:
        """The faces in which the inequalities before the k-th are active exactly if they are in `active`."""
        if (reduction := without_linear_equations(chart.ring, equations)) is None:
            return
        chart, equations = chart.then(reduction[0]), reduction[1]
        pulled = [chart.pull(p) for p in inequalities]
        if any(p.is_constant() and p.leading_coefficient() < 0 for p in pulled):
            return
        if any(p.is_zero() and i not in active for i, p in enumerate(pulled[:k])):
            return  # the same variety comes up where that inequality is active
        n = chart.ring.nvars()
        if k < len(pulled) and equations and len(equations) >= n and ideals.dimension(chart.ring, equations) <= 0:
            yield Face(chart, equations, active, screen.lower_bound if screen else -math.inf)
            return
        smaller = []
        for i in range(k, len(pulled)):
            p = pulled[i]
            if not p.is_constant() and (screen is None or (tight := screen.given(i, True))):
                smaller.append(([*equations, p], active | {i}, i + 1, screen and tight))
            if p.is_zero():
                active |= {i}
            if screen and (screen := screen.given(i, p.is_zero())) is None:
                break
        else:
            yield Face(chart, equations, active, screen.lower_bound if screen else -math.inf)
        for arguments in smaller:
            yield from tightened(chart, *arguments)

    return tightened(Chart(problem.ring, problem.ring, {}), problem.equations, frozenset(), 0, screen)
