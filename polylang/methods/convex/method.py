"""When the convex method runs: first and alone on a model, and on an exercise after those that find closed forms."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.engine import thresholds
from polylang.engine.interface import ASKED, Assessment, Cost, Known, Method, Word, Words
from polylang.engine.obligation import Obligation
from polylang.errors import Refusal
from polylang.execution import tasks
from polylang.execution.races import Budget
from polylang.execution.work import MEGA
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.model.query import Wanted

if TYPE_CHECKING:
    from polylang.methods.convex.recognition.program import Program

# benchmarks/convex.py
FEW_VARIABLES, FEW_FUNCTIONS, FEW_ROWS = 8, 16, 12
MOST_VARIABLES, MOST_FUNCTIONS, MOST_INEQUALITIES = 30, 30, 2  # of an exercise that is plain in other ways
BITS_OF_A_PLAIN_NUMBER = 8
DELAY_ON_AN_EXERCISE = MEGA


def _has_data(problem: Problem) -> bool:
    """Whether its numbers are too long for a closed form to be likely. Those under a root may be squares."""
    inside = [(e, atom.index or 1) for atom in problem.atoms.values() for e in atom.arguments]
    parts = [*((e, 1) for e in problem.expressions), *inside]
    return any(c.height_bits() > k * BITS_OF_A_PLAIN_NUMBER for e, k in parts for c in e.terms.values())


def _is_an_exercise(problem: Problem, program: Program) -> bool:
    """Whether another method may say more of it: a closed form, an algebraic number, or that it is not attained."""
    n, inequalities = len(problem.variables), [sign.relation for sign in problem.signs if sign.relation != EQ]
    functions = len(problem.atoms) - n
    if problem.is_polynomial and program.is_quadratic:
        return n <= MOST_VARIABLES or GT in inequalities
    rows = sum(sign.relation != EQ and len(sign.expression.variables) > 1 for sign in problem.signs)
    if n > MOST_VARIABLES or functions > MOST_FUNCTIONS or (rows > FEW_ROWS and not program.is_quadratic):
        return False
    is_small = n <= FEW_VARIABLES and functions <= FEW_FUNCTIONS
    if not problem.is_algebraic:
        return is_small or not _has_data(problem)
    if is_small:
        return _is_in_reach(problem) or not _has_data(problem)
    return len(inequalities) <= MOST_INEQUALITIES and functions <= 1 and _is_in_reach(problem)


def _is_in_reach(problem: Problem) -> bool:
    return problem.critical_points <= thresholds.IN_REACH


class Convex(Method):
    name = "convex"
    words: ClassVar[Words] = {name: Word({}, "convex and geometric programs of any size, proved with no search")}
    defers = True
    _last: tuple[Problem, Problem, Program] | None = None

    def _recognized(self, problem: Problem) -> tuple[Problem, Program]:
        """As it was typed if that is convex, or else after presolve. A plan's methods run just after it is made."""
        from polylang.methods.convex.recognition.program import convex_program

        if not self._last or self._last[0] is not problem:
            try:
                self._last = problem, problem.whole, convex_program(problem.whole)
            except Refusal:
                if not problem.steps:
                    raise
                self._last = problem, problem, convex_program(problem)
        return self._last[1:]

    def assess(self, problem: Problem) -> Assessment | None:
        asks_for_a_point = problem.wanted == Wanted.POINT and not problem.has_claim
        if not (problem.has_objective or asks_for_a_point) or not problem.variables or problem.has_black_box:
            return None
        if problem.method:
            self._recognized(problem)
            return Assessment(Cost.QUICK, ASKED)
        if problem.is_piecewise_linear or len(problem.signs) < len(problem.parts):
            return None
        try:
            whole, program = self._recognized(problem)
        except Refusal:
            return None
        if program.is_linear and program.is_rational:
            return None
        reason = "it is a geometric program" if program.exponential else "it is convex"
        reason = "its objective is a ratio, and the rest is convex" if program.divisor else reason
        if not _is_an_exercise(whole, program):
            return Assessment(Cost.QUICK, reason, goes_alone=True)
        is_patient = not problem.is_algebraic or _is_in_reach(problem)
        return Assessment(Cost.SLOW, reason, beside=DELAY_ON_AN_EXERCISE, waits=math.inf if is_patient else 0.0)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        tasks.limit_threads()
        from polylang.methods.convex.findings import findings

        return findings(self.name, *self._recognized(problem), budget.bits)


def by_tangents(obligation: Obligation, budget: Budget) -> Iterator[Finding]:
    """The proof of an answer of the convex method, or of a rational optimum of a quadratic program."""
    finding, bound = obligation.finding, obligation.bound
    is_quadratic = obligation.is_polynomial and all(e.degree <= 2 for e in obligation.expressions)
    is_its_kind = "convex" in finding.method or (is_quadratic and not obligation.is_linear)
    if not (budget.wants_certificate and is_its_kind and finding.points) or obligation.matrices:
        return
    if bound is not None and obligation.statement.claim.parts[1].number is not None:
        from polylang.methods.convex.certificates import findings

        yield from findings(obligation, bound, budget)
