"""Decimal expansions in which every digit is proved."""

from __future__ import annotations

import operator
import os
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from numbers import Real
from typing import Any

from flint import arb, fmpq

from polylang import limits
from polylang.algebra.numbers.python_number import PythonNumber, in_floats
from polylang.algebra.numbers.rationals import to_fraction
from polylang.algebra.numbers.roots import magnitude, simplest_between


def decimal_text(x: fmpq, digits: int, direction: int = 0) -> str:
    """`x` rounded to `digits` significant digits: to nearest, or down or up if `direction` is -1 or 1.

    >>> decimal_text(fmpq(-2, 3), 4), decimal_text(fmpq(10**9), 3), decimal_text(fmpq(9999, 10**9), 2)
    ('-0.6667', '1.00e+9', '0.000010')
    """
    if x == 0:
        return "0"
    size, exponent = abs(x), int(magnitude(x) * 0.30103)
    while size >= fmpq(10) ** (exponent + 1):
        exponent += 1
    while size < fmpq(10) ** exponent:
        exponent -= 1
    size *= fmpq(10) ** (digits - 1 - exponent)
    text = str(size.ceil() if direction * x > 0 else size.floor() if direction else (size + fmpq(1, 2)).floor())
    if len(text) > digits:
        text, exponent = text[:-1], exponent + 1
    if -6 <= exponent < 0:
        text = "0." + "0" * (-exponent - 1) + text
    elif 0 <= exponent < digits:
        text = f"{text[: exponent + 1]}.{text[exponent + 1 :]}".rstrip(".")
    else:
        text = f"{text[0]}.{text[1:]}".rstrip(".") + f"e{exponent:+d}"
    return "-" + text if x < 0 else text


def rounded_interval(low: fmpq, high: fmpq, digits: int) -> str | None:
    """The rounding that every number of the interval shares, if there is one."""
    text = decimal_text(low, digits)
    return text if text == decimal_text(high, digits) else None


def rounded_ball(x: arb, digits: int) -> str | None:
    if not x.is_finite():
        return None
    bounds = Enclosure.of_ball(x)
    return rounded_interval(bounds.low, bounds.high, digits)


def _is_minute(x: arb) -> bool:
    mantissa, exponent = x.man_exp()
    return bool(exponent + mantissa.bit_length() < -limits.NUMBER_BITS)


@dataclass(frozen=True)
class Enclosure(PythonNumber):
    """A real number of which only rational bounds are known. It rounds, computes and sorts as its middle does.

    >>> x = Enclosure(fmpq(31415, 10**4), fmpq(31416, 10**4))
    >>> x.decimal(30), x.interval
    ('3.142', (Fraction(6283, 2000), Fraction(3927, 1250)))
    """

    low: fmpq
    high: fmpq

    @staticmethod
    def of_ball(x: arb) -> Enclosure:
        middle, radius = x.mid(), x.rad()
        if _is_minute(middle) or _is_minute(radius):  # as a fraction, exp(-10^10) would fill the memory
            middle = arb(0) if _is_minute(middle) else middle
            radius = (2 * radius).max(arb(2) ** (4 - limits.NUMBER_BITS)).upper()
        return Enclosure(middle.fmpq() - radius.fmpq(), middle.fmpq() + radius.fmpq())

    def to_ball(self) -> arb:
        """The caller sets the precision."""
        return arb(self.low).union(arb(self.high))

    @property
    def interval(self) -> tuple[Fraction, Fraction]:
        return to_fraction(self.low), to_fraction(self.high)

    def widened(self, room: fmpq) -> Enclosure:
        """To the simplest rationals that lie outside it by less than `room`."""
        return Enclosure(simplest_between(self.low - room, self.low), simplest_between(self.high, self.high + room))

    def _shared_rounding(self, digits: int) -> str | None:
        if self.low < self.high:
            if self.low <= 0 <= self.high:
                return None
            digits = min(digits, int((magnitude(self.low) - magnitude(self.high - self.low)) * 0.30103) + 3)
        lengths = chain(range(digits, 0, -1), [2])  # close to 2.5, two digits can be proved where one can't
        return next((text for k in lengths if (text := rounded_interval(self.low, self.high, k))), None)

    def has_digits(self, digits: int = 30) -> bool:
        """Whether `decimal` has a significant digit, or the number is exactly 0."""
        return self._shared_rounding(digits) is not None

    def decimal(self, digits: int = 30) -> str:
        """The most significant digits, up to `digits`, to which both bounds round alike.

        Where not even the first is known, that is the 0 to which both round: in the units, or in a higher place.
        """
        size = max(abs(self.low), abs(self.high))
        return self._shared_rounding(digits) or ("0" if 2 * size < 1 else f"0e+{len(str((2 * size).floor()))}")

    def to_sympy(self) -> Any:
        """A `Float` with the digits that are proved."""
        import sympy

        return sympy.Float(self.decimal(10**6) if self.low < self.high else self.decimal(), "")

    def _sympy_(self) -> Any:
        """What SymPy makes of it in a formula."""
        import sympy

        from polylang.algebra.numbers.certified_in_sympy import Certified

        low, high = (sympy.Rational(int(end.p), int(end.q)) for end in (self.low, self.high))
        return low if low == high else Certified(self.to_sympy(), low, high, label_of(self))

    def __neg__(self) -> Enclosure:
        return Enclosure(-self.high, -self.low)

    def __eq__(self, other: object) -> bool:
        """It equals a number only if it has no width."""
        if isinstance(other, Enclosure):
            return (self.low, self.high) == (other.low, other.high)
        return self.low == self.high and other == to_fraction(self.low) if isinstance(other, Real) else NotImplemented

    def __hash__(self) -> int:
        return hash(to_fraction(self.low) if self.low == self.high else (self.low, self.high))

    def __lt__(self, other: object) -> Any:
        return in_floats(operator.lt, self, other)

    def __le__(self, other: object) -> Any:
        return in_floats(operator.le, self, other)

    def __gt__(self, other: object) -> Any:
        return in_floats(operator.gt, self, other)

    def __ge__(self, other: object) -> Any:
        return in_floats(operator.ge, self, other)

    def __bool__(self) -> bool:
        return bool(self.low or self.high)

    def __abs__(self) -> Enclosure:
        if self.low < 0 < self.high:
            return Enclosure(fmpq(0), max(-self.low, self.high))
        return self if self.low >= 0 else -self

    def _stand_in(self, places: int) -> Fraction:
        return to_fraction((self.low + self.high) / 2)

    def __float__(self) -> float:
        return float(decimal_text((self.low + self.high) / 2, 30))

    def __str__(self) -> str:
        return self.decimal()

    __repr__ = __str__


def label_of(x: Enclosure) -> str:
    """It tells apart two numbers with the same bounds.

    It gets one when it is first asked for, and keeps it through a pickling.
    """
    label: str = vars(x).setdefault("label", os.urandom(6).hex())
    return label
