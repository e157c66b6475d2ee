"""From a point that is inside the inequalities, and near the equations, to a box that holds a feasible point."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence

from flint import arb, ctx, fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.linear.sparse_linear import Elimination
from polylang.algebra.numbers.decimals import Enclosure, decimal_text
from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.numbers.rationals import parse_number
from polylang.algebra.polynomials.conditions import EQ
from polylang.execution.work import spend
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import Sign
from polylang.expressions.substitution import enclosed
from polylang.model.findings import Box
from polylang.model.problem import Problem
from polylang.numeric.large.newton import SparseEquations
from polylang.numeric.points.proof import Proved, all_hold, nearly

_PRECISION, _DIGITS = 256, 36


def _zero_near(point: Box, fixed: Container[str], equations: Sequence[Expression]) -> Box | None:
    """A box with a zero of the equations near the point, in the coordinates that have to move."""
    names = list(point)
    with ctx.workprec(_PRECISION):
        system = SparseEquations(names, equations, [j for j, name in enumerate(names) if name not in fixed])
        zero = system.proved_zero([arb(x.low) for x in point.values()])
        return None if zero is None else {names[j]: Enclosure.of_ball(zero[j]) for j in system.unknowns.tolist()}


def _independent(fixed: Mapping[str, fmpq], equations: Sequence[Expression]) -> list[Expression]:
    """The equations without those that are exact combinations of others, as the last balance of a network is."""

    def with_values(e: Expression) -> dict[Monomial, fmpq]:
        terms: dict[Monomial, fmpq] = defaultdict(fmpq)
        for monomial, c in e.terms.items():
            rest = tuple((name, k) for name, k in monomial if name not in fixed)
            terms[rest] += math.prod((fixed[name] ** k for name, k in monomial if name in fixed), start=c)
        return terms

    return [
        equations[i]
        for i in Elimination(
            list(map(with_values, equations)), pivot_of=lambda rest: max(rest, default=None)
        ).pivot_columns
    ]


def proved_inside(problem: Problem, signs: Sequence[Sign], fixed: Mapping[str, fmpq], x: Array) -> Proved | None:
    """A proved point near x, with the `fixed` values. Each inequality must hold on its whole box."""
    names = problem.variables
    spend(15 * (len(names) + sum(len(sign.expression.terms) for sign in signs)))
    point = [fixed[name] if name in fixed else nearly(near) for name, near in zip(names, x.tolist(), strict=True)]
    box = {name: Enclosure(q, q) for name, q in zip(names, point, strict=True)}
    equations: list[Expression] = []
    others: list[Sign] = []
    for sign in signs:
        if sign.relation == EQ and not fixed.keys() >= set(sign.expression.variables):
            equations.append(sign.expression)
        else:
            others.append(sign)
    if equations:
        zero = _zero_near(box, fixed, equations)
        if zero is None and len(fewer := _independent(fixed, equations)) < len(equations):
            zero = _zero_near(box, fixed, fewer)
        if zero is None:
            return None
        box |= zero
    if not all_hold(others, problem.atoms, box):
        return None
    return box, parse_number(decimal_text(enclosed(problem.goal, box, _PRECISION).high, _DIGITS, direction=1))
