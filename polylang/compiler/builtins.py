"""The names that every script starts with. A function's docstring is its usage in `help`."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps

from polylang.compiler import (
    arithmetic,
    blocks,
    complexes,
    elementary,
    formulas,
    integers,
    lists,
    matrices,
    polynomials,
    sets,
    spectra,
    symbolic,
)
from polylang.compiler.indexing import across, keyed_entries, relabelled
from polylang.compiler.values import (
    Complex,
    Tuple,
    Value,
    as_integer,
    as_items,
    as_rows,
    as_scalar,
    as_square,
    as_vector,
    each,
    entries_of,
    is_matrix,
    is_vector,
    listed_if_a_range,
    scalars_in,
)
from polylang.compiler.values import List as ListValue
from polylang.errors import InputError
from polylang.expressions import functions, scalars
from polylang.expressions.determinants import expanded
from polylang.expressions.expression import MAX, MIN, Expression, constant, total
from polylang.expressions.formulas import FALSE, TRUE
from polylang.expressions.labels import Labels, checked_labels, label_of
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
    return each(listed_if_a_range(x), lambda e: scalars.root(e, as_integer(n)))


def _abs(x: Value) -> Value:
    """abs(x): the absolute value or modulus, of a scalar or of each entry."""
    return complexes.entrywise(x, complexes.modulus)


def _extremum(kind: str) -> Builtin:
    def function(*values: Value) -> Value:
        compared = values[0].items if len(values) == 1 and isinstance(values[0], ListValue) else values
        if len(compared) and isinstance(compared[0], Tuple):
            place = "1" if kind == MIN else "len(L)"
            hint = f"for a whole tuple, write sort(L)[{place}]; for one entry, {kind}(entries(L))"
            raise InputError(f"{kind} of tuples is ambiguous", hint=hint)
        return scalars.extremum(kind, [e for value in values for e in scalars_in(value)])

    function.__doc__ = f"{kind}(a, b, ...), {kind}(list): the {'least' if kind == MIN else 'greatest'} value."
    return function


_NOUNS = {
    "ln": "natural logarithm",
    "log2": "logarithm to the base 2",
    "log10": "logarithm to the base 10",
    "sec": "secant",
    "csc": "cosecant",
    "cot": "cotangent",
    **{name: entry.noun for name, entry in functions.FUNCTIONS.items()},
}


def _noun(name: str) -> str:
    """What an elementary function is called, such as `inverse hyperbolic secant` for `arcsech`."""
    if name in _NOUNS:
        return _NOUNS[name]
    if name.startswith("a"):
        return f"inverse {_noun(name.removeprefix('arc').removeprefix('a'))}"
    return f"hyperbolic {_noun(name.removesuffix('h'))}"


def _elementary(name: str) -> Builtin:
    def function(x: Value) -> Value:
        if isinstance(x, Complex) and name in complexes.WAVES:
            return complexes.wave(name, x)
        return elementary.OF_ONE_ARGUMENT[name](as_scalar(x))

    function.__doc__ = f"{name}(x): the {_noun(name)}."
    return function


def _exp(x: Value) -> Value:
    """exp(x): the exponential, of a real or a complex number."""
    return complexes.exp(x) if isinstance(x, Complex) else elementary.OF_ONE_ARGUMENT["exp"](as_scalar(x))


def _log(x: Value, base: Value | None = None) -> Value:
    """log(x), log(x, base): the logarithm, which is the natural one unless a base is given."""
    return elementary.logarithm(as_scalar(x), None if base is None else as_scalar(base))


def _complex(a: Value, b: Value) -> Value:
    """complex(a, b): the complex number a + bi, for real a and b."""
    return complexes.joined(as_scalar(a), as_scalar(b))


def _re(z: Value) -> Value:
    """re(z): the real part, of a scalar or of each entry."""
    return complexes.entrywise(z, lambda entry: complexes.parts(entry)[0])


def _im(z: Value) -> Value:
    """im(z): the imaginary part, of a scalar or of each entry."""
    return complexes.entrywise(z, lambda entry: entry.imag if isinstance(entry, Complex) else entry.scaled(0))


def _conj(z: Value) -> Value:
    """conj(z): the complex conjugate, of a scalar or of each entry."""
    return complexes.conjugate(z)


def _sum(values: Value) -> Value:
    """sum(x[i] for i in 1..n), sum(list), sum(A): the sum; of a matrix, that of all its entries.

    sum(f, k, a, b) is the sum of f for k from a to b. If f is a polynomial in k, the ends may have variables, and
    the sum is defined where they are integers with b >= a - 1.
    """
    return complexes.add(entries_of(values))


def _prod(values: Value) -> Value:
    """prod(x[i] for i in 1..n), prod(list), prod(A): the product; of a matrix, that of all its entries."""
    return complexes.multiply_all(entries_of(values))


def _entries(a: Value) -> Value:
    """entries(A): a matrix's entries as one list, row by row; entries(A) >= 0 bounds each of them."""
    entries = tuple(entries_of(a))
    if not isinstance(a, ListValue) or not isinstance(a.first, Labels):
        return ListValue(entries)
    keys = (key for key, _ in keyed_entries(a))
    labels = [label_of(key) for key in keys if all(isinstance(part, str) for part in key)]  # a number is a position
    return ListValue(entries, checked_labels(labels) if len(labels) == len(entries) else 1)


def _len(values: Value) -> Value:
    """len(list): the number of items, or of a matrix's rows."""
    return constant(len(as_items(values)))


def _trace(a: Value) -> Value:
    """trace(A): the sum of the diagonal."""
    return total([row[i] for i, row in enumerate(as_square(a))])


def _det(a: Value) -> Value:
    """det(A): the determinant."""
    return expanded(as_square(a))


def _rank(a: Value) -> Value:
    """rank(A): the rank; as a constraint, rank(A) <= r."""
    return formulas.rank(as_rows(a))


def _eye(n: Value) -> Value:
    """eye(n): the identity matrix."""
    return arithmetic.identity(as_integer(n))


def _diag(first: Value, *others: Value) -> Value:
    """diag(a, b, ...), diag(list): a diagonal matrix. diag(A): the diagonal of a matrix."""
    if is_matrix(first) and not others:
        return ListValue(tuple(row[i] for i, row in enumerate(as_square(first))), across(first))
    if isinstance(first, ListValue | range) and not others:
        own = first.first if isinstance(first, ListValue) else 1
        return relabelled(arithmetic.diagonal(as_vector(first)), own, own)
    return arithmetic.diagonal([as_scalar(value) for value in (first, *others)])


def _dot(u: Value, v: Value) -> Value:
    """dot(u, v): the scalar product of two lists, or the sum of the products of two matrices' entries."""
    if is_matrix(u) and is_matrix(v):
        return total(list(scalars_in(arithmetic.multiply_entries(u, v))))
    return arithmetic.scalar_product(u, v)


def _on_lists(function: Builtin) -> Builtin:
    """A function of one number goes entry by entry on a list. Of a matrix, it might mean a power series instead."""

    @wraps(function)
    def on_lists(x: Value, *others: Value, **named: Value) -> Value:
        if is_vector(x := listed_if_a_range(x)):
            return complexes.entrywise(x, lambda entry: function(entry, *others, **named))
        if is_matrix(x) and len(entries_of(x)) > 1:
            raise InputError("this function takes no matrix", hint="for each entry, write [f(row) for row in A]")
        return function(x, *others, **named)

    return on_lists


YIELDING: dict[str, Builtin] = {
    **integers.FUNCTIONS,
    **polynomials.FUNCTIONS,
    **matrices.FUNCTIONS,
    **lists.FUNCTIONS,
    **sets.FUNCTIONS,
}
"""Those whose names a notebook's own values, or a converted file's variables, may have too."""

FUNCTIONS: dict[str, Builtin] = {
    "sqrt": _sqrt,
    "cbrt": _cbrt,
    "root": _root,
    "abs": _abs,
    "min": _extremum(MIN),
    "max": _extremum(MAX),
    **{name: _on_lists(_elementary(name)) for name in elementary.OF_ONE_ARGUMENT},
    "exp": _on_lists(_exp),
    "log": _on_lists(_log),
    "complex": _complex,
    "re": _re,
    "im": _im,
    "conj": _conj,
    "sum": _sum,
    "prod": _prod,
    "cyclic_sum": symbolic.cyclic_sum,
    "symmetric_sum": symbolic.symmetric_sum,
    "len": _len,
    "entries": _entries,
    "trace": complexes.extended(_trace),
    "det": complexes.extended(_det),
    "rank": _rank,
    "eigenvalues": spectra.eigenvalues,
    "lambda_min": spectra.lambda_min,
    "lambda_max": spectra.lambda_max,
    "definite": formulas.definite,
    "is_sos": formulas.is_sos,
    "eye": _eye,
    "zeros": blocks.zeros,
    "block": complexes.extended(blocks.block),
    "kron": complexes.extended(blocks.kron),
    "mean": complexes.extended(blocks.mean),
    "cov": blocks.cov,
    "diag": complexes.extended(_diag),
    "dot": complexes.extended(_dot),
    "norm": matrices.norm,
    "expand": complexes.extended(symbolic.expand),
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
    "piecewise": symbolic.piecewise,
    "N": symbolic.numerical,
    "latex": symbolic.latex,
    **YIELDING,
}

CONSTANTS: dict[str, Value] = {
    "pi": scalars.named_constant("pi"),
    "e": Expression((euler := scalars.named_constant("e")).terms, euler.atoms, display="e"),
    "true": TRUE,
    "false": FALSE,
    **{str(word): str(word) for word in (*Status, *Guarantee, "infinite")},
}
