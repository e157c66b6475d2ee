"""The relaxation in HiGHS: one live linear program. All that comes from it is a suggestion."""

from __future__ import annotations

from typing import Any, NamedTuple

import highspy
import numpy as np

from polylang.algebra.arrays import Array
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.methods.branching.integer.duals import DualBound, DualBounds
from polylang.methods.branching.integer.relaxation import Relaxation
from polylang.methods.branching.integer.rows import Rows
from polylang.methods.branching.integer.sparse import Sparse
from polylang.numeric.highs import Solver, new_solver, run
from polylang.numeric.intervals import Indices, IntervalArray, Mask

Basis = Any

_STATUS = highspy.HighsModelStatus
_BY_ROWS, _MINIMIZE = 2, 1
_FOR_SIMPLEX = {"presolve": "off", "solver": "simplex", "simplex_scale_strategy": 0}
_DEVEX = 1
_LARGEST_SIDE = 1e15
_PASSES_OF_SCALING, _WIDEST_SCALE = 3, 2.0**30


class Solution(NamedTuple):
    value: float
    """Infinite if there seems to be no point, and NaN if HiGHS has failed."""
    point: Array | None
    """None unless it is optimal."""
    multipliers: Array
    """Of the rows. With an infinite value, they are Farkas's."""


def _power_of_two(sizes: Array) -> Array:
    return np.asarray(np.exp2(np.rint(np.log2(sizes))))


def _scales(matrix: Sparse, is_integer: Mask) -> Array:
    """Units for the continuous columns, which bring each row's weights near to each other."""
    sizes, scales = np.abs(matrix.weights), np.zeros(len(is_integer))
    logarithms = np.log2(np.maximum(sizes, matrix.largest(sizes)[matrix.owners] / _WIDEST_SCALE))
    uses = np.bincount(matrix.columns, minlength=len(scales)).clip(1, None)
    for _ in range(_PASSES_OF_SCALING):
        means = matrix.sums(logarithms + scales[matrix.columns]) / matrix.lengths.clip(1, None)
        scales = np.bincount(matrix.columns, means[matrix.owners] - logarithms, len(scales)) / uses * ~is_integer
    return np.asarray(np.exp2(np.rint(scales)).clip(1 / _WIDEST_SCALE, _WIDEST_SCALE))


def _within_reach(pairs: IntervalArray) -> tuple[Array, Array]:
    """HiGHS takes 1e20 for infinite, and refuses that for a lower bound."""
    return np.minimum(pairs[0], _LARGEST_SIDE), np.maximum(pairs[1], -_LARGEST_SIDE)


class Loaded:
    """A solver that has the columns which are not fixed, each in its own unit. No row may have any other."""

    def __init__(self, relaxation: Relaxation, solver: Solver, has_integers: bool) -> None:
        rows, box = relaxation.rows, relaxation.box
        is_live = box[0] < box[1]
        self.solver, self.columns = solver, np.flatnonzero(is_live)
        self.places = (np.cumsum(is_live) - 1).astype(np.int32)
        self.scales = _scales(rows.matrix, relaxation.is_integer | has_integers)
        self.fixed = np.where(is_live, 0, box[0])
        self.factors, sides, entries = self.scaled(rows)
        cost, offset = (relaxation.cost * self.scales)[is_live], float(relaxation.cost @ self.fixed)
        sizes, bounds = (len(cost), rows.height, len(entries[1])), _within_reach((box / self.scales)[:, is_live])
        kinds = (relaxation.is_decision[is_live] & has_integers).astype(np.int32)
        spend(300 + len(cost) / 3 + len(entries[1]) / 5)
        status = solver.passModel(*sizes, _BY_ROWS, _MINIMIZE, offset, cost, *bounds, *sides, *entries, kinds)
        if status == highspy.HighsStatus.kError:
            raise Refusal("the sizes of the numbers are too far apart for floating point")

    def scaled(self, rows: Rows) -> tuple[Array, tuple[Array, Array], tuple[Any, Any, Array]]:
        """A factor for each row, and the sides and entries as HiGHS takes them."""
        matrix = rows.matrix.with_weights(rows.matrix.weights * self.scales[rows.matrix.columns])
        sizes = np.abs(matrix.weights)
        largest = np.where(matrix.lengths > 0, matrix.largest(sizes), 1)
        factors = 1 / _power_of_two(np.clip(np.sqrt(-largest * matrix.largest(-sizes)), largest / 1024, largest))
        entries = matrix.starts.astype(np.int32), self.places[matrix.columns], matrix.scaled(factors).weights
        return factors, _within_reach(rows.sides * factors), entries

    def point(self, values: list[float]) -> Array:
        point = self.fixed.copy()
        point[self.columns] = np.fromiter(values, float, len(values))
        return point * self.scales


class Program:
    """It keeps its basis from one box to the next, and is told only the ends of integers that have changed."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.rows, self._cost = relaxation.rows, relaxation.cost
        self._most_steps = 10_000 + 50 * (self.rows.height + len(self._cost))
        solver = new_solver({**_FOR_SIMPLEX, "simplex_iteration_limit": self._most_steps})
        self._loaded, self._solver = Loaded(relaxation, solver, has_integers=False), solver
        self._integers = self._loaded.columns[relaxation.is_integer[self._loaded.columns]]
        self._ends = relaxation.box[:, self._integers]
        self._bounds = DualBounds(self.rows, len(self._cost))

    def prepare_for_branching(self) -> None:
        """Exact weights for pricing would be worked out anew with each change of the basis."""
        self._solver.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)

    def change_rows(self, is_kept: Mask, added: Rows) -> None:
        loaded, dropped = self._loaded, np.flatnonzero(~is_kept).astype(np.int32)
        factors, sides, entries = loaded.scaled(added)
        self._solver.deleteRows(len(dropped), dropped)
        if self._solver.addRows(added.height, *sides, len(entries[1]), *entries) == highspy.HighsStatus.kError:
            raise Refusal("the sizes of the numbers are too far apart for floating point")
        loaded.factors = np.concatenate([loaded.factors[is_kept], factors])
        self.rows = Rows.stacked([self.rows.where(is_kept), added])
        self._bounds = DualBounds(self.rows, len(self._cost))

    def basis(self) -> Basis:
        return self._solver.getBasis()

    def start_from(self, basis: Basis) -> None:
        spend(20 + self.rows.height / 4)
        self._solver.setBasis(basis)

    def _run(self, box: IntervalArray) -> Any:
        ends = box[:, self._integers]
        changed = (ends != self._ends).any(axis=0).nonzero()[0]
        places, self._ends = self._loaded.places[self._integers[changed]], ends
        self._solver.changeColsBounds(len(places), places, *_within_reach(ends[:, changed]))
        run(self._solver)
        return self._solver.getModelStatus()

    def solve(self, box: IntervalArray) -> Solution:
        solver, loaded = self._solver, self._loaded
        if (status := self._run(box)) not in (_STATUS.kOptimal, _STATUS.kInfeasible):
            solver.clearSolver()
            status = self._run(box)
        if status == _STATUS.kOptimal:
            found = solver.getSolution()
            spend(20 + (len(loaded.columns) + self.rows.height) / 15)
            multipliers = np.fromiter(found.row_dual, float, self.rows.height) * loaded.factors
            return Solution(solver.getObjectiveValue(), loaded.point(found.col_value), multipliers)
        if status == _STATUS.kInfeasible and (ray := solver.getDualRay())[1]:
            return Solution(np.inf, None, ray[2] * loaded.factors)
        return Solution(np.nan, None, np.zeros(self.rows.height))

    def proved(self, solution: Solution, box: IntervalArray) -> DualBound:
        """The bound on the cost that a solution's multipliers prove on a box."""
        if solution.value < np.inf or np.isnan(solution.value):
            return self._bounds.of(self._cost, solution.multipliers, box)
        farkas = self._bounds.of(np.zeros_like(self._cost), solution.multipliers, box)
        return farkas._replace(value=np.inf if farkas.value > 0 else -np.inf)

    def estimate(self, box: IntervalArray, steps: int) -> float:
        """The value after at most so many pivots."""
        self._solver.setOptionValue("simplex_iteration_limit", steps)
        status = self._run(box)
        self._solver.setOptionValue("simplex_iteration_limit", self._most_steps)
        return np.inf if status == _STATUS.kInfeasible else float(self._solver.getObjectiveValue())

    def tableau(self, columns: Indices) -> Sparse:
        """For each of these columns that is basic: multipliers of the rows that leave no other basic column."""
        loaded, found = self._loaded, [np.zeros((0, self.rows.height))]
        status, basic = self._solver.getBasicVariables()
        if status == highspy.HighsStatus.kOk:
            places = np.flatnonzero(np.isin(basic, loaded.places[np.intersect1d(columns, loaded.columns)]))
            spend(len(places) * (20 + self.rows.height / 20))
            found += [self._solver.getBasisInverseRow(i)[1][None] for i in places.tolist()]
        dense = np.concatenate(found)
        owners, rows = np.nonzero(np.abs(dense) > 1e-11)
        return Sparse(owners, rows, dense[owners, rows] * loaded.factors[rows], len(dense))
