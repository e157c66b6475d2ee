"""Branch and bound on one live linear program: the rules that it gives to `numeric/search.py`.

The invariant: each feasible point whose cost is at most the cutoff lies in a node that is open, set aside or tied, or
else its decisions have been offered to the incumbent. No point in a tied node is better than the best.
"""

from __future__ import annotations

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.linear.rows import Row
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.methods.branching.integer.incumbent import Incumbent
from polylang.methods.branching.integer.program import Basis, Solution
from polylang.methods.branching.integer.propagation import Propagator
from polylang.methods.branching.integer.reliability import Reliability
from polylang.methods.branching.integer.root import WHOLE, Root
from polylang.methods.branching.integer.rows import LARGEST_INTEGER, Rows, Source
from polylang.methods.branching.pseudocosts import Origin
from polylang.numeric import search
from polylang.numeric.intervals import Indices, IntervalArray, below, exactly
from polylang.numeric.linear.programs import Unbounded

_ROUNDS = 4
_BYTES_OF_A_NODE, _BYTES_OF_A_COLUMN = 1000, 8
_DIVE = 0.5  # the share of the gap within which a dive goes on


class Aim(Enum):
    BOUNDS = auto()
    """A node is set aside if floating point can't tell its bound from the best value."""
    VALUE = auto()
    """Such a node is cut until an exact linear program shows that it is tied, or worse."""
    COUNT = auto()
    """It is cut until all its decisions are fixed."""


class Node(NamedTuple):
    bound: float
    places: Indices
    """Of the ends in which it differs from the root, in the flattened box."""
    ends: Array
    moved: Indices
    """Those that have not been propagated."""
    basis: Basis = None
    origin: Origin | None = None
    estimate: float = math.nan
    """The value of its parent's linear program."""


class Bounded(NamedTuple):
    node: Node
    box: IntervalArray
    solution: Solution
    split: tuple[int, int] | None = None
    """A column, and the upper end of its lower part, if they are not left to the pseudocosts."""


def _exact_rows(cuts: Rows) -> list[Row]:
    matrix, found = cuts.matrix, []
    spend(3 * len(matrix.weights))
    for i, level in enumerate(cuts.sides[1].tolist()):
        entries = zip(matrix.columns[matrix.span(i)].tolist(), matrix.weights[matrix.span(i)].tolist(), strict=True)
        found.append(Row({j: -exactly(weight) for j, weight in entries}, exactly(level)))
    return found


def _exact_ends(ends: list[float]) -> list[fmpq | None]:
    return [exactly(end) if math.isfinite(end) else None for end in ends]


class Tree(search.Search[list[Node], list[Bounded]]):
    frontier: search.BestFirst[Node]

    def __init__(self, root: Root, incumbent: Incumbent, memory: float, gap: fmpq | None) -> None:
        self._relaxation, self._program, self._incumbent, self._gap = root.relaxation, root.program, incumbent, gap
        self._box, self._decisions = root.relaxation.box, np.flatnonzero(root.relaxation.is_decision)
        rows = self._program.rows
        is_short = (rows.sources != Source.CUT) | (rows.matrix.lengths < 20)
        self._propagator = Propagator(rows.where(is_short), root.relaxation.is_integer)
        self._is_derived = rows.sources >= Source.TIGHTENED
        self._is_blunt = self._is_derived & ~rows.are_integral(root.relaxation.is_integer)
        """The rows that rounding has made a little weaker than they could be."""
        self._reliability = Reliability(self._program, len(root.relaxation.cost))
        self._program.prepare_for_branching()
        super().__init__(search.BestFirst(int(memory / (_BYTES_OF_A_NODE + _BYTES_OF_A_COLUMN * self._box.shape[1]))))
        nowhere = np.zeros(0, np.intp)
        self.frontier.add([Node(root.bound, nowhere, np.zeros(0), nowhere)])
        self.aim = Aim.BOUNDS
        self.aside: list[Node] = []
        self.tied: list[Node] = []
        self._live_basis: Basis = None
        self._enough = (math.inf, math.inf)

    @property
    def bound(self) -> float:
        """On the cost of any point that is better than the best."""
        return min([self.frontier.bound, *(node.bound for node in self.aside)])

    @property
    def is_full(self) -> bool:
        return len(self.frontier) + len(self.aside) + len(self.tied) > self.frontier.capacity

    @property
    def has_endless_decisions(self) -> bool:
        return bool(np.isinf(self._box[:, self._decisions]).any())

    @property
    def enough(self) -> float:
        """The bound at which a node is set aside."""
        incumbent = self._incumbent
        if self._enough[0] != incumbent.tie:
            self._enough = incumbent.tie, min(incumbent.tie, incumbent.within(self._gap))
        return self._enough[1] if self.aim == Aim.BOUNDS else math.inf

    def aim_at(self, aim: Aim) -> None:
        """The nodes that were left for this aim are opened again."""
        self.aim = aim
        self.frontier.add([*self.aside, *self.tied])
        self.aside, self.tied = [], []

    def batch_size(self) -> int:
        return 1

    def contract(self, boxes: list[Node]) -> list[Bounded]:
        [node], incumbent = boxes, self._incumbent
        if self._is_closed(node):
            return []
        spend(40 + self._box.size / 50)
        box = self._box.copy()
        box.ravel()[node.places] = node.ends
        if len(node.moved) and not self._propagator.narrow(box[None], node.moved, _ROUNDS)[0]:
            return []
        if node.basis is not None and node.basis is not self._live_basis:
            self._program.start_from(node.basis)
        solution, self._live_basis = self._program.solve(box), None
        if node.origin:
            self._reliability.learn(node.origin, node.estimate, min(solution.value, incumbent.cutoff))
        proved = self._program.proved(solution, box)
        if proved.value > incumbent.cutoff or proved.value == math.inf:
            return []
        moved = proved.narrow(box, incumbent.cutoff, self._relaxation.is_integer)
        places = (box != self._box).ravel().nonzero()[0]
        return [Bounded(Node(max(node.bound, proved.value), places, box.ravel()[places], moved), box, solution)]

    def _is_closed(self, node: Node) -> bool:
        """Whether it is beyond the cutoff, or near enough to be set aside, which it then is."""
        if node.bound > self._incumbent.cutoff:
            return True
        if node.bound >= self.enough:
            self.aside.append(node._replace(origin=None))
        return node.bound >= self.enough

    def _fractional(self, bounded: Bounded) -> Indices:
        if (point := bounded.solution.point) is None:
            return self._decisions[:0]
        x, (lower, upper) = point[self._decisions], bounded.box[:, self._decisions]
        return np.asarray(self._decisions[(np.abs(x - np.rint(x)) > WHOLE) & (x > lower) & (x < upper)])

    def settle(self, boxes: list[Bounded]) -> list[Bounded]:
        return [left for bounded in boxes if (left := self._unsettled(bounded))]

    def _unsettled(self, bounded: Bounded) -> Bounded | None:
        (node, box, solution, _), incumbent = bounded, self._incumbent
        is_fractional = len(self._fractional(bounded)) > 0
        if solution.point is not None and not is_fractional and (node.bound < incumbent.tie or self.aim == Aim.COUNT):
            incumbent.offer(solution.point)
        if self._is_closed(node):
            return None
        if is_fractional and solution.value < min(incumbent.tie, incumbent.cutoff + incumbent.noise(solution.value)):
            return bounded
        undecided = self._decisions[box[0, self._decisions] < box[1, self._decisions]]
        if not len(undecided):
            incumbent.offer(box[0])
            return None
        if node.bound >= incumbent.tie and solution.point is not None:
            columns = undecided if self.aim == Aim.COUNT else self._in_blunt_rows(solution, undecided)
            if len(columns):
                return bounded if is_fractional else bounded._replace(split=self._around(solution.point, box, columns))
        return self._exactly(bounded)

    def _in_blunt_rows(self, solution: Solution, columns: Indices) -> Indices:
        """A bound that rests on such a row falls just short of a tie, until the decisions in that row are fixed."""
        matrix, is_used = self._program.rows.matrix, self._is_blunt & (np.abs(solution.multipliers) > 1e-9)
        return np.intersect1d(matrix.columns[is_used[matrix.owners]], columns)

    def _around(self, point: Array, box: IntervalArray, columns: Indices) -> tuple[int, int]:
        """A split beside a whole point. A column that is off its lower end goes first, since it tends to fix others."""
        j = int(columns[np.argmax(point[columns] > box[0, columns] + 0.5)])
        return j, int(np.clip(np.rint(point[j]), box[0, j], box[1, j] - 1))

    def _exactly(self, bounded: Bounded) -> Bounded | None:
        """By an exact linear program, with the cuts that have multipliers. It is for ties, and for what HiGHS says
        but its multipliers do not prove."""
        (node, box, solution, _), incumbent = bounded, self._incumbent
        cuts = _exact_rows(self._program.rows.where(self._is_derived & (solution.multipliers < 0)))
        columns = np.flatnonzero(self._relaxation.is_integer)
        found = incumbent.model.minimum(
            dict(zip(columns.tolist(), map(_exact_ends, box.T[columns].tolist()), strict=True)), cuts
        )
        if found is None:
            return None
        if isinstance(found, Unbounded):
            raise Refusal("the linear relaxation has no bound")
        bounded = bounded._replace(node=node._replace(bound=max(node.bound, below(incumbent.cost_of(found.value)))))
        fractional = [j for j in self._decisions.tolist() if found.point[j].q > 1]
        if not fractional:
            incumbent.offer_exactly([int(found.point[j].p) for j in self._decisions.tolist()])
        if (best := incumbent.best) and found.value > best.value:
            return None
        if best and found.value == best.value and self.aim != Aim.COUNT:
            self.tied.append(bounded.node)
            return None
        if self._is_closed(bounded.node):
            return None
        if not fractional:
            undecided = self._decisions[box[0, self._decisions] < box[1, self._decisions]]
            return bounded._replace(split=self._around(np.array(list(map(below, found.point))), box, undecided))
        if len(self._fractional(bounded)):
            return bounded
        j = max(fractional, key=lambda j: abs(found.point[j] - (found.point[j] + fmpq(1, 2)).floor()))
        return bounded._replace(split=(j, int(found.point[j].floor())))

    def cut(self, boxes: list[Bounded]) -> None:
        """The more promising part goes on at once, from the live basis, unless it is far worse than another node."""
        [bounded], cutoff = boxes, self._incumbent.cutoff
        (node, box, solution, split), basis = bounded, self._program.basis()
        point, is_down_first, self._live_basis = solution.point, False, basis
        if split is None:
            assert point is not None, "it has fractional decisions"
            choice = self._reliability.choose(self._fractional(bounded), point, solution.value, box, cutoff, basis)
            split, is_down_first = (choice.column, math.floor(point[choice.column])), choice.is_down_first
        j, end = split
        if abs(end) > LARGEST_INTEGER:
            raise Refusal("an integer is too large for floating point")
        assert box[0, j] <= end < box[1, j], "both parts are smaller"
        parts = []
        for side, place in enumerate((box.shape[1] + j, j)):
            is_other = node.places != place
            places, ends = np.append(node.places[is_other], place), np.append(node.ends[is_other], end + side)
            origin = Origin(j, side, abs(point[j] - end - side)) if point is not None and not bounded.split else None
            parts.append(Node(node.bound, places, ends, np.append(node.moved, place), basis, origin, solution.value))
        first, second = parts if is_down_first else parts[::-1]
        lowest = self.frontier.bound
        is_near = not node.bound > lowest + _DIVE * (cutoff - lowest)
        self.frontier.add([second], is_urgent=self.aim != Aim.BOUNDS)
        self.frontier.add([first], is_urgent=is_near or self.aim != Aim.BOUNDS)
