"""Large quadratic forms, by Cholesky's factorization in floating point with its error bounded (Rump, 2006)."""

from __future__ import annotations

from collections.abc import Collection
from itertools import compress

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.methods.convex.recognition.forms import Number, Triangle, as_expression, exact_hessian, is_rational
from polylang.numeric.definiteness import balancing_scales, is_surely_definite
from polylang.numeric.intervals import HUGE, TINY
from polylang.numeric.jets import accurate_ball

_MOST_ROWS = 5000
_MOST_ROWS_FOR_A_RANK = 200
_NEGLIGIBLE = 1e-11  # an eigenvalue or a pivot, where the diagonal is near 1


def _rounded(c: Number) -> float:
    ball = accurate_ball(as_expression(c), 60)
    return float(ball) if ball.rel_accuracy_bits() >= 60 else np.nan


def rounded(numbers: Collection[Number]) -> Array:
    """The numbers as floats, each within one unit in the last place."""
    try:
        floats = np.array([to_float(c) if isinstance(c, fmpq) else _rounded(c) for c in numbers], dtype=float)
    except OverflowError:
        floats = np.full(len(numbers), np.inf)
    is_in_range = (np.abs(floats) > TINY) & (np.abs(floats) < HUGE)
    if not is_in_range.all() and any(compress(numbers, ~is_in_range)):
        raise Refusal("a coefficient is outside the range of floating point")
    return floats


def float_hessian(rows: Triangle) -> Array:
    place, half = {i: k for k, i in enumerate(rows)}, np.zeros((len(rows),) * 2)
    for i, row in rows.items():
        spend(len(row))
        half[place[i], [place[j] for j in row]] = rounded(row.values())
    return half + half.T


def is_large_form_semidefinite(rows: Triangle) -> bool | None:
    """Whether a form with a positive diagonal is semidefinite, as it is if a definite block has the whole rank."""
    if (n := len(rows)) > _MOST_ROWS:
        raise Refusal(f"a quadratic form in {n:,} variables is too large to be factored; write it as a sum of squares")
    if is_surely_definite(matrix := float_hessian(rows)):
        return True
    spend(n**3 // 2000)
    scales = balancing_scales(matrix)
    if not np.linalg.eigvalsh(balanced := matrix * scales * scales[:, None])[0] > -_NEGLIGIBLE * n:
        return False
    if n > _MOST_ROWS_FOR_A_RANK or not is_rational(rows):
        return None
    from scipy.linalg.lapack import dpstrf

    _, order, rank, _ = dpstrf(balanced, tol=_NEGLIGIBLE)
    block = order[:rank] - 1
    spend(n**3 // 4)
    return (is_surely_definite(matrix[np.ix_(block, block)]) and exact_hessian(rows).rref()[1] == rank) or None
