"""The best point so far, in exact arithmetic, and what it asks of the others."""

from __future__ import annotations

import math

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.branching.integer.lattice import column_steps, goal_step
from polylang.methods.branching.integer.model import Model, Optimum
from polylang.methods.branching.integer.rows import raised
from polylang.numeric.intervals import above, below, exactly
from polylang.numeric.linear.programs import Unbounded

_NOISE = 1e-8
_USUAL_WEIGHT = 8


def _unit(model: Model) -> fmpq:
    """A power of two, of which the median weight of the goal is a few times."""
    sizes = sorted(c.p.bit_length() - c.q.bit_length() for c in model.goal.entries.values())
    return fmpq(2) ** sizes[len(sizes) // 2] / _USUAL_WEIGHT if sizes else fmpq(1)


def noise(cost: float) -> float:
    """How far off a linear program's value may be."""
    return _NOISE * max(abs(cost), 1.0)


class Incumbent:
    """The search works on the *cost*, which is the goal less its constant, divided by the `unit`.

    It keeps three marks for a bound on the cost, which are infinite until there is a point.
    """

    def __init__(self, model: Model, gap: fmpq | None = None) -> None:
        self.model, self.unit, self._gap = model, _unit(model), gap
        self.steps, self.definitions = column_steps(model.region, model.decisions)
        self.step = goal_step(model.goal, model.region, self.steps)
        self.ties: list[Optimum] = []
        """The best completion of each choice of decisions that has been met, among those with the least value."""
        self.cutoff = math.inf
        """Over this, no point is as good as the best."""
        self.unbeaten = math.inf
        """Over this, none is better. It is a step of the goal's lattice under the cutoff."""
        self.enough = math.inf
        """Over this, none is better by more than the user's gap, or by more than floating point can tell."""
        self._seen: set[bytes] = set()

    @property
    def best(self) -> Optimum | None:
        return self.ties[0] if self.ties else None

    def cost_of(self, value: fmpq) -> fmpq:
        return (value - self.model.goal.constant) / self.unit

    def lower_bound(self, cost: float) -> fmpq | None:
        """The bound on the infimum that follows if every point that is better than the best costs at least this."""
        if math.isinf(cost):
            return self.best.value if self.best and cost > 0 else None
        height = exactly(cost) * self.unit
        bound = self.model.goal.constant + ((height / self.step).ceil() * self.step if self.step else height)
        return min(bound, self.best.value) if self.best else bound

    def _set_marks(self, value: fmpq) -> None:
        cost, step = self.cost_of(value), (self.step or 0) / self.unit
        self.cutoff, self.unbeaten = raised(np.array([above(cost), above(cost - step)])).tolist()
        self.enough = min(self.unbeaten, below(cost) - noise(below(cost)))
        if self._gap:
            ratio = 1 + self._gap * fmpq(999, 1000)
            self.enough = min(self.enough, above(self.cost_of(value / ratio if value > 0 else value * ratio)))

    def offer(self, point: Array) -> None:
        """Round the decisions of a point, and complete them in the best way. The goal must have a lower bound."""
        decisions = np.rint(point[self.model.decisions])
        if np.isfinite(decisions).all():
            self.offer_exactly(list(map(int, decisions.tolist())))

    def offer_exactly(self, decisions: list[int]) -> None:
        spend(20 + len(decisions) / 3)
        if (key := repr(decisions).encode()) in self._seen:
            return
        found = self.model.minimum({j: (fmpq(x),) * 2 for j, x in zip(self.model.decisions, decisions, strict=True)})
        assert not isinstance(found, Unbounded), "the goal has a lower bound"
        self._seen.add(key)
        if found and (not self.best or found.value < self.best.value):
            self.ties = [found]
            self._set_marks(found.value)
        elif found and found.value == self.ties[0].value:
            self.ties.append(found)
