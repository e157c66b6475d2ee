"""The problems from which an answer's exact forms are computed, if they are ever asked for.

They are plain polynomials, which are pickled without the paths' ends, and are read without loading NumPy. So another
process tracks the paths again. That is a small part of the work on an exact form.
"""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from flint import arb

from polylang.algebra.numbers.fields import Quotient
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.numbers.roots import Root
from polylang.algebra.polynomials.conditions import Constraint
from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import prepaid
from polylang.expressions.formulas import All, Sign
from polylang.model.problem import Problem
from polylang.model.program import Program
from polylang.model.query import Wanted

if TYPE_CHECKING:
    from polylang.methods.homotopy.conjugates import Conjugates

_SEEDS = 3  # the paths that were certified once may be lost on another machine


@dataclass(frozen=True)
class Optimum:
    """The minimum of the objective, which is known to be attained, times the `sense`."""

    objective: Polynomial
    constraints: tuple[Constraint, ...]
    sense: int
    seed: int

    def _problem(self) -> Problem:
        from polylang.numeric.recording import as_expressions

        names = self.objective.context().names()
        goal, *sides = as_expressions(names, [self.objective, *(c.polynomial for c in self.constraints)])
        signs = (Sign(side, c.relation) for side, c in zip(sides, self.constraints, strict=True))
        return Problem.posed(Wanted.OPTIMUM, All(tuple(signs)), names, goal)

    def __call__(self) -> RealAlgebraic:
        from polylang.engine.ask import ask
        from polylang.methods.homotopy import infimum
        from polylang.methods.homotopy.conjugates import Conjugates

        program = Program(self.objective.context(), self.objective, self.constraints, counting=False)
        try:
            points = infimum.solve(program, Budget(seed=self.seed)).points
            value = RealAlgebraic(Conjugates(infimum.of_lone_minimizer(program, points)).value(points[0].index))
        except Refusal:
            found = ask(self._problem(), Budget()).value
            assert found is not None, "the minimum was proved to exist"
            value = found
        return value if self.sense > 0 else -value


@dataclass(frozen=True)
class CriticalPoints:
    """Those of the objective where the equations hold. They are known to be generic, and their values distinct."""

    objective: Polynomial
    equations: tuple[Polynomial, ...]
    seed: int

    @staticmethod
    def of(conjugates: Conjugates, seed: int) -> CriticalPoints:
        """With the paths that have just been tracked."""
        objective, *equations = conjugates.system.polynomials
        points = CriticalPoints(objective, tuple(equations), seed)
        vars(points)["conjugates"] = conjugates
        return points

    def __reduce__(self) -> tuple[Any, ...]:
        return CriticalPoints, (self.objective, self.equations, self.seed)

    @cached_property
    def conjugates(self) -> Conjugates:
        from polylang.methods.homotopy.conjugates import Conjugates
        from polylang.methods.homotopy.lagrange import Lagrange
        from polylang.methods.homotopy.solutions import all_solutions

        system = Lagrange(self.objective, self.equations)
        for seed in range(self.seed, self.seed + _SEEDS):
            with contextlib.suppress(Refusal):
                return Conjugates(all_solutions(system, seed))
        raise Refusal("the critical points were not found again")


@dataclass(frozen=True)
class Coordinate:
    """The polynomial at that one of the critical points at which the objective has this value.

    Its work depends on how far those points have been refined before, so none is counted.
    """

    points: CriticalPoints
    value: Root
    polynomial: Polynomial

    def ball(self, bits: int) -> arb:
        with prepaid():
            return self.points.conjugates.ball(self.polynomial, self.value, bits)

    def quotient(self) -> Quotient:
        with prepaid():
            return self.points.conjugates.in_terms_of_value(self.polynomial, self.value)
