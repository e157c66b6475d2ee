"""A quadratic program with rational data, in which each point of the problem has an image with the same value."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.intervals.bounds import Box, Interval
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.expressions.evaluation import ball_value
from polylang.expressions.expression import (
    VARIABLE,
    Expression,
    as_product,
    constant,
    product,
    summands,
    total,
    variable,
)
from polylang.expressions.formulas import All, Sign
from polylang.methods.cones.quadratic.phasors import BITS, Phasors
from polylang.model.problem import Problem
from polylang.model.query import Wanted
from polylang.numeric.cones.sparse.programs import SparseProgram, quick_box


def _pieces(e: Expression) -> Iterator[tuple[Expression, fmpq | int]]:
    """Yield its products of sums as they were typed, and its other terms, each with a weight."""
    for part, weight in summands(e).items():
        if part.depth:
            yield part, weight
        else:
            yield from ((Expression({m: fmpq(1)}, part.atoms), weight * c) for m, c in part.terms.items())


def _degree(e: Expression) -> int:
    """Return its degree in the variables. Raises `Refusal` if it has a product that is too large to multiply out."""
    if any(atom.is_bracket and atom.arguments[0].variables for atom in e.pruned().atoms.values()):
        raise Refusal("a product is too large to multiply out")
    return max((sum(k for name, k in m if e.atoms[name].kind == VARIABLE) for m in e.terms), default=0)


def polynomial_box(problem: Problem) -> Box | None:
    """Return bounds from the constraints that are polynomials, or None if those have no point."""
    signs = tuple(sign for sign in problem.signs if sign.expression.used <= problem.index.keys())
    return quick_box(replace(problem, constraints=All(signs)))


def is_compact(problem: Problem, box: Box) -> bool:
    """Whether no constraint is open, and each variable has bounds, in the box or by constants such as pi/2."""
    ends = {(x, 1) for x in box if box[x].low > -math.inf} | {(x, -1) for x in box if box[x].high < math.inf}
    for sign in problem.signs:
        if len(names := sign.expression.variables) == 1 and (slope := sign.expression.terms.get(((names[0], 1),))):
            rest = sign.expression - variable(names[0]).scaled(slope)
            if not rest.pruned().variables:
                ends |= {(names[0], side) for side in (1, -1) if sign.relation == EQ or side * slope > 0}
    return len(ends) == 2 * len(box) and not any(sign.relation.is_open for sign in problem.signs)


class Lifting:
    """The square of a quadratic gets a variable for its root. Raises `Refusal` for another term of a degree over 2."""

    def __init__(self, problem: Problem, box: Box) -> None:
        self._problem, self._phasors = problem, Phasors(problem, box)
        self._box, self._roots = box | self._phasors.box, dict[str, Expression]()
        self._signs: list[Sign] = []
        goal = self._quadratic(problem.goal)
        others = [Sign(self._quadratic(sign.expression), sign.relation) for sign in self._phasors.others]
        self._signs += others
        self._signs += self._phasors.cuts(set(goal.used).union(*(sign.expression.used for sign in self._signs)))
        used = set(goal.used).union(*(sign.expression.used for sign in self._signs))
        self._lifted = Problem.posed(Wanted.OPTIMUM, All(tuple(self._signs)), [x for x in self._box if x in used], goal)

    def _new_variable(self, stem: str, side: Interval) -> Expression:
        self._box[name := f"the {stem} {len(self._box)}"] = side
        return variable(name)

    def _reach(self, monomial: Monomial) -> Fraction | float:
        side = Interval(Fraction(1), Fraction(1))
        for name, k in monomial:
            side = side.times(self._box[name].power(k))
        return max(-side.low, side.high)

    def _rational(self, e: Expression) -> Expression:
        """Round each irrational coefficient. A new variable with narrow bounds takes up the error."""
        if e.used <= self._box.keys():
            return e.pruned()
        spend(50 * len(e.terms))
        terms, error = dict[Monomial, fmpq](), Fraction(0)
        groups: dict[Monomial, dict[Monomial, fmpq]] = defaultdict(dict)
        for monomial, c in e.terms.items():
            own = tuple(power for power in monomial if power[0] in self._box)
            groups[own][tuple(power for power in monomial if power not in own)] = c
        for own, parts in groups.items():
            if (exact := (coefficient := Expression(parts, e.atoms).pruned()).rational) is not None:
                terms[own] = exact
                continue
            if not (ball := ball_value(coefficient, BITS)).is_finite() or (reach := self._reach(own)) == math.inf:
                raise Refusal("an irrational number multiplies a variable that has no bounds")
            low, high = Enclosure.of_ball(ball).interval
            terms[own], error = to_fmpq(low), error + (high - low) * Fraction(reach)
        slack = self._new_variable("error", Interval(-error, error))
        return Expression({m: c for m, c in terms.items() if c}, e.atoms).pruned() + slack

    def _root(self, e: Expression) -> Expression:
        if (key := e.key) not in self._roots:
            value = self._quadratic(e)
            self._roots[key] = self._new_variable("root", Interval())
            self._signs.append(Sign(self._roots[key] - value, EQ))
        return self._roots[key]

    def _quadratic(self, e: Expression) -> Expression:
        parts, squares = [], []
        for piece, weight in _pieces(e):
            spend(30)
            coefficient, powers = as_product(piece)
            is_square = all(k % 2 == 0 for _, k in powers)
            root = product(factor ** (k // 2) for factor, k in powers) if is_square else None
            if root is not None and (root.degree > 1 or not root.used <= self._box.keys()) and root.variables:
                squares.append((self._root(root) ** 2).scaled(weight * coefficient))
            elif _degree(image := self._phasors.rewritten(piece)) <= 2:
                parts.append(image.scaled(weight))
            else:
                raise Refusal("a term has a degree over 2, and is not the square of a quadratic")
        return total([self._rational(total(parts)), *squares])

    def program(self, keeps_reasons: bool = False) -> SparseProgram | None:
        """Return the quadratic program, or None if its bounds show that it has no point.

        It keeps reasons only if it has no variable of its own.
        """
        keeps_reasons = keeps_reasons and self._box.keys() <= self._problem.index.keys()
        bounds = [sign for name in self._lifted.variables for sign in _bounds(name, self._box[name])]
        box = quick_box(self._lifted.extended(bounds))
        return None if box is None else SparseProgram.of(self._lifted, box, keeps_reasons)

    def restored(self, x: Array) -> Array:
        """Guess a point of the problem from one of the program."""
        point = dict(zip(self._lifted.variables, x.tolist(), strict=True))
        point |= self._phasors.restored(point)
        return np.array([point.get(name, 0.0) for name in self._problem.variables])


def _bounds(name: str, side: Interval) -> Iterator[Sign]:
    for sense, end in ((1, side.low), (-1, side.high)):
        if isinstance(end, Fraction):
            yield Sign((variable(name) - constant(to_fmpq(end))).scaled(sense), GE)
