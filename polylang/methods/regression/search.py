"""The search over the few parameters that are left when the linear ones are projected out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from polylang.algebra.arrays import Array
from polylang.algebra.polynomials.conditions import GE, GT
from polylang.execution.work import spend
from polylang.methods.regression import sums
from polylang.methods.regression.cells import Cells, FitSearch
from polylang.methods.regression.coordinates import Region
from polylang.methods.regression.limits import Limits
from polylang.methods.regression.linearization import Linearization
from polylang.methods.regression.points import float_bounds, losses
from polylang.methods.regression.reading import Loss, Model
from polylang.methods.regression.table import Table, middle
from polylang.model.problem import Problem
from polylang.numeric.boxes import OFF_CENTRE
from polylang.numeric.intervals import FINEST, IntervalArray, Intervals, Mask, meet, widened
from polylang.numeric.jets import IntervalJets
from polylang.numeric.recording import Recording
from polylang.reductions.lowering.boxes import is_only_a_box

_ENTRIES_OF_A_BATCH, _LARGEST_BATCH = 20_000, 512
_FARTHEST, _THINNEST = 1e60, 1e-13
_SMALL_ERROR, _LARGE_ERROR = 0.003, 0.3  # beside the data's size: of a box that needs no other bound, or needs others
_NARROW = 0.003
_PATIENCE = 0.8  # each cut along a coordinate makes the next one there this much less welcome


def _cut_points(box: IntervalArray, units: Array) -> Array:
    """At zero; or evenly in the logarithm, with ever longer strides towards zero and infinity."""
    near, far = np.abs(box).min(axis=0), np.abs(box).max(axis=0)
    outwards = np.maximum(3 * near * np.maximum(np.sqrt(near / units), 1), units)
    inwards = np.minimum(far / 3 * np.minimum(np.sqrt(far / units), 1), units)
    between = np.where(far > 4 * near, np.sqrt(near) * np.sqrt(far), near + OFF_CENTRE * (far - near))
    sizes = np.where(far > 1e3 * outwards, outwards, np.where(near < 1e-3 * inwards, inwards, between))
    return np.where((box[0] < 0) & (box[1] > 0), 0, np.where(box[1] > 0, sizes, -sizes))


class ProjectedSearch(FitSearch):
    """A box with finite ends gets a bound of the second order. Where that is poor, it gets those of `Limits` too."""

    def __init__(self, problem: Problem, model: Model) -> None:
        table, self._linear_bounds = Table(model, model.groups), float_bounds(model)[:, : len(model.linear)]
        self._limits = Limits(model, table, self._linear_bounds)
        super().__init__(problem, model, table, len(self._limits.coordinates.monomials))
        self._may_follow_slopes = model.loss == Loss.PLAIN and is_only_a_box(problem)
        signs = [s for s in problem.signs if s.relation in (GE, GT)]
        own = [
            s.expression
            for s in signs
            if len(s.expression.variables) > 1 and set(s.expression.variables) <= set(model.searched)
        ]
        self._conditions = Recording(model.searched, own)

    def batch_size(self) -> int:
        return min(max(_ENTRIES_OF_A_BATCH // self.model.rows, 2), _LARGEST_BATCH)

    def meets_a_condition(self, cluster: IntervalArray) -> bool:
        low, high = cluster[:, -self._k :, None]
        return not all((jet.value.low > 0).all() for jet in IntervalJets(self._conditions, low, high, 0).outputs)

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

    def contract(self, boxes: Cells) -> Cells:
        box = boxes.ends
        is_kept = self._narrowed(box) & self._is_wanted(boxes.bound)
        conditions = IntervalJets(self._conditions, box[0, : self._k], box[1, : self._k], 0)
        for jet in conditions.outputs:
            is_kept &= ~(jet.value.high < 0)
        cells = replace(boxes, low=box[0], high=box[1], error=np.full(len(boxes), np.inf))[is_kept]
        is_finite = (np.abs(cells.ends[:, : self._k]) < 1 / FINEST**0.3).all(axis=(0, 1))
        if not is_finite.all():
            is_outside = self.table.on(cells.ends[:, : self._k, ~is_finite], 0).is_outside
            cells.bound[np.flatnonzero(~is_finite)[is_outside]] = np.inf
        if is_finite.any():
            cells = Cells.joined([self._to_second_order(cells[is_finite]), cells[~is_finite]])
        if self._may_follow_slopes and np.isinf(cells.error).any():
            root = float_bounds(self.model)[..., None]
            cells = cells[~(np.isinf(cells.error) & self._limits.is_monotone(cells.ends[:, : self._count], root))]
        for span in self._limits.spans:
            is_poor = np.isinf(cells.error) if self.model.loss == Loss.PLAIN else cells.error > _SMALL_ERROR
            is_open = (cells.bound < self.finder.upper - self.tolerance) & is_poor
            if is_open.any():
                least = self._as_loss(self._limits.least(span, cells.ends[:, : self._count, is_open]))
                cells.bound[is_open] = np.fmax(cells.bound[is_open], least)
        return cells[self._is_wanted(cells.bound)]

    def _units(self) -> Array:
        """A size for each coordinate: a little more than it has at the best point."""
        box = np.repeat([[[-np.inf]], [[np.inf]]], self._count, axis=1)
        box[:, : self._k, 0] = 1 if self.finder.point is None else self.finder.point[len(self.model.linear) :]
        self._narrowed(box)
        sizes = np.abs(middle(box))
        return np.where((sizes > 1e-30) & (sizes < 1e30), 1.37 * sizes, 1)

    def _gains(self, box: IntervalArray, points: Array) -> Array:
        """For each coordinate and region, by what share a cut there makes the enclosures narrower.

        It goes by the span that is nearest to settling the region: neither wide, nor narrow in vain.
        """
        gains, limits, count = np.ones_like(points), self._limits, self._count
        if count == 1:
            return gains
        widths = np.array([limits.width(span, box) for span in limits.spans])
        choices = np.maximum(widths, _NARROW**2 / widths).argmin(axis=0)
        if len(limits.spans[-1].formulas) > len(limits.spans[0].formulas):  # that one has a parameter less
            choices[(widths[-1] > _NARROW) & np.isinf(box[:, : self._k]).any(axis=(0, 1))] = len(widths) - 1
        for k in np.unique(choices):
            is_own = choices == k
            parts = np.repeat(box[:, :, None, is_own], 2 * count, axis=2)
            for j in range(count):
                parts[1, j, 2 * j] = parts[0, j, 2 * j + 1] = points[j, is_own]
            has_points = self._narrowed(flat := parts.reshape(2, count, -1))
            shares = np.fmin(limits.width(limits.spans[k], flat).reshape(count, 2, -1) / widths[k, is_own], 1)
            gains[:, is_own] = 1 - (shares * has_points.reshape(count, 2, -1)).mean(axis=1)
        return gains

    def cut(self, boxes: Cells) -> None:
        """Where the rows are far from linear, each coordinate is tried, as in strong branching."""
        spend(500)
        box, k = boxes.ends[:, : self._count], self._k
        points, weights = _cut_points(box, self._units()), np.zeros(box.shape[1:])
        is_small = boxes.error < _LARGE_ERROR
        points[:k] = np.where(is_small, box[0, :k] + OFF_CENTRE * (box[1, :k] - box[0, :k]), points[:k])
        is_regular = np.isfinite(boxes.error) if self.model.loss == Loss.PLAIN else is_small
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
