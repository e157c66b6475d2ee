"""Matrices of polynomials: determinants, minors and characteristic polynomials."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations, pairwise

from flint import fmpq_mat

from polylang.algebra import prices
from polylang.algebra.linear.graphs import connected_components
from polylang.algebra.polynomials.multivariate import Polynomial, distinct, total
from polylang.errors import Refusal
from polylang.execution.work import spend

Matrix = Sequence[Sequence[Polynomial]]

MOST_MINORS = 20_000


def submatrix(matrix: Matrix, kept: Sequence[int]) -> Matrix:
    return [[matrix[i][j] for j in kept] for i in kept]


def diagonal_blocks(matrix: Matrix) -> list[Matrix]:
    """The blocks of a symmetric matrix, up to the order of its rows."""
    links = ([i, j] for i, row in enumerate(matrix) for j in range(i) if not row[j].is_zero())
    return [submatrix(matrix, part) for part in connected_components(range(len(matrix)), links)]


def _spend_on_products(row: Sequence[Polynomial], matrix: Matrix) -> None:
    """For the product of each entry of the matrix and a typical one of the row."""
    pairs = sum(len(p) for each in matrix for p in each) * sum(map(len, row)) / len(row)
    spend(2 * len(row) * len(matrix) + pairs * prices.of_terms(row[0]) / 2)


def determinant(matrix: Matrix) -> Polynomial:
    """By Bareiss's fraction-free elimination."""
    rows = [list(row) for row in matrix]
    previous, sign = rows[0][0].context().constant(1), 1
    while len(rows) > 1:
        choices = [i for i, row in enumerate(rows) if not row[0].is_zero()]
        if not choices:
            return previous * 0
        i = min(choices, key=lambda i: len(rows[i][0]))
        pivot, sign = rows.pop(i), sign * (-1) ** i
        _spend_on_products(pivot, rows)
        rows = [[(pivot[0] * row[j] - row[0] * pivot[j]) / previous for j in range(1, len(row))] for row in rows]
        previous = pivot[0]
    return rows[0][0] * sign


def minors(matrix: Matrix, size: int) -> list[Polynomial]:
    """The nonzero minors of a positive size, each once up to a factor."""
    height, width = len(matrix), len(matrix[0])
    if math.comb(height, size) * math.comb(width, size) > MOST_MINORS:
        raise Refusal(f"a {height} by {width} matrix has too many minors of size {size}")
    return distinct(
        determinant([[row[j] for j in columns] for row in rows])
        for rows in combinations(matrix, size)
        for columns in combinations(range(width), size)
    )


def principal_minor_sums(matrix: Matrix) -> list[Polynomial]:
    """The elementary symmetric functions e_1, ..., e_n of the eigenvalues (Faddeev and LeVerrier).

    A symmetric matrix is positive semidefinite exactly where none of them is negative.
    """
    n, ring = len(matrix), matrix[0][0].context()
    power, sums = [list(row) for row in matrix], []
    for k in range(1, n + 1):
        coefficient = total(ring, (power[i][i] for i in range(n))) / k
        sums.append(coefficient if k % 2 else -coefficient)
        if k < n:
            for i in range(n):
                power[i][i] = power[i][i] - coefficient
            for row in matrix:
                _spend_on_products(row, power)
            power = [[total(ring, (row[m] * power[m][j] for m in range(n))) for j in range(n)] for row in matrix]
    return sums


def definiteness(matrix: fmpq_mat) -> int:
    """For a symmetric matrix: 1 if positive definite, 0 if positive semidefinite and singular, else -1."""
    n, bits = matrix.nrows(), max((c.height_bits() for c in matrix.entries()), default=0)
    spend(20 + n**2 + n**4 * (bits + 8) / 50_000)
    coefficients = matrix.charpoly().coeffs()
    nonzero = coefficients[next(i for i, c in enumerate(coefficients) if c) :]
    if any(a * b >= 0 for a, b in pairwise(nonzero)):
        return -1
    return 1 if coefficients[0] else 0
