"""Local minimization on a tape: sequential quadratic programming, with exact second derivatives.

SciPy's local solvers take longer to load than most searches take, so the steps come from DAQP.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import daqp
import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.execution.work import spend
from polylang.numeric.intervals import Indices, IntervalArray, Mask
from polylang.numeric.prices import eigenvalue_price
from polylang.numeric.sparse import Form, Matrix, indices
from polylang.numeric.tape import Tape

_HALVINGS = 0.5 ** np.array([0, 1, 2, 3, 4, 6, 8, 11, 14, 18, 22])
_CONVERGED = 1e-8
_ACCURATE, _FEASIBLE, _NEAR = 1e-13, 1e-8, 1e-2  # violations
_LONGEST_STEP, _LEAST_CURVATURE, _STIFFNESS = 10.0, 1e-5, 100.0
_FAR = 1e20  # where a variable has no bound


def quadratic_step(hessian: Array, slope: Array, rows: Array, sides: IntervalArray) -> tuple[Array, Array] | None:
    """The minimizer, and the rows' multipliers. Sides that outnumber the rows begin with those of the variables."""
    low, high = np.clip(sides, -1e30, 1e30)
    matrix = np.ascontiguousarray(rows)
    step, _, flag, details = daqp.solve(hessian, slope.copy(), matrix, high.copy(), low.copy(), primal_tol=1e-12)
    spend(50 + len(slope) * len(low) * (len(slope) + 4 * details["iterations"]) / 16_000)
    return (np.array(step), -np.array(details["lam"])[len(low) - len(rows) :]) if flag > 0 else None


def _convexified(hessian: Array, slope: Array, active: Array, residuals: Array) -> tuple[Array, Array, float]:
    """Curvature across the active rows changes no step that keeps to them, so some is added before any is cut off."""
    size = max(np.abs(hessian).max(), np.abs(slope).max()) or 1.0
    hessian, slope = hessian / size, slope / size
    floor = max(_LEAST_CURVATURE * np.abs(slope).max(), 1e-9) if slope.any() else 1.0
    with contextlib.suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(hessian - floor * np.eye(len(slope)))
        return hessian, slope, size
    spend(eigenvalue_price(len(slope)))
    values, vectors = np.linalg.eigh(hessian)
    if values[0] < -floor and len(active):
        stiffness = -_STIFFNESS * values[0]
        values, vectors = np.linalg.eigh(hessian + stiffness * active.T @ active)
        slope = slope + stiffness * active.T @ residuals
    return (vectors * np.maximum(np.abs(values), floor)) @ vectors.T, slope, size


class Row(NamedTuple):
    """The form is zero, or else at least zero, wherever the column `switch` is 1."""

    form: Form
    is_equation: bool
    switch: int
    needs_room: bool
    """Whether a point can't be put exactly on its edge."""
    can_move: bool = True
    """Whether the free columns change it."""


class _Task(NamedTuple):
    box: IntervalArray
    rows: Mask
    """Those that are switched on, and that the free columns can change."""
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


def _demands(near: _Linearized, is_missed: Mask, limits: IntervalArray) -> Iterator[tuple[Array, float]]:
    """The change that a step must make in each row, with a tolerance.

    Where the linearized rows contradict each other, only a part is made good, and at last what least squares can reach.
    """
    for share in (1, 0.3, 0.03):
        yield np.where(is_missed, -share * near.values, -near.values), 1e-15
    rows, misses = near.jacobian[is_missed], near.values[is_missed]
    if found := quadratic_step(rows.T @ rows + 1e-6 * np.eye(rows.shape[1]), rows.T @ misses, rows[:0], limits):
        reached = near.jacobian @ found[0]
        if np.linalg.norm(misses + reached[is_missed]) < 0.9 * np.linalg.norm(misses):
            yield np.where(is_missed, reached, np.minimum(reached, -near.values)), 1e-3 * np.abs(misses).max()


class Descent:
    """It changes the `free` columns, of which `units` says what counts as 1, to lower the column `goal`."""

    def __init__(self, tape: Tape, goal: int, rows: Sequence[Row], free: Indices, units: Array, steps: int) -> None:
        self.tape, self._goal, self._free, self._units, self._steps = tape, goal, free, units, steps
        self._matrix = Matrix([row.form or {row.switch: fmpq(0)} for row in rows], to_float)
        self._switches = indices(row.switch for row in rows)
        self._is_equation = np.array([row.is_equation for row in rows], dtype=bool)[:, None]
        self._can_move = np.array([row.can_move for row in rows], dtype=bool)
        self._needs_room = np.array([row.needs_room for row in rows], dtype=bool)

    def _misses(self, values: Array, rows: Mask | slice = slice(None)) -> Array:
        return np.where(self._is_equation[rows], np.abs(values), np.maximum(-values, 0))

    def violations(self, z: Array) -> Array:
        """For each point: the most by which a row is missed, relative to the size of its terms."""
        misses = self._misses(self._matrix.times(z)) / np.maximum(self._matrix.sizes(self.tape.magnitudes(z)), 1e-3)
        worst = np.where(z[self._switches] > 0.5, misses, 0).max(axis=0, initial=0)
        return np.where(np.isfinite(worst + z[self._goal]), worst, np.inf)

    def _linearized(self, z: Array, task: _Task) -> _Linearized:
        matrix, free = self._matrix, self._free
        widths = np.clip(task.box[1, free] - task.box[0, free], 1e-6 * self._units, 1)
        sizes = np.maximum(np.abs(z[free, 0]), widths / 10)
        gradients = self.tape.slopes(z, free, np.diag(sizes))
        spend(100 + len(matrix.columns) * len(free) / 100)
        jacobian = matrix.times(gradients)[task.rows]
        scales = np.abs(jacobian).max(axis=1, initial=0)
        scales = np.where(scales > 1e-12, scales, 1)
        terms = matrix.sizes(self.tape.magnitudes(z))[task.rows, 0] if task.margins.any() else scales
        targets = task.margins * np.where(terms > 1e-7 * scales, terms, scales)  # at zero, the terms give no scale
        values = (matrix.times(z)[task.rows, 0] - targets) / scales
        return _Linearized(sizes, gradients, jacobian / scales[:, None], scales, targets, values)

    def _step(self, z: Array, task: _Task, near: _Linearized, multipliers: Array) -> tuple[Array, Array] | None:
        """In the variables' sizes, with the new multipliers."""
        matrix, values = self._matrix, near.values
        weights, all_multipliers = np.zeros_like(z), np.zeros(len(task.rows))
        weights[self._goal], all_multipliers[task.rows] = task.pull, task.pull * multipliers
        np.add.at(weights, matrix.columns, -matrix.values * all_multipliers[matrix.rows, None])
        hessian, slope = self.tape.hessian(z, near.gradients, weights), task.pull * near.gradients[self._goal]
        if not np.isfinite(hessian.sum() + near.jacobian.sum() + values.sum() + slope.sum()):
            return None
        is_equation = self._is_equation[task.rows, 0]
        active = is_equation | (multipliers != 0)
        hessian, slope, size = _convexified(hessian, slope, near.jacobian[active], values[active])
        limits = np.clip((task.box - z[:, 0])[:, self._free] / near.sizes, -_LONGEST_STEP, _LONGEST_STEP)
        for needed, slack in _demands(near, is_equation | (values < 0), limits):
            sides = np.hstack([limits, [needed - slack, np.where(is_equation, needed + slack, np.inf)]])
            if found := quadratic_step(hessian, slope, near.jacobian, sides):
                return found[0], found[1] * size / near.scales
        return None

    def _iterated(self, z: Array, task: _Task) -> Array:
        """A step must lower the goal plus penalties, though a full one may pass by the standard of the step before."""
        free, multipliers, penalties = self._free, *np.zeros((2, len(task.margins)))
        earlier, best = z, None
        for _ in range(self._steps if task.pull else self._steps // 4):
            if (found := self._step(z, task, near := self._linearized(z, task), multipliers)) is None:
                break
            (step, multipliers), trials = found, z.repeat(len(_HALVINGS), axis=1)
            least = (1e-3 * np.abs(multipliers * near.scales).max(initial=0) + 1e-9) / near.scales
            penalties = np.maximum(1.2 * np.abs(multipliers) + least, (penalties + np.abs(multipliers)) / 2)
            trials[free] = np.clip(z[free] + np.outer(step * near.sizes, _HALVINGS), *task.box[:, free, None])
            self.tape.fill(trials)
            points, length = np.hstack([earlier, z, trials]), np.abs(step).max()
            misses = self._misses(self._matrix.times(points)[task.rows] - near.targets[:, None], task.rows)
            merits = np.nan_to_num(task.pull * points[self._goal] + penalties @ misses, nan=np.inf)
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
        free, z = self._free, start[:, None].copy()
        z[free, 0] = np.clip(z[free, 0], *box[:, free])
        self.tape.fill(z)
        rows = (z[self._switches, 0] > 0.5) & self._can_move
        for attempt, pull in enumerate(pulls if len(free) and self._steps else ()):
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
