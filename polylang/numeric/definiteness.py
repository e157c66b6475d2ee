"""Proofs that a symmetric matrix of floats is definite, from a Cholesky factor in floating point.

Whatever matrix R is, RR' is semidefinite. So if M - sI = RR' + E, no eigenvalue of M is under s - |E|, and the largest
sum of a row of E bounds that norm (Rump, Verification of positive definiteness, BIT 46, 2006). Nothing is assumed of
the factorization. Of a product of matrices it is assumed that each entry is a sum of rounded products, in any order.

A dense matrix may also be a stack of matrices, along the first axis.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.numeric.intervals import EPSILON, TINY

Matrix = Any
"""An array of NumPy's, or a sparse one of SciPy's."""

_POWER_STEPS = 8
_DENSE = 0.2  # the share of entries from which a sparse matrix is factored as a dense one
_ABOVE = 1 + 2.0**-20  # more than the relative error of a sum of 2^30 positive products


def sparse_factors(matrix: Matrix) -> Any | None:
    """Return SuperLU's factors of a symmetric matrix, with the pivots on its diagonal, or None if one is 0."""
    from scipy.sparse.linalg import splu

    try:
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    spend(matrix.shape[0] + factors.nnz // 10)
    return factors


def _error_of_square(matrix: Matrix) -> Array:
    """Bound the sum of the rounding errors in each row of MM'."""
    sizes = abs(matrix)
    if isinstance(matrix, np.ndarray):
        terms, products = matrix.shape[-1], (sizes @ sizes.sum(axis=-2)[..., None])[..., 0]
    else:
        terms, products = np.diff(matrix.indptr), sizes @ sizes.sum(axis=0)
    return np.asarray((terms + 2) * (EPSILON / 2) * products)


def _shifted_root(matrix: Matrix, shift: Array | float) -> tuple[Matrix, Matrix] | None:
    """Return M - sI, and an R for which that is near RR'."""
    n = matrix.shape[-1]
    if isinstance(matrix, np.ndarray):
        spend(50 + matrix.size * (1 / 30 + n / 15_000))
        shifted = matrix - np.multiply.outer(shift, np.eye(n))
        try:
            return shifted, np.linalg.cholesky(shifted)
        except np.linalg.LinAlgError:
            return None
    from scipy.sparse import diags_array, eye_array

    if (factors := sparse_factors(shifted := matrix - shift * eye_array(n))) is None:
        return None
    spend(np.sum(np.diff(factors.L.indptr).astype(float) ** 2) / 200)
    return shifted, (factors.L @ diags_array(np.sqrt(np.abs(factors.U.diagonal())))).tocsr()[factors.perm_r]


def _eigenvalues_exceed(matrix: Matrix, level: Array | float, shift: Array | float) -> bool:
    """Prove that every eigenvalue is above a level that is not negative, from a factor at a higher shift."""
    if (found := _shifted_root(matrix, shift)) is None:
        return False
    shifted, root = found
    square = root @ (root.swapaxes(-1, -2) if isinstance(root, np.ndarray) else root.T)
    errors = abs(shifted - square).sum(axis=-1) + _error_of_square(root) + EPSILON * abs(shifted).sum(axis=-1)
    return bool(np.all((level + errors.max(axis=-1) + TINY) * _ABOVE < shift))


def balancing_scales(matrix: Array) -> Array:
    """Return powers of 2 for the rows and the columns, which bring a positive diagonal between 1/2 and 2."""
    return np.asarray(np.ldexp(1.0, -(np.frexp(matrix.diagonal(0, -2, -1))[1] // 2)))


def is_surely_definite(matrix: Array, radius: Array | float = 0.0, distance: float = 0.0) -> bool:
    """Prove that every symmetric matrix near this dense one is definite.

    Each entry may be off by its radius and by four units in the last place. Besides, the matrix may be off by the
    distance in the spectral norm, once it has been multiplied by its `balancing_scales`.
    """
    with np.errstate(all="ignore"):
        scales, n = balancing_scales(matrix), matrix.shape[-1]
        matrix, radius = (x * scales[..., None] * scales[..., None, :] for x in (matrix, radius))
        level = distance + (radius + 4 * EPSILON * np.abs(matrix)).sum(axis=-1).max(axis=-1)
        if not np.isfinite(level).all():
            return False
        lengths = np.sqrt(np.abs(matrix.diagonal(0, -2, -1)))  # of the factor's rows
        rounding = (n + 8) * EPSILON * lengths.max(axis=-1) * lengths.sum(axis=-1)
        return _eigenvalues_exceed(matrix, level, 1.01 * level + rounding)


def least_singular_value(matrix: Matrix) -> float:
    """Return a proved lower bound, for a CSR matrix that is no higher than wide, with entries of at most about 1."""
    from scipy.linalg import cho_solve

    square, height = matrix @ matrix.T, matrix.shape[0]
    if square.nnz > _DENSE * height**2:
        found = _shifted_root(square := square.toarray(), 0.0)
        solve = found and partial(cho_solve, (found[1], True), check_finite=False)
    else:
        solve = (factors := sparse_factors(square)) and factors.solve
    if not solve:
        return 0.0
    vector = np.random.default_rng(0).normal(size=height)
    for _ in range(_POWER_STEPS):
        vector = solve(vector / np.linalg.norm(vector))
    if not 0 < (shift := 1 / (4 * np.linalg.norm(vector))) < np.inf:
        return 0.0
    is_proved = _eigenvalues_exceed(square, shift / 2 + _error_of_square(matrix).max(), shift)
    return math.sqrt(shift / 2) * (1 - 2 * EPSILON) if is_proved else 0.0
