"""Functions of one argument, on floats and on intervals: real powers, and the entries of the table of functions.

Each object stands for several uses of one kind of function, which are its arrays' rows. The floats of NumPy and of the
table are trusted to within `_ERROR`. Derivatives are enclosed by running their formulas on intervals.
"""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, cached_property, lru_cache

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.conditions import GT
from polylang.errors import Refusal
from polylang.expressions.functions import FUNCTIONS, Function
from polylang.numeric.intervals import (
    EPSILON,
    FINEST,
    TINY,
    Indices,
    IntervalArray,
    Intervals,
    Mask,
    exactly,
    meet,
    product,
    widened,
    without_nan,
)

POWER, ABS = "power", "abs"

_ERROR = 32 * EPSILON
_ERROR_OF_A_ROOT = 1024 * EPSILON  # a rounded exponent costs up to |log y| units in y = x^p
_CRESTS = {"cos": 0.0, "sin": math.pi / 2}
_RUNGS = 2 ** np.arange(-30, 330, 1 / 8)


class Curves(ABC):
    error: float | Array = _ERROR
    """Of a value, relative to it."""
    domain: tuple[float | Array, float | Array]
    """The least closed interval outside which it is undefined."""

    @abstractmethod
    def value(self, x: Array) -> Array: ...

    @abstractmethod
    def slope(self, x: Array) -> Array: ...

    @abstractmethod
    def curvature(self, x: Array) -> Array: ...

    @abstractmethod
    def image(self, x: IntervalArray) -> IntervalArray:
        """The values on the part where it is defined."""

    @abstractmethod
    def slopes(self, x: IntervalArray) -> IntervalArray:
        """Where it `is_defined`, this holds the slope of every chord, and at a single point that of a tangent."""

    @abstractmethod
    def curvatures(self, x: IntervalArray) -> IntervalArray:
        """They are NaN unless it is twice differentiable on the whole interval."""

    @abstractmethod
    def is_defined(self, x: IntervalArray) -> Mask:
        """Whether it is surely so on the whole interval."""

    @abstractmethod
    def convexity(self, x: IntervalArray) -> Array:
        """1 where it is convex on the whole interval, -1 where it is concave, else 0."""

    @abstractmethod
    def preimage(self, y: IntervalArray, x: IntervalArray) -> IntervalArray:
        """It holds the points of x whose values lie in y."""

    def of_uses(self, uses: Indices) -> Curves:
        """For arrays that have a row for each of these uses. It serves for `image` and `preimage`."""
        return self


def _union(first: IntervalArray, second: IntervalArray) -> IntervalArray:
    """The hull of the two sides of a power. A side that is left out is NaN."""
    return np.array([np.fmin(first[0], second[0]), np.fmax(first[1], second[1])])


def _raised(sizes: IntervalArray, exponents: Array, error: float | Array, tiny: float) -> IntervalArray:
    """Of intervals with no negative number."""
    ends = np.abs(sizes) ** exponents
    ends = np.where((ends < tiny) & (sizes != 0), 2 * tiny, ends)
    result = widened(np.where(exponents >= 0, ends, ends[::-1]), error, tiny)
    result[0] = np.where(result[0] < 2 * tiny, 0, result[0])
    return result


def _first_on_a_wave(start: Array, crest: float, turns: IntervalArray) -> Array:
    """No point from the start up to this one is at a distance in `turns` from the nearest crest of a sinusoid."""
    room = 1e-14 * (np.abs(start) + 10)
    phase, near, far = (start - crest) % math.tau, turns[0] - room, turns[1] + room
    is_before, is_between = phase < near, (far < phase) & (phase < math.tau - far)
    goal = np.where(is_before, near, np.where(is_between, math.tau - far, math.tau + near))
    is_outside = is_before | is_between | (phase > math.tau - near)
    return np.where(is_outside, np.maximum(start + (goal - phase) - room, start), start)


def _column(values: Sequence[float]) -> Array:
    return np.array(values)[:, None]


class Powers(Curves):
    """|x|^p, with the sign of x where the power is odd. An even root takes no negative x."""

    def __init__(self, exponents: Sequence[fmpq], are_odd: Sequence[bool], tiny: float) -> None:
        self._exact, self._are_odd, self._tiny = exponents, are_odd, tiny
        self._exponents = _column([to_float(p) for p in exponents])
        self._excess = _column([to_float(p - 1) for p in exponents])  # it has the true sign, however near p is to 1
        self._parity = _column([-1.0 if is_odd else 1.0 for is_odd in are_odd])
        self._errors = _column([_ERROR if exactly(to_float(p)) == p else _ERROR_OF_A_ROOT for p in exponents])
        self.error = self._errors
        self.domain = _column([-np.inf if p.q % 2 else 0 for p in exponents]), np.inf

    def of_uses(self, uses: Indices) -> Curves:
        chosen = copy.copy(self)
        chosen._exponents, chosen._parity, chosen.error = self._exponents[uses], self._parity[uses], self._errors[uses]
        return chosen

    @cached_property
    def _lowered(self) -> Powers:
        """The derivative, but for the factor p."""
        return Powers([p - 1 for p in self._exact], [not is_odd for is_odd in self._are_odd], self._tiny)

    def value(self, x: Array) -> Array:
        sizes = np.abs(x) ** self._exponents
        return np.where(x < 0, self._parity * sizes, sizes)

    def slope(self, x: Array) -> Array:
        return self._exponents * self._lowered.value(x)

    def curvature(self, x: Array) -> Array:
        return np.where(self._excess == 0, 0, self._exponents * self._lowered.slope(x))

    def _mirrored(self, y: IntervalArray) -> IntervalArray:
        return np.where(self._parity > 0, y, -y[::-1])

    def image(self, x: IntervalArray) -> IntervalArray:
        x = without_nan(x)
        right = _raised(np.maximum(x, 0), self._exponents, self.error, self._tiny)
        if not (has_left := x[0] < 0).any():
            return right
        left = self._mirrored(_raised(np.maximum(-x[::-1], 0), self._exponents, self.error, self._tiny))
        return _union(np.where((x[1] > 0) | ~has_left, right, np.nan), np.where(has_left, left, np.nan))

    def _times_exponent(self, y: IntervalArray) -> IntervalArray:
        """The product's own room covers the rounding of the exponent."""
        return product(y, self._exponents * np.ones_like(y), self._tiny)

    def slopes(self, x: IntervalArray) -> IntervalArray:
        found = self._times_exponent(self._lowered.image(x))
        return np.where(self._excess == 0, np.where(without_nan(x) < 0, -1.0, 1.0), found)

    def curvatures(self, x: IntervalArray) -> IntervalArray:
        found = np.where(self._excess == 0, 0, self._times_exponent(self._lowered.slopes(x)))
        is_smooth = (x[0] > 0) | (x[1] < 0) | (self._lowered._excess >= 0)
        is_square = self._lowered._excess == 0
        return np.where(is_square, 2.0, np.where(is_smooth & self.is_defined(x), found, np.nan))

    def is_defined(self, x: IntervalArray) -> Mask:
        return np.asarray((x[0] >= self.domain[0]) & ((self._exponents > 0) | (x[0] > 0) | (x[1] < 0)))

    def _sizes(self, y: IntervalArray, sizes: IntervalArray) -> IntervalArray:
        """Those of the sizes whose powers lie in y; NaN if there are none."""
        found = meet(sizes, _raised(np.maximum(y, 0), 1 / self._exponents, 2 * _ERROR_OF_A_ROOT, self._tiny))
        return np.where((y[1] >= 0) & (found[0] <= found[1]), found, np.nan)

    def preimage(self, y: IntervalArray, x: IntervalArray) -> IntervalArray:
        found = self._sizes(y, x)
        if (x[0] < 0).any():
            found = _union(found, -self._sizes(self._mirrored(y), -x[::-1])[::-1])
        return np.where(np.isnan(found), np.reshape([1.0, -1.0], (2, 1, 1)), found)

    def convexity(self, x: IntervalArray) -> Array:
        p, side = self._exponents, np.where(x[0] >= 0, 1.0, np.where(x[1] <= 0, -1.0, 0.0))
        on_the_right = np.where((p > 0) & (self._excess < 0), -1.0, 1.0)
        across = (self._parity > 0) & (self._excess >= 0)
        shape = np.where(side == 0, across, np.where(side > 0, on_the_right, on_the_right * self._parity))
        return np.where((p < 0) & (x[1] == 0), 0, shape)  # at 0, `value` is that from the right


class Entry(Curves):
    """A function of the table."""

    def __init__(self, function: Function, tiny: float) -> None:
        self._function, self._tiny, self.domain = function, tiny, function.domain
        self._extremes = [self._enclosed(self.value, np.full((2, 1), t), []).ravel() for t in function.turning_points]
        self._zeros = [x for x, y in function.rational_values.items() if y == 0]

    def _inside(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.domain[0]), self.domain[1])

    def value(self, x: Array) -> Array:
        return np.asarray(self._function.floats(self._inside(x)))

    def slope(self, x: Array) -> Array:
        return np.asarray(self._function.slope(_FLOATS, x))

    def curvature(self, x: Array) -> Array:
        return np.asarray(self._function.curvature(_FLOATS, x))

    def _enclosed(self, floats: Callable[[Array], Array], x: IntervalArray, zeros: Sequence[int]) -> IntervalArray:
        """The value at each end, rounded in that end's direction. Except at the `zeros`, 0 may be an underflow."""
        if not (y := floats(x)).all():
            y = np.where((y == 0) & ~np.isin(x, zeros), self._tiny / 2, y)
        return widened(y, _ERROR, self._tiny)

    def _may_straddle(self, x: IntervalArray, point: float) -> Mask:
        """Whether the point, which may be rounded, or its shift by some periods, may lie strictly inside."""
        room = 1e-14 * (np.abs(x) + abs(point))
        low, high = x[0] - point - room[0], x[1] - point + room[1]
        if period := self._function.period:
            return np.asarray(~(np.floor(low / period) + 1 >= high / period))
        return np.asarray(~((low >= 0) | (high <= 0)))

    def _may_have_a_pole(self, x: IntervalArray) -> Mask:
        if not self._function.poles:
            return np.zeros(x.shape[1:], dtype=bool)
        divisor = _entry(self._function.poles, self._tiny).image(x)
        return np.asarray(~((divisor[0] > 0) | (divisor[1] < 0)))

    def image(self, x: IntervalArray) -> IntervalArray:
        """The extremes are at the ends or at turning points, where it is too flat for their rounding to matter."""
        function, x = self._function, self._inside(without_nan(x))
        if function.inverse:
            y = self._enclosed(function.floats, x, self._zeros)
        else:
            ends = self._enclosed(function.floats, np.array([x, x]), self._zeros)
            y = np.array([ends[0].min(axis=0), ends[1].max(axis=0)])
        for point, (low, high) in zip(function.turning_points, self._extremes, strict=True):
            y = np.where(self._may_straddle(x, point), [np.minimum(y[0], low), np.maximum(y[1], high)], y)
        if function.poles:
            y = np.where(self._may_have_a_pole(x), np.nan, y)
        return np.array([np.fmax(y[0], function.bounds[0]), np.fmin(y[1], function.bounds[1])])

    def slopes(self, x: IntervalArray) -> IntervalArray:
        found = self._function.slope(_INTERVALS, Intervals(self._inside(x))).ends
        return widened(found.copy(), tiny=self._tiny)

    def curvatures(self, x: IntervalArray) -> IntervalArray:
        found = self._function.curvature(_INTERVALS, Intervals(x)).ends
        is_at_an_edge = np.isin(x, self._function.domain) & np.isfinite(x)
        return np.where(self.is_defined(x) & ~is_at_an_edge.any(axis=0), found, np.nan)

    def is_defined(self, x: IntervalArray) -> Mask:
        is_inside = (x[0] > 0 if self._function.guard == GT else x[0] >= self.domain[0]) & (x[1] <= self.domain[1])
        return np.asarray(is_inside & ~self._may_have_a_pole(x))

    def convexity(self, x: IntervalArray) -> Array:
        """Beyond the last inflection, the sign of the curvature is read near that, where floats can still tell it."""
        inflections, changes = self._function.inflections, self._may_have_a_pole(x)
        for point in inflections:
            changes |= self._may_straddle(x, point)
        if not self._function.period:
            x = np.clip(x, min(inflections, default=1) - 0.5, max(inflections, default=0) + 0.5)
        return np.where(changes, 0, np.sign(self.curvature((x[0] + x[1]) / 2)))

    @cached_property
    def _ladder(self) -> tuple[Array, IntervalArray, IntervalArray]:
        """Points across the line, with the image of all up to each next one, and the same from the right."""
        points = np.concatenate([[-np.inf], -_RUNGS[::-1], [0], _RUNGS, [np.inf]])
        low, high = self.image(np.array([points[:-1], points[1:]]))
        left, right = ([np.minimum.accumulate(low[::k]), np.maximum.accumulate(high[::k])] for k in (1, -1))
        return points, np.array(left), np.array(right)

    def preimage(self, y: IntervalArray, x: IntervalArray) -> IntervalArray:
        """With no inverse, the tails are cut off on which its values miss y."""
        function = self._function
        if function.inverse:
            at_zero = [value for point, value in function.rational_values.items() if point == 0]
            return self._enclosed(function.inverse, y, at_zero)
        if function.name in _CRESTS:
            turns = np.arccos(np.clip(without_nan(y)[::-1], -1, 1))
            crest = _CRESTS[function.name]
            return np.array([_first_on_a_wave(x[0], crest, turns), -_first_on_a_wave(-x[1], -crest, turns)])
        if function.period:
            return x
        (points, *tails), y = self._ladder, without_nan(y)
        left, right = (np.maximum(np.searchsorted(-low, -y[1]), np.searchsorted(high, y[0])) for low, high in tails)
        return np.array([points[left], points[-1 - right]])


@cache
def _entry(name: str, tiny: float) -> Entry:
    if name not in FUNCTIONS:
        raise Refusal(f"`{name}` can't be evaluated on intervals")
    return Entry(FUNCTIONS[name], tiny)


def curves_of(uses: Sequence[tuple[str, fmpq]], tiny: float = TINY) -> Curves:
    """For uses of one kind, each with its exponent. `abs` counts as a power."""
    if (kind := uses[0][0]) not in (POWER, ABS):
        return _entry(kind, tiny)
    return Powers([p for _, p in uses], [name == POWER and p.p % 2 == 1 for name, p in uses], tiny)


@lru_cache(maxsize=256)
def curve(kind: str, exponent: fmpq) -> Curves:
    """One function, for `Intervals`."""
    return curves_of([(kind, exponent)], FINEST)


class _Floats:
    """The table's `Arithmetic` on arrays."""

    def number(self, q: int | Fraction) -> float:
        return float(q)

    def pi(self) -> float:
        return math.pi

    def power(self, u: Array, k: int | Fraction) -> Array:
        return (u + 0.0) ** float(k)  # the sum has no negative zero

    def call(self, name: str, u: Array) -> Array:
        return np.asarray(FUNCTIONS[name].floats(u))


class _Intervals:
    """The table's `Arithmetic` on `Intervals`."""

    def number(self, q: int | Fraction) -> Intervals:
        return Intervals.around(fmpq(q.numerator, q.denominator))

    def pi(self) -> Intervals:
        return Intervals(np.nextafter(math.pi, [[0], [4]]))

    def power(self, u: Intervals, k: int | Fraction) -> Intervals:
        power = curve(POWER, fmpq(k.numerator, k.denominator))
        return Intervals(power.image(np.maximum(u.ends, power.domain[0])))

    def call(self, name: str, u: Intervals) -> Intervals:
        return Intervals(_entry(name, FINEST).image(u.ends))


_FLOATS, _INTERVALS = _Floats(), _Intervals()
