"""Rationals: as they are written, and as Python and FLINT have them."""

import math
from collections.abc import Iterable
from fractions import Fraction

from flint import fmpq, fmpz

from polylang import limits


def parse_number(text: str) -> fmpq:
    """
    >>> parse_number("0.25"), parse_number("-1.5e-3")
    (1/4, -3/2000)
    """
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    shift = int(fmpz(exponent.lstrip("+") or 0)) - len(fraction)
    limits.check(3 * max(abs(shift), len(mantissa)), limits.NUMBER_BITS, "the number of bits in this number")
    return fmpz(whole + fraction) * fmpq(10) ** shift


def nearest_integer(q: fmpq) -> fmpq:
    return fmpq((q + fmpq(1, 2)).floor())


def nearest_fraction(x: float | Fraction, largest_denominator: int) -> fmpq:
    return to_fmpq(Fraction(x).limit_denominator(largest_denominator))


def common_measure(numbers: Iterable[fmpq | Fraction | int]) -> Fraction:
    """The greatest rational of which they are all multiples."""
    pairs = [(int(q.numerator), int(q.denominator)) for q in numbers]
    return Fraction(math.gcd(*(p for p, _ in pairs)), math.lcm(*(q for _, q in pairs)))


def to_float(q: fmpq) -> float:
    return int(q.p) / int(q.q)


def to_fraction(q: fmpq) -> Fraction:
    return Fraction(int(q.p), int(q.q))


def to_fmpq(q: Fraction | fmpq | fmpz | int) -> fmpq:
    return q if isinstance(q, fmpq) else fmpq(q.numerator, q.denominator)
