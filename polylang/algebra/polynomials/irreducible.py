"""Irreducible polynomials, each of which exists once, and remembers what projection has asked of it."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

from polylang.algebra.numbers.roots import sign
from polylang.algebra.polynomials.multivariate import Polynomial, coefficients_in, normalized


class Factor:
    """Primitive, with a positive leading coefficient. Its main variable is its last, whose position is its `level`."""

    def __init__(self, polynomial: Polynomial, text: str) -> None:
        self.polynomial = polynomial
        self.degrees = {i: int(d) for i, d in enumerate(polynomial.degrees()) if d}
        self.level = max(self.degrees)
        self.degree = self.degrees[self.level]
        self.rank = (self.level, self.degree, int(polynomial.total_degree()), len(text), text)
        self._resultants: dict[Factor, tuple[Factor, ...]] = {}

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
        return coefficients_at(self.polynomial, self.level)

    @cached_property
    def leading(self) -> tuple[Factor, ...]:
        return factors_of(self.coefficients[-1])

    @cached_property
    def trailing(self) -> tuple[Factor, ...]:
        return factors_of(self.coefficients[0])

    @cached_property
    def discriminant(self) -> tuple[Factor, ...]:
        is_constant = self.degree == 1 or len(self.degrees) == 1
        return () if is_constant else factors_of(self.polynomial.discriminant(self.level))

    def resultant(self, other: Factor) -> tuple[Factor, ...]:
        """With one of the same level. There is nothing to ask of a polynomial and itself."""
        if other is self or len(self.degrees) == len(other.degrees) == 1:
            return ()
        if other not in self._resultants:
            found = factors_of(self.polynomial.resultant(other.polynomial, self.level))
            self._resultants[other] = other._resultants[self] = found
        return self._resultants[other]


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


def factorization(p: Polynomial) -> tuple[int, list[tuple[Factor, int]]]:
    """The sign of the constant, and each factor with its power."""
    if p.is_constant():
        return sign(p.leading_coefficient()), []
    if p.total_degree() == 1:
        return sign(p.leading_coefficient()), [(interned(normalized(p)), 1)]
    scale, parts = p.factor()  # FLINT's factors are normalized
    return sign(scale), sorted((interned(part), int(power)) for part, power in parts)


def factors_of(p: Polynomial) -> tuple[Factor, ...]:
    return tuple(factor for factor, _ in factorization(p)[1])


def all_factors(polynomials: Iterable[Polynomial]) -> set[Factor]:
    return {factor for p in polynomials for factor in factors_of(p)}
