"""From a guess at a minimizer to a proved point, with sparse matrices throughout."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution import progress
from polylang.execution.work import spend
from polylang.expressions.formulas import Sign
from polylang.model.problem import Problem
from polylang.numeric.large.descent import SparseRegion
from polylang.numeric.large.proof import proved_inside
from polylang.numeric.points.proof import Proved
from polylang.numeric.points.surface import Surface

_MARGIN, _WIDER_MARGIN = 1e-10, 1e-7  # from the inequalities


class Points:
    """The points at which some signs hold, among them all the problem's constraints."""

    def __init__(self, problem: Problem, signs: Sequence[Sign]) -> None:
        expressions = [problem.goal, *(sign.expression for sign in signs)]
        spend(10 * sum(len(e.terms) for e in expressions))
        self._problem, self._surface = problem, Surface(problem.variables, expressions)
        self._region, self._best = SparseRegion(self._surface, signs, {}), np.inf

    def _proved(self, x: Array | None) -> Proved | None:
        """As it is; or on the edges that it touches, since there may be no room; or else with more room."""
        problem, region = self._problem, self._region
        if x is None or not (value := self._surface.goal(x)) < self._best:
            return None
        found = proved_inside(problem, region.signs, region.fixed, x) or proved_inside(problem, *region.face(x), x)
        if found is None and (near := region.inside(x, _WIDER_MARGIN)) is not None:
            found = proved_inside(problem, region.signs, region.fixed, near)
        if found:
            self._best = value - 1e-12 * abs(value)
        return found

    def near(self, start: Array) -> Proved | None:
        """The one that is nearest, if it is better than those before it."""
        return self._proved(self._region.inside(start, _MARGIN))

    def from_start(self, start: Array) -> Iterator[Proved]:
        """Ever better ones: a local minimizer, and then the nearest, since the descent may have strayed."""
        progress.stage("polishing a point")
        if found := self._proved(self._region.descend(start, _MARGIN)):
            yield found
        if found := self.near(start):
            yield found
