"""A quadratic on one quadric. Lagrange's condition (A - λB) x = λb - a is linear in x, so all follows from λ."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count, islice

from flint import fmpq, fmpq_mat, fmpq_poly, fmpz_poly

from polylang.algebra import prices
from polylang.algebra.numbers import fields
from polylang.algebra.numbers.real import RealAlgebraic, among_roots, element
from polylang.algebra.polynomials.multivariate import Polynomial, hessian_at_origin, linear_coefficients
from polylang.algebra.polynomials.points import Point
from polylang.execution import tasks
from polylang.execution.work import spend


def _interpolated(nodes: Sequence[int], values: Sequence[fmpq]) -> fmpq_poly:
    """By Newton's divided differences."""
    differences, result = list(values), fmpq_poly()
    for k in range(1, len(nodes)):
        spend(len(nodes) * (2 + differences[-1].height_bits() / 5000))
        for i in range(len(nodes) - 1, k - 1, -1):
            differences[i] = (differences[i] - differences[i - 1]) / (nodes[i] - nodes[i - k])
    for node, difference in zip(reversed(nodes), reversed(differences), strict=True):
        result = result * fmpq_poly([-node, 1]) + difference
    return result


def _discriminant(p: fmpz_poly) -> fmpq:
    """Times the leading coefficient, up to sign."""
    spend(10 + p.length() * prices.size(p) / 70)
    return fmpq(p.resultant(p.derivative()))


def _values_polynomial(top: fmpz_poly, bottom: fmpz_poly) -> fmpz_poly:
    """It vanishes at the critical values of top / bottom, where top - t * bottom has a double root."""
    nodes = range(1 - top.degree(), top.degree())
    return _interpolated(nodes, list(tasks.mapped(_discriminant, [top - t * bottom for t in nodes]))).numer()


def critical_points(f: Polynomial, g: Polynomial) -> list[tuple[Point, RealAlgebraic]] | None:
    """Each real solution of Lagrange's condition, and f there. None if A - λB may be singular at one."""
    names, n = f.context().names(), f.context().nvars()
    first, second = (fmpq_mat(hessian_at_origin(p)) for p in (f, g))
    (*a, a0), (*b, b0) = linear_coefficients(f), linear_coefficients(g)
    spend(n**4 * (8 + max(c.height_bits() for c in (*first.entries(), *second.entries()))) / 400)
    trials = ((t, (first - second * t).det()) for t in islice(count(-(n // 2)), 2 * n + 1))
    if len(regular := list(islice((trial for trial in trials if trial[1]), n + 1))) <= n:
        return None
    nodes, dets = [t for t, _ in regular], [det for _, det in regular]
    columns = [(first - second * t).solve(fmpq_mat(n, 1, b) * t - fmpq_mat(n, 1, a)) * det for t, det in regular]
    powers = fmpq_mat([[t**k for k in range(n + 1)] for t in nodes])
    table = powers.solve(fmpq_mat([[*column.entries(), det] for column, det in zip(columns, dets, strict=True)]))
    *xs, bottom = (fmpq_poly(row) for row in table.transpose().tolist())  # Cramer's rule: x = xs / bottom
    # The Lagrangian at x(λ) is top / bottom, and its derivative is -g.
    top = sum((fmpq_poly([p, -q]) * x / 2 for p, q, x in zip(a, b, xs, strict=True)), fmpq_poly([a0, -b0]) * bottom)
    secular = top.derivative() * bottom - top * bottom.derivative()
    if secular.is_zero() or secular.gcd(bottom).degree() > 0 or top.degree() <= bottom.degree():
        return None

    def quotient(p: fmpq_poly) -> fields.Quotient:
        return p.numer() * bottom.denom(), bottom.numer() * p.denom()

    if not (roots := fields.roots_of(secular)):
        return []
    value, coordinates = quotient(top), dict(zip(names, map(quotient, xs), strict=True))
    values = fields.roots_of(_values_polynomial(*value))
    return [({x: element(t, q) for x, q in coordinates.items()}, among_roots(element(t, value), values)) for t in roots]
