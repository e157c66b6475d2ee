"""Good fits, by descent from many starts. The linear parameters are solved for anew at each step."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.intervals.bounds import End
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.execution.work import spend
from polylang.expressions.substitution import Substitution
from polylang.methods.regression import sums
from polylang.methods.regression.reading import Loss, Model
from polylang.methods.regression.solvers import best_fit, finite, length, quadratic_minimum, times, transposed
from polylang.methods.regression.table import ALL, Table, middle, power
from polylang.model.findings import Box
from polylang.model.problem import Problem
from polylang.numeric.curves import ABS, curve
from polylang.numeric.intervals import FINEST, IntervalArray, Intervals, above, below, exactly, total

_SAMPLES_FOR_A_PARAMETER, _STARTS, _ROWS_AT_FIRST = 100, 12, 60
_STEPS, _STEPS_AT_FIRST = 60, 15
_BITS = 256


def _float(end: End, is_up: bool) -> float:
    return (above if is_up else below)(to_fmpq(end)) if isinstance(end, Fraction) else end


def float_bounds(model: Model, is_inner: bool = False) -> IntervalArray:
    """The parameters' bounds, rounded outwards or inwards."""
    return np.array([[_float(low, is_inner), _float(high, not is_inner)] for low, high in model.bounds]).T


def losses(loss: Loss, residuals: Array) -> Array:
    """In floating point, and infinite where they are not known."""
    if loss == Loss.LARGEST:
        found = np.abs(residuals).max(axis=1)
    else:
        found = (
            residuals**2 if loss == Loss.SQUARES else np.abs(residuals) if loss == Loss.ABSOLUTE else residuals
        ).sum(1)
    return np.where(np.abs(found) < 1e100, found, np.inf)


def is_feasible(problem: Problem, box: Box) -> bool:
    """Whether the problem is surely defined on the whole box, and its constraints surely hold there."""
    spend(15 * len(problem.atoms))
    at = Substitution(problem.atoms, box, _BITS)
    return at.is_finite and not at.may_be(False, problem.constraints)


class Finder:
    """It keeps the best point that is proved feasible. Its arrays have a row for each point."""

    def __init__(self, problem: Problem, model: Model, table: Table) -> None:
        self._problem, self._model, self._table = problem, model, table
        bounds = float_bounds(model, is_inner=True)[:, None]
        self._bounds, self._linear_bounds = bounds[..., len(model.linear) :], bounds[..., : len(model.linear)]
        self.point: Array | None = None
        self.box: Box = {}
        """The same point, in the variables of the problem."""
        self.upper = math.inf
        """The loss there is less than this."""
        self.infeasible = math.inf
        """The least loss at a point that was not proved feasible."""

    def _projected(self, x: Array, rows: slice) -> tuple[Array, Array]:
        """The loss at each point, and the linear parameters that give it."""
        found = self._table.on(Intervals.at(x.T).ends, 0, rows)
        values, loss = middle(found.values), self._model.loss
        linear = best_fit(loss, values[..., 1:], values[..., 0], self._linear_bounds.repeat(len(x), axis=1))
        return np.where(
            found.is_doubtful, np.inf, losses(loss, values[..., 0] + times(values[..., 1:], linear))
        ), linear

    def _step(self, x: Array, linear: Array, trust: Array, rows: slice) -> Array:
        """By the method of Gauss and Newton, or Newton's for a plain sum, within a box whose sides go by `trust`."""
        loss = self._model.loss
        found = self._table.on(Intervals.at(x.T).ends, 1 + (loss == Loss.PLAIN), rows)
        values, weights = middle(found.values), np.concatenate([np.ones((len(x), 1)), linear], axis=1)
        residuals, jacobian = times(values, weights), finite(times(transposed(middle(found.slopes)), weights[:, None]))
        reach = np.abs(x) + np.fmin(length(residuals)[:, None] / length(jacobian, 1), np.maximum(np.abs(x), 1))
        steps = np.clip(self._bounds - x, -trust[:, None] * reach, trust[:, None] * reach)
        if loss != Loss.PLAIN:
            bounds = np.concatenate([self._linear_bounds - linear, steps], axis=2)
            return best_fit(loss, np.concatenate([values[..., 1:], jacobian], axis=2), residuals, bounds)[
                :, linear.shape[1] :
            ]
        bends, directions = np.linalg.eigh(finite(middle(sums.hessians(found)) * reach[:, None] * reach[:, :, None]))
        convex = (directions * np.abs(bends)[:, None]) @ transposed(directions) / reach[:, None] / reach[:, :, None]
        return quadratic_minimum(finite(convex), jacobian.sum(axis=1), 0 * x, steps)

    def _descended(self, x: Array, steps: int, rows: slice = ALL) -> tuple[Array, Array]:
        """The losses, and the points with their linear parameters."""
        x = np.clip(x, *self._bounds)
        (values, linear), trust = self._projected(x, rows), np.full(len(x), 0.5)
        for _ in range(steps):
            trial = np.clip(x + self._step(x, linear, trust, rows), *self._bounds)
            new_values, new_linear = self._projected(trial, rows)
            has_moved = np.abs(new_values - values) > 1e-14 * np.abs(new_values)
            is_better, has_moved = has_moved & (new_values < values), has_moved | np.isinf(new_values)
            x, linear = np.where(is_better[:, None], trial, x), np.where(is_better[:, None], new_linear, linear)
            values, trust = np.where(is_better, new_values, values), np.minimum(trust * np.where(is_better, 2, 0.2), 4)
            if not (has_moved & (trust > 1e-9)).any():
                break
        return values, np.concatenate([linear, x], axis=1)

    def _upper(self, point: Array) -> float:
        """A number that is greater than the loss at the point."""
        count, loss = len(self._model.linear), self._model.loss
        values = Intervals(self._table.on(Intervals.at(point[count:, None]).ends, 0).values[:, 0])
        residuals = total(np.swapaxes((values * Intervals.at(np.append(1.0, point[:count]))).ends, 1, 2), FINEST)
        if loss == Loss.SQUARES:
            residuals = power(Intervals(residuals), fmpq(2)).ends
        elif loss != Loss.PLAIN:
            residuals = curve(ABS, fmpq(1)).image(residuals[:, None])[:, 0]
        upper = residuals[1].max() if loss == Loss.LARGEST else total(residuals[..., None], FINEST)[1, 0]
        return float(upper + abs(upper) * 1e-15 + 1e-180)

    def _offer(self, point: Array) -> bool:
        """Whether it was taken. One on a side that is not part of the feasible set is moved a little inwards."""
        bounds = float_bounds(self._model, is_inner=True)
        room = 1e-11 * np.where(point == 0, 1, np.abs(point))
        inside = np.clip(point + room * (point <= bounds[0]) - room * (point >= bounds[1]), *bounds)
        for x in [point, *[inside] * bool((inside != point).any())]:
            if not -1e100 < (upper := self._upper(x)) < min(self.upper, 1e100):
                return False
            box = self._model.box([Enclosure(q, q) for q in map(exactly, x.tolist())])
            if box and is_feasible(self._problem, box):
                self.point, self.box, self.upper = x, box, upper
                return True
        self.infeasible = min(self.infeasible, upper)
        return False

    def descend_from(self, x: Array) -> bool:
        """Whether the searched parameters x have led to a better point."""
        return self._offer(self._descended(x[None], _STEPS)[1][0])

    def start(self, seed: int) -> None:
        """Parameters with no bounds are tried at many scales. A long table is thinned at first."""
        (low, high), draw = self._bounds, np.random.default_rng(seed)
        shape = _SAMPLES_FOR_A_PARAMETER * min(low.shape[1], 4), low.shape[1]
        sizes = 10 ** (draw.normal(size=shape) * draw.choice([0.7, 2.5], shape)) * draw.choice([-1, 1], shape)
        anchor = np.clip(0, low, high)
        x = np.where((low <= anchor + sizes) & (anchor + sizes <= high), anchor + sizes, anchor - sizes)
        is_even = np.isfinite(high - low) & ((draw.random(shape) < 0.7) | (x < low) | (x > high))
        x = np.clip(np.where(is_even, low + (high - low) * draw.random(shape), x), low, high)
        rows = slice(None, None, math.ceil(self._model.rows / _ROWS_AT_FIRST))
        starts = x[np.argsort(self._projected(x, rows)[0], kind="stable")[:_STARTS]]
        values, points = self._descended(starts, _STEPS_AT_FIRST, rows)
        for i in np.argsort(values, kind="stable")[: _STARTS // 2]:
            if self.descend_from(points[i, len(self._model.linear) :]):
                break
