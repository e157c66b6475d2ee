"""Polynomial systems with finitely many complex solutions."""

from __future__ import annotations

import random
from collections.abc import Sequence
from functools import reduce

from flint import fmpq, fmpq_poly

from polylang.algebra import prices
from polylang.algebra.linear.charts import without_linear_equations
from polylang.algebra.numbers import fields
from polylang.algebra.numbers.real import ball, element, real_roots
from polylang.algebra.numbers.roots import Root
from polylang.algebra.polynomials.multivariate import (
    Polynomial,
    Ring,
    distinct,
    fresh_names,
    generator,
    linear_form,
    moved,
    primitive,
    ring_of,
    terms,
    total,
    univariate,
)
from polylang.algebra.polynomials.points import Point
from polylang.algebra.systems import confirmation, msolve
from polylang.errors import Refusal
from polylang.execution import progress
from polylang.execution.work import spend

_DRAWS = 4


def lagrange_system(
    f: Polynomial, equations: Sequence[Polynomial], normals: Sequence[Polynomial], with_value: bool
) -> tuple[Ring, list[Polynomial]]:
    """The equations, and that f's gradient is a combination of the `normals`'. A variable for f's value comes last."""
    base = f.context()
    ring = ring_of([*fresh_names(base, "l", len(normals)), *base.names(), *fresh_names(base, "t", with_value)])
    objective, pairs = f.project_to_context(ring), zip(ring.gens(), moved(normals, ring), strict=False)
    lagrangian = objective - total(ring, (multiplier * p for multiplier, p in pairs))
    system = [*moved(equations, ring), *(lagrangian.derivative(name) for name in base.names())]
    return ring, system + [ring.gens()[-1] - objective] * with_value


def real_solutions(ring: Ring, equations: Sequence[Polynomial]) -> list[Point] | None:
    """Every real solution, or None if the complex ones are infinitely many.

    >>> ring = ring_of("xy"); x, y = ring.gens()
    >>> real_solutions(ring, [x**2 - 2, y**3 - x**3])
    [{'x': -sqrt(2), 'y': -sqrt(2)}, {'x': sqrt(2), 'y': sqrt(2)}]
    """
    found = counted_solutions(ring, equations)
    return None if found is None else found[0]


def counted_solutions(ring: Ring, equations: Sequence[Polynomial]) -> tuple[list[Point], int] | None:
    """The real solutions, and the number of complex ones."""
    if (reduction := without_linear_equations(ring, equations)) is None:
        return [], 0
    chart, left = reduction
    names = chart.ring.names()
    if not left:
        return None if names else ([chart.push({})], 1)
    if len(names) == 1:
        common = reduce(fmpq_poly.gcd, map(univariate, left))
        count = common.degree() - common.gcd(common.derivative()).degree()
        return [chart.push({names[0]: root}) for root in real_roots([common])], count
    if (solutions := checked_parametrization(chart.ring, distinct(left))) is None:
        return None
    progress.stage(f"isolating the real ones among {solutions.eliminant.degree()} solutions")
    points = [_point(solutions, theta, names) for theta in fields.roots_of(solutions.eliminant)]
    if not any(solutions.numerators[name] == solutions.denominator.left_shift(1) for name in names):
        points.sort(key=_rough_coordinates)  # θ is some linear form, whose order means nothing to a reader
    return list(map(chart.push, points)), solutions.eliminant.degree()


def _rough_coordinates(point: Point) -> list[float]:
    return [float(f"{float(ball(x, 53)):.8g}") for x in point.values()]


def _point(solutions: msolve.Parametrization, theta: Root | fmpq, names: Sequence[str]) -> Point:
    return {name: element(theta, (solutions.numerators[name], solutions.denominator)) for name in names}


def checked_parametrization(ring: Ring, equations: Sequence[Polynomial]) -> msolve.Parametrization | None:
    """msolve's parametrization, once substitution has shown that each of its points is a solution.

    None is missing if there are as many as the quotient's dimension. Where there are fewer, either some are
    multiple or θ fails to tell two apart; then θ is drawn again, as a random linear form, until two draws agree.
    """
    counts: list[int] = []
    for draw in range(_DRAWS):
        larger, system = (ring, list(equations)) if draw == 0 else _with_random_form(ring, equations, draw)
        if (solutions := confirmation.parametrization(larger, system)) is None:
            return None
        if _satisfies(solutions, system):
            count = solutions.eliminant.degree()
            if count == solutions.quotient_dimension or (count in counts and count == max(counts)):
                return solutions
            counts.append(count)
    raise Refusal("msolve's parametrization failed its check")


def _with_random_form(ring: Ring, equations: Sequence[Polynomial], draw: int) -> tuple[Ring, list[Polynomial]]:
    """The form is drawn from a hash of the equations: the same in every run, and unknown until they are written."""
    [name], rng = fresh_names(ring, "s", 1), random.Random(f"{draw} {equations}")
    larger = ring_of([*ring.names(), name])
    form = linear_form(larger, [*(rng.randint(1, 2 ** (4 + 4 * draw)) for _ in ring.names()), 0])
    return larger, [*moved(equations, larger), generator(larger, name) - form]


def _satisfies(solutions: msolve.Parametrization, equations: Sequence[Polynomial]) -> bool:
    q, numerators = solutions.eliminant, list(solutions.numerators.values())
    spend(50 + q.length() * (5 + q.length() / 50) + prices.size(q) / 2000)
    if q.is_zero() or q.gcd(solutions.denominator).degree() > 0 or q.gcd(q.derivative()).degree() > 0:
        return False
    q //= q.content()
    return all(fields.satisfies(q, list(terms(primitive(p))), numerators, solutions.denominator) for p in equations)
