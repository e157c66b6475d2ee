"""The log, replayed in floats for the bound that is to be proved: where each box ends, and which boxes are still open.

That bound is below every cutoff of the search. So each move still holds, and many boxes end earlier than they did.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polylang.execution.work import spend
from polylang.methods.branching.bounding.log import ROOT, TOP, Log, Split
from polylang.methods.branching.graph.graph import Graph
from polylang.numeric.intervals import IntervalArray

Ends = list[float]
"""The lower ends of a box, negated, and then its upper ends."""
Move = tuple[int, float, int]
"""An end, its new value, and the reason."""


class Ending(NamedTuple):
    """These ends show that a box is empty, or that it lies in a region, or that a strict row fails on it."""

    ends: Sequence[int]
    region: int | None = None
    strict_column: int | None = None


class Visit(NamedTuple):
    moves: list[Move]
    outcome: Ending | Split | None
    """None if the box is open."""


def _by_trail(log: Log) -> dict[int, list[Move]]:
    if not log.moves:
        return {}
    trails, *parts = map(np.concatenate, zip(*log.moves, strict=True))
    spend(len(trails) / 2)
    order = np.argsort(trails, kind="stable")
    moves = list(zip(*(part[order].tolist() for part in parts), strict=True))
    numbers, starts = np.unique(trails[order], return_index=True)
    return {trail: moves[a:b] for trail, a, b in zip(numbers.tolist(), starts, [*starts[1:], None], strict=True)}


class Leaves:
    """The `visits` are in the order of the proof. `ceiling` is what the goal's column is below, or at most."""

    def __init__(self, graph: Graph, log: Log, ceiling: float, is_strict: bool, regions: IntervalArray) -> None:
        self._size, self._is_integer = graph.size, graph.is_integer.tolist() * 2
        self._fatal = dict.fromkeys((graph.positive + graph.size).tolist(), 0.0)
        """The ends at which a strict row fails."""
        self._fatal |= {graph.goal: -ceiling} if is_strict else {}
        self._regions = [{e: v for e, v in enumerate([*-low, *high]) if v < math.inf} for low, high in regions]
        self._moves, self._splits = _by_trail(log), log.splits
        self.visits: dict[int, Visit] = {}
        self.open: dict[int, IntervalArray] = {}
        ends = [*(-graph.bounds[0]).tolist(), *graph.bounds[1].tolist()]
        ends[graph.size + graph.goal] = min(ends[graph.size + graph.goal], ceiling)
        self._follow(
            [
                math.floor(v) if is_whole and math.isfinite(v) else v
                for v, is_whole in zip(ends, self._is_integer, strict=True)
            ]
        )

    def _ending_at(self, ends: Ends, e: int) -> Ending | None:
        if ends[e] == -math.inf:
            return Ending([e])
        if ends[e] < -ends[e - self._size]:
            return Ending([e, (e + self._size) % len(ends)])
        return Ending([e], strict_column=e % self._size) if ends[e] <= self._fatal.get(e, -math.inf) else None

    def _region_around(self, ends: Ends) -> Ending | None:
        inside = (i for i, sides in enumerate(self._regions) if all(ends[e] <= v for e, v in sides.items()))
        return next((Ending(list(self._regions[i]), i) for i in inside), None)

    def _along(self, trail: int, ends: Ends, changed: Sequence[int]) -> Visit:
        """The ends are moved in place."""
        made: list[Move] = []
        ending = next(filter(None, (self._ending_at(ends, e) for e in changed)), None) or self._region_around(ends)
        spend(10 + len(moves := [] if ending else self._moves.get(trail, [])))
        for move in moves:
            e, value, _ = move
            if value < ends[e]:
                ends[e] = math.floor(value) if self._is_integer[e] and value > -math.inf else value
                made.append(move)
                if ending := self._ending_at(ends, e):
                    break
        return Visit(made, ending or self._region_around(ends) or self._splits.get(trail))

    def _box(self, ends: Ends) -> IntervalArray:
        return np.array([[-v for v in ends[: self._size]], ends[self._size :]], dtype=float)

    def _follow(self, ends: Ends) -> None:
        self.visits[ROOT] = self._along(ROOT, ends, range(len(ends)))
        self.root = self._box(ends)
        pending = [(TOP, ends, list[int]())] * (self.visits[ROOT].outcome is None)
        while pending:
            trail, ends, changed = pending.pop()
            _, outcome = self.visits[trail] = self._along(trail, ends, changed)
            if outcome is None:
                self.open[trail] = self._box(ends)
            elif isinstance(outcome, Split):
                j, at, (lower, upper) = outcome
                below, above = (math.floor(at), math.floor(at) + 1) if self._is_integer[j] else (at, at)
                for half, e, value in ((upper, j, -above), (lower, j + self._size, below)):
                    pending.append((half, own := ends.copy(), [e]))
                    own[e] = min(own[e], value)
