"""Eigenvalues: exact for constant matrices, and the extreme ones of symmetric matrices as expressions."""

from __future__ import annotations

from polylang.algebra.linear.eigenvalues import complex_eigenvalues, real_eigenvalues
from polylang.compiler import arithmetic, complexes, formulas
from polylang.compiler.values import List, Value, as_square, has_complex
from polylang.errors import InputError
from polylang.model.expressions import scalars
from polylang.model.expressions.evaluation import exact_value, is_algebraic, is_constant


def eigenvalues(a: Value) -> Value:
    """eigenvalues(A): those of a constant matrix, by increasing real part, each as often as its multiplicity."""
    real, imag = (as_square(complexes.entrywise(a, lambda z, k=k: complexes.parts(z)[k])) for k in (0, 1))  # type: ignore[misc]
    if not all(is_constant(e) and is_algebraic(e) for row in real + imag for e in row):
        raise InputError("expected a matrix of algebraic numbers", hint="lambda_min and lambda_max take variables too")
    xs, ys = ([list(map(exact_value, row)) for row in rows] for rows in (real, imag))
    if not has_complex(a) and len(found := real_eigenvalues(xs)) == len(xs):
        return List(tuple(map(scalars.number, found)))
    pairs = complex_eigenvalues([list(zip(*row, strict=True)) for row in zip(xs, ys, strict=True)])
    return List(tuple(complexes.joined(scalars.number(x), scalars.number(y)) for x, y in pairs))


def lambda_max(a: Value) -> Value:
    """lambda_max(A): the greatest eigenvalue of a symmetric matrix."""
    return scalars.greatest_eigenvalue([e for row in formulas.symmetric_rows(a) for e in row])


def lambda_min(a: Value) -> Value:
    """lambda_min(A): the least eigenvalue of a symmetric matrix."""
    return arithmetic.negate(lambda_max(arithmetic.negate(a)))
