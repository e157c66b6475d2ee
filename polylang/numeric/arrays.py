"""Arrays of intervals with outward rounding. NaN means that nothing is known, and fails every comparison.

The elementary functions are NumPy's, trusted to within `_ULPS` units in the last place.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from flint import fmpq

from polylang.algebra.numbers.rationals import to_float

_ULPS = 8
_EPSILON, _TINY = 2.0**-52, 1e-300


class Intervals:
    __slots__ = ("high", "low")

    def __init__(self, low: Any, high: Any) -> None:
        self.low, self.high = low, high

    @staticmethod
    def widened(low: Any, high: Any, ulps: int = 2) -> Intervals:
        # A lower end that has overflowed to infinity is only known to be huge.
        low, high = np.minimum(low, 1e308), np.maximum(high, -1e308)
        return Intervals(
            low - (np.abs(low) * (ulps * _EPSILON) + _TINY), high + (np.abs(high) * (ulps * _EPSILON) + _TINY)
        )

    @staticmethod
    def of(q: fmpq | int) -> Intervals:
        x = to_float(fmpq(q))
        return Intervals(np.float64(x), np.float64(x)) if fmpq(*x.as_integer_ratio()) == q else Intervals.widened(x, x)

    @property
    def size(self) -> Any:
        return np.maximum(np.abs(self.low), np.abs(self.high))

    @property
    def middle(self) -> Any:
        return (self.low + self.high) / 2

    def __add__(self, other: Intervals) -> Intervals:
        return Intervals.widened(self.low + other.low, self.high + other.high)

    def __neg__(self) -> Intervals:
        return Intervals(-self.high, -self.low)

    def __sub__(self, other: Intervals) -> Intervals:
        return self + -other

    def __mul__(self, other: Intervals) -> Intervals:
        a, b, c, d = self.low * other.low, self.low * other.high, self.high * other.low, self.high * other.high
        return Intervals.widened(
            np.minimum(np.minimum(a, b), np.minimum(c, d)), np.maximum(np.maximum(a, b), np.maximum(c, d))
        )

    def __abs__(self) -> Intervals:
        return Intervals(np.maximum(np.maximum(self.low, -self.high), 0), self.size)

    def _rising(self, function: Callable[[Any], Any], ulps: int = _ULPS) -> Intervals:
        return Intervals.widened(function(self.low), function(self.high), ulps)

    def _not_negative(self) -> Intervals:
        return Intervals(np.maximum(self.low, 0), np.maximum(self.high, 0))

    def __pow__(self, k: int) -> Intervals:
        if k < 2:
            return self if k else Intervals.of(1)
        return self._rising(lambda x: x**k) if k % 2 else abs(self)._rising(lambda x: x**k)._not_negative()

    def reciprocal(self) -> Intervals:
        clear = (self.low > 0) | (self.high < 0)
        low = np.where(clear | (self.low == 0), 1 / self.high, -np.inf)
        return Intervals.widened(low, np.where(clear | (self.high == 0), 1 / self.low, np.inf))

    def root(self, k: int) -> Intervals:
        """Of the part where it is defined. The exponent 1/k is rounded, which costs up to |log x| units."""
        inside = self if k % 2 else self._not_negative()
        result = inside._rising(lambda x: np.sign(x) * np.abs(x) ** (1 / k), _ULPS if k == 2 else 400)
        return result if k % 2 else result._not_negative()

    def exp(self) -> Intervals:
        return self._rising(np.exp)._not_negative()

    def log(self) -> Intervals:
        return self._not_negative()._rising(np.log)

    def atan(self) -> Intervals:
        return self._rising(np.arctan)

    def tanh(self) -> Intervals:
        return self._rising(np.tanh)

    def may_hold(self, phase: float, period: float) -> Any:
        """Whether phase + k * period may lie inside, for some integer k."""
        slack = 1e-14 * (1 + self.size)
        return ~(np.floor((self.high - phase) / period + slack) < np.ceil((self.low - phase) / period - slack))

    def _wave(self, function: Callable[[Any], Any], crest: float) -> Intervals:
        a, b = function(self.low), function(self.high)
        ends = Intervals.widened(np.minimum(a, b), np.maximum(a, b), _ULPS)
        low = np.where(self.may_hold(crest + math.pi, math.tau), -1, ends.low)
        return Intervals(low, np.where(self.may_hold(crest, math.tau), 1, ends.high))

    def sin(self) -> Intervals:
        return self._wave(np.sin, math.pi / 2)

    def cos(self) -> Intervals:
        return self._wave(np.cos, 0)

    def tan(self) -> Intervals:
        pole, ends = self.may_hold(math.pi / 2, math.pi), self._rising(np.tan)
        return Intervals(np.where(pole, -np.inf, ends.low), np.where(pole, np.inf, ends.high))

    def unknown_where(self, mask: Any) -> Intervals:
        return Intervals(np.where(mask, np.nan, self.low), np.where(mask, np.nan, self.high))
