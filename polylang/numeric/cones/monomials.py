"""Monomials as sorted tuples of variables' numbers, so that x0^2*x3 is (0, 0, 3), and polynomials as tables of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import combinations_with_replacement

from flint import fmpq

from polylang.algebra.polynomials.multivariate import Polynomial, Ring
from polylang.numeric.cones.program import ONE, combination

Monomial = tuple[int, ...]
Table = Mapping[Monomial, fmpq]

UNIT: Table = {(): ONE}
HIGHEST_DEGREE = 255


def times(first: Monomial, second: Monomial) -> Monomial:
    return tuple(sorted(first + second))


def is_square(monomial: Monomial) -> bool:
    return monomial[::2] == monomial[1::2]


def is_multiple(monomial: Monomial, divisor: Monomial) -> bool:
    factors = iter(monomial)
    return all(i in factors for i in divisor)


def exponents_of(monomial: Monomial, count: int) -> tuple[int, ...]:
    exponents = [0] * count
    for i in monomial:
        exponents[i] += 1
    return tuple(exponents)


def up_to(variables: Sequence[int], degree: int) -> list[Monomial]:
    """The monomials in some sorted variables, lowest degree first."""
    return [m for d in range(degree + 1) for m in combinations_with_replacement(variables, d)]


def variables_of(*supports: Iterable[Monomial]) -> set[int]:
    return {i for support in supports for monomial in support for i in monomial}


def highest_degree(support: Iterable[Monomial]) -> int:
    return max(map(len, support), default=0)


def leading(support: Iterable[Monomial]) -> Monomial:
    """The greatest monomial, in the graded reverse lexicographic order."""
    return min(support, key=lambda monomial: (-len(monomial), monomial[::-1]))


def table_product(*factors: Table) -> Table:
    def product(a: Table, b: Table) -> Table:
        return combination((c, {times(m, other): d for other, d in b.items()}) for m, c in a.items())

    return reduce(product, factors) if factors else UNIT


def sphere(variables: Iterable[int], offset: int, power: int) -> Table:
    """The polynomial (offset + |x|^2)^power, for an offset of 0 or 1."""
    squares: Table = {(i, i): ONE for i in variables}
    return table_product(*[{**squares, **UNIT} if offset else squares] * power)


def polynomial_of(table: Table, ring: Ring) -> Polynomial:
    if table.keys() <= {()}:
        return ring.constant(table.get((), 0))
    return ring.from_dict({exponents_of(monomial, ring.nvars()): c for monomial, c in table.items()})
