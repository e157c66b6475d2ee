"""Rationals: as they are written, and as Python and FLINT have them."""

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


def to_float(q: fmpq) -> float:
    return int(q.p) / int(q.q)


def to_fraction(q: fmpq) -> Fraction:
    return Fraction(int(q.p), int(q.q))


def to_fmpq(q: Fraction | fmpq | fmpz | int) -> fmpq:
    return fmpq(q.numerator, q.denominator)
