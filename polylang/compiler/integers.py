"""Rounding, remainders, divisors and counting."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from itertools import count

from flint import fmpq, fmpz

from polylang import limits
from polylang.algebra.polynomials.multivariate import Polynomial, content
from polylang.compiler.arithmetic import paired
from polylang.compiler.values import Tuple, Value, as_integer, each, listed_if_a_range, listing, scalars_in
from polylang.errors import InputError
from polylang.execution.work import spend
from polylang.expressions import scalars, steps
from polylang.expressions.expression import (
    CEIL,
    FLOOR,
    ROUND,
    VARIABLE,
    AtomRing,
    Expression,
    constant,
    multiplied_out,
    product,
)
from polylang.expressions.formulas import FALSE, TRUE

_MOST_PLACES, _BITS_OF_A_PRIME = 1000, 3000


def floor(x: Value) -> Value:
    """floor(x): the greatest integer that is at most x."""
    return each(listed_if_a_range(x), lambda e: steps.step(FLOOR, e))


def ceil(x: Value) -> Value:
    """ceil(x): the least integer that is at least x."""
    return each(listed_if_a_range(x), lambda e: steps.step(CEIL, e))


def nearest(x: Value, places: Value | None = None) -> Value:
    """round(x), round(x, places): the nearest such number; halves go away from 0."""
    shift = 0 if places is None else as_integer(places)
    limits.check(abs(shift), _MOST_PLACES, "the number of places")
    scale = fmpq(10) ** shift

    def rounded(e: Expression) -> Expression:
        units = steps.step(ROUND, e.scaled(scale))
        value = units.scaled(1 / scale)
        if shift <= 0 or (k := units.rational) is None:
            return value
        digits = str(abs(k)).zfill(shift + 1)
        return Expression(value.terms, value.atoms, f"{'-' * (k < 0)}{digits[:-shift]}.{digits[-shift:]}")

    return each(listed_if_a_range(x), rounded)


def sign(x: Value) -> Value:
    """sign(x): -1, 0 or 1."""
    return each(listed_if_a_range(x), steps.sign)


def mod(a: Value, b: Value) -> Value:
    """mod(a, b), a % b: the remainder a - b*floor(a/b), which has the sign of b."""
    return paired(listed_if_a_range(a), listed_if_a_range(b), steps.remainder, "divide")


def _normalized(p: Polynomial) -> Polynomial:
    return -p if p.leading_coefficient() < 0 else p


def floor_quotient(a: Value, b: Value) -> Value:
    """The value of a // b."""
    if any(divisor.variables for divisor in scalars_in(b)):
        hint = "for polynomials, write quo(p, q); for numbers, floor(a/b); a comment starts with #"
        raise InputError("with a variable in the divisor, `//` could mean two things", hint=hint)
    return floor(paired(listed_if_a_range(a), listed_if_a_range(b), scalars.quotient, "divide"))


def _common_divisor(p: Polynomial, q: Polynomial) -> Polynomial:
    """It has the greatest common divisor of their contents, so that it is the usual one for integers."""
    if p.is_zero() or q.is_zero():
        return p + q
    common = p.gcd(q)
    return common / content(common) * abs(content(p)).gcd(abs(content(q)))


def _common_multiple(p: Polynomial, q: Polynomial) -> Polynomial:
    return p * q if p.is_zero() or q.is_zero() else p * q / _common_divisor(p, q)


def _over_polynomials(operation: Callable[[Polynomial, Polynomial], Polynomial], values: tuple[Value, ...]) -> Value:
    listed = [multiplied_out(e) for value in values for e in scalars_in(value)]
    if not listed or any(e.atoms[name].kind != VARIABLE for e in listed for name in e.used):
        raise InputError("expected rational numbers, or polynomials with rational coefficients")
    ring = AtomRing(listed)
    return ring.expression(_normalized(reduce(operation, map(ring.polynomial, listed))))


def gcd(*values: Value) -> Value:
    """gcd(a, b, ...), gcd(list): the greatest common divisor of numbers or polynomials."""
    return _over_polynomials(_common_divisor, values)


def lcm(*values: Value) -> Value:
    """lcm(a, b, ...), lcm(list): the least common multiple of numbers or polynomials."""
    return _over_polynomials(_common_multiple, values)


def _check_bits(factors: int, largest: int) -> None:
    """Of a product of so many factors."""
    limits.check(bits := factors * largest.bit_length(), limits.NUMBER_BITS, "the number of bits in this product")
    spend(5 + bits // 100)


def _factorial(e: Expression) -> Expression:
    if (n := as_integer(e)) < 0:
        raise InputError("a negative number has no factorial")
    _check_bits(n, n)
    return constant(fmpq(fmpz.fac_ui(fmpz(n)))).remembering(e)


def factorial(n: Value) -> Value:
    """factorial(n): the product of the integers from 1 to a known n."""
    return each(listed_if_a_range(n), _factorial)


def _binomial(top: Expression, bottom: Expression) -> Expression:
    k = as_integer(bottom)
    if (q := top.rational) is not None and q.q == 1 and q >= 0 and k >= 0:
        _check_bits(min(k, abs(int(q.p) - k)), int(q.p))
        return constant(math.comb(int(q.p), k)).remembering(top, bottom)
    if k < 0:
        return constant(0).remembering(top, bottom)
    limits.check(k, limits.GENERATED, "the number of factors")
    falling = product(top - constant(i) for i in range(k))
    return falling.scaled(fmpq(1, fmpz.fac_ui(fmpz(k)))).remembering(top, bottom)


def binomial(n: Value, k: Value) -> Value:
    """binomial(n, k): n*(n - 1)*...*(n - k + 1)/k!, for a known integer k."""
    return paired(listed_if_a_range(n), listed_if_a_range(k), _binomial, "pair")


def _priced(n: Value) -> fmpz:
    """The integer, once the work of proving that it or a neighbour is prime has been paid for."""
    whole = fmpz(as_integer(n))
    limits.check(whole.bit_length(), _BITS_OF_A_PRIME, "the number of bits in this integer")
    spend(5 + whole.bit_length() ** 4 // 10**5)
    return whole


def is_prime(n: Value) -> Value:
    """is_prime(n): whether a known integer is prime, by proof."""
    return TRUE if (whole := _priced(n)) > 1 and whole.is_prime() else FALSE


def next_prime(n: Value) -> Value:
    """next_prime(n): the least prime that is greater than a known integer."""
    candidates = (max(_priced(n), fmpz(1)) + step for step in count(1))
    return constant(fmpq(next(k for k in candidates if k.is_prime())))


def prime_range(first: Value, stop: Value | None = None) -> Value:
    """prime_range(n), prime_range(a, b): the primes below n, or from a and below b."""
    low, high = (2, int(_priced(first))) if stop is None else (max(as_integer(first), 2), int(_priced(stop)))
    limits.check(high - low, limits.LOOP_STEPS, "the length of this range")
    spend(max(high - low, 0))
    return listing(constant(k) for k in range(low, high) if fmpz(k).is_prime())


def _prime_powers(n: Value) -> list[tuple[int, int]]:
    """Each prime that divides the integer, in order, with its exponent."""
    if not (whole := _priced(n)):
        raise InputError("every integer divides 0")
    return sorted((int(prime), power) for prime, power in whole.factor())


def divisors(n: Value) -> Value:
    """divisors(n): the positive divisors of a known integer, in order."""
    found = [1]
    for prime, power in _prime_powers(n):
        limits.check(len(found) * (power + 1), limits.LIST_LENGTH, "the number of divisors")
        found = [divisor * prime**k for divisor in found for k in range(power + 1)]
    return listing(map(constant, sorted(found)))


def prime_divisors(n: Value) -> Value:
    """prime_divisors(n): the primes that divide a known integer, in order."""
    return listing(constant(prime) for prime, _ in _prime_powers(n))


def euler_phi(n: Value) -> Value:
    """euler_phi(n): how many of 1..n are coprime to n."""
    if as_integer(n) < 1:
        return constant(0)
    return constant(math.prod(prime ** (power - 1) * (prime - 1) for prime, power in _prime_powers(n)))


def power_mod(a: Value, k: Value, m: Value) -> Value:
    """power_mod(a, k, m): a^k modulo m, for known integers; k may be negative."""
    base, exponent, modulus = map(as_integer, (a, k, m))
    if not modulus:
        raise InputError("the modulus can't be 0")
    if exponent < 0 and math.gcd(base, modulus) > 1:
        raise InputError(f"{constant(base)} has no inverse modulo {constant(modulus)}")
    spend(5 + exponent.bit_length() * modulus.bit_length() ** 2 // 10**6)
    return constant(pow(base, exponent, modulus))


def inverse_mod(a: Value, m: Value) -> Value:
    """inverse_mod(a, m): the inverse of a modulo m, for known integers."""
    return power_mod(a, constant(-1), m)


def xgcd(a: Value, b: Value) -> Value:
    """xgcd(a, b): (g, s, t) with g == gcd(a, b) == s*a + t*b, for known integers."""
    old, new = (as_integer(a), 1, 0), (as_integer(b), 0, 1)
    while new[0]:
        spend(1 + new[0].bit_length() // 1000)
        q = old[0] // new[0]
        old, new = new, (old[0] - q * new[0], old[1] - q * new[1], old[2] - q * new[2])
    return Tuple(tuple(constant(-k if old[0] < 0 else k) for k in old))


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "round": nearest,
    **{function.__name__: function for function in (floor, ceil, sign, mod, gcd, lcm, factorial, binomial)},
    **{function.__name__: function for function in (is_prime, next_prime, divisors, prime_divisors)},
    **{function.__name__: function for function in (prime_range, euler_phi, power_mod, inverse_mod, xgcd)},
}
