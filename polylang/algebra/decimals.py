"""Decimal expansions in which every digit is proved."""

from __future__ import annotations

from flint import arb, fmpq

from polylang.algebra.roots import magnitude


def decimal_text(x: fmpq, digits: int) -> str:
    """`x` rounded to `digits` significant digits.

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
    text = str((size * fmpq(10) ** (digits - 1 - exponent) + fmpq(1, 2)).floor())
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
    middle, radius = x.mid().fmpq(), x.rad().fmpq()
    return rounded_interval(middle - radius, middle + radius, digits)
