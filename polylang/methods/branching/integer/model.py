"""A linear model with integers, in exact arithmetic, and the linear programs that it becomes in a box."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.linear.rows import ZERO, Polyhedron, Row, Weights
from polylang.algebra.linear.simplex import Vertex
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.execution.work import spend
from polylang.expressions.expression import Atom
from polylang.methods.branching.integer.rows import LARGEST_INTEGER
from polylang.model.problem import Problem
from polylang.numeric.linear import uniqueness
from polylang.numeric.linear.programs import Unbounded, minimize, point_of, weights_of
from polylang.proofs.rules.linear.rows import common_step
from polylang.reductions.lowering.linear import as_linear_program

Ends = Sequence[fmpq | None]

_ONE = fmpq(1)


def _among_integers(row: Row) -> Row:
    """A row on integers alone, with its constant rounded, so that it is not strict.

    Its weights become coprime integers, unless floating point could not hold those.
    """
    spend(3 + len(row.entries))
    step = common_step(row.entries.values()) or _ONE
    constant = row.constant / step
    if row.relation == EQ and constant.q > 1:
        return Row({}, -_ONE)
    constant = fmpq(constant.ceil() - 1 if row.relation == GT else constant.floor())
    relation = GE if row.relation == GT else row.relation
    if step == 1 or max(map(abs, row.entries.values())) > step * LARGEST_INTEGER:
        return Row(row.entries, constant * step, relation)
    return Row({j: c / step for j, c in row.entries.items()}, constant, relation)


class Optimum(NamedTuple):
    value: fmpq
    point: list[fmpq]
    vertex: Vertex | None
    """In the columns that were not fixed, if there are any."""
    own: int
    """How many of those are the user's variables."""

    def minimizers(self) -> float | None:
        """Of the minimizers of its linear program: 1 or infinity, or rarely None."""
        if self.vertex is None or not self.own:
            return 1
        return uniqueness.plain_count(self.vertex, self.own) or uniqueness.count_by_directions(self.vertex, self.own)


class _Rest(NamedTuple):
    """A linear program on the columns that are not fixed. If a row fails without them, it is the only one."""

    point: list[fmpq]
    """The values of the fixed columns, and 0 for the others."""
    free: list[int]
    rows: dict[int, Row]
    """By their places before."""
    goal: Row
    region: Polyhedron


@dataclass(frozen=True)
class Model:
    """To minimize the goal on a closed polyhedron, at points whose `decisions` are integers."""

    names: Sequence[str]
    """Of the first columns. Any others stand for absolute values and the like."""
    goal: Row
    region: Polyhedron
    decisions: Sequence[int]
    kinks: Sequence[tuple[str, Atom]] = ()

    @staticmethod
    def of(problem: Problem) -> Model:
        """For one that `is_integer_program`."""
        program, rows, decisions = as_linear_program(problem.continuous_relaxation), [], set()
        for name, choices in problem.integers:
            decisions.add(j := problem.index[name])
            if choices is not None:
                rows += [Row({j: _ONE}, fmpq(-choices.start)), Row({j: -_ONE}, fmpq(choices.stop - 1))]
        rows += (_among_integers(row) if row.entries.keys() <= decisions else row for row in program.constraints)
        assert not any(row.relation.is_open for row in rows), "only a row on integers may be strict"
        return Model(program.names, program.goal, Polyhedron.of(program.size, rows), sorted(decisions), program.kinks)

    @property
    def size(self) -> int:
        return len(self.region.lower)

    def whole_equations(self) -> list[Row]:
        """The equations on decisions alone."""
        decisions = set(self.decisions)
        return [row for row in self.region.rows if row.relation == EQ and row.entries.keys() <= decisions]

    def without_goal(self) -> Model:
        return replace(self, goal=Row({}, ZERO))

    def _within(self, ends: Mapping[int, Ends], cuts: Sequence[Row]) -> _Rest:
        lower, upper = list(self.region.lower), list(self.region.upper)
        for j, (low, high) in ends.items():
            lower[j], upper[j] = _tighter(lower[j], low, 1), _tighter(upper[j], high, -1)
        free = [j for j, (low, high) in enumerate(zip(lower, upper, strict=True)) if low is None or low != high]
        places, point, rows = {j: k for k, j in enumerate(free)}, [end or ZERO for end in lower], {}
        spend(2 * self.size)
        for j in free:
            point[j] = ZERO

        def on_the_rest(row: Row) -> Row:
            spend(3 + len(row.entries) / 3)
            return Row({places[j]: c for j, c in row.entries.items() if j in places}, row.at(point), row.relation)

        for i, row in enumerate(map(on_the_rest, [*self.region.rows, *cuts])):
            if row.entries:
                rows[i] = row
            elif not row.holds(()):
                return _Rest(point, [], {i: row}, self.goal, Polyhedron([], [], []))
        region = Polyhedron.of(len(free), rows.values())
        region = _with_bounds(region, [lower[j] for j in free], [upper[j] for j in free])
        return _Rest(point, free, rows, on_the_rest(self.goal), region)

    def minimum(self, ends: Mapping[int, Ends], cuts: Sequence[Row] = ()) -> Optimum | Unbounded | None:
        """Of the linear program in which some columns have other ends, and more rows hold. None if it has no point."""
        point, free, rows, goal, region = self._within(ends, cuts)
        if not free:
            return None if rows else Optimum(goal.constant, point, None, 0)
        found = minimize(goal.entries, region)
        if isinstance(found, Weights):
            return None
        if isinstance(found, Unbounded):
            return Unbounded(_filled(point, free, found.start), _filled([ZERO] * self.size, free, found.direction))
        point = _filled(point, free, point_of(found))
        return Optimum(self.goal.at(point), point, found, sum(j < len(self.names) for j in free))

    def multipliers(self, ends: Mapping[int, Ends], cuts: Sequence[Row]) -> tuple[dict[int, fmpq], bool]:
        """Those of the rows, and then of the cuts, that prove the `minimum`; and whether it has a point."""
        _, free, rows, goal, region = self._within(ends, cuts)
        if not free:
            return {i: -1 / row.constant for i, row in rows.items()}, not rows
        found, places = minimize(goal.entries, region), list(rows)
        assert not isinstance(found, Unbounded), "it has been bounded"
        weights = (found if isinstance(found, Weights) else weights_of(found)).by_constraint(region, rows.values())
        return {places[k]: y for k, y in weights.items()}, isinstance(found, Vertex)

    def far_along(self, start: Sequence[fmpq], direction: Sequence[fmpq], height: fmpq) -> list[fmpq]:
        """A feasible point whose goal is under this height, from a feasible point and a ray of the relaxation."""
        stride = math.lcm(*(int(direction[j].q) for j in self.decisions))
        fall = stride * (self.goal.constant - self.goal.at(direction))
        steps = 10 ** len(str(max((self.goal.at(start) - height) / fall, ZERO).floor()))
        return [x + steps * stride * d for x, d in zip(start, direction, strict=True)]


def _tighter(first: fmpq | None, second: fmpq | None, sign: int) -> fmpq | None:
    """The greater of two lower ends for the sign 1, and the lesser of two upper ends for -1."""
    if first is None or second is None:
        return second if first is None else first
    return max(first, second) if sign > 0 else min(first, second)


def _with_bounds(region: Polyhedron, lower: Ends, upper: Ends) -> Polyhedron:
    lower = [_tighter(*pair, 1) for pair in zip(region.lower, lower, strict=True)]
    return Polyhedron(lower, [_tighter(*pair, -1) for pair in zip(region.upper, upper, strict=True)], region.rows)


def _filled(point: Sequence[fmpq], columns: Sequence[int], values: Sequence[fmpq]) -> list[fmpq]:
    filled = list(point)
    for j, x in zip(columns, values, strict=True):
        filled[j] = x
    return filled
