"""The linear relaxation on each of some boxes: the graph's rows, and the envelopes of its products and functions.

Every box has the same pattern of entries, so that a basis of one suits another.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.branching.bounding import envelopes
from polylang.methods.branching.graph.columns import Row
from polylang.methods.branching.graph.graph import Graph
from polylang.numeric.intervals import Indices, IntervalArray
from polylang.numeric.sparse import Matrix, Owners, indices


class Programs(NamedTuple):
    """The last axis runs over the boxes."""

    entries: Array
    sides: IntervalArray
    """Of each row."""
    points: Array
    """Where each row that is a tangent touches."""


class Relaxation:
    def __init__(self, graph: Graph, cuts: Sequence[Row] = ()) -> None:
        self.graph, self.stated = graph, [*graph.rows, *cuts]
        self._stated = Matrix([row.form for row in self.stated])
        self._sides = np.array([[0, 0 if row.is_equation else np.inf] for row in self.stated]).T[:, :, None]
        self.curve_columns = indices(j for family in graph.families for j in family.columns)
        self.curve_operands = indices(j for family in graph.families for j in family.operands)
        planes = np.tile(graph.products.T, (4, 1))
        lines = np.tile(np.array([self.curve_columns, self.curve_operands]).T, (envelopes.LINES, 1))
        self.columns: Indices = np.concatenate([self._stated.columns, planes.ravel(), lines.ravel()])
        lengths = np.concatenate([self._stated.lengths, np.full(len(planes), 3), np.full(len(lines), 2)])
        self.starts: Indices = np.cumsum(lengths) - lengths
        self.rows: Indices = np.repeat(np.arange(len(lengths)), lengths)
        self.owners = Owners(self.columns)

    def no_points(self) -> Array:
        """For a box that has no tangents to remember yet."""
        return np.full((envelopes.REMEMBERED, len(self.curve_columns)), np.nan)

    def _curve_lines(self, boxes: IntervalArray, remembered: Array) -> envelopes.Lines:
        found, first = [], 0
        for curves, _, operands in self.graph.families:
            own = remembered[:, first : (first := first + len(operands))]
            found.append(envelopes.curve_lines(curves, boxes[:, operands], own))
        return envelopes.Lines(*(np.concatenate(parts, axis=2) for parts in zip(*found, strict=True)))

    def on(self, boxes: IntervalArray, remembered: Array) -> Programs:
        count, (_, left, right) = boxes.shape[2], self.graph.products
        spend(600 + 500 * len(self.graph.families) + count * (10 + len(self.columns) / 10))
        entries, sides = [self._stated.values.repeat(count, axis=1)], [self._sides.repeat(count, axis=2)]
        points = [np.zeros((len(self.stated), count))]
        parts = [envelopes.product_planes(boxes[:, left], boxes[:, right])] if left.size else []
        for lines in [*parts, *([self._curve_lines(boxes, remembered)] if self.graph.families else [])]:
            by_row = np.concatenate([np.ones_like(lines.slopes[:1]), -lines.slopes]).transpose(1, 2, 0, 3)
            entries.append(by_row.reshape(-1, count))
            sides.append(lines.sides.reshape(2, -1, count))
            points.append(lines.points.reshape(-1, count))
        return Programs(np.concatenate(entries), np.concatenate(sides, axis=1), np.concatenate(points))

    def by_operation(self, duals: Array) -> tuple[Array, Array]:
        """The multipliers of the products' planes and of the functions' lines, each as line, use and box."""
        first, count = len(self.stated), duals.shape[1]
        middle = first + 4 * self.graph.products.shape[1]
        return duals[first:middle].reshape(4, -1, count), duals[middle:].reshape(envelopes.LINES, -1, count)
