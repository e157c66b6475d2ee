"""Local minima on a box, certified by intervals."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.engine.interface import ASKED, Assessment, Cost, Known, Method, Word, Words
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.reductions.lowering.boxes import require_a_bounded_box


class Intervals(Method):
    name = "interval"
    words: ClassVar[Words] = {"interval": Word({"points": ("all",)})}
    defers = True
    heavy_module = "polylang.methods.branching.interval.local"

    def assess(self, problem: Problem) -> Assessment | None:
        if not problem.is_local or problem.has_black_box:
            return None
        if not problem.variables:
            raise Refusal("there is no variable")
        require_a_bounded_box(problem)
        reason = "it needs no algebra" if problem.is_polynomial else "it is not a polynomial"
        return Assessment(Cost.SLOW, ASKED if problem.method else reason)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.branching.interval.local import findings

        try:
            yield from findings(self.name, problem, budget)
        except OverflowError:
            raise Refusal("a coefficient is outside the range of floating point") from None
