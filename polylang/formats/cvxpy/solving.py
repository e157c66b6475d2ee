"""The queries that one CVXPY problem needs.

The closure of a perspective such as x*log(x/y) needs a formula that is not convex. So a convex problem is first asked
without the points where y is 0. If that one has a feasible point, then each point that was left out is the end of a
segment of feasible points, along which the objective is continuous. So both problems have the same infimum.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import cvxpy

from polylang.formats.cvxpy import duals
from polylang.formats.cvxpy.problems import Translation
from polylang.formats.cvxpy.solutions import values_at
from polylang.model.answer import any_point, number_in
from polylang.model.findings import as_enclosure
from polylang.model.status import Status
from polylang.result import Result

Solver = Callable[[Translation], Result]

_MOST_SHIFTS, _MOST_SHIFTS_BESIDE_MATRICES = 1000, 50


def solved(problem: Any, solve: Solver, goes_back: bool = False) -> tuple[Translation, Result]:
    first = solve(opened := Translation(problem, goes_back, may_open=True))
    has_a_point = first.status in (Status.UNBOUNDED, Status.UNATTAINED) or bool(first.points)
    if not opened.reader.is_opened or (has_a_point and first.status != Status.UNATTAINED):
        return opened, first
    second = solve(closed := Translation(problem, goes_back))
    if second.value is not None or not has_a_point:
        return closed, second
    notes = (*first.notes, "this value may be attained where the divisor of a perspective is 0")
    return opened, replace(first, status=Status.BOUNDED, attained=None, notes=notes)


def certificate_of_infeasibility(translation: Translation, answer: Result, solve: Solver) -> list[duals.Duals | None]:
    """For each constraint of a problem that is linear, or is convex and small. The list is empty if none is found."""
    problem, reader = translation.problem, translation.reader
    if answer.status != Status.INFEASIBLE:
        return []
    if answer.farkas is not None and not any(isinstance(c, cvxpy.constraints.Cone) for c in problem.constraints):
        return [
            duals.of_entry(reader, c, entry, 1) for c, entry in zip(problem.constraints, answer.farkas, strict=True)
        ]
    size = sum(argument.size for c in problem.constraints for argument in c.args)
    if not (reader.is_continuous and reader.is_convex and 0 < size <= _MOST_SHIFTS):
        return []
    if reader.has_matrices and not (reader.has_cones and size <= _MOST_SHIFTS_BESIDE_MATRICES):
        return []
    nearest, shifts = duals.nearest_feasible(problem)
    result = solve(shifted := Translation(nearest, goes_back=True, may_open=True))
    point, distance = any_point(result), number_in(result)
    if point is None or distance is None or as_enclosure(distance, 64).low <= 0:
        return []
    values = values_at(shifted, point)
    return [[values[shift.id] for shift in each] for each in shifts]
