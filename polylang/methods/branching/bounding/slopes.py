"""Bounds from the mean value theorem. They need no linear program, and their error is of second order too.

For any multipliers m, not negative on inequalities, L = goal - m . constraints is at most the goal at feasible points.
On a box where L is defined and Lipschitz, L(x) lies in L(c) + L'(box) . (x - c). The right m makes L' small.
"""

from __future__ import annotations

import numpy as np

from polylang.algebra.arrays import Array
from polylang.algebra.polynomials.conditions import EQ
from polylang.execution.work import spend
from polylang.methods.branching.bounding.duals import narrow_by_row
from polylang.methods.branching.graph.constraints import Demand
from polylang.methods.branching.graph.graph import Graph
from polylang.numeric import intervals
from polylang.numeric.intervals import IntervalArray, Mask
from polylang.numeric.sparse import Matrix, unit
from polylang.numeric.tape import levels_of

_MOST_VARIABLES = 40


def _is_a_bound(graph: Graph, demand: Demand) -> bool:
    """By any constant, such as pi/2."""
    moving = [j for j in demand.form if graph.inputs[j]]
    return len(moving) <= 1 and max(moving, default=0) < graph.one


def constraining(graph: Graph) -> list[Demand]:
    """The demands that are more than a side of the box, or than the guard of a function."""
    return [demand for demand in graph.demands[graph.guards :] if not _is_a_bound(graph, demand)]


def is_plain_box(graph: Graph) -> bool:
    has_integers = len(graph.continuous) < graph.one or any(
        d.switch != graph.one for d in graph.demands[graph.guards :]
    )
    return not (has_integers or graph.is_linear or constraining(graph)) and graph.one <= _MOST_VARIABLES


class Slopes:
    def __init__(self, graph: Graph) -> None:
        self._graph, self._levels = graph, levels_of(graph.definitions)
        demands = [demand for demand in constraining(graph) if demand.form and demand.sign.relation == EQ]
        demands = [demand for demand in demands if demand.switch == graph.one]
        self._outputs = Matrix([unit(graph.goal), *(demand.form for demand in demands)])
        self._is_plain = is_plain_box(graph) and not graph.decisions.size
        forms = (demand.form for demand in graph.demands)
        self._edges = Matrix(
            [form for form in forms if max(form, default=0) > graph.one or len(form.keys() - {graph.one}) > 1]
        )
        """The demands that the graph's own bounds don't stand for."""

    def _values(self, sides: IntervalArray) -> tuple[IntervalArray, Mask]:
        """Of every column on the whole of each box, feasible or not, and whether all are defined there."""
        graph, is_defined = self._graph, np.ones(sides.shape[2], dtype=bool)
        z = graph.bounds[:, :, None].repeat(sides.shape[2], axis=2)
        z[:, : graph.one] = sides
        for sums, matrix, (products, left, right), curved, _ in self._levels:
            z[:, sums], z[:, products] = matrix.enclosed(z), intervals.product(z[:, left], z[:, right])
            for curves, columns, operands in curved:
                z[:, columns] = curves.image(z[:, operands])
                is_defined &= curves.is_defined(z[:, operands]).all(axis=0)
        return z, is_defined & (np.abs(z) < intervals.HUGE / 4).all(axis=(0, 1))

    def _gradients(self, z: IntervalArray) -> IntervalArray:
        """Of the outputs. The axes are: end, output, variable, box."""
        n, count = self._graph.one, z.shape[2]
        slopes = np.zeros((2, self._graph.size, n, count))
        slopes[:, range(n), range(n)] = 1
        flat = slopes.reshape(2, -1, n * count)
        for sums, matrix, (products, left, right), curved, _ in self._levels:
            flat[:, sums] = matrix.enclosed(flat)
            by_left, by_right = (
                intervals.product(z[:, a, None], slopes[:, b]) for a, b in ((right, left), (left, right))
            )
            slopes[:, products] = intervals.widened(by_left + by_right)
            for curves, columns, operands in curved:
                slopes[:, columns] = intervals.product(curves.slopes(z[:, operands])[:, :, None], slopes[:, operands])
        return self._outputs.enclosed(flat).reshape(2, -1, n, count)

    def _weights(self, gradients: IntervalArray, widths: Array) -> Array:
        """1 for the goal, and for the equations those that flatten it most, by least squares."""
        scaled = np.nan_to_num(gradients.mean(axis=0) * widths, posinf=0, neginf=0).transpose(2, 0, 1)
        goal, rows = scaled[:, :1], scaled[:, 1:]
        lengths = np.linalg.norm(rows, axis=2, keepdims=True).clip(1e-50, None)
        rows = rows / lengths
        gram = rows @ rows.transpose(0, 2, 1) + 1e-12 * np.eye(rows.shape[1])
        found = (np.linalg.solve(gram, rows @ goal.transpose(0, 2, 1)) / lengths)[:, :, 0].T
        return np.vstack(
            [np.ones((1, len(scaled))), np.where((np.abs(found) > 1e-50) & (np.abs(found) < 1e50), -found, 0)]
        )

    def _slide_downhill(self, sides: IntervalArray, slopes: IntervalArray) -> None:
        """With no constraint but the box, the goal is least at the low end of a side along which it rises.

        That end may be open, or lie just outside the true box, so the side keeps a little width there.
        """
        room = 4 * intervals.EPSILON * np.abs(sides) + 8 * intervals.TINY
        rising, falling = np.minimum(sides[1], sides[0] + room[0]), np.maximum(sides[0], sides[1] - room[1])
        sides[1], sides[0] = np.where(slopes[0] > 0, rising, sides[1]), np.where(slopes[1] < 0, falling, sides[0])

    def narrow(self, boxes: IntervalArray) -> Array:
        """In place. Gives each side's width times the greatest slope along it."""
        n, goal, smears = self._graph.one, self._graph.goal, np.zeros((self._graph.one, boxes.shape[2]))
        steps = sum(1 + len(level.families) for level in self._levels)
        spend(400 + 250 * steps + boxes[0].size * (2 + n) / 10)
        whole, is_defined = self._values(boxes[:, :n])
        if not (smooth := np.flatnonzero(is_defined)).size:
            return smears
        sides = boxes[:, :n, smooth]
        centres, gradients = sides.mean(axis=0), self._gradients(whole[:, :, smooth])
        centres[np.abs(centres) < intervals.TINY] = 0
        centres = np.clip(centres, *sides)
        weights = np.array([self._weights(gradients, sides[1] - sides[0])] * 2)
        at_centres = self._outputs.enclosed(self._values(np.array([centres] * 2))[0])
        slopes = intervals.total(intervals.product(weights[:, :, None], gradients))

        moves = np.concatenate([intervals.widened(sides - centres), boxes[:, [goal]][:, :, smooth]], axis=1)
        row = np.concatenate([-slopes[::-1], np.ones((2, 1, len(smooth)))], axis=1)
        narrow_by_row(moves, row, intervals.total(intervals.product(weights, at_centres))[0])
        if self._is_plain:
            is_inside = (self._edges.enclosed(whole[:, :, smooth])[0] > 0).all(axis=0)
            self._slide_downhill(sides, slopes * is_inside)
        boxes[:, :n, smooth] = intervals.meet(sides, intervals.widened(moves[:, :n] + centres))
        boxes[:, goal, smooth] = moves[:, n]
        smears[:, smooth] = np.nan_to_num(np.abs(slopes).max(axis=0) * (sides[1] - sides[0]), posinf=intervals.HUGE)
        return smears
