"""When branch and cut runs: first and alone, on every linear model with integers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.engine.interface import Assessment, Cost, Known, Method, Outline, Word, Words, statement
from polylang.engine.obligation import Obligation
from polylang.execution.races import Budget
from polylang.model.claims import Logged, Written
from polylang.model.findings import Finding
from polylang.model.problem import Problem

_STEPS = (
    "Presolve and probe, and add rounding, cover, flow cover and clique cuts.",
    "Branch on the integers, with bounds from the multipliers of a linear program, rounded safely.",
    "Complete the best point in exact arithmetic, and close the nodes that tie with it.",
)


class BranchAndCut(Method):
    name = "branching"
    words: ClassVar[Words] = {name: Word({"seed": None})}
    heavy_module = "polylang.methods.branching.integer.findings"

    def assess(self, problem: Problem) -> Assessment | None:
        if not problem.whole.is_integer_program or problem.method not in (None, self.name):
            return None
        return Assessment(Cost.QUICK, "it is linear, with integers, so cuts strengthen its bounds", goes_alone=True)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.branching.integer.findings import findings

        return findings(self.name, problem.whole, budget)

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        return Outline(statement(problem.whole), _STEPS)


def by_the_log(obligation: Obligation, budget: Budget) -> list[Finding]:
    """The proof of a bound, or that there is no point. If another method gave the answer, the search is made now."""
    problem = obligation.whole
    if not (budget.wants_certificate and problem.is_integer_program):
        return []
    from polylang.methods.branching.integer.findings import findings
    from polylang.methods.branching.integer.log import Log
    from polylang.methods.branching.integer.writing import written

    if not (logged := obligation.finding.get(Logged)) or not isinstance(logged.log, Log):
        *_, last = findings(BranchAndCut.name, problem, budget)
        logged = last.get(Logged)
    if not logged or not isinstance(logged.log, Log):
        return []
    return [Finding(BranchAndCut.name, [Written(written(logged.log, obligation.statement, obligation.bound))])]
