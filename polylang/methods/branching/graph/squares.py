"""A quadratic that is convex or concave, as a sum of squares. Tangents to each square bound it far better than
products of pairs do."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from polylang.numeric.sparse import Form

Quadratic = Mapping[tuple[int, int], fmpq]
"""The coefficient of each product of two columns."""

_LARGEST_BLOCK = 120
_NEGLIGIBLE = fmpq(1, 10**60)


class Square(NamedTuple):
    weight: fmpq
    pivot: int
    form: Form
    """It has the pivot with the coefficient 1, and no pivot of an earlier square."""


def as_squares(block: Sequence[int], quadratic: Quadratic) -> list[Square] | None:
    """By symmetric elimination in exact arithmetic. All the weights have one sign; None if that can't be."""
    if (n := len(block)) > _LARGEST_BLOCK:
        return None
    place, matrix = {j: i for i, j in enumerate(block)}, fmpq_mat(n, n)
    for (a, b), c in quadratic.items():
        matrix[place[a], place[b]] += c / 2
        matrix[place[b], place[a]] += c / 2
    squares: list[Square] = []
    while any(matrix.entries()):
        i = max(range(n), key=lambda i: abs(matrix[i, i]))
        if not (weight := matrix[i, i]) or (squares and weight * squares[0].weight < 0):
            return None
        row = [matrix[i, k] / weight for k in range(n)]
        if any(0 < abs(c) < _NEGLIGIBLE for c in [weight, *row]):
            return None
        squares.append(Square(weight, block[i], {j: c for j, c in zip(block, row, strict=True) if c}))
        matrix -= fmpq_mat(n, 1, row) * fmpq_mat(1, n, row) * weight
    return squares
