"""Descent from many starts. Choices are rounded one after another, and each better point is proved."""

from __future__ import annotations

import contextlib
import time
import warnings
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
from flint import fmpq

from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.algebra.polynomials.floats import Array
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.methods.local.descent import Choices, Region, descend
from polylang.methods.local.proof import Fixed, nearly, proved, with_denominator
from polylang.methods.local.requirements import Requirement, one_case, requirements
from polylang.methods.local.surface import Surface
from polylang.model.expressions.expression import constant
from polylang.model.findings import Bounds, Box
from polylang.model.formulas import FiniteSet, Leaf, Member, Semidefinite, Sign, expressions_in
from polylang.model.problem import Problem
from polylang.protocol.interface import Known

# It stops after this many starts or seconds. While it has no point, the seconds are for each variable, and two more.
_EFFORT_WITH_A_POINT, _EFFORT_WITHOUT = (20, 0.5), (60, 0.5)
_CONTINUATIONS = 10
_SPREADS = (1, 0.3, 3, 10, 100)
_MARGINS = (1e-9, 1e-7, 1e-4)
_ROOM_FOR_ANY_POINT = 1e-2
_TIGHT = 1e-7

Proved = tuple[Box, fmpq]


def _nearest_choices(member: Member, value: float) -> list[fmpq]:
    """The two that are nearest, the nearer first."""
    if isinstance(choices := member.choices, FiniteSet):
        near = [item.rational or fmpq(0) for item in choices.items]
    else:
        middle = min(max(round(value), choices.start), choices.stop - 1)
        near = [fmpq(k) for k in (middle, middle + 1, middle - 1) if k in choices]
    return sorted(near, key=lambda choice: abs(to_float(choice) - value))[:2]


class _Search:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.formula, self.rng = problem, requirements(problem), np.random.default_rng(seed)
        self.surface = Surface(
            problem.variables, [problem.objective.scaled(problem.way), *expressions_in(self.formula)]
        )
        box = problem.bounds or {}
        sides = [box.get(name, (-np.inf, np.inf)) for name in problem.variables]
        self.low, self.high = np.array([[float(max(-1e300, min(end, 1e300))) for end in side] for side in sides]).T

    def starts(self) -> Iterator[Array]:
        """Across the box that the constraints imply, and in clouds of several sizes around its point nearest to 0."""
        centre, is_narrow = np.clip(0, self.low, self.high), self.high - self.low < 1e4
        for k in count():
            shift = self.rng.normal(size=len(centre)) * _SPREADS[k % len(_SPREADS)]
            inwards = np.where(centre == self.low, abs(shift), np.where(centre == self.high, -abs(shift), shift))
            across = self.low + self.rng.uniform(size=len(centre)) * (self.high - self.low)
            yield np.where(is_narrow, across, np.clip(centre + inwards, self.low, self.high))

    def case_at(self, x: Array) -> list[Requirement]:
        values = self.surface.values(x)

        def violation(leaf: Leaf) -> float:
            if not isinstance(leaf, Sign):
                return 0.0
            value = float(values[self.surface.row(leaf.expression)])
            return abs(value) if leaf.relation == EQ else max(-value, 0)

        return list(one_case(self.formula, violation))

    def dive(self, case: Sequence[Requirement], start: Array) -> tuple[Array, Choices] | None:
        """Relax the choices; fix those that are met, and the one that is nearest to it; descend again."""
        left = {k: part for k, part in enumerate(case) if isinstance(part, Member)}
        chosen: dict[int, fmpq] = {}
        x = descend(Region(self.surface, case, chosen), start)
        while x is not None and left:
            values = {k: float(self.surface.values(x)[self.surface.row(m.expression)]) for k, m in left.items()}
            options = {k: _nearest_choices(member, values[k]) for k, member in left.items()}
            gaps = {k: abs(to_float(options[k][0]) - values[k]) for k in left}
            missed = [k for k in left if gaps[k] > 1e-6]
            k = min(missed or left, key=lambda k: gaps[k] * self.rng.uniform())
            met = {i: options[i][0] for i in left if i not in missed}
            trials = [{**met, k: options[k][0]}, *({k: choice} for choice in options[k] if missed)]
            regions = ((more, Region(self.surface, case, chosen | more)) for more in trials)
            ends = ((more, descend(region, x)) for more, region in regions)
            more, x = next(((more, end) for more, end in ends if end is not None), ({}, None))
            chosen |= more
            left = {i: member for i, member in left.items() if i not in chosen}
        return None if x is None else (x, chosen)

    def _edges(self, case: Sequence[Fixed], x: Array, only_flat: bool) -> list[Sign]:
        """The weak inequalities that are tight, the simplest first."""
        slopes = np.abs(self.surface.jacobian(x) * np.maximum(np.abs(x), 1)).max(axis=1)
        is_tight = self.surface.values(x) <= _TIGHT * slopes
        weak = [part for part in case if isinstance(part, Sign) and part.relation == GE]
        names = set(self.problem.variables)
        tight = [part for part in weak if is_tight[self.surface.row(part.expression)]]
        flat = [part for part in tight if part.expression.degree <= 1 and part.expression.used <= names]
        return sorted(
            flat if only_flat else tight, key=lambda part: (part.expression.degree, len(part.expression.terms))
        )

    def _attempts(self, case: Sequence[Requirement], chosen: Choices, x: Array) -> Iterator[list[Proved | None]]:
        """Rounds of proofs. Each gives up a little more of the goal, for more room."""
        fixed: list[Fixed] = [
            Sign(part.expression - constant(chosen[k]), EQ) if isinstance(part, Member) else part
            for k, part in enumerate(case)
        ]
        inequalities = [part for part in case if isinstance(part, Sign | Semidefinite)]

        def prove(y: Array, edges: Sequence[Sign], limit: int | None = None) -> Proved | None:
            rounding = with_denominator(limit) if limit else nearly
            return proved(self.problem, self.surface, fixed, edges, y, rounding)

        if not self.problem.has_objective:
            roomy = descend(Region(self.surface, case, chosen, _ROOM_FOR_ANY_POINT), x)
            for limit in (1, 10, 1000):
                yield [prove(x if roomy is None else roomy, [], limit)]
        yield [
            prove(x, self._edges(inequalities, x, only_flat=True), 1000),
            prove(x, self._edges(inequalities, x, False)),
        ]
        for everywhere in (False, True):
            for margin in _MARGINS:
                if (y := descend(Region(self.surface, case, chosen, margin, everywhere), x)) is None:
                    break  # more room is harder still to find
                yield [prove(y, [] if everywhere else self._edges(inequalities, y, only_flat=True))]

    def point_from(self, start: Array, to_beat: fmpq | None) -> Proved | None:
        case = self.case_at(start)
        if (found := self.dive(case, start)) is None:
            return None
        x, chosen = found
        if to_beat is not None and self.surface.values(x)[0] > to_float(to_beat) - 1e-7 * (1 + abs(to_float(to_beat))):
            return None
        rounds = (list(filter(None, attempts)) for attempts in self._attempts(case, chosen, x))
        return min(next(filter(None, rounds), []), key=lambda point: point[1], default=None)


def _quietly(search: _Search, start: Array, to_beat: fmpq | None) -> Proved | None:
    with np.errstate(all="ignore"), warnings.catch_warnings(), contextlib.suppress(OverflowError):
        warnings.simplefilter("ignore")
        return search.point_from(start, to_beat)
    return None


def better_points(method: str, problem: Problem, budget: Budget, known: Known) -> Iterator[Bounds]:
    """Each is better than any that is known. Without an objective, one is enough."""
    try:
        search, began, upper = _Search(problem, budget.seed), time.monotonic(), None
    except OverflowError:
        raise Refusal("a coefficient is outside the range of floating point") from None
    for tried, start in enumerate(search.starts()):
        upper = min((end for end in (upper, known().upper) if end is not None), default=None)
        most_starts, most_seconds = _EFFORT_WITHOUT if upper is None else _EFFORT_WITH_A_POINT
        most_seconds *= len(problem.variables) + 2 if upper is None else 1
        if tried and (tried >= most_starts or time.monotonic() > began + most_seconds):
            return
        for _ in range(_CONTINUATIONS):  # a descent in many variables may have been cut short
            if (found := _quietly(search, start, upper)) is None or (upper is not None and found[1] >= upper):
                break
            box, upper = found
            yield Bounds(method, upper=upper, points=(box,))
            if not problem.has_objective:
                return
            start = np.array([float(box[name]) for name in problem.variables])
