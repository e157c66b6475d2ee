"""The signs that a polynomial's terms show: by themselves, or by a classical inequality."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce

from flint import fmpq, fmpq_mpoly

from polylang.proofs.evidence.ratios import Atom, Ratio
from polylang.proofs.signs import ANY, NULL, POSITIVE, UPWARD, Signs, plus, raised, sign_of, times
from polylang.proofs.terms import SCHUR


def deciding_terms(p: fmpq_mpoly) -> Iterable[tuple[Sequence[int], fmpq]]:
    """If all of these have one sign, it has that of their sum. A trinomial with a negative discriminant has two."""
    if len(p) == 3:
        (u, a), (m, b), (v, c) = p.terms()
        if b * b < 4 * a * c and all(i + j == 2 * k for i, j, k in zip(u, v, m, strict=True)):
            return [(u, a), (v, c)]
    return p.terms()


def _signs_by_amplitude(p: fmpq_mpoly) -> Signs:
    """A polynomial in sines and cosines has the sign of its constant, if that outweighs the other coefficients."""
    fixed = sum((c for exponents, c in p.terms() if not any(exponents)), fmpq(0))
    room = 2 * abs(fixed) - sum(map(abs, p.coeffs()), fmpq(0))
    return ANY if room < 0 else times(sign_of(fixed), POSITIVE if room > 0 else UPWARD)


def signs_of_terms(p: fmpq_mpoly, generators: Mapping[int, Signs], atoms: Sequence[Atom]) -> Signs:
    """Those of a polynomial, as far as its terms show them. `generators` has the signs of all that are in it."""
    signs, unsure = NULL, [(place, each) for place, each in generators.items() if each != POSITIVE]
    for exponents, c in deciding_terms(p):
        powers = (raised(each, int(exponents[place])) for place, each in unsure)
        if (signs := plus(signs, reduce(times, powers, sign_of(c)))) == ANY:
            break
    is_a_wave = generators and all(atoms[place].function in ("sin", "cos") for place in generators)
    return signs & _signs_by_amplitude(p) if is_a_wave else signs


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
