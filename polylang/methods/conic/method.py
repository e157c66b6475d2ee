"""When conic programs run: first, unless the problem is small enough for a method that answers exactly."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.execution.races import Budget
from polylang.model.findings import Finding
from polylang.model.formulas import Definite, Semidefinite, SumOfSquares, leaves
from polylang.model.problem import Problem
from polylang.protocol import thresholds
from polylang.protocol.interface import ASKED, Assessment, Cost, Known, Method, Outline, Words, statement


class Conic(Method):
    name = "conic"
    words: ClassVar[Words] = {"sos": {}}
    takes_any_query = defers = True
    heavy_module = "polylang.methods.conic.findings"

    def assess(self, problem: Problem) -> Assessment | None:
        if problem.is_plain and not any(atom.kind == "log" for atom in problem.objective.atoms.values()):
            return None
        from polylang.methods.conic.task import is_of_this_kind, task_of

        if not is_of_this_kind(whole := problem.whole):
            return None
        task = task_of(whole)
        has_matrices = any(isinstance(x, SumOfSquares | Definite | Semidefinite) for x in leaves(whole.constraints))
        is_small = whole.has_objective and len(whole.variables) <= thresholds.FEW_UNKNOWNS_TO_EXCHANGE
        reason = f"the unknowns{f' other than `{task.scalar}`' * bool(task.scalar)} enter linearly"
        cost = Cost.MODERATE if is_small and not (has_matrices or problem.is_plain) else Cost.QUICK
        return Assessment(cost, ASKED if problem.method else reason, thresholds.LEAD_OF_CONES)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.conic.findings import findings

        return findings(problem.whole, budget)

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        from polylang.methods.conic.findings import steps

        return Outline(statement(problem.whole), list(steps(problem.whole)))
