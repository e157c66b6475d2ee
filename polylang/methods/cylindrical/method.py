"""When decomposition runs: for parameters, for the quantifiers that presolve leaves, and when it is asked for."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.engine import thresholds
from polylang.engine.interface import ASKED, Assessment, Cost, Known, Method, Outline, Words, statement
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.model.findings import Finding
from polylang.model.problem import Problem

LEAD_OF_DECOMPOSITION, PATIENCE_FOR_DECOMPOSITION = 0.3, 3.0  # seconds, over exchange: benchmarks/quantifiers.py


class Cylindrical(Method):
    name = "cylindrical"
    words: ClassVar[Words] = {name: {}}
    takes_any_query = True
    heavy_module = "polylang.methods.cylindrical.findings"

    def assess(self, problem: Problem) -> Assessment | None:
        if problem.is_plain and not problem.method:
            return None
        if problem.is_local and not problem.parameters:
            raise Refusal("local optima are listed only for functions given by one formula")
        if problem.asks_for_rank:
            raise Refusal("decomposition does not seek the least rank")
        reason = "it has parameters" if problem.parameters else "it has quantifiers" if not problem.is_plain else ASKED
        is_small = len(problem.variables) + len(problem.parameters) <= thresholds.FEW_VARIABLES_TO_DECOMPOSE
        return Assessment(
            Cost.INSTANT if is_small else Cost.SLOW,
            reason,
            LEAD_OF_DECOMPOSITION,
            PATIENCE_FOR_DECOMPOSITION,
        )

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.cylindrical.findings import findings

        return findings(problem.whole, budget)

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        from polylang.methods.cylindrical.findings import steps

        return Outline(statement(problem), steps(problem.whole))
