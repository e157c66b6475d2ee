"""Matrices that are made of others, and statistics of their columns. A function's docstring is its usage line."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from polylang import limits
from polylang.compiler import arithmetic, arrays
from polylang.compiler.indexing import across, has_labels, in_order_of, relabelled
from polylang.compiler.values import List, Value, as_integer, as_items, as_rows, as_scalar, as_vector, is_matrix, matrix
from polylang.errors import InputError
from polylang.expressions.expression import Expression, constant, total
from polylang.expressions.formulas import Rows
from polylang.expressions.labels import Label, Labels


def _as_block(value: Value) -> Rows:
    """A number is 1 by 1, and a list is a column."""
    if is_matrix(value):
        return as_rows(value)
    if isinstance(value, List | range) and not as_items(value):
        raise InputError("a block has at least one entry")
    return [[e] for e in as_vector(value)] if isinstance(value, List | range) else [[as_scalar(value)]]


def _is_zero(value: Value) -> bool:
    return isinstance(value, Expression) and not value.terms and not value.atoms


def _common_size(sizes: Sequence[int], place: str, direction: str) -> int:
    """Where there are only zeros, 1."""
    if len(set(sizes)) > 1:
        listed = " and ".join(map(str, dict.fromkeys(sizes)))
        hint = "a number is a 1 by 1 block; for a multiple of the identity, write t*eye(n)" if 1 in sizes else None
        raise InputError(f"the blocks in {place} have {listed} {direction}", hint=hint)
    return sizes[0] if sizes else 1


def _in_one_order(blocks: Sequence[Value]) -> list[Value]:
    """Blocks that stand side by side. One whose rows have the labels of an earlier one's takes their order."""
    orders: dict[frozenset[Label], Labels] = {}

    def ordered(x: Value) -> Value:
        if not isinstance(x, List) or not isinstance(x.first, Labels):
            return x
        return in_order_of(x, orders.setdefault(frozenset(x.first.labels), x.first), len(x.items))

    return list(map(ordered, blocks))


def _aligned(grid: Sequence[Sequence[Value]]) -> list[tuple[Value, ...]]:
    """Rows are matched by label within each row of blocks, and columns within each column of blocks."""

    def flipped(x: Value) -> Value:
        return arithmetic.transpose(x) if is_matrix(x) and has_labels(x) else x

    def stacked(column: Sequence[Value]) -> list[Value]:
        matrices = map(flipped, _in_one_order([flipped(x) for x in column if is_matrix(x)]))
        return [next(matrices) if is_matrix(x) else x for x in column]

    return list(zip(*map(stacked, zip(*map(_in_one_order, grid), strict=True)), strict=True))


def assembled(grid: Sequence[Sequence[Value]]) -> Value:
    if not grid or not grid[0]:
        raise InputError("a matrix has at least one block")
    for i, row in enumerate(grid):
        if len(row) != len(grid[0]):
            raise InputError(f"row {i + 1} has {len(row)} blocks, but row 1 has {len(grid[0])}")
    grid = _aligned(grid)
    known = {(i, j): _as_block(x) for i, row in enumerate(grid) for j, x in enumerate(row) if not _is_zero(x)}
    heights = [
        _common_size([len(b) for (i, _), b in known.items() if i == k], f"row {k + 1}", "rows")
        for k in range(len(grid))
    ]
    widths = [
        _common_size([len(b[0]) for (_, j), b in known.items() if j == k], f"column {k + 1}", "columns")
        for k in range(len(grid[0]))
    ]
    limits.check(sum(heights) * sum(widths), limits.LIST_LENGTH, "the size of this matrix")
    zero = constant(0)
    return matrix(
        [
            [known[i, j][r][c] if (i, j) in known else zero for j, width in enumerate(widths) for c in range(width)]
            for i, height in enumerate(heights)
            for r in range(height)
        ]
    )


def block(rows: Value) -> Value:
    """block([[A, B], [B', 0]]): a matrix of blocks. A number is 1 by 1, a list is a column, and 0 fits any place."""
    return assembled([as_items(row) if isinstance(row, List) else [row] for row in as_items(rows)])


def kron(a: Value, b: Value) -> Value:
    """kron(A, B): the Kronecker product."""
    left, right = _as_block(a), _as_block(b)
    limits.check(len(left) * len(left[0]) * len(right) * len(right[0]), limits.LIST_LENGTH, "the size of this matrix")
    rows = [[x * y for x in outer for y in inner] for outer in left for inner in right]
    return matrix(rows) if is_matrix(a) or is_matrix(b) else List(tuple(row[0] for row in rows))


def checked_shape(height: int, width: int) -> tuple[int, int]:
    if min(height, width) < 1:
        raise InputError("a matrix has at least one row and one column")
    limits.check(height * width, limits.LIST_LENGTH, "the size of this matrix")
    return height, width


def zeros(m: Value, n: Value | None = None) -> Value:
    """zeros(m, n), zeros(n): a matrix of zeros, which is square if one size is given."""
    height, width = checked_shape(as_integer(m), as_integer(m if n is None else n))
    return matrix([[constant(0)] * width] * height)


def _average(entries: Sequence[Expression]) -> Expression:
    if not entries:
        raise InputError("an empty list has no mean")
    return total(entries).scaled(fmpq(1, len(entries)))


def mean(values: Value) -> Value:
    """mean(list): the average. mean(R): the list of the averages of a matrix's columns."""
    if data := arrays.rows_in(values):
        return arrays.vector((sum(column, fmpq(0)) / len(data) for column in zip(*data, strict=True)), across(values))
    if is_matrix(values):
        return List(tuple(map(_average, zip(*as_rows(values), strict=True))), across(values))
    return _average(as_vector(values))


def cov(values: Value) -> Value:
    """cov(R): the covariances of a matrix's n rows of observations, with the divisor n - 1. cov(list): the variance."""
    if (data := arrays.rows_in(values)) and len(data) > 1:
        return relabelled(arrays.covariances(data), across(values), across(values))
    rows = _as_block(values)
    if len(rows) < 2:
        raise InputError("a covariance needs at least two observations, one in each row")
    means = list(map(_average, zip(*rows, strict=True)))
    centred = matrix([[x - middle for x, middle in zip(row, means, strict=True)] for row in rows])
    products = arithmetic.multiply(arithmetic.transpose(centred), centred)
    result = arithmetic.divide(products, constant(len(rows) - 1))
    return relabelled(result, across(values), across(values)) if is_matrix(values) else as_scalar(result)
