"""Branch and prune: the search through a tree of boxes, a batch at a time.

A method says what a box is, and supplies three rules, as in Ibex (Chabert and Jaulin, Contractor programming, 2009).
Each point that it wants lies in an open box, or in a leaf that it has settled. A batch is a list, or `Boxes` of arrays.
"""

from __future__ import annotations

import heapq
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, Protocol, Self, TypeVar

from polylang.execution.work import spend


class Batch(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, which: slice, /) -> Self: ...


class HasBound(Protocol):
    @property
    def bound(self) -> float: ...


N = TypeVar("N", bound=HasBound)
B = TypeVar("B", bound=Batch)
C = TypeVar("C", bound=Batch)


class Frontier(Generic[B]):
    """The open boxes, depth first: the batch that was added last is taken first, from its start."""

    def __init__(self, *batches: B) -> None:
        self.batches = list(batches)

    def __len__(self) -> int:
        return sum(map(len, self.batches))

    def add(self, boxes: B) -> None:
        if boxes:
            self.batches.append(boxes)

    def take(self, count: int) -> B:
        boxes = self.batches.pop()
        self.add(boxes[count:])
        return boxes[:count]


class BestFirst(Frontier[list[N]]):
    """The lowest bound goes first, and of equals the newest. While it is crowded, the newest goes first."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._heap: list[tuple[float, int, N]] = []
        self._stack: list[N] = []
        self._count = 0

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    @property
    def is_crowded(self) -> bool:
        return 2 * len(self) > self.capacity

    def add(self, nodes: list[N], is_urgent: bool = False) -> None:
        if is_urgent or self.is_crowded:
            self._stack += nodes
            return
        for node in nodes:
            self._count -= 1
            heapq.heappush(self._heap, (node.bound, self._count, node))

    def take(self, count: int) -> list[N]:
        taken = [self._stack.pop() for _ in range(min(count, len(self._stack)))]
        return taken + [heapq.heappop(self._heap)[2] for _ in range(min(count - len(taken), len(self._heap)))]

    def clear(self) -> None:
        self._heap, self._stack = [], []

    def nodes(self) -> list[N]:
        return [*self._stack, *(entry[2] for entry in self._heap)]

    @property
    def bound(self) -> float:
        return min((node.bound for node in [*self._stack, *(entry[2] for entry in self._heap[:1])]), default=math.inf)


class Search(ABC, Generic[B, C]):
    """Open boxes come in batches of type B. Those of type C also carry what contracting them has found out."""

    def __init__(self, frontier: Frontier[B]) -> None:
        self.frontier = frontier
        self.searched = 0
        """How many boxes have been taken from the frontier."""

    def batch_size(self) -> int:
        """The most boxes to take in the next step. With all of them, the search is breadth first."""
        return len(self.frontier)

    @abstractmethod
    def contract(self, boxes: B) -> C:
        """The boxes that may hold a wanted point, each shrunk without losing one."""

    @abstractmethod
    def settle(self, boxes: C) -> C:
        """Record what the leaves among the boxes hold, and return the other boxes."""

    @abstractmethod
    def cut(self, boxes: C) -> None:
        """Add parts that cover each box to the frontier."""

    def step(self) -> None:
        """Each box that the rules discard or shrink passes through here, as it was before and as it is after."""
        boxes = self.frontier.take(self.batch_size())
        self.searched += len(boxes)
        spend(100)
        if left := self.settle(self.contract(boxes)):
            self.cut(left)

    def run(self, until: Callable[[], bool] = lambda: False) -> None:
        while self.frontier and not until():
            self.step()
