"""Large linear programs. HiGHS suggests a basis, and exact arithmetic shows that its vertex is optimal.

If the cost is a combination of constraints that are zero at a feasible point, with no negative multiple of an
inequality, then that point is a minimizer (weak duality). The minimizers are then the feasible points at which each
constraint with a multiplier is zero. Strict rows are weak ones to HiGHS, so a vertex on one of them is refused.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from flint import fmpq

from polylang.algebra.linear.rows import ZERO, Polyhedron, Row
from polylang.algebra.linear.sparse_linear import Column, Elimination, solve_with_transpose
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.conditions import EQ, NE
from polylang.numeric.highs import new_solver

_ONE = fmpq(1)


class Vertex(NamedTuple):
    point: list[fmpq]
    multipliers: Mapping[int, fmpq]
    """For each row that the basis holds at zero."""
    reduced_costs: Mapping[int, fmpq]
    """For each variable that is not basic: the multiplier of its bound."""


def _suggested_basis(cost: Column, region: Polyhedron) -> Any:
    def ends(bounds: Iterable[fmpq | None], infinity: float) -> list[float]:
        return [infinity if end is None else to_float(end) for end in bounds]

    program, rows, size = highspy.HighsLp(), region.rows, len(region.lower)
    program.num_row_, program.num_col_ = len(rows), size
    program.col_cost_ = np.array([to_float(cost.get(j, ZERO)) for j in range(size)])
    program.col_lower_, program.col_upper_ = ends(region.lower, -np.inf), ends(region.upper, np.inf)
    program.row_lower_ = ends((None if row.relation == NE else -row.constant for row in rows), -np.inf)
    program.row_upper_ = ends((-row.constant if row.relation == EQ else None for row in rows), np.inf)
    program.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    program.a_matrix_.start_ = np.cumsum([0, *(len(row.entries) for row in rows)])
    program.a_matrix_.index_ = np.array([j for row in rows for j in row.entries], dtype=np.int32)
    program.a_matrix_.value_ = np.array([to_float(c) for row in rows for c in row.entries.values()])
    solver = new_solver({"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10})
    solver.passModel(program)
    solver.run()
    return solver.getBasis() if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


def _columns(rows: Iterable[Row], variables: Sequence[int]) -> list[Column]:
    columns: dict[int, dict[int, fmpq]] = {j: {} for j in variables}
    for i, row in enumerate(rows):
        for j in row.entries.keys() & columns.keys():
            columns[j][i] = row.entries[j]
    return list(columns.values())


def _combination(summands: Iterable[tuple[fmpq, Column]]) -> dict[int, fmpq]:
    total: dict[int, fmpq] = defaultdict(fmpq)
    for weight, entries in summands:
        for j, c in entries.items():
            total[j] += weight * c
    return total


def _vertex_of(basis: Any, cost: Column, region: Polyhedron) -> Vertex | None:
    """Its point and multipliers, whatever their signs. None if it is singular, or too large to solve."""
    status, places = highspy.HighsBasisStatus, basis.col_status
    ends = {status.kLower: region.lower, status.kUpper: region.upper}
    point = [(ends[place][j] if place in ends else None) or ZERO for j, place in enumerate(places)]
    basic = [j for j, place in enumerate(places) if place == status.kBasic]
    tight = {i: region.rows[i] for i, place in enumerate(basis.row_status) if place != status.kBasic}
    levels, costs = [-row.at(point) for row in tight.values()], [cost.get(j, ZERO) for j in basic]
    if len(basic) != len(tight) or not (found := solve_with_transpose(_columns(tight.values(), basic), levels, costs)):
        return None
    for j, x in zip(basic, found[0], strict=True):
        point[j] = x
    multipliers = dict(zip(tight, found[1], strict=True))
    rest = _combination([(_ONE, cost), *((-y, tight[i].entries) for i, y in multipliers.items() if y)])
    reduced_costs = {j: rest[j] for j, place in enumerate(places) if place != status.kBasic or rest[j]}
    return Vertex(point, multipliers, reduced_costs)


def _is_optimal(vertex: Vertex, region: Polyhedron) -> bool:
    point = vertex.point
    for i, y in vertex.multipliers.items():
        if y and (region.rows[i].at(point) or (y < 0 and region.rows[i].relation != EQ)):
            return False
    for j, c in vertex.reduced_costs.items():
        if c and point[j] != (region.lower if c > 0 else region.upper)[j]:
            return False
    return region.contains(point)


def optimal_vertex(cost: Column, region: Polyhedron) -> Vertex | None:
    """None unless the suggestion is feasible, and has multipliers of the right signs."""
    try:
        basis = _suggested_basis(cost, region)
    except OverflowError:
        return None
    vertex = None if basis is None else _vertex_of(basis, cost, region)
    return vertex if vertex and _is_optimal(vertex, region) else None


def count_of_minimizers(vertex: Vertex, region: Polyhedron) -> float | None:
    """1 or infinity, as the cone of directions that stay optimal is a point or not. None if that is not shown."""
    point, (lower, upper, rows) = vertex.point, region
    moving = [j for j in range(len(point)) if not vertex.reduced_costs.get(j) and not lower[j] == point[j] == upper[j]]
    are_binding = all(y or rows[i].relation == EQ for i, y in vertex.multipliers.items())
    if are_binding and vertex.reduced_costs.keys().isdisjoint(moving):
        return 1
    down, up = [ZERO] * len(point), [ZERO] * len(point)
    for j in moving:
        down[j], up[j] = -fmpq(int(point[j] != lower[j])), fmpq(int(point[j] != upper[j]))
    active = [
        Row(row.entries, ZERO, EQ if vertex.multipliers.get(i) else row.relation)
        for i, row in enumerate(rows)
        if not row.at(point)
    ]
    # The sum of the slacks of all that is active, negated, is below zero if a direction can leave any of it.
    slacks = [{j: down[j] + up[j] for j in moving}, *(row.entries for row in active if row.relation != EQ)]
    cost = _combination((-_ONE, slack) for slack in slacks)
    if (farthest := optimal_vertex(cost, Polyhedron(down, up, active))) is None:
        return None
    if any(farthest.point):
        return math.inf
    inside = [j for j in moving if down[j] and up[j]]
    are_basic = vertex.reduced_costs.keys().isdisjoint(inside)
    return 1 if are_basic or len(Elimination(_columns(active, inside)).pivot_columns) == len(inside) else math.inf


def is_infeasible(region: Polyhedron) -> bool:
    """True if two bounds cross, or if the least by which the rows must be eased is shown to be positive."""
    lower, upper, rows = region
    if any(low is not None and high is not None and low > high for low, high in zip(lower, upper, strict=True)):
        return True
    ease, eased = len(lower), []
    for row in rows:
        for sign in {EQ: (1, -1), NE: ()}.get(row.relation, (1,)):
            eased.append(Row({**{j: sign * c for j, c in row.entries.items()}, ease: _ONE}, sign * row.constant))
    vertex = optimal_vertex({ease: _ONE}, Polyhedron([*lower, ZERO], [*upper, None], eased))
    return vertex is not None and vertex.point[ease] > 0
