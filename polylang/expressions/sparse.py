"""Sparse polynomials in named atoms, as tables from monomials to coefficients. A product's size is checked first."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from polylang import limits
from polylang.algebra.numbers.notation import Monomial, natural_order
from polylang.algebra.polynomials.multivariate import Polynomial, from_sparse_terms, ring_of, variable_name
from polylang.execution.work import spend

Terms = dict[Monomial, fmpq]

# From this many pairs of terms on, FLINT's product repays the conversions.
_FLINT_FROM = 400
_DENSE_PER_PAIR = 40  # FLINT has an exponent of every atom in every term, and this many cost what one pair does here
_BITS_PER_FACTOR = 64


class Room(NamedTuple):
    """How large an expansion may be."""

    terms: int = limits.TERMS
    bits: int = limits.EXPANSION_BITS
    degree: float = math.inf

    def check(self, count: float, bits: float, width: int, degree: int) -> None:
        """Of so many terms, each with a coefficient of so many bits, in so many atoms."""
        limits.check(count, self.terms, "the number of terms in this expansion")
        size = count * (bits + min(width, degree) * _BITS_PER_FACTOR)
        limits.check(size, self.bits, "the size of this expansion in bits")
        limits.check(degree, int(min(self.degree, degree)), "the degree of this expansion")


class TermRing:
    """The FLINT ring whose variables are some atoms."""

    def __init__(self, tables: Iterable[Terms], first: Sequence[str] = ()) -> None:
        others = set[str]().union(*map(names_in, tables)) - set(first)
        self.names = [*first, *sorted(others, key=natural_order)]
        self.ring = ring_of(variable_name("x", i) for i in range(len(self.names)))
        self.position = {name: i for i, name in enumerate(self.names)}

    def dense(self, terms: Terms) -> Polynomial:
        spend(len(terms) * (3 + len(self.names) / 10))
        return from_sparse_terms(self.ring, terms, self.position)

    def sparse(self, p: Polynomial) -> Terms:
        spend(len(p) * (5 + len(self.names)))
        order = sorted(range(len(self.names)), key=self.names.__getitem__)
        shared: dict[tuple[str, int], tuple[str, int]] = {}

        def monomial(exponents: Sequence[Any]) -> Monomial:
            powers = ((self.names[i], int(exponents[i])) for i in order if exponents[i])
            return tuple(shared.setdefault(power, power) for power in powers)

        return {monomial(p.monomial(k)): p.coefficient(k) for k in range(len(p))}


def names_in(terms: Mapping[Monomial, fmpq]) -> set[str]:
    return {name for monomial in terms for name, _ in monomial}


def degree_of(terms: Terms) -> int:
    return max((sum(power for _, power in monomial) for monomial in terms), default=0)


def height_of(terms: Terms) -> int:
    """The most bits that a coefficient has above or below the line."""
    return max((c.height_bits() for c in terms.values()), default=0)


def monomial_product(monomials: Iterable[Monomial]) -> Monomial:
    powers: dict[str, int] = {}
    for monomial in monomials:
        for name, e in monomial:
            powers[name] = powers.get(name, 0) + e
    return tuple(sorted(powers.items()))


def combination(summands: Iterable[tuple[Terms, fmpq | int]]) -> Terms:
    """The sum of the polynomials, each times its weight."""
    result: Terms = {}
    for terms, weight in summands:
        spend(3 + 2 * len(terms))
        is_scaled = weight != 1
        for monomial, c in terms.items():
            c = c * weight if is_scaled else c
            result[monomial] = result[monomial] + c if monomial in result else c
    limits.check(len(result), limits.TERMS, "the number of terms")
    return {m: c for m, c in result.items() if c}


def _monomials(variables: int, degree: int) -> float:
    """The number of monomials of at most this degree; infinity if that is huge."""
    return math.comb(variables + degree, degree) if min(variables, degree) <= 64 else math.inf


def _growth(terms: Terms) -> float:
    """The most bits that one more such factor adds to a coefficient, above and below the line together."""
    denominator = math.lcm(*(int(c.q) for c in terms.values()))
    return math.log2(sum(int((abs(c) * denominator).p) for c in terms.values()) * denominator)


def multiplied(left: Terms, right: Terms, room: Room) -> Terms:
    pairs, bits = len(left) * len(right), height_of(left) + height_of(right)
    limits.check(bits, limits.NUMBER_BITS, "the number of bits in this product")
    if pairs >= _FLINT_FROM and min(len(left), len(right)) > 1:
        width, degree = len(names_in(left) | names_in(right)), degree_of(left) + degree_of(right)
        room.check(count := min(pairs, _monomials(width, degree)), bits, width, degree)
        if count * width <= _DENSE_PER_PAIR * pairs:
            ring = TermRing([left, right])
            return ring.sparse(ring.dense(left) * ring.dense(right))
    result: Terms = {}
    for m, a in left.items():
        spend(15 + len(right) * (4 + bits / 500))
        for n, b in right.items():
            monomial = monomial_product((m, n)) if m and n else m or n
            result[monomial] = result[monomial] + a * b if monomial in result else a * b
    return {m: c for m, c in result.items() if c}


def raised(terms: Terms, exponent: int, room: Room) -> Terms:
    """A positive power."""
    if exponent == 1 or not (count := len(terms)):
        return terms
    bits = exponent * (height_of(terms) - 1 + count.bit_length() - 1)
    limits.check(bits, limits.NUMBER_BITS, "the number of bits in this power")
    if count == 1:
        [(monomial, c)] = terms.items()
        return {tuple((name, k * exponent) for name, k in monomial): c ** (exponent if abs(c) != 1 else exponent % 2)}
    width, degree = len(names_in(terms)), exponent * degree_of(terms)
    products, monomials, growth = _monomials(count - 1, exponent), _monomials(width, degree), _growth(terms)
    if products <= monomials:  # even if no two of them are added up, to a longer denominator
        growth = min(growth, 2 * height_of(terms) + math.log2(count))
    room.check(min(products, monomials), exponent * growth, width, degree)
    if exponent == 2 and count * count < _FLINT_FROM:
        return multiplied(terms, terms, room)
    if width > _DENSE_PER_PAIR * exponent:
        result = terms
        for _ in range(exponent - 1):
            result = multiplied(result, terms, Room(2 * room.terms, 2 * room.bits))
        return result
    ring = TermRing([terms])
    return ring.sparse(ring.dense(terms) ** exponent)
