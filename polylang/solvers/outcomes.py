"""Results from the exact solver."""

from __future__ import annotations

import math
from dataclasses import replace

from polylang.algebra.polynomials.points import Point, distinct_points
from polylang.compiler.query import Query
from polylang.execution.races import Budget
from polylang.lowering.choice import lower
from polylang.lowering.program import Lowered
from polylang.model.outcome import Outcome
from polylang.model.result import Coordinates, Ray, Result
from polylang.model.status import Status
from polylang.solvers import exact

_IF_A_POINT = {"find": Status.FEASIBLE, "solve": Status.SOLVED, "prove": Status.DISPROVED}
_IF_NO_POINT = {"find": Status.INFEASIBLE, "solve": Status.SOLVED, "prove": Status.PROVED}


def status_without_objective(query: Query, has_a_point: bool) -> Status:
    return (_IF_A_POINT if has_a_point else _IF_NO_POINT)[query.kind]


def general_result(query: Query, budget: Budget) -> Result:
    lowered, _ = lower(query, budget)
    return result_of(query, lowered, exact.solve(lowered.program, budget), budget)


def result_of(query: Query, lowered: Lowered, outcome: Outcome, budget: Budget) -> Result:
    result = Result(query=query.kind, status=outcome.status, method="+".join(outcome.methods) or "presolve")
    if outcome.status in (Status.UNATTAINED, Status.UNBOUNDED):
        result = _with_evidence(result, lowered, outcome, budget)
    elif outcome.status == Status.OPTIMAL:
        found = outcome.points if lowered.program.counting else outcome.points[:1]
        shown = distinct_points({x: point[x] for x in lowered.names.values()} for point in found)
        result = replace(result, points=tuple(_coordinates(lowered, point) for point in shown))
        if lowered.program.counting and outcome.count is not None:
            result = replace(result, count="infinite" if outcome.count == math.inf else int(outcome.count))
    if query.kind in _IF_A_POINT:
        status = status_without_objective(query, bool(result.points))
        return replace(result, status=status, count=0 if query.kind == "solve" and not result.points else result.count)
    value = outcome.value
    return replace(result, value=-value if query.kind == "maximize" and value is not None else value)


def _coordinates(lowered: Lowered, point: Point) -> Coordinates:
    return {name: point[x] for name, x in lowered.names.items()}


def _with_evidence(result: Result, lowered: Lowered, outcome: Outcome, budget: Budget) -> Result:
    result = replace(result, witness=_coordinates(lowered, outcome.points[0]))
    if outcome.status == Status.UNBOUNDED:
        from polylang.solvers.rays import find_ray

        if ray := find_ray(lowered.program, list(lowered.names.values()), outcome.points[0], budget):
            result = replace(result, ray=Ray(_coordinates(lowered, ray[0]), _coordinates(lowered, ray[1])))
    return result
