"""Sums of monomials, written as the language reads them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from flint import fmpq, fmpz

Exponents = tuple[int, ...]
Monomial = tuple[tuple[str, int], ...]

# After a digit, a name such as e1 would be read as an exponent, and a function reads better after a `*`.
_NEEDS_STAR = re.compile(r"[eE\d]|\w+\(|\(")
_DIGITS = re.compile(r"(\d+)")


@lru_cache(maxsize=4096)
def natural_order(name: str) -> list[Any]:
    """A sort key that puts x2 before x10."""
    return [(len(part), part) if i % 2 else part for i, part in enumerate(_DIGITS.split(name))]


def _term_text(monomial: Monomial, size: fmpq) -> str:
    body = "*".join(name if power == 1 else f"{name}^{power}" for name, power in monomial)
    if not body:
        return str(size)
    above, _, below = str(size).partition("/")
    if above != "1":
        body = f"{above}{'*' if _NEEDS_STAR.match(body) else ''}{body}"
    return f"{body}/{below}" if below else body


def signed_sum(terms: Iterable[tuple[str, str]], gap: str = " ") -> str:
    """Of terms given as their sign and their text.

    >>> signed_sum([("+", "x"), ("-", "1")]), signed_sum([("-", "x"), ("+", "1")], gap=""), signed_sum([])
    ('x - 1', '-x+1', '0')
    """
    (sign, first), *others = list(terms) or [("+", "0")]
    return sign.strip("+") + first + "".join(f"{gap}{sign}{gap}{text}" for sign, text in others)


def sign_of(c: fmpq) -> str:
    return "-" if c < 0 else "+"


def sum_text(summands: Iterable[tuple[Monomial, fmpq]]) -> str:
    """The terms in the order given.

    >>> sum_text([((("x", 2), ("y", 1)), fmpq(-3, 2)), ((), fmpq(1))])
    '-3x^2*y/2 + 1'
    """
    return signed_sum((sign_of(c), _term_text(monomial, abs(c))) for monomial, c in summands if c)


def univariate_text(coefficients: Sequence[int] | Sequence[fmpz]) -> str:
    powers = range(len(coefficients) - 1, -1, -1)
    return sum_text(((("t", i),) if i else (), fmpq(coefficients[i])) for i in powers)


def univariate_latex(coefficients: Sequence[fmpz]) -> str:
    """
    >>> univariate_latex([fmpz(c) for c in (-2, 1, *[0] * 8, -3)])
    '-3t^{10} + t - 2'
    """
    powers = ["", "t", *(f"t^{{{i}}}" for i in range(2, len(coefficients)))]
    terms = reversed(list(zip(powers, coefficients, strict=False)))
    return sum_text((((power, 1),) if power else (), fmpq(c)) for power, c in terms)


def root_text(radicand: str, index: int) -> str:
    return {2: f"sqrt({radicand})", 3: f"cbrt({radicand})"}.get(index, f"root({radicand}, {index})")
