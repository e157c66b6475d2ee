"""The eigenvalues of a matrix of algebraic numbers."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from typing import Any

from flint import ctx, fmpq_mat, fmpq_poly, fmpz_poly

from polylang.algebra.linear.matrices import determinant
from polylang.algebra.numbers.real import RealAlgebraic, ball, common_field, known_rational, real_roots
from polylang.algebra.numbers.roots import Root
from polylang.algebra.polynomials.multivariate import Polynomial, at_polynomial, degrees, ring_of, univariate
from polylang.algebra.polynomials.points import sign_at

Pair = tuple[RealAlgebraic, RealAlgebraic]
"""A real and an imaginary part."""

_RING = ring_of("aitxy")


def _in_one_field(numbers: Sequence[RealAlgebraic], a: Polynomial) -> tuple[Root | None, list[Polynomial]]:
    """A generator, and each number as a polynomial in it."""
    theta, quotients = common_field(numbers)
    if theta is None:
        return None, [a * 0 + (known_rational(x) or 0) for x in numbers]
    modulus = fmpq_poly(theta.polynomial)
    reduced = [fmpq_poly(top) * fmpq_poly(bottom).xgcd(modulus)[1] % modulus for top, bottom in quotients]
    return theta, [at_polynomial(p.numer().coeffs(), a) / p.denom() for p in reduced]


def real_eigenvalues(rows: Sequence[Sequence[RealAlgebraic]]) -> list[RealAlgebraic]:
    """Increasing, each as often as its multiplicity."""
    n, (a, t) = len(rows), ring_of("at").gens()
    theta, entries = _in_one_field([x for row in rows for x in row], a)
    if theta is None:
        _, parts = fmpq_mat(n, n, [known_rational(x) or 0 for row in rows for x in row]).charpoly().factor_squarefree()
        return sorted(root for part, power in parts for root in real_roots([part]) * power)
    # The eigenvalues of all conjugate matrices are the roots of a resultant; signs pick those of this one.
    characteristic = determinant([[t * int(i == j) - entries[i * n + j] for j in range(n)] for i in range(n)])
    found = []
    for root in real_roots([univariate(characteristic.resultant(at_polynomial(theta.polynomial.coeffs(), a), "a"))]):
        derivative = characteristic
        while sign_at(derivative, {"a": RealAlgebraic(theta), "t": root}) == 0:
            found.append(root)
            derivative = derivative.derivative("t")
    return found


def _parts(p: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The real and imaginary parts, for t = x + iy."""
    a, i, _, x, y = _RING.gens()
    reduced = p.compose(a, i, x + i * y, x, y) % (i**2 + 1)
    real = reduced.subs({"i": 0})
    return real, (reduced - real) / i


def _complex_roots(p: fmpz_poly) -> list[Pair]:
    """Of an irreducible polynomial. Each part is the one root of a resultant that lies in its enclosure."""
    if p.degree() == len(real := real_roots([p])):
        return [(x, RealAlgebraic(0)) for x in real]
    u, v = _parts(at_polynomial(p.coeffs(), _RING.gen(2)))
    sides = [real_roots([univariate(u.resultant(v, name))]) for name in "yx"]
    for bits in (64 << k for k in count()):
        with ctx.workprec(bits):
            roots: Any = p.complex_roots()
            balls = [(z.real, z.imag) for z, _ in roots]
            matches = [
                [[x for x in side if ball(x, bits).overlaps(b)] for side, b in zip(sides, z, strict=True)]
                for z in balls
            ]
        if all(len(xs) == len(ys) == 1 for xs, ys in matches):
            break
    return [(x, y) for [x], [y] in matches]


def complex_eigenvalues(rows: Sequence[Sequence[Pair]]) -> list[Pair]:
    """By their real and then their imaginary parts, each as often as its multiplicity."""
    n, (a, i, t, _, _) = len(rows), _RING.gens()
    theta, numbers = _in_one_field([x for row in rows for z in row for x in z], a)
    entries = [real + i * imag for real, imag in zip(numbers[::2], numbers[1::2], strict=True)]
    characteristic = determinant([[t * int(j == k) - entries[j * n + k] for k in range(n)] for j in range(n)]) % (
        i**2 + 1
    )
    norm = characteristic.resultant(i**2 + 1, "i") if degrees(characteristic).get("i") else characteristic
    norm = norm if theta is None else norm.resultant(at_polynomial(theta.polynomial.coeffs(), a), "a")
    found = []
    for factor, multiplicity in univariate(norm).numer().factor()[1]:
        for x, y in _complex_roots(factor):
            if norm is characteristic:
                found += [(x, y)] * multiplicity
                continue
            derivative, point = characteristic, {"a": RealAlgebraic(theta or 0), "x": x, "y": y}
            while not any(sign_at(part, point) for part in _parts(derivative)):
                found.append((x, y))
                derivative = derivative.derivative("t")
    return sorted(found)
