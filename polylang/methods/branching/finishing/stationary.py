"""A point where the goal's gradient is a combination of the active constraints': enclosed, and if possible exact."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np
from flint import arb, ctx, fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.linear.pivoting import independent_rows
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.roots import simplest_between
from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.engine.ask import ask
from polylang.errors import InputError, Refusal
from polylang.execution.races import Budget
from polylang.expressions.calculus import at_values, derivative
from polylang.expressions.evaluation import exact_value
from polylang.expressions.expression import Expression, constant, total, variable
from polylang.expressions.formulas import All, Sign
from polylang.methods.branching.finishing.regions import Exact
from polylang.model.problem import Problem
from polylang.model.query import Wanted
from polylang.numeric.descent import quadratic_step
from polylang.numeric.jets import BallJets
from polylang.numeric.newton import Balls
from polylang.numeric.recording import Recording
from polylang.numeric.systems import Equations, KktSystem, floats_of, gradients_of

_TIGHT, _LEAST_MULTIPLIER = 1e-7, 1e-9
_BITS_OF_A_BOX = 48


def active_set(problem: Problem, x: Array, sizes: Array) -> dict[int, float]:
    """Independent constraints, by their places, with multipliers that are positive but for the equations'."""
    signs = problem.signs
    recording = Recording(problem.variables, [problem.objective, *(sign.expression for sign in signs)])
    run = BallJets(recording, list(map(arb, x.tolist())), 1).outputs
    slopes = floats_of(gradients_of(run, range(len(x)))) * sizes
    if not np.isfinite(slopes).all():
        raise Refusal("a function has no slope at the point")
    scales = np.abs(slopes).max(axis=1).clip(1e-100, None)
    values, slopes = np.array([float(jet.value) for jet in run]) / scales, slopes / scales[:, None]
    tight = [
        i for i, sign in enumerate(signs) if slopes[i + 1].any() and (sign.relation == EQ or values[i + 1] < _TIGHT)
    ]
    tight.sort(key=lambda i: (signs[i].relation != GT, len(signs[i].expression.terms)))
    rows, equations = slopes[1:][tight], [k for k, i in enumerate(tight) if signs[i].relation == EQ]
    sides = np.array([[-1e-14] * len(tight), [1e-14 if k in equations else np.inf for k in range(len(tight))]])
    found = quadratic_step(np.eye(len(x)), slopes[0], rows, sides) if tight else (x, np.zeros(0))
    if found is None:
        raise Refusal("no multipliers were found")
    # A gradient that is only rounding noise has been scaled up, and may have given multipliers that mean nothing.
    is_flat = scales[0] < 1e-9 * max(1, abs(values[0] * scales[0]))
    chosen = [k for k, weight in enumerate(found[1]) if abs(weight) > _LEAST_MULTIPLIER and not is_flat]
    for k in equations:
        chosen += [k] * (k not in chosen and len(independent_rows(rows[[*chosen, k]])) > len(chosen))
    return {tight[k]: float(found[1][k] * scales[0] / scales[tight[k] + 1]) for k in chosen}


def _simplest_in(ball: arb) -> fmpq:
    x = Enclosure.of_ball(ball)
    return x.low if x.low == x.high else simplest_between(x.low, x.high)


def _is_short(q: fmpq, bits: int) -> bool:
    return bool(q.q.bit_length() <= bits * 0.45)


class Stationarity(KktSystem):
    """With the ways to an exact solution."""

    def __init__(self, problem: Problem, active: Sequence[Expression]) -> None:
        super().__init__(problem.variables, problem.objective, active)
        self.problem, self.active = problem, active

    def _equations(self, multipliers: Sequence[Expression]) -> list[Expression]:
        """Raises `InputError` if a function has no derivative as a formula."""
        lagrangian = total([self.problem.objective, *(-m * e for m, e in zip(multipliers, self.active, strict=True))])
        return [*self.active, *(derivative(lagrangian, name) for name in self.problem.variables)]

    def as_rationals(self, zero: Balls, bits: int) -> Mapping[str, fmpq] | None:
        """The simplest rationals in the balls, if they solve the equations: the balls hold only one solution.

        With as many constraints as variables, those alone fix the point.
        """
        is_vertex = len(self.active) == self.n
        balls = zero[: self.n] if is_vertex else zero
        guesses = list(takewhile(lambda q: _is_short(q, bits), map(_simplest_in, balls)))
        if len(guesses) < len(balls):
            return None
        point = dict(zip(self.problem.variables, guesses, strict=False))
        try:
            equations = self.active if is_vertex else self._equations([constant(q) for q in guesses[self.n :]])
            return None if any(at_values(e, point).terms for e in equations) else point
        except InputError:
            return None

    def rational_coordinates(self, zero: Balls, bits: int) -> Mapping[str, fmpq]:
        """Of a vertex, which may thus be shown to lie on a side of the box. It is empty if they are not proved.

        They are, if as many equations vanish with them, and the others have a zero where the whole system has only one.
        """
        names = self.problem.variables
        known = {x: q for x, q in zip(names, map(_simplest_in, zero), strict=False) if _is_short(q, bits)}
        left = [e for e in (at_values(e, known) for e in self.active) if e.terms]
        free = [j for j, name in enumerate(names) if name not in known]
        if not known or len(left) != len(free):
            return {}
        with ctx.workprec(bits + 128):
            box = [x + arb(0, (1 + abs(x)) * arb(2) ** -(bits // 2)) for x in zero[: self.n]]
            is_alone = Equations(names, self.active).step(box) is not None
            is_reached = Equations([names[j] for j in free], left).zero_in([box[j] for j in free]) is not None
        return known if is_alone and is_reached else {}

    def degree(self) -> int:
        """How many solutions the equations would have, were they generic."""
        equations = All(tuple(Sign(e, EQ) for e in self.active))
        return replace(self.problem, constraints=equations).critical_points

    def by_algebra(self, zero: Balls, budget: Budget) -> Exact | None:
        """Exact algebra solves the equations in a small box. If there is just one solution, it is that in the balls."""
        extra = [f"multiplier {k}" for k in range(len(self.active) * (len(self.active) < self.n))]
        names, room = [*self.problem.variables, *extra], fmpq(1, 2**_BITS_OF_A_BOX)
        try:
            equations = self._equations(list(map(variable, extra))) if len(self.active) < self.n else self.active
        except InputError:
            return None
        signs, sides = [Sign(e, EQ) for e in equations], dict(zip(names, map(Enclosure.of_ball, zero), strict=False))
        for name, x in sides.items():
            low, high = (
                simplest_between(x.low - 2 * room, x.low - room),
                simplest_between(x.high + room, x.high + 2 * room),
            )
            signs += [Sign(variable(name) - constant(low), GT), Sign(constant(high) - variable(name), GT)]
        found = ask(Problem.posed(Wanted.ALL_POINTS, All(tuple(signs)), names), budget)
        if found.count != 1:
            return None
        point = {name: found.points[0][name] for name in self.problem.variables}
        return Exact(exact_value(self.problem.objective, point), (point,))
