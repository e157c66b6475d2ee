"""When the brackets run: late, as the last resort of a problem that calculus does not reduce."""

from __future__ import annotations

from collections.abc import Iterator

from polylang.algebra.numbers.real import enclosure
from polylang.engine.ask import ask
from polylang.engine.interface import Assessment, Cost, Known, Method
from polylang.errors import Refusal
from polylang.execution.races import Budget, attempt
from polylang.execution.work import KILO, MEGA
from polylang.expressions.formulas import Integral
from polylang.model.claims import AtLeast, Empty
from polylang.model.findings import Finding
from polylang.model.problem import Problem

MOST_CONSTANTS, MOST_VARIABLES = 4, 8
# Work: when algebra starts, with a variable for each constant, and its limit.
BRACKETS_AFTER, BRACKETS = 1500 * KILO, 60 * MEGA
BRACKETS_FOR_ESCAPE = 5 * MEGA  # and then, to show that the best points do not run off


class Brackets(Method):
    name = "brackets"

    def assess(self, problem: Problem) -> Assessment | None:
        whole = problem.whole
        if problem.is_local or problem.is_algebraic or any(isinstance(part, Integral) for part in whole.parts):
            return None
        from polylang.methods.calculus.brackets.relaxation import constants_in

        if not 0 < len(constants_in(whole)) <= MOST_CONSTANTS or len(whole.variables) < 2:
            return None
        if len(whole.variables) > MOST_VARIABLES:
            return None
        reason = "only its constants are not algebraic"
        return Assessment(Cost.SLOW, reason, beside=BRACKETS_AFTER, limit=BRACKETS)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.calculus.brackets.relaxation import farthest_good_point, relaxed

        found = ask(nearby := relaxed(problem.whole), budget)
        if found.is_infeasible:
            yield Finding(self.name, [Empty()])
            return
        if not problem.has_objective or found.value is None:
            raise Refusal("numbers that are near its constants do not settle it")
        lower = enclosure(found.value, budget.bits)[0]
        yield Finding(self.name, [AtLeast(lower, may_escape=True)], is_interim=True)
        brief = budget.limited(BRACKETS_FOR_ESCAPE, 0.5)
        is_confined = attempt(lambda: not ask(farthest_good_point(nearby, lower), brief).is_unbounded, brief)
        yield Finding(self.name, [AtLeast(lower, may_escape=not is_confined)])
