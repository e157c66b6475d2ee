"""From rough minimizers to a function's own, in few evaluations: by Newton's method where a minimum is regular, and
by ever smaller fits where it is flat, and may be several."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.methods.fitting.fits import Batched, Grid
from polylang.methods.fitting.minimizers import minimizers

INSIDE = 1 - 1e-7

_NEWTON_STEPS = 6
_DIFFERENCE = 3e-4  # of a start's scale
_STEADY = 3.0  # the curvature of a regular minimum changes by less than this factor on the way to it
_NODES_OF_A_SMALL_FIT = {1: 17, 2: 9, 3: 9, 4: 7}
_SMALL_FITS = 5


class Minimum(NamedTuple):
    point: Array
    value: float
    reach: float
    """Another that is found within this distance is the same."""


def _derivatives(function: Batched, points: Array, h: Array) -> tuple[Array, Array]:
    """The gradient and the Hessian by differences, in units of `h`."""
    (count, n), pairs = points.shape, list(combinations(range(points.shape[1]), 2))
    axes = np.eye(n)
    offsets = np.vstack([np.zeros(n), axes, -axes, 2 * axes, -2 * axes, *(axes[i] + axes[j] for i, j in pairs)])
    values = function((points[:, None] + h[:, None, None] * offsets).reshape(-1, n).T).reshape(count, -1)
    ahead, behind, far_ahead, far_behind, corners = np.split(values[:, 1:] - values[:, :1], n * np.arange(1, 5), axis=1)
    hessian = (ahead + behind)[:, :, None] * axes
    for k, (i, j) in enumerate(pairs):
        hessian[:, i, j] = hessian[:, j, i] = corners[:, k] - ahead[:, i] - ahead[:, j]
    return (8 * (ahead - behind) - (far_ahead - far_behind)) / 12, hessian


def by_newton(function: Batched, starts: Array, scale: float) -> list[Minimum | None]:
    """For each start, the regular minimum within about `scale` of it, if the steps show one."""
    points, moving = np.clip(starts, -INSIDE, INSIDE), np.arange(len(starts))
    first_curvature, has_settled = np.zeros(len(starts)), np.zeros(len(starts), dtype=bool)
    for turn in range(_NEWTON_STEPS):
        if not len(moving):
            break
        h = np.minimum(scale * _DIFFERENCE, (1 - np.abs(points[moving]).max(axis=1)) / 2)
        gradient, hessian = _derivatives(function, points[moving], h)
        curvature = np.linalg.eigvalsh(hessian)[:, 0] / h**2
        first = first_curvature[moving] = first_curvature[moving] if turn else curvature
        is_regular = (curvature > 1e-300) & (first / _STEADY < curvature) & (curvature < first * _STEADY)
        is_regular &= np.linalg.cond(hessian) < 1e12
        moving, h = moving[is_regular], h[is_regular]
        step = np.linalg.solve(hessian[is_regular], gradient[is_regular, :, None])[:, :, 0]
        points[moving] -= step * h[:, None]
        is_near = np.abs(points[moving] - starts[moving]).max(axis=1) < 2 * scale
        is_near &= np.abs(points[moving]).max(axis=1) <= INSIDE
        has_settled[moving] = is_near & (np.abs(step).max(axis=1) < 0.05) & (turn > 0)
        moving = moving[is_near & ~has_settled[moving]]
    values = np.zeros(len(starts))
    values[has_settled] = function(points[has_settled].T) if has_settled.any() else ()
    found = zip(points, values.tolist(), has_settled, strict=True)
    return [Minimum(x, value, scale * _DIFFERENCE) if is_found else None for x, value, is_found in found]


def _lowest_part(grid: Grid) -> tuple[Array, Array, Array]:
    """The fit's lowest point, and a box around all that its error leaves in doubt."""
    n = grid.values.ndim
    nodes = np.linspace(-1, 1, {1: 401, 2: 81, 3: 41}.get(n, 21))
    heights = grid.fit.on_grid([nodes] * n)
    doubtful = nodes[np.argwhere(heights <= heights.min() + 2 * (grid.fit.error + grid.rounding))]
    low, high = doubtful.min(axis=0), doubtful.max(axis=0)
    room = (high - low) / 4 + 2 * (nodes[1] - nodes[0])
    return nodes[list(np.unravel_index(heights.argmin(), heights.shape))], low - room, high + room


def by_small_fits(function: Batched, start: Array, scale: float) -> list[Minimum] | Array:
    """The minimizers of a fit that is as accurate as the values are. Where there is none, the best point so far."""
    n, low, high, last_error = len(start), np.maximum(start - scale, -1), np.minimum(start + scale, 1), np.inf
    for _ in range(_SMALL_FITS if n in _NODES_OF_A_SMALL_FIT else 0):
        centre, radii = (low + high) / 2, (high - low) / 2
        grid = Grid(lambda x, c=centre, r=radii: function((c + r * x.T).T), [_NODES_OF_A_SMALL_FIT[n]] * n)  # type: ignore[misc]
        lowest, low, high = (np.clip(centre + radii * x, -1, 1) for x in _lowest_part(grid))
        start = lowest
        if grid.fit.error <= 10 * grid.rounding:
            found = minimizers(grid.fit, grid.rounding)
            ends = by_newton(grid.fit.at, found.points, 1)
            points = np.array([end.point if end else x for end, x in zip(ends, found.points, strict=True)])
            if not found.are_all or not len(points) or np.abs(points := centre + radii * points).max() > INSIDE:
                break
            reaches = np.maximum(2 * found.reaches, 1e-3) * radii.max()
            return list(map(Minimum, points, function(points.T).tolist(), reaches.tolist()))
        if grid.fit.error > last_error / 30:  # as at a kink
            break
        last_error = grid.fit.error
    return start
