"""Where to cut a box. A fractional integer goes first, by pseudocosts; then a column under the operations whose errors
cost the bound most. No choice here can make an answer wrong."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.methods.branching.bounding.bounder import Batch
from polylang.methods.branching.graph.graph import Graph
from polylang.methods.branching.pseudocosts import Origin, Pseudocosts
from polylang.numeric.boxes import OFF_CENTRE
from polylang.numeric.intervals import HUGE, TINY, IntervalArray, Mask
from polylang.numeric.sparse import Owners, indices
from polylang.numeric.tape import Sum, operands_of

FRACTIONAL = 1e-6
_THINNEST, _NEAREST_ZERO, _FARTHEST = 2.0**-44, 1e-30, 1e30
_LARGEST_INTEGER = 2.0**52
_PULL_TO_THE_MIDDLE = 0.7
_WIDE = 100.0  # times the size of the relaxation's point; a side that is wider is cut as if it ended there


class Cut(NamedTuple):
    """One half ends at `below`, and the other starts at `above`."""

    column: int
    below: float
    above: float
    point: float
    """The relaxation's value of the column, if it is an integer that is fractional there; else NaN."""


def _sums_to_cut(graph: Graph, operands: set[int]) -> set[int]:
    """A sum is cut in place of its variables if it may vanish at a pole, or if there are fewer such sums than those."""
    sums = {j for j in operands if isinstance(graph.definitions.get(j), Sum) and graph.is_affine(j)}
    sums = {j for j in sums if len(graph.inputs[j]) > 1}
    others = {i for j in operands - sums for i in graph.inputs[j]}
    if len(sums) < len({i for j in sums for i in graph.inputs[j]} - others):
        return sums
    return {j for j in sums & set(graph.positive.tolist()) if graph.may_cancel(j)}


def _carriers(graph: Graph, sums: set[int]) -> list[frozenset[int]]:
    """For each column, those to cut in order to narrow it."""
    found = list(graph.inputs)
    for j, definition in graph.definitions.items() if sums else ():
        found[j] = frozenset({j}) if j in sums else frozenset().union(*(found[i] for i in operands_of(definition)))
    return found


def _shares(scores: Array) -> Array:
    return np.asarray(scores / scores.max(axis=0, initial=0).clip(1e-300, None))


def _places(sides: IntervalArray, points: Array) -> Array:
    """Between each point and the middle of its side. With no point it is off centre, since minimizers favour that."""
    nearest = np.clip(0, sides[0], sides[1])
    farthest = _WIDE**4 * (1 + np.abs(nearest))
    anchors = np.clip(np.where(np.isnan(points), nearest, points), nearest - farthest, nearest + farthest)
    reach = _WIDE * (1 + np.abs(anchors))
    low, high = np.maximum(sides[0], anchors - reach), np.minimum(sides[1], anchors + reach)
    pulled = anchors + _PULL_TO_THE_MIDDLE * ((low + high) / 2 - anchors)
    places = np.where(np.isnan(points), low + OFF_CENTRE * (high - low), pulled)
    return np.where(np.abs(places) < TINY, 0, places)


class Rules:
    def __init__(self, graph: Graph) -> None:
        self._graph, self.pseudocosts = graph, Pseudocosts(graph.size)
        self.shares_closed = Pseudocosts(graph.size)
        """For cuts that were not at a fraction: how much of the gap they closed."""
        operations = [*graph.products[1:].T.tolist(), *([j] for family in graph.families for j in family.operands)]
        sums = _sums_to_cut(graph, {j for operands in operations for j in operands})
        under = _carriers(graph, sums)
        links = [
            (k, i) for k, operands in enumerate(operations) for i in set[int]().union(*(under[j] for j in operands))
        ]
        self._operations, self._columns = indices(k for k, _ in links), indices(i for _, i in links)
        self._owners, self._by_operation = Owners(self._columns), Owners(self._operations)
        self._results = indices([*graph.products[0], *(j for family in graph.families for j in family.columns)])
        self.curved = self._owners.columns
        """The columns that are worth narrowing."""
        self._last_resort = np.zeros((graph.size, 1))
        self._last_resort[: graph.one], self._last_resort[self.curved], self._last_resort[graph.decisions] = (
            1e-9,
            1,
            1e9,
        )
        self.widths = np.ones((graph.size, 1))

    @property
    def records(self) -> tuple[Pseudocosts, Pseudocosts]:
        return self.pseudocosts, self.shares_closed

    def twin(self) -> Rules:
        twin = copy.copy(self)
        twin.pseudocosts, twin.shares_closed = copy.deepcopy(self.records)
        return twin

    def join(self, records: Sequence[tuple[Pseudocosts, Pseudocosts]]) -> None:
        """Takes in what twins have learnt."""
        for own, theirs in zip(self.records, zip(*records, strict=True), strict=True):
            own.totals = own.totals + sum(other.totals - own.totals for other in theirs)
            own.counts = own.counts + sum(other.counts - own.counts for other in theirs)

    def learn(self, origin: Origin, before: float, after: float, cutoff: float) -> None:
        """From the bounds before and after a cut."""
        if origin.distance > 0:
            self.pseudocosts.learn(origin, (after - before) / origin.distance)
        elif before < cutoff and math.isfinite(before):
            self.shares_closed.learn(origin, min(1, (after - before) / min(cutoff - before, 1 + abs(before))))

    def measure_from(self, box: IntervalArray) -> None:
        self.widths = self._usual_widths(box[:, :, None]).clip(1e-300, None)

    def _usual_widths(self, boxes: IntervalArray) -> Array:
        return np.asarray(np.minimum(boxes[1] - boxes[0], 1e4 * (1 + np.abs(np.clip(0, boxes[0], boxes[1])))))

    def _can_be_cut(self, boxes: IntervalArray) -> Mask:
        nearest, widths = np.abs(np.clip(0, boxes[0], boxes[1])), boxes[1] - boxes[0]
        is_in_reach = (nearest < _FARTHEST) | (widths < HUGE)
        continuous = (widths > _THINNEST * nearest + _NEAREST_ZERO * self._graph.units[:, None]) & is_in_reach
        whole = (widths > 0) & (nearest < _LARGEST_INTEGER)
        return np.asarray(np.where(self._graph.is_integer[:, None], whole, continuous))

    def fractionality(self, points: Array) -> Array:
        """Zero but for the decisions that are not integers."""
        parts = np.zeros_like(points)
        parts[self._graph.decisions] = np.nan_to_num(points[self._graph.decisions]) % 1
        return np.where((parts > FRACTIONAL) & (parts < 1 - FRACTIONAL), parts, 0)

    def _by_pseudocosts(self, parts: Array) -> Array:
        down, up = self.pseudocosts.means()[:, :, None]
        return np.asarray(down * parts * up * (1 - parts))

    def _by_errors(self, batch: Batch, sizes: Array) -> Array:
        """Each operation's weight is shared among the columns under it, by their sizes."""
        ranges = batch.boxes[1, self._results] - batch.boxes[0, self._results]
        scales = np.fmax(np.abs(batch.points[self._results]), np.fmin(self.widths[self._results], 1e9))
        errors = np.nan_to_num(batch.errors / scales) * (batch.errors > 1e-13 * scales) * (ranges > 0)
        weights = _shares(batch.costs * (errors > 0)) + 0.02 * _shares(errors)
        own, record = sizes[self._columns], (self.shares_closed.means() + 0.02).prod(axis=0)
        totals = self._by_operation.totals(own, len(weights)).clip(1e-300, None)
        scores = self._owners.totals((weights / totals)[self._operations] * own, len(sizes))
        return np.asarray(scores * np.sqrt(_shares(sizes * (scores > 0)) * record[:, None]))

    def cuts(self, batch: Batch, is_a_system: bool, has_stalled: Mask) -> list[Cut | None]:
        """None for a box that can't be cut, or needs no more cuts. A system goes by its decisions, and its smears.

        Where the last cut has not raised the bound, the errors' costs mislead, and the widest side under them is cut.
        """
        boxes, each = batch.boxes, np.arange(batch.boxes.shape[2])
        x, can_be_cut = np.clip(batch.points, boxes[0], boxes[1]), self._can_be_cut(boxes)
        nearest = np.clip(0, boxes[0], boxes[1])
        endless = 1 + 1 / np.log2(2 + np.abs(nearest))  # of those, the one nearest to 0 goes first
        sizes = np.where(np.isinf(boxes[1] - boxes[0]), endless, np.minimum((boxes[1] - boxes[0]) / self.widths, 1))
        sizes, parts = sizes * can_be_cut, self.fractionality(x) * can_be_cut
        scores = sizes * self._last_resort
        if is_a_system:
            rules = [(batch.smears + 1e-12 * scores) * can_be_cut, scores * (self._last_resort > 1)]
        else:
            by_slopes = np.sqrt(sizes) * (_shares(batch.smears) + 0.05 * sizes) * (batch.smears > 0)
            by_errors = self._by_errors(batch, sizes)
            by_errors = np.where(has_stalled, sizes * (by_errors > 0), by_errors)
            rules = [by_slopes, by_errors, self._by_pseudocosts(parts)]
        for better in rules:
            scores = np.where(better.max(axis=0) > 0, better, scores)
        columns = scores.argmax(axis=0)

        sides, point, is_fraction = boxes[:, columns, each], x[columns, each], parts[columns, each] > 0
        place = _places(sides, point)
        whole = np.clip(np.floor(np.where(is_fraction, point, place)), sides[0], sides[1] - 1)
        is_integer = self._graph.is_integer[columns]
        below, above = np.where(is_integer, [whole, whole + 1], place)
        is_proper = (below < sides[1]) & (above > sides[0]) & (above - below == is_integer)
        is_proper &= ~batch.has_converged | is_integer
        cuts = map(Cut, columns.tolist(), below, above, np.where(is_fraction, point, np.nan))
        return [cut if can else None for cut, can in zip(cuts, is_proper & (scores.max(axis=0) > 0), strict=True)]
