"""Linear programs by HiGHS. All that comes from here is a suggestion."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend, spent, up_to
from polylang.methods.branching.bounding.relaxation import Programs, Relaxation
from polylang.numeric.highs import Solver, new_solver, run, run_paying
from polylang.numeric.intervals import Indices, IntervalArray

Basis = Any

_STATUS = highspy.HighsModelStatus
_BY_ROWS, _MINIMIZE = 2, 1
_DUAL, _PRIMAL = 1, 4
_NEAR_AN_END = 0.01  # of a side
_FOR_SIMPLEX = {
    "presolve": "off",
    "solver": "simplex",
    "simplex_dual_edge_weight_strategy": 1,  # Devex: exact weights would be worked out anew for every box
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


class Solutions(NamedTuple):
    points: Array
    """NaN where there is none."""
    duals: Array
    """Multipliers for the rows: of an optimum, or that show that there is no point. Otherwise 0."""
    bases: list[Basis]
    are_unbounded: list[bool]


class _Scaled:
    """Each column is measured from its box, and in the box's size, so that the tolerances shrink as the boxes do."""

    def __init__(
        self, relaxation: Relaxation, programs: Programs, boxes: IntervalArray, keeps_integers: bool = False
    ) -> None:
        self._relaxation, goal = relaxation, relaxation.graph.goal
        self.shifts, widths = np.clip(0, boxes[0], boxes[1]), boxes[1] - boxes[0]
        sizes = np.maximum(np.abs(self.shifts), 1)
        self.scales = np.where(np.isinf(widths), sizes, np.clip(widths, 1e-6 * np.abs(self.shifts), 1e3 * sizes))
        self.scales[widths == 0] = 0
        self.scales[goal] = np.clip(widths[goal], 1e-4 * sizes[goal], sizes[goal])
        if keeps_integers:
            self.scales[relaxation.graph.decisions] = 1
        entries = programs.entries * self.scales[relaxation.columns]
        largest = np.maximum.reduceat(np.abs(entries), relaxation.starts)
        self.weights = np.where(largest > 0, 1 / largest, 0)
        at_shift = np.add.reduceat(programs.entries * self.shifts[relaxation.columns], relaxation.starts)
        sides = np.where(
            largest > 0, (programs.sides - at_shift) * self.weights, np.reshape([-np.inf, np.inf], (2, 1, 1))
        )
        bounds = np.where(self.scales > 0, (boxes - self.shifts) / self.scales, 0)
        self.entries = np.ascontiguousarray((entries * self.weights[relaxation.rows]).T)
        self.sides, self.bounds = (np.ascontiguousarray(_within_reach(x).transpose(2, 0, 1)) for x in (sides, bounds))
        self._pattern = relaxation.starts.astype(np.int32), relaxation.columns.astype(np.int32)

    def load(self, solver: Solver, k: int, cost: Array, integers: Any) -> bool:
        sizes = len(cost), self.sides.shape[2], self.entries.shape[1]
        data = cost, *self.bounds[k], *self.sides[k], *self._pattern, self.entries[k], integers
        return bool(solver.passModel(*sizes, _BY_ROWS, _MINIMIZE, 0.0, *data) != highspy.HighsStatus.kError)


def _within_reach(pairs: IntervalArray) -> IntervalArray:
    """HiGHS takes 1e20 for infinite, and refuses that for a lower bound."""
    return np.array([np.minimum(pairs[0], 1e15), np.maximum(pairs[1], -1e15)])


def _without_noise(duals: Array) -> Array:
    return np.where(np.abs(duals) < 1e-14 * np.abs(duals).max(axis=1, keepdims=True), 0, duals)


class Simplex:
    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        most_steps = 1000 + 10 * (len(relaxation.starts) + relaxation.graph.size)
        self._options = {**_FOR_SIMPLEX, "simplex_iteration_limit": most_steps}
        self._solver = new_solver(self._options)

    def __reduce__(self) -> tuple[type[Simplex], tuple[Relaxation]]:
        return Simplex, (self._relaxation,)

    def _run(self, basis: Basis) -> Any:
        solver = self._solver
        if basis is not None:
            solver.setBasis(basis)
        run(solver)
        status = solver.getModelStatus()
        if basis is not None and status not in (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kUnbounded):
            solver.clearSolver()
            return self._run(None)
        return status

    def solve(
        self, programs: Programs, boxes: IntervalArray, bases: Sequence[Basis], targets: Indices, ways: Array
    ) -> Solutions:
        """For each box, the least of its target column times its way. A box with no basis takes the last one's."""
        solver, graph = self._solver, self._relaxation.graph
        scaled, integers = _Scaled(self._relaxation, programs, boxes), np.zeros(graph.size, dtype=np.int32)
        points, duals = np.full((len(targets), graph.size), np.nan), np.zeros((len(targets), scaled.sides.shape[2]))
        found, are_unbounded, basis = [], [], None
        for k, target in enumerate(targets):
            cost, basis = np.zeros(graph.size), bases[k] or basis
            cost[target] = ways[k]
            if target == graph.goal:  # its own bounds would hide the multipliers of the rows
                scaled.bounds[k, :, target] = -np.inf, np.inf
            status = self._run(basis) if scaled.load(solver, k, cost, integers) else None
            if status == _STATUS.kOptimal:
                solution, basis = solver.getSolution(), solver.getBasis()
                points[k], duals[k] = solution.col_value, solution.row_dual
            elif status == _STATUS.kInfeasible and (ray := solver.getDualRay())[1]:
                duals[k] = ray[2]
            found.append(basis)
            are_unbounded.append(status in (_STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible))
        duals = _without_noise(duals)
        return Solutions(scaled.shifts + scaled.scales * points.T, duals.T * scaled.weights, found, are_unbounded)

    def extremes(self, programs: Programs, box: IntervalArray, columns: Indices) -> Array:
        """On one box: multipliers that bound these columns from each side, or that show that there is no point.

        An end is passed over once a point has come near it (Gleixner, Berthold, Müller and Weltge, 2017).
        """
        solver, size, scaled = self._solver, self._relaxation.graph.size, _Scaled(self._relaxation, programs, box)
        found, ends = [np.zeros(scaled.sides.shape[2])], scaled.bounds[0][:, columns]
        near = _NEAR_AN_END * np.nan_to_num(ends[1] - ends[0], posinf=0)
        distances = np.full(ends.shape, np.inf)
        is_open = np.full(ends.shape, scaled.load(solver, 0, np.zeros(size), np.zeros(size, dtype=np.int32)))
        while is_open.any():
            side, k = np.argwhere(is_open)[distances[is_open].argmin()]
            is_open[side, k] = False
            solver.changeColCost(columns[k], 1 - 2 * side)
            if (status := self._run(None)) == _STATUS.kOptimal:
                solution = solver.getSolution()
                found.append(solution.row_dual)
                distances = np.abs(ends - np.array(solution.col_value)[columns])
                is_open &= distances > near
                solver.setOptionValue("simplex_strategy", _PRIMAL)  # the basis stays feasible
            elif status == _STATUS.kInfeasible and (ray := solver.getDualRay())[1]:
                found.append(ray[2])
                break
            solver.changeColCost(columns[k], 0)
        solver.setOptionValue("simplex_strategy", _DUAL)
        return _without_noise(np.array(found)).T * scaled.weights

    def tableau_rows(self, programs: Programs, box: IntervalArray, wanted: Sequence[int]) -> list[Array]:
        """After `solve` on one box: for each wanted column that is basic, multipliers that leave it the only one."""
        scaled = _Scaled(self._relaxation, programs, box)
        places = {j: i for i, j in enumerate(self._solver.getBasicVariables()[1].tolist())}
        rows = ((j, self._solver.getBasisInverseRow(places[j])[1]) for j in wanted if j in places)
        return [np.where(np.abs(row) > 1e-11, row, 0) * scaled.weights[:, 0] * scaled.scales[j, 0] for j, row in rows]


def integer_point(
    relaxation: Relaxation, programs: Programs, box: IntervalArray, nodes: int, work: float
) -> Array | None:
    """What HiGHS's own search finds for the relaxation on one box, with the decisions as integers."""
    graph, scaled = relaxation.graph, _Scaled(relaxation, programs, box, keeps_integers=True)
    cost, integers = np.zeros(graph.size), np.zeros(graph.size, dtype=np.int32)
    cost[graph.goal], integers[graph.decisions] = 1, 1
    solver = new_solver({"mip_max_nodes": nodes, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-8})
    if not scaled.load(solver, 0, cost, integers):
        return None
    for_a_node, for_a_round = 100 + len(relaxation.columns) / 8, 2000 + len(relaxation.columns)
    with up_to(spent() + work):
        run_paying(
            solver, solver.cbMipInterrupt, lambda state: spend(for_a_node if state.mip_node_count else for_a_round)
        )
    if not (solution := solver.getSolution()).value_valid:
        return None
    return np.asarray(scaled.shifts[:, 0] + scaled.scales[:, 0] * solution.col_value)
