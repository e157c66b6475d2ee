"""Operators on scalars, vectors and matrices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce

from flint import fmpq_mat

from polylang import limits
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
)
from polylang.errors import InputError
from polylang.expressions import scalars
from polylang.expressions.determinants import expanded
from polylang.expressions.expression import Expression, constant, product, total
from polylang.expressions.formulas import Rows


def shape_of(value: Value) -> str:
    if not isinstance(value, List):
        return kind_of(value)
    rows = value.items
    return f"a {len(rows)} by {len(as_items(rows[0]))} matrix" if is_matrix(value) else f"a list of {len(rows)}"


def paired(a: Value, b: Value, operation: Callable[[Expression, Expression], Value], verb: str) -> Value:
    """Entry by entry, for equal shapes; a scalar goes with every entry."""
    if not isinstance(a, List):
        return each(b, lambda entry: operation(as_scalar(a), entry))
    if not isinstance(b, List):
        return each(a, lambda entry: operation(entry, as_scalar(b)))
    if shape_of(a) != shape_of(b):
        raise InputError(f"can't {verb} {shape_of(a)} and {shape_of(b)}")
    return List(tuple(paired(x, y, operation, verb) for x, y in zip(a.items, b.items, strict=True)), a.first)


def add(summands: Sequence[Value]) -> Value:
    if not any(isinstance(summand, List) for summand in summands):
        return total([as_scalar(summand) for summand in summands])
    has_rows = any(is_matrix(s) and shape_of(s) != "a 1 by 1 matrix" for s in summands)
    if has_rows and any(isinstance(s, Expression) and s.rational != 0 for s in summands):
        # Sage adds a multiple of the identity and NumPy adds to every entry; neither is safe to guess.
        raise InputError("can't add a number and a matrix", hint="for a multiple of the identity, write t*eye(n)")
    if len(summands) == 1:
        return summands[0]
    half = len(summands) // 2
    return paired(add(summands[:half]), add(summands[half:]), Expression.__add__, "add")


def negate(value: Value) -> Value:
    return each(value, Expression.__neg__)


def dot(u: Sequence[Expression], v: Sequence[Expression]) -> Expression:
    if len(u) != len(v):
        raise InputError(f"the sizes don't match: {len(u)} against {len(v)}")
    return total([a * b for a, b in zip(u, v, strict=True)])


def transpose(value: Value) -> Value:
    """A list counts as a column, so its transpose is a matrix with one row."""
    if not isinstance(value, List):
        raise mismatch("a list or a matrix to transpose", value)
    return matrix(list(zip(*as_rows(value), strict=True)) if is_matrix(value) else [as_vector(value)])


def _rationals(rows: Rows) -> fmpq_mat | None:
    """FLINT's matrix, if every entry is a plain number."""
    return (
        None
        if any(e.atoms for row in rows for e in row)
        else fmpq_mat([[e.rational or 0 for e in row] for row in rows])
    )


def _of_rationals(numbers: fmpq_mat) -> List:
    limits.check(max(q.height_bits() for q in numbers.entries()), limits.NUMBER_BITS, "the number of bits in an entry")
    return matrix([list(map(constant, row)) for row in numbers.tolist()])


def scalar_product(u: Value, v: Value) -> Value:
    return dot(as_vector(u), as_vector(v))


def multiply(a: Value, b: Value) -> Value:
    if not isinstance(a, List) or not isinstance(b, List):
        return paired(a, b, Expression.__mul__, "multiply")
    if not is_matrix(b):
        if not is_matrix(a):
            hint = "write dot(v, w) for the scalar product, v .* w to multiply entry by entry, or v*w' for a matrix"
            raise InputError("the product of two lists is ambiguous", hint=hint)
        entries = [dot(row, as_vector(b)) for row in as_rows(a)]
        return entries[0] if len(entries) == 1 else List(tuple(entries))
    columns = as_rows(transpose(b))
    if not is_matrix(a) and len(b.items) > 1:
        return List(tuple(dot(as_vector(a), column) for column in columns))
    rows = as_rows(a) if is_matrix(a) else [[entry] for entry in as_vector(a)]
    limits.check(len(rows) * len(columns), limits.LIST_LENGTH, "the size of this matrix")
    if (
        len(rows[0]) == len(columns[0])
        and (left := _rationals(rows)) is not None
        and (right := _rationals(columns)) is not None
    ):
        return _of_rationals(left * right.transpose())
    return matrix([[dot(row, column) for column in columns] for row in rows])


def multiply_entries(a: Value, b: Value) -> Value:
    return paired(a, b, Expression.__mul__, "multiply the entries of")


def multiply_all(factors: Sequence[Value]) -> Value:
    if any(isinstance(factor, List) for factor in factors):
        return reduce(multiply, factors)
    return product(map(as_scalar, factors))


def divide(a: Value, b: Value) -> Value:
    divisor = as_scalar(b)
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
        return _of_rationals(numbers.inv())

    def cofactor(i: int, j: int) -> Expression:
        minor = [[*row[:j], *row[j + 1 :]] for k, row in enumerate(rows) if k != i]
        return expanded(minor).scaled((-1) ** (i + j)) if minor else constant(1)

    return divide(matrix([[cofactor(j, i) for j in range(len(rows))] for i in range(len(rows))]), expanded(rows))


def power(base: Value, exponent: Value) -> Value:
    if not isinstance(base, List):
        return scalars.power(as_scalar(base), as_scalar(exponent))
    if isinstance(exponent, Expression) and exponent.as_atom == "T":
        raise InputError("`T` is a variable", hint="to transpose, write A'")
    if not is_matrix(base):
        raise InputError("a list has no powers", hint="write dot(v, v), or v .* v")
    rows, k = as_square(base), as_integer(exponent)
    limits.check(abs(k), limits.DEGREE, "this exponent")
    square: Value = inverse(rows) if k < 0 else base
    result: Value = multiply(identity(len(rows)), constant(1).remembering(*(entry for row in rows for entry in row)))
    for position in range(abs(k).bit_length()):
        square = multiply(square, square) if position else square
        result = multiply(result, square) if abs(k) >> position & 1 else result
    return result


def entry(value: Value, index: Value) -> Value:
    if not isinstance(value, List):
        error = mismatch("a list or a matrix to index", value)
        if isinstance(value, Expression) and value.as_atom:
            error.hint = f"declare indexed variables first: var {value}[1..n]"
        raise error
    if isinstance(index, range):
        limits.check(index.stop - index.start, limits.LIST_LENGTH, "the length of this range")
        return List(tuple(entry(value, constant(i)) for i in index))
    i, last = as_integer(index), value.first + len(value.items) - 1
    if not value.first <= i <= last:
        raise InputError(f"the index {constant(i)} is outside the range {value.first}..{last}")
    return value.items[i - value.first]


def indexed(value: Value, indices: Sequence[Value | None]) -> Value:
    """None stands for `:`, which takes every item."""
    if not indices:
        return value
    if indices[0] is None and not isinstance(value, List):
        raise mismatch("a list or a matrix to index", value)
    chosen = value if indices[0] is None else entry(value, indices[0])
    if isinstance(indices[0], range | None) and isinstance(chosen, List):
        return List(tuple(indexed(row, indices[1:]) for row in chosen.items), chosen.first)
    return indexed(chosen, indices[1:])
