"""The strict local minima of a polynomial, exactly, degenerate ones included."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from polylang.algebra.linear.charts import Chart
from polylang.algebra.linear.matrices import principal_minor_sums
from polylang.algebra.numbers.real import rational
from polylang.algebra.polynomials.conditions import GE, GT, NE, Constraint, holds
from polylang.algebra.polynomials.multivariate import degree, gradient
from polylang.algebra.polynomials.points import Point, distinct_points, sign_at, value_at
from polylang.execution.races import Budget
from polylang.expressions import scalars
from polylang.expressions.calculus import substitute
from polylang.expressions.expression import Expression, total, variable
from polylang.expressions.formulas import All, Sign
from polylang.methods.exact.critical.lagrange import CriticalPoints
from polylang.methods.exact.critical.problem import closed_problem
from polylang.methods.exact.minima.valleys import is_strict_in_a_valley
from polylang.methods.exact.outcomes import exact_outcome
from polylang.model.claims import Extremum, LocalMinima
from polylang.model.problem import Problem
from polylang.model.query import Wanted
from polylang.model.status import Status
from polylang.reductions.lowering.program import Lowering


def _has_no_rival(f: Expression, point: Point, budget: Budget) -> bool:
    """It is a strict minimizer exactly if the other points that are no higher keep their distance."""
    at = {name: scalars.number(x) for name, x in point.items()}
    distance = total([(variable(name) - x) ** 2 for name, x in at.items()])
    rivals = All((Sign(substitute(f, at) - f, GE), Sign(distance, NE)))
    nearest = exact_outcome(Problem.posed(Wanted.OPTIMUM, rivals, point, distance), budget)
    return nearest.status == Status.INFEASIBLE or nearest.value != 0


def _kind(signs: Sequence[int], all_kinds: bool, is_strict: Callable[[int], bool]) -> str:
    """`signs` are those of the Hessian's sums of principal minors. Unless `all_kinds`, maxima are not told apart."""
    kind = "saddle"
    for name, sense in [("minimum", 1), *[("maximum", -1)] * all_kinds]:
        least = min(sign * sense**k for k, sign in enumerate(signs, 1))
        if least > 0 or (least == 0 and is_strict(sense)):
            return name
        kind = "degenerate" if least == 0 else kind
    return kind


def extrema(problem: Problem, budget: Budget) -> LocalMinima:
    all_kinds, goal = problem.options.get("points") == "all", problem.goal
    lowered = Lowering(problem).lowered()
    f, ring = lowered.program.objective, lowered.program.ring
    if degree(f) <= 0:
        return LocalMinima([], is_complete=not all_kinds)
    closed = closed_problem(f, [], {}, budget.seed)
    assert closed, "there is no constraint to contradict"
    # A strict minimizer is an isolated critical point, so it is among these even if others are infinitely many.
    candidates = list(CriticalPoints(f, closed.distance, budget.seed).on(Chart(ring, ring, {}), []))
    sums = principal_minor_sums([gradient(p) for p in gradient(f)]) if candidates else []
    inside = [Constraint(c.polynomial, GT) for c in lowered.program.constraints]
    values, found = {id(c.point): c.value for c in candidates}, []

    def is_strict(point: Point, shown: Point, sense: int) -> bool:
        coordinates = [q for x in ring.names() if (q := rational(point[x])) is not None]
        verdict = is_strict_in_a_valley(sense * f, coordinates) if len(coordinates) == ring.nvars() else None
        return _has_no_rival(goal.scaled(sense), shown, budget) if verdict is None else verdict

    for point in distinct_points(c.point for c in candidates if holds(inside, c.point)):
        shown = {name: point[x] for name, x in lowered.names.items()}
        kind = _kind([sign_at(p, point) for p in sums], all_kinds, partial(is_strict, point, shown))
        if kind == "minimum" or all_kinds:
            found.append(Extremum(shown, values[id(point)] or value_at(f, point), kind))
    found.sort(key=lambda each: (each.kind != "minimum", each.value))
    return LocalMinima(found, not all_kinds or not any(c.is_sample for c in candidates))
