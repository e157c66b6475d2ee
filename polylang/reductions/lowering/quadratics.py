"""A quadratic polynomial as a symmetric matrix."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq_mat

from polylang.expressions.expression import Expression


def gram_matrix(e: Expression, names: Sequence[str]) -> fmpq_mat:
    """The M for which it is v'Mv, where v has 1 and then these atoms. Its degree is at most 2."""
    places = {name: i for i, name in enumerate(names, 1)}
    matrix = fmpq_mat(len(names) + 1, len(names) + 1)
    for monomial, c in e.terms.items():
        i, j, *_ = [places[x] for x, k in monomial for _ in range(k)] + [0, 0]
        matrix[i, j] += c / 2
        matrix[j, i] += c / 2
    return matrix
