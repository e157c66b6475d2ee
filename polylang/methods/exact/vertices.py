"""Large linear programs. HiGHS suggests a basis, and exact arithmetic shows that its vertex is optimal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from flint import fmpq, fmpq_mat

from polylang.algebra.numbers.rationals import to_float
from polylang.numeric.highs import new_solver

_ZERO = fmpq(0)


class Row(NamedTuple):
    """The sum of its entries times the variables, plus its constant, is not negative; or is zero."""

    entries: Mapping[int, fmpq]
    constant: fmpq
    is_equation: bool = False

    def at(self, point: Sequence[fmpq]) -> fmpq:
        return sum((c * point[j] for j, c in self.entries.items()), self.constant)


class Vertex(NamedTuple):
    point: list[fmpq]
    binding: list[Row]
    """The equations, and the rows with a positive multiplier. The minimizers are the points where all are zero."""


def _split(rows: Sequence[Row]) -> tuple[dict[tuple[int, int], Row], list[Row]]:
    """The tightest bound of each variable from below, 1, and from above, -1; and the other rows."""
    bounds: dict[tuple[int, int], Row] = {}
    others = []
    for row in rows:
        if len(row.entries) != 1 or row.is_equation:
            others.append(row)
            continue
        [(j, c)] = row.entries.items()
        sign = 1 if c > 0 else -1
        if (j, sign) not in bounds or row.constant / abs(c) < bounds[j, sign].constant:
            bounds[j, sign] = Row({j: fmpq(sign)}, row.constant / abs(c))
    return bounds, others


def _suggested_basis(cost: Sequence[fmpq], bounds: Mapping[tuple[int, int], Row], rows: Sequence[Row]) -> Any:
    def ends(sign: int) -> list[float]:
        return [
            -sign * (to_float(bounds[j, sign].constant) if (j, sign) in bounds else np.inf) for j in range(len(cost))
        ]

    program = highspy.HighsLp()
    program.num_row_, program.num_col_, program.col_cost_ = len(rows), len(cost), np.array(list(map(to_float, cost)))
    program.col_lower_, program.col_upper_ = np.array(ends(1)), np.array(ends(-1))
    program.row_lower_ = levels = np.array([-to_float(row.constant) for row in rows])
    program.row_upper_ = np.where([row.is_equation for row in rows], levels, np.inf)
    program.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    program.a_matrix_.start_ = np.cumsum([0, *(len(row.entries) for row in rows)])
    program.a_matrix_.index_ = np.array([j for row in rows for j in row.entries], dtype=np.int32)
    program.a_matrix_.value_ = np.array([to_float(c) for row in rows for c in row.entries.values()])
    solver = new_solver({"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10})
    solver.passModel(program)
    solver.run()
    return solver.getBasis() if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


def _solved(matrix: fmpq_mat, right: Sequence[fmpq]) -> list[fmpq]:
    return list(matrix.solve(fmpq_mat(len(right), 1, right)).entries()) if right else []


def optimal_vertex(cost: Sequence[fmpq], rows: Sequence[Row]) -> Vertex | None:
    """None unless the suggestion is feasible, and has multipliers of the right signs."""
    bounds, others = _split(rows)
    try:
        if (basis := _suggested_basis(cost, bounds, others)) is None:
            return None
    except OverflowError:
        return None
    status = highspy.HighsBasisStatus
    ways = {j: {status.kLower: 1, status.kUpper: -1}.get(each, 0) for j, each in enumerate(basis.col_status)}
    basic = [j for j, each in enumerate(basis.col_status) if each == status.kBasic]
    tight = [row for row, each in zip(others, basis.row_status, strict=True) if each != status.kBasic]
    if len(basic) != len(tight):
        return None
    point = [-sign * bounds[j, sign].constant if (j, sign) in bounds else _ZERO for j, sign in ways.items()]
    matrix = fmpq_mat(len(tight), len(basic), [row.entries.get(j, _ZERO) for row in tight for j in basic])
    try:
        coordinates = _solved(matrix, [-row.at(point) for row in tight])
        multipliers = _solved(matrix.transpose(), [cost[j] for j in basic])
    except ZeroDivisionError:  # the basis is singular
        return None
    for j, x in zip(basic, coordinates, strict=True):
        point[j] = x
    if any((value := row.at(point)) < 0 or (row.is_equation and value) for row in rows):
        return None
    binding = _binding(cost, list(zip(tight, multipliers, strict=True)), bounds, point)
    return None if binding is None else Vertex(point, [*binding, *(row for row in rows if row.is_equation)])


def _binding(
    cost: Sequence[fmpq],
    multiplied: Sequence[tuple[Row, fmpq]],
    bounds: Mapping[tuple[int, int], Row],
    point: Sequence[fmpq],
) -> list[Row] | None:
    """The inequalities of which, with the equations, the cost is a positive combination; all are zero at the point."""
    rest = list(cost)
    for row, multiplier in multiplied:
        for j, c in row.entries.items():
            rest[j] -= multiplier * c
    needed = [bounds.get((j, 1 if c > 0 else -1)) for j, c in enumerate(rest) if c]
    held = [bound for bound in needed if bound is not None and not bound.at(point)]
    if len(held) < len(needed) or any(y < 0 and not row.is_equation for row, y in multiplied):
        return None
    return [*held, *(row for row, y in multiplied if y and not row.is_equation)]


def is_infeasible(n: int, rows: Sequence[Row]) -> bool:
    """True if two bounds cross, or if the least by which the other rows must be eased is shown to be positive."""
    bounds, _ = _split(rows)
    if any(row.constant + bounds[j, -sign].constant < 0 for (j, sign), row in bounds.items() if (j, -sign) in bounds):
        return True
    eased = [Row({n: fmpq(1)}, _ZERO)]
    for row in rows:
        if len(row.entries) == 1 and not row.is_equation:
            eased.append(row)
            continue
        for sign in (1, -1) if row.is_equation else (1,):
            eased.append(Row({**{j: sign * c for j, c in row.entries.items()}, n: fmpq(1)}, sign * row.constant))
    vertex = optimal_vertex([*[_ZERO] * n, fmpq(1)], eased)
    return vertex is not None and vertex.point[n] > 0
