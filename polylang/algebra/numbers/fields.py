"""Computing in a number field Q(θ), where an element is a quotient of two integer polynomials in θ.

Quotients are kept because an inverse modulo θ's polynomial has coefficients `degree` times as long.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, count, islice

from flint import arb, ctx, fmpq, fmpq_poly, fmpz_mod_poly_ctx, fmpz_poly, nmod_poly

from polylang.algebra import prices
from polylang.algebra.numbers.modular import lifted, primes_below, random_primes
from polylang.algebra.numbers.notation import Exponents
from polylang.algebra.numbers.roots import Root, irreducible_factors, roots_of_irreducible
from polylang.errors import Refusal
from polylang.execution.work import spend

Quotient = tuple[fmpz_poly, fmpz_poly]

PRIME = 2**61 - 1
_EXACT_CHECK_BITS = 10**6


def divides(modulus: fmpz_poly, p: fmpz_poly) -> bool:
    """Whether a primitive `modulus` divides `p`. By Gauss's lemma the quotient then has integer coefficients."""
    spend(10 + p.length() + prices.size(p) / 10_000)
    if not (nmod_poly(p, PRIME) % nmod_poly(modulus, PRIME)).is_zero():
        return False
    spend(4 * prices.of_numbers(prices.size(p)))
    return (p % modulus).is_zero()


def satisfies(
    modulus: fmpz_poly, terms: Sequence[tuple[Exponents, fmpq]], numerators: Sequence[fmpz_poly], denominator: fmpz_poly
) -> bool:
    """A check that a polynomial with integer coefficients is zero where variable i is numerators[i] / denominator.

    It is exact unless that would take far longer than finding the solution did. Then it is made modulo three
    random primes of 62 bits.
    """
    bases, top = [*numerators, denominator], max(sum(exponents) for exponents, _ in terms)
    bits = max(p.length() for p in bases) * max(p.height_bits() for p in bases)
    if len(terms) * top**2 * bits <= _EXACT_CHECK_BITS:
        return divides(modulus, homogenized(terms, numerators, denominator)[0])
    for prime in islice(random_primes(), 3):
        spend((len(terms) + len(bases)) * top * (2 + modulus.length() / 2) + len(bases) * bits / 10_000)
        q, value = nmod_poly(modulus, prime), nmod_poly([], prime)
        images = [nmod_poly(p, prime) for p in bases]
        powers = [list(accumulate([image] * top, lambda a, b, q=q: a * b % q)) for image in images]  # type: ignore[misc]
        for exponents, c in terms:
            listed = [row[e - 1] for row, e in zip(powers, (*exponents, top - sum(exponents)), strict=True) if e]
            value += math.prod(listed, start=nmod_poly([int(c.p % prime)], prime))
        if not (value % q).is_zero():
            return False
    return True


def homogenized(
    terms: Iterable[tuple[Exponents, fmpq]], numerators: Sequence[fmpz_poly], denominator: fmpz_poly
) -> Quotient:
    """A polynomial's value where variable i is numerators[i] / denominator, by Horner's rule, not reduced."""
    listed = list(terms)
    scale = math.lcm(*(int(c.q) for _, c in listed))
    top = max((sum(exponents) for exponents, _ in listed), default=0)
    bases = [*numerators, denominator]

    def horner(group: list[tuple[Exponents, fmpq]], i: int) -> fmpz_poly:
        while i < len(bases) and not any(exponents[i] for exponents, _ in group):
            i += 1
        if i == len(bases):
            return fmpz_poly([(c * scale).p for _, c in group])
        by_power: dict[int, list[tuple[Exponents, fmpq]]] = {}
        for term in group:
            by_power.setdefault(term[0][i], []).append(term)
        result, previous = fmpz_poly(), max(by_power)
        for power in sorted(by_power, reverse=True):
            spend(10 + 2 * prices.of_numbers(prices.size(result)))
            result, previous = result * bases[i] ** (previous - power) + horner(by_power[power], i + 1), power
        return result * bases[i] ** previous

    return horner([((*m, top - sum(m)), c) for m, c in listed], 0), denominator**top * scale


def composed(p: fmpz_poly, argument: Quotient) -> Quotient:
    return homogenized((((i,), fmpq(c)) for i, c in enumerate(p.coeffs()) if c), argument[:1], argument[1])


def reduced(value: Quotient, modulus: fmpz_poly) -> Quotient:
    """The same element with both degrees below the modulus's, and no common integer factor."""
    steps = max(0, *(p.length() - modulus.degree() for p in value))
    spend(30 + modulus.length() * steps**2 * prices.of_numbers(modulus.leading_coefficient().bit_length()) / 4)
    numerator, denominator = (fmpq_poly(p) % fmpq_poly(modulus) for p in value)
    top, bottom = numerator.numer() * denominator.denom(), denominator.numer() * numerator.denom()
    spend((8 + modulus.length() / 4) * prices.of_gcd(max(top.height_bits(), bottom.height_bits())))
    common = top.content().gcd(bottom.content())
    return top // common, bottom // common


def as_polynomials(values: Sequence[Quotient], modulus: fmpz_poly) -> list[fmpq_poly]:
    """The same elements with no denominators. Each denominator is inverted once."""
    q, inverses = fmpq_poly(modulus), dict[str, fmpq_poly]()
    for _, below in values:
        if str(below) not in inverses:
            spend(100 + modulus.length() ** 2 * prices.of_gcd(prices.size(below) + prices.size(modulus)) / 4)
            inverses[str(below)] = fmpq_poly(below).xgcd(q)[1]
    return [above * inverses[str(below)] % q for above, below in values]


def minimal_polynomial_modulo(
    value: Quotient, modulus: fmpz_poly, prime: int, most: int | None = None
) -> nmod_poly | None:
    """The recurrence of the constant terms of the element's powers: a divisor of its minimal polynomial's image.

    With `most`, it is the shortest that fits twice that many terms. Its degree is then only a bound from below.
    """
    n = modulus.length()
    spend(200 + (most or n) * (3 + n * n.bit_length() / 50) + sum(map(prices.size, (*value, modulus))) / 10_000)
    q = nmod_poly(modulus, prime)
    common, inverse, _ = nmod_poly(value[1], prime).xgcd(q)
    if q.degree() < modulus.degree() or not common.is_one():
        return None
    # The first powers of θ have no constant term, which would hide its degree. So all are scrambled by one factor.
    power = nmod_poly([pow(3, k**3, prime) for k in range(q.degree())] if most else [1], prime)
    element, sequence = nmod_poly(value[0], prime) * inverse % q, []
    for _ in range(2 * (most or q.degree())):
        sequence.append(int(power[0]))
        power = power * element % q
    return nmod_poly([int(c) for c in fmpz_mod_poly_ctx(prime).minpoly(sequence).coeffs()], prime)


def minimal_polynomial(value: Quotient, modulus: fmpz_poly) -> fmpz_poly:
    """Any primes will do: no image has too high a degree, and the result is checked."""
    result = lifted(lambda prime: minimal_polynomial_modulo(value, modulus, prime), primes_below(2**62))
    if not satisfies(modulus, [((i,), fmpq(c)) for i, c in enumerate(result.coeffs())], value[:1], value[1]):
        raise Refusal("a minimal polynomial failed its check")
    return result


def locate(candidates: Sequence[Root | fmpq], ball: Callable[[int], arb]) -> Root | fmpq:
    """Which of some distinct numbers is the one that `ball(bits)` encloses ever more tightly."""
    bits = 32
    while len(candidates) > 1:
        enclosure = ball(bits)
        with ctx.workprec(bits):
            candidates = [c for c in candidates if enclosure.overlaps(c.ball(bits) if isinstance(c, Root) else arb(c))]
        bits *= 2
    return candidates[0]


def roots_of(p: fmpz_poly | fmpq_poly) -> list[Root | fmpq]:
    """The distinct real roots, in no order."""
    found: list[Root | fmpq] = []
    for factor in irreducible_factors(p):
        found += [fmpq(-factor[0], factor[1])] if factor.degree() == 1 else roots_of_irreducible(factor)
    return found


def _power_sums(p: fmpz_poly, length: int) -> list[fmpq]:
    """The sums of the k-th powers of p's roots, for k below `length`."""
    series = (fmpq_poly(p.derivative()).left_shift(length)) // fmpq_poly(p)
    return [series[length - 1 - k] for k in range(length)]


def compositum(a: Root, b: Root) -> tuple[Root, Quotient, Quotient]:
    """A primitive element θ = a + k*b of Q(a, b), and a and b in terms of it.

    The traces of θ^j and b*θ^j come from products of exponential generating series, and give a rational
    univariate representation (Bostan, Flajolet, Salvy and Schost, Fast computation of special resultants).
    """
    n = a.polynomial.degree() * b.polynomial.degree()
    bits = n * (a.polynomial.height_bits() + b.polynomial.height_bits() + n.bit_length())
    spend(200 + 10 * n * prices.of_gcd(bits))
    sums_a, sums_b = _power_sums(a.polynomial, n + 1), _power_sums(b.polynomial, n + 2)
    factorials = [math.factorial(j) for j in range(n + 1)]

    def traces(of_b: list[fmpq], k: int) -> list[fmpq]:
        left = fmpq_poly([sums_a[j] / factorials[j] for j in range(n + 1)])
        series = left.mul_low(fmpq_poly([of_b[j] * k**j / factorials[j] for j in range(n + 1)]), n + 1)
        return [series[j] * factorials[j] for j in range(n + 1)]

    for k in count(1):
        sums, coefficients = traces(sums_b, k), [fmpq(1)]
        for j in range(1, n + 1):  # Newton's identities
            spend(j * (1 + prices.of_gcd(max(sums[j].height_bits(), coefficients[-1].height_bits())) / 8))
            coefficients.append(-sum((coefficients[i] * sums[j - i] for i in range(j)), fmpq(0)) / j)
        polynomial = fmpq_poly(coefficients[::-1])
        if polynomial.gcd(polynomial.derivative()).degree() == 0:
            break

    def ball(bits: int) -> arb:
        with ctx.workprec(bits + 16):
            return a.ball(bits) + k * b.ball(bits)

    theta = locate(roots_of(polynomial), ball)
    assert isinstance(theta, Root), "a primitive element of an irrational field is irrational"
    top, bottom = (polynomial * fmpq_poly(traces(sums_b[1:], k)[n - 1 :: -1])).right_shift(n), polynomial.derivative()
    numerator, denominator = reduced((top.numer() * bottom.denom(), bottom.numer() * top.denom()), theta.polynomial)
    return theta, (denominator.left_shift(1) - k * numerator, denominator), (numerator, denominator)
