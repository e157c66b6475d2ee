"""Proofs that a symmetric matrix of floats is definite, from a Cholesky factor in floating point.

Whatever matrix R is, RR' is semidefinite. So if M - sI = RR' + E, no eigenvalue of M is under s - |E|, and the largest
sum of a row of E bounds that norm (Rump, Verification of positive definiteness, BIT 46, 2006). Nothing is assumed of
the factorization. Of a product of matrices it is assumed that each entry is a sum of rounded products, in any order.

A dense matrix may also be a stack of matrices, along the first axis.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.numeric.intervals import EPSILON, TINY

Matrix = Any
"""An array of NumPy's, or a sparse one of SciPy's."""
Solver = Callable[[Array], Array]

_POWER_STEPS = 8
_USUAL_ERROR = 10 * EPSILON  # for each row; a larger one takes a second factor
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
        terms, products = np.count_nonzero(matrix, axis=-1), (sizes @ sizes.sum(axis=-2)[..., None])[..., 0]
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


def _error_at(matrix: Matrix, shift: Array | float) -> Array:
    """Bound |E| for this shift. The bound is infinite if there is no factor."""
    if (found := _shifted_root(matrix, shift)) is None:
        return np.array(np.inf)
    shifted, root = found
    square = root @ (root.swapaxes(-1, -2) if isinstance(root, np.ndarray) else root.T)
    errors = abs(shifted - square).sum(axis=-1) + _error_of_square(root) + EPSILON * abs(shifted).sum(axis=-1)
    return np.asarray((errors.max(axis=-1) + TINY) * _ABOVE)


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
        shift = 1.01 * level + _USUAL_ERROR * n
        for _ in range(2):
            if np.all((needed := level * _ABOVE + _error_at(matrix, shift)) < shift):
                return True
            if not np.isfinite(shift := 1.2 * needed).all():
                break
        return False


def _gram(matrix: Matrix) -> Matrix:
    square = matrix @ matrix.T
    return square.toarray() if square.nnz > _DENSE * square.shape[0] ** 2 else square


def gram_solver(matrix: Matrix) -> Solver | None:
    """Return a function that solves MM'x = b approximately, for a sparse M; or None if that seems singular."""
    from scipy.linalg import cho_solve

    if not isinstance(square := _gram(matrix), np.ndarray):
        return factors.solve if (factors := sparse_factors(square)) else None
    return partial(cho_solve, (found[1], True), check_finite=False) if (found := _shifted_root(square, 0.0)) else None


def least_singular_value(matrix: Matrix, solve: Solver | None = None) -> float:
    """Return a proved lower bound, for a CSR matrix that is no higher than wide, with entries of at most about 1."""
    if not (solve := solve or gram_solver(matrix)):
        return 0.0
    vector = np.random.default_rng(0).normal(size=matrix.shape[0])
    for _ in range(_POWER_STEPS):
        vector = solve(vector / np.linalg.norm(vector))
    if not 0 < (shift := 1 / (4 * np.linalg.norm(vector))) < np.inf:
        return 0.0
    is_proved = _error_at(_gram(matrix), shift) + _error_of_square(matrix).max() < shift / 4
    return math.sqrt(shift / 2) * (1 - 2 * EPSILON) if is_proved else 0.0
