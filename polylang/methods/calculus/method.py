"""When calculus runs: first, on any small problem that is not algebraic, and on local minima that are not plain."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.lowering.boxes import is_only_a_box
from polylang.model.findings import Finding
from polylang.model.formulas import Integral, Member
from polylang.model.problem import Problem
from polylang.protocol import thresholds
from polylang.protocol.interface import ASKED, Assessment, Cost, Known, Method, Words


def _has_integers(problem: Problem) -> bool:
    return any(isinstance(part, Integral | Member) for part in problem.parts)


def _is_for_others(problem: Problem) -> bool:
    """Whether other methods take it whole, and do better."""
    if problem.is_local:
        return is_only_a_box(problem) and problem.is_polynomial
    if problem.is_algebraic or len(problem.variables) > thresholds.MOST_VARIABLES_FOR_CALCULUS:
        return True
    return len(problem.variables) > thresholds.FEW_VARIABLES_FOR_CALCULUS and _has_integers(problem)


class Calculus(Method):
    name = "calculus"
    words: ClassVar[Words] = {name: {"points": ("one", "all")}}
    heavy_module = "polylang.methods.calculus.findings"

    def assess(self, problem: Problem) -> Assessment | None:
        whole = problem.whole
        if problem.has_black_box or (not problem.method and _is_for_others(whole)):
            return None
        if problem.is_local and not problem.variables:
            raise Refusal("there is no variable")
        if problem.method:
            return Assessment(Cost.QUICK, ASKED)
        is_on_a_line = len(problem.variables) <= 1
        is_a_model = _has_integers(whole) or len(whole.variables) > thresholds.FEW_VARIABLES_FOR_CALCULUS
        lead = thresholds.LEAD_ON_A_LINE if is_on_a_line else 0 if is_a_model else thresholds.LEAD_IN_SPACE
        limit = thresholds.CALCULUS_IN_SPACE if not is_on_a_line else float("inf")
        reason = "it has constraints or kinks" if whole.is_algebraic else "it takes elementary functions with no box"
        return Assessment(Cost.QUICK, reason, lead, thresholds.PATIENCE_FOR_CALCULUS, limit)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.calculus.findings import finding

        yield finding(self.name, problem.whole, budget)
