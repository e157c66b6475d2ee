"""When calculus runs: first, on any small problem that is not algebraic, and on local minima that are not plain."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.engine.interface import ASKED, Assessment, Cost, Known, Method, Word, Words
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import KILO, MEGA
from polylang.expressions.formulas import Integral, Member
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.reductions.lowering.boxes import is_only_a_box

# benchmarks/calculus.py and models.py. Delays are in units of work.
FEW_VARIABLES_FOR_CALCULUS, MOST_VARIABLES_FOR_CALCULUS = 8, 30  # between them, it only tries convexity
VARIABLES_OF_AN_EXERCISE, BITS_OF_AN_EXERCISE = 4, 120  # in all its coefficients; past these, branching starts at once
LEAD_ON_A_LINE, LEAD_IN_SPACE = 1 * MEGA, 500 * KILO  # on an exercise, with one variable and with more
PATIENCE_FOR_CALCULUS, PATIENCE_ON_A_MODEL = 3 * MEGA, 500 * KILO  # for a closed form
CALCULUS_IN_SPACE = 20 * MEGA  # in all, with several variables


def _has_integers(problem: Problem) -> bool:
    return any(isinstance(part, Integral | Member) for part in problem.parts)


def _is_a_model(problem: Problem) -> bool:
    """Whether it is too large or too untidy for a closed form to be likely."""
    coefficients = [c for e in problem.expressions for c in e.terms.values()]
    is_long = sum(c.height_bits() for c in coefficients) > BITS_OF_AN_EXERCISE
    return is_long or _has_integers(problem) or len(problem.variables) > VARIABLES_OF_AN_EXERCISE


def _is_for_others(problem: Problem) -> bool:
    """Whether other methods take it whole, and do better."""
    if problem.is_local:
        return is_only_a_box(problem) and problem.is_polynomial
    if problem.is_algebraic or len(problem.variables) > MOST_VARIABLES_FOR_CALCULUS:
        return True
    return len(problem.variables) > FEW_VARIABLES_FOR_CALCULUS and _has_integers(problem)


class Calculus(Method):
    name = "calculus"
    words: ClassVar[Words] = {
        name: Word({"points": ("one", "all")}, "elementary functions in a few variables, with answers in closed form")
    }
    heavy_module = "polylang.methods.calculus.findings"

    def assess(self, problem: Problem) -> Assessment | None:
        whole = problem.whole
        if problem.has_black_box or (not problem.method and _is_for_others(whole)):
            return None
        if problem.is_local and not problem.variables:
            raise Refusal("there is no variable")
        if problem.method:
            return Assessment(Cost.QUICK, ASKED)
        reason = "it has constraints or kinks" if whole.is_algebraic else "it takes elementary functions with no box"
        if len(problem.variables) <= 1:
            return Assessment(Cost.QUICK, reason, LEAD_ON_A_LINE, PATIENCE_FOR_CALCULUS)
        lead, patience = LEAD_IN_SPACE, PATIENCE_FOR_CALCULUS
        if _is_a_model(problem):
            lead, patience = 0, PATIENCE_ON_A_MODEL
        return Assessment(Cost.QUICK, reason, lead, patience, CALCULUS_IN_SPACE)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.calculus.findings import finding

        yield finding(self.name, problem.whole, budget)
