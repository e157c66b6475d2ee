"""Descent from many starts. Each point that is better than those known is proved, and yielded."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.conditions import EQ
from polylang.engine.interface import Known
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import KILO, spent
from polylang.expressions.expression import constant
from polylang.expressions.formulas import Member, Semidefinite, Sign, expressions_in, leaves
from polylang.methods.branching.local.diving import dive, nearest_case
from polylang.model.claims import Feasible
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.numeric.points.candidates import Candidate
from polylang.numeric.points.proof import Fixed, Proved
from polylang.numeric.points.requirements import requirements
from polylang.numeric.points.surface import Region, Surface

# It stops after this many starts, or this much work. While it has no point, that is for each variable, and two more.
_EFFORT_WITH_A_POINT, _EFFORT_WITHOUT = (20, 500 * KILO), (60, 500 * KILO)
_CONTINUATIONS = 10
_SPREADS = (1, 0.3, 3, 10, 100)


class _Search:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.formula, self.rng = problem, requirements(problem), np.random.default_rng(seed)
        matrices = [leaf.rows for leaf in leaves(self.formula) if isinstance(leaf, Semidefinite)]
        self.surface = Surface(problem.variables, [problem.goal, *expressions_in(self.formula)], matrices)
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

    def point_from(self, start: Array, to_beat: fmpq | None) -> Proved | None:
        case = nearest_case(self.surface, self.formula, start)
        if (found := dive(self.surface, case, start, self.rng)) is None:
            return None
        x, chosen = found
        if to_beat is not None and self.surface.goal(x) > to_float(to_beat) - 1e-7 * (1 + abs(to_float(to_beat))):
            return None
        fixed: list[Fixed] = [
            Sign(part.expression - constant(chosen[k]), EQ) if isinstance(part, Member) else part
            for k, part in enumerate(case)
        ]
        inside = partial(Region(self.surface, case, chosen).inside, x)
        return Candidate(self.problem, self.surface, fixed, x, inside).proved()


def _quietly(search: _Search, start: Array, to_beat: fmpq | None) -> Proved | None:
    with np.errstate(all="ignore"), warnings.catch_warnings(), contextlib.suppress(OverflowError):
        warnings.simplefilter("ignore")
        return search.point_from(start, to_beat)
    return None


def better_points(method: str, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
    """Each is better than any that is known. Without an objective, one is enough."""
    try:
        search, began, upper = _Search(problem, budget.seed), spent(), known().upper
    except OverflowError:
        raise Refusal("a coefficient is outside the range of floating point") from None
    for tried, start in enumerate(search.starts()):
        most_starts, most_work = _EFFORT_WITHOUT if upper is None else _EFFORT_WITH_A_POINT
        most_work *= len(problem.variables) + 2 if upper is None else 1
        if tried and (tried >= most_starts or spent() > began + most_work):
            return
        for _ in range(_CONTINUATIONS):  # a descent in many variables may have been cut short
            if (found := _quietly(search, start, upper)) is None or (upper is not None and found[1] >= upper):
                break
            box, upper = found
            yield Finding(method, [Feasible((box,), upper)])
            if not problem.has_objective:
                return
            start = np.array([float(box[name]) for name in problem.variables])
