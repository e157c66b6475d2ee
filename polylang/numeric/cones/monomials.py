"""Monomials packed into integers, so that multiplying them is adding, and polynomials as tables of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import combinations_with_replacement

from flint import fmpq

from polylang.algebra.numbers.notation import Exponents
from polylang.algebra.polynomials.multivariate import Polynomial, Ring

Table = Mapping[int, fmpq]

HIGHEST_DEGREE = 255  # an exponent has one byte


def packed(exponents: Iterable[int]) -> int:
    return int.from_bytes(bytes(map(int, exponents)), "little")


def unpacked(monomial: int, n: int) -> Exponents:
    return tuple(monomial.to_bytes(n, "little"))


def of_variable(i: int) -> int:
    return 1 << 8 * i


def variables_of(monomial: int) -> list[int]:
    return [i for i, e in enumerate(monomial.to_bytes((monomial.bit_length() + 7) // 8, "little")) if e]


def table_of(p: Polynomial) -> dict[int, fmpq]:
    if p.is_constant():
        return {0: p.leading_coefficient()} if not p.is_zero() else {}
    return {packed(exponents): c for exponents, c in p.terms()}


def polynomial_of(table: Table, ring: Ring) -> Polynomial:
    if table.keys() <= {0}:
        return ring.constant(table.get(0, 0))
    return ring.from_dict({unpacked(monomial, ring.nvars()): c for monomial, c in table.items()})


def up_to(variables: Iterable[int], degree: int) -> list[int]:
    """Lowest degree first."""
    return (
        list(map(sum, combinations_with_replacement([0, *map(of_variable, variables)], degree))) if degree >= 0 else []
    )


def is_multiple(monomial: int, divisor: int, n: int) -> bool:
    return all(a >= b for a, b in zip(unpacked(monomial, n), unpacked(divisor, n), strict=True))
