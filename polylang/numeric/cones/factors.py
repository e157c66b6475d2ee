"""Semidefinite matrices as the squares of a certificate: a rounded factor, and a remainder that is dominant."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.numeric.cones.program import ONE, Place
from polylang.numeric.intervals import exactly
from polylang.proofs.rules.duality.squares import Square

_BITS = 52


def square(weight: fmpq, coefficients: Iterable[tuple[int, fmpq | int]]) -> Square:
    kept = {i: fmpq(c) for i, c in coefficients if c}
    return weight, tuple(kept), tuple(kept.values())


def rounded_factor(matrix: Array, is_exact: bool = False) -> tuple[list[Square], list[fmpq]] | None:
    """Squares and positive margins on the diagonal, whose sum is near the matrix. None unless it seems definite.

    The factor has only the digits that the margins need, unless it is to be as exact as floats are.
    """
    spend(50 + len(matrix) ** 2 + len(matrix) ** 3 / 1000)
    if not (np.diag(matrix) > 0).all() or not np.isfinite(matrix).all():
        return None
    scales = np.sqrt(np.diag(matrix))
    balanced = matrix / np.outer(scales, scales)
    if (share := np.linalg.eigvalsh(balanced)[0] / 2) <= 0:
        return None
    try:
        factor = np.linalg.cholesky(balanced - share * np.eye(len(matrix))) * scales[:, None]
    except np.linalg.LinAlgError:
        return None
    bits = _BITS if is_exact else min(_BITS, math.ceil(math.log2(1000 * len(matrix) / share)))
    bits -= math.frexp(scales.min())[1]
    columns = np.rint(np.ldexp(factor.T, bits)).tolist()
    squares = [square(fmpq(4) ** -bits, enumerate(map(int, column))) for column in columns]
    return squares, [exactly(x) for x in (share * scales**2).tolist()]


def dominant_squares(entries: Mapping[Place, fmpq]) -> list[Square] | None:
    """For a symmetric matrix by one triangle: squares of binomials. None unless its diagonal dominates each row."""
    left, squares = defaultdict[int, fmpq](fmpq), []
    for (i, j), c in entries.items():
        if i == j:
            left[i] += c
        elif c:
            squares.append(square(abs(c), [(i, 1), (j, 1 if c > 0 else -1)]))
            left[i], left[j] = left[i] - abs(c), left[j] - abs(c)
    if any(c < 0 for c in left.values()):
        return None
    return [*squares, *((c, (i,), (ONE,)) for i, c in left.items() if c)]
