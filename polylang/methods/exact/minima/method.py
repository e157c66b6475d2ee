"""`minima` and `maxima` of a polynomial, by exact algebra."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.engine import thresholds
from polylang.engine.interface import ASKED, Assessment, Cost, Known, Method, Word, Words
from polylang.execution.races import Budget
from polylang.execution.work import MEGA
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.reductions.lowering.boxes import require_only_a_box

LEAD_OF_EXACT_MINIMA = 20 * MEGA  # work, over intervals


class ExactMinima(Method):
    name = "critical-points"
    words: ClassVar[Words] = {"exact": Word({"points": ("one", "all")})}

    def assess(self, problem: Problem) -> Assessment | None:
        if not problem.is_local or not problem.is_polynomial:
            return None
        require_only_a_box(problem)
        lead = LEAD_OF_EXACT_MINIMA if problem.critical_points <= thresholds.IN_REACH else 0
        return Assessment(Cost.MODERATE, ASKED if problem.method else "it is a polynomial", lead)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.exact.minima.extrema import extrema

        yield Finding(self.name, [extrema(problem, budget)], is_exact=True)

    def misses_msolve(self, finding: Finding) -> bool:
        return True
