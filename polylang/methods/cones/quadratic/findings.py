"""Bounds from the tree, and points from its moments, for as long as the gap keeps closing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from flint import fmpq

from polylang.algebra.numbers.decimals import decimal_text
from polylang.algebra.numbers.rationals import parse_number
from polylang.errors import Refusal
from polylang.execution import progress
from polylang.execution.races import Budget
from polylang.methods.cones.quadratic.lifting import Lifting, is_compact, polynomial_box
from polylang.methods.cones.quadratic.tree import Tree
from polylang.methods.cones.sparse.points import Points
from polylang.model.claims import AtLeast, Empty, Feasible, Minimizers
from polylang.model.findings import Finding, just_under
from polylang.model.problem import Problem
from polylang.numeric.cones.sparse.reasons import Sketcher

_DIGITS = 20
_GAP_OF_A_GOOD_POINT, _WIDEST_GAP = fmpq(1, 20), fmpq(1, 5)
_FIRST_REVIEW, _LEAST_PROGRESS = 32, fmpq(1, 8)  # nodes; the share of the gap that twice as many must close


class _Search:
    def __init__(self, name: str, problem: Problem, lifting: Lifting, tree: Tree, seed: int) -> None:
        self._lifting, self._tree, self._rng = lifting, tree, np.random.default_rng(seed)
        self._points, self.best = Points(problem, problem.signs), Finding(name)
        self._gap: fmpq | None = None
        """At the last review."""

    def _is_within(self, gap: fmpq) -> bool:
        lower, upper = self.best.lower, self.best.upper
        return lower is not None and upper is not None and (self.best.is_tight or upper - lower <= gap * abs(upper))

    def _with_points(self) -> Iterator[Finding]:
        """Descend from the mean of the last node; and while the gap is wide, from around it, as it may be a saddle."""
        starts = self._tree.moments.starts(self._rng) if self._tree.moments else iter(())
        for start in starts:
            for box, upper in self._points.from_start(self._lifting.restored(start)):
                if self.best.upper is None or upper < self.best.upper:
                    self.best, self._tree.enough = self.best.claiming(Feasible((box,), upper)), just_under(upper)
                    yield self.best
            if self._is_within(_GAP_OF_A_GOOD_POINT):
                return

    def _is_promising(self, is_asked: bool) -> bool:
        """Whether to go on, each time that the tree has doubled. Unasked, it leaves a wide gap to other methods."""
        lower, upper, searched = self.best.lower, self.best.upper, self._tree.searched
        if lower is None or upper is None:
            return lower is not None and is_asked and searched < _FIRST_REVIEW
        before, self._gap = self._gap, upper - lower
        if searched > _FIRST_REVIEW and before is not None and self._gap > (1 - _LEAST_PROGRESS) * before:
            return False
        return is_asked or self._is_within(_WIDEST_GAP)

    def findings(self, is_asked: bool) -> Iterator[Finding]:
        tree = self._tree
        while tree.frontier:
            progress.stage(f"{len(tree.frontier):,} semidefinite relaxations to solve")
            tree.step()
            lower = tree.lower
            lower = lower and parse_number(decimal_text(lower, _DIGITS, direction=-1))
            if lower is not None and lower != self.best.lower:
                root = tree.reason
                sketch = Sketcher(root) if root and root.value is not None and root.value >= lower else None
                self.best = self.best.claiming(AtLeast(lower, may_escape=True, sketch=sketch))
                yield self.best
            if tree.searched.bit_count() == 1:
                yield from self._with_points()
                if not self._is_promising(is_asked):
                    return
        yield from self._with_points()


def findings(name: str, problem: Problem, budget: Budget, is_asked: bool) -> Iterator[Finding]:
    """Yield ever better bounds. If the feasible set is closed and bounded, there is a minimizer."""
    box = polynomial_box(problem)
    if box is None or (program := (lifting := Lifting(problem, box)).program(budget.wants_certificate)) is None:
        yield Finding(name, [Empty()])
        return
    search = _Search(name, problem, lifting, tree := Tree(program), budget.seed)
    for found in search.findings(is_asked):
        below = found.get(AtLeast) if found.is_tight and is_compact(problem, box) else None
        yield found.claiming(replace(below, may_escape=False), Minimizers()) if below else found
        if found.is_tight:
            return
    if tree.is_empty:
        root = tree.reason
        yield Finding(name, [Empty(sketch=Sketcher(root) if root and root.value is None else None)])
        return
    raise Refusal("its semidefinite relaxations leave a gap" if search.best.points else "no point was proved feasible")
