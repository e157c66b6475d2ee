"""All that the methods have proved of one query."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.engine.checks import faults
from polylang.errors import Refusal
from polylang.expressions.substitution import rank_at
from polylang.model.claims import (
    AtLeast,
    Cases,
    Feasible,
    Infimum,
    LocalMinima,
    Logged,
    Minimizers,
    Region,
    Unbounded,
    Written,
)
from polylang.model.findings import Box, Finding, is_rational
from polylang.model.problem import Problem
from polylang.model.query import Query, Wanted
from polylang.reductions.presolve.problems import whole_box, whole_point

_End = RealAlgebraic | float


class Rejected(Refusal):
    """A finding has failed its check."""


class Contradiction(Refusal):
    """Two findings can't both be true."""


def _is_of_the_infimum(finding: Finding) -> bool:
    return not any(isinstance(claim, LocalMinima | Cases | Region | Written) for claim in finding.claims)


def _span(finding: Finding) -> tuple[_End, _End]:
    """Where it says that the infimum lies. That of no point at all is infinite."""
    if finding.is_infeasible or finding.is_unbounded:
        return (math.inf, math.inf) if finding.is_infeasible else (-math.inf, -math.inf)
    if finding.is_exact and finding.points:
        value = RealAlgebraic(0) if finding.value is None else finding.value
        return value, value
    lower = -math.inf if finding.lower is None else RealAlgebraic(finding.lower)
    return lower, math.inf if finding.upper is None else RealAlgebraic(finding.upper)


def _lies_above(first: Finding, second: Finding) -> bool:
    return _span(first)[0] > _span(second)[1]


def _best_of(findings: list[Finding]) -> Finding:
    """The highest lower bound and the lowest points. Of equal bounds, the latest."""
    nothing, latest_first = Finding("none"), findings[::-1]
    below = max((f for f in latest_first if f.lower is not None), key=lambda f: f.lower or fmpq(0), default=nothing)
    above = min((f for f in latest_first if f.upper is not None), key=lambda f: f.upper or fmpq(0), default=nothing)
    methods = [each.method for each in (below, above) if each is not nothing] or [f.method for f in findings[:1]]
    attainment = next((Minimizers.of(f.attained) for f in findings if f.attained is not None), None)
    claims = [below.get(AtLeast), below.get(Logged), above.get(Feasible), above.get(Minimizers) or attainment]
    return Finding(
        "+".join(dict.fromkeys(name for method in methods for name in method.split("+"))) or nothing.method,
        [*claims, above.get(Infimum) if above is below else None],
        is_interim=below.is_interim or above.is_interim,
        notes=above.notes,
    )


def _rough_coordinates(point: Box) -> list[float]:
    return [float(f"{float(x):.8g}") for x in point.values()]


class Ledger:
    """`typed` is the query that presolve made the problem of, and `bits` the accuracy that is wanted.

    A problem that a method has asked has no such query. What the method makes of its answer is checked instead.
    """

    def __init__(self, problem: Problem, typed: Query | None = None, bits: int = 0) -> None:
        self._problem, self._typed, self._bits = problem, typed, bits
        self._entries: list[tuple[object, Finding]] = []

    def admitted(self, finding: Finding) -> Finding:
        """The finding in the query's own variables. Raises `Rejected` if a point fails."""
        if self._typed is None:
            return finding
        finding = (self._with_whole_points if finding.is_exact else self._with_whole_boxes)(
            finding, self._typed.variables
        )
        if fault := next(faults(self._typed, finding), None):
            raise Rejected(f"the answer by {finding.method} failed its check: {fault}")
        return finding

    def enter(self, source: object, finding: Finding) -> None:
        """For one that is `admitted`. Raises `Contradiction`, after which no method can be believed."""
        others = [old for _, old in self._entries] + [finding] * (not finding.is_exact)
        if any(_lies_above(finding, other) or _lies_above(other, finding) for other in others):
            raise Contradiction("the answer failed its check: the proved bounds contradict each other")
        self._entries.append((source, finding))

    def emptied(self) -> Ledger:
        """A new one for the same problem."""
        return Ledger(self._problem, self._typed, self._bits)

    def forget(self, source: object) -> None:
        self._entries = [entry for entry in self._entries if entry[0] is not source]

    def keep_only(self, source: object) -> None:
        self._entries = [entry for entry in self._entries if entry[0] is source]

    def _with_whole_points(self, finding: Finding, names: Sequence[str]) -> Finding:
        if not finding.points or self._problem.definitions.keys() <= finding.points[0].keys():
            return finding
        points = (whole_point(self._problem, point) for point in finding.points)
        whole = finding.with_points({name: point[name] for name in names} for point in points)
        return whole.claiming(Unbounded()) if finding.is_unbounded else whole  # a defined variable may follow a curve

    def _with_whole_boxes(self, finding: Finding, names: Sequence[str]) -> Finding:
        whole = (whole_box(self._problem, box, self._bits) for box in finding.points)
        boxes = [{name: box[name] for name in names} for box in whole]
        if finding.count != math.inf:  # a family's shifts go by their order
            boxes.sort(key=_rough_coordinates)
        if not boxes or self._problem.wanted != Wanted.POINT:
            return finding.with_points(boxes)
        finding = finding.with_points(boxes[:1])
        if self._problem.asks_for_rank and (feasible := finding.get(Feasible)):
            finding = finding.claiming(replace(feasible, rank=rank_at(self._problem.matrices[0], boxes[0])))
            return replace(finding, notes=(*finding.notes, "the rank may not be the least"))
        return finding

    def settles(self, finding: Finding) -> bool:
        """Whether it leaves nothing of the query open."""
        if finding.is_infeasible or finding.is_unbounded:
            return True
        if finding.is_exact or not _is_of_the_infimum(finding):
            return not finding.is_interim
        if self._problem.has_objective:
            return finding.is_tight and not finding.is_interim
        return finding.count is not None if self._problem.wants_all else bool(finding.points)

    @property
    def bounds(self) -> Finding:
        """The best lower bound and the best boxes, whichever methods found them."""
        return _best_of([each for _, each in self._entries if not each.is_exact and _is_of_the_infimum(each)])

    @property
    def best(self) -> Finding:
        """An exact answer; or else one method's certified answer; or else what all have found together."""
        answers = [each for _, each in self._entries if each.is_exact or self.settles(each) or each.get(Cases)]
        answers = answers or [each for _, each in self._entries if each.get(LocalMinima)]
        return max(reversed(answers), key=lambda each: (each.is_exact, self.settles(each))) if answers else self.bounds

    @property
    def is_settled(self) -> bool:
        return self.settles(self.best)

    @property
    def is_near_enough(self) -> bool:
        """Whether the bounds on the user's own query are within the gap that it asks for."""
        if self._typed is None or not self._typed.gap:
            return False
        return self._typed.near_enough((bounds := self.bounds).lower, bounds.upper)

    @property
    def could_be_stronger(self) -> bool:
        """Whether exact algebra would say more. It adds nothing to a rational point, or to a proof of none."""
        best = self.best
        if local := best.get(LocalMinima):
            return bool(local.undecided)
        if best.get(Cases) or best.is_infeasible:
            return False
        if best.is_exact:  # of the methods that defer, one may know the value but not the count
            return bool(best.attained) and best.count is None and self._problem.has_objective
        return self._problem.has_objective or self._problem.asks_for_rank or not all(map(is_rational, best.points))
