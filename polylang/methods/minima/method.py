"""The strict local minima of a polynomial, exactly, degenerate ones included."""

from __future__ import annotations

from dataclasses import replace

from polylang.algebra.linear.charts import Chart
from polylang.algebra.linear.matrices import principal_minor_sums
from polylang.algebra.polynomials.conditions import GE, GT, NE, Constraint, holds
from polylang.algebra.polynomials.multivariate import degree, gradient
from polylang.algebra.polynomials.points import Point, distinct_points, sign_at, value_at
from polylang.compiler.query import Query
from polylang.compiler.values import All, Sign
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.lowering.program import Lowering
from polylang.lowering.straight_line import box_of
from polylang.model.expressions import scalars
from polylang.model.expressions.calculus import substitute
from polylang.model.expressions.expression import Expression, total, variable
from polylang.model.result import Result
from polylang.model.status import Status
from polylang.solvers.critical import METHOD
from polylang.solvers.critical.lagrange import CriticalPoints
from polylang.solvers.critical.problem import closed_problem
from polylang.solvers.outcomes import general_result


def is_polynomial(query: Query) -> bool:
    return all(set(e.atoms) <= set(query.variables) for e in query.expressions)


def _is_strict_minimizer(f: Expression, point: Point, budget: Budget) -> bool:
    """It is one exactly if the other points that are no higher keep their distance."""
    at = {name: scalars.number(x) for name, x in point.items()}
    distance = total([(variable(name) - x) ** 2 for name, x in at.items()])
    rivals = All((Sign(substitute(f, at) - f, GE), Sign(distance, NE)))
    nearest = general_result(Query("minimize", distance, rivals, tuple(point)), budget)
    return nearest.status == Status.INFEASIBLE or nearest.value != 0


def exact_local_result(query: Query, budget: Budget) -> Result:
    if box_of(query)[1]:
        raise Refusal(f"{query.kind} takes a box, and no other constraint")
    all_kinds, flip = query.options.get("points") == "all", query.kind == "maxima"
    goal = -query.objective if flip else query.objective
    lowered = Lowering(replace(query, kind="minimize", objective=goal)).lowered()
    f, ring = lowered.program.objective, lowered.program.ring
    problem, inside = (
        closed_problem(f, [], {}, budget.seed),
        [Constraint(c.polynomial, GT) for c in lowered.program.constraints],
    )
    assert problem, "there is no constraint to contradict"
    # A strict minimizer is an isolated critical point, so it is among these even if others are infinitely many.
    candidates = (
        list(CriticalPoints(f, problem.distance, budget.seed).on(Chart(ring, ring, {}), [])) if degree(f) > 0 else []
    )
    sums = principal_minor_sums([gradient(p) for p in gradient(f)]) if candidates else []
    known = {id(c.point): c.value for c in candidates}
    found = []
    for point in distinct_points(c.point for c in candidates if holds(inside, c.point)):
        shown, signs = {name: point[x] for name, x in lowered.names.items()}, [sign_at(p, point) for p in sums]
        kind = "saddle"
        for name, way, objective in [
            ("maximum" if flip else "minimum", 1, goal),
            *[("minimum" if flip else "maximum", -1, -goal)] * all_kinds,
        ]:
            least = min(sign * way**k for k, sign in enumerate(signs, 1))
            if least > 0 or (least == 0 and _is_strict_minimizer(objective, shown, budget)):
                kind = name
            elif least == 0 and kind == "saddle":
                kind = "degenerate"
        wanted = kind == ("maximum" if flip else "minimum")
        if wanted or all_kinds:
            found.append((not wanted, known[id(point)] or value_at(f, point), shown, kind))
    found.sort(key=lambda entry: entry[:2])
    values = tuple(-value if flip else value for _, value, _, _ in found)
    complete = not all_kinds or (degree(f) > 0 and not any(c.is_sample for c in candidates))
    return Result(
        query=query.kind,
        status=Status.SOLVED,
        method=METHOD,
        value=values[0] if found and not found[0][0] else None,
        points=tuple(point for _, _, point, _ in found),
        values=values,
        kinds=tuple(kind for _, _, _, kind in found if all_kinds),
        count=len(found) if complete else None,
    )
