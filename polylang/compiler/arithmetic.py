"""Operators on scalars, vectors and matrices."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import repeat

from flint import fmpq, fmpq_mat

from polylang import limits
from polylang.compiler import arrays
from polylang.compiler.indexing import across, aligned, in_one_order, in_order_of, relabelled
from polylang.compiler.values import (
    List,
    Value,
    as_integer,
    as_items,
    as_rows,
    as_scalar,
    as_square,
    as_vector,
    each,
    is_matrix,
    kind_of,
    matrix,
    mismatch,
    shared_reading,
)
from polylang.errors import InputError, UndefinedValue
from polylang.expressions import scalars
from polylang.expressions.determinants import expanded
from polylang.expressions.expression import Expression, constant, product
from polylang.expressions.formulas import Rows
from polylang.expressions.labels import Labels

_ON_NUMBERS: dict[object, Callable[[fmpq, fmpq], fmpq]] = {
    Expression.__add__: operator.add,
    Expression.__sub__: operator.sub,
    Expression.__mul__: operator.mul,
}


def shape_of(value: Value) -> str:
    if not isinstance(value, List):
        return kind_of(value)
    rows = value.items
    return f"a {len(rows)} by {len(as_items(rows[0]))} matrix" if is_matrix(value) else f"a list of {len(rows)}"


def _is_a_number(value: Value) -> bool:
    return isinstance(value, Expression) and not (value.depth or value.atoms)


def paired(a: Value, b: Value, operation: Callable[[Expression, Expression], Value], verb: str) -> Value:
    """Entry by entry, for equal shapes; a scalar goes with every entry."""
    if isinstance(a, List) and isinstance(b, List):
        a, b = aligned(a, b)
    if not (lists := [x for x in (a, b) if isinstance(x, List)]):
        return operation(as_scalar(a), as_scalar(b))
    if len(lists) == 2 and shape_of(a) != shape_of(b):
        if is_matrix(a) and is_matrix(b) and len(as_items(a)) == len(as_items(b)):
            aligned(*(row for x in lists if isinstance(row := x.items[0], List)))  # its error names the odd labels
        raise InputError(f"can't {verb} {shape_of(a)} and {shape_of(b)}")
    if on_numbers := _ON_NUMBERS.get(operation):
        left, right = (repeat(as_scalar(x).rational) if _is_a_number(x) else arrays.numbers_in(x) for x in (a, b))
        if left and right:
            vector = arrays.checked_vector(map(on_numbers, left, right), lists[0].first)  # type: ignore[arg-type]
            return replace(vector, reading=shared_reading(lists))
    pairs = zip(*(x.items if isinstance(x, List) else repeat(x) for x in (a, b)), strict=False)
    return List(tuple(paired(x, y, operation, verb) for x, y in pairs), lists[0].first, reading=shared_reading(lists))


def add(summands: Sequence[Value]) -> Value:
    """Lists add entry by entry."""
    if not any(isinstance(summand, List) for summand in summands):
        return arrays.summed([as_scalar(summand) for summand in summands])
    has_rows = any(is_matrix(s) and shape_of(s) != "a 1 by 1 matrix" for s in summands)
    if has_rows and any(isinstance(s, Expression) and s.rational != 0 for s in summands):
        # Sage adds a multiple of the identity and NumPy adds to every entry; neither is safe to guess.
        raise InputError("can't add a number and a matrix", hint="for a multiple of the identity, write t*eye(n)")
    return _added_by_halves(in_one_order(summands))


def _added_by_halves(summands: Sequence[Value]) -> Value:
    if not any(isinstance(summand, List) for summand in summands):
        return add(summands)
    if len(summands) == 1:
        return summands[0]
    half = len(summands) // 2
    return paired(_added_by_halves(summands[:half]), _added_by_halves(summands[half:]), Expression.__add__, "add")


def negate(value: Value) -> Value:
    return each(value, Expression.__neg__)


def _check_sizes(left: int, right: int) -> None:
    if left != right:
        raise InputError(f"the sizes don't match: {left} against {right}")


def dot(u: Sequence[Expression], v: Sequence[Expression]) -> Expression:
    _check_sizes(len(u), len(v))
    form = arrays.quadratic_form(u, v) or arrays.quadratic_form(v, u)
    return form or arrays.summed([a * b for a, b in zip(u, v, strict=True)])


def transpose(value: Value) -> Value:
    """A list counts as a column, so its transpose is a matrix with one row."""
    if not isinstance(value, List):
        raise mismatch("a list or a matrix to transpose", value)
    if data := arrays.rows_in(value):
        flipped = arrays.table(zip(*data, strict=True))
    else:
        flipped = matrix(list(zip(*as_rows(value), strict=True)) if is_matrix(value) else [as_vector(value)])
    return relabelled(flipped, across(value), value.first)


def _rationals(rows: Rows) -> fmpq_mat | None:
    """FLINT's matrix, if every entry is a plain number."""
    return (
        None
        if any(e.atoms for row in rows for e in row)
        else fmpq_mat([[e.rational or 0 for e in row] for row in rows])
    )


def _as_list(value: List) -> List:
    """A matrix with one row is that row."""
    return row if len(value.items) == 1 and isinstance(row := value.items[0], List) else value


def scalar_product(u: Value, v: Value) -> Value:
    if isinstance(u, List) and isinstance(v, List):
        u, v = aligned(_as_list(u), _as_list(v))
    for data, other in ((u, v), (v, u)):
        if (numbers := arrays.numbers_in(data)) and len(numbers) == len(entries := as_vector(other)):
            return arrays.combinations([numbers], entries)[0]
    return dot(as_vector(u), as_vector(v))


def _rows_times(a: Value, entries: Sequence[Expression]) -> list[Expression]:
    if data := arrays.rows_in(a):
        _check_sizes(len(data[0]), len(entries))
        return arrays.combinations(data, entries)
    return [dot(row, entries) for row in as_rows(a)]


def _times_columns(entries: Sequence[Expression], columns: Value) -> list[Expression]:
    if data := arrays.rows_in(columns):
        _check_sizes(len(entries), len(data[0]))
        return arrays.combinations(data, entries)
    return [dot(entries, column) for column in as_rows(columns)]


def _as_numbers(value: Value) -> fmpq_mat | None:
    data = arrays.rows_in(value)
    return fmpq_mat([list(row) for row in data]) if data else _rationals(as_rows(value))


def multiply(a: Value, b: Value) -> Value:
    if not isinstance(a, List) or not isinstance(b, List):
        return paired(a, b, Expression.__mul__, "multiply")
    if not is_matrix(a) and not is_matrix(b):
        hint = "write dot(v, w) for the scalar product, v .* w to multiply entry by entry, or v*w' for a matrix"
        raise InputError("the product of two lists is ambiguous", hint=hint)
    is_outer = not is_matrix(a) and len(b.items) == 1
    if not is_outer and isinstance(row := a.items[0] if is_matrix(a) else a, List):
        labels = across(a) if is_matrix(a) else a.first
        b = in_order_of(b, labels if isinstance(labels, Labels) else row.first, len(row.items))
    outer = [a.first] * (is_matrix(a) or is_outer) + [across(b)] * is_matrix(b)
    return relabelled(_matrix_product(a, b), *outer)


def _matrix_product(a: List, b: List) -> Value:
    """By positions. One of the two may be a list."""
    if not is_matrix(b):
        entries = _rows_times(a, as_vector(b))
        return entries[0] if len(entries) == 1 else List(tuple(entries))
    columns = transpose(b)
    if not is_matrix(a) and len(b.items) > 1:
        return List(tuple(_times_columns(as_vector(a), columns)))
    a = a if is_matrix(a) else matrix([[entry] for entry in as_vector(a)])
    limits.check(len(a.items) * len(as_items(columns)), limits.LIST_LENGTH, "the size of this matrix")
    if (left := _as_numbers(a)) is not None and (right := _as_numbers(columns)) is not None:
        _check_sizes(left.ncols(), right.ncols())
        return arrays.checked_table(left * right.transpose())
    if arrays.rows_in(a):
        return transpose(matrix([_rows_times(a, column) for column in as_rows(columns)]))
    return matrix([_times_columns(row, columns) for row in as_rows(a)])


def multiply_entries(a: Value, b: Value) -> Value:
    return paired(a, b, Expression.__mul__, "multiply the entries of")


def multiply_all(factors: Sequence[Value]) -> Value:
    if any(isinstance(factor, List) for factor in factors):
        return reduce(multiply, factors)
    return product(map(as_scalar, factors))


def divide(a: Value, b: Value) -> Value:
    divisor = as_scalar(b)
    if _is_a_number(divisor) and divisor.terms and (arrays.numbers_in(a) or arrays.rows_in(a)):
        return multiply(a, scalars.reciprocal(divisor))
    return each(a, lambda entry: scalars.quotient(entry, divisor))


def identity(n: int) -> List:
    return diagonal([constant(1)] * checked_size(n))


def checked_size(n: int) -> int:
    if n < 1:
        raise InputError("a matrix has at least one row")
    limits.check(n * n, limits.LIST_LENGTH, "the size of this matrix")
    return n


def diagonal(entries: Sequence[Expression]) -> List:
    zero, n = constant(0), checked_size(len(entries))
    return matrix([[entries[i] if i == j else zero for j in range(n)] for i in range(n)])


def inverse(rows: Rows) -> Value:
    if (numbers := _rationals(rows)) is not None and numbers.det():
        return arrays.checked_table(numbers.inv())

    def cofactor(i: int, j: int) -> Expression:
        minor = [[*row[:j], *row[j + 1 :]] for k, row in enumerate(rows) if k != i]
        return expanded(minor).scaled((-1) ** (i + j)) if minor else constant(1)

    if (determinant := expanded(rows)).rational == 0:
        raise UndefinedValue("this matrix is singular, so it has no inverse")
    return divide(matrix([[cofactor(j, i) for j in range(len(rows))] for i in range(len(rows))]), determinant)


def power(base: Value, exponent: Value) -> Value:
    if not isinstance(base, List):
        return scalars.power(as_scalar(base), as_scalar(exponent))
    rows, k = as_square(base), as_integer(exponent)
    limits.check(abs(k), limits.DEGREE, "this exponent")
    square: Value = inverse(rows) if k < 0 else matrix(rows)
    result: Value = multiply(identity(len(rows)), constant(1).remembering(*(entry for row in rows for entry in row)))
    for position in range(abs(k).bit_length()):
        square = multiply(square, square) if position else square
        result = multiply(result, square) if abs(k) >> position & 1 else result
    return relabelled(result, *((across(base), base.first) if k < 0 else (base.first, across(base))))
