"""The names that every script starts with. A function's docstring is its usage line."""

from __future__ import annotations

from collections.abc import Callable

from polylang.compiler import arithmetic, formulas, spectra, symbolic
from polylang.compiler.values import List as ListValue
from polylang.compiler.values import (
    Value,
    as_integer,
    as_items,
    as_rows,
    as_scalar,
    as_square,
    as_vector,
    each,
    is_matrix,
    scalars_in,
)
from polylang.errors import InputError
from polylang.model.expressions import scalars
from polylang.model.expressions.expression import MAX, MIN, constant, total
from polylang.model.status import Guarantee, Status

Builtin = Callable[..., Value]


def _sqrt(x: Value) -> Value:
    """sqrt(x): the square root that is not negative."""
    return _root(x, constant(2))


def _cbrt(x: Value) -> Value:
    """cbrt(x): the real cube root."""
    return _root(x, constant(3))


def _root(x: Value, n: Value) -> Value:
    """root(x, n): the real n-th root; for even n, the one that is not negative."""
    if is_matrix(x):
        raise InputError("a matrix has no roots here", hint="take the roots of its entries one by one")
    return each(x, lambda e: scalars.root(e, as_integer(n)))


def _abs(x: Value) -> Value:
    """abs(x): the absolute value, of a scalar or of each entry."""
    return each(x, scalars.absolute)


def _extremum(kind: str) -> Builtin:
    def function(*values: Value) -> Value:
        return scalars.extremum(kind, [e for value in values for e in scalars_in(value)])

    function.__doc__ = f"{kind}(a, b, ...), {kind}(list): the {'least' if kind == MIN else 'greatest'} value."
    return function


def _elementary(kind: str) -> Builtin:
    def function(x: Value) -> Value:
        return scalars.elementary(kind, as_scalar(x))

    function.__doc__ = f"{kind}(x): the elementary function."
    return function


def _sum(values: Value) -> Value:
    """sum(x[i] for i in 1..n), sum(list): the sum."""
    return arithmetic.add(as_items(values))


def _prod(values: Value) -> Value:
    """prod(x[i] for i in 1..n), prod(list): the product."""
    return arithmetic.multiply_all(as_items(values))


def _len(values: Value) -> Value:
    """len(list): the number of items, or of a matrix's rows."""
    return constant(len(as_items(values)))


def _trace(a: Value) -> Value:
    """trace(A): the sum of the diagonal."""
    return total([row[i] for i, row in enumerate(as_square(a))])


def _det(a: Value) -> Value:
    """det(A): the determinant."""
    return arithmetic.determinant(as_square(a))


def _rank(a: Value) -> Value:
    """rank(A): the rank; as a constraint, rank(A) <= r."""
    return formulas.rank(as_rows(a))


def _eye(n: Value) -> Value:
    """eye(n): the identity matrix."""
    return arithmetic.identity(as_integer(n))


def _diag(first: Value, *others: Value) -> Value:
    """diag(a, b, ...), diag(list): a diagonal matrix. diag(A): the diagonal of a matrix."""
    if is_matrix(first) and not others:
        return ListValue(tuple(row[i] for i, row in enumerate(as_square(first))))
    if isinstance(first, ListValue | range) and not others:
        return arithmetic.diagonal(as_vector(first))
    return arithmetic.diagonal([as_scalar(value) for value in (first, *others)])


def _dot(u: Value, v: Value) -> Value:
    """dot(u, v): the scalar product of two lists, or the sum of the products of two matrices' entries."""
    if is_matrix(u) and is_matrix(v):
        return total(list(scalars_in(arithmetic.paired(u, v, lambda a, b: a * b, "multiply the entries of"))))
    return arithmetic.dot(as_vector(u), as_vector(v))


def _norm(v: Value, p: Value | None = None) -> Value:
    """norm(v), norm(v, p), norm(v, "inf"): the Euclidean or p-norm of the entries; for a matrix, Frobenius's."""
    entries = list(scalars_in(v))
    if p is not None and is_matrix(v):
        raise InputError("only the Frobenius norm of a matrix is known", hint="write norm(A)")
    if p == "inf" or len(entries) == 1:
        return scalars.extremum(MAX, [scalars.absolute(e) for e in entries])
    if (k := 2 if p is None else as_integer(p)) < 1:
        raise InputError('p must be a positive integer or "inf"')
    return scalars.root(total([(scalars.absolute(e) if k % 2 else e) ** k for e in entries]), k)


FUNCTIONS: dict[str, Builtin] = {
    "sqrt": _sqrt,
    "cbrt": _cbrt,
    "root": _root,
    "abs": _abs,
    "min": _extremum(MIN),
    "max": _extremum(MAX),
    **{kind: _elementary(kind) for kind in scalars.ELEMENTARY},
    "sum": _sum,
    "prod": _prod,
    "len": _len,
    "trace": _trace,
    "det": _det,
    "rank": _rank,
    "eigenvalues": spectra.eigenvalues,
    "lambda_min": spectra.lambda_min,
    "lambda_max": spectra.lambda_max,
    "eye": _eye,
    "diag": _diag,
    "dot": _dot,
    "norm": _norm,
    "expand": symbolic.expand,
    "factor": symbolic.factor,
    "diff": symbolic.diff,
    "gradient": symbolic.gradient,
    "hessian": symbolic.hessian,
    "resultant": symbolic.resultant,
    "discriminant": symbolic.discriminant,
    "groebner": symbolic.groebner,
    "subs": symbolic.subs,
    "minpoly": symbolic.minpoly,
    "root_of": symbolic.root_of,
    "N": symbolic.numerical,
    "latex": symbolic.latex,
}

CONSTANTS: dict[str, Value] = {
    "pi": scalars.named_constant("pi"),
    "e": scalars.named_constant("e"),
    **{str(word): str(word) for word in (*Status, *Guarantee, "infinite")},
}
