"""The easy proofs for problems with no bounds: rays of feasible points, and equations with no integer point."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain

from flint import fmpq, fmpq_poly

from polylang.algebra.linear.rows import Row
from polylang.algebra.linear.tableau import as_equations, descent_ray
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.algebra.polynomials.points import Point
from polylang.expressions.expression import Expression, variable
from polylang.expressions.formulas import All, Either, Formula, Integral, Member, Sign
from polylang.methods.branching.graph.graph import Graph
from polylang.methods.branching.integer import lattice
from polylang.model.findings import Box
from polylang.model.problem import Problem

_Line = Mapping[str, fmpq_poly]
_MOST_VARIABLES = 200
_TELLING = -(10**6)


def has_no_integer_point(graph: Graph) -> bool:
    """Whether the rows' constants lie outside the lattice of their integer columns."""
    forms = [row.form for row in graph.rows if row.is_equation and graph.is_integer[list(row.form)].all()]
    equations = [Row({j: c for j, c in f.items() if j != graph.one}, f.get(graph.one, fmpq(0)), EQ) for f in forms]
    return lattice.fractional_sum(equations) is not None


def _along(e: Expression, line: _Line) -> fmpq_poly:
    return sum((math.prod((line[x] ** k for x, k in m), start=fmpq_poly([c])) for m, c in e.terms.items()), fmpq_poly())


def _holds_all_along(formula: Formula, line: _Line) -> bool:
    """At each step 0, 1, 2, ..., by the signs of the coefficients."""
    if isinstance(formula, All | Either):
        return (all if isinstance(formula, All) else any)(_holds_all_along(part, line) for part in formula.parts)
    if not isinstance(formula, Sign | Member | Integral):
        return False
    p = _along(formula.expression, line)
    if isinstance(formula, Integral):
        return p.denom() == 1
    if isinstance(formula, Member):
        if isinstance(formula.choices, range):
            return p.degree() < 1 and p.denom() == 1 and int(p[0].p) in formula.choices
        return p.degree() < 1 and any(item.rational == p[0] for item in formula.choices.items)
    if formula.relation == EQ:
        return p.is_zero()
    ways = (1,) if formula.relation in (GE, GT) else (1, -1)
    return any(all(sign * c >= 0 for c in p.coeffs()) and (formula.relation == GE or p[0] != 0) for sign in ways)


def _linear_ray(problem: Problem, cost: Expression) -> Sequence[fmpq] | None:
    """A direction that the linear constraints allow, in which the cost's linear part falls."""

    def slopes(e: Expression) -> list[fmpq]:
        return [*(e.terms.get(((name, 1),), fmpq(0)) for name in problem.variables), fmpq(0)]

    linear = [sign for sign in problem.signs if sign.expression.degree == 1]
    still = [part.expression for part in problem.parts if isinstance(part, Member)]
    equations = as_equations([slopes(e) for e in [*still, *(s.expression for s in linear if s.relation == EQ)]])
    rows = [*equations, *(slopes(sign.expression) for sign in linear if sign.relation in (GE, GT))]
    return descent_ray([], slopes(cost)[:-1], rows)


def _feasible_rays(problem: Problem, box: Box, costs: Iterable[Expression]) -> Iterator[_Line]:
    """From a rational point. It tries a direction for each cost, then the point's own, the diagonal and the axes."""
    names = problem.variables
    if not problem.whole.is_polynomial or len(names) > _MOST_VARIABLES or any(box[x].low < box[x].high for x in names):
        return
    start = [box[name].low for name in names]
    axes = ([fmpq(sign * (axis in (name, None))) for name in names] for sign in (1, -1) for axis in (None, *names))
    for direction in chain((_linear_ray(problem, cost) for cost in costs), [start], axes):
        if direction and any(direction):
            stride = math.lcm(*(int(d.q) for d in direction))
            line = {name: fmpq_poly([x, stride * d]) for name, x, d in zip(names, start, direction, strict=True)}
            yield from [line] * _holds_all_along(problem.constraints, line)


def unbounded_witness(problem: Problem, box: Box) -> Point | None:
    """A feasible point with a very low goal, if there is a ray from this one on which the goal has no lowest value."""
    goal = problem.goal
    for line in _feasible_rays(problem, box, [goal]):
        if (heights := _along(goal, line)).degree() > 0 and heights.leading_coefficient() < 0:
            steps = 1
            while heights(steps) > _TELLING:
                steps *= 10
            return {name: RealAlgebraic(p(steps)) for name, p in line.items()}
    return None


def starts_a_ray(problem: Problem, box: Box) -> bool:
    """If so, the solutions are infinitely many."""
    costs = (variable(name).scaled(sign) for name in problem.variables for sign in (1, -1))
    return next(_feasible_rays(problem, box, costs), None) is not None
