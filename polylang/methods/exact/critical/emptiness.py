"""A point of a semialgebraic set, by critical points and by nlsat side by side."""

from __future__ import annotations

from collections.abc import Sequence

from polylang.algebra.polynomials.conditions import Constraint
from polylang.algebra.polynomials.multivariate import Ring
from polylang.algebra.polynomials.points import Point
from polylang.algebra.systems import nlsat
from polylang.execution.races import Budget, race
from polylang.execution.work import KILO
from polylang.methods.exact.critical.minimum import any_point
from polylang.methods.exact.critical.problem import closed_problem

_HEAD_START = 300 * KILO


def find_point(ring: Ring, constraints: Sequence[Constraint], budget: Budget, simple: bool = False) -> Point | None:
    """nlsat's points are the `simple` ones: it chooses small rationals where it can."""

    def by_critical_points() -> Point | None:
        problem = closed_problem(ring.constant(0), constraints, {}, budget.seed)
        point = any_point(problem) if problem else None
        return None if point is None else {name: point[name] for name in ring.names()}

    methods = [by_critical_points, lambda: nlsat.find_point(ring, constraints)]
    return race(methods[::-1] if simple else methods, budget, _HEAD_START)
