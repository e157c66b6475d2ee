"""The general exact method. Its reductions and solvers are in `solvers/`, since other methods call them too."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.execution.races import Budget
from polylang.lowering.choice import lower
from polylang.lowering.text import lowered_lines
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.protocol.estimates import exact_algebra
from polylang.protocol.interface import PROGRAM_OPTIONS, Assessment, Known, Method, Outline, Words
from polylang.solvers import exact
from polylang.solvers.outcomes import exact_outcome


class ExactAlgebra(Method):
    """It starts from the whole problem. Its own reductions do all that presolve does, and keep a point's coordinates
    in one number field, where a definition is far cheaper to evaluate."""

    name = "exact"
    words: ClassVar[Words] = {"exact": PROGRAM_OPTIONS}
    needs_msolve = True

    def assess(self, problem: Problem) -> Assessment | None:
        if problem.is_local or problem.asks_for_rank or problem.is_semidefinite_program:
            return None
        problem.require_algebraic()
        return exact_algebra(problem)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        yield exact_outcome(problem.whole, budget)

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        lowered, lowering = lower(problem.whole, budget)
        return Outline(list(lowered_lines(problem.whole, lowered, lowering)), list(exact.outline(lowered.program)))
