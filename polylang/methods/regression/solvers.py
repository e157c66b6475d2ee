"""Small linear fits within bounds, many at once, in plain floating point. They only suggest.

The first axis of each array runs over the problems. A matrix has a row for each residual, and a column for each
unknown; `bounds` has the lower and the upper ends before that.
"""

from __future__ import annotations

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.regression.reading import Loss
from polylang.numeric.intervals import IntervalArray

_DAMPING = 1e-14
_NEWTON_STEPS, _INTERIOR_STEPS = 10, 40


def times(matrix: Array, z: Array) -> Array:
    return np.asarray((matrix @ z[..., None])[..., 0])


def transposed(matrix: Array) -> Array:
    return np.swapaxes(matrix, -1, -2)


def length(x: Array, axis: int | tuple[int, int] = -1) -> Array:
    return np.asarray(np.sqrt((x * x).sum(axis=axis)))


def finite(x: Array) -> Array:
    """With zeros for the entries that are not finite, or whose products would not be."""
    return np.where(np.abs(x) < 1e140, x, 0)


def orthonormalizing(matrix: Array) -> Array:
    """The inverse of R in the QR factorization of the matrix, once each of its columns has the length 1."""
    count, _, width = matrix.shape
    spend(100 + count * 4 + matrix.size / 25)
    padding = np.broadcast_to(1e-15 * np.eye(width), (count, width, width))
    padded = np.concatenate([finite(matrix / length(matrix, 1)[:, None]), padding], axis=1)
    return np.linalg.inv(np.linalg.qr(padded, mode="r"))


def _solved(matrix: Array, right: Array) -> Array:
    """For matrices that are positive semidefinite."""
    sizes = np.sqrt(np.abs(np.einsum("bii->bi", matrix)))
    sizes = np.where(sizes > 0, sizes, 1)
    scaled = finite(matrix / sizes[:, None] / sizes[:, :, None]) + _DAMPING * np.eye(right.shape[1])
    spend(40 + len(right) * (1 + right.shape[1] / 4))
    try:
        return finite(np.linalg.solve(scaled, finite(right / sizes)[..., None])[..., 0] / sizes)
    except np.linalg.LinAlgError:
        return np.zeros_like(right)


def quadratic_minimum(hessian: Array, slope: Array, start: Array, bounds: IntervalArray) -> Array:
    """Of a convex quadratic with that slope at `start`, by the method of active sets."""
    z, (low, high) = start, bounds
    is_held = ((z <= low) & (slope > 0)) | ((z >= high) & (slope < 0))
    for _ in range(3 * z.shape[1]):
        spend(80 + z.size / 4)
        free = ~is_held
        step = free * _solved(hessian * free[:, None] * free[:, :, None], -free.astype(float) * slope)
        edge = np.where(step > 0, high, low)
        room = np.where(step == 0, np.inf, (edge - z) / step)
        share = np.minimum(room.min(axis=1, keepdims=True), 1)
        is_hit = room <= share
        moved = np.where(is_hit, edge, np.clip(z + share * step, low, high))
        z, slope = moved, slope + times(hessian, moved - z)
        pull = is_held * (share == 1) * np.where(z <= low, -slope, slope) / np.sqrt(np.einsum("bii->bi", hessian))
        pull = finite(pull)
        is_released = (pull > 0) & (pull == pull.max(axis=1, keepdims=True))
        if not (is_hit.any() or is_released.any()):
            break
        is_held = (is_held | is_hit) & ~is_released
    return z


def _squares_step(matrix: Array, residuals: Array, z: Array, bounds: IntervalArray) -> Array:
    spend(30 + matrix.size / 100)
    return quadratic_minimum(transposed(matrix) @ matrix, times(transposed(matrix), residuals), z, bounds)


def _least_squared_excess(matrix: Array, offset: Array, bounds: IntervalArray) -> tuple[Array, Array]:
    """By Newton's method for piecewise quadratics (Mangasarian, 2002)."""
    z = np.clip(0.0, *bounds)
    excess = np.maximum(offset + times(matrix, z), 0)
    busy = np.arange(len(z))
    for _ in range(_NEWTON_STEPS):
        own, before, start = matrix[busy], excess[busy], z[busy]
        spend(100 + own.size / 40)
        step = _squares_step(own * (before > 0)[..., None], before, start, bounds[:, busy]) - start
        values, change = offset[busy] + times(own, start), times(own, step)
        shares, after = np.ones(len(busy)), np.maximum(values + change, 0)
        is_worse = length(after) > (1 + 1e-14) * length(before)
        for _ in range(4 * is_worse.any()):  # Newton's method again, along the step
            best = -((after > 0) * values * change).sum(axis=1) / ((after > 0) * change**2).sum(axis=1)
            shares = np.where(is_worse & (best > 0) & (best < 1), best, shares)
            after = np.maximum(values + shares[:, None] * change, 0)
        z[busy], excess[busy] = start + shares[:, None] * step, after
        if not len(busy := busy[((after > 0) != (before > 0)).any(axis=1) | (shares < 0.99)]):
            break
    return z, excess


def _least_total_excess(matrix: Array, offset: Array, caps: Array, cost: Array) -> tuple[Array, Array]:
    """The least of cost*z plus each cap times its row's excess, with the rows' multipliers.

    It is the interior-point method of Portnoy and Koenker (1997), for quantile regression.
    """
    z, below = np.zeros((len(matrix), matrix.shape[2])), np.minimum(caps / 2, 0.5)
    above, over, under = caps - below, np.maximum(offset, 0) + 1, np.maximum(-offset, 0) + 1
    centring = np.full((len(matrix), 1), 0.2)
    for _ in range(_INTERIOR_STEPS):
        spend(150 + offset.size / 12 + matrix.size / 100)
        gap = (below * under + above * over).sum(axis=1, keepdims=True)
        if not (is_open := gap > 1e-11).any():
            break
        target = centring * gap / (2 * offset.shape[1])
        weights, shift = 1 / (over / above + under / below), target / above - over - target / below + under
        right = times(transposed(matrix), weights * shift - below) - cost
        step = _solved(transposed(matrix * weights[..., None]) @ matrix, right)
        rise = weights * (times(matrix, step) - shift)
        more_over, more_under = (target + over * rise) / above - over, (target - under * rise) / below - under
        primal = _share(np.minimum(more_over / over, more_under / under)) * is_open
        dual = _share(np.minimum(rise / below, -rise / above)) * is_open
        z, over, under = z + primal * step, over + primal * more_over, under + primal * more_under
        below, above = below + dual * rise, above - dual * rise
        centring = np.clip((1 - np.minimum(primal, dual)) ** 2, 0.02, 0.5)
    return finite(z), finite(below)


def _share(changes: Array) -> Array:
    """Of a step that keeps numbers positive, from its relative changes."""
    return np.asarray(0.99 / np.maximum(-changes.min(axis=1, keepdims=True), 0.99))


def least_excess(loss: Loss, matrix: Array, offset: Array, bounds: IntervalArray) -> tuple[Array, Array]:
    """The z at which the positive parts of offset + matrix*z have the least loss, and each row's multiplier."""
    if loss == Loss.SQUARES:
        return _least_squared_excess(matrix, offset, bounds)
    (count, rows, width), start = matrix.shape, np.clip(0.0, *bounds)
    offset, bounds = offset + times(matrix, start), bounds - start
    size = np.maximum(offset.max(axis=1, keepdims=True), 1e-100)
    units = size / np.where((columns := np.abs(matrix).max(axis=1)) > 0, columns, 1)
    ends = np.concatenate([bounds[0] / units, -bounds[1] / units], axis=1)
    is_near = ends > -1e6
    sides = np.concatenate([-np.eye(width), np.eye(width)]) * is_near[..., None]
    matrix = np.concatenate([matrix * (units / size)[:, None], sides], axis=1)
    offset = np.concatenate([offset / size, np.where(is_near, ends, -1)], axis=1)
    caps, cost = np.repeat([1.0, 2.0 * rows], [rows, 2 * width]), np.zeros(width)
    if loss == Loss.LARGEST:  # one more unknown is taken from each residual, and is the cost
        level = np.broadcast_to(np.repeat([-1.0, 0], [rows, 2 * width])[:, None], (count, rows + 2 * width, 1))
        matrix, caps, cost = np.concatenate([matrix, level], axis=2), 2 * caps, np.append(cost, 1)
    z, multipliers = _least_total_excess(matrix, offset, caps * np.ones_like(offset), cost)
    return start + np.clip(z[:, :width] * units, *bounds), multipliers[:, :rows]


def best_fit(loss: Loss, matrix: Array, offset: Array, bounds: IntervalArray) -> Array:
    """The z at which offset + matrix*z has the least loss."""
    matrix, offset, z = finite(matrix), finite(offset), np.asarray(np.clip(0.0, *bounds))
    if not matrix.shape[2]:
        return z
    if loss != Loss.SQUARES:
        both = np.concatenate([matrix, -matrix], axis=1), np.concatenate([offset, -offset], axis=1)
        return np.clip(least_excess(loss, *both, bounds)[0], *bounds)
    for _ in range(2):  # the second step mends the rounding of the first
        z = _squares_step(matrix, offset + times(matrix, z), z, bounds)
    return z
