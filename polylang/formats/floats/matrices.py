"""Matrices and quadratic forms that are symmetric, or semidefinite, but for rounding."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from polylang.algebra.linear.graphs import connected_components
from polylang.algebra.linear.matrices import definiteness
from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.numbers.rationals import parse_number, to_float
from polylang.expressions import scalars
from polylang.expressions.expression import ROOT, Expression, product, total
from polylang.expressions.sparse import monomial_product
from polylang.formats.floats.numbers import SLACK, Floats, Rounding

Numbers = Sequence[Sequence[fmpq]]


class _Squares(NamedTuple):
    """A quadratic function as a sum of weighted squares of `rows`. The last column is that of the constant."""

    weights: list[Any]
    rows: list[Any]
    rest: Any
    """The matrix of what is left."""

    def matrix(self) -> Numbers:
        """Of the sum, with the weights and the rows rounded to decimals."""

        def rounded(x: Any) -> fmpq:
            return parse_number(repr(float(x)))

        rows = [list(map(rounded, row)) for row in self.rows]
        weighted = [[weight * c for c in row] for weight, row in zip(map(rounded, self.weights), rows, strict=True)]
        found: Numbers = (fmpq_mat(rows).transpose() * fmpq_mat(weighted)).tolist()
        return found


def _completed_squares(rest: Any, tolerance: float) -> _Squares | None:
    """By Cholesky's method, with pivots. None unless the quadratic part is then used up, but for the tolerance."""
    diagonal = np.diag(rest)[:-1].astype(float)
    weights, rows = [], []
    while (left := np.diag(rest)[:-1].astype(float) / diagonal).max() > tolerance:
        k = int(left.argmax())
        weights.append(rest[k, k])
        rows.append(rest[k] / rest[k, k])
        rest = rest - np.outer(rest[k], rows[-1])
        rest[k] = rest[:, k] = 0
    sizes = np.sqrt(diagonal)
    is_used_up = (abs(rest[:-1, :-1].astype(float)) <= 4 * tolerance * np.outer(sizes, sizes)).all()
    return _Squares(weights, rows, rest) if is_used_up and len(rows) < len(diagonal) else None


def _of_low_rank(bordered: Numbers, unit: float) -> _Squares | None:
    """If the matrix, without its last row and column, is positive semidefinite and singular within rounding."""
    rough = np.array([[to_float(c) for c in row] for row in bordered])
    return _completed_squares(rough, SLACK * unit * math.sqrt(len(rough))) if min(np.diag(rough)[:-1]) > 0 else None


def _semidefinite(bordered: Numbers, rounding: Rounding, is_rounded: bool, is_data: bool) -> Numbers | None:
    """The nearby matrix that is semidefinite and singular, either way; None if there is none, or none is needed.

    The border has a linear part. If that is in the range within rounding, it is put there, and then the corner has
    the constant that completes the squares. The rest changes only if it `is_rounded`. Unless it `is_data`, a definite
    one stays: an exact A'A has the squares of A's singular values, so its small eigenvalues are no rounding errors.
    """
    n, direction = len(bordered) - 1, 1 if bordered[0][0] > 0 else -1
    if n < 2 or any(c.height_bits() > 900 for row in bordered for c in row):  # past the range of floats
        return None
    signed = [[direction * c for c in row] for row in bordered]
    if (squares := _of_low_rank(signed, rounding.unit)) is None:
        return None
    completion = abs(float(squares.rest[n, n]))
    reach = [4 * SLACK * rounding.unit * math.sqrt(n * completion * abs(to_float(bordered[k][k]))) for k in range(n)]
    is_in_range = all(abs(float(squares.rest[k, n])) <= reach[k] for k in range(n))
    quadratic = fmpq_mat([row[:n] for row in signed[:n]])
    if (sign := definiteness(quadratic)) == 0:
        rank = quadratic.rank()
        is_broken = is_in_range and len(squares.rows) == rank < fmpq_mat(signed[:n]).rank()
    else:
        is_broken = is_rounded and (sign < 0 or is_data)
    if not is_broken:
        return None
    near = [[direction * c for c in row] for row in squares.matrix()]
    return near if is_in_range else [*([*near[k][:n], bordered[k][n]] for k in range(n)), bordered[n]]


def _symmetric(rows: Numbers, rounding: Rounding) -> Numbers | None:
    """None if it is not, even within rounding. Of two entries that differ, an exact one stays, or else the upper."""
    found = [list(row) for row in rows]
    for i, j in combinations(range(len(rows)), 2):
        if (above := rows[i][j]) == (below := rows[j][i]):
            continue
        # What has cancelled was at most as large as the diagonal. A "big M" there says nothing of that.
        size = max(abs(above * below), min(abs(rows[i][i] * rows[j][j]), parse_number(repr(rounding.largest)) ** 2))
        tolerance = parse_number(repr(SLACK * len(rows) * rounding.unit))
        if (above - below) ** 2 > tolerance**2 * size or not (rounding.error(above) or rounding.error(below)):
            return None
        found[i][j] = found[j][i] = above if rounding.error(below) else below
    return found


def matrix_meant(rows: Numbers, floats: Floats) -> Numbers:
    """A square matrix of data, symmetric and semidefinite if it is so within rounding."""
    rounding, n = floats.rounding, len(rows)
    if (symmetric := _symmetric(rows, rounding)) is None:
        return rows
    found, zero = [list(row) for row in symmetric], fmpq(0)
    for block in connected_components(range(n), ([i, j] for i in range(n) for j in range(i) if found[i][j])):
        bordered = [*([*(symmetric[i][j] for j in block), zero] for i in block), [zero] * (len(block) + 1)]
        is_rounded = any(rounding.error(c) for row in bordered for c in row)
        near = _semidefinite(bordered, rounding, is_rounded, is_data=True) if is_rounded else None
        for i, row in zip(block, near or (), strict=False):
            for j, c in zip(block, row, strict=False):
                found[i][j] = c
    if found != rows:
        quality = "symmetric" if found == symmetric else "singular and semidefinite"
        floats.notes.append(f"a {n} by {n} matrix is taken to be {quality}, which it is but for rounding")
    return found


def _blocks(e: Expression) -> Iterator[list[Monomial]]:
    """The atoms that its terms of degree 2 link, each as a monomial."""
    links = [[name for name, _ in m] for m in e.terms if len(m) == 2 and m[0][1] == m[1][1] == 1]
    for block in connected_components(sorted({name for link in links for name in link}), links):
        if all(((name, 2),) in e.terms for name in block):
            yield [((name, 1),) for name in block]


def _with_semidefinite_blocks(e: Expression, rounding: Rounding) -> Expression:
    terms, zero, completion = dict(e.terms), fmpq(0), fmpq(0)
    for block in _blocks(e):
        products = [[monomial_product((a, b)) for b in (*block, ())] for a in (*block, ())]
        bordered = [
            [e.terms.get(m, zero) / (1 + (i != j)) for j, m in enumerate(row)] for i, row in enumerate(products)
        ]
        bordered[-1][-1] = zero
        rounded = {m for row in products for m in row if m and rounding.error(e.terms.get(m, zero))}
        is_rounded = not rounded.issubset(block)
        if rounded and (near := _semidefinite(bordered, rounding, is_rounded, is_data=False)):
            completion += near[-1][-1]
            terms |= {m: near[i][j] * (1 + (i != j)) for i, row in enumerate(products) for j, m in enumerate(row) if m}
    if terms == e.terms:
        return e
    if completion and abs(terms.get((), zero) / completion - 1) <= parse_number(repr(SLACK * rounding.unit)):
        terms[()] = completion
    return Expression({m: c for m, c in terms.items() if c}, e.atoms)


def with_semidefinite_forms(e: Expression, rounding: Rounding) -> Expression:
    """The expression itself, unless rounding has broken a quadratic form in it, or in one of its square roots."""
    roots = {name: atom for name, atom in e.atoms.items() if atom.kind == ROOT and atom.arguments[0].degree == 2}
    inner = {name: _with_semidefinite_blocks(atom.arguments[0], rounding) for name, atom in roots.items()}
    if all(inner[name] is atom.arguments[0] for name, atom in roots.items()):
        return _with_semidefinite_blocks(e, rounding)
    images: dict[str, Expression] = {}

    def image(part: Expression) -> Expression:
        return total([product(images[name] ** k for name, k in m).scaled(c) for m, c in part.terms.items()])

    for name, atom in e.atoms.items():
        arguments = list(map(image, [inner[name]] if name in inner else atom.arguments))
        own = Expression({((name, 1),): fmpq(1)}, {name: atom})
        images[name] = scalars.rebuilt(atom, arguments) if arguments else own
    return _with_semidefinite_blocks(image(e).remembering(*images.values()), rounding)
