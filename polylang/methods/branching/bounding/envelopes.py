"""Linear inequalities that hold for a product or a function on a box. The slopes are whatever floats come out; the
sides are then rounded outwards, so that each inequality is true exactly as it is stored."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from polylang.algebra.polynomials.floats import Array
from polylang.methods.branching.graph.curves import Curves
from polylang.methods.branching.graph.pairs import EPSILON, TINY, IntervalArray, widened

REMEMBERED = 4
"""How many points of earlier solutions each function keeps its tangents at."""
LINES = REMEMBERED + 4
"""With the tangents at the ends and the middle, and the secant."""

_STEEPEST, _FLATTEST = 1e13, 1e-30
_GRID = np.linspace(0, 1, 17).reshape(-1, 1, 1)
_FREE = np.array([-np.inf, np.inf]).reshape(2, 1, 1, 1)


class Lines(NamedTuple):
    """result - sum of slopes * operands lies within the sides. The axes are: operand or end, line, use, box."""

    slopes: Array
    sides: IntervalArray


def _usable(slopes: Array, sides: IntervalArray) -> Lines:
    is_usable = (np.abs(slopes) < _STEEPEST).all(axis=0)
    return Lines(np.where(is_usable, slopes, 0), np.where(is_usable & np.isfinite(sides), sides, _FREE))


def product_planes(x: IntervalArray, y: IntervalArray) -> Lines:
    """McCormick's: at each corner (a, b), the sign of (x - a)(y - b) is known."""
    a, b = x[[0, 1, 0, 1]], y[[0, 1, 1, 0]]
    sides = widened(np.array([-a * b] * 2))
    sides[1, :2], sides[0, 2:] = np.inf, -np.inf
    return _usable(np.array([b, a]), sides)


def _tangent_points(curves: Curves, x: IntervalArray, remembered: Array) -> Array:
    """An end that is infinite, or too steep, gives way to a point inside. Where it flattens, that lies far out."""
    nearest = np.clip(0, x[0], x[1])
    reach = 1e3 * (1 + np.abs(nearest))
    low, high = np.where(np.isfinite(x), x, [nearest - reach, nearest + reach])
    flattens = np.isinf(x[1]) & (curves.convexity(x) < 0) & (curves.slope(high) > 0)
    high = np.where(flattens, nearest + reach * 1e9, high)
    inset = np.minimum(high - low, reach) / 64
    ends = np.where(
        np.abs(curves.slope(np.array([low, high]))) < _STEEPEST**0.5, [low, high], [low + inset, high - inset]
    )
    is_inside = (remembered > x[0]) & (remembered < x[1])
    return np.concatenate([ends, [(low + high) / 2], np.where(is_inside, remembered, np.nan)]).clip(x[0], x[1])


def _offsets(curves: Curves, slopes: Array, points: Array) -> tuple[Array, Array]:
    """f(p) - slope * p, and its rounding error."""
    values, rises = curves.value(points), slopes * points
    return values - rises, (curves.error + 4 * EPSILON) * np.abs(values) + 4 * EPSILON * np.abs(rises) + TINY


def _of_one_curvature(curves: Curves, x: IntervalArray, points: Array, slopes: Array, shape: Array) -> IntervalArray:
    """A convex function less a linear one is least where its slope is zero, and greatest at an end.

    A rounded slope is the true one at some point near p. Within 1 + |p| it is so, since over that distance the slope
    of each of these functions changes by far more than its rounding error.
    """
    offsets, error = _offsets(curves, slopes[:-1], points)
    reach = np.minimum(x[1] - x[0], 1 + np.abs(points))
    inner = shape * offsets - error - curves.slope_error(slopes[:-1]) * reach
    at_ends, error = _offsets(curves, slopes[-1], x)
    outer = np.where(np.isfinite(x), shape * at_ends + error, -np.inf).max(axis=0)
    endless = np.full_like(inner, np.inf)
    low, high = np.concatenate([inner, -endless[:1]]), np.concatenate([endless, [outer]])
    return np.where(shape > 0, [low, high], [-high, -low])


def _of_any_curvature(curves: Curves, x: IntervalArray, slopes: Array) -> IntervalArray:
    """Between points h apart, a function leaves its chord by at most h^2/8 times its greatest curvature."""
    grid = np.clip(x[0] + _GRID * (x[1] - x[0]), x[0], x[1])
    grid[-1] = x[1]
    offsets, error = _offsets(curves, slopes[:, None], grid)
    sag = curves.most_curvature(x) * np.diff(grid, axis=0).max(axis=0) ** 2 / 7.9
    return np.array([(offsets - error).min(axis=1) - sag, (offsets + error).max(axis=1) + sag])


def curve_lines(curves: Curves, x: IntervalArray, remembered: Array) -> Lines:
    """Tangents, and last the secant. Towards an infinite end, the secant has the slope of the asymptote."""
    points, values, shape = _tangent_points(curves, x, remembered), curves.value(x), curves.convexity(x)
    asymptotes = np.where(np.isinf(x[0]), np.where(np.isinf(x[1]), np.nan, curves.slope(x[0])), curves.slope(x[1]))
    secants = np.where(np.isinf(x).any(axis=0), asymptotes, (values[1] - values[0]) / (x[1] - x[0]))
    slopes = np.concatenate([curves.slope(points), [secants]])
    slopes[np.abs(slopes) < _FLATTEST] = np.nan
    sides = _of_one_curvature(curves, x, points, slopes, shape)
    if not shape.all():
        sides = np.where(shape == 0, _of_any_curvature(curves, x, slopes), sides)
    return _usable(slopes[None], sides)
