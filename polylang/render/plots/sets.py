"""The feasible set as pieces that can be sampled: each has some equations and some inequalities."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from polylang import limits
from polylang.algebra.arrays import Array
from polylang.algebra.polynomials import multivariate
from polylang.algebra.polynomials.conditions import EQ, NE
from polylang.compiler.values import as_items, as_scalar
from polylang.expressions import scalars
from polylang.expressions.expression import AtomRing, Expression
from polylang.expressions.floats import float_values
from polylang.expressions.formulas import (
    All,
    Assumed,
    Definite,
    Either,
    Formula,
    Fractional,
    Integral,
    Member,
    Quantified,
    RankBound,
    Semidefinite,
    SumOfSquares,
    in_signs,
    truth,
)

_MOST_PIECES = 1000


def sampled(e: Expression, names: Sequence[str], points: Array) -> Array:
    """`points` has a variable on its first axis. The result is NaN where the expression is undefined."""
    values = float_values(e, dict(zip(names, points.reshape(len(names), -1), strict=True)))
    return np.where(np.isfinite(values), values, np.nan).reshape(points.shape[1:])


@dataclass(frozen=True)
class Piece:
    equations: tuple[Expression, ...] = ()
    inequalities: tuple[Expression, ...] = ()

    def slack(self, names: Sequence[str], points: Array) -> Array:
        """Not negative exactly where the inequalities hold."""
        least = np.full(points.shape[1:], 1e30)
        for e in self.inequalities:
            least = np.minimum(least, np.nan_to_num(sampled(e, names, points), nan=-1e30))
        return least

    def touches(self, names: Sequence[str], grid: Array) -> Array:
        """The nodes of a grid that are in the piece, or next to it."""
        near = self.slack(names, grid) >= 0
        for e in self.equations:
            signs, crossed = np.sign(sampled(e, names, grid)), np.zeros_like(near)
            for axis in range(len(names)):
                crossed |= np.abs(np.diff(signs, axis=axis, prepend=np.nan)) > 0
            near &= crossed
        return np.asarray(near)


def _squarefree(e: Expression) -> Expression:
    """A repeated factor has no change of sign to follow."""
    ring = AtomRing([e])
    _, parts = ring.polynomial(e).factor_squarefree()
    return ring.expression(multivariate.product(ring.ring, (part for part, _ in parts)))


def pieces_of(formula: Formula) -> list[Piece]:
    if isinstance(formula, Either):
        return [piece for part in formula.parts for piece in pieces_of(part)]
    if isinstance(formula, All):
        choices = [pieces_of(part) for part in formula.parts]
        limits.check(math.prod(map(len, choices)), _MOST_PIECES, "the number of cases to draw")
        return [
            Piece(tuple(e for p in chosen for e in p.equations), tuple(e for p in chosen for e in p.inequalities))
            for chosen in product(*choices)
        ]
    if isinstance(formula, Semidefinite | Definite):
        return [Piece(inequalities=(-scalars.greatest_eigenvalue([-e for row in formula.rows for e in row]),))]
    if isinstance(formula, RankBound):
        return pieces_of(in_signs(formula)) if formula.at_most else [Piece()]
    if isinstance(formula, Assumed | Integral | Fractional | Quantified | SumOfSquares):
        return [Piece()]
    e = formula.expression
    if isinstance(formula, Member):
        return [Piece(equations=(e - as_scalar(choice),)) for choice in as_items(formula.choices)]
    if (verdict := truth(formula)) is not None:
        return [Piece()] * verdict
    if formula.relation == EQ:
        return [Piece(equations=(_squarefree(e),))]
    return [Piece() if formula.relation == NE else Piece(inequalities=(e,))]
