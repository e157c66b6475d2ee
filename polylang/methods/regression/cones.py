"""Lower bounds on a linear fit whose matrix is only known to lie in intervals.

For any vector u, the product of u and the residual is at most the residual's norm times the dual norm of u. Where the
unknowns have known signs, the least such product is a linear function of them (Oettli and Prager, 1964). So each
orthant gets its own u from a solver, and only that product is computed with care. The matrix need not have full rank,
and its entries may be infinite.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.regression.reading import Loss
from polylang.methods.regression.solvers import least_excess, length
from polylang.numeric import intervals
from polylang.numeric.intervals import EPSILON, FINEST, TINY, Indices, IntervalArray, Intervals, without_nan

_HUGE = 1e9  # times a column's size: the solver takes a larger entry for an infinite one


def size_of(column: IntervalArray) -> Array:
    """Over the rows, which are the axis after the boxes: what its largest entry surely reaches; or else might."""
    surely = np.fmax(np.fmax(column[0], -column[1]), 0).max(axis=1)
    sizes = np.abs(column).max(axis=0)
    perhaps = np.where(sizes < 1e299, sizes, 0).max(axis=1)
    return np.where(surely > 1e-250, surely, np.where(perhaps > 1e-250, perhaps, 1))


def _in_orthants(bounds: IntervalArray, signed: int) -> tuple[Indices, Array, IntervalArray]:
    """Each orthant of the first unknowns that a problem's bounds meet: that problem, the signs, and the new bounds."""
    signs = np.array([(*each, *[1.0] * (bounds.shape[2] - signed)) for each in product((1.0, -1.0), repeat=signed)])
    low, high = np.where(signs > 0, bounds[:, :, None], -bounds[::-1, :, None])
    is_met = (high > 0) | ((signs > 0) & (low >= 0))
    low[..., :signed] = np.maximum(low[..., :signed], 0)
    owners, orthants = np.nonzero(is_met[..., :signed].all(axis=2))
    return owners, signs[orthants], np.array([low[owners, orthants], high[owners, orthants]])


def _multipliers(loss: Loss, rows: IntervalArray, bounds: IntervalArray, signed: int) -> Array:
    """The last entry of a row is its offset. The solver gets wider rows, so that the signs of its slopes hold."""
    widths = rows[1] - rows[0]
    is_widened = (np.arange(rows.shape[3]) < signed) & np.asarray(rows.any(axis=(0, 2)))[:, None]
    room = (0.02 * np.where(widths < _HUGE, widths, 0) + 1e-10 * (1 + np.abs(rows).min(axis=0))) * is_widened
    sides = np.concatenate([rows[0] - room, -rows[1] - room], axis=1)
    is_lost = np.asarray(~(sides > -_HUGE).all(axis=2))
    sides = np.where(is_lost[..., None], 0, np.minimum(sides, _HUGE))
    multipliers = least_excess(loss, sides[..., :-1], sides[..., -1] - is_lost, bounds)[1] * ~is_lost
    u = np.subtract(*np.split(multipliers, 2, axis=1))
    u /= np.abs(u).max(axis=1, keepdims=True)
    return np.where(np.abs(u) > 1e-30, u, 0)


def _proved(loss: Loss, u: Array, rows: IntervalArray, bounds: IntervalArray) -> Array:
    """The least norm that u shows the residual to have."""
    terms = np.where((u > 0)[..., None], rows, rows[::-1]) * u[..., None]
    terms = np.where((u == 0)[..., None], 0, terms)
    error = (u.shape[1] + 4) * EPSILON * np.abs(terms).sum(axis=2) + FINEST
    slopes = without_nan(terms.sum(axis=2) + np.array([-error[0], error[1]]))
    slopes = np.where(terms.any(axis=2), slopes, slopes * (np.abs(rows) * (u != 0)[..., None]).any(axis=(0, 2)))
    parts = Intervals(slopes) * Intervals(np.concatenate([bounds, np.ones((2, len(u), 1))], axis=2))
    least = intervals.total(np.swapaxes(parts.ends, 1, 2), FINEST)[0]
    dual = length(u) if loss == Loss.SQUARES else np.abs(u).sum(axis=1) if loss == Loss.LARGEST else np.abs(u).max(1)
    return np.asarray(np.fmax(least / dual * (1 - (u.shape[1] + 8) * EPSILON), 0))


def least_norm(loss: Loss, offset: IntervalArray, matrix: IntervalArray, bounds: IntervalArray, signed: int) -> Array:
    """For each problem, a lower bound on the norm of offset + matrix*z, for z within the bounds.

    After the ends, the axes are problem, row and unknown. But for the first `signed` unknowns, the bounds should be
    finite and the columns narrow.
    """
    rows = without_nan(np.concatenate([matrix, offset[..., None]], axis=3))
    units = 2.0 ** np.frexp(size_of(rows))[1]
    rows = intervals.widened(rows / units[:, None], tiny=FINEST) + np.reshape([-FINEST, FINEST], (2, 1, 1, 1)) * (
        rows != 0
    )
    bounds = without_nan((Intervals(bounds) * Intervals.at(units[:, :-1]) * Intervals.at(1 / units[:, -1:])).ends)
    owners, signs, bounds = _in_orthants(bounds, signed)
    signs = np.concatenate([signs, np.ones((len(signs), 1))], axis=1)[:, None]
    rows = np.where(signs > 0, rows[:, owners], -rows[::-1, owners])
    spend(600 + rows.size / 12)
    norms = np.full(len(units), np.inf)
    np.minimum.at(
        norms, owners, _proved(loss, _multipliers(loss, rows, bounds.clip(-1e100, 1e100), signed), rows, bounds)
    )
    norms = np.minimum(norms * units[:, -1], 1 / TINY)
    return np.where(norms > TINY, norms, 0)
