"""msolve's verdicts, each confirmed at primes that the input can't foresee.

msolve takes emptiness, the dimension and the shape of a basis from its first prime alone. At a prime that divides some
number of the computation, all three can be wrong. Such primes are finitely many, so few random ones are among them;
a verdict counts only once independent runs agree on it.

Where there is no msolve, `buchberger.py` takes small systems. It uses no primes, so it needs no confirmation.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from typing import TypeVar

from polylang.algebra.numbers.notation import Exponents
from polylang.algebra.polynomials.multivariate import Polynomial, Ring, primitive, terms
from polylang.algebra.systems import buchberger, msolve
from polylang.errors import Refusal
from polylang.execution.work import spend

T = TypeVar("T")

_ATTEMPTS = 3
_PRIMES_IN_ALL = 2 * 10**7  # that `msolve.primes` draws from
_SAFETY_BITS = 32


def _runs_needed(polynomials: Sequence[Polynomial]) -> int:
    """Two, or more if the coefficients are so long that they could have a notable share of the primes as factors."""
    bits = sum(max(c.height_bits() for c in primitive(p).coeffs()) for p in polynomials if not p.is_zero())
    share = min((1 + bits / 30) / _PRIMES_IN_ALL, 1 / 2)
    return max(2, math.ceil(_SAFETY_BITS / -math.log2(share)))


def _confirmed(
    polynomials: Sequence[Polynomial],
    compute: Callable[[], T],
    witness: Callable[[int], list[Polynomial]],
    agrees: Callable[[T, list[Polynomial], int], bool],
) -> T:
    """What `compute` gives, once it `agrees` with the basis that `witness` finds modulo each of some fresh primes."""
    for _ in range(_ATTEMPTS):
        verdict, primes = compute(), islice(msolve.primes(), _runs_needed(polynomials) - 1)
        if all(agrees(verdict, witness(prime), prime) for prime in primes):
            return verdict
    raise Refusal("msolve's answers modulo different primes disagree")


def _leading_modulo(ring: Ring, polynomials: Sequence[Polynomial], prime: int) -> list[Polynomial]:
    return msolve.groebner_basis(ring, polynomials, prime=prime, leading=True)


def _exponents(basis: Sequence[Polynomial]) -> set[Exponents]:
    return {tuple(map(int, p.monomial(0))) for p in basis}


def quotient_dimension(basis: Sequence[Polynomial], n: int) -> int | None:
    """How many monomials in n variables no leading monomial divides; None if they are infinitely many.

    That is the number of complex solutions, with multiplicity.
    """
    corners = _exponents(basis)
    if not all(any(sum(m) == m[i] for m in corners) for i in range(n)):
        return None
    size, layer = 0, {(0,) * n} - corners
    while layer:
        spend(len(layer) * n * (1 + n / 20))
        size += len(layer)
        # A monomial that is no corner stays exactly if each of its divisors of one degree less has stayed.
        divisors: dict[Exponents, int] = {}
        for m in layer:
            for i in range(n):
                multiple = (*m[:i], m[i] + 1, *m[i + 1 :])
                divisors[multiple] = divisors.get(multiple, 0) + 1
        layer = {m for m, count in divisors.items() if count == n - m.count(0)} - corners
    return size


def parametrization(ring: Ring, equations: Sequence[Polynomial]) -> msolve.Parametrization | None:
    """None if the complex solutions are infinitely many. Their number is confirmed; the points are not checked."""
    if not msolve.executable():
        basis = buchberger.groebner_basis(ring, equations)
        dimension = quotient_dimension(basis, ring.nvars())
        return None if dimension is None else buchberger.parametrization(ring, basis, dimension)

    def agrees(found: msolve.Parametrization | None, basis: list[Polynomial], _: int) -> bool:
        return quotient_dimension(basis, ring.nvars()) == (None if found is None else found.quotient_dimension)

    compute = partial(msolve.parametrization, ring, equations)
    return _confirmed(equations, compute, partial(_leading_modulo, ring, equations), agrees)


def leading_monomials(ring: Ring, polynomials: Sequence[Polynomial]) -> list[Polynomial]:
    """Those of the reduced Gröbner basis."""
    if not msolve.executable():
        return [ring.from_dict({p.monomial(0): 1}) for p in buchberger.groebner_basis(ring, polynomials)]
    witness = partial(_leading_modulo, ring, polynomials)
    return _confirmed(
        polynomials,
        lambda: witness(next(msolve.primes())),
        witness,
        lambda found, basis, _: _exponents(found) == _exponents(basis),
    )


def _monic_images(basis: Sequence[Polynomial], prime: int) -> set[frozenset[tuple[Exponents, int]]]:
    images = set()
    for p in basis:
        residues = [(m, residue) for m, c in terms(primitive(p)) if (residue := int(c.p % prime))]
        inverse = pow(residues[0][1], -1, prime)
        images.add(frozenset((m, residue * inverse % prime) for m, residue in residues))
    return images


def groebner_basis(ring: Ring, polynomials: Sequence[Polynomial], eliminate: int = 0) -> list[Polynomial]:
    """As `msolve.groebner_basis` over the rationals. A reduced basis is unique, so its images are the modular ones."""
    if not msolve.executable():
        return buchberger.groebner_basis(ring, polynomials, eliminate)
    compute = partial(msolve.groebner_basis, ring, polynomials, eliminate=eliminate)
    return _confirmed(
        polynomials,
        compute,
        lambda prime: compute(prime=prime),
        lambda found, basis, prime: _monic_images(found, prime) == _monic_images(basis, prime),
    )
