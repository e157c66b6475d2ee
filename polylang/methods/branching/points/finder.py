"""Heuristics that turn the relaxations' points into feasible ones, and the best point that is proved so far."""

from __future__ import annotations

import contextlib
import copy
import math
import random
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.errors import Refusal
from polylang.expressions.substitution import enclosed
from polylang.methods.branching.bounding.propagation import Propagation
from polylang.methods.branching.graph.graph import Graph
from polylang.methods.branching.points.slices import Slice, slice_at
from polylang.model.findings import Box
from polylang.model.problem import Problem
from polylang.numeric.descent import Descent, Row
from polylang.numeric.intervals import IntervalArray, above
from polylang.numeric.points.candidates import Candidate
from polylang.numeric.points.surface import Surface
from polylang.numeric.tape import Tape

_AS_IT_STANDS, _NEARLY_FEASIBLE = 1e-11, 1e-6  # violations
_SAME_VALUE, _SAME_POINT = 1e-8, 1e-5
_LONGEST_PAUSE = 150  # boxes between descents that nothing invites
_BITS = 256
_STEPS, _MOST_VARIABLES = 40, 300  # of a descent, whose linear algebra is dense


class Incumbent(NamedTuple):
    upper: fmpq
    box: Box


def _descent(graph: Graph) -> Descent:
    """With the decisions fixed."""
    free, rows = graph.continuous, []
    moving = set(free.tolist())
    for sign, form, switch, _ in graph.demands:
        needs_room = sign.relation == GT or not graph.definitions.keys().isdisjoint(form)
        rows.append(Row(form, sign.relation == EQ, switch, needs_room, any(graph.inputs[j] & moving for j in form)))
    tape, steps = Tape(graph.definitions, graph.bounds[0] >= 0), _STEPS if len(free) <= _MOST_VARIABLES else 0
    return Descent(tape, graph.goal, rows, free, graph.units[free], steps)


class Finder:
    def __init__(self, problem: Problem, graph: Graph, propagation: Propagation, seed: int) -> None:
        self._problem, self._graph, self._propagation, self._descent = problem, graph, propagation, _descent(graph)
        self.box: IntervalArray = graph.bounds
        """It holds every feasible point."""
        self.best: Incumbent | None = None
        self.cutoff = math.inf
        """The goal's column at the best point, rounded up."""
        self.wants_ties, self.is_idle = False, False
        self.ties: list[Array] = []
        """Distinct points that floating point takes for feasible, and for as good as the best."""
        self._rng = random.Random(seed)
        self._failures: list[Array] = []
        self._pause, self._last_descent, self._rest = 0, 0.0, 0

    def adopt(self, found: Incumbent | None) -> None:
        if found and (self.best is None or found.upper < self.best.upper):
            self.best, self.cutoff = found, above(found.upper * self._graph.goal_scale)
            self.ties = [z for z in self.ties if z[self._graph.goal] <= self.cutoff + self._slack]

    def twin(self) -> Finder:
        """For a task, which must not change this one."""
        twin = copy.copy(self)
        twin.ties, twin._failures, twin._rng = list(self.ties), list(self._failures), copy.deepcopy(self._rng)
        return twin

    def join(self, best: Incumbent | None, ties: list[Array]) -> None:
        """Takes in what a twin has found."""
        self.adopt(best)
        self._rng.random()  # or the next twins would draw the same points
        for z in ties:
            if z[self._graph.goal] <= self.cutoff + self._slack and self._are_new(z[:, None], self.ties)[0]:
                self.ties.append(z)

    @property
    def _slack(self) -> float:
        if math.isinf(self.cutoff):
            return 0
        return 0.25 if self._graph.is_integer[self._graph.goal] else _SAME_VALUE * (abs(self.cutoff) + 1e-3)

    @property
    def _wanted(self) -> float:
        """The most that the goal may be at a point of interest."""
        return self.cutoff + (self._slack if self.wants_ties else -self._slack)

    def _are_new(self, points: Array, known: list[Array], closeness: float = _SAME_POINT) -> Array:
        if not known:
            return np.ones(points.shape[1], dtype=bool)
        graph, old = self._graph, np.array(known[-200:])[:, :, None]
        is_near = (np.abs(old - points) <= closeness * (1e-2 * graph.units[:, None] + np.abs(old)))[:, graph.continuous]
        is_alike = (old == points)[:, graph.decisions]
        return np.asarray(~(is_near.all(axis=1) & is_alike.all(axis=1)).any(axis=0))

    def proved_on(self, part: Slice, z: Array) -> Incumbent | None:
        problem, free = part.problem, self._graph.continuous
        if not problem.variables:
            return Incumbent(enclosed(problem.objective, {}, _BITS).high, part.whole({}))

        def inside(margin: float, everywhere: bool) -> Array | None:
            found = self._descent.inside(z, self.box, margin, everywhere)
            return None if found is None else found[free]

        surface = Surface(problem.variables, [problem.goal, *(sign.expression for sign in problem.signs)])
        proved = Candidate(problem, surface, problem.signs, z[free], inside).proved()
        return proved and Incumbent(proved[1], part.whole(proved[0]))

    def _offer(self, z: Array) -> bool:
        """For a point that floating point takes for feasible. Gives whether it was of any use."""
        value = z[self._graph.goal]
        if not value <= self._wanted or not self._are_new(z[:, None], self._failures, 1e-9)[0]:
            return False
        if is_better := value < self.cutoff - self._slack:
            with contextlib.suppress(Refusal, OverflowError):
                part = slice_at(self._problem, self._graph, z)
                self.adopt(part and self.proved_on(part, z))
            if not self.cutoff <= value + 1e-7 * max(1, abs(value)):
                self._failures.append(z)
                return False
        if is_new := self._are_new(z[:, None], self.ties)[0]:
            self.ties.append(z)
        return bool(is_better or is_new)

    def descend_from(self, start: Array) -> bool:
        z = self._descent.descend(start, self.box)
        return z is not None and self._offer(z)

    def rounded(self, points: Array) -> Array:
        """Each `or` takes the alternative that the point leans to most."""
        decisions, z = self._graph.decisions, np.clip(points, *self.box[:, :, None])
        for switch, chosen in self._graph.choices:
            if chosen:
                z[chosen] = np.round(z[switch]) * (np.arange(len(chosen))[:, None] == z[chosen].argmax(axis=0))
        z[decisions] = np.round(z[decisions])
        self._descent.tape.fill(z)
        return z

    def is_empty_at(self, z: Array) -> bool:
        """For a box that can't be cut: whether its decisions alone break a constraint. If not, its point is tried."""
        try:
            if slice_at(self._problem, self._graph, z) is None:
                return True
        except Refusal:
            return False
        if not self._graph.continuous.size:
            self._offer(z)
        else:
            self.descend_from(z)
        return False

    def _try_the_promising(self, z: Array) -> None:
        """Those that are feasible as they stand, or nearly. After failures it rests a while."""
        goal, violations = z[self._graph.goal], self._descent.violations(z)
        is_promising = (violations < _NEARLY_FEASIBLE) & (goal <= self._wanted)
        is_promising &= (goal < self.cutoff - self._slack) | self._are_new(z, self.ties)
        self._rest -= 1
        for k in np.flatnonzero(is_promising)[np.argsort(goal[is_promising])][: 8 if self.wants_ties else 1]:
            if self._rest > 0:
                return
            is_feasible = violations[k] < _AS_IT_STANDS
            needs_descent = not (is_feasible and self._graph.is_linear)
            is_useful = (needs_descent and self.descend_from(z[:, k])) or (is_feasible and self._offer(z[:, k]))
            if not is_useful:
                self._rest = 2 + len(self._failures)

    def _try_one(self, z: Array) -> bool:
        """The first point whose decisions survive propagation."""
        decisions = self._graph.decisions
        if not decisions.size:
            return self.descend_from(z[:, 0])
        boxes = self.box[:, :, None].repeat(z.shape[1], axis=2)
        boxes[:, decisions], boxes[1, self._graph.goal] = z[decisions], self._wanted
        alive = np.flatnonzero(self._propagation.narrow(boxes, rounds=6))
        return bool(alive.size) and self.descend_from(np.clip(z[:, alive[0]], *boxes[:, :, alive[0]]))

    def consider(self, points: Array, work: float) -> None:
        """The points of one batch, the most hopeful first. Descents that bring nothing get rarer."""
        if self.is_idle:
            return
        z = self.rounded(points)
        self._try_the_promising(z)
        if self._graph.continuous.size and work >= self._last_descent + self._pause:
            if self._pause == _LONGEST_PAUSE and self._rng.random() < 0.5:
                z = self.rounded(self._scattered(z))
            is_useful = self._try_one(np.roll(z, -self._rng.randrange(z.shape[1]), axis=1))
            self._pause, self._last_descent = 0 if is_useful else min(2 * self._pause + 4, _LONGEST_PAUSE), work

    def _scattered(self, z: Array) -> Array:
        """The same decisions, and the continuous variables at random."""
        free, z = self._graph.continuous, z.copy()
        reach = 10 ** self._rng.uniform(0, 1.5) * (1 + np.abs(z[free]))
        low, high = self.box[:, free, None]
        low, high = np.maximum(low, z[free] - reach), np.minimum(high, z[free] + reach)
        z[free] = low + np.array([[self._rng.random()] for _ in free]) * (high - low)
        return z
