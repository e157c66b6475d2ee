"""The zeros of a formula's gradient in a box: interval branch and prune, with Krawczyk's test.

A box goes only when it is proved to hold no wanted zero, or exactly one that is then recorded. What is still open
when the boxes get tiny or too many is undecided.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution import progress, tasks
from polylang.execution.work import spend
from polylang.numeric.boxes import Boxes
from polylang.numeric.intervals import Intervals, Mask
from polylang.numeric.jets import IntervalJets
from polylang.numeric.recording import Recording
from polylang.numeric.search import Frontier, Search

_SMALLEST = 2.0**-36  # of the whole box's side
_MOST_BOXES, _MOST_ROUGH_BOXES, _BOXES_IN_A_TASK = 400_000, 40_000, 8192


@dataclass(frozen=True)
class Tested(Boxes):
    outer: Array
    """The ends of the padded box that was tested."""
    is_unique: Mask
    """Whether that has exactly one zero."""
    is_rough: Mask
    """Whether the formula may not be smooth on it."""
    share: Array
    """The greatest of the sides' shares, before the box was shrunk."""


def _shares(boxes: Boxes, size: Array) -> Array:
    """Each side's part of the whole box's `size`; 0 if floating point can't cut it any further."""
    widths = boxes.high - boxes.low
    can_be_cut = widths > 4 * np.spacing(np.maximum(np.abs(boxes.low), np.abs(boxes.high)))
    return np.where(can_be_cut, widths / np.maximum(size, 1e-300), 0)


def _linear_range(at_middle: Intervals, slopes: Intervals, offsets: Intervals) -> Intervals:
    """The mean value form: the value at the middle, plus the sum over the first axis of slopes times offsets."""
    for i in range(len(offsets.low)):
        at_middle = at_middle + Intervals(slopes.ends[:, i]) * Intervals(offsets.ends[:, i])
    return at_middle


class _Expansion:
    """The gradient g at the middles m of boxes X, and the Hessian H on them."""

    def __init__(self, goal: Recording, ends: Array, middle: Array) -> None:
        n, centre = len(middle), IntervalJets(goal, middle, middle, 1)
        self.middle, self.offsets = middle, Intervals(ends) - Intervals.at(middle)
        self.jets = IntervalJets(goal, ends[0], ends[1], 2)
        self.slopes = centre.stacked(centre.outputs[0].gradient, range(n))
        places = [(min(i, j), max(i, j)) for i in range(n) for j in range(n)]
        self.hessian = Intervals(self.jets.stacked(self.jets.outputs[0].hessian, places).ends.reshape(2, n, n, -1))

    def has_a_steady_slope(self) -> Mask:
        plain = self.jets.stacked(self.jets.outputs[0].gradient, range(len(self.middle)))
        centred = _linear_range(self.slopes, self.hessian, self.offsets)
        return np.asarray(((plain.low > 0) | (plain.high < 0) | (centred.low > 0) | (centred.high < 0)).any(axis=0))

    def krawczyk(self) -> Intervals:
        """m - C g(m) + (I - C H)(X - m), with C near the inverse of H. It holds every zero of the gradient in X."""
        identity = np.eye(n := len(self.middle))
        spend(n * (150 + self.middle.size * (n + 4) / 25))
        centre = np.nan_to_num(self.hessian.ends.mean(axis=0).transpose(2, 0, 1), posinf=0, neginf=0)
        centre[~(np.abs(np.linalg.det(centre)) > 1e-250)] = identity
        inverse, rows = -np.linalg.inv(centre).transpose(2, 1, 0), Intervals(self.hessian.ends[:, :, :, None])
        rest = _linear_range(Intervals.at(identity[:, :, None]), Intervals.at(inverse[:, None]), rows)
        newton = _linear_range(Intervals.at(self.middle), Intervals.at(inverse), self.slopes)
        return _linear_range(newton, rest, self.offsets)


def _tested(goal: Recording, size: Array, all_kinds: bool, boxes: Boxes) -> Tested:
    """A zero on a box's edge is inside the padded box. Even a thin side gets room for rounding errors."""
    low, high, share = boxes.low, boxes.high, _shares(boxes, size).max(axis=0)
    with np.errstate(all="ignore"):
        pad = size * np.maximum(share / 16, _SMALLEST) + 1e-14 * np.abs(low)
        local = _Expansion(goal, outer := np.array([low - pad, high + pad]), (low + high) / 2)
        image, doubtful, axes = local.krawczyk(), local.jets.doubtful, range(len(low))
        gone = local.has_a_steady_slope() | ((image.low > high) | (image.high < low)).any(axis=0)
        if not all_kinds:
            gone |= (local.hessian.high[axes, axes] < 0).any(axis=0)
        unique = ((image.low > outer[0]) & (image.high < outer[1])).all(axis=0) & ~doubtful
        unique &= (image.high - image.low < (high - low) / 2 + pad).all(axis=0)
    rough = doubtful | ~np.isfinite(local.hessian.ends).all(axis=(0, 1, 2))
    shrunk = np.where(rough, [low, high], [np.fmax(low, image.low), np.fmin(high, image.high)])
    low, high = np.where(unique, image.ends, shrunk)
    return Tested(low, high, outer, unique, rough, share)[~(local.jets.outside | (gone & ~doubtful))]


class ZeroSearch(Search[Boxes, Tested]):
    """Unless `all_kinds` are wanted, it may lose a zero that is no minimizer."""

    def __init__(self, goal: Recording, whole: Boxes, all_kinds: bool) -> None:
        super().__init__(Frontier(whole))
        self._goal, self._size, self._all_kinds = goal, whole.high - whole.low, all_kinds
        self.zeros: deque[Tested] = deque()
        """Each is one box."""
        self.undecided: list[Tested] = []

    def contract(self, boxes: Boxes) -> Tested:
        progress.stage(f"{len(boxes):,} boxes to search")
        parts = [boxes[i : i + _BOXES_IN_A_TASK] for i in range(0, len(boxes), _BOXES_IN_A_TASK)]
        return Tested.joined(list(tasks.mapped(partial(_tested, self._goal, self._size, self._all_kinds), parts)))

    def _tightened(self, zeros: Tested) -> Tested:
        """The boxes, made about as small as floating point allows."""
        for _ in range(6):
            ends = np.array([zeros.low, zeros.high])
            with np.errstate(all="ignore"):
                image = _Expansion(self._goal, ends, ends.mean(axis=0)).krawczyk()
            zeros = replace(zeros, low=np.fmax(zeros.low, image.low), high=np.fmin(zeros.high, image.high))
        return zeros

    def settle(self, boxes: Tested) -> Tested:
        if zeros := boxes[boxes.is_unique]:
            zeros = self._tightened(zeros)
            self.zeros += (zeros[k : k + 1] for k in range(len(zeros)))
        boxes = boxes[~boxes.is_unique]
        stop = (boxes.share < _SMALLEST) | (len(boxes) > _MOST_BOXES)
        stop |= boxes.is_rough & (boxes.is_rough.sum() > _MOST_ROUGH_BOXES) & (boxes.share < 1e-3)
        self.undecided.append(boxes[stop])
        return boxes[~stop]

    def cut(self, boxes: Tested) -> None:
        self.frontier.add(Boxes(boxes.low, boxes.high).halves(_shares(boxes, self._size)))
