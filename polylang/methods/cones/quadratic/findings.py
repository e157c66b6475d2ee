"""Bounds from the tree, and points from its moments, for as long as the gap keeps closing."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from flint import fmpq

from polylang.algebra.numbers.decimals import decimal_text
from polylang.algebra.numbers.rationals import parse_number
from polylang.errors import Refusal
from polylang.execution import progress
from polylang.methods.cones.quadratic.lifting import Lifting, polynomial_box
from polylang.methods.cones.quadratic.tree import Tree
from polylang.methods.cones.sparse.points import Points
from polylang.model.claims import AtLeast, Empty, Feasible, Minimizers
from polylang.model.findings import Finding, just_under
from polylang.model.problem import Problem

_DIGITS = 20
_FIRST_REVIEW, _LEAST_PROGRESS = 32, fmpq(1, 8)  # nodes; the share of the gap that twice as many must close


class _Search:
    def __init__(self, name: str, problem: Problem, lifting: Lifting, tree: Tree, seed: int) -> None:
        self._lifting, self._tree, self._rng = lifting, tree, np.random.default_rng(seed)
        self._points, self.best = Points(problem, problem.signs), Finding(name)

    def _with_points(self) -> Iterator[Finding]:
        """Descend from the mean of the last node; and while there is no point, from around it too."""
        starts = self._tree.moments.starts(self._rng) if self._tree.moments else iter(())
        for start in starts:
            for box, upper in self._points.from_start(self._lifting.restored(start)):
                if self.best.upper is None or upper < self.best.upper:
                    self.best, self._tree.enough = self.best.claiming(Feasible((box,), upper)), just_under(upper)
                    yield self.best
            if self.best.points:
                return

    def findings(self) -> Iterator[Finding]:
        tree, reviewed = self._tree, None
        while tree.frontier:
            progress.stage(f"{len(tree.frontier):,} semidefinite relaxations to solve")
            tree.step()
            if (lower := tree.lower) is not None:
                lower = parse_number(decimal_text(lower, _DIGITS, direction=-1))
                if lower != self.best.lower:
                    self.best = self.best.claiming(AtLeast(lower, may_escape=True))
                    yield self.best
            if tree.searched.bit_count() > 1:
                continue
            yield from self._with_points()
            if lower is None or (upper := self.best.upper) is None:
                if tree.searched >= _FIRST_REVIEW or (lower is None and tree.frontier):
                    return
            elif tree.searched >= _FIRST_REVIEW:
                if reviewed is not None and upper - lower > (1 - _LEAST_PROGRESS) * reviewed:
                    return
                reviewed = upper - lower
        yield from self._with_points()


def findings(name: str, problem: Problem, seed: int) -> Iterator[Finding]:
    """Yield ever better bounds. If the feasible set is closed and bounded, there is a minimizer."""
    box = polynomial_box(problem)
    if box is None or (program := (lifting := Lifting(problem, box)).program()) is None:
        yield Finding(name, [Empty()])
        return
    is_compact = all(side.is_bounded for side in box.values()) and not any(s.relation.is_open for s in problem.signs)
    search = _Search(name, problem, lifting, tree := Tree(program), seed)
    for found in search.findings():
        yield found.claiming(AtLeast.of(found.lower), Minimizers()) if is_compact and found.is_tight else found
        if found.is_tight:
            return
    if tree.is_empty:
        yield Finding(name, [Empty()])
        return
    raise Refusal("its semidefinite relaxations leave a gap" if search.best.points else "no point was proved feasible")
