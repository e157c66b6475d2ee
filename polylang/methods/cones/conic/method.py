"""When conic programs run: first, unless the problem is small enough for a method that answers exactly."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.engine import thresholds
from polylang.engine.interface import Assessment, Cost, Known, Method, Outline, Words, statement
from polylang.errors import Refusal
from polylang.execution import tasks
from polylang.execution.races import Budget
from polylang.expressions.formulas import Definite, Semidefinite, SumOfSquares, leaves
from polylang.model.findings import Finding
from polylang.model.problem import Problem

# benchmarks/control.py. Times are in seconds.
FEW_UNKNOWNS_TO_EXCHANGE = 12  # with so few, exchange goes first, since it may find the optimum exactly
CONES_IF_SMALL, LEAD_OF_CONES = 0.7, 2.0  # when they start beside the exact methods; or else, their lead over those
WAIT_OF_CONES = 4.0  # for an exact answer


def _is_small(problem: Problem) -> bool:
    if problem.is_plain:
        return len(problem.variables) <= thresholds.FEW_VARIABLES
    has_matrices = any(isinstance(x, SumOfSquares | Definite | Semidefinite) for x in leaves(problem.constraints))
    return problem.has_objective and not has_matrices and len(problem.variables) <= FEW_UNKNOWNS_TO_EXCHANGE


class Conic(Method):
    name = "conic"
    words: ClassVar[Words] = {"sos": {}, name: {"order": None, "seed": None}}
    takes_any_query = defers = True
    heavy_module = "polylang.methods.cones.conic.findings"

    def assess(self, problem: Problem) -> Assessment | None:
        has_logarithm = any(atom.kind == "log" for atom in problem.objective.atoms.values())
        if problem.asks_for_rank or (problem.is_plain and not (has_logarithm or problem.matrices)):
            return None
        from polylang.methods.cones.conic.task import is_of_this_kind, task_of

        if not is_of_this_kind(whole := problem.whole):
            return None
        try:
            task = task_of(whole)
        except Refusal:
            if problem.is_plain:  # the other methods take it as it is
                return None
            raise
        reason = f"the unknowns{f' other than `{task.scalar}`' * bool(task.scalar)} enter linearly"
        if _is_small(whole) and not problem.method:
            return Assessment(Cost.MODERATE, reason, beside=CONES_IF_SMALL, waits=WAIT_OF_CONES)
        return Assessment(Cost.QUICK, reason, LEAD_OF_CONES, waits=WAIT_OF_CONES)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        tasks.limit_threads()
        from polylang.methods.cones.conic.findings import findings

        return findings(problem.whole, budget)

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        from polylang.methods.cones.conic.findings import steps

        return Outline(statement(problem.whole), list(steps(problem.whole)))
