"""What is sure of every matrix in a matrix of balls. The caller sets the precision."""

from __future__ import annotations

from itertools import product

from flint import arb_mat


def identity_matrix(n: int) -> arb_mat:
    return arb_mat(n, n, [int(i == j) for i in range(n) for j in range(n)])


def _eliminated(matrix: arb_mat, i: int, j: int) -> arb_mat:
    n, m = matrix.nrows(), matrix.ncols()
    column = arb_mat(n, 1, [matrix[k, j] / matrix[i, j] for k in range(n)])
    return matrix - column * arb_mat(1, m, [matrix[i, k] for k in range(m)])


def semidefiniteness(matrix: arb_mat) -> set[bool]:
    """The verdicts that the balls leave possible. A semidefinite matrix's Schur complements are semidefinite."""
    left = set(range(matrix.nrows()))
    while left and not any(matrix[k, k] < 0 for k in left):
        _, i = max((matrix[k, k].lower(), k) for k in left)
        if not matrix[i, i] > 0:
            minors = (matrix[j, j] * matrix[k, k] - matrix[j, k] * matrix[j, k] for j, k in product(left, left))
            return {False} if any(minor < 0 for minor in minors) else {True, False}
        matrix = _eliminated(matrix, i, i)
        left.remove(i)
    return {not left}


def is_surely_definite(matrix: arb_mat) -> bool:
    """Whether every symmetric matrix in the balls is positive definite."""
    return all(x.is_finite() for x in matrix.entries()) and semidefiniteness(matrix) == {True}


def may_be_semidefinite(matrix: arb_mat) -> bool:
    """For finite balls around a symmetric matrix."""
    return True in semidefiniteness(matrix)


def least_rank(matrix: arb_mat) -> int:
    """Every matrix in the balls has at least this rank."""
    places, rank = list(product(range(matrix.nrows()), range(matrix.ncols()))), 0
    while pivots := [(abs(matrix[i, j]).lower(), i, j) for i, j in places if abs(matrix[i, j]) > 0]:
        matrix, rank = _eliminated(matrix, *max(pivots)[1:]), rank + 1
    return rank


def critical_kind(hessian: arb_mat) -> str | None:
    """Whether a critical point with this Hessian is a minimum, a maximum or a saddle. None if the balls don't tell."""
    if not all(x.is_finite() for x in hessian.entries()):
        return None
    upward, downward = semidefiniteness(hessian), semidefiniteness(-hessian)
    if upward == {True}:
        return "minimum"
    if downward == {True}:
        return "maximum"
    return "saddle" if upward == downward == {False} else None
