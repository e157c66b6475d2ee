"""Programs in one variable: cut the line where anything changes sign, and look at each piece."""

from __future__ import annotations

import math

from polylang.algebra.numbers.real import RealAlgebraic, between, real_roots, separators
from polylang.algebra.polynomials.conditions import holds
from polylang.algebra.polynomials.multivariate import univariate
from polylang.algebra.polynomials.points import Point, value_at
from polylang.execution.races import Budget
from polylang.methods.exact.levels import telling_level
from polylang.model.outcome import Outcome
from polylang.model.program import Program
from polylang.model.status import Status

METHOD = "real-roots"


def solve(program: Program, budget: Budget) -> Outcome:
    [name], f = program.variables, program.objective
    slope = univariate(f).derivative()
    cuts = real_roots([slope, *(univariate(c.polynomial) for c in program.constraints)])
    points = [{name: cut} for cut in cuts if holds(program.conditions, {name: cut})]
    ends = [None, *cuts, None]
    pieces = [
        (RealAlgebraic(inside), ends[i] if slope(inside) > 0 else ends[i + 1], slope(inside) > 0)
        for i, inside in enumerate(separators(cuts))
        if holds(program.conditions, {name: RealAlgebraic(inside)})
    ]
    if not points and not pieces:
        return Outcome(Status.INFEASIBLE, (METHOD,))
    if f.is_constant():
        found = [{name: min((inside for inside, _, _ in pieces), key=abs)}] if pieces else points
        return Outcome(Status.OPTIMAL, (METHOD,), value_at(f, {}), tuple(found), math.inf if pieces else len(found))

    def approach(x: RealAlgebraic, end: RealAlgebraic | None, leftwards: bool) -> Point:
        level = telling_level(None if end is None else value_at(f, {name: end}))
        step = 10
        while value_at(f, {name: x}) > level:
            if end is None:
                x = RealAlgebraic(between(None, x - step) if leftwards else between(x + step, None))
            else:
                near = end + (x - end) / step
                x = RealAlgebraic(between(*sorted([near, (near + end) / 2])))
            step *= 10
        return {name: x}

    # On a piece f is monotone, so it falls towards one end.
    for piece in pieces:
        if piece[1] is None:
            return Outcome(Status.UNBOUNDED, (METHOD,), points=(approach(*piece),))
    limits = [(value_at(f, {name: piece[1]}), piece) for piece in pieces if piece[1] is not None]
    values = [value_at(f, point) for point in points]
    least = min([*values, *(limit for limit, _ in limits)])
    if best := tuple(point for point, value in zip(points, values, strict=True) if value == least):
        return Outcome(Status.OPTIMAL, (METHOD,), least, best, len(best))
    piece = next(piece for limit, piece in limits if limit == least)
    return Outcome(Status.UNATTAINED, (METHOD,), least, (approach(*piece),))
