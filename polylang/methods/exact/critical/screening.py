"""Interval branch and prune that rules out most active sets before any algebra is done.

A box goes if it is infeasible, if its values exceed that of a feasible point, or if the objective falls along a
direction that no constraint there can block. If only one constraint can, it is active at any minimizer in the box.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from flint import fmpq

from polylang.algebra.numbers.rationals import to_fraction
from polylang.algebra.polynomials.floats import Array
from polylang.algebra.polynomials.multivariate import Polynomial, degree, degrees, gradient, linear_coefficients, total
from polylang.algebra.systems.degrees import critical_count
from polylang.errors import Refusal
from polylang.methods.exact.critical.problem import ClosedProblem
from polylang.numeric.float_intervals import LARGEST, Ranges
from polylang.numeric.intervals import EPSILON, Mask

_MOST_DIRECTIONS = 200
_BOXES_PER_CRITICAL_POINT = 100  # boxes that take as long to judge as algebra takes for each critical point
_TRIED_AS_POINTS = 1024
_MOST_WORK = 10**8  # boxes times monomials
_MOST_AT_ONCE = 10**5
_HALVINGS = 10


@dataclass(frozen=True)
class Survivors:
    """Boxes that hold every global minimizer: which inequalities may and must be active in each (a column)."""

    may: Mask
    must: Mask
    lower: Array

    @property
    def lower_bound(self) -> float:
        return float(self.lower.min(initial=np.inf))

    def given(self, inequality: int, active: bool) -> Survivors | None:
        kept = self.may[inequality] if active else ~self.must[inequality]
        return Survivors(self.may[:, kept], self.must[:, kept], self.lower[kept]) if kept.any() else None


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
    partial = gradient(p)
    return [total(p.context(), (partial[i] * c for i, c in direction.items())) for direction in directions]


def _outwards(low: Array, high: Array) -> tuple[Array, Array]:
    return np.nextafter(low, -np.inf), np.nextafter(high, np.inf)


class _Pruner:
    def __init__(self, problem: ClosedProblem, ceiling: float) -> None:
        self.n, self.m = problem.ring.nvars(), len(problem.inequalities)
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

    def step(
        self, low: Array, high: Array, must: Mask, inner: tuple[Array, Array]
    ) -> tuple[Array, Array, Survivors, Array]:
        """The boxes that survive, shrunk; what is known of them; and what each side adds to the objective's range."""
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
        self._note_feasible(np.clip(np.hstack([middle[:, promising], downhill[:, promising]]), *inner))
        steepest = np.maximum(np.abs(f_low[1 : self.n + 1]), np.abs(f_high[1 : self.n + 1]))
        smear = steepest * np.maximum(high - middle, middle - low)
        mean_value = self.objective.on(middle, middle)[0][0] - smear.sum(axis=0) * (1 + 4 * (self.n + 2) * EPSILON)
        lower = np.maximum(f_low[0], np.nextafter(mean_value, -np.inf))
        low, high = low.copy(), high.copy()
        for j, i, wall in self.walls:
            left, right = _outwards(*np.full((2, 1), float(wall)))
            low[i], high[i] = np.where(must[j], left, low[i]), np.where(must[j], right, high[i])
        alive &= lower <= self.best
        return low[:, alive], high[:, alive], Survivors(may[:, alive], must[:, alive], lower[alive]), smear[:, alive]


def survivors(problem: ClosedProblem, ceiling: float) -> Survivors:
    """For a problem in a bounded box. Minimizers with values over `ceiling` are of no interest."""
    ends = [problem.box[name] for name in problem.ring.names()]
    if any(interval.low < -LARGEST or interval.high > LARGEST for interval in ends):
        raise Refusal("a box is outside the range of floating point")
    pruner = _Pruner(problem, ceiling)
    low, high = _outwards(*np.array(ends, dtype=np.float64).T[:, :, None])
    size = high - low
    inner = (low + size * 1e-9, high - size * 1e-9)
    must = np.zeros((pruner.m, 1), dtype=np.bool_)
    work, curved = 0, [degree(p) for p in problem.equations]
    sizes = [critical_count(n, degree(problem.objective), curved) for n in range(pruner.n + 1)]
    costs = _BOXES_PER_CRITICAL_POINT * np.array([min(max(size, 1), 10**6) for size in sizes], dtype=np.float64)
    for _ in range(_HALVINGS * pruner.n):
        work += low.shape[1]
        low, high, left, smear = pruner.step(low, high, must, inner)
        count = low.shape[1]
        patterns = _merged(left)
        faces = 2.0 ** np.minimum((patterns.may & ~patterns.must).sum(axis=0), 60)
        algebra = faces @ costs[np.maximum(pruner.n - patterns.must.sum(axis=0), 0)]
        too_much = (work + 2 * count) * pruner.objective.size > _MOST_WORK or count > _MOST_AT_ONCE
        if faces.sum() <= 1 or algebra < work + 2 * count or too_much:
            break
        share = (high - low) / size
        side = np.argmax(share * (0.25 + smear / (smear.max(axis=0) + 1 / LARGEST)), axis=0)
        cut = np.arange(pruner.n)[:, None] == side
        middle = np.clip(low + 0.48 * (high - low), low, high)  # off centre, since slopes often vanish at the centre
        low, high = np.hstack([low, np.where(cut, middle, low)]), np.hstack([np.where(cut, middle, high), high])
        must = np.hstack([left.must, left.must])
    return patterns


def _merged(boxes: Survivors) -> Survivors:
    """One column for each pattern of constraints, with the least of its bounds."""
    order = np.argsort(boxes.lower)
    packed = np.ascontiguousarray(np.packbits(np.vstack([boxes.may, boxes.must])[:, order], axis=0).T)
    _, first = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True)
    return Survivors(boxes.may[:, order[first]], boxes.must[:, order[first]], boxes.lower[order[first]])
