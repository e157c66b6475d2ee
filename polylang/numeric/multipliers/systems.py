"""The linear equations for the multipliers, over any numbers that can be divided."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement, count
from typing import Any, NamedTuple

from flint import arb

from polylang.algebra.linear.sparse_linear import Elimination
from polylang.errors import InputError, Refusal
from polylang.execution.work import spend
from polylang.expressions.calculus import derivative
from polylang.expressions.expression import Expression, constant
from polylang.numeric.multipliers.conditions import Local, Point, ball_at

Scalar = Any
"""An algebraic number, a ball or a float."""
Column = Mapping[str, Scalar]
"""By variable."""
Vector = Sequence[Scalar]

_FEW_COLUMNS = 40
_PRICE_OF_AN_UPDATE = 8  # a product and a sum
_NOT_SMOOTH = "a function has no derivative at the point"


def finite_ball(e: Expression, point: Point) -> arb:
    if not (ball := ball_at(e, point)).is_finite():
        raise Refusal(_NOT_SMOOTH)
    return ball


class Unknown(NamedTuple):
    """The entry (p, q) of W, where a condition's multiplier is K W K' and the columns of K span its kernel."""

    condition: int
    p: int
    q: int
    column: Column


class System:
    """The goal's gradient is the sum of the unknowns times their columns. `value` evaluates at the point."""

    def __init__(
        self, local: Local, value: Callable[[Expression], Scalar], kernels: Sequence[Sequence[Vector]]
    ) -> None:
        self.local, self._value, self.kernels, self._moving = local, value, kernels, set(local.variables)
        self.target = self._gradient(local.goal)
        self.unknowns = list(self._unknowns())

    def _gradient(self, e: Expression) -> Column:
        try:
            if e.degree == 1 and len(e.variables) == len(e.atoms):
                spend(20 * len(e.terms))
                slopes = ((m[0][0], c) for m, c in e.terms.items() if m)
                return {x: self._value(constant(c)) for x, c in slopes if x in self._moving}
            spend(len(e.variables) * (30 + len(e.terms)))
            return {x: self._value(derivative(e, x).pruned()) for x in e.pruned().variables if x in self._moving}
        except (InputError, ZeroDivisionError):
            raise Refusal(_NOT_SMOOTH) from None

    def _unknowns(self) -> Iterator[Unknown]:
        for k, (condition, kernel) in enumerate(zip(self.local.conditions, self.kernels, strict=True)):
            places = [(i, j, e) for i, row in enumerate(condition.rows) for j, e in enumerate(row) if e.terms]
            slopes = [(i, j, self._gradient(e)) for i, j, e in places] if kernel else []
            for p, q in combinations_with_replacement(range(len(kernel)), 2):
                spend(_PRICE_OF_AN_UPDATE * sum(1 + len(gradient) for *_, gradient in slopes))
                column: dict[str, Scalar] = {}
                for i, j, gradient in slopes:
                    weight = kernel[p][i] * kernel[q][j] * (1 if p == q else 2)
                    for x, slope in gradient.items():
                        column[x] = column.get(x, 0) + weight * slope
                yield Unknown(k, p, q, column)

    def is_signed(self, unknown: Unknown) -> bool:
        return unknown.p == unknown.q and not self.local.conditions[unknown.condition].is_equation

    def matrices(self, values: Sequence[Scalar], zero: Scalar) -> list[list[list[Scalar]]]:
        """The multiplier of each condition."""
        found = [[[zero] * len(rows) for _ in rows] for rows, _ in self.local.conditions]
        for (k, p, q, _), w in zip(self.unknowns, values, strict=True):
            kernel = self.kernels[k]
            spend(2 * _PRICE_OF_AN_UPDATE * len(found[k]) ** 2)
            for i, row in enumerate(found[k]):
                for j in range(len(row)):
                    pair = kernel[p][i] * kernel[q][j]
                    row[j] = row[j] + w * (pair if p == q else pair + kernel[q][i] * kernel[p][j])
        return found


class Solution(NamedTuple):
    values: Sequence[Scalar]
    """Those of the columns that depend on earlier ones are zero."""
    is_unique: bool
    rest: Column
    """What is left of the target."""


def solved(columns: Sequence[Column], target: Column, is_pivot: Callable[[Scalar], bool], zero: Scalar) -> Solution:
    """By Gaussian elimination. `is_pivot` says that a number is surely not zero."""

    seen = count()

    def pivot_of(rest: Column) -> str | None:
        # A column that is left with many entries has met about as many earlier ones, of about its length.
        spend(30 * len(rest) + _PRICE_OF_AN_UPDATE * len(rest) * min(len(rest), next(seen)))
        return max((x for x, c in rest.items() if is_pivot(c)), key=lambda x: abs(float(rest[x])), default=None)

    # Among many, the sparsest go first: after a long column, each bound would fill in.
    order = dict.fromkeys(range(len(columns))) if len(columns) <= _FEW_COLUMNS else None
    basis = Elimination(columns, order=order, pivot_of=pivot_of)
    values, rest = basis.divide(target)
    return Solution([values.get(j, zero) for j in range(len(columns))], len(basis.pivot_columns) == len(columns), rest)
