"""The global minimum of a formula on a box, boundary included: interval branch and bound.

The search takes strict inequalities as weak, and keeps every box that holds a limit of ever better feasible points.
If no excluded or undefined point lies in the boxes that are left, such a limit is feasible: the infimum is attained.
"""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import arb, ctx, fmpq

from polylang.algebra.intervals.arrays import Intervals
from polylang.algebra.intervals.float_intervals import Mask
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.polynomials.floats import Array
from polylang.execution import progress
from polylang.execution.races import Budget
from polylang.methods.interval import boxes
from polylang.model.findings import Bounds, Box
from polylang.model.straight_line import BoxProblem
from polylang.protocol.interface import Known
from polylang.solvers.jets import Arithmetic, IntervalArithmetic

METHOD = "interval"
_SECONDS_BETWEEN_REPORTS = 0.3
_GAP = 1e-10
_SMALLEST = 2.0**-48
_MOST_BOXES = 300_000
# While the boxes are this few, the search goes on until they are small, so that Newton's method can take over, and
# until the gap is small beside the value, so that even a tiny value gets digits.
_FEW_BOXES, _SMALL = 500, 2.0**-16


class _Part(NamedTuple):
    """A step's range on each box, its value at the middle, and the range of its gradient."""

    value: Intervals
    at_middle: Intervals
    slopes: Intervals


class _Boxes(NamedTuple):
    low: Array
    high: Array
    lower: Array
    """A bound on the objective in each."""
    weights: Array
    """How much each side matters."""

    def where(self, mask: Mask) -> _Boxes:
        return _Boxes(*(part[..., mask] for part in self))


def _joined(parts: Sequence[_Boxes]) -> _Boxes:
    return _Boxes(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))


def _mean_value_bound(f: _Part, constraints: Sequence[_Part], offsets: Intervals) -> Array:
    """For any multiplier m >= 0, f - m*g is at most f where g >= 0; the right m makes it flat."""
    estimates = [boxes.linear_range(f.at_middle, f.slopes, offsets).low]
    for g in constraints:
        normal = g.slopes.middle
        weight = np.maximum((f.slopes.middle * normal).sum(axis=0) / (normal**2).sum(axis=0), 0)
        m = Intervals(*[np.nan_to_num(weight, posinf=0)] * 2)
        estimates.append(boxes.linear_range(f.at_middle - m * g.at_middle, f.slopes - m * g.slopes, offsets).low)
    return np.asarray(np.fmax.reduce(estimates))


def _just_inside(g: _Part, low: Array, high: Array) -> Array:
    """A Newton step from each box's middle to where the constraint barely holds."""
    normal = g.slopes.middle
    wanted = (high - low).max(axis=0) ** 2 * np.abs(normal).max(axis=0) + 1e-14
    return np.asarray((low + high) / 2 + normal * (wanted - g.at_middle.middle) / (normal**2).sum(axis=0))


class _Search:
    def __init__(self, problem: BoxProblem, names: Sequence[str]) -> None:
        self.problem, self.names, self.axes = problem, names, range(len(problem.ends))
        self.low, self.high = boxes.float_ends(problem)
        self.inner = boxes.float_ends(problem, inwards=True)
        self.upper, self.point = np.inf, np.zeros(0)

    def _try(self, x: Array) -> None:
        """Lower the upper bound by the points that are surely feasible."""
        x = np.clip(np.nan_to_num(x), *self.inner)
        run = IntervalArithmetic(self.problem, x, x, 0)
        values = run.values([self.problem.objective, *self.problem.constraints])
        feasible = ~run.doubtful & (values.low[1:] > 0).all(axis=0) & (self.inner[0] <= self.inner[1]).all()
        heights = np.where(feasible & np.isfinite(values.high[0]), values.high[0], np.inf)
        if heights.min() < self.upper:
            self.upper, self.point = heights.min(), x[:, np.argmin(heights)]

    def _on_the_boundary(self, low: Array, high: Array) -> Array:
        """The middles of the boxes that touch the whole one's boundary, moved onto it."""
        at_low, at_high = low <= self.inner[0], high >= self.inner[1]
        moved = np.where(at_low, low, np.where(at_high, high, (low + high) / 2))
        return np.asarray(moved[:, (at_low | at_high).any(axis=0)])

    def _downhill(self, low: Array, high: Array, slopes: Intervals, free: Mask) -> tuple[Array, Array, Mask]:
        """Where the objective rises along an axis and no constraint is near, a minimizer is at that axis's low end.

        Gives the boxes shrunk to those ends, and which of them don't reach them.
        """
        rising, falling = (slopes.low > 0) & free, (slopes.high < 0) & free
        is_short = ((rising & (low > self.inner[0])) | (falling & (high < self.inner[1]))).any(axis=0)
        return (
            np.where(falling, np.maximum(low, self.inner[1]), low),
            np.where(rising, np.minimum(high, self.inner[0]), high),
            is_short,
        )

    def _weights(self, low: Array, high: Array, slopes: Intervals) -> Array:
        smear = np.nan_to_num(slopes.size * (high - low), nan=1e300, posinf=1e300)
        share = boxes.shares(low, high, self.high - self.low)
        return np.asarray(share * (0.1 + smear / (smear.max(axis=0) + 1e-300)))

    def prune(self, low: Array, high: Array) -> _Boxes:
        """The boxes that may hold a minimizer, shrunk."""
        problem, middle = self.problem, (low + high) / 2
        whole, centre = IntervalArithmetic(problem, low, high, 1), IntervalArithmetic(problem, middle, middle, 0)
        f, *constraints = (
            _Part(whole.jets[k].value, centre.jets[k].value, whole.bounds(whole.jets[k].gradient, self.axes))
            for k in (problem.objective, *problem.constraints)
        )
        estimate = _mean_value_bound(f, constraints, Intervals.widened(low - middle, high - middle))
        lower = np.fmax(np.fmax(f.value.low, -np.inf), np.where(whole.doubtful, np.nan, estimate))

        ranges = whole.values([problem.objective, *problem.constraints])
        is_infeasible = whole.outside | (ranges.high[1:] < 0).any(axis=0)
        is_free = ~whole.doubtful & (ranges.low[1:] > 0).all(axis=0)
        trials = [_just_inside(g, low, high) for g in constraints]
        low, high, is_short = self._downhill(low, high, f.slopes, is_free)
        self._try(np.hstack([(low + high) / 2, self._on_the_boundary(low, high), *trials]))

        kept = ~(is_infeasible | is_short | (lower > self.upper))
        return _Boxes(low, high, lower, self._weights(low, high, f.slopes)).where(kept)

    def _pruned_apart(self, low: Array, high: Array) -> tuple[_Search, _Boxes]:
        """A batch lowers its own copy of the upper bound, so that the outcome does not depend on where it runs."""
        return (search := copy(self)), search.prune(low, high)

    def _is_finished(self, left: _Boxes, budget: Budget) -> Mask:
        count, size = len(left.lower), left.weights.max(axis=0)
        are_few = count <= _FEW_BOXES
        with np.errstate(all="ignore"):
            is_close = self.upper - left.lower < _GAP * max(abs(self.upper), 1e-280 if are_few else 1)
        is_enough = np.isfinite(self.upper) & is_close & ((size < _SMALL) | (not are_few))
        return np.asarray(is_enough | (size < _SMALLEST) | (count > _MOST_BOXES or not budget.remaining))

    def adopt(self, points: Sequence[Box]) -> None:
        """Another method's points prune the search too."""
        if points:
            self._try(np.array([[float(point[name]) for point in points] for name in self.names]))

    def rounds(self, budget: Budget) -> Iterator[_Boxes]:
        """After each round of cuts, boxes that hold every minimizer."""
        low, high, done = self.low, self.high, list[_Boxes]()
        while low.size:
            progress.stage(f"{low.shape[1]:,} boxes to search")
            searches, parts = zip(*boxes.in_batches(self._pruned_apart, low, high), strict=True)
            self.upper, self.point = min(((s.upper, s.point) for s in searches), key=lambda pair: pair[0])
            left = _joined(parts)
            is_finished = self._is_finished(left, budget)
            done = [_joined([*done, left.where(is_finished)])]
            left = left.where(~is_finished)
            everything = _joined([*done, left])
            yield everything.where(everything.lower <= self.upper)
            low, high = boxes.halves(left.low, left.high, left.weights)

    def named(self, box: Sequence[arb]) -> tuple[Box]:
        return (dict(zip(self.names, boxes.enclosures(box), strict=True)),)

    def so_far(self, left: _Boxes) -> Bounds:
        points = self.named([arb(float(x)) for x in self.point]) if self.point.size else ()
        return Bounds(METHOD, _exact(left.lower.min()), _exact(self.upper), points, is_interim=True)

    def _is_closed_on(self, low: Array, high: Array) -> bool:
        """Whether these boxes keep clear of every strict inequality's edge, and of every pole."""
        problem, is_open = self.problem, np.array(self.problem.open_ends)
        at_an_open_end = (is_open[:, :1] & (low < self.inner[0])) | (is_open[:, 1:] & (high > self.inner[1]))
        run = IntervalArithmetic(problem, low, high, 0)
        is_inside = all((run.values([k]).low > 0).all() for k in problem.strict)
        return is_inside and not at_an_open_end.any() and not run.singular.any()

    def is_attained(self, left: _Boxes) -> bool:
        return all(boxes.in_batches(self._is_closed_on, left.low, left.high))


def _sharpened(problem: BoxProblem, left: _Boxes, bits: int) -> tuple[Sequence[arb], arb, bool] | None:
    """Where the boxes left lie close together, with no constraint near, Newton's method finds the one minimizer.

    Gives it, the value, and whether it lies on an end that is excluded.
    """
    box = list(map(boxes.ball_between, left.low.min(axis=1), left.high.max(axis=1)))
    run = Arithmetic(problem, box, 1)
    if not all(jet.value.is_finite() for jet in run.jets):
        return None
    if not all(run.jets[k].value > 0 for k in problem.constraints):
        return None
    ends, free, is_excluded = boxes.exact_ends(problem, bits), [], False
    for i, (a, b) in enumerate(ends):
        slope = run.jets[problem.objective].gradient.get(i, arb(0))
        if slope > 0 or slope < 0:
            box[i] = a if slope > 0 else b
            is_excluded |= problem.open_ends[i][slope < 0]
        elif a < box[i] < b:
            free.append(i)
        else:
            return None
    found = boxes.narrowed(problem, ends, box, free, bits)
    return (found[0], found[1], is_excluded) if found else None


def _at_the_ends(search: _Search, left: _Boxes, bits: int) -> tuple[Sequence[arb], arb] | None:
    """A feasible point of the most promising box, on the true ends that it touches, and the value there.

    In floating point, an end such as 1/3 is no number, and sqrt(1 - x) may be undefined at 1.
    """
    problem, k, point = search.problem, np.argmin(left.lower), []
    for i, (a, b) in enumerate(boxes.exact_ends(problem, bits)):
        low, high, is_open = left.low[i, k], left.high[i, k], problem.open_ends[i]
        if not (a < b or problem.ends[i][0] == problem.ends[i][1]):
            return None
        if low <= search.inner[0][i, 0] and not is_open[0]:
            point.append(a)
        elif high >= search.inner[1][i, 0] and not is_open[1]:
            point.append(b)
        elif a < (middle := arb(float(low + high) / 2)) < b:
            point.append(middle)
        else:
            return None
    values = [jet.value for jet in Arithmetic(problem, point, 0).jets]
    is_defined = all(value.is_finite() for value in values)
    is_feasible = all(values[g] > 0 if g in problem.strict else values[g] >= 0 for g in problem.constraints)
    return (point, values[problem.objective]) if is_defined and is_feasible else None


def _is_empty(problem: BoxProblem) -> bool:
    sides = zip(boxes.exact_ends(problem), problem.ends, problem.open_ends, strict=True)
    return any(a > b or (steps[0] == steps[1] and any(is_open)) for (a, b), steps, is_open in sides)


def _exact(x: float) -> fmpq | None:
    return to_fmpq(Fraction(x)) if np.isfinite(x) else None


def _final_bounds(search: _Search, left: _Boxes, bits: int) -> Bounds:
    bounds = replace(search.so_far(left), is_interim=False)
    with ctx.workprec(bits + 64):
        sharp, corner = _sharpened(search.problem, left, bits), _at_the_ends(search, left, bits)
    if corner and corner[1] < float(search.upper):
        bounds = replace(bounds, upper=Enclosure.of_ball(corner[1]).high, points=search.named(corner[0]))
    if bounds.upper is None:
        return bounds
    if sharp is None:
        return replace(bounds, attained=search.is_attained(left) or None)
    minimizer, value, is_excluded = sharp[0], Enclosure.of_ball(sharp[1]), sharp[2]
    if is_excluded:
        return Bounds(METHOD, value.low, value.high, bounds.points, attained=False)
    return Bounds(METHOD, value.low, value.high, search.named(minimizer), 1, attained=True)


def closing_bounds(problem: BoxProblem, names: Sequence[str], budget: Budget, known: Known) -> Iterator[Bounds]:
    """The bounds so far at intervals, and at last the final ones."""
    search, left = _Search(problem, names), None
    due = time.monotonic() + _SECONDS_BETWEEN_REPORTS
    for left in () if _is_empty(problem) else search.rounds(budget.limited(np.inf, 0.7)):
        if time.monotonic() >= due and left.lower.size:
            yield search.so_far(left)
            search.adopt(known().points)
            due = time.monotonic() + _SECONDS_BETWEEN_REPORTS
    if left is None or not left.lower.size:
        yield Bounds(METHOD, is_infeasible=True)
    else:
        yield _final_bounds(search, left, budget.bits)
