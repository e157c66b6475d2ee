"""The homotopy route: one curve to infinity if that settles it, and otherwise all paths."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from polylang.compiler.query import Query
from polylang.errors import Refusal
from polylang.execution import tasks
from polylang.execution.races import Budget
from polylang.lowering.choice import lower
from polylang.lowering.program import Lowered
from polylang.methods.homotopy.scope import METHOD, closed_constraints, is_plainly_attained
from polylang.methods.lmi.method import matrices_of
from polylang.model.outcome import Outcome
from polylang.model.result import Result
from polylang.model.status import Status
from polylang.solvers.critical.infimum import ESCAPE
from polylang.solvers.critical.infinity import escape
from polylang.solvers.levels import VERY_LOW
from polylang.solvers.outcomes import result_of


def homotopy_result(query: Query, budget: Budget) -> Result:
    """For a process of its own, whose numerical libraries it limits to one thread."""
    if matrices_of(query):
        raise Refusal("it takes no matrix inequality")
    tasks.limit_threads()
    lowered, _ = lower(query, budget)
    program = lowered.program
    is_closed = closed_constraints(program) == program.constraints
    may_escape = is_closed and query.method != METHOD and not is_plainly_attained(program)
    if may_escape and (far := escape(program.objective, program.constraints, budget.seed)):
        return result_of(query, lowered, Outcome(Status.UNBOUNDED, (ESCAPE,), points=(far,)), budget)
    from polylang.methods.homotopy.findings import tracked_result

    result = tracked_result(query, lowered, budget)
    if result.status == Status.UNBOUNDED and abs(Fraction(result.witness_value or 0)) < -int(VERY_LOW.p):
        return _with_a_far_witness(result, lowered, budget)
    return result


def _with_a_far_witness(result: Result, lowered: Lowered, budget: Budget) -> Result:
    """Paths to a very low level can be too ill-conditioned to certify. A curve to infinity is followed exactly."""
    if far := escape(lowered.program.objective, lowered.program.constraints, budget.seed):
        return replace(result, witness={name: far[x] for name, x in lowered.names.items()}, witness_value=None)
    return replace(result, notes=("this point is better than every critical point; none further out was certified",))
