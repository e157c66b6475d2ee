"""Exact signs and real roots over a point whose coordinates are roots of polynomials in the earlier ones.

There is no primitive element. Balls show what is not zero, and a gcd by subresultants shows what is.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cmp_to_key

from flint import arb, arb_poly, ctx, fmpq, fmpz_poly

from polylang.algebra import prices
from polylang.algebra.numbers import fields
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.numbers.roots import (
    Isolated,
    Root,
    irreducible_factors,
    roots_of_irreducible,
    sign,
    simplest_between,
)
from polylang.algebra.polynomials.descartes import Span, isolating_spans
from polylang.algebra.polynomials.irreducible import coefficients_at, factors_of, level_of
from polylang.algebra.polynomials.multivariate import Polynomial, Ring, at_polynomial, product, univariate
from polylang.algebra.polynomials.subresultants import Coefficients, joined, pseudo_division, resultant, subresultants
from polylang.execution.work import spend

Coordinate = fmpq | Isolated

_BITS, _BITS_BEFORE_A_GCD = 64, 512
_FIRST_BITS, _BITS_BEFORE_A_TIE = 4, 64  # of a comparison, which takes 4 times as many in each round


class _Hit(Exception):
    """Refinement has met the root itself."""


class Lifted(Isolated):
    """A simple root of a polynomial over a tower, at which its leading coefficient is not zero. It may be rational."""

    def __init__(self, tower: Tower, coefficients: Coefficients, span: Span) -> None:
        super().__init__(*span)
        self.tower, self.coefficients = tower, coefficients
        self.twin: Isolated | None = None
        """A simpler root that is known to be equal."""
        self._approximations: dict[int, arb_poly] = {}

    def _value(self, x: fmpq, bits: int) -> arb:
        precision, is_tested = 1 << (bits + x.height_bits() + _BITS).bit_length(), False
        while True:
            with ctx.workprec(precision):
                if precision not in self._approximations:
                    balls = [self.tower.ball(c, precision) for c in self.coefficients]
                    self._approximations[precision] = arb_poly(balls)
                value: arb = self._approximations[precision](arb(x))
            if sign(value) and value.rel_accuracy_bits() >= bits:
                return value
            if not is_tested and not self.tower.sign(_at(self.coefficients, x)):
                self._interval = (x, x)
                raise _Hit
            precision, is_tested = 2 * precision, True

    def _price(self, bits: int) -> float:
        return 5 + sum(map(len, self.coefficients)) * (1 + prices.of_numbers(2 * bits))

    def _cell(self, bits: int) -> Span:
        try:
            return super()._cell(bits)
        except _Hit:  # the interval is now the root alone, and no more values are asked for
            return super()._cell(bits)


def _at(p: Coefficients, x: fmpq) -> Polynomial:
    return sum((c * x**i for i, c in enumerate(p) if i), p[0])


def _defining(x: Isolated, ring: Ring) -> Coefficients:
    if isinstance(x, Lifted):
        return x.coefficients
    assert isinstance(x, Root)
    return [ring.constant(c) for c in x.polynomial.coeffs()]


class Tower:
    """The coordinates that are not plainly rational, by level. Polynomials here have no other earlier variable."""

    def __init__(self, ring: Ring, coordinates: Mapping[int, Isolated]) -> None:
        self.ring, self.coordinates = ring, coordinates
        self._powers: dict[tuple[int, int, int], arb] = {}
        self._rational_roots: dict[str, list[Root]] = {}

    def ball(self, p: Polynomial, bits: int) -> arb:
        used = [i for i, d in enumerate(p.degrees()) if d > 0]
        spend(10 + len(p) * (1 + len(used)) * (1 + prices.of_numbers(bits)))
        balls = {i: self.coordinates[i].ball(bits) for i in used}
        with ctx.workprec(bits):
            total = arb(0)
            for exponents, c in p.terms():
                term = arb(c)
                for i in used:
                    if power := int(exponents[i]):
                        if (key := (i, power, bits)) not in self._powers:
                            self._powers[key] = balls[i] ** power
                        term *= self._powers[key]
                total += term
            return total

    def reduced(self, p: Polynomial) -> Polynomial:
        """Modulo the minimal polynomials that are known."""
        for level, x in self.coordinates.items():
            if isinstance(x, Root) and p.degrees()[level] >= x.polynomial.degree():
                spend(
                    10
                    + len(p)
                    * x.polynomial.length()
                    * prices.of_numbers(int(p.degrees()[level]) * x.polynomial.height_bits())
                )
                p %= at_polynomial(x.polynomial.coeffs(), self.ring.gen(level))
        return p

    def sign(self, p: Polynomial) -> int:
        bits = _BITS
        while not p.is_constant():
            if found := sign(self.ball(p, bits)):
                return found
            if bits == _BITS:
                p = self.reduced(p)
            elif bits == _BITS_BEFORE_A_GCD and self._vanishes(p):
                return 0
            bits *= 2
        return sign(p.leading_coefficient())

    def _vanishes(self, p: Polynomial) -> bool:
        """For a reduced polynomial. A divisor of its last coordinate's has that root if it changes sign around it."""
        x = self.coordinates[level := level_of(p)]
        if isinstance(x, Root) and sum(d > 0 for d in p.degrees()) == 1:
            return False
        common = self._gcd(_defining(x, self.ring), self.trimmed(coefficients_at(p, level)))
        return len(common) > 1 and self.sign(_at(common, x.isolating[0])) != self.sign(_at(common, x.isolating[1]))

    def trimmed(self, p: Coefficients) -> Coefficients:
        """Without the leading coefficients that are zero here."""
        kept = list(map(self.reduced, p))
        while kept and not self.sign(kept[-1]):
            kept.pop()
        return kept

    def _primitive(self, p: Coefficients) -> Coefficients:
        """Of a trimmed polynomial, whose content is not zero here."""
        common = self.ring.constant(0)
        for c in p:
            spend(10 + len(c) * (1 + 20 * prices.of_terms(c)))
            common = common.gcd(c)
        return [c / (common * p[-1].leading_coefficient()) for c in p]

    def _gcd(self, p: Coefficients, q: Coefficients) -> Coefficients:
        """Of trimmed polynomials, not both zero. One division first keeps the subresultants small."""
        p, q = sorted((p, q), key=len, reverse=True)
        if not q:
            return p
        if not (rest := self.trimmed(pseudo_division(p, q)[1])):
            return q
        chain = subresultants(q, self._primitive(rest))
        return self._primitive(self.trimmed(next(each for each in reversed(chain) if self.sign(each[-1]))))

    def roots(self, p: Polynomial, level: int) -> list[Coordinate]:
        """The distinct real roots, increasing, in the variable of this level. The polynomial is not zero here."""
        if not any(p.degrees()[:level]):
            found = [x for factor in irreducible_factors(univariate(p)) for x in self._of_irreducible(factor)]
            return sorted(found, key=cmp_to_key(compare))
        if len(kept := self.trimmed(coefficients_at(p, level))) == 1:
            return []
        found = []
        for factor in factors_of(joined(kept, level)):
            if factor.level == level:
                is_plain = len(factor.degrees) == 1
                found += self.roots(factor.polynomial, level) if is_plain else self._lifted(factor.coefficients)
        found.sort(key=cmp_to_key(compare))
        return [x for i, x in enumerate(found) if not i or compare(found[i - 1], x)]

    def _of_irreducible(self, p: fmpz_poly) -> list[Coordinate]:
        """Each such root exists once, so that two are equal only if they are the same."""
        if p.degree() == 1:
            return [fmpq(-p[0], p[1])]
        return list(self._rational_roots.setdefault(str(p), roots_of_irreducible(p)))

    def _spans(self, p: Coefficients, bits: int) -> list[Span] | None:
        with ctx.workprec(bits):
            return isolating_spans([self.ball(c, bits) for c in p])

    def _lifted(self, p: Coefficients) -> list[Coordinate]:
        """Of a trimmed polynomial, in no order. A multiple root is defined by the gcd with the derivative."""
        if len(p) == 1:
            return []
        if not self.sign(p[0]):
            rest = p[next(i for i, c in enumerate(p) if self.sign(c)) :]
            return [fmpq(0), *self._lifted(rest)]
        if len(p) > 3 and (spans := self._spans(p, 2 * _BITS)) is not None:
            return [Lifted(self, p, span) for span in spans]
        common = self._gcd(p, [c * i for i, c in enumerate(p) if i])
        squarefree = p if len(common) == 1 else self.trimmed(pseudo_division(p, common)[0])
        bits = _BITS
        while (spans := self._spans(squarefree, bits)) is None:
            bits *= 2
        multiple = self._lifted(common)
        simple = [(a, b) for a, b in spans if not any(compare(a, x) < 0 < compare(b, x) for x in multiple)]
        return [*multiple, *(Lifted(self, p, span) for span in simple)]

    def exactly(self, x: Coordinate, level: int) -> RealAlgebraic:
        """A coordinate by its minimal polynomial, which divides the norm of the one that defines it."""
        return RealAlgebraic(self._over_the_rationals(x, level))

    def _over_the_rationals(self, x: Coordinate, level: int) -> Root | fmpq:
        if isinstance(x, Root | fmpq):
            return x
        assert isinstance(x, Lifted)
        norm = joined(x.coefficients, level)
        for lower in range(level - 1, -1, -1):
            if norm.degrees()[lower] > 0:
                own = self._over_the_rationals(self.coordinates[lower], lower)
                minimal = own.polynomial.coeffs() if isinstance(own, Root) else [-own.p, own.q]
                norm = resultant(norm, at_polynomial(minimal, self.ring.gen(lower)), lower)
                norm = product(self.ring, (f.polynomial for f in factors_of(norm) if f.level == level))
        return fields.locate(fields.roots_of(univariate(norm)), x.ball)


def simplest_twin(x: Coordinate) -> Coordinate:
    while isinstance(x, Lifted) and (x.twin or x.low == x.high):
        x = x.twin or x.low
    return x


def _ends(x: Coordinate, bits: int) -> Span:
    """The isolating interval, or with `bits`, the part of it in a cell."""
    if isinstance(x, fmpq):
        return x, x
    low, high = x.cell(bits) if bits else x.isolating
    return max(low, x.isolating[0]), min(high, x.isolating[1])


def _is_a_tie(x: Coordinate, y: Coordinate) -> bool:
    """Whether they are equal. Of two roots, the one with the higher degree then gets the other for its twin."""
    if isinstance(x, Root) and isinstance(y, Root):
        return x.same(y)
    if not isinstance(x, Lifted) or (isinstance(y, Lifted) and len(y.coefficients) > len(x.coefficients)):
        return isinstance(y, Lifted) and _is_a_tie(y, x)
    if isinstance(y, fmpq):
        return not x.tower.sign(_at(x.coefficients, y))
    if not compare(x.isolating[0], y) < 0 < compare(x.isolating[1], y):
        return False
    level = 1 + max(*map(level_of, x.coefficients), *x.tower.coordinates, 0)
    if Tower(x.tower.ring, {**x.tower.coordinates, level: y}).sign(joined(x.coefficients, level)):
        return False
    x.twin = y
    return True


def compare(x: Coordinate, y: Coordinate) -> int:
    """The sign of x - y, for coordinates over one tower."""
    bits = 0
    while (x := simplest_twin(x)) is not (y := simplest_twin(y)):
        spend(5)
        if isinstance(x, fmpq) and isinstance(y, fmpq):
            return sign(x - y)
        (a, b), (c, d) = _ends(x, bits), _ends(y, bits)
        if b < c or d < a or (not bits and (b == c or d == a)):  # only an isolating interval is open
            return -1 if b <= c else 1
        if bits == _BITS_BEFORE_A_TIE and _is_a_tie(x, y):
            break
        bits = 4 * bits or _FIRST_BITS
    return 0


def between(x: Coordinate | None, y: Coordinate | None) -> fmpq:
    """A simple rational strictly between two coordinates. None is infinite."""
    bits = _FIRST_BITS
    while True:
        spend(20)
        low, high = None if x is None else _ends(x, bits)[1], None if y is None else _ends(y, bits)[0]
        if low is None:
            return fmpq(0) if high is None or high > 0 else fmpq(high.ceil() - 1)
        if high is None:
            return fmpq(0) if low < 0 else fmpq(low.floor() + 1)
        if low < high:
            return simplest_between(low, high)
        bits *= 4
