"""Homotopy continuation: one curve to infinity if that settles it, and otherwise all paths."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import ClassVar

from polylang.algebra.polynomials.conditions import EQ, NE
from polylang.engine import thresholds
from polylang.engine.ask import ask
from polylang.engine.interface import (
    ASKED,
    PROGRAM_OPTIONS,
    Assessment,
    Cost,
    Known,
    Method,
    Need,
    Outline,
    Word,
    Words,
)
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import MEGA
from polylang.expressions.expression import Expression
from polylang.methods.homotopy.scope import METHOD, closed_constraints, is_plainly_attained
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.reductions.lowering.boxes import require_only_a_box
from polylang.reductions.lowering.choice import lower
from polylang.reductions.lowering.program import Lowering
from polylang.reductions.lowering.text import lowered_lines

_MOST_ACTIVE, _LEAST_PATHS = 20, 100

# Suites dense, attained and coercive.
SLOW_COORDINATES = 850  # critical points times variables, past which exact algebra takes over 2 s on dense input
QUICK_PATHS, QUICK_PATHS_WITHOUT_EQUATIONS = 20_000, 1500  # past these, sums of squares are the quicker
MOST_PATHS_UNASKED = 200_000
QUICKER_CONJUGATES = 72  # critical points from which their conjugates give an exact value sooner than msolve does
LEAD_OF_PATHS = 30 * MEGA  # paths keep every core busy, so a rival starts late


def _is_dense(problem: Problem) -> bool:
    """Whether some curved polynomial has half the monomials of its top degree, or as many as half of the lower ones."""
    n = len(problem.variables)
    for e in (e for e in problem.expressions if e.degree > 1):
        top, lower = math.comb(n + e.degree - 1, e.degree), math.comb(n + e.degree - 1, n)
        present = [sum(power for _, power in monomial) for monomial in e.terms].count(e.degree)
        if 2 * present >= top or 2 * len(e.terms) >= max(lower, 20 * n):
            return True
    return False


def _top_terms(e: Expression) -> list[set[str]]:
    degree = e.degree
    return [{name for name, _ in monomial} for monomial in e.terms if sum(power for _, power in monomial) == degree]


def _paths_expected(problem: Problem) -> int:
    """Over all active sets, at most. Refuses what plainly is not generic."""
    signs, n = problem.signs, len(problem.variables)
    if len(signs) < len(problem.parts) or any(sign.relation == NE for sign in signs) or not problem.is_polynomial:
        raise Refusal("it takes only polynomial equations and inequalities")
    if any(e.degree > 1 and len(set().union(*_top_terms(e))) < n for e in problem.expressions):
        raise Refusal("the polynomials are not generic: a variable is missing from the terms of highest degree")
    inequalities = sum(sign.relation != EQ for sign in signs)
    most_active = min(inequalities, max(n - len(signs) + inequalities, 0), _MOST_ACTIVE)
    active_sets = sum(math.comb(inequalities, k) for k in range(most_active + 1))
    return max(problem.critical_points, _LEAST_PATHS) * active_sets


def _is_within_exact_algebra(problem: Problem) -> bool:
    return problem.critical_points * len(problem.variables) < SLOW_COORDINATES


def _wants_conjugates(problem: Problem) -> bool:
    """Whether the answer is to be exact: as asked, or because exact algebra would soon give one."""
    is_soon = problem.critical_points <= thresholds.IN_REACH if problem.is_local else _is_within_exact_algebra(problem)
    return problem.method == "exact" or (problem.method is None and is_soon)


def _unasked(problem: Problem, is_exact: bool) -> Assessment | None:
    count, n = problem.critical_points, len(problem.variables)
    has_inequalities = any(sign.relation != EQ for sign in problem.signs)
    if n < 2 or (_is_within_exact_algebra(problem) and (count < QUICKER_CONJUGATES or has_inequalities)):
        return None
    if (paths := _paths_expected(problem)) > MOST_PATHS_UNASKED:
        raise Refusal(f"there would be more than {MOST_PATHS_UNASKED:,} paths")
    curved = [e for e in problem.expressions if e.degree > 1]
    if problem.objective.degree == 2 and [e.degree for e in curved] == [2, 2]:
        raise Refusal("the secular equation is quicker still, and exact")
    quick = Assessment(Cost.QUICK, f"exact algebra would take longer than about {paths:,} paths")
    if is_exact:
        is_worthwhile = problem.has_objective and (_is_dense(problem) or count > thresholds.IN_REACH)
        return quick._replace(name=f"{METHOD}+conjugates") if is_worthwhile else None
    has_equations = any(sign.relation == EQ for sign in problem.signs)
    few_paths = QUICK_PATHS if has_equations else QUICK_PATHS_WITHOUT_EQUATIONS
    if _is_dense(problem) and paths <= few_paths:
        return quick._replace(lead=LEAD_OF_PATHS)
    reason = f"the input may be generic, with about {paths:,} paths"
    return Assessment(Cost.VERY_SLOW, reason, lead=LEAD_OF_PATHS)


def _for_local_minima(problem: Problem) -> Assessment | None:
    if not problem.is_polynomial or len(problem.variables) < 2 or problem.objective.degree < 2:
        return None
    require_only_a_box(problem)
    if problem.method == METHOD:
        return Assessment(Cost.QUICK, ASKED, falls_back=True)
    count = problem.critical_points
    if not (_is_dense(problem) and QUICKER_CONJUGATES <= count <= QUICK_PATHS):
        return None
    name = f"{METHOD}+conjugates" if _wants_conjugates(problem) else None
    return Assessment(Cost.QUICK, f"exact algebra would take longer than {count:,} paths", name=name)


def _taken(problem: Problem) -> Problem:
    """An exact coordinate of high degree is too costly to put into a definition."""
    return problem.whole if _wants_conjugates(problem) else problem


class Homotopy(Method):
    name = METHOD
    words: ClassVar[Words] = {
        METHOD: Word(PROGRAM_OPTIONS, "every critical point of generic polynomials, by tracking paths, with proof"),
        "exact": Word({}),
    }

    def assess(self, problem: Problem) -> Assessment | None:
        if problem.is_local:
            return _for_local_minima(problem)
        problem.require_algebraic()
        if problem.method == METHOD:
            return Assessment(Cost.QUICK, ASKED, falls_back=True)
        return None if problem.has_claim else _unasked(_taken(problem), _wants_conjugates(problem))

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        is_exact = _wants_conjugates(problem)
        if (problem := _taken(problem)).matrices:
            raise Refusal("it takes no matrix inequality")
        if problem.is_local:
            from polylang.methods.homotopy.findings import extrema

            yield extrema(problem, Lowering(problem).lowered(), budget, is_exact)
            return
        lowered, _ = lower(problem, budget)
        program = lowered.program
        is_closed = closed_constraints(program) == program.constraints
        if is_closed and problem.method != METHOD and not is_plainly_attained(program):
            with contextlib.suppress(Refusal):
                yield ask(problem, budget, Need.ESCAPE)
                return
        from polylang.methods.homotopy.findings import tracked

        yield tracked(problem, lowered, budget, is_exact)

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        if problem.is_local:
            return super().outline(problem, budget)
        return Outline(list(lowered_lines(_taken(problem), *lower(_taken(problem), budget))))

    def misses_msolve(self, finding: Finding) -> bool:
        return True
