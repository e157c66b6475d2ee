"""Interval branch and prune that rules out most active sets before any algebra is done.

A box goes if it is infeasible, if its values exceed that of a feasible point, or if the objective falls along a
direction that no constraint there can block. If only one constraint can, it is active at any minimizer in the box.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_fraction
from polylang.algebra.polynomials.multivariate import Polynomial, degree, degrees, gradient, linear_coefficients, total
from polylang.algebra.systems.degrees import critical_count
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.methods.exact.critical.problem import ClosedProblem
from polylang.numeric.boxes import Boxes
from polylang.numeric.intervals import EPSILON, Mask
from polylang.numeric.ranges import LARGEST, Ranges
from polylang.numeric.search import Frontier, Search

_MOST_DIRECTIONS = 200
_BOXES_PER_CRITICAL_POINT = 100  # boxes that take as long to judge as algebra takes for each critical point
_TRIED_AS_POINTS = 1024
_MOST_WORK = 10**8  # boxes times monomials
_MOST_AT_ONCE = 10**5
_HALVINGS = 10


@dataclass(frozen=True)
class Survivors(Boxes):
    """Boxes that hold every global minimizer, and which inequalities may and must be active in each."""

    may: Mask
    must: Mask
    lower: Array
    smear: Array
    """What each side adds to the objective's range."""

    @property
    def lower_bound(self) -> float:
        return float(self.lower.min())

    def given(self, inequality: int, active: bool) -> Survivors | None:
        """What is left once the state of one inequality is chosen; None if nothing is."""
        return self[self.may[inequality] if active else ~self.must[inequality]] or None

    def one_of_each_pattern(self) -> Survivors:
        """For each pattern of `may` and `must`, the box with the least bound."""
        order = np.argsort(self.lower)
        packed = np.ascontiguousarray(np.packbits(np.vstack([self.may, self.must])[:, order], axis=0).T)
        return self[order[np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True)[1]]]


def _directions(problem: ClosedProblem) -> list[dict[int, fmpq]]:
    """The axes, then the directions in two coordinates that run along a linear inequality."""
    found = [{i: fmpq(1)} for i in range(problem.ring.nvars())]
    for p in problem.inequalities:
        row = linear_coefficients(p)[:-1] if degree(p) == 1 else []
        for i, j in combinations([i for i, c in enumerate(row) if c], 2):
            if len(found) < _MOST_DIRECTIONS and (direction := {i: fmpq(1), j: -row[i] / row[j]}) not in found:
                found.append(direction)
    return found


def _slopes(p: Polynomial, directions: list[dict[int, fmpq]]) -> list[Polynomial]:
    spend(p.context().nvars() * (p.context().nvars() + len(p)))
    partial = gradient(p)
    return [total(p.context(), (partial[i] * c for i, c in direction.items())) for direction in directions]


def _outwards(low: Array, high: Array) -> tuple[Array, Array]:
    return np.nextafter(low, -np.inf), np.nextafter(high, np.inf)


class Screening(Search[Survivors, Survivors]):
    """For a problem in a bounded box. Minimizers with values over `ceiling` are of no interest."""

    def __init__(self, problem: ClosedProblem, ceiling: float) -> None:
        self.n, self.m = problem.ring.nvars(), len(problem.inequalities)
        ends = [problem.box[name] for name in problem.ring.names()]
        if any(interval.low < -LARGEST or interval.high > LARGEST for interval in ends):
            raise Refusal("a box is outside the range of floating point")
        low, high = _outwards(*np.array(ends, dtype=np.float64).T[:, :, None])
        self.size, self.levels, may = high - low, 0, np.ones((self.m, 1), dtype=np.bool_)
        self.inner = (low + self.size * 1e-9, high - self.size * 1e-9)
        self.left = Survivors(low, high, may, ~may, np.full(1, -np.inf), self.size)
        super().__init__(Frontier(self.left))
        curved = [degree(p) for p in problem.equations]
        counts = [critical_count(n, degree(problem.objective), curved) for n in range(self.n + 1)]
        self.costs = _BOXES_PER_CRITICAL_POINT * np.array([min(max(count, 1), 10**6) for count in counts], dtype=float)
        self.all_feasible_inside = len(problem.constraints) == self.m
        directions = _directions(problem)
        self.constraints = Ranges([*problem.inequalities, *problem.equations])
        self.objective = Ranges([problem.objective, *_slopes(problem.objective, directions)])
        # Each direction counts twice: forwards, then backwards.
        slopes = [_slopes(p, directions) for p in problem.inequalities]
        self.blocks = np.array(
            [
                [not s.is_constant() or s.leading_coefficient() * sign < 0 for sign in (1, -1) for s in row]
                for row in slopes
            ],
            dtype=np.float64,
        )
        steady = [[s.is_zero() for s in _slopes(p, directions)] for p in problem.equations]
        self.usable = np.tile(np.all([[True] * len(directions), *steady], axis=0), 2)
        self.walls = [
            (
                j,
                problem.ring.variable_to_index(name),
                -to_fraction(linear_coefficients(p)[-1] / p.leading_coefficient()),
            )
            for j, p in enumerate(problem.inequalities)
            if degree(p) == 1 and len(degrees(p)) == 1
            for name in degrees(p)
        ]
        self.best = ceiling

    def _note_feasible(self, points: Array) -> None:
        """Lower the upper bound by those of the points that are surely feasible."""
        inside = (self.constraints.on(points, points)[0] > 0).all(axis=0)
        if self.all_feasible_inside and inside.any():
            self.best = min(self.best, self.objective.on(points[:, inside], points[:, inside])[1][0].min())

    def contract(self, boxes: Survivors) -> Survivors:
        low, high, must = boxes.low, boxes.high, boxes.must
        g_low, g_high = self.constraints.on(low, high)
        may = g_low[: self.m] <= 0
        alive = (g_high >= 0).all(axis=0) & (g_low[self.m :] <= 0).all(axis=0) & (may | ~must).all(axis=0)
        f_low, f_high = self.objective.on(low, high)
        falling = np.vstack([f_high[1:] < 0, f_low[1:] > 0]) & self.usable[:, None]
        blockers = self.blocks.T @ may
        alive &= ~(falling & (blockers == 0)).any(axis=0)
        must = must | (may & (self.blocks @ (falling & (blockers == 1)) > 0))

        middle = (low + high) / 2
        promising = np.argsort(np.where(alive, f_low[0] + f_high[0], np.inf))[:_TRIED_AS_POINTS]
        downhill = np.where((f_low + f_high)[1 : self.n + 1] > 0, low, high)
        self._note_feasible(np.clip(np.hstack([middle[:, promising], downhill[:, promising]]), *self.inner))
        steepest = np.maximum(np.abs(f_low[1 : self.n + 1]), np.abs(f_high[1 : self.n + 1]))
        smear = steepest * np.maximum(high - middle, middle - low)
        mean_value = self.objective.on(middle, middle)[0][0] - smear.sum(axis=0) * (1 + 4 * (self.n + 2) * EPSILON)
        lower = np.maximum(f_low[0], np.nextafter(mean_value, -np.inf))
        low, high = low.copy(), high.copy()
        for j, i, wall in self.walls:
            left, right = _outwards(*np.full((2, 1), float(wall)))
            low[i], high[i] = np.where(must[j], left, low[i]), np.where(must[j], right, high[i])
        return Survivors(low, high, may, must, lower, smear)[alive & (lower <= self.best)]

    def settle(self, boxes: Survivors) -> Survivors:
        """All the boxes are leaves, once algebra on their faces would cost less than another level."""
        self.left = left = boxes.one_of_each_pattern()
        self.levels, work = self.levels + 1, self.searched + 2 * len(boxes)
        faces = 2.0 ** np.minimum((left.may & ~left.must).sum(axis=0), 60)
        algebra = faces @ self.costs[np.maximum(self.n - left.must.sum(axis=0), 0)]
        too_much = work * self.objective.size > _MOST_WORK or len(boxes) > _MOST_AT_ONCE
        is_last = faces.sum() <= 1 or algebra < work or too_much or self.levels >= _HALVINGS * self.n
        return boxes[:0] if is_last else boxes

    def cut(self, boxes: Survivors) -> None:
        smear = boxes.smear / (boxes.smear.max(axis=0) + 1 / LARGEST)
        self.frontier.add(boxes.halves((boxes.high - boxes.low) / self.size * (0.25 + smear)))

    def survivors(self) -> Survivors:
        self.run()
        return self.left
