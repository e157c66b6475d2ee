"""An answer as a CVXPY problem holds it: a status, values and duals."""

from __future__ import annotations

import warnings
from typing import Any

import cvxpy
import numpy as np
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution, failure_solution

from polylang.formats.cvxpy.problems import Translation
from polylang.formats.floats.verdicts import HANGS
from polylang.model.answer import any_point, number_in
from polylang.model.multipliers import Entry, Multipliers
from polylang.model.status import Status
from polylang.result import Result

_WITH_NO_POINT = {Status.INFEASIBLE: cvxpy.INFEASIBLE, Status.UNBOUNDED: cvxpy.UNBOUNDED}
_WITH_A_POINT = {Status.OPTIMAL: cvxpy.OPTIMAL, Status.UNATTAINED: cvxpy.OPTIMAL_INACCURATE}


def _dual(constraint: Any, entry: Entry, sign: int) -> Any:
    """CVXPY's duals are those of the minimization. None for a constraint that has none."""
    kind, rates = type(constraint).__name__, np.array(entry, dtype=object)
    if kind == "FiniteSet" or (kind == "SOC" and rates.ndim < 3):
        return None
    rates = sign * rates.astype(float) + 0.0
    if kind == "SOC":  # each cone is an arrow matrix, with t on its diagonal and x in its first row and column
        return np.column_stack([np.trace(rates, axis1=1, axis2=2), 2 * rates[:, 0, 1:]])
    return rates.reshape(constraint.shape) if constraint.shape else rates.item()


def _solution(translation: Translation, result: Result, multipliers: Multipliers) -> Any:
    if result.status in _WITH_NO_POINT:
        solution = failure_solution(_WITH_NO_POINT[result.status])
        solution.opt_val *= translation.query.sense
        return solution
    if (point := any_point(result)) is None:
        raise cvxpy.SolverError(f"polylang found no point:\n{translation.restored(result)}")
    problem, values, duals = translation.problem, {}, dict[int, Any]()
    for v, table in zip(problem.variables(), translation.tables, strict=True):
        values[v.id] = np.array([float(point[e.as_atom]) if e.terms else 0.0 for e in table.ravel()]).reshape(v.shape)
    for constraint, entry in zip(problem.constraints, multipliers.entries or (), strict=False):
        if (dual := _dual(constraint, entry, translation.query.sense)) is not None:
            duals[constraint.id] = duals.get(constraint.id, 0) + dual  # it may be listed twice
    return Solution(_WITH_A_POINT.get(result.status, cvxpy.USER_LIMIT), None, values, duals, {})


def fill_in(translation: Translation, result: Result, multipliers: Multipliers) -> None:
    """The `Result` itself becomes `problem.solver_stats.extra_stats`."""
    problem, own = translation.problem, translation.restored(result)
    solution = _solution(translation, result, multipliers)
    for dual in (dual for constraint in problem.constraints for dual in constraint.dual_variables):
        dual.save_value(None)  # or one from an earlier solve would pass for this one's
    problem.unpack(solution)
    if result.status == Status.OPTIMAL and (value := number_in(result)) is not None:
        problem._value = np.float64(float(value))  # CVXPY's is the objective at floats, where 0/0 has no value
    solution.opt_val = problem.value
    problem._solver_stats = SolverStats("polylang", solve_time=result.seconds, extra_stats=own)
    is_in_doubt = any(HANGS in note for note in own.notes)
    if is_in_doubt or solution.status in cvxpy.settings.INACCURATE:
        warnings.warn(str(own), stacklevel=5)
