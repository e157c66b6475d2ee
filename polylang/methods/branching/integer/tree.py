"""Branch and bound on one live linear program: the rules that it gives to `numeric/search.py`.

The invariant: each feasible point whose cost is at most the cutoff lies in a node that is open, set aside or tied, or
else its decisions have been offered to the incumbent. No point in a tied node is better than the best.
"""

from __future__ import annotations

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import nearest_integer
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.methods.branching.integer.incumbent import Incumbent, noise
from polylang.methods.branching.integer.log import Branch, Solved
from polylang.methods.branching.integer.model import Optimum
from polylang.methods.branching.integer.program import Basis, Solution
from polylang.methods.branching.integer.propagation import Propagator
from polylang.methods.branching.integer.reliability import Reliability
from polylang.methods.branching.integer.root import WHOLE, Root
from polylang.methods.branching.integer.rows import LARGEST_INTEGER, Source
from polylang.methods.branching.pseudocosts import Origin
from polylang.numeric import search
from polylang.numeric.intervals import Indices, IntervalArray, below
from polylang.numeric.linear.programs import Unbounded

_ROUNDS, _LONGEST_CUT_TO_PROPAGATE = 3, 20
_BYTES_OF_A_NODE, _BYTES_OF_A_COLUMN, _MOST_TIED = 1000, 8, 5000
_DIVE = 0.5  # the share of the gap within which a dive goes on
_WORTH_PROPAGATING, _NOW_AND_THEN, _MEMORY = 0.3, 17, 30  # a share of the nodes, and two numbers of them
_ENTRIES_TO_LIST = 10_000
_NOWHERE = np.zeros(0, np.intp)


class Aim(Enum):
    BOUNDS = auto()
    """A node is set aside once its bound is near enough to the best value."""
    VALUE = auto()
    """It is cut until the goal's lattice or an exact linear program shows that it is tied, or worse."""
    COUNT = auto()
    """It is cut until it is worse, or all its decisions are fixed."""


class Node(NamedTuple):
    bound: float
    places: Indices
    """Of the ends in which it differs from the root, in the flattened box."""
    ends: Array
    moved: Indices
    """Those that have not been propagated."""
    log: Branch
    basis: Basis = None
    origin: Origin | None = None
    estimate: float = math.nan
    """The value of its parent's linear program."""


class Split(NamedTuple):
    column: int
    end: int
    """The upper end of the lower part."""


class Bounded(NamedTuple):
    node: Node
    box: IntervalArray
    solution: Solution
    fractional: Indices
    """The decisions that are so at the solution's point."""
    split: Split | None = None
    """If there are none."""


def _beside(point: Array, box: IntervalArray, columns: Indices) -> Split:
    """A split beside a whole point. A column that is off its lower end goes first, since it tends to fix others."""
    j = int(columns[np.argmax(point[columns] > box[0, columns] + 0.5)])
    end = np.rint(point[j]) - (box[1, j] - point[j] < point[j] - box[0, j])
    return Split(j, int(np.clip(end, box[0, j], box[1, j] - 1)))


class Tree(search.Search[list[Node], list[Bounded]]):
    frontier: search.BestFirst[Node]

    def __init__(self, root: Root, incumbent: Incumbent, memory: float) -> None:
        relaxation, rows = root.relaxation, root.program.rows
        self._program, self._incumbent, self._is_integer = root.program, incumbent, relaxation.is_integer
        self._box, self._all_decisions = relaxation.box.copy(), np.flatnonzero(relaxation.is_decision)
        self._decisions = np.flatnonzero(relaxation.is_decision & (self._box[0] < self._box[1]))
        is_short = (rows.sources != Source.CUT) | (rows.matrix.lengths <= _LONGEST_CUT_TO_PROPAGATE)
        self._propagator = Propagator(rows.where(is_short), self._is_integer)
        self._integers = np.flatnonzero(self._is_integer)
        self._yield_of_propagation, self._relaxation = 1.0, relaxation
        self._most_listed = max(1, _ENTRIES_TO_LIST // (len(rows.matrix.weights) + len(relaxation.cost)))
        self._is_derived = rows.sources >= Source.TIGHTENED
        self._is_blunt = self._is_derived & ~rows.are_integral(self._is_integer)
        """The rows that rounding has made a little weaker than they could be."""
        self._reliability = Reliability(self._program, root.pseudocosts)
        self._program.prepare_for_branching()
        super().__init__(search.BestFirst(int(memory / (_BYTES_OF_A_NODE + _BYTES_OF_A_COLUMN * len(relaxation.cost)))))
        self.branches = [Branch(relaxation.log.is_kept)]
        """The log of each node."""
        self.frontier.add([Node(root.bound, _NOWHERE, np.zeros(0), _NOWHERE, self.branches[0])])
        self._aim, self._live_basis = Aim.BOUNDS, None
        self._aside: list[Node] = []
        self._tied: list[Node] = []
        self._lowest_aside = math.inf

    @property
    def bound(self) -> float:
        """On the cost of any point that is better than the best."""
        return min(self.frontier.bound, self._lowest_aside)

    @property
    def is_full(self) -> bool:
        return len(self.frontier) + len(self._aside) > self.frontier.capacity

    @property
    def has_all_ties(self) -> bool:
        """Whether the tied nodes were few enough to be kept."""
        return len(self._tied) < _MOST_TIED

    @property
    def has_endless_decisions(self) -> bool:
        return bool(np.isinf(self._box[:, self._decisions]).any())

    def aim_at(self, aim: Aim) -> None:
        """The nodes that were left for this aim are opened again."""
        self.frontier.add(self._aside)
        self._aim, self._aside, self._lowest_aside = aim, [], math.inf
        if aim == Aim.COUNT:
            self.frontier.add(self._tied)
            self._tied, self._sieve = [], Propagator(self._relaxation.with_cutoff(self._target), self._is_integer)

    @property
    def _target(self) -> float:
        """A node whose bound is over this needs no more work for the present aim."""
        if self._aim is Aim.BOUNDS:
            return self._incumbent.enough
        return self._incumbent.unbeaten if self._aim is Aim.VALUE else self._incumbent.cutoff

    def _tie(self, node: Node) -> None:
        if self.has_all_ties:
            self._tied.append(node._replace(origin=None))

    def _closes(self, node: Node) -> bool:
        """Whether its bound is over the target. If so, it is dropped, or kept for a later aim."""
        if node.bound <= self._target:
            return False
        if node.bound <= self._incumbent.unbeaten:
            self._aside.append(node._replace(origin=None))
            self._lowest_aside = min(self._lowest_aside, node.bound)
        elif node.bound <= self._incumbent.cutoff:
            self._tie(node)
        return True

    def batch_size(self) -> int:
        return 1

    def contract(self, boxes: list[Node]) -> list[Bounded]:
        [node], cutoff = boxes, self._incumbent.cutoff
        if self._closes(node):
            return []
        spend(40 + self._box.size / 50)
        box = self._box.copy()
        box.ravel()[node.places] = node.ends
        if not self._propagate(box, node.moved, node.log):
            return []
        if self._aim is Aim.COUNT and self._lists_the_points(box):
            return []
        if node.basis is not None and node.basis is not self._live_basis:
            self._program.start_from(node.basis)
        solution, self._live_basis = self._program.solve(box), None
        if node.origin:
            self._reliability.learn(node.origin, node.estimate, min(solution.value, cutoff))
        proved = self._program.proved(solution, box)
        if proved.value > node.bound:
            proved.note(node.log)
        if proved.value > cutoff or proved.value == math.inf:
            return []
        moved = proved.narrow(box, cutoff, self._is_integer, node.log)
        places = (box != self._box).ravel().nonzero()[0]
        node = Node(max(node.bound, proved.value), places, box.ravel()[places], moved, node.log)
        return [Bounded(node, box, solution, self._fractional(solution.point, box))]

    def _propagate(self, box: IntervalArray, moved: Indices, log: Branch) -> bool:
        """Whether the box may still have a point. While propagation seldom moves a decision, few boxes get it."""
        if not len(moved) or (self._yield_of_propagation < _WORTH_PROPAGATING and self.searched % _NOW_AND_THEN):
            return True
        before = box[:, self._decisions]
        is_alive = bool(self._propagator.narrow(box[None], moved, _ROUNDS, log)[0])
        has_helped = not is_alive or bool((box[:, self._decisions] != before).any())
        self._yield_of_propagation += (has_helped - self._yield_of_propagation) / _MEMORY
        return is_alive

    def _lists_the_points(self, box: IntervalArray) -> bool:
        """Whether the box has only a few points. If so, those that pass the rows and the cutoff are offered."""
        columns = np.flatnonzero(box[0] < box[1])
        sizes = box[1, columns] - box[0, columns] + 1
        if not self._is_integer[columns].all() or sizes.prod() > self._most_listed:
            return False
        if (np.abs(box[:, columns]) > LARGEST_INTEGER).any():  # floats would skip some of its points
            return False
        points = np.tile(box[0], (int(sizes.prod()), 1))
        points[:, columns] += np.indices(sizes.astype(int).tolist()).reshape(len(columns), len(points)).T
        for point in points[self._sieve.narrow(np.stack([points, points], axis=1), None, 1)]:
            self._incumbent.offer(point)
        return True

    def _fractional(self, point: Array | None, box: IntervalArray) -> Indices:
        if point is None:
            return _NOWHERE
        x = point[self._decisions]
        found = self._decisions[np.abs(x - np.rint(x)) > WHOLE]
        return np.asarray(found[(point[found] > box[0, found]) & (point[found] < box[1, found])])

    def _undecided(self, box: IntervalArray) -> Indices:
        return np.asarray(self._decisions[box[0, self._decisions] < box[1, self._decisions]])

    def settle(self, boxes: list[Bounded]) -> list[Bounded]:
        return [left for bounded in boxes if (left := self._unsettled(bounded))]

    def _unsettled(self, bounded: Bounded) -> Bounded | None:
        """The node, with the way to cut it. Floating point decides that where it can, and else exact arithmetic."""
        (node, box, (value, point, _), fractional, _), incumbent = bounded, self._incumbent
        if point is not None and not len(fractional) and node.bound <= incumbent.enough:
            incumbent.offer(point)
        if self._closes(node):
            return None
        is_near_a_tie = node.bound > incumbent.cutoff - 2 * noise(incumbent.cutoff)
        if len(fractional) and not is_near_a_tie and value <= self._target + noise(value):
            return bounded
        if not len(undecided := self._undecided(box)):
            incumbent.offer(box[0])
            node.log.note(Solved(None, self._integers, box[:, self._integers], None))
            return None
        if point is not None and is_near_a_tie:
            columns = undecided if self._aim == Aim.COUNT else self._in_blunt_rows(bounded.solution, undecided)
            if len(columns):
                return bounded._replace(split=_beside(point, box, columns))
        return self._exactly(bounded)

    def _in_blunt_rows(self, solution: Solution, columns: Indices) -> Indices:
        """A bound that rests on such a row falls just short of a tie, until the decisions in that row are fixed."""
        matrix, is_used = self._program.rows.matrix, self._is_blunt & (np.abs(solution.multipliers) > 1e-9)
        return np.intersect1d(matrix.columns[is_used[matrix.owners]], columns)

    def _exact_minimum(self, bounded: Bounded) -> Optimum | None:
        """Of the model's own rows, and those derived rows that have multipliers, with the node's integer ends."""
        cuts = self._program.rows.where(self._is_derived & (bounded.solution.multipliers < 0))
        solved = Solved(None, self._integers, bounded.box[:, self._integers], cuts)
        if isinstance(found := self._incumbent.model.minimum(*solved.program()), Unbounded):
            raise Refusal("the linear relaxation has no bound")
        bounded.node.log.note(solved._replace(value=found and found.value))
        return found

    def _exactly(self, bounded: Bounded) -> Bounded | None:
        """For ties, and for what HiGHS says but its multipliers do not prove."""
        if (found := self._exact_minimum(bounded)) is None:
            return None
        incumbent, decisions = self._incumbent, {j: found.point[j] for j in self._all_decisions.tolist()}
        node = bounded.node._replace(bound=max(bounded.node.bound, below(incumbent.cost_of(found.value))))
        if not (fractional := [j for j, x in decisions.items() if x.q > 1]):
            incumbent.offer_exactly([int(x.p) for x in decisions.values()])
        if (best := incumbent.best) and found.value > best.value:
            return None
        if best and found.value == best.value and self._aim != Aim.COUNT:
            self._tie(node)
            return None
        if self._closes(node):
            return None
        if not fractional:
            split = _beside(np.array(list(map(below, found.point))), bounded.box, self._undecided(bounded.box))
        else:
            j = max(fractional, key=lambda j: abs(decisions[j] - nearest_integer(decisions[j])))
            split = Split(j, int(decisions[j].floor()))
        return bounded._replace(node=node, split=split)

    def cut(self, boxes: list[Bounded]) -> None:
        """The more promising part goes on at once, from the live basis, unless it is far worse than another node."""
        [(node, box, (value, point, _), fractional, split)], target = boxes, self._target
        basis = self._live_basis = self._program.basis()
        origins, first = list[Origin | None]((None, None)), 1
        if point is not None and len(fractional):
            j, first = self._reliability.choose(fractional, point, value, box, target, basis)
            split = Split(j, math.floor(point[j]))
            origins = [Origin(j, side, abs(point[j] - split.end - side)) for side in (0, 1)]
        if split and abs(split.end) > LARGEST_INTEGER:
            raise Refusal("an integer is too large for floating point")
        assert split and box[0, split.column] <= split.end < box[1, split.column], "both parts are smaller"
        is_near = not node.bound > (lowest := self.frontier.bound) + _DIVE * (target - lowest)
        logs = node.log.parts(split.column, split.end, self.branches)
        for side in (1 - first, first):
            place = (1 - side) * box.shape[1] + split.column
            is_other = node.places != place
            places = np.concatenate([node.places[is_other], [place]])
            ends, moved = (
                np.concatenate([node.ends[is_other], [split.end + side]]),
                np.concatenate([node.moved, [place]]),
            )
            part = Node(node.bound, places, ends, moved, logs[side], basis, origins[side], value)
            self.frontier.add([part], is_urgent=(is_near and side == first) or self._aim != Aim.BOUNDS)
