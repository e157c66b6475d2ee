"""Eigenvalues: exact for constant matrices, and the extreme ones of symmetric matrices as expressions."""

from __future__ import annotations

from polylang.algebra.linear.eigenvalues import real_eigenvalues
from polylang.compiler import arithmetic, formulas
from polylang.compiler.values import List, Value, as_square
from polylang.errors import InputError
from polylang.model.expressions import scalars
from polylang.model.expressions.evaluation import exact_value, is_algebraic, is_constant


def eigenvalues(a: Value) -> Value:
    """eigenvalues(A): those of a constant matrix, increasing, each as often as its multiplicity."""
    rows = as_square(a)
    if not all(is_constant(e) and is_algebraic(e) for row in rows for e in row):
        raise InputError("expected a matrix of algebraic numbers", hint="lambda_min and lambda_max take variables too")
    found = real_eigenvalues([[exact_value(e) for e in row] for row in rows])
    if len(found) < len(rows):
        raise InputError("some eigenvalues of this matrix are not real")
    return List(tuple(map(scalars.number, found)))


def lambda_max(a: Value) -> Value:
    """lambda_max(A): the greatest eigenvalue of a symmetric matrix."""
    return scalars.greatest_eigenvalue([e for row in formulas.symmetric_rows(a) for e in row])


def lambda_min(a: Value) -> Value:
    """lambda_min(A): the least eigenvalue of a symmetric matrix."""
    return arithmetic.negate(lambda_max(arithmetic.negate(a)))
