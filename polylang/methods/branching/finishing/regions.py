"""A part of the space whose optimum is known, so that the search can pass over it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic, enclosure
from polylang.algebra.polynomials.points import Point
from polylang.model.findings import Box
from polylang.numeric.intervals import IntervalArray


class Exact(NamedTuple):
    value: RealAlgebraic
    points: tuple[Point, ...]


class Region(NamedTuple):
    """For one choice of the decisions. Its points have only the continuous variables."""

    sides: IntervalArray
    """Of the continuous variables."""
    value: Enclosure
    """Of the infimum there."""
    points: tuple[Box, ...]
    minimizers: float | None = 1
    """How many it has."""
    is_attained: bool = True
    """If not, the point is only a limit of feasible ones; for `solve`, the region has no solution."""
    exact: Exact | None = None
    exactly: Callable[[], Exact | None] | None = None
    """It tries for `exact` by algebra, which may take any amount of work."""
    equations: frozenset[str] | None = None
    """The active constraints at a regular minimizer. Near it, no other point is stationary on them."""


def exact_region(sides: IntervalArray, exact: Exact, bits: int, count: float | None = 1) -> Region:
    boxes = tuple({name: Enclosure(*enclosure(x, bits)) for name, x in point.items()} for point in exact.points)
    return Region(sides, Enclosure(*enclosure(exact.value, bits)), boxes, count, exact=exact)
