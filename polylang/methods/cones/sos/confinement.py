"""Trading an unbounded set for a box.

On an unbounded set every Gram matrix may be singular, in ways that rounding can't recover from. If nlsat proves that
each point outside a box is worse than one already known, a bound on the box is a bound everywhere.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.roots import simplest_between
from polylang.algebra.polynomials.conditions import GE, GT, AnyOf, Constraint
from polylang.algebra.systems import nlsat
from polylang.methods.cones.sos.problem import SosProblem

MOST_VARIABLES = 6


def confined(problem: SosProblem, points: Sequence[Mapping[str, Enclosure]], upper: fmpq) -> SosProblem | None:
    ring, slack = problem.ring, (1 + abs(upper)) / 1000
    known = [*problem.weak_constraints, Constraint(simplest_between(upper, upper + slack) - problem.objective, GE)]
    for margin in (fmpq(1, 4), fmpq(1), fmpq(8), fmpq(128)):
        walls = []
        for name, x in zip(ring.names(), ring.gens(), strict=True):
            low, high = min(point[name].low for point in points), max(point[name].high for point in points)
            walls += [
                x - simplest_between(low - 2 * margin, low - margin),
                simplest_between(high + margin, high + 2 * margin) - x,
            ]
        if nlsat.find_point(ring, [*known, AnyOf(tuple((Constraint(-wall, GT),) for wall in walls))]) is None:
            return replace(problem, inequalities=[*problem.inequalities, *walls])
    return None
