"""The boxes that are still to be searched, and those that are set aside."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.methods.branching.bounding.simplex import Basis
from polylang.numeric.intervals import IntervalArray
from polylang.numeric.search import Frontier


class Origin(NamedTuple):
    """The cut that made a box, from which the search learns what such cuts gain."""

    column: int
    side: int
    distance: float
    """By which it moved a fractional integer; else NaN."""


class Node(NamedTuple):
    bound: float
    """On the goal's column."""
    box: IntervalArray
    tangents: Array
    basis: Basis = None
    origin: Origin | None = None


def hull_of(nodes: Sequence[Node]) -> Node:
    """One box that holds them all."""
    boxes = np.array([node.box for node in nodes])
    box = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])
    return Node(min(node.bound for node in nodes), box, nodes[0].tangents)


class BestFirst(Frontier[list[Node]]):
    """The lowest bound goes first, and of equals the newest. While it is crowded, the newest goes first."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._heap: list[tuple[float, int, Node]] = []
        self._stack: list[Node] = []
        self._count = 0

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    @property
    def is_crowded(self) -> bool:
        return 2 * len(self) > self.capacity

    def add(self, nodes: list[Node], is_urgent: bool = False) -> None:
        if is_urgent or self.is_crowded:
            self._stack += nodes
            return
        for node in nodes:
            self._count -= 1
            heapq.heappush(self._heap, (node.bound, self._count, node))

    def take(self, count: int) -> list[Node]:
        taken = [self._stack.pop() for _ in range(min(count, len(self._stack)))]
        return taken + [heapq.heappop(self._heap)[2] for _ in range(min(count - len(taken), len(self._heap)))]

    def clear(self) -> None:
        self._heap, self._stack = [], []

    def nodes(self) -> list[Node]:
        return [*self._stack, *(entry[2] for entry in self._heap)]

    @property
    def bound(self) -> float:
        return min((node.bound for node in [*self._stack, *(entry[2] for entry in self._heap[:1])]), default=math.inf)
