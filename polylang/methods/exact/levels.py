"""From finitely many candidates for an infimum to the infimum, by emptiness tests between them.

This is FindInfimum of Greuet and Safey El Din, with sublevel sets for fibres and a search in place of a scan.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence

from flint import fmpq

from polylang.algebra.numbers.real import RealAlgebraic, between, enclosure, separators
from polylang.algebra.polynomials.conditions import GE, Constraint
from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.algebra.polynomials.points import Point, value_at
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.model.claims import VERY_LOW

PointBelow = Callable[[fmpq], Point | None]

CLOSE = fmpq(1, 10**6)
_WITNESS_WORK = 5 * MEGA


def at_most(objective: Polynomial, level: fmpq) -> Constraint:
    return Constraint(level - objective, GE)


def infimum_among(
    candidates: Sequence[RealAlgebraic], objective: Polynomial, start: Point, point_below: PointBelow
) -> tuple[RealAlgebraic | None, Point]:
    """The infimum, None for minus infinity, and the lowest point seen.

    The increasing `candidates` hold the infimum if it is finite, and `start` is feasible.
    """
    levels = separators(candidates)

    def first_level_over(point: Point) -> int:
        value = value_at(objective, point)
        return min(bisect_left(levels, True, key=lambda level: value <= level), len(candidates))

    low, high, best, stride = 0, first_level_over(start), start, 1
    while low < high:  # an empty set costs most to prove, so stay near the best point until strides have grown
        i = max(high - stride, (low + high) // 2)
        if (point := point_below(levels[i])) is None:
            low = i + 1
        else:
            high, best, stride = first_level_over(point), point, 2 * stride
    return (candidates[high - 1] if high else None), best


def telling_level(infimum: RealAlgebraic | None) -> fmpq:
    """A level under which a point is good evidence: very low, or close to the infimum."""
    if infimum is None:
        return VERY_LOW
    high = enclosure(infimum, 32 + max(0, int(abs(enclosure(infimum, 8)[1]).ceil().bit_length())))[1]
    return high + CLOSE if infimum == high else between(RealAlgebraic(high + CLOSE / 2), RealAlgebraic(high + CLOSE))


def witness(infimum: RealAlgebraic | None, known: Point, point_below: PointBelow, budget: Budget) -> Point:
    """A feasible point under the telling level; or the `known` one, rather than keep the answer waiting."""
    return attempt(lambda: point_below(telling_level(infimum)), budget.limited(_WITNESS_WORK, 0.5)) or known
