"""When the method for fits runs: first and alone, unless algebra may soon give an exact answer."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

from polylang.algebra.polynomials.conditions import EQ
from polylang.engine.interface import ASKED, Assessment, Cost, Known, Method, Outline, Word, Words
from polylang.errors import Refusal
from polylang.execution import tasks
from polylang.execution.races import Budget
from polylang.execution.work import MEGA
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.reductions.lowering.boxes import is_only_a_box

if TYPE_CHECKING:
    from polylang.methods.regression.reading import Model

LOW_DEGREE = 8
BITS_OF_A_PLAIN_NUMBER = 12
FEWEST_ALIKE = 3  # rows of one shape
FEW_ROWS, FEW_TERMS = 8, 16  # within these, another method may find a closed form or an algebraic number
FEW_QUOTIENTS = 4  # rows with a quotient or a root; with six, algebra takes a minute to find a number of degree 13
DELAY_ON_AN_EXERCISE, ON_A_NETWORK = MEGA, 60 * MEGA


def _is_measured(problem: Problem) -> bool:
    """Whether its numbers are too long for an exact answer to be likely, and it has no constraints but a box."""
    has_decimals = any(c.q.bit_length() > BITS_OF_A_PLAIN_NUMBER for c in problem.objective.terms.values())
    return has_decimals and is_only_a_box(problem)


class Regression(Method):
    name = "regression"
    words: ClassVar[Words] = {name: Word({}, "the best fit of a few parameters to many rows, with proof")}
    defers = True
    _last: tuple[Problem, Model] | None = None

    def _model(self, problem: Problem) -> Model:
        """A plan's methods run just after it is made, so the last reading is kept."""
        if len(problem.signs) < len(problem.parts) or any(sign.relation == EQ for sign in problem.signs):
            raise Refusal("a fit takes no integers, and no constraints but inequalities")
        from polylang.methods.regression.reading import model_of

        if not self._last or self._last[0] is not problem:
            self._last = (
                problem,
                model_of(problem, 0 if problem.method else max(len(problem.variables) + 1, FEWEST_ALIKE)),
            )
        return self._last[1]

    def assess(self, problem: Problem) -> Assessment | None:
        if not problem.has_objective or problem.is_local or problem.has_black_box:
            return None
        if problem.method:
            self._model(problem)
            return Assessment(Cost.QUICK, ASKED)
        with contextlib.suppress(Refusal):
            return self._unasked(problem, self._model(problem))
        return None

    def _unasked(self, problem: Problem, model: Model) -> Assessment | None:
        has_data = _is_measured(problem) if model.is_a_network else len(model.groups[0].weights) >= FEWEST_ALIKE
        if not has_data:
            return None
        reason = f"it is a fit of {len(problem.variables)} parameters to {model.rows:,} rows"
        is_plain = model.loss.name == "PLAIN"
        if is_plain and (problem.is_polynomial or model.rows <= FEW_ROWS):
            return None
        has_many_poles = problem.objective.is_partial and model.rows > FEW_QUOTIENTS
        is_simple = (problem.is_algebraic and not has_many_poles) or len(problem.variables) == 1
        is_small = model.rows <= FEW_TERMS if is_plain else model.rows <= FEW_ROWS and is_simple
        if model.is_a_network:
            return Assessment(Cost.QUICK, reason, goes_alone=True, limit=ON_A_NETWORK)
        if is_small or (problem.is_polynomial and problem.objective.degree <= LOW_DEGREE):
            return Assessment(Cost.SLOW, reason, beside=DELAY_ON_AN_EXERCISE)
        return Assessment(Cost.QUICK, reason, goes_alone=True)

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        model = self._model(problem)
        projected = [f"Project out {', '.join(model.linear)}, which enter linearly"] * bool(model.linear)
        steps = [*projected, f"Search {', '.join(model.searched)} by branch and bound"]
        return Outline([f"{model.loss.value.capitalize()}, with {model.rows:,} rows"], steps)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        tasks.limit_threads()
        from polylang.methods.regression.findings import findings

        return findings(self.name, problem, self._model(problem), budget)
