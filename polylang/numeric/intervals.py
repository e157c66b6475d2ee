"""Closed intervals in floating point, as arrays whose first axis has the lower and the upper end.

An end may be infinite, and one that is NaN says nothing, just as an infinite one. Zero is kept exactly, so that signs
are known. Other ends are rounded outwards by `TINY` too, which keeps them, like every coefficient, so far from
underflow that a product that comes out as zero is zero. `Intervals`, which meet no matrix, go down to `FINEST`.
"""

from __future__ import annotations

import math

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.errors import Refusal

IntervalArray = Array
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

EPSILON = 2.0**-52
TINY, HUGE, FINEST = 1e-100, 1e100, 1e-300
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


def widened(pairs: IntervalArray, error: float | Array = 2 * EPSILON, tiny: float = TINY) -> IntervalArray:
    """In place, by a relative error. An end that has overflowed inwards is only known to be huge."""
    np.minimum(pairs[0], 1 / tiny, out=pairs[0])
    np.maximum(pairs[1], -1 / tiny, out=pairs[1])
    room = np.abs(pairs) * error + tiny * (pairs != 0)
    pairs[0] -= room[0]
    pairs[1] += room[1]
    return pairs


def without_nan(x: IntervalArray) -> IntervalArray:
    return np.array([np.fmax(x[0], -np.inf), np.fmin(x[1], np.inf)])


def product(x: IntervalArray, y: IntervalArray, tiny: float = TINY) -> IntervalArray:
    corners = x[:, None] * y[None]
    if np.isnan(corners).any():
        corners = without_nan(x)[:, None] * without_nan(y)[None]
        corners[np.isnan(corners)] = 0  # zero times an infinite end
    if tiny < TINY and not corners.all():
        has_underflowed = (corners == 0) & (x != 0)[:, None] & (y != 0)[None]
        corners = np.where(has_underflowed, np.copysign(tiny, corners), corners)
    return widened(np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))]), tiny=tiny)


def total(terms: IntervalArray, tiny: float = TINY) -> IntervalArray:
    """The sum over the axis after that of the ends."""
    error = (terms.shape[1] + 2) * EPSILON * np.abs(terms).sum(axis=1)
    return widened(terms.sum(axis=1) + np.array([-error[0], error[1]]), tiny=tiny)


def quotient(z: IntervalArray, y: IntervalArray) -> IntervalArray:
    """It holds each x for which x * y may lie in z."""
    is_clear = (y[0] > 0) | (y[1] < 0)
    is_known = is_clear | (((z[0] > 0) | (z[1] < 0)) & ((y[0] == 0) != (y[1] == 0)))
    inverse = np.where(y[::-1] == 0, np.copysign(np.inf, y[0] + y[1]), 1 / y[::-1])
    return np.where(is_known, product(z, widened(inverse)), np.nan)


def meet(first: IntervalArray, second: IntervalArray) -> IntervalArray:
    return np.array([np.fmax(first[0], second[0]), np.fmin(first[1], second[1])])


def units_of(bounds: IntervalArray) -> Array:
    """What counts as 1 within each pair of bounds, when sizes near zero are judged."""
    return np.asarray(np.abs(bounds).max(axis=0).clip(1e-70, 1))


class Intervals:
    """The same arithmetic by operators, for formulas. After the first axis, the operands broadcast as arrays do."""

    __slots__ = ("ends",)

    def __init__(self, ends: IntervalArray) -> None:
        self.ends = ends

    @staticmethod
    def at(x: Array) -> Intervals:
        return Intervals(np.array([x, x]))

    @staticmethod
    def around(q: fmpq) -> Intervals:
        x = to_float(q)
        return Intervals(np.array([[x], [x]]) if exactly(x) == q else np.nextafter(x, [[-np.inf], [np.inf]]))

    @property
    def low(self) -> Array:
        return np.asarray(self.ends[0])

    @property
    def high(self) -> Array:
        return np.asarray(self.ends[1])

    def _aligned(self, other: Intervals) -> IntervalArray:
        return self.ends[:, *[None] * (other.ends.ndim - self.ends.ndim)]

    def __add__(self, other: Intervals) -> Intervals:
        return Intervals(widened(self._aligned(other) + other._aligned(self), tiny=FINEST))

    def __neg__(self) -> Intervals:
        return Intervals(-self.ends[::-1])

    def __sub__(self, other: Intervals) -> Intervals:
        return self + -other

    def __mul__(self, other: Intervals) -> Intervals:
        return Intervals(product(self._aligned(other), other._aligned(self), FINEST))
