"""The complete method: Lazard's projection gives the candidate values, and nlsat decides among them.

It needs no hypothesis and no msolve. Its cost is doubly exponential in the number of variables.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from flint import fmpq

from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic, between, minimal_polynomial, separators
from polylang.algebra.polynomials.conditions import EQ, GT, AnyOf, Condition, Constraint, mapped
from polylang.algebra.polynomials.multivariate import Polynomial, Ring, at_polynomial, fresh_names, generator, ring_of
from polylang.algebra.polynomials.points import Point, distinct_points, value_at
from polylang.algebra.systems.lazard import breakpoints
from polylang.algebra.systems.nlsat import find_point
from polylang.execution.races import Budget
from polylang.methods.exact.levels import at_most, infimum_among, witness
from polylang.model.outcome import Outcome
from polylang.model.program import Program
from polylang.model.status import Status

METHOD, DECISION = "projection", "nlsat"


def solve(program: Program, budget: Budget) -> Outcome:
    ring, f, conditions = program.ring, program.objective, program.conditions
    methods = (DECISION if program.wants_any_point else METHOD,)
    if (start := find_point(ring, conditions)) is None:
        return Outcome(Status.INFEASIBLE, (DECISION,))
    value: RealAlgebraic | None
    if f.is_constant():
        value, optimal, first = value_at(f, {}), list(conditions), start
    else:
        [t] = fresh_names(ring, "t", 1)
        ring = ring_of([t, *ring.names()])
        graph = [*mapped(conditions, lambda p: p.project_to_context(ring))]
        graph.append(Constraint(f.project_to_context(ring) - generator(ring, t), EQ))

        def point_below(level: fmpq) -> Point | None:
            return find_point(program.ring, [*conditions, at_most(f, level)])

        value, lowest = infimum_among(breakpoints(graph, t), f, start, point_below)
        if value is None:
            return Outcome(Status.UNBOUNDED, methods, points=(witness(None, lowest, point_below, budget),))
        optimal = [*graph, *_equal_to(generator(ring, t), value)]
        if (found := lowest if value_at(f, lowest) == value else find_point(ring, optimal)) is None:
            return Outcome(Status.UNATTAINED, methods, value, (witness(value, lowest, point_below, budget),))
        first = found
    outcome = Outcome(Status.OPTIMAL, methods, value, ({name: first[name] for name in program.variables},))
    return replace(outcome, counter=partial(_counted, outcome, ring, optimal)) if program.counting else outcome


def _counted(outcome: Outcome, ring: Ring, optimal: Sequence[Condition], budget: Budget) -> Outcome:
    names = list(outcome.points[0])
    points, count = _all_points(ring, optimal, names)
    shown = distinct_points({name: point[name] for name in names} for point in points)
    return replace(outcome, points=tuple(shown) or outcome.points, count=count)


def _equal_to(x: Polynomial, value: RealAlgebraic) -> list[Condition]:
    root = Constraint(at_polynomial(minimal_polynomial(value).coeffs(), x), EQ)
    low, high = map(to_fmpq, value.interval)
    return [root] if low == high else [root, Constraint(x - low, GT), Constraint(high - x, GT)]


def _all_points(ring: Ring, conditions: Sequence[Condition], names: Sequence[str]) -> tuple[list[Point], float]:
    """The points of a set and their number; no points if they are infinitely many.

    A set is finite exactly if each coordinate takes no value between its breakpoints.
    """
    cuts = {}
    for name in names:
        cuts[name] = separators(breakpoints(conditions, name))
        x = generator(ring, name)
        if any(find_point(ring, [*conditions, Constraint(x - cut, EQ)]) is not None for cut in cuts[name]):
            return [], math.inf
    points: list[Point] = []
    elsewhere: list[Condition] = []
    while (point := find_point(ring, [*conditions, *elsewhere])) is not None:
        points.append(point)
        sides = []
        for name in names:  # the cell between the cuts holds this point and no other
            x = generator(ring, name)
            below = max((cut for cut in cuts[name] if point[name] > cut), default=between(None, point[name]))
            above = min((cut for cut in cuts[name] if point[name] < cut), default=between(point[name], None))
            sides += [(Constraint(below - x, GT),), (Constraint(x - above, GT),)]
        elsewhere.append(AnyOf(tuple(sides)))
    return points, len(points)
