"""Every critical point of a formula in a box. The search isolates each, and interval Newton refines it in balls."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np
from flint import arb, ctx

from polylang.algebra.arrays import Array
from polylang.algebra.intervals.balls import hull
from polylang.algebra.linear.balls import critical_kind
from polylang.algebra.numbers.decimals import Enclosure
from polylang.errors import Refusal
from polylang.execution import progress
from polylang.execution.pace import Pace
from polylang.execution.races import Budget
from polylang.execution.work import KILO, MEGA, spend
from polylang.methods.branching.interval.zeros import Tested, ZeroSearch
from polylang.model.claims import Extremum, LocalMinima
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.numeric.boxes import Boxes
from polylang.numeric.intervals import Intervals
from polylang.numeric.jets import accurate_ball
from polylang.numeric.recording import Recording
from polylang.numeric.systems import KktSystem
from polylang.reductions.lowering.boxes import box_of, goal_of

_GRID, _BITS_OF_AN_END = 256, 160
_BETWEEN_REPORTS = (300 * KILO, 5 * MEGA)

Ends = Sequence[Sequence[arb]]
Sides = list[tuple[float, float]]


def _in_floats(ends: Ends) -> Boxes:
    """The box, rounded outwards."""
    if not all(abs(end) < 1e150 for side in ends for end in side):
        raise Refusal("the box is outside the range of floating point")
    lows = [Intervals.around(Enclosure.of_ball(low).low).low for low, _ in ends]
    return Boxes(np.array(lows), np.array([Intervals.around(Enclosure.of_ball(high).high).high for _, high in ends]))


def _hull(batches: Sequence[Boxes]) -> Sides:
    low, high = np.hstack([boxes.low for boxes in batches]), np.hstack([boxes.high for boxes in batches])
    return list(zip(low.min(axis=1).tolist(), high.max(axis=1).tolist(), strict=True))


def _hulls(boxes: Boxes, whole: Boxes) -> list[Sides]:
    """Fewer, larger boxes that cover these: one for each group of touching cells of a grid."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    places = (boxes.low - whole.low) / (whole.high - whole.low)
    cells, owners = np.unique(np.floor(places * _GRID).T, axis=0, return_inverse=True)
    pairs = KDTree(cells).query_pairs(1.5, p=np.inf, output_type="ndarray")
    count, labels = connected_components(coo_array((np.ones(len(pairs)), pairs.T), shape=(len(cells),) * 2))
    spend(len(pairs) + len(boxes) * (2 + count / 300))
    return [_hull([boxes[labels[owners.ravel()] == k]]) for k in range(count)]


class _Points:
    """The wanted critical points in the open box, each listed once though several boxes may isolate it."""

    def __init__(self, problem: Problem, ends: Ends, all_kinds: bool, bits: int) -> None:
        self._names, self._ends, self._all_kinds, self._bits = problem.variables, ends, all_kinds, bits
        self._system = KktSystem(problem.variables, goal_of(problem), [])
        self._settled = np.zeros((2, len(ends), 0))
        self._found: list[Extremum] = []

    def _is_settled(self, low: Array, high: Array) -> bool:
        """Whether it lies in a box whose only zero has been dealt with."""
        return bool(((self._settled[0] < low) & (high < self._settled[1])).all(axis=0).any())

    def settle(self, zero: Tested) -> bool:
        """False if the zero's kind, or whether it is inside, stays unknown."""
        spend(300 + self._settled.size / 100)
        if self._is_settled(zero.low, zero.high):
            return True
        balls = [hull(low, high) for (low,), (high,) in zip(zero.low, zero.high, strict=True)]
        if (box := self._system.narrowed(balls, self._bits)) is None:
            return False
        if self._is_settled(x := np.array([[float(c)] for c in box]), x):
            return True
        [jet] = self._system.jets(box, 2)
        kind, sides = critical_kind(self._system.hessian([jet], [], len(box))), list(zip(box, self._ends, strict=True))
        is_outside = any(c <= low or c >= high for c, (low, high) in sides)
        if (self._all_kinds or kind in ("minimum", None)) and not is_outside:
            if kind is None or not jet.value.is_finite() or not all(low < c < high for c, (low, high) in sides):
                return False
            point = dict(zip(self._names, map(Enclosure.of_ball, box), strict=True))
            self._found.append(Extremum(point, Enclosure.of_ball(jet.value), kind))
        self._settled = np.concatenate([self._settled, zero.outer], axis=2)
        return True

    def claim(self, undecided: Sequence[Sides]) -> LocalMinima:
        spend(100 * len(self._found))
        found = sorted(self._found, key=lambda p: (p.kind != "minimum", float(cast(Enclosure, p.value).decimal(20))))
        boxes = [dict(zip(self._names, sides, strict=True)) for sides in undecided]
        return LocalMinima(found, is_complete=not boxes, undecided=boxes)


def findings(method: str, problem: Problem, budget: Budget) -> Iterator[Finding]:
    """The strict local minimizers in the open box, or all critical points; and boxes that may hold more."""
    bounds = box_of(problem)[0].values()
    ends = [[accurate_ball(end, _BITS_OF_AN_END) for end in side if end is not None] for side in bounds]
    whole, all_kinds = _in_floats(ends), problem.options.get("points") == "all"
    if any(low >= high for low, high in ends):
        yield Finding(method, [LocalMinima([], is_complete=True)])
        return
    search, pace = (
        ZeroSearch(Recording(problem.variables, [goal_of(problem)]), whole, all_kinds),
        Pace(*_BETWEEN_REPORTS),
    )
    thinnest = min(float(high - low) for low, high in ends)
    bits = budget.bits + max(0, 1 - math.frexp(thinnest)[1])
    points = _Points(problem, ends, all_kinds, bits)
    while search.zeros or search.frontier:
        if pace.is_due():
            rest = _hull([*search.frontier.batches, *search.zeros, *search.undecided])
            yield Finding(method, [points.claim([rest])], is_interim=True)
        if not search.zeros:
            search.step()
            continue
        progress.stage(f"{len(search.zeros):,} points to refine")
        with ctx.workprec(bits + 64):
            if not points.settle(zero := search.zeros.popleft()):
                search.undecided.append(zero)
    yield Finding(method, [points.claim(_hulls(left, whole) if (left := Tested.joined(search.undecided)) else [])])
