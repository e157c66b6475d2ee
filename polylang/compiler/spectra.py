"""Eigenvalues: exact for constant matrices, and the extreme ones of symmetric matrices as expressions."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from polylang.algebra.linear.eigenvalues import complex_eigenvalues, real_eigenvalues
from polylang.algebra.polynomials.conditions import GE
from polylang.compiler import complexes, formulas
from polylang.compiler.elementary import folded
from polylang.compiler.values import Value, as_square, has_complex, listing
from polylang.errors import InputError
from polylang.expressions import scalars
from polylang.expressions.evaluation import exact_value, is_algebraic, is_constant
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import Sign, truth


def _of_two_rows(rows: Sequence[Sequence[Expression]]) -> Value:
    """By the quadratic formula, which takes any real constants."""
    (a, b), (c, d) = rows
    middle, spread = (a + d).scaled(fmpq(1, 2)), ((a - d) ** 2).scaled(fmpq(1, 4)) + b * c
    is_real = truth(Sign(spread, GE))
    square = spread if is_real else -spread
    plain_roots = (scalars.absolute(x) for x in ((a - d).scaled(fmpq(1, 2)), b) if not (x * x - square).terms)
    width = next(plain_roots, None) or folded(scalars.root(square, 2))
    if is_real:
        return listing((middle - width, middle + width))
    return listing((complexes.joined(middle, -width), complexes.joined(middle, width)))


def eigenvalues(a: Value) -> Value:
    """eigenvalues(A): those of a constant matrix, by increasing real part, each as often as its multiplicity."""
    real = as_square(complexes.entrywise(a, lambda z: complexes.parts(z)[0]))
    imag = as_square(complexes.entrywise(a, lambda z: complexes.parts(z)[1]))
    entries = [e for row in real + imag for e in row]
    if not all(map(is_constant, entries)):
        raise InputError("expected a matrix of algebraic numbers", hint="lambda_min and lambda_max take variables too")
    if not all(map(is_algebraic, entries)):
        if len(real) != 2 or has_complex(a):
            hint = "for the real ones, write solve det(A - t*eye(n)) == 0"
            raise InputError("the entries must be algebraic numbers, unless the matrix is real and 2 by 2", hint=hint)
        return _of_two_rows(real)
    xs, ys = ([list(map(exact_value, row)) for row in rows] for rows in (real, imag))
    if not has_complex(a) and len(found := real_eigenvalues(xs)) == len(xs):
        return listing(map(scalars.number, found))
    pairs = complex_eigenvalues([list(zip(*row, strict=True)) for row in zip(xs, ys, strict=True)])
    return listing(complexes.joined(scalars.number(x), scalars.number(y)) for x, y in pairs)


def lambda_max(a: Value) -> Value:
    """lambda_max(A): the greatest eigenvalue of a symmetric or Hermitian matrix."""
    return scalars.greatest_eigenvalue([e for row in formulas.symmetric_rows(a) for e in row])


def lambda_min(a: Value) -> Value:
    """lambda_min(A): the least eigenvalue of a symmetric or Hermitian matrix."""
    return complexes.negate(lambda_max(complexes.negate(a)))
