"""The search for many variables: first any feasible point, and from there a local minimizer. Each is proved."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from polylang.algebra.arrays import Array
from polylang.errors import Refusal
from polylang.execution import work
from polylang.expressions.formulas import All, Either, Member, conjuncts, expressions_in
from polylang.methods.branching.local.diving import dive, nearest_case
from polylang.model.claims import Feasible
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.numeric.large.descent import SparseRegion
from polylang.numeric.large.proof import proved_inside
from polylang.numeric.points.proof import Proved
from polylang.numeric.points.requirements import Requirement, requirements
from polylang.numeric.points.surface import Surface

_CLOUDS = ((1, 0.01), (0, 0.1), (1, 1), (0, 10))  # the centre and the spread of each start
_MARGIN, _WIDER_MARGINS = 1e-9, (1e-6, 1e-3)  # from the inequalities
_CONTINUATIONS = 3
# Past this much work no further start is tried. While there is no point, it is for each variable.
_EFFORT_WITH_A_POINT, _EFFORT_WITHOUT = 3 * work.MEGA, 20 * work.KILO
_WORK_OF_A_DIVE = 50 * work.KILO  # for each variable
_SHARE_OF_A_DIVE = 1 / 3  # of the open choices, which are made at once


class _Search:
    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._formula, self._rng = problem, requirements(problem), np.random.default_rng(seed)
        work.spend(20 * sum(len(e.terms) for e in problem.expressions))
        self._surface = Surface(problem.variables, [problem.goal, *expressions_in(self._formula)])

    def _case_near(self, start: Array) -> tuple[Sequence[Requirement], Array]:
        """One case of the formula, and a start. Each `or` is judged at a point of the other constraints."""
        parts = list(conjuncts(self._formula))
        if len(plain := tuple(part for part in parts if not isinstance(part, Either))) < len(parts):
            relaxed = SparseRegion(self._surface, nearest_case(self._surface, All(plain), start), {})
            start = start if (x := relaxed.descend(start)) is None else x
        return nearest_case(self._surface, self._formula, start), start

    def _region_near(self, start: Array) -> tuple[SparseRegion, Array] | None:
        """A region near the start in which all choices are made, and a start in it."""
        case, start = self._case_near(start)
        if not any(isinstance(part, Member) for part in case):
            return SparseRegion(self._surface, case, {}), start
        found = None
        with work.up_to(work.spent() + _WORK_OF_A_DIVE * len(start)):
            found = dive(self._surface, case, start, self._rng, SparseRegion, _SHARE_OF_A_DIVE)
        return found and (SparseRegion(self._surface, case, found[1]), found[0])

    def _proved(self, region: SparseRegion, x: Array) -> Proved | None:
        """A proved point: x as it is; or on the edges that it touches, if there is no room; or with more room."""
        found = proved_inside(self._problem, region.signs, region.fixed, x)
        found = found or proved_inside(self._problem, *region.face(x), x)
        for margin in _WIDER_MARGINS:
            if found or (near := region.inside(x, margin)) is None:
                break
            found = proved_inside(self._problem, region.signs, region.fixed, near)
        return found

    def points_from(self, start: Array) -> Iterator[Proved | None]:
        if (found := self._region_near(start)) is None:
            return
        region, start = found  # a dive ends at a local minimizer
        if (x := start if region.has_choices else region.inside(start, _MARGIN)) is None:
            return
        yield self._proved(region, x)
        for _ in range(_CONTINUATIONS if self._problem.has_objective and not region.has_choices else 0):
            lower = region.descend(x, _MARGIN)
            if lower is None or self._surface.goal(lower) >= self._surface.goal(x):
                return
            yield self._proved(region, x := lower)
            if not region.was_cut_short:
                return

    def starts(self) -> Iterator[Array]:
        return (centre + spread * self._rng.normal(size=self._surface.one) for centre, spread in _CLOUDS)


def sparse_points(method: str, problem: Problem, seed: int) -> Iterator[Finding]:
    """Proved points, each better than those before it. Without an objective, one is enough."""
    with contextlib.suppress(OverflowError, Refusal):  # its numbers are too large, or its derivatives too dense
        search, upper, began = _Search(problem, seed), None, work.spent()
        for start in search.starts():
            for box, bound in filter(None, search.points_from(start)):
                if upper is None or bound < upper:
                    yield Finding(method, [Feasible((box,), upper := bound)])
            effort = _EFFORT_WITH_A_POINT * problem.has_objective
            if work.spent() > began + (_EFFORT_WITHOUT * len(problem.variables) if upper is None else effort):
                return
