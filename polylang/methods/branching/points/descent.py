"""Local minimization with the decisions fixed: sequential quadratic programming, with exact second derivatives.

SciPy's local solvers take longer to load than most searches take, so the steps come from DAQP.
"""

from __future__ import annotations

from typing import NamedTuple

import daqp
import numpy as np
from flint import fmpq

from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.algebra.polynomials.floats import Array
from polylang.methods.branching.graph.graph import Graph
from polylang.numeric.intervals import IntervalArray, Mask
from polylang.numeric.sparse import Matrix, indices
from polylang.numeric.tape import Tape

_STEPS, _HALVINGS = 40, 0.5 ** np.array([0, 1, 2, 3, 4, 6, 8, 11, 14, 18, 22])
_STEPS_TO_THE_ROWS, _CONVERGED = 10, 1e-8
_ACCURATE, _FEASIBLE, _NEAR = 1e-13, 1e-8, 1e-2  # violations
_LONGEST_STEP, _LEAST_CURVATURE, _STIFFNESS = 10.0, 1e-5, 100.0
_FAR = 1e20  # where a variable has no bound
_MOST_VARIABLES = 300


def quadratic_step(hessian: Array, slope: Array, rows: Array, sides: IntervalArray) -> tuple[Array, Array] | None:
    """The minimizer, and the rows' multipliers. Sides that outnumber the rows begin with those of the variables."""
    low, high = np.clip(sides, -1e30, 1e30)
    matrix = np.ascontiguousarray(rows)
    step, _, flag, details = daqp.solve(hessian, slope.copy(), matrix, high.copy(), low.copy(), primal_tol=1e-12)
    return (np.array(step), -np.array(details["lam"])[len(low) - len(rows) :]) if flag > 0 else None


def _convexified(hessian: Array, slope: Array, active: Array, residuals: Array) -> tuple[Array, Array, float]:
    """Curvature across the active rows changes no step that keeps to them, so some is added before any is cut off."""
    size = max(np.abs(hessian).max(), np.abs(slope).max()) or 1.0
    hessian, slope = hessian / size, slope / size
    floor = max(_LEAST_CURVATURE * np.abs(slope).max(), 1e-9) if slope.any() else 1.0
    values, vectors = np.linalg.eigh(hessian)
    if values[0] < -floor and len(active):
        stiffness = -_STIFFNESS * values[0]
        values, vectors = np.linalg.eigh(hessian + stiffness * active.T @ active)
        slope = slope + stiffness * active.T @ residuals
    return (vectors * np.maximum(np.abs(values), floor)) @ vectors.T, slope, size


class _Task(NamedTuple):
    box: IntervalArray
    rows: Mask
    """The demands that are switched on, and that the continuous variables can change."""
    margins: Array
    pull: float
    """The goal's weight. With none, the steps are the shortest that meet the rows."""


class _Linearized(NamedTuple):
    """The rows at a point. Each variable is measured in its size, and each row in its greatest slope."""

    sizes: Array
    gradients: Array
    jacobian: Array
    scales: Array
    targets: Array
    """What each row is to reach, unscaled."""
    values: Array


class Descent:
    def __init__(self, graph: Graph) -> None:
        self._graph, self.tape, demands, free = (
            graph,
            Tape(graph.definitions, graph.bounds[0] >= 0),
            graph.demands,
            set(graph.continuous.tolist()),
        )
        self._matrix = Matrix([demand.form or {graph.one: fmpq(0)} for demand in demands])
        self._switches = indices(demand.switch for demand in demands)
        self._is_equation = np.array([demand.sign.relation == EQ for demand in demands], dtype=bool)[:, None]
        self._can_move = np.array([any(graph.inputs[j] & free for j in demand.form) for demand in demands], dtype=bool)
        needs_room = [d.sign.relation == GT or not graph.definitions.keys().isdisjoint(d.form) for d in demands]
        self._needs_room = np.array(needs_room, dtype=bool)

    def _misses(self, values: Array, rows: Mask | slice = slice(None)) -> Array:
        return np.where(self._is_equation[rows], np.abs(values), np.maximum(-values, 0))

    def violations(self, z: Array) -> Array:
        """For each point: the most by which a demand is missed, relative to the size of its terms."""
        misses = self._misses(self._matrix.times(z)) / np.maximum(self._matrix.sizes(self.tape.magnitudes(z)), 1e-3)
        worst = np.where(z[self._switches] > 0.5, misses, 0).max(axis=0, initial=0)
        return np.where(np.isfinite(worst + z[self._graph.goal]), worst, np.inf)

    def _linearized(self, z: Array, task: _Task) -> _Linearized:
        matrix, free = self._matrix, self._graph.continuous
        widths = np.clip(task.box[1, free] - task.box[0, free], 1e-6 * self._graph.units[free], 1)
        sizes = np.maximum(np.abs(z[free, 0]), widths / 10)
        gradients = self.tape.gradients(z, free) * sizes
        jacobian = matrix.times(gradients)[task.rows]
        scales = np.abs(jacobian).max(axis=1, initial=0)
        scales = np.where(scales > 1e-12, scales, 1)
        terms = matrix.sizes(self.tape.magnitudes(z))[task.rows, 0] if task.margins.any() else scales
        targets = task.margins * np.where(terms > 1e-7 * scales, terms, scales)  # at zero, the terms give no scale
        values = (matrix.times(z)[task.rows, 0] - targets) / scales
        return _Linearized(sizes, gradients, jacobian / scales[:, None], scales, targets, values)

    def _step(self, z: Array, task: _Task, near: _Linearized, multipliers: Array) -> tuple[Array, Array] | None:
        """In the variables' sizes, with the new multipliers."""
        graph, matrix, values = self._graph, self._matrix, near.values
        weights, all_multipliers = np.zeros_like(z), np.zeros(len(task.rows))
        weights[graph.goal], all_multipliers[task.rows] = task.pull, task.pull * multipliers
        np.add.at(weights, matrix.columns, -matrix.values * all_multipliers[matrix.rows, None])
        hessian, slope = self.tape.hessian(z, near.gradients, weights), task.pull * near.gradients[graph.goal]
        if not np.isfinite(hessian.sum() + near.jacobian.sum() + values.sum() + slope.sum()):
            return None
        is_equation = self._is_equation[task.rows, 0]
        active = is_equation | (multipliers != 0)
        hessian, slope, size = _convexified(hessian, slope, near.jacobian[active], values[active])
        limits = np.clip((task.box - z[:, 0])[:, graph.continuous] / near.sizes, -_LONGEST_STEP, _LONGEST_STEP)
        for share in (1, 0.3, 0.03):  # where the linearized rows contradict each other, only a part is made good
            needed = np.where(is_equation | (values < 0), -share * values, -values)
            sides = np.hstack([limits, [needed - 1e-15, np.where(is_equation, needed + 1e-15, np.inf)]])
            if found := quadratic_step(hessian, slope, near.jacobian, sides):
                return found[0], found[1] * size / near.scales
        return None

    def _iterated(self, z: Array, task: _Task) -> Array:
        """A step must lower the goal plus penalties, though a full one may pass by the standard of the step before."""
        free, multipliers, penalties = self._graph.continuous, *np.zeros((2, len(task.margins)))
        earlier, best = z, None
        for _ in range(_STEPS if task.pull else _STEPS_TO_THE_ROWS):
            if (found := self._step(z, task, near := self._linearized(z, task), multipliers)) is None:
                break
            (step, multipliers), trials = found, z.repeat(len(_HALVINGS), axis=1)
            least = (1e-3 * np.abs(multipliers * near.scales).max(initial=0) + 1e-9) / near.scales
            penalties = np.maximum(1.2 * np.abs(multipliers) + least, (penalties + np.abs(multipliers)) / 2)
            trials[free] = np.clip(z[free] + np.outer(step * near.sizes, _HALVINGS), *task.box[:, free, None])
            self.tape.fill(trials)
            points, length = np.hstack([earlier, z, trials]), np.abs(step).max()
            misses = self._misses(self._matrix.times(points)[task.rows] - near.targets[:, None], task.rows)
            merits = np.nan_to_num(task.pull * points[self._graph.goal] + penalties @ misses, nan=np.inf)
            is_better = merits[2:] < merits[1]
            is_better[0] |= merits[2] < merits[0] or (length < 1e-5 and np.isfinite(merits[2]))
            if not is_better.any():
                break
            earlier, z = z, trials[:, [np.argmax(is_better)]]
            best = z if self.violations(z)[0] < _FEASIBLE else best
            if length < _CONVERGED * task.pull + 1e-14:
                break
        return z if best is None else best

    def _moved(self, start: Array, box: IntervalArray, margins: Array, pulls: tuple[float, ...]) -> Array | None:
        free, z = self._graph.continuous, start[:, None].copy()
        z[free, 0] = np.clip(z[free, 0], *box[:, free])
        self.tape.fill(z)
        rows = (z[self._switches, 0] > 0.5) & self._can_move
        for attempt, pull in enumerate(pulls if 0 < len(free) <= _MOST_VARIABLES else ()):
            if not attempt or _ACCURATE < self.violations(z)[0] < _NEAR:
                z = self._iterated(z, _Task(box, rows, margins[rows], pull))
        is_far = ((np.abs(z[free, 0]) > _FAR) & np.isinf(box[:, free]).any(axis=0)).any()
        return z[:, 0] if self.violations(z)[0] < _FEASIBLE and not is_far else None

    def descend(self, start: Array, box: IntervalArray) -> Array | None:
        """All the columns at a point that floating point takes for feasible, and if all goes well a local minimizer."""
        return self._moved(start, box, np.zeros(len(self._switches)), pulls=(1, 0))

    def inside(self, start: Array, box: IntervalArray, margin: float, everywhere: bool) -> Array | None:
        """A point nearby that keeps a margin from the curved and strict inequalities, or from all `everywhere`."""
        return self._moved(
            start, box, margin * ((self._needs_room | everywhere) & ~self._is_equation[:, 0]), pulls=(0,)
        )
