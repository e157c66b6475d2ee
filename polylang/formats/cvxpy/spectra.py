"""Functions of a matrix's eigenvalues, singular values or inverse."""

from __future__ import annotations

from itertools import accumulate, pairwise, repeat

import numpy as np
from flint import fmpq

from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.compiler.elementary import OF_ONE_ARGUMENT
from polylang.expressions import scalars
from polylang.expressions.determinants import expanded, with_its_matrix
from polylang.expressions.expression import Expression, constant, total
from polylang.expressions.formulas import Definite, Semidefinite
from polylang.formats.cvxpy.definitions import LOG, Definitions
from polylang.formats.cvxpy.tables import (
    ONE,
    ZERO,
    Table,
    each,
    matrix_product,
    symmetric,
)


def _identity(n: int) -> Table:
    return each(constant, np.eye(n, dtype=int).astype(object))


def _trace(a: Table) -> Expression:
    return total(list(a.diagonal()))


def _new_matrix(known: Definitions, rows: int, columns: int) -> Table:
    return np.array([[known.new() for _ in range(columns)] for _ in range(rows)], dtype=object)


def _new_symmetric(known: Definitions, n: int) -> Table:
    upper = {(i, j): known.new() for i in range(n) for j in range(i, n)}
    return np.array([[upper[min(i, j), max(i, j)] for j in range(n)] for i in range(n)], dtype=object)


def _as_symmetric(known: Definitions, a: Table) -> Table:
    """That is part of the function's domain."""
    known.require([e for e in (a - a.T)[np.triu_indices(len(a), 1)] if e.terms], EQ)
    return np.array(symmetric(a), dtype=object)


def _semidefinite(known: Definitions, a: Table) -> None:
    known.constraints.append(Semidefinite(a.tolist()))


def _eigenvalues(known: Definitions, a: Table) -> list[Expression]:
    """Greatest first. By Newton's identities, the sums of their powers fix them."""
    values, powers = [known.new() for _ in a], accumulate(repeat(a, len(a)), matrix_product)
    known.require([above - below for above, below in pairwise(values)])
    known.require([total([x**k for x in values]) - _trace(power) for k, power in enumerate(powers, 1)], EQ)
    return values


def _solved(known: Definitions, a: Table, b: Table) -> Table:
    """An x with a*x == b."""
    x = _new_matrix(known, *b.shape)
    known.require(matrix_product(a, x) - b, EQ)
    return x


def greatest_eigenvalue(known: Definitions, a: Table) -> Expression:
    a = _as_symmetric(known, a)
    if not known.is_convex:
        return scalars.greatest_eigenvalue(list(a.ravel()))
    t = known.new()
    _semidefinite(known, _identity(len(a)) * np.array(t) - a)
    return t


def greatest_singular_value(known: Definitions, a: Table) -> Expression:
    above, below = (np.full((n, n), ZERO) for n in a.shape)
    return greatest_eigenvalue(known, np.block([[above, a], [a.T, below]]))


def sum_of_largest_eigenvalues(known: Definitions, a: Table, count: fmpq) -> Expression:
    """In a convex problem, by Overton and Womersley (1993)."""
    a, count = _as_symmetric(known, a), min(count, fmpq(len(a)))
    if not known.is_convex:
        return total([x.scaled(max(fmpq(0), min(count - k, fmpq(1)))) for k, x in enumerate(_eigenvalues(known, a))])
    _semidefinite(known, excess := _new_symmetric(known, len(a)))
    return greatest_eigenvalue(known, a - excess).scaled(count) + _trace(excess)


def nuclear_norm(known: Definitions, a: Table) -> Expression:
    a = a if len(a) <= len(a.T) else a.T
    if not known.is_convex:
        return total([scalars.root(x, 2) for x in _eigenvalues(known, matrix_product(a, a.T))])
    left, right = (_new_symmetric(known, n) for n in a.shape)
    _semidefinite(known, np.block([[left, a], [a.T, right]]))
    return (_trace(left) + _trace(right)).scaled(fmpq(1, 2))


def matrix_fraction(known: Definitions, x: Table, p: Table) -> Expression:
    """The trace of x'*inverse(p)*x. Where p is singular, x must lie in its range."""
    x, p = x.reshape(len(p), -1), _as_symmetric(known, p)
    if not known.is_convex:
        _semidefinite(known, p)
        return _trace(matrix_product(x.T, _solved(known, p, x)))
    corners = [known.new() for _ in x.T]
    for corner, column in zip(corners, x.T, strict=True):
        _semidefinite(known, np.block([[p, column[:, None]], [column[None, :], np.array([[corner]])]]))
    return total(corners)


def trace_of_inverse(known: Definitions, a: Table) -> Expression:
    return matrix_fraction(known, _identity(len(a)), a)


def logarithm_of_determinant(known: Definitions, a: Table) -> Expression:
    """As in CVXPY, of the symmetric part."""
    known.constraints.append(Semidefinite(rows := symmetric(a)))
    return LOG(with_its_matrix(rows))


def von_neumann_entropy(known: Definitions, a: Table) -> Expression:
    return total(list(map(OF_ONE_ARGUMENT["entropy"], _eigenvalues(known, _as_symmetric(known, a)))))


def condition_number(known: Definitions, a: Table) -> Expression:
    known.constraints.append(Definite((a := _as_symmetric(known, a)).tolist()))
    return scalars.quotient(greatest_eigenvalue(known, a), -greatest_eigenvalue(known, -a))


def generalized_eigenvalue(known: Definitions, a: Table, b: Table) -> Expression:
    """The greatest t for which t*b - a is singular, where b is definite."""
    a, b, t = _as_symmetric(known, a), _as_symmetric(known, b), known.new()
    known.constraints.append(Definite(b.tolist()))
    _semidefinite(known, pencil := b * np.array(t) - a)
    known.require([expanded(pencil.tolist())], EQ)
    return t


def perron_root(known: Definitions, a: Table) -> Expression:
    """Of a positive matrix: the one eigenvalue whose vector has no negative entry."""
    t, vector = known.new(), _new_matrix(known, len(a), 1)
    known.require(a, GT)
    known.require(vector)
    known.require([total(list(vector.ravel())) - ONE, *(matrix_product(a, vector) - vector * np.array(t)).ravel()], EQ)
    return t


def neumann_series(known: Definitions, a: Table) -> Table:
    """The inverse of I - a, for a positive matrix. The series converges just where that inverse is positive."""
    identity = _identity(len(a))
    known.require([*a.ravel(), *(inverse := _solved(known, identity - a, identity)).ravel()], GT)
    return inverse
