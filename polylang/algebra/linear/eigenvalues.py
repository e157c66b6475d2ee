"""The real eigenvalues of a matrix of real algebraic numbers."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq_mat, fmpq_poly

from polylang.algebra.linear.matrices import determinant
from polylang.algebra.numbers.real import RealAlgebraic, common_field, known_rational, real_roots
from polylang.algebra.polynomials.multivariate import at_polynomial, ring_of, univariate
from polylang.algebra.polynomials.points import sign_at


def real_eigenvalues(rows: Sequence[Sequence[RealAlgebraic]]) -> list[RealAlgebraic]:
    """Increasing, each as often as its multiplicity."""
    n = len(rows)
    theta, quotients = common_field([x for row in rows for x in row])
    if theta is None:
        _, parts = fmpq_mat(n, n, [known_rational(x) or 0 for row in rows for x in row]).charpoly().factor_squarefree()
        return sorted(root for part, power in parts for root in real_roots([part]) * power)
    # The eigenvalues of all conjugate matrices are the roots of a resultant; signs pick those of this one.
    ring, modulus = ring_of("at"), fmpq_poly(theta.polynomial)
    a, t = ring.gens()
    reduced = [fmpq_poly(top) * fmpq_poly(bottom).xgcd(modulus)[1] % modulus for top, bottom in quotients]
    entries = [at_polynomial(p.numer().coeffs(), a) / p.denom() for p in reduced]
    characteristic = determinant([[t * int(i == j) - entries[i * n + j] for j in range(n)] for i in range(n)])
    found = []
    for root in real_roots([univariate(characteristic.resultant(at_polynomial(theta.polynomial.coeffs(), a), "a"))]):
        derivative = characteristic
        while sign_at(derivative, {"a": RealAlgebraic(theta), "t": root}) == 0:
            found.append(root)
            derivative = derivative.derivative("t")
    return found
