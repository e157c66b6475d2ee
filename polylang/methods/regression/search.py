"""Branch and bound over the searched parameters, the lowest bounds first.

A box is dropped only if its bound is above the loss at a feasible point. So every best fit lies in a box that is open,
or has been set aside.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from polylang.algebra.arrays import Array
from polylang.algebra.polynomials.conditions import GE, GT
from polylang.execution.work import spend
from polylang.methods.regression import sums
from polylang.methods.regression.coordinates import Region
from polylang.methods.regression.limits import Limits
from polylang.methods.regression.linearization import Linearization
from polylang.methods.regression.points import Finder, float_bounds, losses
from polylang.methods.regression.reading import Loss, Model
from polylang.methods.regression.table import Table, middle
from polylang.model.problem import Problem
from polylang.numeric import search
from polylang.numeric.boxes import OFF_CENTRE, Boxes
from polylang.numeric.intervals import EPSILON, FINEST, IntervalArray, Intervals, Mask, meet, widened
from polylang.numeric.jets import IntervalJets
from polylang.numeric.recording import Recording

_ENTRIES_OF_A_BATCH, _LARGEST_BATCH = 20_000, 512
_FARTHEST, _THINNEST = 1e60, 1e-13
_SMALL_ERROR, _LARGE_ERROR = 0.003, 0.3  # beside the data's size: of a box that needs no other bound, or needs others
_PATIENCE = 0.8  # each cut along a coordinate makes the next one there this much less welcome


@dataclass(frozen=True)
class Cells(Boxes):
    """`low` and `high` have a row for each coordinate, and then for each linear parameter."""

    bound: Array
    """On the loss."""
    error: Array
    """Of the bound of the second order, beside the size of the data. It is infinite where there is no such bound."""
    blame: Array
    """For each searched parameter, its share of that error."""
    cuts: Array
    """How often it has been cut along each coordinate."""

    @property
    def ends(self) -> IntervalArray:
        return np.array([self.low, self.high])


def _cut_points(box: IntervalArray, units: Array) -> Array:
    """At zero; or evenly in the logarithm, with ever longer strides towards zero and infinity."""
    near, far = np.abs(box).min(axis=0), np.abs(box).max(axis=0)
    outwards = np.maximum(3 * near * np.maximum(np.sqrt(near / units), 1), units)
    inwards = np.minimum(far / 3 * np.minimum(np.sqrt(far / units), 1), units)
    between = np.where(far > 4 * near, np.sqrt(near) * np.sqrt(far), near + OFF_CENTRE * (far - near))
    sizes = np.where(far > 1e3 * outwards, outwards, np.where(near < 1e-3 * inwards, inwards, between))
    return np.where((box[0] < 0) & (box[1] > 0), 0, np.where(box[1] > 0, sizes, -sizes))


class Search(search.Search[Cells, Cells]):
    """Boxes whose bounds are within `tolerance` of the best loss are set aside, and so are those whose error is under
    `accuracy`, or that can't be cut."""

    def __init__(self, problem: Problem, model: Model) -> None:
        self.model, self.table = model, Table(model, model.groups)
        self.finder, self._k = Finder(problem, model, self.table), len(model.searched)
        bounds = float_bounds(model)
        self._linear_bounds = bounds[:, : len(model.linear)]
        self._limits = Limits(model, self.table, self._linear_bounds)
        self._count = len(self._limits.coordinates.monomials)
        derived = np.repeat([[-np.inf], [np.inf]], self._count - self._k, axis=1)
        low, high = np.concatenate([bounds[:, len(model.linear) :], derived, self._linear_bounds], axis=1)[..., None]
        least = np.full(1, -np.inf if model.loss == Loss.PLAIN else 0.0)
        root = Cells(low, high, least, np.full(1, np.inf), np.zeros((self._k, 1)), np.zeros((self._count, 1)))
        super().__init__(search.Frontier(root))
        self.aside, self.tolerance, self.accuracy = root[:0], 0.0, 0.0
        self._stuck_at = math.inf
        signs = [s for s in problem.nonlinear + problem.signs if s.relation in (GE, GT)]
        own = [
            s.expression
            for s in signs
            if len(s.expression.variables) > 1 and set(s.expression.variables) <= set(model.searched)
        ]
        self._conditions = Recording(model.searched, list(dict.fromkeys(own)))

    @property
    def bound(self) -> float:
        """On the loss at every feasible point."""
        batches = (*self.frontier.batches, self.aside)
        return min(float(cells.bound.min(initial=self.finder.upper)) for cells in batches)

    def reopen(self) -> None:
        self._add(self.aside)
        self.aside = self.aside[:0]

    def parameters_of(self, cells: Cells) -> IntervalArray:
        """The linear ones first."""
        return np.concatenate([cells.ends[:, self._count :], cells.ends[:, : self._k]], axis=1)

    def batch_size(self) -> int:
        return min(max(_ENTRIES_OF_A_BATCH // self.model.rows, 2), _LARGEST_BATCH)

    def _as_loss(self, norms: Array) -> Array:
        if self.model.loss == Loss.SQUARES:
            return np.asarray(np.clip(norms, 0, 1e100) ** 2 * (1 - 4 * EPSILON) * (norms > 1e-100))
        return norms

    def _narrowed(self, box: IntervalArray) -> Mask:
        """In place. It tells which regions may have a point."""
        Region(self._limits.coordinates, box[:, : self._count]).narrow()
        return np.asarray((box[0] <= box[1]).all(axis=0))

    def _to_second_order(self, cells: Cells) -> Cells:
        """For boxes with finite ends. It looks for a better point at their centres, too."""
        box, k, loss = cells.ends, self._k, self.model.loss
        centre, is_plain = middle(box[:, :k]), loss == Loss.PLAIN
        steps = np.swapaxes(widened(box[:, :k] - centre, tiny=FINEST), 1, 2)
        at_centre = self.table.on(Intervals.at(centre).ends, int(is_plain))
        whole = self.table.on(box[:, :k], 1 + is_plain)
        if is_plain:
            (bound, blame), residuals = sums.least_sum(at_centre, whole, steps), middle(at_centre.values)[..., 0]
            bound = np.fmax(bound, sums.over_rows(whole.values[..., 0])[0])
            error = np.where(whole.is_doubtful, np.nan, blame.sum(axis=1) / (1 + np.abs(residuals).sum(axis=1)))
        else:
            line = Linearization(loss, at_centre, whole, steps, self._linear_bounds[:, None].repeat(len(cells), axis=1))
            bound, blame, residuals = self._as_loss(line.least_norm()), line.blame, line.residuals
            error = blame.sum(axis=1) / (line.size + FINEST) + line.drift**2
        values = np.where(at_centre.is_doubtful, np.inf, losses(loss, residuals))
        if values.min() < min(self.finder.upper, self.finder.infeasible) - self.tolerance:
            self.finder.descend_from(centre[:, values.argmin()])
        if not is_plain:
            within = Intervals(line.steps_within(self._radius())) + Intervals.at(np.hstack([line.linear, centre.T]))
            linear, searched = np.split(np.swapaxes(within.ends, 1, 2), [len(self.model.linear)], axis=1)
            box[:, :k], box[:, self._count :] = meet(box[:, :k], searched), meet(box[:, self._count :], linear)
        bound = np.where(whole.is_outside | (box[0] > box[1]).any(axis=0), np.inf, np.fmax(bound, cells.bound))
        return Cells(box[0], box[1], bound, np.fmin(error, np.inf), blame.T, cells.cuts)

    def _radius(self) -> float:
        """A bound on the length of a residual whose loss is no more than the best."""
        upper = self.finder.upper * (1 + 8 * EPSILON)
        if self.model.loss == Loss.SQUARES:
            return math.sqrt(upper)
        return upper * (math.sqrt(self.model.rows) if self.model.loss == Loss.LARGEST else 1)

    def _is_wanted(self, bound: Array) -> Mask:
        return np.asarray((bound <= self.finder.upper) & (bound < np.inf))

    def contract(self, boxes: Cells) -> Cells:
        box = boxes.ends
        is_kept = self._narrowed(box) & self._is_wanted(boxes.bound)
        conditions = IntervalJets(self._conditions, box[0, : self._k], box[1, : self._k], 0)
        for jet in conditions.outputs:
            is_kept &= ~(jet.value.high < 0)
        cells = replace(boxes, low=box[0], high=box[1], error=np.full(len(boxes), np.inf))[is_kept]
        is_finite = (np.abs(cells.ends[:, : self._k]) < 1 / FINEST**0.3).all(axis=(0, 1))
        if is_finite.any():
            cells = Cells.joined([self._to_second_order(cells[is_finite]), cells[~is_finite]])
        for span in self._limits.spans:
            is_open = (cells.bound < self.finder.upper - self.tolerance) & (cells.error > _SMALL_ERROR)
            if is_open.any():
                least = self._as_loss(self._limits.least(span, cells.ends[:, : self._count, is_open]))
                cells.bound[is_open] = np.fmax(cells.bound[is_open], least)
        return cells[self._is_wanted(cells.bound)]

    def settle(self, boxes: Cells) -> Cells:
        is_done = boxes.bound >= min(self.finder.upper - self.tolerance, self._stuck_at)
        is_done |= boxes.error < self.accuracy
        self._set_aside(boxes[is_done])
        return boxes[~is_done]

    def _set_aside(self, cells: Cells) -> None:
        self.aside = Cells.joined([self.aside, cells])
        self.aside = self.aside[self._is_wanted(self.aside.bound)]

    def _units(self) -> Array:
        """A size for each coordinate: a little more than it has at the best point."""
        box = np.repeat([[[-np.inf]], [[np.inf]]], self._count, axis=1)
        box[:, : self._k, 0] = 1 if self.finder.point is None else self.finder.point[len(self.model.linear) :]
        self._narrowed(box)
        sizes = np.abs(middle(box))
        return np.where((sizes > 1e-30) & (sizes < 1e30), 1.37 * sizes, 1)

    def _gains(self, box: IntervalArray, points: Array) -> Array:
        """For each coordinate and region, by what share a cut there makes the enclosures narrower."""
        if self._count == 1:
            return np.ones_like(points)
        parts = np.repeat(box[:, :, None], 2 * self._count + 1, axis=2)
        for j in range(self._count):
            parts[1, j, 2 * j], parts[0, j, 2 * j + 1] = points[j], points[j]
        flat = parts.reshape(2, self._count, -1)
        has_points = self._narrowed(flat)
        widths = (self._limits.widths(flat).min(axis=0) * has_points).reshape(-1, box.shape[2])
        return np.asarray(np.fmax(1 - (widths[:-1:2] + widths[1::2]) / (2 * widths[-1]), 0))

    def cut(self, boxes: Cells) -> None:
        """Where the rows are far from linear, each coordinate is tried, as in strong branching."""
        spend(500)
        box, k = boxes.ends[:, : self._count], self._k
        points, weights = _cut_points(box, self._units()), np.zeros(box.shape[1:])
        is_regular = boxes.error < _LARGE_ERROR
        points[:k] = np.where(is_regular, box[0, :k] + OFF_CENTRE * (box[1, :k] - box[0, :k]), points[:k])
        weights[:k] = np.where(is_regular, boxes.blame + FINEST, 0)
        straddles = (points == 0) & ~is_regular & (np.arange(self._count) < self._limits.coordinates.plain)[:, None]
        if (is_tried := ~is_regular & ~straddles.any(axis=0)).any():
            gains = self._gains(box[..., is_tried], points[:, is_tried])
            weights[:, is_tried] = (gains + 0.01) * _PATIENCE ** boxes.cuts[:, is_tried]
        is_inside = np.minimum(points - box[0], box[1] - points) > _THINNEST * np.abs(points)
        is_in_reach = (np.abs(points) < _FARTHEST) & ((np.abs(points) > 1 / _FARTHEST) | straddles | is_regular)
        weights = np.where(is_inside & is_in_reach, weights + straddles, 0)
        if (is_stuck := np.asarray(~(weights > 0).any(axis=0))).any():
            self._stuck_at = min(self._stuck_at, boxes.bound[is_stuck].min())
            self._set_aside(boxes[is_stuck])
        is_cut = np.arange(len(boxes.low))[:, None] == weights.argmax(axis=0)
        point = points[weights.argmax(axis=0), np.arange(len(boxes))]
        boxes = replace(boxes, cuts=boxes.cuts + is_cut[: self._count])
        lower = replace(boxes, high=np.where(is_cut, point, boxes.high))
        upper = replace(boxes, low=np.where(is_cut, point, boxes.low))
        self._add(Cells.joined([lower[~is_stuck], upper[~is_stuck]]))

    def _add(self, cells: Cells) -> None:
        cells = Cells.joined([*self.frontier.batches, cells])
        spend(100 + len(cells) / 3)
        self.frontier = search.Frontier()
        self.frontier.add(cells[np.argsort(cells.bound, kind="stable")])
