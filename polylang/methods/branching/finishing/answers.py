"""What a search has proved, as a finding."""

from __future__ import annotations

import math
from collections.abc import Sequence

from flint import fmpq

from polylang import limits
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.points import Point, distinct_points
from polylang.execution.races import Budget, attempt
from polylang.execution.work import spend
from polylang.expressions.expression import ROOT
from polylang.methods.branching import thresholds
from polylang.methods.branching.finishing import attainment
from polylang.methods.branching.finishing.regions import Exact, Region
from polylang.methods.branching.points.slices import Slice
from polylang.methods.branching.tree.search import Search
from polylang.model.claims import AtLeast, Feasible, Infimum, Minimizers
from polylang.model.findings import Box, Finding, is_rational
from polylang.model.problem import Problem
from polylang.numeric.intervals import exactly

Settled = Sequence[tuple[Slice, Region]]

_HIGHEST_DEGREE_OF_RADICALS = 64


def bounds_of(method: str, search: Search, settled: Settled = ()) -> Finding:
    best, bound = search.finder.best, search.bound
    ends = [region.value.low for _, region in settled] + ([best.upper] if best else [])
    lower = min([exactly(bound) / search.graph.goal_scale, *ends]) if math.isfinite(bound) else None
    return Finding(method, [AtLeast.of(lower), best and Feasible((best.box,), best.upper)])


def _lowest(settled: Settled) -> Settled:
    """The regions that may have the least value."""
    ceiling = min(region.value.high for _, region in settled)
    return [(part, region) for part, region in settled if region.value.low <= ceiling]


def _with_algebra(settled: Settled, budget: Budget) -> Settled:
    """Each region's exact optimum is sought, until one is not found."""
    found, budget = list(settled), budget.limited(thresholds.WINNING_FACE, 0.5)
    if all(region.exact or region.exactly for _, region in found):
        for i, (part, region) in enumerate(found):
            if region.exactly and not (exact := attempt(region.exactly, budget)):
                break
            found[i] = part, region._replace(exact=exact) if region.exactly else region
    return found


def _exact_points(part: Slice, exact: Exact) -> list[Point]:
    return [{**point, **{name: RealAlgebraic(q) for name, q in part.integers.items()}} for point in exact.points]


def _exactly(method: str, names: Sequence[str], settled: Settled, is_complete: bool) -> Finding | None:
    exact = [(part, region.exact, region.minimizers) for part, region in settled if region.exact]
    if len(exact) < len(settled):
        return None
    value = min(found.value for _, found, _ in exact)
    best = [(_exact_points(part, found), count) for part, found, count in exact if found.value == value]
    points = distinct_points({name: point[name] for name in names} for listed, _ in best for point in listed)
    is_listed = is_complete and all(count == len(listed) for listed, count in best)
    count = math.inf if any(count == math.inf for _, count in best) else len(points) if is_listed else None
    shown = sorted(points, key=lambda point: [float(x) for x in point.values()])[: limits.LISTED_POINTS]
    return Finding(method, [Feasible(tuple(shown)), Infimum(value), Minimizers(count)], is_exact=True)


def _are_apart(first: Box, second: Box) -> bool:
    return any(x.high < second[name].low or x.low > second[name].high for name, x in first.items())


def _is_one_point(first: Region, second: Region) -> bool:
    """For two regions whose points overlap. With the same active constraints, neither point is above the other."""
    return first.equations is not None and first.equations == second.equations


def _distinct(settled: Settled) -> tuple[list[Box], bool]:
    """The regions' points, and whether each is surely listed once. Two alternatives may have led to the same one."""
    kept: list[tuple[Box, Region]] = []
    is_sure = all(region.minimizers == len(region.points) for _, region in settled)
    for part, region in settled:
        for box in map(part.whole, region.points):
            spend(2 * len(kept))
            twins = [(old, other) for old, other in kept if not _are_apart(box, old)]
            is_sure &= all((is_rational(box) and box == old) or _is_one_point(region, other) for old, other in twins)
            kept += [(box, region)] * (not twins)
    return [box for box, _ in kept], is_sure


def may_be_exact(problem: Problem) -> bool:
    """A sum of many radicals has a minimal polynomial that no one could find, or read."""
    whole = problem.whole
    indices = [atom.index for atom in whole.atoms.values() if atom.kind == ROOT]
    return whole.is_algebraic and problem.method != "interval" and math.prod(indices) <= _HIGHEST_DEGREE_OF_RADICALS


def of_regions(method: str, search: Search, settled: Settled, names: Sequence[str], budget: Budget) -> Finding:
    """When the regions hold every point that is as good as the best."""
    lowest = _with_algebra(_lowest(settled), budget)
    if outcome := _exactly(method, names, lowest, is_complete=True):
        return outcome
    value = Enclosure(min(region.value.low for _, region in lowest), min(region.value.high for _, region in lowest))
    reached = [(part, region) for part, region in lowest if region.is_attained]
    if not reached:
        return Finding(
            method, [AtLeast(value.low), Feasible(bounds_of(method, search).points, value.high), Minimizers(0)]
        )
    points, is_sure = _distinct(reached)
    is_one_value = len(points) == 1 or all(region.value.low == region.value.high for _, region in lowest)
    count = len(points) if is_sure and is_one_value else None  # balls can't prove a tie
    feasible = Feasible(tuple(points[: limits.LISTED_POINTS]), max(region.value.high for _, region in reached))
    return Finding(method, [AtLeast(value.low), feasible, Minimizers(count) if len(reached) == len(lowest) else None])


def of_open_search(method: str, search: Search, settled: Settled, names: Sequence[str]) -> Finding:
    """When boxes are left. The value is exact all the same if a point has reached the lower bound."""
    bounds, left, best = bounds_of(method, search, settled), search.unsettled(), search.finder.best
    if best and bounds.lower == bounds.upper:
        reaching = [(p, r) for p, r in settled if r.exact and r.value.high == bounds.lower]
        if reaching and (outcome := _exactly(method, names, reaching, is_complete=False)):
            return outcome
        return bounds.claiming(Minimizers())
    are_reached = all(region.is_attained for _, region in settled)
    attained = (best is not None and are_reached and attainment.is_attained(search.graph, left)) or None
    return bounds.claiming(
        AtLeast.of(bounds.lower, may_escape=attainment.may_escape(search.graph, left)), Minimizers.of(attained)
    )


def all_solutions(method: str, settled: Settled, names: Sequence[str], budget: Budget) -> Finding:
    """For `solve`, when the regions hold them all."""
    reached = _with_algebra([(part, region) for part, region in settled if region.is_attained], budget)
    outcome = _exactly(method, names, reached, is_complete=True) if reached else None
    return outcome or solutions(method, settled, is_complete=True)


def solutions(method: str, settled: Settled, is_complete: bool) -> Finding:
    """For `solve`, where they are not all exact."""
    points, is_sure = _distinct([(part, region) for part, region in settled if region.is_attained])
    if not points:
        return Finding(method)
    return Finding(
        method, [Feasible(tuple(points), fmpq(0)), Minimizers(len(points) if is_complete and is_sure else None)]
    )
