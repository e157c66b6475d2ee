"""Inverses, kernels, eigenvectors, characteristic polynomials and norms."""

from __future__ import annotations

from collections.abc import Callable

from flint import fmpq, fmpq_mat

from polylang.algebra.polynomials.conditions import EQ
from polylang.compiler import arithmetic, arrays, blocks, complexes, spectra
from polylang.compiler.indexing import across, in_order_of
from polylang.compiler.values import (
    List,
    NotedList,
    Tuple,
    Value,
    as_items,
    as_rows,
    as_scalar,
    as_square,
    as_variable,
    entries_of,
    has_complex,
    is_matrix,
    is_vector,
    listed_if_a_range,
    scalars_in,
)
from polylang.errors import InputError
from polylang.expressions import scalars
from polylang.expressions.determinants import expanded
from polylang.expressions.evaluation import algebraic_constant, is_constant
from polylang.expressions.expression import MAX, Expression, constant, variable
from polylang.expressions.formulas import All, Sign, truth

_Rows = list[list[Value]]


def matrix(rows: Value) -> Value:
    """matrix(rows): the list itself, as a list of rows is a matrix."""
    if not is_matrix(rows):
        raise InputError("expected a list of rows", hint="a matrix is written [[1, 2], [3, 4]]")
    return rows


def vector(entries: Value) -> Value:
    """vector(list): the list itself, as every list of numbers is a vector."""
    if not is_vector(entries := listed_if_a_range(entries)):
        raise InputError("expected a list of numbers", hint="write vector([1, 2]), or just [1, 2]")
    return List(entries.items) if isinstance(entries, Tuple) else entries


def transpose(a: Value) -> Value:
    """transpose(A): A with its rows as columns; A' conjugates too."""
    return complexes.extended(arithmetic.transpose)(a)


def inverse(a: Value) -> Value:
    """inverse(A): the inverse A^-1 of a square matrix."""
    return complexes.power(matrix(a), constant(-1))


def _is_zero(z: Value) -> bool | None:
    """None if that depends on variables."""
    return truth(All(tuple(Sign(part, EQ) for part in complexes.parts(z))))


def _collected(z: Value) -> Value:
    """Each algebraic part as one number, so that elimination does not make the formulas grow."""
    real, imag = (e if (x := algebraic_constant(e)) is None else scalars.number(x) for e in complexes.parts(z))
    return complexes.joined(real, imag)


def _reduced_rows(rows: _Rows) -> _Rows:
    """The rows of the reduced echelon form that are not 0, by Gauss and Jordan. No pivot may depend on variables."""
    if all(isinstance(e, Expression) and not e.atoms for row in rows for e in row):
        reduced, rank = fmpq_mat([[as_scalar(e).rational or 0 for e in row] for row in rows]).rref()
        return [list(map(constant, row)) for row in reduced.tolist()[:rank]]
    done: _Rows = []
    for j in range(len(rows[0])):
        verdicts = [_is_zero(row[j]) for row in rows]
        if False not in verdicts:
            if None in verdicts:
                message = f"the answer depends on whether `{rows[verdicts.index(None)][j]}` is 0"
                raise InputError(message, hint="for every case, declare the parameters and write solve A*v == 0")
            continue
        chosen = rows.pop(verdicts.index(False))
        pivot = [_collected(complexes.divide(z, chosen[j])) for z in chosen]
        for row in (*done, *rows):
            multiples = [complexes.multiply(row[j], z) for z in pivot]
            row[:] = [_collected(complexes.difference(a, b)) for a, b in zip(row, multiples, strict=True)]
        done.append(pivot)
    return done


def rref(a: Value) -> Value:
    """rref(A): the reduced row echelon form."""
    width = len(as_rows(complexes.entrywise(a, lambda z: complexes.parts(z)[0]))[0])
    rows = _reduced_rows([list(as_items(row)) for row in as_items(a)])
    zero_rows: _Rows = [[constant(0)] * width] * (len(as_items(a)) - len(rows))
    return List(tuple(List(tuple(row)) for row in (*rows, *zero_rows)))


def kernel(a: Value) -> Value:
    """kernel(A): a basis of the vectors v with A*v == 0."""
    width = len(as_rows(complexes.entrywise(a, lambda z: complexes.parts(z)[0]))[0])
    rows = _reduced_rows([list(as_items(row)) for row in as_items(a)])
    by_pivot = {next(j for j, z in enumerate(row) if not _is_zero(z)): row for row in rows}
    domain = [part for z in entries_of(a) for part in complexes.parts(z) if part.variables]

    def entry(j: int, free: int) -> Value:
        value = complexes.negate(by_pivot[j][free]) if j in by_pivot else constant(int(j == free))
        real, imag = complexes.parts(value)
        return complexes.joined(real.remembering(*domain), imag)

    free_columns = (j for j in range(width) if j not in by_pivot)
    return List(tuple(List(tuple(entry(j, free) for j in range(width))) for free in free_columns))


def solve_right(a: Value, b: Value) -> Value:
    """solve_right(A, b): a vector v with A*v == b. The others differ from it by the kernel."""
    rows, sides = as_items(a := matrix(a)), vector(b)
    assert isinstance(a, List) and isinstance(sides, List)
    if len(sides.items) != len(rows):
        raise InputError(f"the sizes don't match: {len(rows)} against {len(sides.items)}")
    pairs = zip(rows, in_order_of(sides, a.first, len(rows)).items, strict=True)
    basis = as_items(kernel(List(tuple(List((*as_items(row), complexes.negate(z))) for row, z in pairs))))
    if not basis or _is_zero(as_items(basis[-1])[-1]):
        raise InputError("these equations have no solution")
    return List(as_items(basis[-1])[:-1], across(a))


def _shifted(a: Value, t: Value) -> Value:
    """t*eye(n) - A."""
    return complexes.add([complexes.multiply(t, arithmetic.identity(len(as_items(a)))), complexes.negate(a)])


def eigenvectors(a: Value) -> Value:
    """eigenvectors(A): [eigenvalue, basis, multiplicity] for each distinct eigenvalue of a constant matrix."""
    groups: list[list[Value]] = []
    for value in as_items(spectra.eigenvalues(a)):
        if not groups or not _is_zero(complexes.difference(value, groups[-1][0])):
            groups.append([])
        groups[-1].append(value)
    return List(tuple(NotedList((same[0], kernel(_shifted(a, same[0])), constant(len(same)))) for same in groups))


def charpoly(a: Value, t: Value | None = None) -> Value:
    """charpoly(A, t): det(t*eye(n) - A), in x unless t is given."""
    name = "x" if t is None else as_variable(t)
    as_square(complexes.entrywise(a, lambda z: complexes.parts(z)[0]))
    if any(name in e.atoms for e in scalars_in(complexes.as_pairs(a))):
        raise InputError(f"the matrix has `{name}` in it", hint="name another variable, as in charpoly(A, s)")
    return complexes.extended(lambda rows: expanded(as_square(rows)))(_shifted(a, variable(name)))


def _spectral_norm(a: Value) -> Value:
    """With variables, it is the greatest eigenvalue of [[0, A], [A', 0]], which is linear in them if A is."""
    adjoint = complexes.transpose(a)
    if all(map(is_constant, scalars_in(complexes.as_pairs(a)))):
        pair = (a, adjoint) if len(as_items(a)) < len(as_items(adjoint)) else (adjoint, a)
        return scalars.root(as_scalar(spectra.lambda_max(complexes.multiply(*pair))), 2)
    dilation = List((List((constant(0), a)), List((adjoint, constant(0)))))
    return spectra.lambda_max(complexes.extended(blocks.block)(dilation))


def _operator_norm(a: Value, p: fmpq | None) -> Value:
    """None stands for infinity."""
    if p == 2:
        return _spectral_norm(a)
    if p not in (1, None):
        raise InputError('for a matrix, p must be 1, 2, "inf" or "fro"', hint="for its entries, norm(entries(A), p)")
    if len(as_items(a)) == 1 and len(entries_of(a)) > 1:
        raise InputError("this norm of a row is ambiguous", hint="for that of a list, write norm(entries(A), p)")
    lines = as_items(a if p is None else complexes.transpose(a))
    return scalars.extremum(MAX, [as_scalar(norm(line, constant(1))) for line in lines])


def norm(v: Value, p: Value | None = None) -> Value:
    """norm(v), norm(v, p), norm(v, "inf"): Euclid's norm or the p-norm.

    norm(A) is Frobenius's, and norm(A, 2) the spectral norm. norm(A, 1) and norm(A, "inf") go by columns and by rows.
    """
    is_of_entries = p is None or p == "fro"
    exponent = fmpq(2) if is_of_entries else p.rational if isinstance(p, Expression) else None
    if p != "inf" and (exponent is None or exponent < 1):
        raise InputError('p must be a rational number that is at least 1, or "inf"')
    if is_matrix(v) and not is_of_entries:
        return _operator_norm(v, exponent)
    entries = list(scalars_in(complexes.entrywise(v, complexes.modulus) if has_complex(v) else v))
    if exponent is None or len(entries) == 1:
        return scalars.extremum(MAX, [scalars.absolute(e) for e in entries])
    if exponent.q > 1:
        powers = [scalars.power(scalars.absolute(e), constant(exponent)) for e in entries]
        return scalars.power(arrays.summed(powers), constant(1 / exponent))
    k = int(exponent.p)
    return scalars.root(arrays.summed([(scalars.absolute(e) if k % 2 else e) ** k for e in entries]), k)


FUNCTIONS: dict[str, Callable[..., Value]] = {
    function.__name__: function
    for function in (matrix, vector, transpose, inverse, rref, kernel, solve_right, eigenvectors, charpoly)
}
