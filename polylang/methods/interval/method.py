"""Results on a box, certified by intervals."""

from __future__ import annotations

from dataclasses import replace

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fraction
from polylang.compiler.query import Query
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.lowering.straight_line import box_problem
from polylang.methods.interval import local, optimum
from polylang.model.result import Result
from polylang.model.status import Guarantee, Status
from polylang.model.straight_line import BoxProblem
from polylang.planner.bounded_results import optimum_result

_MIRRORED = {"minimum": "maximum", "maximum": "minimum"}


def box_result(query: Query, budget: Budget) -> Result:
    if query.kind not in ("minimize", "maximize", "minima", "maxima") or not query.variables:
        raise Refusal("elementary functions and this method are for minimize, maximize, minima and maxima on a box")
    problem = box_problem(query)
    blank = Result(query=query.kind, status=Status.SOLVED, guarantee=Guarantee.CERTIFIED, method=optimum.METHOD)
    try:
        if query.kind in ("minima", "maxima"):
            if problem.constraints:
                raise Refusal(f"{query.kind} takes a box, and no other constraint")
            return _local(blank, query, problem, budget)
        bounds = optimum.global_minimum(problem, query.variables, budget)
    except OverflowError:
        raise Refusal("a coefficient is outside the range of floating point") from None
    if bounds.is_infeasible:
        return replace(blank, status=Status.INFEASIBLE)
    result = optimum_result(blank, {name: name for name in query.variables}, bounds)
    if result.status != Status.UNKNOWN or result.reason:
        return result
    return replace(result, reason=f"intervals give no {'upper' if query.kind == 'maximize' else 'lower'} bound")


def _local(blank: Result, query: Query, problem: BoxProblem, budget: Budget) -> Result:
    all_kinds, flip = query.options.get("points") == "all", query.kind == "maxima"
    found, undecided = local.critical_points(problem, all_kinds, budget)
    found.sort(key=lambda point: (point.kind != "minimum", float(point.value.decimal(20))))
    values = tuple(-point.value if flip else point.value for point in found)
    result = replace(
        blank,
        points=tuple(dict(zip(query.variables, point.coordinates, strict=True)) for point in found),
        values=values,
        kinds=tuple(_MIRRORED.get(point.kind, point.kind) if flip else point.kind for point in found if all_kinds),
        count=None if undecided else len(found),
        undecided=tuple(dict(zip(query.variables, box, strict=True)) for box in undecided),
    )
    if undecided or not found or found[0].kind != "minimum":  # an undecided box may hold a lower one
        return result
    best = Enclosure(*(min(getattr(p.value, end) for p in found if p.kind == "minimum") for end in ("low", "high")))
    best = -best if flip else best
    return replace(result, value=best, lower=to_fraction(best.low), upper=to_fraction(best.high))
