"""Polynomials that a classical inequality shows to be at least 0, where none of their variables is negative."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from flint import fmpq, fmpq_mpoly

from polylang.proofs.ratios import Ratio
from polylang.proofs.signs import UPWARD, Signs
from polylang.proofs.terms import SCHUR


def deciding_terms(p: fmpq_mpoly) -> Iterable[tuple[Sequence[int], fmpq]]:
    """If all of these have one sign, it has that of their sum. A trinomial with a negative discriminant has two."""
    if len(p) == 3:
        (u, a), (m, b), (v, c) = p.terms()
        if b * b < 4 * a * c and all(i + j == 2 * k for i, j, k in zip(u, v, m, strict=True)):
            return [(u, a), (v, c)]
    return p.terms()


def _is_a_difference_of_means(p: fmpq_mpoly) -> bool:
    """A weighted arithmetic mean of monomials, less their geometric mean with the same weights."""
    terms = list(p.terms())
    centre = (sum(c * exponents[i] for exponents, c in terms) for i in range(p.context().nvars()))
    return sum(c < 0 for _, c in terms) == 1 and sum(c for _, c in terms) == 0 and not any(centre)


def _is_schurs(p: fmpq_mpoly, places: list[int]) -> bool:
    """The cyclic sum of x^k (x - y)(x - z), or of (yz)^k (x - y)(x - z). In both, the weights are monotone in x."""
    if len(places) != 3:
        return False
    x, y, z = (p.context().gen(i) for i in places)
    rotations, k = [(x, y, z), (y, z, x), (z, x, y)], max(0, int(p.total_degree()) - 2)
    direct = sum(a**k * (a - b) * (a - c) for a, b, c in rotations)
    inverse = sum((b * c) ** (k // 2) * (a - b) * (a - c) for a, b, c in rotations)
    return p in (direct, inverse)


def applies(theorem: str, value: Ratio, signs_at: Callable[[int], Signs]) -> bool:
    if not value.below.is_one() or not all(signs_at(place) <= UPWARD for place in value.used):
        return False
    return _is_schurs(value.above, value.used) if theorem == SCHUR else _is_a_difference_of_means(value.above)
