"""The general exact method."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

from polylang.algebra.numbers.real import integer
from polylang.algebra.polynomials.points import Point
from polylang.engine.interface import PROGRAM_OPTIONS, Assessment, Cost, Known, Method, Outline, Word, Words
from polylang.errors import Refusal
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.expressions.evaluation import exact_value
from polylang.expressions.formulas import All, Integral
from polylang.methods.exact import solver as exact
from polylang.methods.exact.convex import LINEAR, QUADRATIC
from polylang.methods.exact.estimates import exact_algebra
from polylang.methods.exact.outcomes import exact_outcome
from polylang.model.findings import Finding
from polylang.model.outcome import Outcome
from polylang.model.problem import Problem
from polylang.model.status import Status
from polylang.reductions.lowering.choice import lower

RELAXED_INTEGERS = 10 * MEGA  # work, where integers with no bounds are taken for real numbers


def _relaxed(problem: Problem) -> Problem:
    """Without the integers that have no bounds."""
    if not _endless_integers(problem):
        return problem
    parts = tuple(part for part in problem.whole.parts if not isinstance(part, Integral))
    return replace(problem.whole, constraints=All(parts))


def _endless_integers(problem: Problem) -> list[Integral]:
    return [part for part in problem.whole.parts if isinstance(part, Integral)]


def _among_integers(outcome: Outcome, integers: Sequence[Integral], has_objective: bool) -> Outcome:
    """The relaxation settles the problem if it has no point, or if one of its best points is whole."""

    def is_whole(point: Point) -> bool:
        return all(integer(exact_value(part.expression, point)) is not None for part in integers)

    points, is_listed = tuple(filter(is_whole, outcome.points)), outcome.count == len(outcome.points)
    if outcome.status == Status.OPTIMAL and points:
        return replace(outcome, points=points, count=len(points) if is_listed else None)
    if outcome.status == Status.INFEASIBLE or (is_listed and not has_objective):
        return Outcome(Status.INFEASIBLE, outcome.methods)
    raise Refusal("the answer for real numbers does not settle it")


class ExactAlgebra(Method):
    """It starts from the whole problem. Its own reductions do all that presolve does, and keep a point's coordinates
    in one number field, where a definition is far cheaper to evaluate."""

    name = "exact"
    words: ClassVar[Words] = {
        "exact": Word(PROGRAM_OPTIONS, "algebra: critical points, polar curves, projection, the simplex method")
    }

    def assess(self, problem: Problem) -> Assessment | None:
        if problem.is_local or problem.asks_for_rank or problem.is_semidefinite_program:
            return None
        _relaxed(problem).require_algebraic()
        if _endless_integers(problem) and not problem.method:
            return Assessment(Cost.SLOW, "the answer for real numbers may settle it", limit=RELAXED_INTEGERS)
        return exact_algebra(problem)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        integers = _endless_integers(problem)
        outcome = exact_outcome(_relaxed(problem).whole, budget, problem.has_objective and not integers)
        if outcome.counter:
            yield outcome.claims()
            outcome = attempt(partial(outcome.counted, budget), budget) or replace(outcome, counter=None)
        if integers:
            outcome = _among_integers(outcome, integers, problem.has_objective)
            if problem.wants_all and outcome.points and outcome.count is None:
                raise Refusal("the real solutions are too many to list")
        yield outcome.claims()

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        from polylang.reductions.lowering.text import lowered_lines

        lowered, lowering = lower(whole := _relaxed(problem).whole, budget)
        return Outline(list(lowered_lines(whole, lowered, lowering)), list(exact.outline(lowered.program)))

    def misses_msolve(self, finding: Finding) -> bool:
        return finding.method not in (LINEAR, QUADRATIC)
