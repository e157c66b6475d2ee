"""Linear inequalities that hold for a product or a function on a box. The slopes are whatever floats come out; the
sides are then rounded outwards, so that each inequality is true exactly as it is stored."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.numeric.curves import Curves
from polylang.numeric.intervals import EPSILON, TINY, IntervalArray, widened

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
    points: Array
    """Where a tangent touches."""


def _usable(slopes: Array, sides: IntervalArray, points: Array) -> Lines:
    is_usable = (np.abs(slopes) < _STEEPEST).all(axis=0)
    return Lines(np.where(is_usable, slopes, 0), np.where(is_usable & np.isfinite(sides), sides, _FREE), points[None])


def product_planes(x: IntervalArray, y: IntervalArray) -> Lines:
    """McCormick's: at each corner (a, b), the sign of (x - a)(y - b) is known."""
    a, b = x[[0, 1, 0, 1]], y[[0, 1, 1, 0]]
    sides = widened(np.array([-a * b] * 2))
    sides[1, :2], sides[0, 2:] = np.inf, -np.inf
    return _usable(np.array([b, a]), sides, a)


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
    is_too_steep = np.isinf(x) & ~(np.abs(curves.slope(ends)) < _STEEPEST)
    ends = np.where(is_too_steep, [nearest - reach / 128, nearest + reach / 128], ends)
    is_inside = (remembered > x[0]) & (remembered < x[1])
    return np.concatenate([ends, [(low + high) / 2], np.where(is_inside, remembered, np.nan)]).clip(x[0], x[1])


def _offsets(curves: Curves, slopes: Array, points: Array) -> tuple[Array, Array]:
    """f(p) - slope * p, and its rounding error."""
    values, rises = curves.value(points), slopes * points
    return values - rises, (curves.error + 4 * EPSILON) * np.abs(values) + 4 * EPSILON * np.abs(rises) + TINY


def _cost_of_rounding(curves: Curves, x: IntervalArray, points: Array, slopes: Array, shape: Array) -> Array:
    """How far a convex function may fall below its tangent, if that has a rounded slope.

    It is at most the slope's error, times the distance to where the true slope has surely passed it, or to the end.
    """
    reach = 1 + np.abs(points)
    probes = np.array([np.maximum(points - reach, x[0]), points, np.minimum(points + reach, x[1])])
    thin = probes.reshape(-1, *x.shape[1:]).transpose(1, 0, 2).reshape(x.shape[1], -1)
    true = curves.slopes(np.array([thin, thin])).reshape(2, x.shape[1], 3, len(points), -1).transpose(2, 0, 3, 1, 4)
    left, here, right = shape * (true - slopes)
    to_left = np.where(left.max(axis=0) <= 0, points - probes[0], points - x[0])
    to_right = np.where(right.min(axis=0) >= 0, probes[2] - points, x[1] - points)
    error = np.abs(here).max(axis=0)
    return np.where(error == 0, 0, 1.01 * error * np.maximum(to_left, to_right))


def _of_one_curvature(curves: Curves, x: IntervalArray, points: Array, slopes: Array, shape: Array) -> IntervalArray:
    """A convex function less a linear one is least where its slope is zero, and greatest at an end."""
    offsets, error = _offsets(curves, slopes[:-1], points)
    inner = shape * offsets - error - _cost_of_rounding(curves, x, points, slopes[:-1], shape)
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
    sag = np.abs(curves.curvatures(x)).max(axis=0) * np.diff(grid, axis=0).max(axis=0) ** 2 / 7.9
    return np.array([(offsets - error).min(axis=1) - sag, (offsets + error).max(axis=1) + sag])


def curve_lines(curves: Curves, x: IntervalArray, remembered: Array) -> Lines:
    """Tangents, and last the secant. Towards an infinite end, the secant has the slope of the asymptote, if exact."""
    points, values, shape = _tangent_points(curves, x, remembered), curves.value(x), curves.convexity(x)
    secants = (values[1] - values[0]) / (x[1] - x[0])
    if (is_endless := np.isinf(x)).any():
        low, high = curves.slopes(np.array([np.where(is_endless[0], x[0], x[1])] * 2))
        asymptotes = np.where((low == high) & ~is_endless.all(axis=0), low, np.nan)
        secants = np.where(is_endless.any(axis=0), asymptotes, secants)
    slopes = np.concatenate([curves.slope(points), [secants]])
    slopes[np.abs(slopes) < _FLATTEST] = np.nan
    sides = _of_one_curvature(curves, x, points, slopes, shape)
    if not shape.all():
        sides = np.where(shape == 0, _of_any_curvature(curves, x, slopes), sides)
    return _usable(slopes[None], sides, np.concatenate([points, points[:1]]))
