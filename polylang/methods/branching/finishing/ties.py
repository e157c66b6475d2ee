"""The second search. Once the bounds meet, it goes on through the boxes that were set aside, and settles a region
around each point that ties with the best. If no box is left, the regions hold every minimizer."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from functools import partial

import numpy as np

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.engine.ask import ask
from polylang.engine.interface import Need
from polylang.errors import Refusal
from polylang.execution.races import Budget, attempt
from polylang.expressions.evaluation import algebraic_constant
from polylang.expressions.substitution import enclosed
from polylang.methods.branching import thresholds
from polylang.methods.branching.finishing.answers import may_be_exact
from polylang.methods.branching.finishing.attainment import is_attained, may_escape
from polylang.methods.branching.finishing.regions import Exact, Region, exact_region
from polylang.methods.branching.finishing.regular import regular_region
from polylang.methods.branching.points.finder import Incumbent
from polylang.methods.branching.points.slices import Slice, slice_at
from polylang.methods.branching.tree import course, root
from polylang.methods.branching.tree.search import Search
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.numeric.intervals import IntervalArray

_MOST_REGULAR_VARIABLES, _MOST_PIVOTED_VARIABLES = 100, 60
_MOST_UNCUT, _MOST_IRREGULAR = 50, 3
_FEW_MINIMIZERS, _FINE_GAP = 32, 1e-10
_SMALL = (1e-9, 1e-3)  # values of which 1e-6 says little, and that are not just a rounded zero
_WORK_OF_A_REGION = 3  # in boxes, for each continuous variable


class Ties:
    def __init__(self, problem: Problem, search: Search, budget: Budget) -> None:
        self._problem, self._search, self._budget = problem, search, budget
        self.settled: list[tuple[Slice, Region]] = []
        self.irregular = 0
        """How many of the ties have got no region. The search can't end while one of those is a minimizer."""
        self._wants_exact = may_be_exact(problem)
        self._start = search.work
        self._seen: set[bytes] = set()
        self._whole_space: IntervalArray = np.tile([[-np.inf], [np.inf]], len(search.graph.continuous))

    def _of_a_point(self, part: Problem) -> Region:
        if self._wants_exact and (value := algebraic_constant(part.objective)) is not None:
            return exact_region(self._whole_space, Exact(value, ({},)), self._budget.bits)
        return Region(self._whole_space, enclosed(part.objective, {}, 2 * self._budget.bits), ({},))

    def _by_algebra(self, part: Problem, work: float) -> Region | None:
        """The whole slice at once. Without decisions, that is what the exact method is trying anyway."""
        if not (part.is_linear or self._wants_exact) or not (self._search.graph.decisions.size or self._problem.method):
            return None
        budget = self._budget.limited(work, 0.5)
        return self._of_finding(attempt(partial(ask, part, budget), budget))

    def _of_finding(self, found: Finding | None) -> Region | None:
        if found is None or not found.attained or found.value is None:
            return None
        return exact_region(self._whole_space, Exact(found.value, found.points), self._budget.bits, found.count)

    def _of_linear(self, part: Problem) -> Region | None:
        """Exact pivoting takes what HiGHS gets wrong, but is slow in many variables."""
        with contextlib.suppress(Refusal):
            return self._of_finding(ask(part, self._budget, Need.VERTEX))
        is_small = len(part.variables) <= _MOST_PIVOTED_VARIABLES
        return self._by_algebra(part, thresholds.LINEAR_SLICE) if is_small else None

    def _region_of(self, part: Slice, z: Array) -> Region | None:
        problem, free = part.problem, self._search.graph.continuous
        if not problem.variables:
            return self._of_a_point(problem)
        if problem.is_linear and (region := self._of_linear(problem)):
            return region
        bounds, is_small = self._search.finder.box[:, free], len(free) <= _MOST_REGULAR_VARIABLES
        is_small |= self._search.bounder.system is not None
        regular = regular_region(problem, z[free], bounds, self._budget, self._wants_exact) if is_small else None
        return regular or (None if problem.is_linear else self._by_algebra(problem, thresholds.CURVED_SLICE))

    def _settle(self, z: Array) -> None:
        search, graph, part, region = self._search, self._search.graph, None, None
        with contextlib.suppress(Refusal):
            if (part := slice_at(self._problem, graph, z)) is None:
                return
            region = self._region_of(part, z)
        search.work += 1 + _WORK_OF_A_REGION * len(graph.continuous)
        if part is None or region is None:
            self.irregular += 1
            return
        sides = np.tile([[-np.inf], [np.inf]], graph.size)
        sides[:, graph.continuous], sides[:, graph.decisions] = region.sides, z[graph.decisions] + [[-0.5], [0.5]]
        search.regions = np.concatenate([search.regions, [sides]])
        self.settled.append((part, region if self._wants_exact else region._replace(exact=None)))
        if region.is_attained:
            search.finder.adopt(Incumbent(region.value.high, part.whole(region.points[0])))

    def _candidates(self) -> list[Array]:
        """A system's solutions may be too close together for descents to tell apart. Each has a box of its own."""
        search = self._search
        middles = [node.box.mean(axis=0)[:, None] for node in search.uncut] if search.bounder.system else []
        return [*search.finder.ties, *(search.finder.rounded(z)[:, 0] for z in middles)]

    def _settle_new(self) -> None:
        for z in self._candidates():
            if z.tobytes() in self._seen or self.irregular >= _MOST_IRREGULAR:
                continue
            self._seen.add(z.tobytes())
            if self._search.region_in(np.array([z, z])) is None:
                self._settle(z)

    def _allowance(self) -> float:
        """The work that a count of the minimizers is worth. Once one is irregular, work only narrows the bounds."""
        search, usual = self._search, thresholds.BOXES_FOR_TIES
        gap, size = search.finder.cutoff - search.bound, abs(search.finder.cutoff)
        if self.irregular:
            return usual / 2 * (gap > _FINE_GAP * size)
        if self.settled and _SMALL[0] < size / to_float(search.graph.goal_scale) < _SMALL[1]:
            return usual * thresholds.MORE_FOR_DIGITS
        regular = _WORK_OF_A_REGION * len(search.graph.continuous) * min(len(self.settled), _FEW_MINIMIZERS)
        return usual + 2 * regular + (self._start / 2 if gap else min(self._start / 2, usual))

    def has_done_enough(self) -> bool:
        """It goes on for longer while the value may not be attained, since `optimal` hangs on that."""
        search, spent = self._search, self._search.work - self._start
        is_asked = self._problem.method is not None or self._budget.digits > Budget().digits
        factor = thresholds.MORE_IF_ASKED if is_asked else 1
        if spent <= factor * self._allowance():
            return False
        patience = factor * thresholds.BOXES_FOR_TIES * thresholds.MORE_FOR_ATTAINMENT + self._start
        return spent > patience or is_attained(search.graph, search.unsettled())

    def steps(self) -> Iterator[None]:
        """It pauses after each batch."""
        search = self._search
        search.tolerance, search.finder.wants_ties = 0, True
        search.reopen()
        if may_escape(search.graph, search.unsettled()):
            yield from root.narrowing(search)
        if search.finder.best and not search.finder.ties:
            search.finder.descend_from(root.columns_at(search, self._problem, search.finder.best.box))
        self._settle_new()
        while search.frontier and not search.is_full and len(search.uncut) < _MOST_UNCUT:
            yield
            if search.bounder.system:
                course.advance(search)
            else:
                search.step()
            self._settle_new()
            search.clear_regions()
