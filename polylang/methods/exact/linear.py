"""Large linear programs, strict inequalities included, and what becomes one as `abs`, `max` and `min` are lowered.

`numeric/linear` solves the closure. With strict and `!=` rows, its minimum is the infimum if they have a point at all,
since their points are then dense in it. That is attained if they have one among its minimizers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

from flint import fmpq

from polylang.algebra.linear.rows import ZERO, Polyhedron, Row, Weights
from polylang.algebra.linear.simplex import Vertex
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.algebra.polynomials.multivariate import sparse_terms
from polylang.algebra.polynomials.points import Point
from polylang.engine.obligation import Obligation
from polylang.execution import work
from polylang.execution.races import Budget
from polylang.model.answer import Ray
from polylang.model.claims import VERY_LOW, Duals, Minimizers, Written
from polylang.model.findings import TOLERANCE, Finding
from polylang.model.outcome import Outcome
from polylang.model.problem import Problem
from polylang.model.program import Program
from polylang.model.query import Wanted
from polylang.model.status import Status
from polylang.numeric.linear import uniqueness
from polylang.numeric.linear.programs import (
    Unbounded,
    farkas,
    feasible_point,
    least_cost,
    minimize,
    point_of,
    weights_of,
)
from polylang.reductions.lowering.linear import LinearProgram, as_linear_program

METHOD = "simplex"

Vector = list[fmpq]

_LEAST_WORK_TO_COUNT, _TIMES_THE_OPTIMUM = 20 * work.MEGA, 3


def _face(region: Polyhedron, weights: Weights) -> Polyhedron | None:
    """The set of minimizers, where all that has a multiplier is tight. It is None if a strict row has one."""
    if any(region.rows[i].relation == GT for i in weights.rows):
        return None
    lower = [region.upper[j] if j in weights.upper else end for j, end in enumerate(region.lower)]
    upper = [region.lower[j] if j in weights.lower else end for j, end in enumerate(region.upper)]
    rows = [row._replace(relation=EQ) if i in weights.rows else row for i, row in enumerate(region.rows)]
    return Polyhedron(lower, upper, rows)


def _along(start: Vector, direction: Vector, step: fmpq) -> Vector:
    return [x + step * d for x, d in zip(start, direction, strict=True)]


def _towards(start: Vector, end: Vector, step: fmpq, rows: Sequence[Row]) -> Vector:
    """A point of the segment, at most this step along it, at which these `!=` rows hold.

    Each holds at one of the ends, and so fails at no more than one point between them.
    """
    direction = _along(end, start, fmpq(-1))
    points = (_along(start, direction, step / 2**k) for k in range(len(rows) + 1))
    return next(point for point in points if all(row.holds(point) for row in rows))


def _unequal_rows(region: Polyhedron) -> list[Row]:
    return [row for row in region.rows if row.relation == NE]


def _off_the_hyperplanes(region: Polyhedron, point: Vector) -> Vector | None:
    """A point of the region, from one that may violate its `!=` rows. None if one fails wherever the rest hold."""
    unequal = _unequal_rows(region)
    for k, row in enumerate(unequal):
        if row.holds(point):
            continue
        sides = (row.times(sign)._replace(relation=GT) for sign in (1, -1))
        found = (feasible_point(region._replace(rows=[*region.rows, side])) for side in sides)
        if (other := next((each for each in found if not isinstance(each, Weights)), None)) is None:
            return None
        point = _towards(point, other, fmpq(1), unequal[: k + 1])
    return point


def _inside(region: Polyhedron, point: Vector) -> Vector | Weights | None:
    """A point of the region, which is this point of its closure if that will do.

    If it is empty, the answer is Farkas's multipliers; or None, where a `!=` is the cause.
    """
    is_strictly_inside = all(row.holds(point) for row in region.rows if row.relation == GT)
    found = point if is_strictly_inside else feasible_point(region)
    return found if isinstance(found, Weights) else _off_the_hyperplanes(region, found)


def _power_of_ten_over(x: fmpq) -> fmpq:
    return fmpq(10) ** len(str(max(x, ZERO).floor()))


class Solution:
    """The answer to a linear program. Its `outcome` has no count of the minimizers, which `counts` gives later."""

    def __init__(self, program: LinearProgram) -> None:
        self._program, self._region = program, Polyhedron.of(program.size, program.constraints)
        start = work.spent()
        self._found: Vertex | Unbounded | Weights | None = minimize(program.goal.entries, self._region)
        self._work = work.spent() - start

    def _named(self, vector: Vector) -> Point:
        zero = RealAlgebraic(0)
        return {name: RealAlgebraic(x) if x else zero for name, x in zip(self._program.names, vector, strict=False)}

    def _outcome(self, status: Status, point: Vector, value: fmpq | None = None, ray: Ray | None = None) -> Outcome:
        exact = None if value is None else RealAlgebraic(value)
        return Outcome(status, (METHOD,), exact, (self._named(point),), ray=ray)

    def _unbounded(self, start: Vector, direction: Vector) -> Outcome:
        """The ray starts beyond each hyperplane of a `!=` that it would cross."""
        rates = ((row, row.at(direction) - row.constant) for row in _unequal_rows(self._region))
        if (last_crossing := max((-row.at(start) / rate for row, rate in rates if rate), default=ZERO)) > 0:
            start = _along(start, direction, _power_of_ten_over(last_crossing))
        goal = self._program.goal
        step = _power_of_ten_over((VERY_LOW - goal.at(start)) / (goal.at(direction) - goal.constant))
        ray = Ray(self._named(start), self._named(direction))
        return self._outcome(Status.UNBOUNDED, _along(start, direction, step), ray=ray)

    def _with_infimum(self, vertex: Vertex, best: Vector, inside: Vector) -> Outcome:
        """The outcome where the closure's `best` point is not feasible, and the point `inside` is."""
        goal, value = self._program.goal, least_cost(vertex) + self._program.goal.constant
        if (excess := goal.at(inside) - value) == 0:
            return self._outcome(Status.OPTIMAL, inside, value)
        face = _face(self._region, weights_of(vertex))
        if face and isinstance(attained := _inside(face, best), list):
            return self._outcome(Status.OPTIMAL, attained, value)
        step = 1 / _power_of_ten_over(excess / TOLERANCE)
        return self._outcome(Status.UNATTAINED, _towards(best, inside, step, _unequal_rows(self._region)), value)

    @cached_property
    def outcome(self) -> Outcome:
        if not isinstance(found := self._found, Vertex | Unbounded):
            return Outcome(Status.INFEASIBLE, (METHOD,))
        point = found.start if isinstance(found, Unbounded) else point_of(found)
        if not isinstance(inside := _inside(self._region, point), list):
            self._found = inside
            return Outcome(Status.INFEASIBLE, (METHOD,))
        if isinstance(found, Unbounded):
            return self._unbounded(inside, found.direction)
        if inside is point:
            return self._outcome(Status.OPTIMAL, point, least_cost(found) + self._program.goal.constant)
        return self._with_infimum(found, point, inside)

    def _is_degenerate(self, vertex: Vertex) -> bool:
        """Whether more constraints are tight than the basis holds tight, so that there may be other multipliers."""
        size, lower, upper = self._program.size, vertex.program.lower, vertex.program.upper
        bounded = {k for k, low in enumerate(lower) if low is not None or upper[k] is not None}
        tight = sum(vertex.is_at(k, lower[k]) for k in range(size, len(lower)))
        tight += sum(vertex.is_at(*row.as_bound) for row in self._program.constraints if row.is_a_bound)
        return tight > len(bounded - vertex.basis.basic)

    def duals(self) -> Duals | None:
        """The multipliers of an optimum, or Farkas's. There are none if it is a `!=` that leaves no point."""
        found, constraints = self._found, self._program.constraints
        work.spend(2 * len(constraints))
        if isinstance(found, Vertex):
            return Duals(weights_of(found).by_constraint(self._region, constraints), self._is_degenerate(found))
        return Duals(found.by_constraint(self._region, constraints)) if isinstance(found, Weights) else None

    def counts(self, is_needed: bool) -> Iterator[float | None]:
        """The count of the minimizers. None comes first if that will take a while, and last if it fails.

        The minimizers are an open part of those of the closure, so they are as many.
        """
        vertex, own, count = self._found, len(self._program.names), None
        assert isinstance(vertex, Vertex), "it is optimal"
        with work.up_to(work.spent() + self._work / 4 + 20 * work.KILO):
            count = uniqueness.plain_count(vertex, own)
        if count is None:
            yield None
            allowed = math.inf if is_needed else max(_LEAST_WORK_TO_COUNT, _TIMES_THE_OPTIMUM * self._work)
            with work.up_to(work.spent() + allowed):
                count = uniqueness.count_by_directions(vertex, own)
        yield count

    def counted(self, is_needed: bool = False) -> Outcome:
        if self.outcome.status != Status.OPTIMAL:
            return self.outcome
        return replace(self.outcome, count=list(self.counts(is_needed))[-1])


def outcome_of_problem(problem: Problem) -> Outcome:
    solution = Solution(as_linear_program(problem))
    return solution.outcome if problem.wanted == Wanted.POINT else solution.counted(problem.wants_all)


def outcome_of_program(program: Program) -> Outcome:
    """The outcome of a linear program that reductions have left. It has no ray, since that is sought in the whole."""
    index = {name: j for j, name in enumerate(program.variables)}
    rows = [Row.of(sparse_terms(c.polynomial), index, c.relation) for c in program.constraints]
    solution = Solution(
        LinearProgram(program.variables, len(index), Row.of(sparse_terms(program.objective), index), rows)
    )
    return replace(solution.counted() if program.counting else solution.outcome, ray=None)


def findings(problem: Problem, budget: Budget, wants_duals: bool = False) -> Iterator[Finding]:
    """The claims about a piecewise linear problem. Its optimum comes before any long work on the count."""
    if not problem.is_piecewise_linear:
        return
    solution = Solution(as_linear_program(problem))
    found = solution.outcome.claims()
    has_duals = found.is_infeasible or (found.attained and problem.has_objective)
    if wants_duals and has_duals and (duals := solution.duals()):
        found = found.claiming(duals)
    if solution.outcome.status != Status.OPTIMAL or problem.wanted == Wanted.POINT:
        yield found
        return
    counts = solution.counts(is_needed=problem.wants_all)
    if (count := next(counts)) is None:
        yield replace(found, is_interim=True)
        count = next(counts)
    yield found.claiming(Minimizers(count))


with_duals = partial(findings, wants_duals=True)


def by_multipliers(obligation: Obligation, budget: Budget) -> list[Finding]:
    """The proof of a linear program's bound, or that it has no point: one sum of its rows and the claim's denial.

    A small program is solved now, since the method that answered it had no multipliers.
    """
    problem, bound = obligation.whole, obligation.bound
    if not (budget.wants_certificate and problem.is_piecewise_linear):
        return []
    from polylang.numeric.linear.proofs import Writer

    program, is_strict = as_linear_program(problem), obligation.statement.claim.kind in ("<", ">")
    rows, goal = list(program.constraints), program.goal.times(-1)
    if bound is not None:
        rows.append(Row(goal.entries, goal.constant + bound, GE if is_strict else GT))
    duals = obligation.finding.get(Duals) if obligation.finding.method == METHOD and problem is obligation else None
    if duals is None and bound is not None and not is_strict:
        duals = Solution(program).duals()
    if duals is None or is_strict:
        weights = farkas(program.size, rows) or {}
    else:
        weights = {k: y for k, y in duals.weights.items() if isinstance(y, fmpq)}
        if bound is not None:  # the checker itself takes each column at its best end
            weights = {k: y for k, y in weights.items() if not rows[k].is_a_bound} | {len(rows) - 1: fmpq(1)}
    if not weights:  # only a `!=` leaves no point
        return []
    writer = Writer(obligation.statement, program.names, program.kinks)
    writer.close([writer.term(rows[k], y) for k, y in weights.items()])
    return [Finding(METHOD, [Written(writer.proof())])]
