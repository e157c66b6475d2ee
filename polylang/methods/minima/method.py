"""`minima` and `maxima` of a polynomial, by exact algebra."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.execution.races import Budget
from polylang.lowering.boxes import require_only_a_box
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.protocol import thresholds
from polylang.protocol.interface import ASKED, Assessment, Cost, Known, Method, Words


class ExactMinima(Method):
    name = "critical-points"
    words: ClassVar[Words] = {"exact": {"points": ("one", "all")}}
    needs_msolve = True

    def assess(self, problem: Problem) -> Assessment | None:
        if not problem.is_local or not problem.is_polynomial:
            return None
        require_only_a_box(problem)
        lead = thresholds.LEAD_OF_EXACT_MINIMA if problem.critical_points <= thresholds.IN_REACH else 0
        return Assessment(Cost.MODERATE, ASKED if problem.method else "it is a polynomial", lead)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.minima.extrema import extrema

        yield extrema(problem, budget)
