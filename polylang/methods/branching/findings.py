"""From a problem to its findings: the search until the bounds meet, and then that for every minimizer."""

from __future__ import annotations

import contextlib
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.engine.interface import Known
from polylang.errors import Refusal
from polylang.execution.pace import Pace
from polylang.execution.races import Budget
from polylang.execution.work import KILO
from polylang.expressions.substitution import enclosed
from polylang.methods.branching import thresholds
from polylang.methods.branching.finishing import answers, rays
from polylang.methods.branching.finishing.ties import Ties
from polylang.methods.branching.points.finder import Incumbent
from polylang.methods.branching.tree import course
from polylang.methods.branching.tree.search import Search
from polylang.model.claims import AtLeast, Empty, Feasible, Logged, Minimizers, Unbounded
from polylang.model.findings import Finding
from polylang.model.problem import Problem

_BETWEEN_REPORTS = (30 * KILO, 400 * KILO)
_MORE_SOLUTIONS = 1.1  # times those of the last report, since each one lists them all
_WORK_BETWEEN_LOOKS, _WORK_ON_ENDLESS_BOXES = 2500, 20_000


class _Run:
    def __init__(self, method: str, problem: Problem, budget: Budget) -> None:
        self._method, self._problem, self._budget = method, problem, budget
        self._pace = Pace(*_BETWEEN_REPORTS)
        self._search = Search(
            problem, min(budget.memory / 4, thresholds.MEMORY_FOR_BOXES), budget.seed, budget.wants_certificate
        )
        self._told = Finding(method)
        self._next_look = _WORK_BETWEEN_LOOKS
        self._ray_tried_from: Incumbent | None = None

    def adopt(self, known: Finding) -> None:
        """Another method's point."""
        if self._problem.has_objective and known.upper is not None:
            with contextlib.suppress(Refusal):
                point = known.points[0]
                self._search.finder.adopt(Incumbent(enclosed(self._problem.goal, point, 256).high, point))

    def _news(self) -> Iterator[Finding]:
        """Now and then, the bounds that have moved."""
        if not self._problem.has_objective or not self._pace.is_due():
            return
        bounds = replace(answers.bounds_of(self._method, self._search), is_interim=True)
        if bounds.upper != self._told.upper:
            yield bounds
        elif bounds.lower != self._told.lower:
            yield replace(bounds, claims=[bounds.get(AtLeast)])
        self._told = bounds

    def with_its_log(self, finding: Finding) -> Finding:
        """The reports on the way go without it, since each would be a copy."""
        is_wanted = self._budget.wants_certificate and (finding.is_tight or not finding.is_interim)
        return finding.claiming(Logged(self._search.log)) if is_wanted else finding

    def _empty(self) -> Finding:
        return Finding(self._method, [Empty()], is_exact=answers.may_be_exact(self._problem))

    def _as_unbounded(self) -> Finding | None:
        best = self._search.finder.best
        if best is None or best is self._ray_tried_from or self._search.bound > -math.inf:
            return None
        self._ray_tried_from = best
        witness = rays.unbounded_witness(self._problem, best.box)
        return Finding(self._method, [Feasible((witness,)), Unbounded()], is_exact=True) if witness else None

    def _as_infinitely_many(self) -> Finding | None:
        best, box = self._search.finder.best, self._search.finder.box
        if best is None or self._ray_tried_from or np.isfinite(box[:, : self._search.graph.one]).all():
            return None
        self._ray_tried_from = best
        if not rays.starts_a_ray(self._problem, best.box):
            return None
        point = {name: RealAlgebraic(best.box[name].low) for name in self._problem.variables}
        return Finding(self._method, [Feasible((point,)), Minimizers(math.inf)], is_exact=True)

    def _endless(self) -> list[str]:
        """The variables that have no bound in some box that is still to be dealt with."""
        search, names = self._search, self._problem.variables
        integers = np.flatnonzero(search.graph.is_integer[: len(names)])
        wanted = np.union1d(search.graph.curved_variables(), integers)
        boxes = [node.box[:, wanted] for node in search.unsettled() if node.bound < search.enough]
        return [names[j] for j in wanted[np.isinf(boxes).any(axis=(0, 1))]] if boxes else []

    def _why_open(self) -> Refusal:
        search = self._search
        if search.is_full:
            return Refusal("the boxes to search fill the memory")
        if endless := self._endless():
            return Refusal(
                f"no bound on `{endless[0]}` follows from the constraints or the best point, "
                "so state it if the problem has one"
            )
        if search.bound == -math.inf:
            return Refusal(f"intervals give no {'lower' if self._problem.sense > 0 else 'upper'} bound")
        missing = "no point" if search.finder.best is None else "no better point"
        return Refusal(f"{missing} was proved feasible, and floating point can't cut the boxes that are left")

    def _must_stop(self) -> bool:
        """A long search is not likely to finish if it still has boxes with no end, or no bound beside a pole."""
        search = self._search
        if search.work <= self._next_look:
            return False
        self._next_look += _WORK_BETWEEN_LOOKS
        if self._endless():
            return search.work > _WORK_ON_ENDLESS_BOXES or self._problem.wants_all
        return search.bound == -math.inf

    def _closing(self) -> Iterator[Finding]:
        """The first search. Without an objective, one point ends it."""
        search = self._search
        for _ in course.opening(search):
            yield from self._news()
        for _ in course.steps(search):
            if search.finder.best and not self._problem.has_objective:
                return
            if unbounded := self._as_unbounded():
                yield unbounded
                return
            yield from self._news()
            if self._must_stop():
                return

    def _optimum(self) -> Finding:
        search, names = self._search, self._problem.variables
        ties = Ties(self._problem, search, self._budget)
        for _ in ties.steps():
            if ties.has_done_enough():
                break
        if ties.settled and not search.unsettled():
            found = answers.of_regions(self._method, search, ties.settled, names, self._budget)
            misses_images = search.is_ordered and found.count not in (None, math.inf)
            return found.claiming(Minimizers()) if misses_images else found
        found = answers.of_open_search(self._method, search, ties.settled, names)
        if not found.attained and self._problem.whole.is_algebraic:
            return replace(found, is_interim=True)  # algebra may yet tell whether it is attained
        return found

    def _solutions(self) -> Iterator[Finding]:
        """Every feasible point ties."""
        search = self._search
        search.finder.cutoff, search.finder.wants_ties, search.tolerance = 0, True, 0
        deque(course.opening(search), maxlen=0)
        ties, told = Ties(self._problem, search, self._budget), 0
        for _ in ties.steps():
            if len(ties.settled) > _MORE_SOLUTIONS * told and self._pace.is_due():
                told = len(ties.settled)
                yield answers.solutions(self._method, ties.settled, is_complete=False)
            if infinitely_many := self._as_infinitely_many():
                yield infinitely_many
                return
            if self._must_stop() or ties.irregular or len(ties.settled) > thresholds.MOST_SOLUTIONS:
                break
        found, is_covered = answers.solutions(self._method, ties.settled, is_complete=False), not search.unsettled()
        if is_covered:
            names = self._problem.variables
            listed = answers.all_solutions(self._method, ties.settled, names, self._budget) if found.points else None
            if listed is None or listed.count is not None:
                yield listed or self._empty()
                return
        yield from [found] * bool(found.points)
        if is_covered:
            raise Refusal("the solutions could not be counted: some are not isolated, or can't be told apart")
        if ties.irregular:
            raise Refusal("a solution is multiple or not isolated, so they can't all be listed")
        if len(ties.settled) > thresholds.MOST_SOLUTIONS:
            raise Refusal(f"there are over {thresholds.MOST_SOLUTIONS:,} solutions")
        raise self._why_open()

    def findings(self) -> Iterator[Finding]:
        search = self._search
        if rays.has_no_integer_point(search.graph):
            yield self._empty()
            return
        if self._problem.wants_all:
            yield from self._solutions()
            return
        for finding in self._closing():
            yield finding
            if finding.is_unbounded:
                return
        bounds = answers.bounds_of(self._method, search)
        if search.finder.best is None and not search.unsettled():
            yield self._empty()
        elif search.finder.best and not self._problem.has_objective:
            yield bounds
        elif bounds.is_tight:
            yield replace(answers.of_open_search(self._method, search, [], self._problem.variables), is_interim=True)
            yield self._optimum()
        elif unbounded := self._as_unbounded():
            yield unbounded
        else:
            yield from [bounds] * self._problem.has_objective
            raise self._why_open()


def findings(method: str, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
    """Infinite and undefined floats are in order throughout, so NumPy is not to warn of them."""
    with np.errstate(all="ignore"):
        run = _Run(method, problem, budget)
        run.adopt(known())
        yield from map(run.with_its_log, run.findings())
