"""Irreducible polynomials, each of which exists once, and remembers what projection has asked of it."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

from polylang.algebra import prices
from polylang.algebra.numbers.roots import sign
from polylang.algebra.polynomials.multivariate import Polynomial, coefficients_in, normalized
from polylang.algebra.polynomials.subresultants import Payment, resultant
from polylang.execution.work import prepaid, spend, spend_once


class Factor:
    """Primitive, with a positive leading coefficient. Its main variable is its last, whose position is its `level`."""

    def __init__(self, polynomial: Polynomial, text: str) -> None:
        self.polynomial = polynomial
        self.degrees = {i: int(d) for i, d in enumerate(polynomial.degrees()) if d}
        self.level = max(self.degrees)
        self.degree = self.degrees[self.level]
        self.rank = (self.level, self.degree, int(polynomial.total_degree()), len(text), text)
        self._projections: dict[str | Factor, tuple[tuple[Factor, ...], list[float]]] = {}
        self._hash = zlib.crc32(text.encode())

    def __hash__(self) -> int:
        """It is the same in every run, and so is the order of a set of factors."""
        return self._hash

    def __lt__(self, other: Factor) -> bool:
        """The simpler comes first."""
        return self.rank < other.rank

    def __reduce__(self) -> tuple[Any, ...]:
        return interned, (self.polynomial,)

    def __repr__(self) -> str:
        return self.rank[-1]

    @cached_property
    def coefficients(self) -> list[Polynomial]:
        """In the main variable, constant first."""
        with prepaid():
            return coefficients_at(self.polynomial, self.level)

    def _projected(self, key: str | Factor, compute: Callable[[Payment], Polynomial]) -> tuple[Factor, ...]:
        """The factors of what is computed. Its bill is kept, so that they cost the same when they are remembered."""
        bill: list[float] = []

        def pay(units: float) -> None:
            spend_once((self, key, len(bill)), units)
            bill.append(units)

        if known := self._projections.get(key):
            for units in known[1]:
                pay(units)
            return known[0]
        pay(_price_of_factors(p := compute(pay)))
        with prepaid():
            self._projections[key] = factors_of(p), bill
        return self._projections[key][0]

    @property
    def leading(self) -> tuple[Factor, ...]:
        return self._projected("leading", lambda _: self.coefficients[-1])

    @property
    def trailing(self) -> tuple[Factor, ...]:
        return self._projected("trailing", lambda _: self.coefficients[0])

    @property
    def discriminant(self) -> tuple[Factor, ...]:
        if self.degree == 1 or len(self.degrees) == 1:
            return ()
        p, level = self.polynomial, self.level
        return self._projected(
            "discriminant", lambda pay: resultant(p, p.derivative(level), level, pay) / self.coefficients[-1]
        )

    def resultant(self, other: Factor) -> tuple[Factor, ...]:
        """With one of the same level. There is nothing to ask of a polynomial and itself."""
        if other is self or len(self.degrees) == len(other.degrees) == 1:
            return ()
        if other < self:
            return other.resultant(self)
        return self._projected(other, lambda pay: resultant(self.polynomial, other.polynomial, self.level, pay))


_known: WeakValueDictionary[tuple[Any, str], Factor] = WeakValueDictionary()


def interned(p: Polynomial) -> Factor:
    """For a normalized irreducible polynomial."""
    key = (p.context(), str(p))
    if (factor := _known.get(key)) is None:
        factor = _known[key] = Factor(p, key[1])
    return factor


def coefficients_at(p: Polynomial, level: int) -> list[Polynomial]:
    return coefficients_in(p, p.context().names()[level])


def level_of(p: Polynomial) -> int:
    """-1 for a constant."""
    return max((i for i, d in enumerate(p.degrees()) if d > 0), default=-1)


def _price_of_factors(p: Polynomial) -> float:
    """With that of the text by which each is interned."""
    return 10 + 3 * len(p) + (prices.of_factoring(p) if p.total_degree() > 1 else 0)


def factorization(p: Polynomial) -> tuple[int, list[tuple[Factor, int]]]:
    """The sign of the constant, and each factor with its power."""
    if p.is_constant():
        return sign(p.leading_coefficient()), []
    spend(_price_of_factors(p))
    if p.total_degree() == 1:
        return sign(p.leading_coefficient()), [(interned(normalized(p)), 1)]
    scale, parts = p.factor()  # FLINT's factors are normalized
    return sign(scale), sorted((interned(part), int(power)) for part, power in parts)


def factors_of(p: Polynomial) -> tuple[Factor, ...]:
    return tuple(factor for factor, _ in factorization(p)[1])


def all_factors(polynomials: Iterable[Polynomial]) -> set[Factor]:
    return {factor for p in polynomials for factor in factors_of(p)}
