"""What the terms of highest degree say: that the objective is coercive on the feasible set, or unbounded."""

from __future__ import annotations

import random
from collections.abc import Sequence
from fractions import Fraction
from itertools import count, product

from flint import fmpq, fmpq_mat

from polylang.algebra.intervals.bounds import bounding_box
from polylang.algebra.linear.matrices import determinant
from polylang.algebra.numbers.rationals import nearest_integer, to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic, enclosure
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE, Constraint, having, holds
from polylang.algebra.polynomials.multivariate import (
    Polynomial,
    Ring,
    coefficients_in,
    composed,
    degree,
    degrees,
    linear_coefficients,
    linear_form,
    ring_of,
    top_form,
    total,
    variable_name,
)
from polylang.algebra.polynomials.points import Point, sign_at, value_at
from polylang.algebra.systems import nlsat
from polylang.algebra.systems.degrees import has_bounded_sublevels
from polylang.algebra.systems.solutions import real_solutions
from polylang.methods.exact.critical.minimum import Minimum, lowest_points
from polylang.methods.exact.critical.problem import ClosedProblem, closed_problem, relaxed
from polylang.methods.exact.levels import at_most
from polylang.model.claims import VERY_LOW

_SLICES = 24
_WITNESS_STEPS = 12


def is_plainly_coercive(problem: ClosedProblem) -> bool:
    return has_bounded_sublevels(problem.objective, problem.constraints, problem.unbounded_variables)


def lowest_at_infinity(problem: ClosedProblem) -> Minimum | None:
    """The least value of the objective's top form on the directions in which the feasible set may escape.

    None means that there is no such direction, so the set is bounded. A positive value makes the objective
    coercive. Bounded variables count as coefficients, and range over their box.
    """
    ring, names = problem.ring, problem.unbounded_variables
    cone = [Constraint(top_form(c.polynomial, names), c.relation) for c in relaxed(problem.constraints)]
    if (implied := bounding_box(ring, cone)) is None:
        return None
    for name, x in zip(ring.names(), ring.gens(), strict=True):
        ends = [(sign, end) for sign, end in zip((1, -1), problem.box[name], strict=True) if isinstance(end, Fraction)]
        if name in names:
            cone += [Constraint(x * sign, GE) for sign, _ in ends]
        elif not implied[name].is_bounded:
            cone += [Constraint((x - to_fmpq(end)) * sign, GE) for sign, end in ends]
    cone = list({f"{c.polynomial / abs(c.polynomial.leading_coefficient())}{c.relation}": c for c in cone}.values())
    walls = [p for p in having(cone, GE) if degree(p) == 1 and set(degrees(p)) <= set(names)]
    if walls and fmpq_mat([linear_coefficients(p) for p in walls]).rank() == len(names):
        section = total(ring, walls)  # the cone is pointed, so a hyperplane meets each of its rays
    else:
        section = total(ring, (x**2 for name, x in zip(ring.names(), ring.gens(), strict=True) if name in names))
    leading = top_form(problem.objective, names)
    growing = leading if any(name in names for name in degrees(leading)) else ring.constant(0)
    directions = closed_problem(growing, [*cone, Constraint(section - 1, EQ)], {}, problem.seed)
    return lowest_points(directions) if directions else None


def escape(f: Polynomial, constraints: Sequence[Constraint], seed: int, near: Point | None = None) -> Point | None:
    """A feasible point with a very low value, if a curve is found on which f falls for ever.

    The curve is a linear slice of the equations' variety. It has a branch through each simple zero of their top
    forms (the implicit function theorem), and far out on it the other top forms decide all the signs.
    """
    ring, rng = f.context(), random.Random(seed)
    equations = having(constraints, EQ)
    if len(equations) >= ring.nvars() or f.is_constant():
        return None
    tops = [Constraint(top_form(c.polynomial, ring.names()), c.relation) for c in [Constraint(-f, GT), *constraints]]
    signs = [Constraint(c.polynomial, NE if c.relation == NE else GT) for c in tops if c.relation != EQ]
    plane = ring_of(variable_name("y", i) for i in range(len(equations)))
    for draw in range(_SLICES):
        aim = _aim(ring, signs, rng, draw, near)
        across = [linear_form(plane, [rng.randint(-9, 9) for _ in equations]) for _ in aim]
        line = [w + a for w, a in zip(across, aim, strict=True)]
        system = [composed(p, line, plane) for p in having(tops, EQ)]
        for zero in real_solutions(plane, system) or ():
            if not holds((Constraint(composed(c.polynomial, line, plane), c.relation) for c in signs), zero):
                continue
            if system and not sign_at(determinant([[p.derivative(y) for y in plane.names()] for p in system]), zero):
                continue
            return _far_point(f, constraints, plane, across, aim)
    return None


def along_an_axis(f: Polynomial, constraints: Sequence[Constraint]) -> Point | None:
    """A feasible point with a very low value, if f falls for ever in one variable that is in no equation.

    That is so wherever the leading coefficients in that variable have the right signs; nlsat looks for such a place.
    """
    ring, fixed = f.context(), {name for p in having(constraints, EQ) for name in degrees(p)}
    for name, sign in product((name for name in degrees(f) if name not in fixed), (1, -1)):
        far_out = []
        for c in [Constraint(-f, GT), *constraints]:
            *lower, leading = coefficients_in(c.polynomial, name)
            far_out.append(Constraint(leading * sign ** len(lower), NE if c.relation == NE else GT) if lower else c)
        if bounding_box(ring, far_out) is not None and (start := nlsat.find_point(ring, far_out)) is not None:
            wanted = [at_most(f, VERY_LOW), *(c for c in constraints if c.relation != EQ)]
            points = ({**start, name: RealAlgebraic(sign * 10**k)} for k in count())
            return next(point for point in points if holds(wanted, point))
    return None


def _aim(ring: Ring, signs: Sequence[Constraint], rng: random.Random, draw: int, near: Point | None) -> list[fmpq]:
    if near:
        scale = 10 * 2**draw
        return [nearest_integer(enclosure(near[x], 64)[0] * scale) + rng.randint(-1, 1) for x in ring.names()]
    aim = [fmpq(rng.randint(-1 - draw // 2, 1 + draw // 2)) for _ in ring.names()]
    for c in signs[1:]:  # follow the bounds on single variables, or few draws would land in an orthant
        if c.relation == GT and len(c.polynomial) == 1 == degree(c.polynomial):
            i = ring.variable_to_index(next(iter(degrees(c.polynomial))))
            aim[i] = (abs(aim[i]) or fmpq(1)) * (1 if c.polynomial.leading_coefficient() > 0 else -1)
    return aim


def _far_point(
    f: Polynomial, constraints: Sequence[Constraint], plane: Ring, across: Sequence[Polynomial], aim: Sequence[fmpq]
) -> Point | None:
    wanted = [at_most(f, VERY_LOW), *(c for c in constraints if c.relation != EQ)]
    for step in range(_WITNESS_STEPS):
        line = [w + a * 10 ** (step * (step + 1) // 2) for w, a in zip(across, aim, strict=True)]
        for zero in real_solutions(plane, [composed(p, line, plane) for p in having(constraints, EQ)]) or ():
            point = {name: value_at(image, zero) for name, image in zip(f.context().names(), line, strict=True)}
            if holds(wanted, point):
                return point
    return None
