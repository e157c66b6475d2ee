"""NumPy arrays of expressions."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from flint import fmpq
from scipy.sparse import issparse

from polylang.errors import InputError
from polylang.expressions.expression import Expression, constant, total
from polylang.expressions.formulas import Rows

Table = Any
ZERO, ONE = constant(0), constant(1)


def each(function: Callable[..., Expression], *tables: Table) -> Table:
    return np.asarray(np.frompyfunc(function, len(tables), 1)(*tables), dtype=object)


def dense(value: Any) -> Any:
    return value.toarray() if issparse(value) else np.asarray(value)


def matrices(stack: Table) -> Table:
    """The last two axes are those of a matrix."""
    return stack.reshape(-1, *stack.shape[-2:])


def matrix_product(a: Table, b: Table) -> Table:
    if b.ndim > 2:  # a stack, which may be broadcast against another
        a = np.atleast_2d(a)
        batch = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
        left, right = (matrices(np.broadcast_to(table, batch + table.shape[-2:])) for table in (a, b))
        return np.array(list(map(matrix_product, left, right)), dtype=object)
    rows, columns = a.reshape(math.prod(a.shape[:-1]), a.shape[-1]), np.atleast_2d(b.T)
    used = [[(k, e) for k, e in enumerate(row) if e.terms] for row in rows]
    return np.array([[total([e * column[k] for k, e in row]) for column in columns] for row in used], dtype=object)


def symmetric(table: Table) -> Rows:
    return [[e.scaled(fmpq(1, 2)) for e in row] for row in table + table.T]


def along(atom: Any, table: Table, function: Callable[[list[Expression]], Expression]) -> Table:
    """The function gets the entries of each slice by columns, which is CVXPY's order."""
    axes = np.arange(table.ndim) if (axis := getattr(atom, "axis", None)) is None else np.atleast_1d(axis)
    moved = np.moveaxis(table, axes, range(-len(axes), 0))
    places = np.ndindex(moved.shape[: table.ndim - len(axes)])
    return np.array([function(list(moved[(*place, ...)].ravel(order="F"))) for place in places], dtype=object)


def chosen_entries(table: Table, indices: Any) -> Table:
    """By True for all, a tuple with an array for each axis, or a list with a tuple for each entry."""
    if indices is True:
        return table
    by_axis = indices if isinstance(indices, tuple) else tuple(np.atleast_2d(np.array(indices, dtype=int).T))
    if len(by_axis) != max(table.ndim, 1) and len(indices):
        raise InputError(f"each index of an integer entry must be a tuple of length {max(table.ndim, 1)}")
    return np.atleast_1d(table)[by_axis] if len(indices) else table.ravel()[:0]


def kind_of(atom_type: type) -> str:
    """CVXPY's releases differ in these endings: `huber` is `HuberAtom` in 1.10."""
    return atom_type.__name__.removesuffix("Approx").removesuffix("Atom").lower()
