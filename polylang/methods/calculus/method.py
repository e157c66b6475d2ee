"""When calculus runs: first, on any small problem that is not algebraic, and on local minima that are not plain."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.lowering.boxes import box_of, is_only_a_box
from polylang.model.expressions.expression import ABS, MAX, MIN, ROOT
from polylang.model.findings import Finding
from polylang.model.formulas import Integral, Member, RankBound, Semidefinite, leaves
from polylang.model.problem import Problem
from polylang.protocol import thresholds
from polylang.protocol.interface import ASKED, Assessment, Cost, Known, Method, Words


def _is_smooth_on_a_box(problem: Problem) -> bool:
    """In several variables, where intervals do better."""
    is_bounded = all(None not in ends for ends in box_of(problem)[0].values())
    has_kinks = any(atom.kind in (ABS, MIN, MAX, ROOT) and atom.value is None for atom in problem.atoms.values())
    return len(problem.variables) > 1 and is_bounded and not has_kinks


def _is_for_others(problem: Problem) -> bool:
    """Whether other methods take it whole, and do better."""
    if problem.is_local:
        return is_only_a_box(problem) and (problem.is_polynomial or _is_smooth_on_a_box(problem))
    if len(problem.variables) > thresholds.MOST_VARIABLES_FOR_CALCULUS:
        return True
    return problem.is_algebraic or any(isinstance(x, Semidefinite | RankBound) for x in leaves(problem.constraints))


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
        has_integers = any(isinstance(part, Integral | Member) for part in whole.parts)
        lead = thresholds.LEAD_ON_A_LINE if is_on_a_line else 0 if has_integers else thresholds.LEAD_IN_SPACE
        limit = thresholds.CALCULUS_IN_SPACE if not is_on_a_line else float("inf")
        reason = "it has constraints or kinks" if whole.is_algebraic else "it takes elementary functions with no box"
        return Assessment(Cost.QUICK, reason, lead, thresholds.PATIENCE_FOR_CALCULUS, limit)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.calculus.findings import finding

        yield finding(self.name, problem.whole, budget)
