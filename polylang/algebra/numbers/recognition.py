"""Exact solutions of low degree, guessed from many digits by lattice reduction and then checked by substitution."""

from __future__ import annotations

import random
from collections.abc import Sequence

from flint import arb, ctx, fmpz, fmpz_mat, fmpz_poly

from polylang.algebra.numbers import fields
from polylang.algebra.numbers.real import RealAlgebraic, element
from polylang.algebra.numbers.roots import Root
from polylang.execution.work import spend

BITS = 1200
_HIGHEST_DEGREE = 12


def _relation(numbers: Sequence[arb], bits: int) -> list[fmpz] | None:
    """Small integers with which the numbers seem to add up to 0."""
    n, scale = len(numbers), fmpz(2) ** (bits - bits // 12)
    spend(50 + n**2 * bits / 40)
    rows = [[*(fmpz(int(i == j)) for j in range(n)), (x.mid().fmpq() * scale).floor()] for i, x in enumerate(numbers)]
    shortest = fmpz_mat(rows).lll().tolist()[0]
    return shortest[:-1] if n * max(c.bit_length() for c in shortest) < 0.7 * bits else None


def recognized(approximations: Sequence[arb], bits: int = BITS) -> list[RealAlgebraic] | None:
    """Numbers of one field that agree with approximations of so many bits. It is a guess: the caller must check it."""
    rng = random.Random(0)
    with ctx.workprec(bits + 64):
        generic = sum((x * rng.randint(1, 20) for x in approximations), arb(0))
        powers = [generic**k for k in range(_HIGHEST_DEGREE + 1)]
        polynomial = next((found for d in range(2, len(powers) + 1) if (found := _relation(powers[:d], bits))), None)
        if polynomial is None:
            return None
        nearby = [
            r
            for r in fields.roots_of(fmpz_poly(polynomial))
            if abs((r.ball(200) if isinstance(r, Root) else r) - generic) < arb(2) ** -min(100, bits // 2)
        ]
        if len(nearby) != 1:
            return None
        theta, numbers = nearby[0], []
        for x in approximations:
            relation = _relation([-x, *powers[: theta.polynomial.degree() if isinstance(theta, Root) else 1]], bits)
            if relation is None or not relation[0]:
                return None
            quotient = fmpz_poly(relation[1:]), fmpz_poly(relation[:1])
            numbers.append(
                element(theta, quotient) if isinstance(theta, Root) else RealAlgebraic(relation[1]) / relation[0]
            )
        return numbers
