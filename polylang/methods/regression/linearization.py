"""Bounds of the second order, on boxes where the rows are nearly linear in the searched parameters.

Let a0 be the best linear parameters at a box's centre. For steps g from a0 and d from the centre, the residual is

    v + e + E*g,  where v = r0 + P*g + J*d.

P holds the columns at the centre, and E their change on the box. By the mean value theorem, e is of the second order.
Let v* be the least v, and t the distance of v from it. Then |v|^2 >= |v*|^2 + t^2, by convexity. If `drift` bounds
|E*g|/|P*g|, the residual's length is at least sqrt(|v*|^2 + t^2) - drift*t - error, with an error of the second order.
While the drift is under 1, that bounds the fit, and t too, without any bound on the linear parameters.

Sums are rounded to nearest, and then widened by the a priori bounds of Higham (Accuracy and Stability, chapter 3).
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.regression import cones
from polylang.methods.regression.reading import Loss
from polylang.methods.regression.solvers import best_fit, length, orthonormalizing, times, transposed
from polylang.methods.regression.table import Rows, middle
from polylang.numeric.intervals import EPSILON, FINEST, TINY, IntervalArray, Intervals, meet, widened

_UP = 1 + 1e-9  # covers the rounding of any sum of positive numbers here, for up to a million rows
_ROUNDING = 32 * EPSILON  # of a sum over the parameters
_MOST_DRIFT = 0.9


def _radius(x: IntervalArray, centre: Array) -> Array:
    return np.asarray(np.maximum(x[1] - centre, centre - x[0]) * _UP)


def _whitening(matrix: Array) -> Array:
    """A matrix T such that each z is T*w for some w that is no longer than matrix*z; NaN if none was found."""
    sizes, width = length(matrix, 1)[:, None], matrix.shape[2]
    inverse = orthonormalizing(matrix)
    inverse = inverse / transposed(np.where(sizes > TINY, sizes, np.nan))
    white = matrix @ inverse
    defect = length(transposed(white) @ white - np.eye(width), (1, 2)) + 1e-8
    least = np.sqrt(1 - defect) - _ROUNDING * length(np.abs(matrix) @ np.abs(inverse), (1, 2))
    return np.asarray(inverse * (_UP / np.where(least > 0.5, least, np.nan))[:, None, None])


class Linearization:
    """On many boxes with finite ends. Where a result is NaN, nothing is known.

    `steps` are the boxes less their centres, and `bounds` are those of the linear parameters. After any ends, the
    first axis of each array runs over the boxes.
    """

    def __init__(self, loss: Loss, centre: Rows, whole: Rows, steps: IntervalArray, bounds: IntervalArray) -> None:
        spend(500 + whole.slopes.size / 25)
        self._loss, self._whole, self._linear_count = loss, whole, bounds.shape[2]
        at_centre, reach = middle(centre.values), np.abs(steps).max(axis=0)
        self._columns = at_centre[..., 1:]
        self.linear = best_fit(loss, self._columns, at_centre[..., 0], bounds)
        self._ranges = np.concatenate([widened(bounds - self.linear, tiny=FINEST), steps], axis=2)
        weights = np.concatenate([np.ones((len(reach), 1)), self.linear], axis=1)
        self.residuals = times(at_centre, weights)
        self.size = length(times(np.abs(at_centre), np.abs(weights)))
        """What the residual's length would be if nothing cancelled."""

        slopes, centre_radii = middle(whole.slopes), _radius(centre.values, at_centre)
        self._jacobian = times(transposed(slopes), weights[:, None])
        radii = _radius(whole.slopes, slopes) + _ROUNDING * np.abs(slopes)
        bends = times(transposed(radii), np.abs(weights)[:, None]) * reach[:, None]
        self._errors = bends.sum(axis=2) + times(centre_radii + _ROUNDING * np.abs(at_centre), np.abs(weights))
        self._errors = np.where(whole.is_doubtful[:, None], np.nan, self._errors * _UP + TINY)

        changes = np.abs(whole.slopes[..., 1:, :]).max(axis=0) * reach[:, None, None]
        self._change = np.fmin(
            _radius(whole.values[..., 1:], self._columns), changes.sum(axis=3) + centre_radii[..., 1:]
        )
        self._change *= _UP
        self._white = _whitening(self._columns)
        self.drift = length(self._change @ np.abs(self._white), (1, 2)) * _UP + TINY
        self.drift[~((self.drift < _MOST_DRIFT) & (length(self._errors) < 1 / TINY))] = np.nan

        drifts = length(np.moveaxis(changes, 3, 1) @ np.abs(self._white)[:, None], (2, 3))
        moves = (length(self._jacobian, 1) * reach).sum(axis=1) + self.drift * length(self.residuals)
        self.blame = length(bends, 1) + drifts * moves[:, None]
        """How much of the error is due to the width of each side."""

    @cached_property
    def _matrix(self) -> Array:
        return np.concatenate([self._columns, self._jacobian], axis=2)

    @cached_property
    def _nearest(self) -> tuple[Array, Array, Array, Array]:
        """The best steps; and a floor, a slack and an error, such that the residual's length is at least
        sqrt(floor + t^2) - drift*t - error, for a t >= 0 that is at most the slack less than the distance from v*."""
        matrix, p, rounding = self._matrix, self._linear_count, (self.residuals.shape[1] + 32) * EPSILON
        best = best_fit(Loss.SQUARES, matrix, self.residuals, self._ranges)
        least = self.residuals + times(matrix, best)
        errors = self._errors + _ROUNDING * (np.abs(self.residuals) + times(np.abs(matrix), np.abs(best)))
        slopes = times(transposed(matrix), least)
        doubts = rounding * times(transposed(np.abs(matrix)), np.abs(least)) + TINY**2
        is_held = ((best <= self._ranges[0]) & (slopes > doubts)) | ((best >= self._ranges[1]) & (slopes < -doubts))
        falls = np.where(is_held, 0, np.abs(slopes) + doubts)
        reach = _radius(self._ranges[..., p:], best[:, p:])
        move = length(times(np.abs(self._jacobian), reach))
        slack = (falls[:, :p] * length(self._white)).sum(axis=1) * _UP
        lost = 2 * (falls[:, p:] * reach).sum(axis=1) + 2 * slack * move + slack**2
        floor = (least * least).sum(axis=1) * (1 - rounding) - lost * _UP
        offset = length(times(self._change, np.abs(best[:, :p])))
        error = length(errors) + offset + self.drift * (slack + move) + np.sqrt(np.maximum(-floor, 0))
        return best, np.maximum(floor, 0), slack, error * _UP

    def least_norm(self) -> Array:
        """A lower bound on the residual's norm, in the sense of the loss."""
        if self._loss == Loss.SQUARES:
            _, floor, _, error = self._nearest
            return np.asarray(np.sqrt(floor * (1 - self.drift**2)) * (1 - _ROUNDING) - error)
        offset = Intervals.at(self.residuals) + Intervals(np.array([-self._errors, self._errors]))
        changed = Intervals.at(self._columns) + Intervals(np.array([-self._change, self._change]))
        columns = meet(changed.ends, self._whole.values[..., 1:])
        matrix = np.concatenate([columns, Intervals.at(self._jacobian).ends], axis=3)
        norms = cones.least_norm(self._loss, offset.ends, matrix, self._ranges, self._linear_count)
        return np.where(self._whole.is_doubtful, np.nan, norms)

    def steps_within(self, radius: float) -> IntervalArray:
        """They hold each step, from the `linear` parameters and the centre, to a residual that is no longer."""
        (best, floor, slack, error), p = self._nearest, self._linear_count
        total, share = (radius + error) * (1 + _ROUNDING), 1 - self.drift**2
        distance = (total * self.drift + np.sqrt(np.maximum(total**2 - floor * share, 0))) / share + slack
        reach = length(_whitening(self._matrix)) * distance[:, None]
        move = length(times(np.abs(self._jacobian), _radius(self._ranges[..., p:], best[:, p:])))
        reach[:, :p] = np.fmin(reach[:, :p], length(self._white) * (distance + move)[:, None])
        reach = reach * _UP + TINY
        return meet(self._ranges, (Intervals.at(best) + Intervals(np.array([-reach, reach]))).ends)
