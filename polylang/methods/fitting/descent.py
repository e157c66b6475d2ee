"""Nelder and Mead's method, which needs no derivative and copes with kinks, from many starts in step.

SciPy's follows one start at a time, so a vectorized function would be called for each single point.
"""

from __future__ import annotations

import numpy as np

from polylang.algebra.arrays import Array
from polylang.methods.fitting.fits import Batched
from polylang.methods.fitting.refinement import INSIDE

_WIDTH = 1e-9
_STEPS_PER_VARIABLE = 400


def _on_all(function: Batched, points: Array) -> Array:
    """For the same number of points of each start."""
    _, count, n = points.shape
    return function(points.reshape(-1, n).T).reshape(-1, count)


def _step(function: Batched, simplices: Array, values: Array) -> None:
    """Replace the last vertex of each sorted simplex, or shrink it towards the first."""
    centre, worst = simplices[:, :-1].mean(axis=1), simplices[:, -1]
    point = np.clip(2 * centre - worst, -1, 1)
    value = function(point.T)
    expands, is_outside = value < values[:, 0], value < values[:, -1]
    contracts = ~expands & (value >= values[:, -2])
    shrinks = np.zeros_like(expands)
    if (again := expands | contracts).any():
        factor = np.where(expands, 2, np.where(is_outside, 0.5, -0.5))[:, None]
        other, second = np.clip(centre + factor * (centre - worst), -1, 1), np.full_like(value, np.inf)
        second[again] = function(other[again].T)
        is_better = second < np.minimum(value, values[:, -1])
        point, value = np.where(is_better[:, None], other, point), np.where(is_better, second, value)
        shrinks = contracts & ~is_better
    simplices[~shrinks, -1], values[~shrinks, -1] = point[~shrinks], value[~shrinks]
    if shrinks.any():
        simplices[shrinks, 1:] = (simplices[shrinks, 1:] + simplices[shrinks, :1]) / 2
        values[shrinks, 1:] = _on_all(function, simplices[shrinks, 1:])


def _descended(function: Batched, starts: Array, scale: float) -> tuple[Array, Array]:
    count, n = starts.shape
    owners, side = np.arange(count), scale / 4
    simplices = np.clip(starts[:, None], side - 1, 1 - side) + side * np.vstack([np.zeros(n), np.eye(n)])
    values = _on_all(function, simplices)
    ends, lowest = np.empty_like(starts), np.empty(count)
    for _ in range(_STEPS_PER_VARIABLE * n):
        rows, order = np.arange(len(owners))[:, None], np.argsort(values, axis=1, kind="stable")
        simplices, values = simplices[rows, order], values[rows, order]
        ends[owners], lowest[owners] = simplices[:, 0], values[:, 0]
        if not (is_wide := np.abs(simplices - simplices[:, :1]).max(axis=(1, 2)) > _WIDTH).any():
            break
        simplices, values, owners = simplices[is_wide], values[is_wide], owners[is_wide]
        _step(function, simplices, values)
    return ends, lowest


def strict_minima(function: Batched, starts: Array, scale: float) -> list[tuple[Array, float]]:
    """Each start's end and its value, if that end is inside the cube [-1, 1]^n and strict.
    The scale is the size of the function's features.

    >>> [(end, value)] = strict_minima(lambda x: abs(x - 0.25).sum(axis=0), np.zeros((1, 2)), 1)
    >>> end.round(6).tolist(), round(value, 6)
    ([0.25, 0.25], 0.0)
    """
    (ends, lowest), n = _descended(function, starts, scale), starts.shape[1]
    kept = np.flatnonzero(np.abs(ends).max(axis=1) <= INSIDE)
    if len(kept):
        neighbours = np.clip(ends[kept, None] + scale / 16 * np.vstack([np.eye(n), -np.eye(n)]), -1, 1)
        kept = kept[_on_all(function, neighbours).min(axis=1) > lowest[kept]]
    # In a level valley that no axis follows, a descent from nearby ends elsewhere, and as low.
    for axis in np.eye(n) if n > 1 else ():
        if len(kept):
            nearby = np.clip(ends[kept] + scale / 2 * axis, -1, 1)
            others, values = _descended(function, nearby, scale / 8)
            is_as_low = np.abs(values - lowest[kept]) <= 1e-7 * np.abs(function(nearby.T) - lowest[kept])
            is_elsewhere = np.abs(others - ends[kept]).max(axis=1) > scale / 8
            kept = kept[~(is_elsewhere & is_as_low)]
    return [(ends[i], float(lowest[i])) for i in kept]
