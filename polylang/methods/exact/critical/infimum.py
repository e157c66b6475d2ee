"""The order of the arguments that settle an infimum, cheapest first. None assumes that a minimum exists."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.intervals.bounds import bounding_box
from polylang.algebra.linear.matrices import minors
from polylang.algebra.numbers.real import RealAlgebraic, between, rational
from polylang.algebra.polynomials.conditions import GE, GT, Constraint, holds
from polylang.algebra.polynomials.multivariate import degree, gradient, total
from polylang.algebra.polynomials.points import Point, ball_at, sign_at, value_at
from polylang.algebra.systems import nlsat
from polylang.errors import Refusal
from polylang.execution.races import Budget, attempt, race
from polylang.execution.work import KILO
from polylang.methods.exact.critical import infinity
from polylang.methods.exact.critical.emptiness import find_point
from polylang.methods.exact.critical.minimum import Minimum, any_point, count_minimizers, lowest_points
from polylang.methods.exact.critical.polar import asymptotic_values
from polylang.methods.exact.critical.problem import ClosedProblem, closed_problem, relaxed
from polylang.methods.exact.levels import PointBelow, at_most, infimum_among, telling_level, witness
from polylang.model.outcome import Outcome
from polylang.model.program import Program
from polylang.model.status import Status

METHOD, POLAR, ESCAPE = "critical-points", "polar-curves", "directions-at-infinity"

_HEAD_START = 300 * KILO
_MOST_VARIABLES_FOR_AXES = 6


class _Verdict(NamedTuple):
    infimum: RealAlgebraic | None
    lowest: Point
    method: str
    bounded: bool = False
    """Whether the set of minimizers is known to be bounded."""


def solve(program: Program, budget: Budget) -> Outcome:
    outcome = _Infimum(program, budget).outcome()
    return outcome.mapped(lambda point: {name: point[name] for name in program.variables})


def _counted(outcome: Outcome, problem: ClosedProblem, minimum: Minimum, bounded: bool, budget: Budget) -> Outcome:
    return replace(outcome, count=count_minimizers(problem, minimum, bounded))


class _Infimum:
    def __init__(self, program: Program, budget: Budget) -> None:
        self.program, self.budget = program, budget
        self.f, self.constraints = program.objective, program.constraints

    def outcome(self) -> Outcome:
        f, seed = self.f, self.budget.seed
        if (problem := closed_problem(f, self.program.conditions, self.program.bounds, seed)) is None:
            return Outcome(Status.INFEASIBLE, (METHOD,))
        if self.program.wants_any_point:
            point = any_point(problem)
            return self._optimal(problem, None if point is None else Minimum(value_at(f, {}), [point], True), False)
        if (bounded := infinity.is_plainly_coercive(problem)) or f.is_constant():
            return self._optimal(problem, lowest_points(problem), bounded)
        if far := infinity.escape(f, self.constraints, seed) or self._along_an_axis():
            return Outcome(Status.UNBOUNDED, (ESCAPE,), points=(far,))
        if problem.opening:
            return self._through_closure() or self._with_infinity(problem)
        at_infinity = infinity.lowest_at_infinity(problem)
        if at_infinity is None or at_infinity.value > 0:
            return self._optimal(problem, lowest_points(problem), True)
        if at_infinity.value < 0 and (outcome := self._along(problem, at_infinity.points[0])):
            return outcome
        return self._with_infinity(problem)

    def _optimal(self, problem: ClosedProblem, minimum: Minimum | None, bounded: bool, method: str = METHOD) -> Outcome:
        """The answer, once it is known that a feasible problem attains its infimum."""
        if minimum is None:
            return Outcome(Status.INFEASIBLE, (method,))
        points = tuple({name: point[name] for name in self.program.variables} for point in minimum.points)
        outcome = Outcome(Status.OPTIMAL, (method,), minimum.value, points, None if minimum.sampled else len(points))
        if minimum.sampled and self.program.counting:
            return replace(outcome, counter=partial(_counted, outcome, problem, minimum, bounded))
        return outcome

    def _point_below(self, simple: bool) -> PointBelow:
        ring = self.program.ring
        return lambda level: find_point(ring, [*self.constraints, at_most(self.f, level)], self.budget, simple)

    def _along_an_axis(self) -> Point | None:
        if len(self.program.variables) > _MOST_VARIABLES_FOR_AXES:
            return None
        return attempt(lambda: infinity.along_an_axis(self.f, self.constraints), self.budget.limited(_HEAD_START, 0.2))

    def _along(self, problem: ClosedProblem, direction: Point) -> Outcome | None:
        """Unboundedness, from a direction in which the objective's top form is negative."""
        if any(degree(c.polynomial) > 1 for c in self.constraints):
            far = infinity.escape(self.f, self.constraints, self.budget.seed, near=direction)
            return Outcome(Status.UNBOUNDED, (ESCAPE,), points=(far,)) if far else None
        # A polyhedron holds the whole ray from any of its points.
        names = problem.unbounded_variables
        if any(name not in names for name in self.program.variables):
            return None
        if (start := find_point(problem.ring, self.constraints, self.budget, simple=True)) is None:
            return Outcome(Status.INFEASIBLE, (METHOD,))
        step = 1
        while value_at(self.f, low := {x: start[x] + direction[x] * step for x in names}) > telling_level(None):
            step *= 10
        return Outcome(Status.UNBOUNDED, (ESCAPE,), points=(low,))

    def _through_closure(self) -> Outcome | None:
        """Strict constraints, where the weak problem has finitely many minimizers that settle the matter."""
        weak = closed_problem(self.f, relaxed(self.constraints), {}, self.budget.seed)
        if weak and not infinity.is_plainly_coercive(weak):
            at_infinity = infinity.lowest_at_infinity(weak)
            if at_infinity and at_infinity.value <= 0:
                return None
        if weak is None or (minimum := lowest_points(weak)) is None:
            return Outcome(Status.INFEASIBLE, (METHOD,))
        if count_minimizers(weak, minimum, True) == math.inf:
            return None
        if points := [point for point in minimum.points if holds(self.constraints, point)]:
            return Outcome(Status.OPTIMAL, (METHOD,), minimum.value, tuple(points), len(points))
        if not any(_has_independent_normals(self.constraints, point) for point in minimum.points):
            return None
        near = self._point_below(True)(telling_level(minimum.value))
        assert near is not None, "with independent normals, feasible points come arbitrarily close"
        return Outcome(Status.UNATTAINED, (METHOD,), minimum.value, (near,))

    def _with_infinity(self, problem: ClosedProblem) -> Outcome:
        """The general case: the lowest critical value competes with the values at infinity."""
        minimum = lowest_points(problem)
        start = minimum.points[0] if minimum else find_point(self.program.ring, self.constraints, self.budget)
        if start is None:
            return Outcome(Status.INFEASIBLE, (METHOD,))

        def by_sublevel() -> _Verdict:
            if minimum and _has_bounded_sublevel(problem, minimum, self.budget):
                return _Verdict(minimum.value, start, METHOD, bounded=True)
            raise Refusal("no sublevel set was shown to be bounded")

        def by_polar_curves() -> _Verdict:
            values = asymptotic_values(problem)
            if minimum:
                values = [*(value for value in values if value < minimum.value), minimum.value]
            return _Verdict(*infimum_among(values, self.f, start, self._point_below(False)), POLAR)

        def by_nlsat() -> _Verdict:
            if minimum and (value := rational(minimum.value)) is not None:
                lower = [*self.constraints, Constraint(value - self.f, GT)]
                if nlsat.find_point(self.program.ring, lower) is None:
                    return _Verdict(minimum.value, start, f"{METHOD}+nlsat")
            raise Refusal("the lowest critical value was not shown to be the infimum")

        methods = [by_sublevel, by_nlsat, by_polar_curves] if minimum else [by_polar_curves]
        infimum, lowest, method, bounded = race(methods, self.budget, _HEAD_START)
        if minimum and infimum is not None and infimum == minimum.value:
            return self._optimal(problem, minimum, bounded, method)
        evidence = witness(infimum, lowest, self._point_below(True), self.budget)
        return Outcome(Status.UNBOUNDED if infimum is None else Status.UNATTAINED, (POLAR,), infimum, (evidence,))


def _has_independent_normals(constraints: Sequence[Constraint], point: Point) -> bool:
    normals = [gradient(c.polynomial) for c in constraints if sign_at(c.polynomial, point) == 0]
    return any(sign_at(minor, point) for minor in minors(normals, len(normals)))


def _has_bounded_sublevel(problem: ClosedProblem, minimum: Minimum, budget: Budget) -> bool:
    """Whether the points about as good as the best one found lie in a ball. If so, a minimum exists."""
    ring, value = problem.ring, minimum.value
    level = between(value, value + (abs(value) + 1) * fmpq(1, 16))
    sublevel = [*problem.constraints, at_most(problem.objective, level)]
    box = bounding_box(ring, sublevel, problem.box)
    if box and infinity.is_plainly_coercive(replace(problem, box=box)):
        return True
    size = total(ring, (x**2 for x in ring.gens()))
    radius = 100 * (1 + max(ball_at(size, point).upper().fmpq().ceil() for point in minimum.points))
    return find_point(ring, [*sublevel, Constraint(size - radius, GE)], budget) is None
