"""Sums of monomials, written as the language reads them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from flint import fmpq, fmpz

from polylang.algebra.polynomials.multivariate import Polynomial, terms

Monomial = tuple[tuple[str, int], ...]

# After a digit, a name such as e1 would be read as an exponent, and a function reads better after a `*`.
_NEEDS_STAR = re.compile(r"[eE]|\w+\(|\(")


def _term_text(monomial: Monomial, size: fmpq) -> str:
    body = "*".join(name if power == 1 else f"{name}^{power}" for name, power in monomial)
    if not body:
        return str(size)
    if size.p != 1:
        body = f"{size.p}{'*' if _NEEDS_STAR.match(body) else ''}{body}"
    return body if size.q == 1 else f"{body}/{size.q}"


def sum_text(summands: Iterable[tuple[Monomial, fmpq]]) -> str:
    """The terms in the order given.

    >>> sum_text([((("x", 2), ("y", 1)), fmpq(-3, 2)), ((), fmpq(1))])
    '-3x^2*y/2 + 1'
    """
    text = "".join(f"{' - ' if c < 0 else ' + '}{_term_text(monomial, abs(c))}" for monomial, c in summands if c)
    return ("-" if text.startswith(" -") else "") + text[3:] or "0"


def polynomial_text(p: Polynomial, labels: Mapping[str, str]) -> str:
    names = [labels.get(name, name) for name in p.context().names()]
    ordered = sorted(terms(p), key=lambda term: (sum(term[0]), term[0]), reverse=True)
    return sum_text((tuple((x, e) for x, e in zip(names, m, strict=True) if e), c) for m, c in ordered)


def univariate_text(coefficients: Sequence[int] | Sequence[fmpz], name: str = "t") -> str:
    powers = range(len(coefficients) - 1, -1, -1)
    return sum_text((((name, i),) if i else (), fmpq(coefficients[i])) for i in powers)


def root_text(radicand: str, index: int) -> str:
    return {2: f"sqrt({radicand})", 3: f"cbrt({radicand})"}.get(index, f"root({radicand}, {index})")
