"""Closed intervals in floating point, as arrays whose first axis has the lower and the upper end.

An end may be infinite, and NaN says nothing. Zero is kept exactly, so that signs are known. Every other end, and every
coefficient, is far from underflow, so a product that comes out as zero is zero.
"""

from __future__ import annotations

import math

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.floats import Array
from polylang.errors import Refusal

IntervalArray = Array
Indices = NDArray[np.intp]

EPSILON = 2.0**-52
TINY, HUGE = 1e-100, 1e100
_HUGE = fmpq(10**100)


def coefficient(q: fmpq) -> float:
    """Within half a unit in the last place."""
    if q and not 1 / _HUGE < abs(q) < _HUGE:
        raise Refusal("a coefficient is outside the range of floating point")
    return to_float(q)


def exactly(x: float) -> fmpq:
    return fmpq(*x.as_integer_ratio())


def below(q: fmpq) -> float:
    """A float that is at most q."""
    if abs(q) >= _HUGE:
        return HUGE / 2 if q > 0 else -math.inf
    if abs(q) <= 1 / _HUGE:
        return 0.0 if q >= 0 else -2 * TINY
    x = to_float(q)
    return x if exactly(x) <= q else math.nextafter(x, -math.inf)


def above(q: fmpq) -> float:
    return -below(-q)


def widened(pairs: IntervalArray, error: float | Array = 2 * EPSILON) -> IntervalArray:
    """In place, by a relative error. An end that has overflowed inwards is only known to be huge."""
    np.minimum(pairs[0], HUGE, out=pairs[0])
    np.maximum(pairs[1], -HUGE, out=pairs[1])
    room = np.abs(pairs) * error + TINY * (pairs != 0)
    pairs[0] -= room[0]
    pairs[1] += room[1]
    return pairs


def product(x: IntervalArray, y: IntervalArray) -> IntervalArray:
    corners = x[:, None] * y[None]
    corners[np.isnan(corners)] = 0  # zero times an infinite end
    return widened(np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))]))


def quotient(z: IntervalArray, y: IntervalArray) -> IntervalArray:
    """It holds each x for which x * y may lie in z."""
    is_clear = (y[0] > 0) | (y[1] < 0)
    is_known = is_clear | (((z[0] > 0) | (z[1] < 0)) & ((y[0] == 0) != (y[1] == 0)))
    inverse = np.where(y[::-1] == 0, np.copysign(np.inf, y[0] + y[1]), 1 / y[::-1])
    return np.where(is_known, product(z, widened(inverse)), np.nan)


def hull(first: IntervalArray, second: IntervalArray) -> IntervalArray:
    """Here NaN is the empty set."""
    return np.array([np.fmin(first[0], second[0]), np.fmax(first[1], second[1])])


def meet(first: IntervalArray, second: IntervalArray) -> IntervalArray:
    return np.array([np.fmax(first[0], second[0]), np.fmin(first[1], second[1])])


def units_of(bounds: IntervalArray) -> Array:
    """What counts as 1 within each pair of bounds, when sizes near zero are judged."""
    return np.asarray(np.abs(bounds).max(axis=0).clip(1e-70, 1))
