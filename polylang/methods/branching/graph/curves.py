"""Functions of one argument. Each object stands for several uses of one kind of function, which are its arrays' rows.

NumPy's functions are trusted to within a few units in the last place, as in `numeric/arrays.py`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from flint import fmpq

from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.floats import Array
from polylang.errors import Refusal
from polylang.methods.branching.graph.pairs import EPSILON, TINY, IntervalArray, hull, meet, widened
from polylang.numeric.arrays import Intervals

POWER, ABS, ENTROPY = "power", "abs", "x*log(x)"

_ERROR = 32 * EPSILON
_ERROR_OF_A_ROOT = 1024 * EPSILON  # a rounded exponent costs up to |log y| units in y = x^p
_Function = Callable[[Array], Array]


class Curves(ABC):
    error: float | Array = _ERROR
    """Of a value, relative to it."""

    @abstractmethod
    def value(self, x: Array) -> Array: ...

    @abstractmethod
    def slope(self, x: Array) -> Array: ...

    @abstractmethod
    def curvature(self, x: Array) -> Array: ...

    @abstractmethod
    def image(self, x: IntervalArray) -> IntervalArray:
        """Of the part where it is defined."""

    @abstractmethod
    def convexity(self, x: IntervalArray) -> Array:
        """1 where it is convex on the whole interval, -1 where it is concave, else 0."""

    def preimage(self, y: IntervalArray, x: IntervalArray) -> IntervalArray:
        """It holds the points of x whose values lie in y."""
        return x

    def slope_error(self, slope: Array) -> Array:
        return np.asarray(4 * self.error * np.abs(slope))

    def most_curvature(self, x: IntervalArray) -> Array:
        """On an interval where it is neither convex nor concave."""
        return np.full(x.shape[1:], np.inf)


def _signs(x: IntervalArray) -> Array:
    return np.where(x[0] >= 0, 1.0, np.where(x[1] <= 0, -1.0, 0.0))


def _raised(sizes: IntervalArray, exponents: Array, error: Array) -> IntervalArray:
    """Of intervals with no negative number."""
    ends = np.abs(sizes) ** exponents
    ends = np.where((ends < TINY) & (sizes != 0), 2 * TINY, ends)
    result = widened(np.where(exponents > 0, ends, ends[::-1]), error)
    result[0] = np.where(result[0] < 2 * TINY, 0, result[0])
    return result


class Powers(Curves):
    """|x|^p, with the sign of x where the power is odd. An even root's guard keeps x from being negative."""

    def __init__(self, exponents: Sequence[fmpq], are_odd: Sequence[bool]) -> None:
        self._exponents = np.array([[to_float(p)] for p in exponents])
        self._parity = np.array([[-1.0 if is_odd else 1.0] for is_odd in are_odd])
        self.error = np.array([[_ERROR if p.q <= 2 else _ERROR_OF_A_ROOT] for p in exponents])

    def _signed(self, x: Array, sizes: Array, parity: Array) -> Array:
        return np.where(x < 0, parity * sizes, sizes)

    def value(self, x: Array) -> Array:
        return self._signed(x, np.abs(x) ** self._exponents, self._parity)

    def slope(self, x: Array) -> Array:
        return self._signed(x, self._exponents * np.abs(x) ** (self._exponents - 1), -self._parity)

    def slope_error(self, slope: Array) -> Array:
        return np.where(self._exponents == 1, 0, super().slope_error(slope))

    def curvature(self, x: Array) -> Array:
        p = self._exponents
        return np.where(p == 1, 0, self._signed(x, p * (p - 1) * np.abs(x) ** (p - 2), self._parity))

    def _mirrored(self, y: IntervalArray) -> IntervalArray:
        return np.where(self._parity > 0, y, -y[::-1])

    def image(self, x: IntervalArray) -> IntervalArray:
        right = _raised(np.maximum(x, 0), self._exponents, np.asarray(self.error))
        if not (has_left := x[0] < 0).any():
            return right
        left = self._mirrored(_raised(np.maximum(-x[::-1], 0), self._exponents, np.asarray(self.error)))
        return hull(np.where((x[1] > 0) | ~has_left, right, np.nan), np.where(has_left, left, np.nan))

    def _sizes(self, y: IntervalArray, sizes: IntervalArray) -> IntervalArray:
        """Those of the sizes whose powers lie in y; NaN if there are none."""
        found = meet(sizes, _raised(np.maximum(y, 0), 1 / self._exponents, np.asarray(_ERROR_OF_A_ROOT)))
        return np.where((y[1] >= 0) & (found[0] <= found[1]), found, np.nan)

    def preimage(self, y: IntervalArray, x: IntervalArray) -> IntervalArray:
        found = self._sizes(y, x)
        if (x[0] < 0).any():
            found = hull(found, -self._sizes(self._mirrored(y), -x[::-1])[::-1])
        return np.where(np.isnan(found), np.reshape([1.0, -1.0], (2, 1, 1)), found)

    def convexity(self, x: IntervalArray) -> Array:
        p, side = self._exponents, _signs(x)
        on_the_right = np.where((p > 0) & (p < 1), -1.0, 1.0)
        across = (self._parity > 0) & (p >= 1)
        shape = np.where(side == 0, across, np.where(side > 0, on_the_right, on_the_right * self._parity))
        return np.where((p < 0) & (x[1] == 0), 0, shape)  # at 0, `value` is that from the right

    def most_curvature(self, x: IntervalArray) -> Array:
        return np.where(self._exponents >= 2, np.abs(self.curvature(x)).max(axis=0), np.inf)


class _Rising(Curves):
    def __init__(self, function: _Function, inverse: _Function) -> None:
        self._function, self._inverse = function, inverse

    def value(self, x: Array) -> Array:
        return self._function(x)

    def image(self, x: IntervalArray) -> IntervalArray:
        return widened(self._function(x), _ERROR)

    def preimage(self, y: IntervalArray, x: IntervalArray) -> IntervalArray:
        return widened(self._inverse(y), _ERROR)


class _Exp(_Rising):
    def __init__(self) -> None:
        super().__init__(np.exp, np.log)

    def slope(self, x: Array) -> Array:
        return self.value(x)

    curvature = slope

    def image(self, x: IntervalArray) -> IntervalArray:
        return np.maximum(widened(np.maximum(np.exp(x), TINY / 2), _ERROR), 0)

    def convexity(self, x: IntervalArray) -> Array:
        return np.ones(x.shape[1:])


class _Log(_Rising):
    def __init__(self) -> None:
        super().__init__(np.log, np.exp)

    def slope(self, x: Array) -> Array:
        return 1 / np.abs(x)

    def curvature(self, x: Array) -> Array:
        return -1 / x**2

    def preimage(self, y: IntervalArray, x: IntervalArray) -> IntervalArray:
        return _Exp().image(y)

    def convexity(self, x: IntervalArray) -> Array:
        return -np.ones(x.shape[1:])


class _Entropy(Curves):
    def value(self, x: Array) -> Array:
        return np.where(x > 0, x * np.log(x), 0)

    def slope(self, x: Array) -> Array:
        return np.asarray(1 + np.log(x))

    def slope_error(self, slope: Array) -> Array:
        return super().slope_error(np.abs(slope) + 1)

    def curvature(self, x: Array) -> Array:
        return 1 / np.abs(x)

    def image(self, x: IntervalArray) -> IntervalArray:
        ends, lowest = self.value(x), self.value(np.clip(1 / np.e, x[0], x[1]))  # it is flat enough at 1/e
        return widened(np.array([lowest, ends.max(axis=0)]), _ERROR)

    def preimage(self, y: IntervalArray, x: IntervalArray) -> IntervalArray:
        return np.array([x[0], np.where(y[1] <= 0, 1, np.maximum(y[1], 3))])

    def convexity(self, x: IntervalArray) -> Array:
        return np.ones(x.shape[1:])


def _tangent_within_a_turn(y: Array) -> Array:
    return np.where(np.abs(y) < np.pi / 2, np.tan(y), np.nan)


class _Sigmoid(_Rising):
    """Convex on the left, and concave on the right."""

    def convexity(self, x: IntervalArray) -> Array:
        return -_signs(x)

    def most_curvature(self, x: IntervalArray) -> Array:
        return np.ones(x.shape[1:])


class _Atan(_Sigmoid):
    def __init__(self) -> None:
        super().__init__(np.arctan, _tangent_within_a_turn)

    def slope(self, x: Array) -> Array:
        return 1 / (1 + x**2)

    def curvature(self, x: Array) -> Array:
        return -2 * x * self.slope(x) ** 2


class _Tanh(_Sigmoid):
    def __init__(self) -> None:
        super().__init__(np.tanh, np.arctanh)

    def slope(self, x: Array) -> Array:
        return np.asarray(np.cosh(x) ** -2)

    def curvature(self, x: Array) -> Array:
        return -2 * self.value(x) * self.slope(x)


class _Circular(Curves):
    def __init__(self, kind: str) -> None:
        self._kind = kind

    def value(self, x: Array) -> Array:
        return np.asarray(getattr(np, self._kind)(x))

    def image(self, x: IntervalArray) -> IntervalArray:
        found = getattr(Intervals(x[0], x[1]), self._kind)()
        return widened(np.array([found.low, found.high]))


class _Wave(_Circular):
    def slope(self, x: Array) -> Array:
        return np.asarray(np.cos(x) if self._kind == "sin" else -np.sin(x))

    def curvature(self, x: Array) -> Array:
        return -self.value(x)

    def convexity(self, x: IntervalArray) -> Array:
        return -_signs(self.image(x))

    def most_curvature(self, x: IntervalArray) -> Array:
        return np.asarray(np.abs(self.image(x)).max(axis=0))


class _Tan(_Circular):
    def slope(self, x: Array) -> Array:
        return 1 + self.value(x) ** 2

    def curvature(self, x: Array) -> Array:
        return 2 * self.value(x) * self.slope(x)

    def convexity(self, x: IntervalArray) -> Array:
        return _signs(self.image(x))

    def most_curvature(self, x: IntervalArray) -> Array:
        size = np.abs(self.image(x)).max(axis=0)
        return np.asarray(2 * size * (1 + size**2))


def curves_of(uses: Sequence[tuple[str, fmpq]]) -> Curves:
    """For uses of one kind, each with its exponent. `abs` counts as a power."""
    kind = uses[0][0]
    if kind in (POWER, ABS):
        return Powers([p for _, p in uses], [name == POWER and p.p % 2 == 1 for name, p in uses])
    if kind in ("sin", "cos", "tan"):
        return _Tan(kind) if kind == "tan" else _Wave(kind)
    kinds: dict[str, Callable[[], Curves]] = {"exp": _Exp, "log": _Log, ENTROPY: _Entropy, "atan": _Atan, "tanh": _Tanh}
    if kind not in kinds:
        raise Refusal(f"`{kind}` can't be evaluated on intervals")
    return kinds[kind]()
