"""Formulas in radicals for the roots of a polynomial whose coefficients have parameters."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from flint import fmpq

from polylang.algebra.polynomials.irreducible import Factor, all_factors
from polylang.algebra.polynomials.multivariate import Polynomial, content
from polylang.execution.work import cached

_SHORT_CUBIC = 5  # terms in Cardano's formula, past which `root_of` reads better


@dataclass(frozen=True)
class Ratio:
    """In lowest terms, with integer coefficients, and a positive leading one below."""

    above: Polynomial
    below: Polynomial

    @staticmethod
    def of(above: Polynomial, below: Polynomial) -> Ratio:
        if above.is_zero():
            return Ratio(above, below**0)
        common = above.gcd(below) * (1 if below.leading_coefficient() > 0 else -1)
        above, below = above / common, below / common
        scale = content(above) / content(below)
        return Ratio(above / content(above) * scale.p, below / content(below) * scale.q)

    def __bool__(self) -> bool:
        return not self.above.is_zero()


def _whole_part(n: int, index: int) -> int:
    """The largest number, of small factors, whose power divides n."""
    return math.prod(int(p) ** (int(k) // index) for p, k in fmpq(n).p.factor_smooth(20))


def _taken_out(x: Ratio, index: int) -> tuple[Ratio, Ratio]:
    """g and h with x = g^index * h. A constant h is an integer."""
    sides = []
    for p in (x.above, x.below):
        scale, parts = p.factor()
        outside = math.prod((f ** (k // index) for f, k in parts), start=p**0) * _whole_part(abs(int(scale.p)), index)
        sides.append((outside, p / outside**index))
    (g, h), (g_below, h_below) = sides
    if index % 2 and h.leading_coefficient() < 0:
        g, h = -g, -h
    if h_below.is_constant() and (h.is_constant() or index == 2):
        g_below, h, h_below = g_below * h_below, h * h_below ** (index - 1), h_below**0
    return Ratio.of(g, g_below), Ratio.of(h, h_below)


@dataclass(frozen=True)
class Shape:
    """The roots are shift + y, where with r = scale * radicand^(1/inner) and signs that the ways choose:

    y = r if there is no `middle`; y^outer = middle + r if there is; or y = cbrt(middle + r) + cbrt(middle - r).
    """

    shift: Ratio
    scale: Ratio | None = None
    radicand: Ratio | None = None
    inner: int = 1
    middle: Ratio | None = None
    outer: int = 1
    is_cubic: bool = False
    constant_term: Polynomial | None = None
    """With a `middle`: it is zero where one of the values of y is."""

    @property
    def ratios(self) -> list[Ratio]:
        return [x for x in (self.shift, self.scale, self.radicand, self.middle) if x is not None]

    @property
    def watched(self) -> set[Factor]:
        """Where these keep their signs, a formula is defined everywhere or nowhere, and is continuous."""
        parts = [x.below for x in self.ratios] + [x.above for x in (self.scale, self.radicand) if x is not None]
        return all_factors([*parts, *([] if self.constant_term is None else [self.constant_term])])

    def ways(self) -> Iterator[tuple[int, ...]]:
        """The signs of r and of y."""
        is_twofold = self.inner % 2 == 0 and not self.is_cubic
        return product((-1, 1) if is_twofold else (1,), (1,) if self.outer % 2 else (-1, 1))


@cached(1024)
def shape_of(factor: Factor) -> Shape | None:
    """If, around the mean of its roots, it is of degree 1 or 2 in a power of the variable, or a short cubic."""
    p, n = factor.coefficients, factor.degree
    shift = Ratio.of(-p[-2], n * p[-1])
    if n == 1:
        return Shape(shift)
    a, b = shift.above, shift.below
    moved = [
        sum((math.comb(i, j) * p[i] * a ** (i - j) * b ** (n - i + j) for i in range(j, n + 1)), 0 * a)
        for j in range(n + 1)
    ]
    power, lead = math.gcd(*(j for j, c in enumerate(moved) if not c.is_zero())), moved[-1]
    if power == n:
        return Shape(shift, *_taken_out(Ratio.of(-moved[0], lead), n), n)
    if 2 * power == n:
        scale, radicand = _taken_out(Ratio.of(moved[power] ** 2 - 4 * lead * moved[0], 4 * lead**2), 2)
        return Shape(shift, scale, radicand, 2, Ratio.of(-moved[power], 2 * lead), power, False, moved[0])
    if n != 3:
        return None
    scale, radicand = _taken_out(Ratio.of(27 * lead * moved[0] ** 2 + 4 * moved[1] ** 3, 108 * lead**3), 2)
    cubic = Shape(shift, scale, radicand, 2, Ratio.of(-moved[0], 2 * lead), 3, True)
    return cubic if sum(len(x.above) + len(x.below) - 1 for x in cubic.ratios) <= _SHORT_CUBIC else None
