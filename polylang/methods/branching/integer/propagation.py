"""Bound tightening by the activities of rows, with an agenda, for one box or for many at once.

A row says that a sum of terms is at most its level. Each term is least at one end of its column, where it *rests*. The
room that is left when all rest limits how far each can *rise*. A row goes on the agenda when a resting end has moved.
Ends are numbered as in a flattened box, and the lower ones are negated, so that each is an upper bound.
"""

from __future__ import annotations

import numpy as np

from polylang.execution.work import spend
from polylang.methods.branching.integer.log import Branch, Trail
from polylang.methods.branching.integer.rows import Rows, raised
from polylang.methods.branching.integer.sparse import Sparse
from polylang.numeric.intervals import EPSILON, Indices, IntervalArray, Mask

UPWARDS = np.array([[-1.0], [1.0]])
"""Times a box, it gives upper bounds on -x and on x."""

_WORTH_MOVING, _LEAST_MOVE = 0.01, 1e-6  # of the width of a column, and of the size of its end


def _distinct(numbers: Indices, limit: int) -> Indices:
    is_there = np.zeros(limit, bool)
    is_there[numbers] = True
    return is_there.nonzero()[0]


class Propagator:
    def __init__(self, rows: Rows, is_integer: Mask) -> None:
        upright, size = rows.one_sided(), len(is_integer)
        matrix, self._levels = upright.matrix, upright.sides[1]
        self._rising = matrix.columns + size * (matrix.weights > 0)
        resting = matrix.columns + size * (matrix.weights < 0)
        self._terms = Sparse(matrix.owners, resting, np.abs(matrix.weights), matrix.height)
        self._watchers = self._terms.transposed(2 * size)
        self._errors = (matrix.lengths + 8) * EPSILON
        self._is_whole = is_integer[matrix.columns]
        self._facts = upright.facts

    def narrow(self, boxes: IntervalArray, moved: Indices | None, rounds: int, log: Branch | None = None) -> Mask:
        """Narrow a stack of boxes in place, and say which may still have a point.

        `moved` has the places in the flattened stack of the ends that have moved. With None, every row is taken.
        """
        count, height, width = len(boxes), self._terms.height, self._watchers.height
        ends, is_alive = (boxes * UPWARDS).ravel(), np.ones(count, bool)
        has_infinite_ends = bool(np.isinf(ends).any())
        trail = None
        if log is not None and self._facts is not None:
            log.note(trail := Trail(self._facts[1], self._terms, width // 2))
        spend(15 + len(ends) / 200)
        for _ in range(rounds):
            if moved is None:
                agenda = np.arange(count * height)
            else:
                which, places = self._watchers.entries_of(moved % width)
                agenda = _distinct((moved // width * height)[which] + self._watchers.columns[places], count * height)
            if not len(agenda):
                break
            moved = self._round(ends, agenda // height, agenda % height, is_alive, has_infinite_ends, trail)
            moved = moved[is_alive[moved // width]]
            if not len(moved):
                break
        boxes[:] = ends.reshape(boxes.shape) * UPWARDS
        is_crossed = (boxes[:, 0] > boxes[:, 1]).any(axis=1)
        if trail:
            trail.end(boxes, is_alive & is_crossed)
        return np.asarray(is_alive & ~is_crossed)

    def _round(
        self, ends: IntervalArray, boxes: Indices, rows: Indices, is_alive: Mask, is_endless: bool, trail: Trail | None
    ) -> Indices:
        """Take each of these rows on its box, and return the ends that have moved."""
        which, places = self._terms.entries_of(rows)
        spend(70 + len(places) / 25)
        offsets, sizes = (boxes * self._watchers.height)[which], self._terms.weights[places]
        resting, rising = ends[offsets + self._terms.columns[places]], offsets + self._rising[places]
        counted, levels = resting, self._levels[rows]
        if is_endless:
            is_infinite = np.isinf(resting)
            counted, infinite = np.where(is_infinite, 0, resting), np.bincount(which, is_infinite, len(rows))
        terms = sizes * counted
        errors = self._errors[rows] * (np.bincount(which, np.abs(terms), len(rows)) + np.abs(levels))
        room = levels + np.bincount(which, terms, len(rows)) + errors
        found = room[which] / sizes - counted
        if is_endless:
            found[infinite[which] > is_infinite] = np.inf
            room[infinite > 0] = np.inf
        is_alive[boxes[fails := room < 0]] = False
        if trail:
            trail.fail(boxes[fails], rows[fails])

        lower = (found < ends[rising]).nonzero()[0]
        if not len(lower):
            return np.asarray(lower)
        found, rising, is_whole = raised(found[lower]), rising[lower], self._is_whole[places[lower]]
        found, before = np.where(is_whole, np.floor(found), found), ends[rising]
        width = np.minimum(before + resting[lower], np.abs(found) + np.abs(counted[lower]))
        is_worthwhile = before - found > ~is_whole * (_WORTH_MOVING * width + _LEAST_MOVE * (1 + np.abs(found)))
        np.minimum.at(ends, rising[is_worthwhile], found[is_worthwhile])
        if trail:
            trail.rounds.append((rows[which[lower[is_worthwhile]]], rising[is_worthwhile], found[is_worthwhile]))
        return np.asarray(rising[is_worthwhile])
