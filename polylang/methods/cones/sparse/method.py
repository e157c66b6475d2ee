"""When sparse relaxations run: first and alone if the degree is high, and beside branch and bound if it is 2."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.algebra.intervals.bounds import Interval
from polylang.algebra.polynomials.conditions import NE
from polylang.engine import thresholds
from polylang.engine.interface import ASKED, Assessment, Cost, Known, Method, Outline, Word, Words, statement
from polylang.errors import Refusal
from polylang.execution import tasks
from polylang.execution.races import Budget
from polylang.execution.work import KILO, MEGA
from polylang.methods.cones.sparse.claims import as_minimization, is_plainly_true, verdicts
from polylang.methods.cones.sparse.squares import plain_squares
from polylang.model.claims import Empty
from polylang.model.findings import Finding
from polylang.model.problem import Problem

_MANY_VARIABLES = 25  # with fewer, one identity in all of them is quick, and gives more digits
_HIGHEST_DEGREE, _MOST_TERMS_PER_VARIABLE = 16, 500
_WORK_UNASKED, _WORK_FOR_A_TERM = 30 * MEGA, 10 * KILO
_DELAY_IF_QUADRATIC = MEGA
_WORK_ON_A_CLAIM, _MORE_FOR_A_TERM = MEGA, 3 * KILO  # it may hold with equality, which no stronger level would prove


def _obstacle(problem: Problem) -> str | None:
    """Say why sparse relaxations don't take a problem, or return None if they do."""
    if not problem.has_objective or not problem.variables:
        return "sparse relaxations bound an objective, or prove one inequality"
    if not problem.is_polynomial or max(e.degree for e in problem.expressions) > _HIGHEST_DEGREE:
        return f"sparse relaxations take polynomials, up to degree {_HIGHEST_DEGREE}"
    if len(problem.signs) < len(problem.parts) or any(sign.relation == NE for sign in problem.signs):
        return "sparse relaxations take only equations and inequalities, with no integers and no `or`"
    return None


def replaces_an_identity(problem: Problem) -> bool:
    """Whether sparse relaxations take the place of `sos`, as they take the problem and its ring would be large."""
    is_large = len(problem.variables) > thresholds.MOST_VARIABLES_IN_A_RING
    return is_large and problem.method in (None, "sos") and not _obstacle(problem)


def _widths(problem: Problem) -> list[int]:
    """Of the cliques at the first level. Raises `Refusal` if one is too wide."""
    from polylang.numeric.cones.sparse.levels import Level
    from polylang.numeric.cones.sparse.programs import SparseProgram

    program = SparseProgram.of(problem, dict.fromkeys(problem.variables, Interval()))
    return list(map(len, Level.first(program).cliques.members))


class SparseRelaxations(Method):
    name = "sparse"
    words: ClassVar[Words] = {
        name: Word({"order": None, "seed": None}, "bounds from sums of squares on cliques, for thousands of variables"),
        "sos": Word({}),
    }
    defers = True

    def assess(self, problem: Problem) -> Assessment | None:
        size, has_claim = len(problem.variables), problem.has_claim
        if (problem.method == self.name or (not problem.method and size >= _MANY_VARIABLES)) and is_plainly_true(
            problem
        ):
            return Assessment(Cost.QUICK, "the claim is plainly a sum of squares", goes_alone=True)
        if problem.method != "sos":  # that asks for a claim's exact identity
            problem = as_minimization(problem)
        if problem.method == self.name and (obstacle := _obstacle(problem)):
            raise Refusal(obstacle)
        if problem.method == self.name or (problem.method and replaces_an_identity(problem)):
            return Assessment(Cost.MODERATE, ASKED)
        if problem.method or size < _MANY_VARIABLES or problem.is_linear or _obstacle(problem):
            return None
        terms = sum(len(e.terms) for e in problem.expressions)
        limit = _WORK_ON_A_CLAIM + _MORE_FOR_A_TERM * terms if has_claim else _WORK_UNASKED + _WORK_FOR_A_TERM * terms
        try:
            if terms > _MOST_TERMS_PER_VARIABLE * size:
                return None
            if max(e.degree for e in problem.expressions) == 2:
                reason = "it is quadratic, and its cliques may be small"
                return Assessment(Cost.MODERATE, reason, limit=limit, beside=_DELAY_IF_QUADRATIC)
            if plain_squares(problem.goal):
                return Assessment(Cost.MODERATE, "its goal is plainly a sum of squares", limit=limit, goes_alone=True)
            widest = max(_widths(problem))
        except Refusal:
            return None
        reason = f"its {size:,} variables meet in cliques of at most {widest}"
        return Assessment(Cost.MODERATE, reason, limit=limit, goes_alone=True) if 2 * widest <= size else None

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        if is_plainly_true(problem):
            return iter([Finding(self.name, [Empty()])])
        tasks.limit_threads()
        from polylang.methods.cones.sparse.search import findings

        bounds = findings(self.name, as_minimization(problem), budget)
        return verdicts(problem, bounds) if problem.has_claim else bounds

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        if is_plainly_true(problem):
            return Outline(statement(problem))
        widths = _widths(as_minimization(problem))
        return Outline(statement(problem), [f"cliques: {len(widths):,}, the largest of {max(widths)} variables"])
