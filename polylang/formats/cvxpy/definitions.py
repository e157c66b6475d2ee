"""Scalar functions, with the variables and constraints that they bring with them.

In a disciplined convex problem a new variable need only bound a function from one side. Otherwise it equals it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from flint import fmpq

from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE, Relation
from polylang.compiler.elementary import OF_ONE_ARGUMENT
from polylang.expressions import scalars
from polylang.expressions.expression import MAX, MIN, Expression, constant, product, total, variable
from polylang.expressions.formulas import All, Either, Formula, Semidefinite, Sign
from polylang.formats.cvxpy import infinities
from polylang.formats.cvxpy.tables import (
    ONE,
    ZERO,
)

EXP, LOG, _ENTROPY = OF_ONE_ARGUMENT["exp"], OF_ONE_ARGUMENT["log"], OF_ONE_ARGUMENT["entropy"]


def arrow(corner: Expression, squares: Sequence[tuple[Expression, Expression]]) -> Semidefinite:
    """That corner >= the sum of e^2/d for the pairs (d, e), by a Schur complement."""
    rows = [[e, *(d if i == j else ZERO for j in range(len(squares)))] for i, (d, e) in enumerate(squares)]
    return Semidefinite([[corner, *(e for _, e in squares)], *rows])


class Definitions:
    def __init__(self, is_convex: bool, has_cones: bool, keeps_squares: bool, may_open: bool) -> None:
        self.is_convex = is_convex
        self.has_cones = has_cones
        """Whether norms become matrix inequalities."""
        self.keeps_squares = keeps_squares
        self._may_open = may_open
        self.is_opened = False
        """Whether the points where a perspective's divisor is 0 have been left out."""
        self.constraints: list[Formula] = []
        self.notes: dict[str, None] = {}
        self.added: list[str] = []
        self.integers: list[str] = []

    def require(self, table: Any, relation: Relation = GE) -> None:
        self.constraints += [Sign(e, relation) for e in np.ravel(table)]

    def new(self) -> Expression:
        self.added.append(name := f"τ{len(self.added) + 1}")
        return variable(name)

    def beyond(self, e: Expression, side: int) -> Expression:
        """Itself if it is affine. Otherwise a variable that is at least it, or for the side -1 at most."""
        if e.degree <= 1 and len(e.atoms) == len(e.variables):
            return e
        self.require([((t := self.new()) - e).scaled(side)])
        return t

    def corner(self, corner: Expression, squares: Sequence[tuple[Expression, Expression]]) -> Expression:
        self.constraints.append(arrow(corner, squares))
        return corner

    def extreme(self, kind: str, options: Sequence[Expression]) -> Expression:
        options = infinities.without(options, -1 if kind == MAX else 1)
        if not self.is_convex:
            return scalars.extremum(kind, options)
        t = self.new()
        self.require([(t - e).scaled(1 if kind == MAX else -1) for e in options])
        return t

    def absolute(self, e: Expression) -> Expression:
        return self.extreme(MAX, [e, -e]) if self.is_convex else scalars.absolute(e)

    def squares(self, squares: Sequence[tuple[Expression, Expression]]) -> Expression:
        if self.is_convex and self.has_cones and not (self.keeps_squares and all(d.rational for d, _ in squares)):
            return self.corner(self.new(), squares)
        if self.is_convex and squares and not squares[0][0].rational:
            # As in the cone, 0/0 is 0. A perspective with a binary divisor rests on that.
            divisor, t = self.beyond(squares[0][0], -1), self.new()
            self.require([divisor, t, t * divisor - total([e * e for _, e in squares])])
            return t
        self.require([d for d, _ in squares if not d.rational])
        return total([scalars.quotient(e * e, d) for d, e in squares])

    def norm(self, entries: Sequence[Expression], p: Fraction) -> Expression:
        if p == 2 and self.is_convex and self.has_cones:
            t = self.new()
            return self.corner(t, [(t, e) for e in entries])
        self.require(entries if p < 1 else [])
        if self.is_convex and (self.has_cones or p < 0):
            return self._norm_by_shares(entries, p)
        if p < 0:
            return self._norm_of_negative_order(entries, constant(to_fmpq(-p)))
        sizes = entries if p < 1 or p == 2 else map(scalars.absolute, entries)
        return scalars.power(total([scalars.power(e, constant(to_fmpq(p))) for e in sizes]), constant(to_fmpq(1 / p)))

    def _norm_by_shares(self, entries: Sequence[Expression], p: Fraction) -> Expression:
        """The norm t is the sum of shares, of which each is |e|^p/t^(p - 1)."""
        shares = [self.new() for _ in entries]
        t = total(shares)
        for e, share in zip(entries, shares, strict=True):
            if p > 1:
                low, pair, weight = self.absolute(e), [share, t], 1 / p
            else:
                low, pair, weight = (share, [e, t], p) if p > 0 else (t, [share, e], 1 / (1 - p))
            self.constraints.append(self.under_the_mean(low, pair, [weight, 1 - weight]))
        return t

    def _norm_of_negative_order(self, entries: Sequence[Expression], q: Expression) -> Expression:
        """The t with t^-q equal to the sum of e^-q. It is 0 if an entry is, so the equation is cleared of fractions."""
        if any(e.rational == 0 for e in entries):
            return ZERO.remembering(*entries)
        if not any(e.variables for e in entries):
            return scalars.power(total([scalars.power(e, -q) for e in entries]), -scalars.reciprocal(q))
        t = self.new()
        powers = [scalars.power(e, q) for e in entries]
        cofactors = total([product([*powers[:k], *powers[k + 1 :]]) for k in range(len(powers))])
        self.require([t, *(e - t for e in entries)])
        self.require([scalars.power(t, q) * cofactors - product(powers)], EQ)
        return t

    def under_the_mean(self, t: Expression, entries: Sequence[Expression], weights: Sequence[Fraction]) -> Formula:
        """That t is not negative, and at most the weighted geometric mean (Ben-Tal and Nemirovski, 2001).

        For matrices: with copies of t, the entries' copies are 2^k in number. They are paired off, digit by digit.
        """
        if not self.has_cones:
            return All(tuple(Sign(e, GE) for e in (t, *entries, self.geometric_mean(entries, weights) - t)))
        whole = math.lcm(*((w / sum(weights)).denominator for w in weights))
        levels = (whole - 1).bit_length()
        counts = [*(int(w / sum(weights) * whole) for w in weights), 2**levels - whole]
        parts: list[Formula] = [Sign(t, GE)]
        means: list[Expression] = []
        for level in range(levels + 1):
            paired = [*means, *(e for e, count in zip([*entries, t], counts, strict=True) if count >> level & 1)]
            means = [self.new() for _ in paired[1::2]]
            parts += [Semidefinite([[a, u], [u, b]]) for a, b, u in zip(paired[::2], paired[1::2], means, strict=False)]
        return All((*parts, Sign(paired[0] - t, GE)))

    def geometric_mean(self, entries: Sequence[Expression], weights: Sequence[Fraction]) -> Expression:
        if self.is_convex and self.has_cones:
            self.constraints.append(self.under_the_mean(t := self.new(), entries, weights))
            return t
        shares = (constant(to_fmpq(w / sum(weights))) for w in weights)
        return product(scalars.power(e, share) for e, share in zip(entries, shares, strict=True))

    def power(self, e: Expression, p: Fraction) -> Expression:
        """In a convex problem with cones, the base must not be negative unless the power is even."""
        if p == 2:
            return self.squares([(ONE, e)])
        if not (self.is_convex and self.has_cones) or p in (0, 1):
            return scalars.power(e, constant(to_fmpq(p)))
        if 0 < p < 1:
            return self.geometric_mean([e, ONE], [p, 1 - p])
        t = self.new()
        low, other, weight = (self.absolute(e), ONE, p - 1) if p > 0 else (ONE, e, -p)
        self.constraints.append(self.under_the_mean(low, [t, other], [Fraction(1), weight]))
        return t

    def huber(self, e: Expression, width: Expression, scale: Expression = ONE) -> Expression:
        """The least of u^2/scale + 2 width |e - u| over u."""
        end = width * scale
        inner = self.new() if self.is_convex else scalars.extremum(MAX, [-end, scalars.extremum(MIN, [e, end])])
        return self.squares([(scale, inner)]) + width.scaled(2) * self.absolute(e - inner)

    def sum_of_largest(self, entries: Sequence[Expression], count: fmpq) -> Expression:
        """The least of count*t + sum(max(e - t, 0)) over t. One of the entries is such a t."""
        if count >= len(entries):
            return total(entries)

        def at(level: Expression) -> Expression:
            return total([level.scaled(count), *(self.extreme(MAX, [e - level, ZERO]) for e in entries)])

        return at(self.new()) if self.is_convex else scalars.extremum(MIN, list(map(at, entries)))

    def sorted_product(self, entries: Sequence[Expression], weights: Sequence[fmpq]) -> Expression:
        """The greatest entry times the greatest weight, and so on. Weights that are missing are 0."""
        falling = sorted([*weights, *[fmpq(0)] * (len(entries) - len(weights))], reverse=True)
        steps = enumerate((a - b for a, b in pairwise([*falling, fmpq(0)])), 1)
        return total([self.sum_of_largest(entries, fmpq(count)).scaled(step) for count, step in steps if step])

    def has_formula(self, divisor: Expression) -> bool:
        """Whether a perspective with this divisor may be written as if that were positive."""
        if (q := divisor.rational) is not None:
            return q > 0
        self.is_opened |= self._may_open
        return self._may_open

    def new_ratio(self, divisor: Expression) -> Expression:
        """A variable for a quotient. It is 0 where the divisor is, or it would have no bound there."""
        self.constraints.append(Either((Sign(divisor, GT), Sign(ratio := self.new(), EQ))))
        return ratio

    def relative_entropy(self, x: Expression, y: Expression) -> Expression:
        """x*log(x/y), which is 0 where x is 0 and y is not negative."""
        self.require([x, y])
        if x.rational == 0:
            return ZERO
        if (x.rational is not None and x.rational > 0 and y.variables) or (x.variables and self.has_formula(y)):
            return -_ENTROPY(x) - x * LOG(y)
        if x.rational is not None and y.rational is not None and min(x.rational, y.rational) > 0:
            return x * LOG(scalars.quotient(x, y))
        ratio = self.new_ratio(y)
        self.require([x - ratio * y], EQ)
        return -y * _ENTROPY(ratio)

    def floor(self, e: Expression) -> Expression:
        k = self.new()
        self.integers += k.variables
        self.constraints += [Sign(e - k, GE), Sign(k + ONE - e, GT)]
        return k

    def by_cases(self, *cases: tuple[Formula, Expression]) -> Expression:
        """The value of the one case whose condition holds."""
        u = self.new()
        self.constraints.append(Either(tuple(All((when, Sign(u - e, EQ))) for when, e in cases)))
        return u

    def sign(self, e: Expression) -> Expression:
        """As in CVXPY, that of 0 is -1."""
        return self.by_cases((Sign(e, GT), ONE), (Sign(-e, GE), -ONE))

    def length(self, entries: Sequence[Expression]) -> Expression:
        """The position of the last entry that is not 0."""

        def ends_at(k: int) -> Formula:
            return All((*(Sign(e, NE) for e in entries[:k][-1:]), *(Sign(e, EQ) for e in entries[k:])))

        return self.by_cases(*((ends_at(k), constant(k)) for k in range(len(entries) + 1)))

    def angle(self, y: Expression, x: Expression) -> Expression:
        """Of the point (x, y), over -pi and at most pi. That of the origin is 0."""
        t, radius, pi = self.new(), scalars.root(x * x + y * y, 2), scalars.named_constant("pi")
        self.require([radius * OF_ONE_ARGUMENT["cos"](t) - x, radius * OF_ONE_ARGUMENT["sin"](t) - y], EQ)
        self.constraints += [Sign(pi - t, GE), Sign(pi + t, GT), Either((Sign(radius, GT), Sign(t, EQ)))]
        return t
