"""One critical value as an algebraic number, from all of them.

The product of the (t - value) over all complex critical points has rational coefficients. Newton's method gives them
to enough digits to be recognized, and the result is checked modulo primes against the system itself. Only that one
polynomial is found; a coordinate's is found in the same way if it is ever needed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import chain, islice, starmap

import numpy as np
from flint import acb, acb_mat, arb, arb_poly, ctx, fmpq, fmpz, fmpz_mat, fmpz_poly, nmod_poly

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.fields import Quotient
from polylang.algebra.numbers.roots import Root, irreducible_factors, sign, simplest_between
from polylang.algebra.polynomials.multivariate import Polynomial, terms
from polylang.algebra.systems import msolve
from polylang.algebra.systems.solutions import lagrange_system
from polylang.errors import Refusal
from polylang.execution import progress, tasks
from polylang.execution.work import spend
from polylang.methods.homotopy import krawczyk
from polylang.methods.homotopy.lagrange import Lagrange
from polylang.methods.homotopy.solutions import Solutions
from polylang.numeric.newton import BallPolynomial
from polylang.numeric.prices import ball_price

Packed = tuple[int, int, int, int]  # a complex midpoint's mantissas and exponents, since balls don't pickle

_GUARD = 128  # bits that ill-conditioning may cost
_MOST_BITS = 2**23
_FIRST_STEPS = 6  # of Newton's method, at most, from floating point
_BATCHES = 16


def _packed(x: acb) -> Packed:
    (a, b), (c, d) = x.real.mid().man_exp(), x.imag.mid().man_exp()
    return int(a), int(b), int(c), int(d)


def _unpacked(x: Packed) -> acb:
    return acb(arb((x[0], x[1])), arb((x[2], x[3])))


def _newton(system: Lagrange, point: list[acb], bits: int) -> list[acb]:
    with ctx.workprec(bits + _GUARD):
        at = system.ball_values(point)
    with ctx.workprec(bits // 2 + _GUARD):
        jacobian = system.ball_jacobian(at)
        change = jacobian.solve(acb_mat(len(point), 1, at.residuals), nonstop=True, algorithm="approx").entries()
    with ctx.workprec(bits + _GUARD):
        return [(x - delta).mid() for x, delta in zip(point, change, strict=True)]


def _doubled(system: Lagrange, bits: int, points: Sequence[Sequence[Packed]]) -> list[list[Packed]]:
    """Each point to `bits`, then its value to twice as many: the Lagrangian is stationary there."""
    result = []
    for packed in points:
        point = list(map(_unpacked, packed[: system.n + system.s]))
        for _ in range(_FIRST_STEPS if len(packed) == len(point) else 1):
            before, point = point, _newton(system, point, bits)
            if all(abs(x - y) < arb(2) ** (-bits // 2) for x, y in zip(before, point, strict=True)):
                break
        with ctx.workprec(2 * bits):
            result.append(list(map(_packed, [*point, system.ball_values(point).lagrangian])))
    return result


def _blurred(x: acb, bits: int) -> acb:
    radius = arb(0, (abs(x).upper() + 1) * arb(2) ** -bits)
    return x + acb(radius, radius)


def _denominator(x: arb) -> fmpz | None:
    """Of the fraction in the ball, if one is far simpler than chance would give."""
    if not x.rad() < 2.0**-_GUARD:
        return None
    if x.contains_integer():
        return fmpz(1)
    mantissa, exponent = x.rad().man_exp()
    scale = fmpz(1) << int(-exponent - mantissa.bit_length())
    spend(100 + 100 * ball_price())
    found = abs(fmpz_mat([[scale, 0], [(x.mid() * scale).mid().floor().fmpq().p % scale, 1]]).lll()[0, 1])
    return found if found and found**2 << 64 < scale else None


def _recognized(p: arb_poly, denominator: fmpz) -> tuple[fmpz_poly, fmpz] | None:
    """A numerator and a denominator, which is a multiple of the given one."""
    for c in reversed(p.coeffs()):
        if (extra := _denominator(c * denominator)) is None:
            return None
        denominator *= extra
    integers = [k for c in p.coeffs() if (k := (c * denominator).unique_fmpz()) is not None]
    return (fmpz_poly(integers), denominator) if len(integers) == len(p) else None


def _summed(fractions: Sequence[tuple[arb_poly, arb_poly]]) -> tuple[arb_poly, arb_poly]:
    if len(fractions) == 1:
        return fractions[0]
    (a, b), (c, d) = _summed(fractions[: len(fractions) // 2]), _summed(fractions[len(fractions) // 2 :])
    spend(4 * len(fractions) * (1 + 3 * ball_price()))
    return a * d + c * b, b * d


class Conjugates:
    def __init__(self, solutions: Solutions) -> None:
        self.solutions, self.system = solutions, solutions.system
        self._indices: dict[Root, int] = {}

    @cached_property
    def _representatives(self) -> list[tuple[int, bool]]:
        """One solution of each conjugate pair, and whether it is real."""
        points, radii, count = self.solutions.points, self.solutions.radii, self.system.count
        pairs = krawczyk.overlaps(np.vstack([points, points.conj()]), np.vstack([radii, radii]))
        return [(i, i == j - count) for i, j in pairs if i <= j - count]

    def _approximations(self) -> Iterator[tuple[int, list[list[Packed]]]]:
        """Ever more accurate points, each followed by its value, and the points' bits."""
        if "_best" in vars(self):
            yield self._best
        starts = [
            self.solutions.points[i].real if real else self.solutions.points[i] for i, real in self._representatives
        ]
        bits, points = vars(self).get("_best", (0, [[_packed(acb(complex(x))) for x in start] for start in starts]))
        while (bits := max(2 * bits - _GUARD, 4 * _GUARD)) <= _MOST_BITS:
            progress.stage(f"refining {self.system.count:,} critical points to {bits:,} bits")
            size = -(-len(points) // _BATCHES)
            batches = [points[i : i + size] for i in range(0, len(points), size)]
            points = list(chain(*tasks.mapped(partial(_doubled, self.system, bits), batches, at_once=True)))
            self._best: tuple[int, list[list[Packed]]] = (bits, points)
            yield bits, points
        raise Refusal("the critical values' polynomial was not recognized")

    def _fractions(self, weights: Sequence[acb], values: Sequence[acb]) -> list[tuple[arb_poly, arb_poly]]:
        """Each weight / (t - value), with its conjugate."""
        return [
            (arb_poly([w.real]), arb_poly([-v.real, 1]))
            if real
            else (
                arb_poly([-2 * (w * v.conjugate()).real, 2 * w.real]),
                arb_poly([v.real * v.real + v.imag * v.imag, -2 * v.real, 1]),
            )
            for w, v, (_, real) in zip(weights, values, self._representatives, strict=True)
        ]

    @cached_property
    def _images(self) -> list[tuple[nmod_poly, dict[str, nmod_poly]]]:
        """Modulo two primes, the values' polynomial and the coordinates in terms of the value."""
        f, *equations = self.system.polynomials
        ring, system = lagrange_system(f, equations, equations, with_value=True)
        primes, count = msolve.primes(), self.system.count

        def image(choices: list[int]) -> tuple[nmod_poly, dict[str, nmod_poly]]:
            for prime in choices:
                if (found := msolve.parametrization_modulo(ring, system, prime)) and found[0].degree() == count:
                    return found
            raise Refusal("the critical values are not distinct")

        return [image(list(islice(primes, 2))) for _ in range(2)]

    def _trace(self, numbers: Sequence[acb]) -> arb:
        return sum((x.real * (2 - real) for x, (_, real) in zip(numbers, self._representatives, strict=True)), arb(0))

    def _likely_denominator(self, bits: int, points: Sequence[Sequence[Packed]]) -> fmpz:
        """Of the values' polynomial. A solution runs off where the trace of a coordinate has a pole, and its value
        then grows as a power. To know that much beforehand saves half the digits."""
        with ctx.workprec(bits):
            first = [self.system.unscaled([_blurred(_unpacked(point[0]), bits - _GUARD)])[0] for point in points]
            return (_denominator(self._trace(first)) or fmpz(1)) ** max(self.system.degrees[0] - 1, 1)

    def _product(self, bits: int, points: Sequence[Sequence[Packed]]) -> tuple[fmpz_poly, fmpz] | None:
        """Of all the (t - value), if the digits are enough to recognize it."""
        with ctx.workprec(2 * bits):
            values = [_blurred(_unpacked(point[-1]), 2 * bits - _GUARD) for point in points]
            trace = self._trace(values)
            for known in dict.fromkeys([self._likely_denominator(bits, points), fmpz(1)]):
                if rest := _denominator(trace * known):
                    progress.stage("multiplying the conjugates")
                    if found := _recognized(_summed(self._fractions([acb(0)] * len(values), values))[1], known * rest):
                        return found
        return None

    @cached_property
    def polynomial(self) -> fmpz_poly:
        """It is squarefree, and its roots are the critical values."""
        images = self._images
        found = next(filter(None, starmap(self._product, self._approximations())))
        p = found[0] // found[0].content()
        for image, _ in images:
            reduced = nmod_poly(p, image.modulus())
            if reduced.degree() != p.degree() or reduced != image * reduced[p.degree()] or not _is_squarefree(image):
                raise Refusal("the critical values' polynomial failed its check")
        return p

    def _real_value(self, i: int, bits: int) -> Enclosure:
        return Enclosure.of_ball(self._at(self._objective, i, bits))

    def _at(self, p: BallPolynomial, i: int, bits: int) -> arb:
        with ctx.workprec(max(bits, _GUARD) + 2 * _GUARD):
            return p([x.real for x in self.system.unscaled(self.solutions.real_box(i, bits))])

    def _index_of(self, value: Root) -> int:
        """The real solution that has this critical value: the only one that may."""
        candidates = self.solutions.real
        for bits in (0, _GUARD, 4 * _GUARD):
            value.refine(bits)
            bounds = {i: self._real_value(i, bits) for i in candidates}
            candidates = [i for i, x in bounds.items() if x.low <= value.high and value.low <= x.high]
            if len(candidates) == 1:
                return candidates[0]
        raise Refusal("two critical values are too close to tell apart")

    def ball(self, q: Polynomial, value: Root, bits: int) -> arb:
        """A polynomial at the real solution that has this critical value."""
        if value not in self._indices:
            self._indices[value] = self._index_of(value)
        return self._at(BallPolynomial(q), self._indices[value], bits)

    @cached_property
    def _objective(self) -> BallPolynomial:
        return BallPolynomial(self.system.polynomials[0])

    @cached_property
    def _rough_values(self) -> dict[int, Enclosure]:
        return {i: self._real_value(i, 0) for i in self.solutions.real}

    @cached_property
    def _factors(self) -> list[fmpz_poly]:
        polynomial = self.polynomial
        progress.stage("factoring the critical values' polynomial")
        return irreducible_factors(polynomial)

    def value(self, index: int) -> Root:
        """The critical value at a real solution. Its polynomial's other real roots are the other real solutions'."""
        own = self._real_value(index, _GUARD)

        def meets(other: Enclosure) -> bool:
            return other.low <= own.high and own.low <= other.high

        others = (each for each in self._rough_values.items() if each[0] != index)
        bounds = {i: self._real_value(i, _GUARD) if meets(rough) else rough for i, rough in others}
        if any(map(meets, bounds.values())):
            raise Refusal("two critical values are too close to tell apart")
        room = (abs(own.low) + abs(own.high)) / 16 + fmpq(1, 2**_GUARD)
        low = simplest_between(max([own.low - room, *(x.high for x in bounds.values() if x.high < own.low)]), own.low)
        high = simplest_between(own.high, min([own.high + room, *(x.low for x in bounds.values() if x.low > own.high)]))
        factors = self._factors  # it has a simple root here, so a lone factor needs no test
        [factor] = [p for p in factors if len(factors) == 1 or sign(p(low)) != sign(p(high))]
        if factor.degree() < self.polynomial.degree() / 2:
            raise Refusal("the critical value has a low degree, so the input is not generic")
        root = Root(factor, low, high)
        root.narrow_to(own.low, own.high)
        return root

    def in_terms_of_value(self, q: Polynomial, theta: Root) -> Quotient:
        """A polynomial's value at each solution, as a rational function of the critical value. `theta` is one."""
        p = theta.polynomial if theta.polynomial.degree() == self.system.count else self.polynomial
        at = BallPolynomial(q)
        for bits, points in self._approximations():
            with ctx.workprec(bits + _GUARD):
                balls = [[_blurred(_unpacked(x), bits - _GUARD // 2) for x in point] for point in points]
                weights = [acb(at(self.system.unscaled(point))) for point in balls]  # type: ignore[arg-type]
                top = _summed(self._fractions(weights, [point[-1] for point in balls]))[0]
                if found := _recognized(top, p.leading_coefficient()):
                    break
        assert found
        numerator, denominator = found[0], p.derivative() * (found[1] // p.leading_coefficient())
        for image, coordinates in self._images:
            prime, names = image.modulus(), q.context().names()
            value = nmod_poly([], prime)
            for m, c in terms(q):
                powers = (coordinates[name] ** e for name, e in zip(names, m, strict=True) if e)
                value += math.prod(powers, start=nmod_poly([int(c.p) * pow(int(c.q), -1, prime)], prime))
            if not ((value * nmod_poly(denominator, prime) - nmod_poly(numerator, prime)) % image).is_zero():
                raise Refusal("a coordinate's polynomial failed its check")
        return numerator, denominator


def _is_squarefree(p: nmod_poly) -> bool:
    return p.gcd(p.derivative()).is_one()
