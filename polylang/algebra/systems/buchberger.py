"""What stands in for msolve on small systems: FLINT's Buchberger algorithm, and linear algebra in the quotient ring.

All of it is exact, over the rationals. The parametrization is Rouillier's ("Solving zero-dimensional systems through
the rational univariate representation", 1999), from the traces of multiplications.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from functools import cache
from operator import add, sub
from typing import Any, cast

from flint import fmpq, fmpq_mat, fmpq_poly, fmpz, fmpz_mpoly_vec

from polylang.algebra.numbers.notation import Exponents
from polylang.algebra.polynomials.multivariate import Polynomial, Ring, degrees, integer_polynomial, normalized, terms
from polylang.algebra.systems.msolve import MISSING, Parametrization
from polylang.errors import Refusal
from polylang.execution.work import spend

# Of a basis: its polynomials, the terms of one, and the bits of a coefficient.
_LIMITS = (300, 5000, 20_000)
_MOST_SOLUTIONS = 130


def reduced_basis(
    ring: Ring, polynomials: Sequence[Polynomial], order: str = "degrevlex", is_limited: bool = True
) -> list[Polynomial]:
    """The reduced Gröbner basis, in a ring that has this order."""
    ordered = Ring.get(ring.names(), order)
    if not (given := [integer_polynomial(p.project_to_context(ordered)) for p in polynomials if not p.is_zero()]):
        return []
    ideal = fmpz_mpoly_vec(given, given[0].context())
    outcome = ideal.buchberger_naive(_LIMITS) if is_limited else (ideal.buchberger_naive(), True)
    found, is_complete = cast(tuple[fmpz_mpoly_vec, bool], outcome)
    sizes = [len(p) * (1 + p.leading_coefficient().bit_length() / 64) for p in found]
    spend(100 + sum(sizes) * len(sizes) ** 2 / 10)
    if not is_complete:
        raise Refusal(MISSING)
    minimal: list[Any] = list(found.autoreduction())  # which may leave lower terms that can be reduced
    for k, p in enumerate(minimal):
        minimal[k] = p.reduction_primitive_part(fmpz_mpoly_vec([*minimal[:k], *minimal[k + 1 :]], p.context()))
    return [normalized(ordered.from_dict(p.to_dict())) for p in minimal]


def groebner_basis(ring: Ring, polynomials: Sequence[Polynomial], eliminate: int = 0) -> list[Polynomial]:
    """As `msolve.groebner_basis`."""
    if eliminate:
        gone = set(ring.names()[:eliminate])
        polynomials = [p for p in reduced_basis(ring, polynomials, "lex") if gone.isdisjoint(degrees(p))]
    basis = reduced_basis(ring, polynomials)
    return sorted(basis, key=lambda p: (p.total_degree(), [-e for e in reversed(p.monomial(0))]))


class _Quotient:
    """The ring modulo an ideal with finitely many zeros. An element is a column over the standard monomials."""

    def __init__(self, basis: Sequence[Polynomial], n: int) -> None:
        self._rules = [list(terms(p)) for p in basis]
        self.variables = [tuple(int(i == j) for j in range(n)) for i in range(n)]
        self.monomials: list[Exponents] = [(0,) * n]
        for m in self.monomials:
            multiples = (_times(m, x) for x in self.variables)
            self.monomials += [x for x in multiples if x not in self.monomials and self._rule_for(x) is None]
        self.column = cache(self._column)

    def _rule_for(self, m: Exponents) -> list[tuple[Exponents, fmpq]] | None:
        return next((rule for rule in self._rules if min(map(sub, m, rule[0][0])) >= 0), None)

    def _column(self, m: Exponents) -> fmpq_mat:
        spend(10 * len(self._rules) + len(self.monomials) ** 2 / 2)
        column = fmpq_mat(len(self.monomials), 1)
        if (rule := self._rule_for(m)) is None:
            column[self.monomials.index(m), 0] = 1
            return column
        (head, lead), *tail = rule
        cofactor = tuple(map(sub, m, head))
        for exponents, c in tail:
            column -= self.column(_times(cofactor, exponents)) * (c / lead)
        return column

    def multiplication(self, m: Exponents) -> fmpq_mat:
        return fmpq_mat([self.column(_times(m, other)).entries() for other in self.monomials]).transpose()

    def trace(self) -> fmpq_mat:
        """The row that takes an element to the trace of the multiplication by it."""
        diagonals = (
            (self.column(_times(m, other))[k, 0] for k, other in enumerate(self.monomials)) for m in self.monomials
        )
        return fmpq_mat([[sum(diagonal, fmpq(0)) for diagonal in diagonals]])


def _times(a: Exponents, b: Exponents) -> Exponents:
    return tuple(map(add, a, b))


def _separating(matrices: Sequence[fmpq_mat]) -> tuple[fmpq_mat, fmpq_poly]:
    """The multiplication by θ, and θ's squarefree polynomial. θ is the last variable, or else a random form."""
    theta = matrices[-1]
    if (p := theta.charpoly()).gcd(p.derivative()).degree() > 0:
        rng = random.Random(str([matrix.entries() for matrix in matrices]))
        for matrix in matrices[:-1]:
            theta = theta + matrix * rng.randint(1, 2**6)
        p = theta.charpoly()
    return theta, p / p.gcd(p.derivative())


def parametrization(ring: Ring, basis: Sequence[Polynomial], dimension: int) -> Parametrization:
    """Of a Gröbner basis whose quotient has this dimension. As with msolve, the caller must check it."""
    if dimension == 0:
        return Parametrization.of_no_solution(ring)
    if dimension > _MOST_SOLUTIONS:
        raise Refusal(MISSING)
    quotient = _Quotient(basis, ring.nvars())
    matrices = list(map(quotient.multiplication, quotient.variables))
    theta, eliminant = _separating(matrices)
    rows = [quotient.trace()]
    while len(rows) < eliminant.degree():
        rows.append(rows[-1] * theta)
    traces = fmpq_mat([row.entries() for row in rows])

    def weighted(m: Exponents) -> fmpq_poly:
        """The sum, over the solutions, of m there times the eliminant without that solution's factor."""
        series = fmpq_poly((traces * quotient.column(m)).entries()[::-1])
        return (series * eliminant).right_shift(eliminant.degree())

    sums, scale = list(map(weighted, [quotient.monomials[0], *quotient.variables])), fmpz(1)
    for p in sums:
        scale = scale.lcm(p.denom())
    denominator, *numerators = ((p * scale).numer() for p in sums)
    return Parametrization(eliminant.numer(), denominator, dict(zip(ring.names(), numerators, strict=True)), dimension)
