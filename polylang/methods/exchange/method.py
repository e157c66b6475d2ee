"""When exchange runs: on a program with `forall`, beside decomposition, which is quick only on small ones."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.engine.interface import Assessment, Cost, Fit, Known, Method, Word, Words
from polylang.execution.races import Budget
from polylang.execution.work import MEGA
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.model.query import Query

PATIENCE_FOR_EXCHANGE = 4 * MEGA  # work, for its exact answer


class Exchange(Method):
    name = "exchange"
    words: ClassVar[Words] = {
        name: Word({}, "constraints that must hold for all values of a variable, by adding the worst one at a time")
    }
    takes_any_query = defers = True

    def assess(self, problem: Problem) -> Assessment | None:
        if problem.is_plain:
            return None
        from polylang.methods.exchange.program import semi_infinite

        if not (program := semi_infinite(problem)):
            return None
        reason = f"it is a {'linear' if program.is_linear else 'nonlinear'} program with infinitely many constraints"
        if not program.is_linear:
            return Assessment(Cost.QUICK, reason, patience=PATIENCE_FOR_EXCHANGE, goes_alone=True)
        return Assessment(Cost.MODERATE, reason, patience=PATIENCE_FOR_EXCHANGE)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.exchange.program import semi_infinite
        from polylang.methods.exchange.search import Search

        program = semi_infinite(problem)
        assert program
        if program.is_linear:
            return Search(problem, program, budget).findings()
        from polylang.methods.exchange.nonlinear import NonlinearSearch

        return NonlinearSearch(problem, program, budget).findings()

    def fit(self, query: Query) -> Fit:
        from polylang.methods.exchange.program import semi_infinite

        if query.method or ((program := semi_infinite(query)) and program.is_linear):
            return Fit.WHOLE
        return Fit.FIRST if program else Fit.NONE
