"""Nelder and Mead's method, which needs no derivative and copes with kinks, from many starts in step.

SciPy's follows one start at a time, so a vectorized function would be called for each single point.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from polylang.algebra.polynomials.floats import Array

Indices = NDArray[np.intp]
# For rows of points, and the number of the start that each belongs to.
Heights = Callable[[Array, Indices], Array]

_WIDTH = 1e-9
_STEPS_PER_VARIABLE = 400


def _on_all(heights: Heights, points: Array, owners: Indices) -> Array:
    """For the same number of points of each owner."""
    _, count, n = points.shape
    return heights(points.reshape(-1, n), np.repeat(owners, count)).reshape(-1, count)


def _step(heights: Heights, simplices: Array, values: Array, owners: Indices) -> None:
    """Replace the last vertex of each sorted simplex, or shrink it towards the first."""
    centre, worst = simplices[:, :-1].mean(axis=1), simplices[:, -1]
    point = np.clip(2 * centre - worst, -1, 1)
    value = heights(point, owners)
    expands, is_outside = value < values[:, 0], value < values[:, -1]
    contracts = ~expands & (value >= values[:, -2])
    shrinks = np.zeros_like(expands)
    if (again := expands | contracts).any():
        factor = np.where(expands, 2, np.where(is_outside, 0.5, -0.5))[:, None]
        other, second = np.clip(centre + factor * (centre - worst), -1, 1), np.full_like(value, np.inf)
        second[again] = heights(other[again], owners[again])
        is_better = second < np.minimum(value, values[:, -1])
        point, value = np.where(is_better[:, None], other, point), np.where(is_better, second, value)
        shrinks = contracts & ~is_better
    simplices[~shrinks, -1], values[~shrinks, -1] = point[~shrinks], value[~shrinks]
    if shrinks.any():
        simplices[shrinks, 1:] = (simplices[shrinks, 1:] + simplices[shrinks, :1]) / 2
        values[shrinks, 1:] = _on_all(heights, simplices[shrinks, 1:], owners[shrinks])


def strict_minima(heights: Heights, starts: Array, scales: Array) -> list[tuple[int, Array, float]]:
    """Each start's number, end and height, if that end is inside the cube [-1, 1]^n and lower than its neighbours.
    A scale is the size of the function's features near its start.

    >>> [(_, end, height)] = strict_minima(lambda x, _: abs(x - 0.25).sum(axis=1), np.zeros((1, 2)), np.ones(1))
    >>> end.round(6).tolist(), round(height, 6)
    ([0.25, 0.25], 0.0)
    """
    count, n = starts.shape
    owners, sides = np.arange(count), scales[:, None, None] / 4
    simplices = np.clip(starts[:, None], sides - 1, 1 - sides) + sides * np.vstack([np.zeros(n), np.eye(n)])
    values = _on_all(heights, simplices, owners)
    ends, lowest = np.empty_like(starts), np.empty(count)
    for _ in range(_STEPS_PER_VARIABLE * n):
        rows, order = np.arange(len(owners))[:, None], np.argsort(values, axis=1, kind="stable")
        simplices, values = simplices[rows, order], values[rows, order]
        ends[owners], lowest[owners] = simplices[:, 0], values[:, 0]
        if not (is_wide := np.abs(simplices - simplices[:, :1]).max(axis=(1, 2)) > _WIDTH).any():
            break
        simplices, values, owners = simplices[is_wide], values[is_wide], owners[is_wide]
        _step(heights, simplices, values, owners)
    if not len(inside := np.flatnonzero(np.abs(ends).max(axis=1) <= 1 - 1e-7)):
        return []
    neighbours = np.clip(ends[inside, None] + sides[inside] / 4 * np.vstack([np.eye(n), -np.eye(n)]), -1, 1)
    is_strict = _on_all(heights, neighbours, inside).min(axis=1) > lowest[inside]
    return [(int(i), ends[i], float(lowest[i])) for i in inside[is_strict]]
