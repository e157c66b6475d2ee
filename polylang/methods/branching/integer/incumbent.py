"""The best point so far, in exact arithmetic, and what it asks of the others."""

from __future__ import annotations

import math

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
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


class Incumbent:
    """The search works on the *cost*, which is the goal less its constant, divided by the `unit`."""

    def __init__(self, model: Model) -> None:
        self.model, self.unit = model, _unit(model)
        self.steps = column_steps(model.region, model.decisions)
        self.step = goal_step(model.goal, model.region, self.steps)
        self.ties: list[Optimum] = []
        """The best completions of decisions that have been met, if they all have the least value so far."""
        self.cutoff = math.inf
        """A point is wanted only if its cost is at most this."""
        self.tie = math.inf
        """Floating point can't tell a cost over this from the best."""
        self._keeps_ties = False
        self._seen: set[bytes] = set()

    @property
    def best(self) -> Optimum | None:
        return self.ties[0] if self.ties else None

    def cost_of(self, value: fmpq) -> fmpq:
        return (value - self.model.goal.constant) / self.unit

    def noise(self, cost: float) -> float:
        """How far off a linear program's value may be."""
        return _NOISE * max(abs(cost), 1.0)

    def lower_bound(self, cost: float) -> fmpq | None:
        """On the infimum, if every point that is wanted costs at least this."""
        if math.isinf(cost):
            return self.best.value if self.best and cost > 0 else None
        height = exactly(cost) * self.unit
        bound = self.model.goal.constant + ((height / self.step).ceil() * self.step if self.step else height)
        return min(bound, self.best.value) if self.best else bound

    def within(self, gap: fmpq | None) -> float:
        """The bound on the cost that would leave at most this relative gap."""
        if not (gap and self.best):
            return math.inf
        value, ratio = self.best.value, 1 + gap * fmpq(999, 1000)
        return above(self.cost_of(value / ratio if value > 0 else value * ratio))

    def keep_ties(self) -> None:
        """From now on, points that are only as good as the best are wanted too."""
        self._keeps_ties = True
        self._set_cutoff()

    def _set_cutoff(self) -> None:
        value = self.ties[0].value
        wanted = value - self.step if self.step and not self._keeps_ties else value
        self.cutoff = float(raised(np.array(above(self.cost_of(wanted)))))
        cost = below(self.cost_of(value))
        self.tie = cost - self.noise(to_float(self.cost_of(value)))

    def offer(self, point: Array) -> None:
        """Round the decisions of a point, and complete them in the best way. The goal must have a lower bound."""
        decisions = np.rint(point[self.model.decisions])
        if np.isfinite(decisions).all():
            self.offer_exactly([int(x) for x in decisions.tolist()])

    def offer_exactly(self, decisions: list[int]) -> None:
        if (key := repr(decisions).encode()) in self._seen:
            return
        found = self.model.minimum({j: (fmpq(x),) * 2 for j, x in zip(self.model.decisions, decisions, strict=True)})
        assert not isinstance(found, Unbounded), "the goal has a lower bound"
        self._seen.add(key)
        if found and (not self.best or found.value < self.best.value):
            self.ties = [found]
            self._set_cutoff()
        elif found and found.value == self.ties[0].value:
            self.ties.append(found)
