"""Large linear programs, strict inequalities included, and what becomes one as `abs`, `max` and `min` are lowered.

`numeric/linear` solves the closure. With strict rows, its minimum is the infimum if they have a point at all, and is
attained if they have one among its minimizers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

from flint import fmpq

from polylang.algebra.linear.rows import ZERO, Polyhedron, Row, Weights
from polylang.algebra.linear.simplex import Vertex
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import EQ, GT, NE
from polylang.algebra.polynomials.multivariate import sparse_terms
from polylang.algebra.polynomials.points import Point
from polylang.errors import Refusal
from polylang.execution import work
from polylang.execution.races import Budget
from polylang.model.answer import Ray
from polylang.model.claims import VERY_LOW, Duals, Minimizers
from polylang.model.findings import TOLERANCE, Finding
from polylang.model.outcome import Outcome
from polylang.model.problem import Problem
from polylang.model.program import Program
from polylang.model.query import Wanted
from polylang.model.status import Status
from polylang.numeric.linear import uniqueness
from polylang.numeric.linear.programs import Unbounded, feasible_point, minimize, point_of, weights_of
from polylang.reductions.lowering.linear import LinearProgram, as_linear_program

METHOD = "simplex"

_LEAST_WORK_TO_COUNT, _TIMES_THE_OPTIMUM = 20 * work.MEGA, 3


def _face(region: Polyhedron, weights: Weights) -> Polyhedron | None:
    """The minimizers: where all that has a multiplier is tight. None if a strict row has one."""
    if any(region.rows[i].relation == GT for i in weights.rows):
        return None
    lower = [region.upper[j] if j in weights.upper else end for j, end in enumerate(region.lower)]
    upper = [region.lower[j] if j in weights.lower else end for j, end in enumerate(region.upper)]
    rows = [row._replace(relation=EQ) if i in weights.rows else row for i, row in enumerate(region.rows)]
    return Polyhedron(lower, upper, rows)


def _along(start: list[fmpq], direction: list[fmpq], step: fmpq) -> list[fmpq]:
    return [x + step * d for x, d in zip(start, direction, strict=True)]


def _power_of_ten_over(x: fmpq) -> fmpq:
    return fmpq(10) ** len(str(max(x, ZERO).floor()))


class Solution:
    """The `outcome` has no count yet. Raises `Refusal` where a `!=` matters."""

    def __init__(self, program: LinearProgram) -> None:
        self._program, self._region = program, Polyhedron.of(program.size, program.constraints)
        self._open_rows = [row for row in self._region.rows if row.relation.is_open]
        start = work.spent()
        self._found = minimize(program.goal.entries, self._region)
        self._work = work.spent() - start

    def _named(self, vector: list[fmpq]) -> Point:
        zero = RealAlgebraic(0)
        return {name: RealAlgebraic(x) if x else zero for name, x in zip(self._program.names, vector, strict=False)}

    def _outcome(self, status: Status, point: list[fmpq], value: fmpq | None = None, ray: Ray | None = None) -> Outcome:
        if any(row.relation == NE and not (status == Status.OPTIMAL and row.holds(point)) for row in self._open_rows):
            raise Refusal("it has a `!=` that its closure does not settle")
        exact = None if value is None else RealAlgebraic(value)
        return Outcome(status, (METHOD,), exact, (self._named(point),), ray=ray)

    def _inside(self, point: list[fmpq]) -> list[fmpq] | Weights:
        """A point that satisfies the strict rows: this one of the closure, if it does."""
        is_inside = all(row.holds(point) for row in self._open_rows if row.relation == GT)
        return point if is_inside else feasible_point(self._region)

    def _unbounded(self, start: list[fmpq], direction: list[fmpq]) -> Outcome:
        goal = self._program.goal
        step = _power_of_ten_over((VERY_LOW - goal.at(start)) / (goal.at(direction) - goal.constant))
        ray = Ray(self._named(start), self._named(direction))
        return self._outcome(Status.UNBOUNDED, _along(start, direction, step), ray=ray)

    def _with_infimum(self, vertex: Vertex, best: list[fmpq], inside: list[fmpq]) -> Outcome:
        goal = self._program.goal
        if (excess := goal.at(inside) - (value := goal.at(best))) == 0:
            return self._outcome(Status.OPTIMAL, inside, value)
        face = _face(self._region, weights_of(vertex))
        if face and not isinstance(attained := feasible_point(face), Weights):
            return self._outcome(Status.OPTIMAL, attained, value)
        step = 1 / _power_of_ten_over(excess / TOLERANCE)
        return self._outcome(Status.UNATTAINED, _along(best, _along(inside, best, fmpq(-1)), step), value)

    @cached_property
    def outcome(self) -> Outcome:
        if isinstance(found := self._found, Weights):
            return Outcome(Status.INFEASIBLE, (METHOD,))
        point = found.start if isinstance(found, Unbounded) else point_of(found)
        if isinstance(inside := self._inside(point), Weights):
            self._found = inside
            return Outcome(Status.INFEASIBLE, (METHOD,))
        if isinstance(found, Unbounded):
            return self._unbounded(inside, found.direction)
        if inside is point:
            return self._outcome(Status.OPTIMAL, point, self._program.goal.at(point))
        return self._with_infimum(found, point, inside)

    def duals(self) -> Duals:
        """For an `outcome` that is optimal or infeasible."""
        found, constraints = self._found, self._program.constraints
        assert not isinstance(found, Unbounded), "that has none"
        work.spend(2 * len(constraints))
        if isinstance(found, Weights):
            return Duals(found.by_constraint(self._region, constraints))
        size, height = self._program.size, len(self._region.rows)
        active = sum(found.is_at(k, ZERO) for k in range(size, size + height))
        active += sum(found.is_at(*row.as_bound) for row in constraints if row.is_a_bound)
        return Duals(weights_of(found).by_constraint(self._region, constraints), is_degenerate=active > size)

    def counts(self, is_needed: bool) -> Iterator[float | None]:
        """For an optimum: the count of its points. None comes first if that will take a while, and last if it fails.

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
    """For a linear one, as what is left of a problem may be. It has no ray, since that is sought in the whole."""
    index = {name: j for j, name in enumerate(program.variables)}
    rows = [Row.of(sparse_terms(c.polynomial), index, c.relation) for c in program.constraints]
    solution = Solution(
        LinearProgram(program.variables, len(index), Row.of(sparse_terms(program.objective), index), rows)
    )
    return replace(solution.counted() if program.counting else solution.outcome, ray=None)


def findings(problem: Problem, budget: Budget, wants_duals: bool = False) -> Iterator[Finding]:
    """The optimum comes before any long work on its count."""
    if not problem.is_piecewise_linear:
        return
    solution = Solution(as_linear_program(problem))
    found = solution.outcome.claims()
    if wants_duals and (found.is_infeasible or (found.attained and problem.has_objective)):
        found = found.claiming(solution.duals())
    if solution.outcome.status != Status.OPTIMAL or problem.wanted == Wanted.POINT:
        yield found
        return
    counts = solution.counts(is_needed=problem.wants_all)
    if (count := next(counts)) is None:
        yield replace(found, is_interim=True)
        count = next(counts)
    yield found.claiming(Minimizers(count))


with_duals = partial(findings, wants_duals=True)
