"""From a fit to its findings: a good point, the search until the bounds meet, and then that for every best fit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from flint import arb, ctx, fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.errors import Refusal
from polylang.execution.pace import Pace
from polylang.execution.races import Budget
from polylang.execution.work import KILO, MEGA, spent
from polylang.expressions.substitution import Substitution, enclosed
from polylang.methods.regression import minimizers
from polylang.methods.regression.cells import FitSearch
from polylang.methods.regression.points import is_feasible
from polylang.methods.regression.reading import Loss, Model
from polylang.methods.regression.search import ProjectedSearch
from polylang.model.claims import AtLeast, Feasible, Minimizers
from polylang.model.findings import TOLERANCE, Finding
from polylang.model.problem import Problem
from polylang.numeric.intervals import exactly

_BETWEEN_REPORTS = (300 * KILO, 2 * MEGA)
_SHARE_OF_THE_TOLERANCE = 0.4
_ACCURACIES = (1e-9, 1e-12, 1e-15)
# Work, which is scaled for over 1,000 rows. After it the search gives up if a constraint is in its way, if a plain sum
# still has no bound, and in any case.
_BESIDE_A_CONSTRAINT, _WITH_NO_BOUND, _MOST_WORK = 2 * MEGA, 20 * MEGA, 200 * MEGA
_TO_ISOLATE = 2 * MEGA  # once the bounds meet, besides twice the work that that took


def _search_for(problem: Problem, model: Model) -> FitSearch:
    if not model.is_a_network:
        return ProjectedSearch(problem, model)
    from polylang.methods.regression.networks import NetworkSearch

    return NetworkSearch(problem, model)


class _Run:
    def __init__(self, method: str, problem: Problem, model: Model, budget: Budget) -> None:
        self._method, self._problem, self._model, self._budget = method, problem, model, budget
        self._start, self._search, self._pace = spent(), _search_for(problem, model), Pace(*_BETWEEN_REPORTS)
        self._finder, self._told = self._search.finder, math.inf
        self._constant = enclosed(model.constant, {}, 2 * budget.bits)

    def _goal(self, loss: fmpq) -> Enclosure:
        value = Enclosure(loss, loss)
        if self._model.is_root and loss > 0:
            with ctx.workprec(2 * self._budget.bits):
                value = Enclosure.of_ball(arb(loss).sqrt())
        return Enclosure(value.low + self._constant.low, value.high + self._constant.high)

    def _bounds(self) -> Finding:
        bound, upper = self._search.bound, self._finder.upper
        lower = self._goal(exactly(bound)).low if math.isfinite(bound) else None
        feasible = Feasible((self._finder.box,), self._goal(exactly(upper)).high) if upper < math.inf else None
        return Finding(
            self._method,
            [AtLeast.of(lower, may_escape=not all(ends.is_bounded for ends in self._model.bounds)), feasible],
        )

    def _news(self) -> Finding:
        """A point that has been told is left out, since its check is costly."""
        bounds = replace(self._bounds(), is_interim=True)
        is_new, self._told = self._finder.upper < self._told, self._finder.upper
        return bounds if is_new else replace(bounds, claims=[bounds.get(AtLeast)])

    def _tolerance(self) -> float:
        """In the loss. It is relative, unless the loss is tiny, or the goal is a plain sum."""
        if (loss := abs(self._finder.upper)) == math.inf:
            return 0.0
        goal = abs(float(self._goal(exactly(self._finder.upper)).high))
        size = min(loss, max(goal, 1) * (math.sqrt(loss) if self._model.is_root else 1))
        floor = 1 if self._model.loss == Loss.PLAIN else 1e-7 ** (1 + self._model.is_root)
        return _SHARE_OF_THE_TOLERANCE * float(TOLERANCE) * max(size, floor)

    def _obstacle(self) -> str | None:
        """Why the search is not likely to end, if it has gone on for long."""
        work, finder = (spent() - self._start) / (1 + self._model.rows / 1000), self._finder
        if work > _BESIDE_A_CONSTRAINT and finder.infeasible < finder.upper - 10 * self._search.tolerance:
            return "the best fit within the bounds is not feasible"
        has_no_bound = self._search.bound == -math.inf
        return self._why_open() if work > (_WITH_NO_BOUND if has_no_bound else _MOST_WORK) else None

    def _why_open(self) -> str:
        search = self._search
        if not (cells := search.left):
            return "no point was found at which every row is defined"
        ends = search.parameters_of(cells)[:, len(self._model.linear) :, cells.bound.argmin()]
        if endless := [name for name, own in zip(self._model.searched, ends.T, strict=True) if np.isinf(own).any()]:
            return f"a better fit was not ruled out for large `{endless[0]}`, so state bounds if the problem has some"
        place = ", ".join(f"{name} = {x:.3g}" for name, x in zip(self._model.searched, ends.mean(axis=0), strict=True))
        return f"a better fit was not ruled out near {place}"

    def _closing(self) -> Iterator[Finding]:
        """The search until the bounds meet."""
        search = self._search
        while search.frontier and not self._obstacle():
            search.tolerance = self._tolerance()
            search.step()
            if self._pace.is_due():
                yield self._news()

    def _regular_clusters(self) -> list[np.ndarray] | None:
        """Boxes with finite ends that hold every best fit, and on which the rows are defined."""
        search, searched = self._search, len(self._model.searched)
        boxes = search.parameters_of(search.aside)
        if search.frontier or not np.isfinite(boxes).all() or not (found := minimizers.clusters(boxes, searched)):
            return None
        return None if search.table.on(np.stack(found, axis=2)[:, -searched:], 0).is_doubtful.any() else found

    def _best_fits(self) -> Finding | None:
        """The rows are continuous on the clusters, so a best fit within the bounds exists, and is a candidate."""
        candidates = []
        for cluster in self._regular_clusters() or ():
            if self._search.meets_a_condition(cluster):
                return None
            if (found := minimizers.candidate(self._model, self._search.table, cluster, self._budget.bits)) is None:
                return None
            candidates.append(found)
        feasible = [each for each in candidates if is_feasible(self._problem, each.box)]
        if not feasible:
            return None
        ceiling, lower = min(each.loss.high for each in feasible), min(each.loss.low for each in candidates)
        rivals = [each for each in candidates if each.loss.low <= ceiling]
        listed = [each for each in rivals if each in feasible]
        lower = lower if self._model.loss == Loss.PLAIN else max(lower, fmpq(0))
        points = Feasible(tuple(each.box for each in listed), self._goal(max(each.loss.high for each in listed)).high)
        count = Minimizers(1 if len(rivals) == 1 else None) if listed == rivals else None  # balls can't prove a tie
        finding = Finding(self._method, [AtLeast(self._goal(lower).low), points, count])
        return finding if finding.is_tight else None

    def _is_attained(self) -> bool:
        """Whether the boxes that are left lie in a compact set of feasible points."""
        if not (found := self._regular_clusters()):
            return False
        for cluster in found:
            if not (box := self._model.box([Enclosure(*map(exactly, ends)) for ends in cluster.T.tolist()])):
                return False
            at = Substitution(self._problem.atoms, box, 128)
            is_closed = all(not sign.relation.is_open or not at.may_be(False, sign) for sign in self._problem.signs)
            if not (at.is_finite and is_closed):
                return False
        return True

    def _optimum(self) -> Finding:
        search, limit = self._search, 3 * spent() - 2 * self._start + _TO_ISOLATE
        is_smooth = self._model.loss in (Loss.SQUARES, Loss.PLAIN)
        for accuracy in _ACCURACIES if is_smooth else _ACCURACIES[:1]:
            search.tolerance, search.accuracy = 0.0, accuracy
            search.reopen()
            search.run(until=lambda: spent() > limit)
            if is_smooth and (found := self._best_fits()):
                return found
        return self._bounds().claiming(Minimizers.of(self._is_attained() or None))

    def findings(self) -> Iterator[Finding]:
        self._finder.start(self._budget.seed)
        yield self._news()
        yield from self._closing()
        if not (bounds := self._bounds()).is_tight:
            yield bounds
            raise Refusal(self._obstacle() or self._why_open())
        yield self._news()
        optimum = self._optimum()
        yield optimum.claiming(Minimizers(math.inf)) if optimum.attained and self._model.phases else optimum


def findings(method: str, problem: Problem, model: Model, budget: Budget) -> Iterator[Finding]:
    """Infinite and undefined floats are in order throughout, so NumPy is not to warn of them."""
    with np.errstate(all="ignore"):
        yield from _Run(method, problem, model, budget).findings()
