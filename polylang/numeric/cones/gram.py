"""From a rational Gram matrix to weighted squares."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from functools import reduce

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.execution.work import spend

# A weight, and the coefficients of the basis elements in the square.
Squares = list[tuple[fmpq, dict[int, fmpq]]]
Product = Callable[[int, int], Hashable]
"""A key for the product of two basis elements. Entries with one key multiply the same polynomial."""


def to_floats(matrix: fmpq_mat) -> Array:
    spend(5 + matrix.nrows() * matrix.ncols())
    return np.array([to_float(c) for c in matrix.entries()]).reshape(matrix.nrows(), matrix.ncols())


def diagonal(entries: Sequence[fmpq]) -> fmpq_mat:
    matrix = fmpq_mat(len(entries), len(entries))
    for i, c in enumerate(entries):
        matrix[i, i] = c
    return matrix


def in_whole_numbers(weight: fmpq, vector: dict[int, fmpq]) -> tuple[fmpq, dict[int, fmpq]]:
    """The same weighted square, with whole coefficients that have no common factor."""
    content = reduce(fmpq.gcd, vector.values(), fmpq(0))
    return weight * content**2, {i: c / content for i, c in vector.items()}


def by_elimination(gram: fmpq_mat) -> Squares | None:
    """Complete squares, last element first. None if the matrix is not positive semidefinite."""
    rows, squares = gram.tolist(), []
    while rows:
        last = rows.pop()[: len(rows) + 1]
        if last[-1] < 0 or (last[-1] == 0 and any(last)):
            return None
        if last[-1]:
            spend(len(last) ** 2 * (0.5 + (last[-1].height_bits() / 300) ** 1.5))
            ratios = [c / last[-1] for c in last]
            squares.append((last[-1], {j: c for j, c in enumerate(ratios) if c}))
            rows = [[a - r * b for a, b in zip(row, last, strict=False)] for row, r in zip(rows, ratios, strict=False)]
    return squares


def _is_dominant(rows: Sequence[Sequence[fmpq]]) -> bool:
    return all(2 * row[i] >= sum(map(abs, row)) for i, row in enumerate(rows))


def _gathered(rows: Sequence[Sequence[fmpq]], product: Product) -> list[list[fmpq]]:
    """The same polynomial's matrix, with one entry under the diagonal for each product."""
    result, places = diagonal([row[i] for i, row in enumerate(rows)]).tolist(), dict[Hashable, tuple[int, int]]()
    for i, row in enumerate(rows):
        for j in range(i):
            p, q = places.setdefault(product(i, j), (i, j))
            result[p][q] = result[q][p] = result[p][q] + row[j]
    return result


def _split(gram: fmpq_mat) -> tuple[fmpq_mat, list[list[fmpq]]] | None:
    """A rounded Cholesky factor L, and the remainder gram - LL', if that is diagonally dominant."""
    n, approximate = gram.nrows(), to_floats(gram)
    if (least := np.linalg.eigvalsh(approximate)[0]) <= 0:
        return None
    try:
        factor = np.linalg.cholesky(approximate - least / 2 * np.eye(n))
    except np.linalg.LinAlgError:
        return None
    bits = math.ceil(math.log2(8 * n * n * np.abs(factor).max()) - math.log2(least))
    spend(50 + 4 * n**2 + n**3 / 100)
    integers = fmpz_mat([[round(math.ldexp(x, bits)) for x in row] for row in factor.tolist()])
    rounded = fmpq_mat(integers) / fmpq(2) ** bits
    rest = (gram - rounded * rounded.transpose()).tolist()
    return (rounded, rest) if _is_dominant(rest) else None


def has_dominant_remainder(gram: fmpq_mat) -> bool:
    """A quick proof that a well conditioned matrix is positive semidefinite."""
    return _split(gram) is not None


def by_rounded_factor(gram: fmpq_mat, product: Product | None = None) -> Squares | None:
    """For a definite matrix: the squares of a rounded Cholesky factor, and the squares of binomials that make up the
    remainder. The numbers stay short, where those of exact elimination grow with the size."""
    if (parts := _split(gram)) is None:
        return None
    (factor, rest), one = parts, fmpq(1)
    if product and _is_dominant(gathered := _gathered(rest, product)):
        rest = gathered
    squares = [(one, {i: c for i, c in enumerate(column) if c}) for column in factor.transpose().tolist()]
    for i, row in enumerate(rest):
        squares.append((2 * row[i] - sum(map(abs, row)), {i: one}))
        squares += [(abs(c), {j: one, i: one if c > 0 else -one}) for j, c in enumerate(row[:i]) if c]
    return [(weight, vector) for weight, vector in squares if weight and vector]
