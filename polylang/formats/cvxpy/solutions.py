"""An answer as a CVXPY problem holds it: a status, values and duals."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import cvxpy
import numpy as np
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution, failure_solution

from polylang.formats.cvxpy import duals
from polylang.formats.cvxpy.problems import Translation
from polylang.formats.floats.verdicts import HANGS
from polylang.model.answer import Number, any_point, number_in
from polylang.model.multipliers import Multipliers
from polylang.model.status import Status
from polylang.result import Result

_WITH_NO_POINT = {Status.INFEASIBLE: cvxpy.INFEASIBLE, Status.UNBOUNDED: cvxpy.UNBOUNDED}


def values_at(translation: Translation, point: Mapping[str, Number]) -> dict[int, Any]:
    """Of the problem's variables, by their ids."""
    return {
        v.id: np.array([float(point[e.as_atom]) if e.terms else 0.0 for e in table.ravel()]).reshape(v.shape)
        for v, table in zip(translation.problem.variables(), translation.tables, strict=True)
    }


def _solution(translation: Translation, result: Result) -> Any:
    if result.status in _WITH_NO_POINT:
        solution = failure_solution(_WITH_NO_POINT[result.status])
        solution.opt_val *= translation.query.sense
        return solution
    if (point := any_point(result)) is None:
        raise cvxpy.SolverError(f"polylang found no point:\n{translation.restored(result)}")
    if result.status == Status.OPTIMAL:
        status = cvxpy.OPTIMAL
    else:
        status = cvxpy.USER_LIMIT if result.value is None else cvxpy.OPTIMAL_INACCURATE
    reached = result.upper if translation.query.sense > 0 else result.lower
    value = reached if result.value is None else number_in(result)
    return Solution(status, None if value is None else np.float64(float(value)), values_at(translation, point), {}, {})


def _save_duals(problem: Any, found: Iterable[duals.Duals | None]) -> None:
    sums: dict[int, duals.Duals] = {}
    for c, own in zip(problem.constraints, found, strict=False):
        if own is not None:  # a constraint may be listed twice
            sums[c.id] = [a + b for a, b in zip(sums.get(c.id, [0.0] * len(own)), own, strict=True)]
    for c in problem.constraints:
        for dual, value in zip(c.dual_variables, sums.get(c.id) or [None] * len(c.dual_variables), strict=False):
            dual.save_value(value if value is None or value.shape else float(value))
        if c.id in sums:
            problem.solution.dual_vars[c.id] = c.dual_value


def fill_in(
    translation: Translation, result: Result, multipliers: Multipliers, farkas: list[duals.Duals | None]
) -> None:
    """The `Result` itself becomes `problem.solver_stats.extra_stats`.

    This does the work of `Problem.unpack`, which would evaluate the objective in floats, where 0/0 has no value.
    """
    problem, own, solution = translation.problem, translation.restored(result), _solution(translation, result)
    for v in problem.variables():
        v.save_value(solution.primal_vars.get(v.id))
    if solution.opt_val is None:
        solution.opt_val = problem.objective.value
    problem._value, problem._status, problem._solution = solution.opt_val, solution.status, solution
    problem._solver_stats = SolverStats("polylang", solve_time=result.seconds, extra_stats=own)
    entries, sense = zip(problem.constraints, multipliers.entries or (), strict=False), translation.query.sense
    _save_duals(problem, farkas or [duals.of_entry(translation.reader, c, entry, sense) for c, entry in entries])
    is_in_doubt = any(HANGS in note for note in own.notes)
    if is_in_doubt or solution.status in cvxpy.settings.INACCURATE:
        warnings.warn(str(own), stacklevel=5)
