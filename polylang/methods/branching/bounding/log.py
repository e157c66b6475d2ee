"""What a search has done to its boxes, kept for a certificate. It changes nothing in the search.

Each box has a *trail*: the moves of its ends since it was cut from its parent, each with its reason. The ends are
numbered and signed as in `propagation.py`. Before the search does what the checker can't follow, it closes the log.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.numeric.intervals import Indices, IntervalArray

ROOT, TOP, NO_TRAIL = 0, 1, -1
"""The trails of what holds in every box, of the first box that is searched, and of a box that is only tried."""

_MOST_ENTRIES, _NUMBERS_FOR_A_TASK = 3_000_000, 2**32


class Combination(NamedTuple):
    """The rows of a relaxation that have multipliers."""

    rows: Indices
    multipliers: Array | list[fmpq]
    shapes: Array
    """For each row, its second and third entries, and the point where a tangent touches."""
    reads: Indices
    """The ends that bound the combined row."""


class Split(NamedTuple):
    column: int
    at: float
    halves: tuple[int, int]


class Log:
    """A move's reason is the number of a relation of the propagation, or else is negative and has a `Combination`."""

    def __init__(self, is_open: bool, first_number: int = TOP + 1, subject: object = None) -> None:
        self.is_open, self.size = is_open, 0
        self.subject = subject
        """It tells the graph from that of a reformulated problem."""
        self.moves: list[tuple[Indices, Indices, Array, Indices]] = []
        """Trails, ends, their new values, and reasons."""
        self.combinations: dict[int, Combination] = {}
        self.splits: dict[int, Split] = {}
        self._next_number, self._tasks = first_number, 0

    def new_number(self) -> int:
        self._next_number += 1
        return self._next_number - 1

    def split(self, trail: int, column: int, at: float) -> tuple[int, int]:
        """The trails of the lower and the upper half."""
        if not self.is_open:
            return NO_TRAIL, NO_TRAIL
        self.splits[trail] = Split(column, float(at), halves := (self.new_number(), self.new_number()))
        return halves

    def for_a_task(self) -> Log:
        """An empty one with numbers of its own."""
        self._tasks += 1
        return Log(self.is_open, self._tasks * _NUMBERS_FOR_A_TASK)

    def join(self, other: Log) -> None:
        self.moves += other.moves
        self.combinations |= other.combinations
        self.splits |= other.splits
        self.is_open &= other.is_open
        self.grow(other.size)

    def grow(self, entries: int) -> None:
        self.size += entries
        self.is_open &= self.size < _MOST_ENTRIES


class Trails(NamedTuple):
    """Those of a batch of boxes."""

    log: Log
    numbers: Indices

    def of(self, which: Indices) -> Trails:
        return Trails(self.log, self.numbers[which]) if self.log.is_open else self

    def moved(self, where: Indices, ends: Indices, values: Array, reasons: Indices) -> None:
        self.log.moves.append((self.numbers[where], ends, values, reasons))
        self.log.grow(len(ends))

    def combined(self, before: IntervalArray, after: IntervalArray, combinations: dict[int, Combination]) -> None:
        """The combination for each box that has changed."""
        old, new = (np.concatenate([-boxes[0], boxes[1]]) for boxes in (before, after))
        reasons = np.zeros(len(self.numbers), np.intp)
        for k, combination in combinations.items():
            reasons[k] = reason = -self.log.new_number()
            self.log.combinations[reason] = combination
            self.log.grow(len(combination.rows) + len(combination.reads) // 4)
        ends, where = np.nonzero(new < old)
        self.moved(where, ends, new[ends, where], reasons[where])


UNLOGGED = Trails(Log(is_open=False), np.zeros(0, np.intp))
