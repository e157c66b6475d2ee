"""Lower bounds on a plain sum over rows, such as a likelihood, by Taylor's theorem with an enclosed Hessian."""

from __future__ import annotations

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.regression.solvers import finite, quadratic_minimum, times
from polylang.methods.regression.table import Rows, middle
from polylang.numeric.intervals import FINEST, IntervalArray, Intervals, total


def over_rows(x: IntervalArray) -> IntervalArray:
    """The sum over the axis after the boxes."""
    return total(np.swapaxes(x, 1, 2), FINEST)


def hessians(rows: Rows) -> IntervalArray:
    size = rows.slopes.shape[-1]
    return over_rows(rows.curvatures[:, :, :, 0]).reshape(2, -1, size, size)


def _dot(x: Intervals, y: Intervals) -> Intervals:
    return Intervals(total(np.moveaxis((x * y).ends, -1, 1), FINEST))


def _convexifying(hessian: IntervalArray, reach: Array) -> Array:
    """Numbers to add to the diagonal, with which each matrix in the intervals is positive semidefinite.

    The eigenvalues are trusted to within a billionth of the matrix's norm.
    """
    scaled = (Intervals(hessian) * Intervals.at(reach[:, None]) * Intervals.at(reach[:, :, None])).ends
    centre = middle(scaled)
    spread = (np.maximum(scaled[1] - centre, centre - scaled[0]) + 1e-9 * np.abs(centre)).sum(axis=2).max(axis=1)
    shift = np.maximum(spread - np.linalg.eigvalsh(finite(centre))[:, 0], 0) * (1 + 1e-9)
    return np.where((spread < 1e100)[:, None], shift[:, None] / reach**2, np.nan)


def least_sum(centre: Rows, whole: Rows, steps: IntervalArray) -> tuple[Array, Array]:
    """On each box, a lower bound or NaN; and how much of its error is due to the width of each side.

    The middle Hessian is made convex, as in the method alpha-BB of Adjiman, Dallwig, Floudas and Neumaier (1998). A
    convex quadratic lies above its tangent plane at any point, and so at the one that a solver suggests.
    """
    spend(1500 + whole.curvatures.size / 50)
    value, slope = (Intervals(over_rows(x[:, :, :, 0])) for x in (centre.values, centre.slopes))
    hessian, reach, step = hessians(whole), np.abs(steps).max(axis=0), Intervals(steps)
    convex = finite(middle(hessian))
    convex = convex + 1.001 * _convexifying(Intervals.at(convex).ends, reach)[:, None] * np.eye(reach.shape[1])
    rest = Intervals(hessian) - Intervals.at(convex)
    best = Intervals.at(quadratic_minimum(finite(convex), finite(middle(slope.ends)), 0 * reach, steps))
    rise, half = _dot(Intervals.at(convex), Intervals(best.ends[:, :, None])), Intervals.at(np.full(1, 0.5))
    squares = (Intervals(steps[:, :, None]) * Intervals(steps[..., None])).ends
    squares[0] *= 1 - np.eye(reach.shape[1])
    errors = _dot(rest, Intervals(squares))
    second = value + _dot(slope + rise, step) + half * (_dot(errors, half + half) - _dot(rise, best))
    first = value + _dot(Intervals(over_rows(whole.slopes[:, :, :, 0])), step)
    bound = np.where(whole.is_doubtful, np.nan, np.fmax(first.low, second.low))
    spread = times(hessian[1] - hessian[0] + np.abs(convex - middle(hessian)), reach) * reach
    return bound, np.where(np.isfinite(spread), spread, np.ptp(over_rows(whole.slopes[:, :, :, 0]), axis=0) * reach)
