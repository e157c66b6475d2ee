"""When the method for quadratic programs runs: on those whose semidefinite relaxation is likely to be strong."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.algebra.polynomials.conditions import EQ, NE
from polylang.engine import thresholds
from polylang.engine.interface import ASKED, Assessment, Cost, Known, Method, Word, Words
from polylang.errors import Refusal
from polylang.execution import tasks
from polylang.execution.races import Budget
from polylang.execution.work import MEGA
from polylang.model.findings import Finding
from polylang.model.problem import Problem

_FEW_VARIABLES, _MANY_VARIABLES = 9, 25
_DELAY, _WORK_UNASKED = 3 * MEGA, 300 * MEGA
_REASON = "it is quadratic in rectangular coordinates, with a semidefinite relaxation"
_WAVES = ("sin", "cos")


def _has_only_comparisons(problem: Problem) -> bool:
    return len(problem.signs) == len(problem.parts) and all(sign.relation != NE for sign in problem.signs)


def _is_polar(problem: Problem) -> bool:
    """Whether its only functions of variables are sines and cosines, and one of those is of a difference."""
    varying = [atom for atom in problem.atoms.values() if any(e.variables for e in atom.arguments)]
    are_waves = all(atom.kind in _WAVES and atom.arguments[0].degree == 1 for atom in varying)
    return are_waves and any(len(atom.arguments[0].variables) == 2 for atom in varying)


def _has_squares_with_its_products(problem: Problem) -> bool:
    """Whether it has quadratic equations, and with each product xy also x^2 and y^2, which confine the moments."""
    equations = [sign.expression for sign in problem.signs if sign.relation == EQ]
    if problem.objective.degree > 2 or max((e.degree for e in equations), default=0) != 2:
        return False
    if max(e.degree for e in problem.expressions) > 4:
        return False
    in_products = {name for e in equations for m in e.terms if len(m) == 2 for name, _ in m}
    in_squares = {m[0][0] for e in problem.expressions for m in e.terms if len(m) == 1 and m[0][1] == 2}
    return bool(in_products) and in_products <= in_squares


class QuadraticPrograms(Method):
    name = "quadratic"
    words: ClassVar[Words] = {
        name: Word({"seed": None}, "branch and bound on semidefinite relaxations, for power flow and the like")
    }
    defers = True

    def assess(self, problem: Problem) -> Assessment | None:
        is_asked, problem = problem.method, problem.whole
        is_of_this_kind = problem.has_objective and problem.variables and _has_only_comparisons(problem)
        if is_asked and not is_of_this_kind:
            raise Refusal("it bounds an objective under equations and inequalities, with no integers and no `or`")
        if is_asked:
            return Assessment(Cost.MODERATE, ASKED)
        if not is_of_this_kind or len(problem.variables) < _FEW_VARIABLES:
            return None
        if not (_has_squares_with_its_products(problem) if problem.is_polynomial else _is_polar(problem)):
            return None
        is_small = len(problem.variables) < _MANY_VARIABLES
        if problem.is_polynomial and (is_small or problem.critical_points <= thresholds.IN_REACH):
            return Assessment(Cost.MODERATE, _REASON, limit=_WORK_UNASKED, beside=_DELAY)
        return Assessment(Cost.QUICK, _REASON, limit=_WORK_UNASKED, goes_alone=True)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        tasks.limit_threads()
        from polylang.methods.cones.quadratic.findings import findings

        try:
            yield from findings(self.name, problem.whole, budget, bool(problem.method))
        except OverflowError:
            raise Refusal("a coefficient is outside the range of floating point") from None
