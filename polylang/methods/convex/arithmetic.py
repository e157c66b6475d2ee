"""Arrays of floats, of balls and of rationals, each as an `Arithmetic` for the table of functions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq
from numpy.typing import NDArray

from polylang.algebra.arrays import Array
from polylang.algebra.intervals.balls import ball_power
from polylang.algebra.numbers.rationals import to_float, to_fmpq
from polylang.expressions.functions import FUNCTIONS, Function
from polylang.methods.convex.recognition.definiteness import rounded
from polylang.methods.convex.recognition.forms import Irrational, Number
from polylang.numeric.intervals import exactly
from polylang.numeric.jets import accurate_ball

Values = NDArray[Any]


def objects(items: Sequence[Any]) -> Values:
    return np.fromiter(items, dtype=object, count=len(items))


def each(function: Any, *arrays: Values) -> Values:
    return objects(list(map(function, *arrays)))


class Numbers(ABC):
    price: float
    """Of one operation, in units of work."""
    maximum: Any
    """A ufunc."""

    @abstractmethod
    def number(self, q: Any) -> Any: ...

    @abstractmethod
    def of_floats(self, x: Array) -> Values:
        """The floats as numbers of this kind, with no rounding."""

    def array(self, numbers: Sequence[Number]) -> Values:
        return objects(list(map(self.number, numbers)))

    def zeros(self, size: int) -> Values:
        return np.full(size, self.number(0))

    def pi(self) -> Any:
        raise NotImplementedError

    def apply(self, function: Function, u: Values) -> Values:
        raise NotImplementedError

    def call(self, name: str, u: Values) -> Values:
        return self.apply(FUNCTIONS[name], u)

    def power(self, u: Any, k: Any) -> Any:
        """The k-th power of u, or of its absolute value unless k is an integer."""
        return u ** int(k)

    def sign(self, u: Values) -> Values:
        raise NotImplementedError

    def unless(self, is_fine: Any, u: Values) -> Values:
        """The entries of u that are fine, and NaN for the others."""
        return np.where(is_fine, u, self.number(float("nan")))


class Floats(Numbers):
    price, maximum = 0.005, np.maximum

    def number(self, q: Any) -> float:
        return to_float(q) if isinstance(q, fmpq) else float(q)

    def of_floats(self, x: Array) -> Values:
        return x.copy()

    def array(self, numbers: Sequence[Number]) -> Values:
        return rounded(numbers)

    def pi(self) -> float:
        return np.pi

    def apply(self, function: Function, u: Values) -> Values:
        return np.asarray(function.floats(u))

    def power(self, u: Any, k: Any) -> Any:
        return (u if k.denominator == 1 else np.abs(u)) ** self.number(k)

    def sign(self, u: Values) -> Values:
        return np.asarray(np.sign(u))


def _ball_power(x: arb, k: fmpq) -> arb:
    if k.q == 1:
        return ball_power(x, int(k.p)) if k >= 0 else 1 / ball_power(x, int(-k.p))
    if (size := abs(x)) > 0:
        return size ** arb(k)
    if k < 0 or not x.is_finite():
        return arb("nan")
    return x if x.is_zero() else arb(0).union(size.upper() ** arb(k))


class Balls(Numbers):
    """Balls, at the precision that the caller sets."""

    price, maximum = 0.4, np.frompyfunc(arb.max, 2, 1)

    def number(self, q: Any) -> arb:
        if isinstance(q, Irrational):
            return accurate_ball(q.expression, ctx.prec)
        return arb(q if isinstance(q, fmpq | float | int) else to_fmpq(q))

    def of_floats(self, x: Array) -> Values:
        return objects(list(map(arb, x.tolist())))

    def pi(self) -> arb:
        return arb.pi()

    def apply(self, function: Function, u: Values) -> Values:
        return each(function.ball, u)

    def power(self, u: Any, k: Any) -> Any:
        exponent = to_fmpq(k)
        return _ball_power(u, exponent) if isinstance(u, arb) else each(lambda x: _ball_power(x, exponent), u)

    def sign(self, u: Values) -> Values:
        return each(arb.sgn, u)


class Rationals(Numbers):
    """Rationals, which have only the operations of a quadratic program."""

    price, maximum = 1.0, np.maximum

    def number(self, q: Any) -> fmpq:
        return q if isinstance(q, fmpq) else to_fmpq(q)

    def of_floats(self, x: Array) -> Values:
        return objects(list(map(exactly, x.tolist())))


FLOATS, BALLS, RATIONALS = Floats(), Balls(), Rationals()
