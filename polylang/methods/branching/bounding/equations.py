"""The contraction of boxes for a system that has as many equations as variables, or more.

Every box gets propagation and Newton steps, for as long as they shrink it. Two costly contractors follow: shaving, and
linear programs for each end. Each of those is used only while it gains more than bisection would for the same work.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from polylang.algebra.arrays import Array
from polylang.algebra.polynomials.conditions import EQ
from polylang.execution.work import spend, spent
from polylang.methods.branching.bounding.linearization import Linearization
from polylang.methods.branching.bounding.propagation import Propagation
from polylang.methods.branching.graph.constraints import Demand
from polylang.methods.branching.graph.graph import Graph
from polylang.numeric.boxes import OFF_CENTRE
from polylang.numeric.intervals import Indices, IntervalArray, Mask

Contractor = Callable[[IntervalArray, Indices], bool]
"""In place, on one box, for the sake of these columns. False if the box is empty."""

_MOST_VARIABLES = 400  # the Newton step's linear algebra is dense
_ROUNDS, _ROUNDS_IN_A_SLICE, _WORTHWHILE = 6, 12, 0.15  # of propagation
_MOST_PASSES, _WORTH_A_PASS = 40, 0.5  # bits for each variable
_SLICES = np.array([0, OFF_CENTRE / 2, OFF_CENTRE, (1 + OFF_CENTRE) / 2, 1])
_ENDS_AT_ONCE = 500_000
_NARROW, _NOISE = 1e-9, 1e-13  # of a coordinate's size
_MEMORY, _SHARE_FOR_TRIALS = 12, 0.06  # in boxes; of the cheap work
_BITS_OF_A_LEVEL = 1.8


def equations_of(graph: Graph) -> list[Demand]:
    """Empty unless the variables are continuous, and have as many equations. Those of an `or` count together as one."""
    equations = [demand for demand in graph.demands if demand.sign.relation == EQ and demand.form]
    switches = {demand.switch for demand in equations}
    count = sum(demand.switch == graph.one for demand in equations)
    count += sum(switch == graph.one and switches.issuperset(chosen) for switch, chosen in graph.choices)
    has_only_choices = len(graph.decisions) == sum(len(chosen) for _, chosen in graph.choices)
    is_square = 1 < graph.one <= min(count, _MOST_VARIABLES) and len(graph.continuous) == graph.one
    return equations if is_square and has_only_choices and not graph.is_linear else []


def shave(propagation: Propagation, box: IntervalArray, columns: Indices) -> bool:
    """In place. Each of these sides is cut into slices, and the box shrinks to the hull of what propagation leaves of
    them (Trombettoni and Chabert, Constructive interval disjunction, 2007). False if the box is empty."""
    count = len(_SLICES) - 1
    step = max(1, _ENDS_AT_ONCE // (count * box.size))
    for first in range(0, len(columns), step):
        low, high = box[:, own := columns[first : first + step]]
        places = np.clip(low + _SLICES[:, None] * (high - low), low, high)
        places[-1] = high
        slices, cut = box[:, :, None].repeat(count * len(own), axis=2), np.tile(own, count)
        slices[:, cut, np.arange(len(cut))] = places[:-1].ravel(), places[1:].ravel()
        is_empty = ~propagation.narrow(slices, _ROUNDS_IN_A_SLICE, cut, _WORTHWHILE)
        slices[0, :, is_empty], slices[1, :, is_empty] = np.inf, -np.inf
        low, high = slices.reshape(2, -1, count, len(own))
        box[:] = low.min(axis=1).max(axis=1), high.max(axis=1).min(axis=1)
        if not propagation.narrow(box[:, :, None], _ROUNDS, None, _WORTHWHILE)[0]:
            return False
    return True


class _Record:
    """What a costly contractor has lately gained on a box, in bits of its volume, and what that has cost."""

    def __init__(self, bits: float) -> None:
        self.bits, self.cost, self.total = bits, 0.0, 0.0

    def learn(self, bits: float, cost: float) -> None:
        self.bits += (bits - self.bits) / _MEMORY
        self.cost += (cost - self.cost) / (_MEMORY if self.total else 1)
        self.total += cost

    def pays(self, price_of_a_box: float) -> bool:
        """For the same work, bisection would gain a bit at each level of a tree, and the cheap steps some more."""
        return self.bits >= _BITS_OF_A_LEVEL * math.log2(2 + self.cost / price_of_a_box)


class SystemContractor:
    """For boxes whose variables are bounded."""

    def __init__(self, graph: Graph, propagation: Propagation, equations: list[Demand]) -> None:
        self._graph, self._propagation, self._linearization = graph, propagation, Linearization(graph, equations)
        self._records = _Record(2 * graph.one), _Record(2 * graph.one)
        self._price_of_a_box, self._cheap_work = 30 + 2.0 * graph.size, 0.0

    def twin(self) -> SystemContractor:
        twin = copy.copy(self)
        twin._records = copy.deepcopy(self._records)
        return twin

    @property
    def is_costly(self) -> bool:
        """Whether a box is likely to get more than propagation and Newton steps."""
        return any(record.pays(self._price_of_a_box) for record in self._records)

    def _sizes(self, boxes: IntervalArray) -> Array:
        """Of the coordinates. One that may be 0 is measured by its bounds."""
        n = self._graph.one
        return np.asarray(np.abs(boxes[:, :n]).max(axis=0) + 1e-3 * self._graph.units[:n, None])

    def _are_narrow(self, boxes: IntervalArray) -> Mask:
        n = self._graph.one
        return np.asarray(boxes[1, :n] - boxes[0, :n] <= _NARROW * self._sizes(boxes))

    def _bits(self, boxes: IntervalArray) -> Array:
        """The logarithm of each one's volume."""
        n = self._graph.one
        return np.asarray(np.log2(boxes[1, :n] - boxes[0, :n] + _NOISE * self._sizes(boxes)).sum(axis=0))

    def _newton(self, boxes: IntervalArray) -> tuple[Mask, Array]:
        """One step, and propagation where that has moved an end. It gives the smears too."""
        n, propagation = self._graph.one, self._propagation
        widths = boxes[1, :n] - boxes[0, :n]
        smears, is_alive = self._linearization.narrow(boxes), propagation.are_alive(boxes)
        has_moved = is_alive & (boxes[1, :n] - boxes[0, :n] < (1 - _WORTHWHILE) * widths).any(axis=0)
        if has_moved.any():
            moved = boxes[:, :, has_moved]
            is_alive[has_moved] = propagation.narrow(moved, _ROUNDS, None, _WORTHWHILE)
            boxes[:, :, has_moved] = moved
        return is_alive, smears

    def _with_effort(self, box: IntervalArray, squeeze: Contractor) -> bool:
        """In place, by the costly contractors that pay, or whose turn for a trial has come. False if it is empty."""
        n, view = self._graph.one, box[:, :, None]
        contractors: list[Contractor] = [partial(shave, self._propagation), squeeze]
        for contract, record in zip(contractors, self._records, strict=True):
            if record.pays(self._price_of_a_box) or record.total < _SHARE_FOR_TRIALS * self._cheap_work:
                start, before = spent(), self._bits(view)[0]
                is_alive = contract(box, np.flatnonzero(~self._are_narrow(view)))
                gain = min(float(before - self._bits(view)[0]), 2 * n) if is_alive else n
                record.learn(gain, spent() - start)
                if not is_alive or gain > _WORTH_A_PASS * n:
                    return is_alive
        return True

    def _wants_effort(self) -> bool:
        return self.is_costly or min(record.total for record in self._records) < _SHARE_FOR_TRIALS * self._cheap_work

    def narrow(self, boxes: IntervalArray, squeeze: Contractor) -> tuple[Mask, Array, Mask]:
        """In place. Gives which boxes are left, their variables' smears, and which have shrunk to about a point."""
        n, start, efforts = self._graph.one, spent(), sum(record.total for record in self._records)
        first, smears = self._bits(boxes), np.zeros((n, boxes.shape[2]))
        is_alive = self._propagation.narrow(boxes, _ROUNDS, None, _WORTHWHILE)
        moving = np.flatnonzero(is_alive)
        for _ in range(_MOST_PASSES):
            if not moving.size:
                break
            spend(150 + n * len(moving) / 10)
            own = boxes[:, :, moving]
            before = self._bits(own)
            is_left, smears[:, moving] = self._newton(own)
            is_stuck = is_left & ~(before - self._bits(own) > _WORTH_A_PASS * n) & ~self._are_narrow(own).all(axis=0)
            for k in (
                sorted(np.flatnonzero(is_stuck).tolist(), key=lambda k: -before[k]) if self._wants_effort() else ()
            ):
                is_left[k] = self._with_effort(own[:, :, k], squeeze)
                if not self._wants_effort():
                    break
            boxes[:, :, moving], is_alive[moving] = own, is_left
            moving = moving[is_left & (before - self._bits(own) > _WORTH_A_PASS * n)]
        self._cheap_work += spent() - start - (sum(record.total for record in self._records) - efforts)
        is_narrow = self._are_narrow(boxes)
        has_converged = is_narrow.all(axis=0) & (first - self._bits(boxes) > n)
        return is_alive, np.where(is_narrow, 1e-9 * smears, smears), has_converged
