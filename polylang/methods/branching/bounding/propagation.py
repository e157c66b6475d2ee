"""Bounds carried forwards and backwards through each row and definition, on many boxes at once."""

from __future__ import annotations

import numpy as np

from polylang.execution.work import spend
from polylang.methods.branching.graph.graph import Graph
from polylang.numeric import intervals
from polylang.numeric.intervals import EPSILON, IntervalArray, Mask
from polylang.numeric.sparse import Matrix, Owners

_WORTHWHILE = 0.05  # of a side's width; a round that takes less from every side is the last


class _Rows:
    """Each term is at least minus the most that the others can be. An equation counts as two inequalities."""

    def __init__(self, graph: Graph) -> None:
        opposites = [{j: -c for j, c in row.form.items()} for row in graph.rows if row.is_equation]
        self._matrix = matrix = Matrix([*(row.form for row in graph.rows), *opposites])
        is_positive = matrix.values[:, 0] > 0
        self._sizes, self._error = np.abs(matrix.values), ((matrix.lengths + 4) * EPSILON)[:, None]
        # With lower ends negated, every end of the box is an upper bound.
        self._reads = matrix.columns + graph.size * is_positive
        writes = matrix.columns + graph.size * ~is_positive
        self._order = np.argsort(writes, kind="stable")
        self._writes, self._starts = np.unique(writes[self._order], return_index=True)

    def narrow(self, boxes: IntervalArray) -> None:
        matrix, ends = self._matrix, np.concatenate([-boxes[0], boxes[1]])
        terms = self._sizes * ends[self._reads]
        is_endless = ~(terms < intervals.HUGE**2)
        terms[is_endless] = 0
        most = matrix.sums(terms) + self._error * matrix.sums(np.abs(terms))
        found = (most[matrix.rows] - terms) / self._sizes
        if is_endless.any():
            found[matrix.sums(is_endless.astype(float))[matrix.rows] > is_endless] = np.inf
        found = np.maximum(np.fmin.reduceat(found[self._order], self._starts), -intervals.HUGE)
        found += 4 * EPSILON * np.abs(found) + intervals.TINY * (found != 0)
        ends[self._writes] = np.fmin(ends[self._writes], found)
        boxes[0], boxes[1] = -ends[: boxes.shape[1]], ends[boxes.shape[1] :]


class Propagation:
    def __init__(self, graph: Graph) -> None:
        self._graph, self._rows = graph, _Rows(graph)
        self._integers = np.flatnonzero(graph.is_integer)
        self._results, self._factors = Owners(graph.products[0]), Owners(graph.products[1:].ravel())
        self._operands = [Owners(family.operands) for family in graph.families]
        self._calls = 1 + bool(graph.products.size) + len(graph.families)
        self._entries = sum(len(row.form) for row in graph.rows) + 4 * graph.size

    def _products(self, boxes: IntervalArray) -> None:
        results, left, right = self._graph.products
        self._results.narrow(boxes, intervals.product(boxes[:, left], boxes[:, right]))
        twice, others = np.concatenate([results, results]), np.concatenate([right, left])
        self._factors.narrow(boxes, intervals.quotient(boxes[:, twice], boxes[:, others]))

    def _curves(self, boxes: IntervalArray) -> None:
        for (curves, columns, operands), owners in zip(self._graph.families, self._operands, strict=True):
            x = boxes[:, operands]
            boxes[:, columns] = y = intervals.meet(boxes[:, columns], curves.image(x))
            owners.narrow(boxes, curves.preimage(y, x))

    def _round(self, boxes: IntervalArray) -> None:
        spend(self._calls * 100 + self._entries * boxes.shape[2] / 30)
        self._rows.narrow(boxes)
        boxes[0, self._integers] = np.ceil(boxes[0, self._integers])
        boxes[1, self._integers] = np.floor(boxes[1, self._integers])
        self._curves(boxes)
        if self._graph.products.size:
            self._products(boxes)

    def are_alive(self, boxes: IntervalArray) -> Mask:
        """False for those that plainly hold no feasible point."""
        return np.asarray((boxes[0] <= boxes[1]).all(axis=0) & (boxes[1, self._graph.positive] > 0).all(axis=0))

    def narrow(self, boxes: IntervalArray, rounds: int) -> Mask:
        """In place. Gives which boxes may still hold a feasible point; what is left of the others means nothing."""
        is_alive, moving = self.are_alive(boxes), np.arange(boxes.shape[2])
        for _ in range(rounds):
            if not (moving := moving[is_alive[moving]]).size:
                break
            before = boxes[:, :, moving]
            self._round(after := before.copy())
            boxes[:, :, moving], is_alive[moving] = after, self.are_alive(after)
            scale = np.fmin(before[1] - before[0], 1 + np.abs(after).min(axis=0))
            moving = moving[(np.abs(after - before) > _WORTHWHILE * scale).any(axis=(0, 1))]
        boxes[0, self._integers] = np.ceil(boxes[0, self._integers])
        boxes[1, self._integers] = np.floor(boxes[1, self._integers])
        return is_alive & self.are_alive(boxes)
