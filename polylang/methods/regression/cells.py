"""Branch and bound for a fit, the lowest bounds first: what does not depend on how a box is bounded.

A box is dropped only if its bound is above the loss at a feasible point. So every best fit lies in a box that is open,
or has been set aside.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.regression.points import Finder, float_bounds
from polylang.methods.regression.reading import Loss, Model
from polylang.methods.regression.table import Table
from polylang.model.problem import Problem
from polylang.numeric.boxes import Boxes
from polylang.numeric.intervals import EPSILON, HUGE, TINY, IntervalArray, Mask
from polylang.numeric.search import Frontier, Search


@dataclass(frozen=True)
class Cells(Boxes):
    """`low` and `high` have a row for each searched parameter, each further coordinate, and each linear parameter."""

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


class FitSearch(Search[Cells, Cells]):
    """A box is set aside if its bound is within `tolerance` of the best loss, if its error is under `accuracy`, or if
    it can't be cut. After a box that can't be cut, no box with a higher bound is worth cutting."""

    def __init__(self, problem: Problem, model: Model, table: Table, coordinates: int) -> None:
        self.model, self.table, self.finder = model, table, Finder(problem, model, table)
        self._k, self._count = len(model.searched), coordinates
        linear, searched = np.split(float_bounds(model), [len(model.linear)], axis=1)
        further = np.repeat([[-np.inf], [np.inf]], coordinates - self._k, axis=1)
        low, high = np.concatenate([searched, further, linear], axis=1)[..., None]
        least = np.full(1, -np.inf if model.loss == Loss.PLAIN else 0.0)
        root = Cells(low, high, least, np.full(1, np.inf), np.zeros((self._k, 1)), np.zeros((coordinates, 1)))
        super().__init__(Frontier(root))
        self.aside, self.tolerance, self.accuracy, self._stuck_at = root[:0], 0.0, 0.0, math.inf

    @property
    def left(self) -> Cells:
        """The boxes that are open or set aside."""
        cells = Cells.joined([*self.frontier.batches, self.aside])
        return cells[self._is_wanted(cells.bound)]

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

    def meets_a_condition(self, cluster: IntervalArray) -> bool:
        """Whether a constraint by which boxes were dropped may be active in it, so that a best fit has a slope."""
        return False

    def _as_loss(self, norms: Array) -> Array:
        """From lower bounds on the residual's norm."""
        if self.model.loss == Loss.SQUARES:
            return np.asarray(np.clip(norms, 0, HUGE) ** 2 * (1 - 4 * EPSILON) * (norms > TINY))
        return norms

    def _radius(self) -> float:
        """A bound on the length of a residual whose loss is no more than the best."""
        upper = self.finder.upper * (1 + 8 * EPSILON)
        if self.model.loss == Loss.SQUARES:
            return math.sqrt(upper)
        return upper * (math.sqrt(self.model.rows) if self.model.loss == Loss.LARGEST else 1)

    def _is_wanted(self, bound: Array) -> Mask:
        return np.asarray((bound <= self.finder.upper) & (bound < np.inf))

    def settle(self, boxes: Cells) -> Cells:
        is_done = boxes.bound >= min(self.finder.upper - self.tolerance, self._stuck_at)
        is_done |= boxes.error < self.accuracy
        self._set_aside(boxes[is_done])
        return boxes[~is_done]

    def _set_aside(self, cells: Cells) -> None:
        self.aside = Cells.joined([self.aside, cells])
        self.aside = self.aside[self._is_wanted(self.aside.bound)]

    def _add(self, cells: Cells) -> None:
        cells = Cells.joined([*self.frontier.batches, cells])
        spend(100 + len(cells) / 3)
        self.frontier = Frontier()
        self.frontier.add(cells[np.argsort(cells.bound, kind="stable")])
