"""Ideals: dimension, elimination, and splitting a variety along the factors of its equations."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from polylang.algebra.polynomials.multivariate import (
    Polynomial,
    Ring,
    degrees,
    distinct,
    factors,
    moved,
    normalized,
    ring_of,
)
from polylang.algebra.systems import confirmation, msolve
from polylang.execution.work import spend


def basis(ring: Ring, polynomials: Sequence[Polynomial]) -> list[Polynomial]:
    """The reduced Gröbner basis for the ring's order, lowest first."""
    polynomials = distinct(polynomials)
    if any(p.is_constant() for p in polynomials):
        return [ring.constant(1)]
    return polynomials if len(polynomials) <= 1 else distinct(confirmation.groebner_basis(ring, polynomials))


def independent_variables(ring: Ring, groebner_basis: Sequence[Polynomial]) -> list[str] | None:
    """A largest set of variables that holds no leading monomial. Its size is the dimension; None is the empty set."""
    supports = {frozenset(i for i, e in enumerate(p.monomial(0)) if e) for p in groebner_basis}

    def hitting_set(left: list[frozenset[int]], size: int) -> set[int] | None:
        if not left:
            return set()
        spend(3 + len(left) / 4)
        smallest = min(left, key=len)
        for i in sorted(smallest) if size else ():
            if (rest := hitting_set([s for s in left if i not in s], size - 1)) is not None:
                return rest | {i}
        return None

    for size in range(ring.nvars() + 1):
        if (dependent := hitting_set(list(supports), size)) is not None:
            return [name for i, name in enumerate(ring.names()) if i not in dependent]
    return None


def free_variables(ring: Ring, polynomials: Sequence[Polynomial]) -> list[str] | None:
    """Independent variables on a largest component of the complex variety; None if it is empty."""
    polynomials = distinct(polynomials)
    if len(polynomials) > 1 and not any(p.is_constant() for p in polynomials):
        polynomials = confirmation.leading_monomials(ring, polynomials)
    return independent_variables(ring, polynomials)


def dimension(ring: Ring, polynomials: Sequence[Polynomial]) -> int:
    """The dimension of the complex variety, -1 if it is empty."""
    free = free_variables(ring, polynomials)
    return -1 if free is None else len(free)


def eliminated(
    ring: Ring, polynomials: Sequence[Polynomial], kept: Collection[str], prime: int = 0
) -> list[Polynomial]:
    """A Gröbner basis of the ideal's polynomials in the variables `kept`; or one modulo a `prime`."""
    others = [name for name in ring.names() if name not in kept]
    ordered = ring_of([*others, *kept])
    given = moved(distinct(polynomials), ordered)
    if prime:
        found = msolve.groebner_basis(ordered, given, eliminate=len(others), prime=prime)
    else:
        found = confirmation.groebner_basis(ordered, given, len(others))
    assert all(name in kept for p in found for name in degrees(p))
    return moved(found, ring)


def factor_split(polynomials: Sequence[Polynomial]) -> list[Polynomial] | None:
    """The factors of the first polynomial that is reducible or a power; one of them vanishes wherever it does."""
    for p in polynomials:
        if (parts := factors(p)) and parts != [normalized(p)]:
            return parts
    return None
