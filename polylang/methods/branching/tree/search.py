"""Branch and bound, a batch of boxes at a time: the rules that it gives to `numeric/search.py`.

The invariant: every feasible point whose goal is at most the cutoff lies in a box that is open or set aside, or in one
of the `regions`, which are settled. A box is set aside when its bound is close enough, or when it can't be cut.
Only on a plain box may a point be lost, and then a better one is kept (`bounding/slopes.py`). Once the search
`is_ordered`, the invariant holds only of some image of each point (`graph/symmetry.py`).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpq

from polylang.algebra.numbers.rationals import to_float
from polylang.execution.work import spend, spent
from polylang.methods.branching.bounding.bounder import Batch, Bounder
from polylang.methods.branching.bounding.log import ROOT, Log, Trails
from polylang.methods.branching.bounding.propagation import Propagation
from polylang.methods.branching.graph.columns import Row
from polylang.methods.branching.graph.graph import Graph
from polylang.methods.branching.points.finder import Finder
from polylang.methods.branching.pseudocosts import Origin
from polylang.methods.branching.tree.nodes import Node, hull_of
from polylang.methods.branching.tree.rules import Cut, Rules
from polylang.model.findings import TOLERANCE
from polylang.model.problem import Problem
from polylang.numeric import search
from polylang.numeric.intervals import IntervalArray
from polylang.numeric.search import BestFirst

_BATCH_WITH_PROGRAMS, _BATCH_WITHOUT, _MOST_ENTRIES = (12, 96), (128, 1024), 800_000
_BATCH_WITH_EFFORT = 4
_STALLED = 0.01  # of its gap, by which a box's bound must beat its parent's
_WORK_WITHOUT_A_PROGRAM, _UNITS_FOR_A_SYSTEM = 1 / 16, 2000
_ROUNDS_OF_TANGENTS, _WIDEST_GAP = 4, fmpq(10**6)
_BYTES_OF_A_NODE = 700  # besides its arrays

Bounded = list[tuple[Node, Cut | None]]


class Search(search.Search[list[Node], Bounded]):
    frontier: BestFirst[Node]

    def __init__(
        self, problem: Problem, memory: float, seed: int = 0, keeps_a_log: bool = False, is_plain: bool = False
    ) -> None:
        self.graph = graph = Graph(problem, is_plain)
        self.log = Log(keeps_a_log, subject=(graph.bounds.tobytes(), len(graph.rows)))
        self.problem, self.is_ordered = problem, False
        """Whether it keeps only some images of each point under the problem's symmetries."""
        self.bounder, self.rules = Bounder(graph), Rules(graph)
        self.finder = Finder(problem, graph, self.bounder.propagation, seed)
        self.root = Node(-math.inf, graph.bounds.copy(), self.bounder.relaxation.no_points(), trail=ROOT)
        """Every box is cut down to it."""
        size = self.root.box.nbytes + self.root.tangents.nbytes + graph.size + len(self.bounder.relaxation.starts)
        super().__init__(BestFirst(int(memory / (size + _BYTES_OF_A_NODE))))
        self.aside: list[Node] = []
        self.uncut: list[Node] = []
        """Those that are set aside though their bounds are not close."""
        self.regions: IntervalArray = np.zeros((0, 2, graph.size))
        self.tolerance = 0.9 * to_float(TOLERANCE)
        self._gap = 0.999 * to_float(min(problem.gap, _WIDEST_GAP)) if problem.gap else 0.0
        self.work = 0.0
        """How many boxes have been bounded; one that got no linear program counts for less."""

    @property
    def enough(self) -> float:
        """The bound at which a box is set aside."""
        cutoff, graph = self.finder.cutoff, self.graph
        if math.isinf(cutoff) or not self.tolerance:
            return math.inf
        within_the_gap = cutoff / (1 + self._gap) if cutoff > 0 else cutoff * (1 + self._gap)
        return min(cutoff - self.tolerance * max(to_float(graph.goal_scale), abs(cutoff)), within_the_gap)

    def unsettled(self) -> list[Node]:
        nodes = [*self.frontier.nodes(), *self.aside, *self.uncut]
        return [node for node in nodes if node.bound <= self.finder.cutoff]

    @property
    def bound(self) -> float:
        """On the goal's column, outside the regions."""
        lowest = min([self.frontier.bound, *(node.bound for node in [*self.aside, *self.uncut])])
        return min(max(lowest, self.root.bound), self.finder.cutoff)

    @property
    def is_full(self) -> bool:
        return len(self.frontier) + len(self.aside) > self.frontier.capacity

    def boxes_for(self, work: float) -> int:
        return int(work if self.bounder.uses_programs else work / _WORK_WITHOUT_A_PROGRAM)

    def use_cuts(self, cuts: Sequence[Row]) -> None:
        """In place of the earlier ones. No basis fits any longer."""
        self.log.is_open = False
        self.bounder.use_cuts(cuts)
        self.root = self.root._replace(basis=None)
        self.frontier.add([node._replace(basis=None) for node in self.frontier.take(len(self.frontier))][::-1])

    def order(self, pairs: Sequence[tuple[int, int]]) -> None:
        """From now on, the first variable of each pair is at most the second. Its best point need not be so."""
        cuts = self.bounder.relaxation.stated[len(self.graph.rows) :]
        self.graph.rows += [Row({i: fmpq(-1), j: fmpq(1)}, is_equation=False) for i, j in pairs]
        self.bounder.propagation, self.is_ordered = Propagation(self.graph), True
        self.use_cuts(cuts)

    def reopen(self) -> None:
        """The boxes that were set aside are to be searched after all."""
        self.frontier.add([*self.aside, *self.uncut])
        self.aside, self.uncut = [], []

    def clear_regions(self) -> None:
        """A box may have been given up before the region that it reaches into was settled."""
        given_up, self.uncut = self.uncut, []
        for node in given_up:
            if (region := self.region_in(node.box)) is None:
                self.uncut.append(node)
            else:
                self.frontier.add(list(self._around(node, region)))

    def trails_of(self, *nodes: Node) -> Trails:
        return Trails(self.log, np.array([node.trail for node in nodes]))

    def batch_of(self, nodes: Sequence[Node]) -> Batch:
        boxes, tangents = (
            np.stack(parts, axis=-1) for parts in zip(*((n.box, n.tangents) for n in nodes), strict=True)
        )
        np.maximum(boxes[0], self.root.box[0, :, None], out=boxes[0])
        np.minimum(boxes[1], self.root.box[1, :, None], out=boxes[1])
        boxes[1, self.graph.goal] = np.minimum(boxes[1, self.graph.goal], self.finder.cutoff)
        if self.finder.ties:  # at a minimizer of a convex problem, tangents close the gap at once
            operands = self.bounder.relaxation.curve_operands
            x = self.finder.ties[-1][operands, None]
            tangents[0] = np.where((boxes[0, operands] < x) & (x < boxes[1, operands]), x, tangents[0])
        batch = Batch.of(self.graph, boxes, tangents, [node.basis for node in nodes])
        return batch._replace(trails=self.trails_of(*nodes))

    def node_in(self, batch: Batch, k: int) -> Node:
        box = batch.boxes[:, :, k].copy()
        tangents, trail = batch.tangents[:, :, k].copy(), int(batch.trails.numbers[k])
        return Node(float(box[0, self.graph.goal]), box, tangents, batch.bases[k], trail=trail)

    def batch_size(self) -> int:
        if self.bounder.system and self.bounder.system.is_costly:
            return _BATCH_WITH_EFFORT
        least, largest = _BATCH_WITH_PROGRAMS if self.bounder.uses_programs else _BATCH_WITHOUT
        largest = min(largest, 1 + _MOST_ENTRIES // len(self.bounder.relaxation.columns))
        least *= 1 if self.finder.best is None else 4  # with a good point, most open boxes have to be searched anyway
        return min(max(least, len(self.frontier) // 3), largest)

    def contract(self, boxes: list[Node]) -> Bounded:
        """A box whose bound is close enough already gets no work."""
        close: Bounded = [(node, None) for node in boxes if node.bound >= self.enough]
        nodes = [node for node in boxes if node.bound < self.enough and node.bound <= self.finder.cutoff]
        bounded = close + (self._bounded(nodes) if nodes else [])
        return [(node, cut) for node, cut in bounded if node.bound <= self.finder.cutoff]

    def _bounded(self, nodes: list[Node]) -> Bounded:
        spend(500 + len(nodes) * (15 + self.graph.size / 5))
        batch, goal, start = self.batch_of(nodes), self.graph.goal, spent()
        self.bounder.bound(batch, self.enough, _ROUNDS_OF_TANGENTS)
        if self.bounder.system:
            self.work += (spent() - start) / _UNITS_FOR_A_SYSTEM
        else:
            self.work += len(nodes) * (1 if self.bounder.uses_programs else _WORK_WITHOUT_A_PROGRAM)
        reached = np.where(batch.is_alive, batch.boxes[0, goal], self.finder.cutoff)
        for node, bound in zip(nodes, reached.tolist(), strict=True):
            if node.origin:
                self.rules.learn(node.origin, node.bound, bound, self.finder.cutoff)
        before = np.array([node.bound for node in nodes])
        has_stalled = reached - before < _STALLED * np.minimum(self.finder.cutoff - before, 1 + np.abs(before))
        if (alive := np.flatnonzero(batch.is_alive & (reached < self.enough))).size:
            self.finder.consider(batch.starts()[:, alive[np.argsort(reached[alive], kind="stable")]], self.work)
        return [
            (self.node_in(batch, k), cut)
            for k, cut in enumerate(self.rules.cuts(batch, bool(self.bounder.system), has_stalled))
            if batch.is_alive[k]
        ]

    def settle(self, boxes: Bounded) -> Bounded:
        left: Bounded = []
        for node, cut in boxes:
            if node.bound >= self.enough:
                self.aside.append(node._replace(basis=None))
            elif cut is None and self.region_in(node.box) is None:
                self._leave(node)
            else:
                left.append((node, cut))
        if 4 * len(self.aside) > self.frontier.capacity:
            self.aside = [hull_of(self.aside)]
        return left

    def cut(self, boxes: Bounded) -> None:
        """The halves of the first box go on at once, so that the search also dives for a point.

        A system's boxes are not cut around a solution's region, since Newton's method takes them into it.
        """
        is_diving = bool(self.graph.decisions.size)
        for node, cut in boxes:
            if (region := self._region_to_go_around(node, cut)) is not None:
                self.frontier.add(list(self._around(node, region)))
            else:
                assert cut is not None
                self.frontier.add(self._halves(node, cut), is_diving)
                is_diving = False

    def _region_to_go_around(self, node: Node, cut: Cut | None) -> IntervalArray | None:
        if cut and self.bounder.system and not self.graph.decisions.size:
            return None
        return self.region_in(node.box)

    def _halves(self, node: Node, cut: Cut) -> list[Node]:
        """The one that is nearer to the relaxation's point comes last."""
        halves, trails = [], self.log.split(node.trail, cut.column, cut.below)
        for side, end in enumerate((cut.below, cut.above)):
            box = node.box.copy()
            box[1 - side, cut.column] = end
            halves.append(
                node._replace(box=box, origin=Origin(cut.column, side, abs(cut.point - end)), trail=trails[side])
            )
        return halves if cut.point - cut.below > 0.3 else halves[::-1]

    def _leave(self, node: Node) -> None:
        graph, box = self.graph, node.box
        if not self.bounder.propagation.narrow(box[:, :, None], 2 * graph.size, trails=self.trails_of(node))[0]:
            return
        if (box[0] == box[1])[graph.decisions].all():
            z = self.finder.rounded(np.clip(0, box[0], box[1])[:, None])[:, 0]
            z[graph.decisions] = box[0, graph.decisions]
            if self.finder.is_empty_at(z):
                return
        self.uncut.append(node._replace(bound=float(box[0, graph.goal]), basis=None))

    def region_in(self, box: IntervalArray) -> IntervalArray | None:
        """One whose inside the box reaches into."""
        if not len(self.regions):
            return None
        found = np.flatnonzero(((box[0] < self.regions[:, 1]) & (box[1] > self.regions[:, 0])).all(axis=1))
        return self.regions[found[0]] if found.size else None

    def _around(self, node: Node, region: IntervalArray) -> Iterator[Node]:
        """Slabs that cover what the box has outside the region. The decisions come first."""
        rest, trail = node.box.copy(), node.trail
        outside = np.flatnonzero((rest[0] < region[0]) | (rest[1] > region[1]))
        for j in sorted(outside.tolist(), key=lambda j: not self.graph.is_integer[j]):
            for side, sign in ((0, 1), (1, -1)):
                if sign * rest[side, j] < sign * region[side, j]:
                    slab = rest.copy()
                    slab[1 - side, j] = rest[side, j] = region[side, j]
                    trails = self.log.split(trail, j, region[side, j])
                    yield node._replace(box=slab, origin=None, trail=trails[side])
                    trail = trails[1 - side]
