"""All that the methods have found of one query. Each finding has passed the gate."""

from __future__ import annotations

import math
from dataclasses import replace

from flint import fmpq

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.errors import Refusal
from polylang.model.findings import Bounds, Cases, Extrema, Finding
from polylang.model.outcome import Outcome
from polylang.model.query import Query
from polylang.model.status import Status

_End = RealAlgebraic | float


class Contradiction(Refusal):
    """Two findings can't both be true."""


def _span(finding: Bounds | Outcome) -> tuple[_End, _End]:
    """Where it says that the infimum lies. That of no point at all is infinite."""
    if isinstance(finding, Outcome):
        limits = {Status.INFEASIBLE: math.inf, Status.UNBOUNDED: -math.inf}
        value = limits.get(finding.status, RealAlgebraic(0) if finding.value is None else finding.value)
        return value, value
    if finding.is_infeasible or finding.is_unbounded:
        return (math.inf, math.inf) if finding.is_infeasible else (-math.inf, -math.inf)
    lower = -math.inf if finding.lower is None else RealAlgebraic(finding.lower)
    return lower, math.inf if finding.upper is None else RealAlgebraic(finding.upper)


def _lies_above(first: Finding, second: Finding) -> bool:
    if isinstance(first, Extrema | Cases) or isinstance(second, Extrema | Cases):
        return False
    return _span(first)[0] > _span(second)[1]


def _best_of(findings: list[Bounds]) -> Bounds:
    """Of equal bounds, the latest."""
    nothing, latest_first = Bounds("none"), findings[::-1]
    below = max((b for b in latest_first if b.lower is not None), key=lambda b: b.lower or fmpq(0), default=nothing)
    above = min((b for b in latest_first if b.upper is not None), key=lambda b: b.upper or fmpq(0), default=nothing)
    methods = [bounds.method for bounds in (below, above) if bounds is not nothing] or [b.method for b in findings[:1]]
    return replace(
        above,
        method="+".join(dict.fromkeys(name for method in methods for name in method.split("+"))) or nothing.method,
        lower=below.lower,
        value=above.value if above is below else None,
        certificate=below.certificate,
        attained=next((bounds.attained for bounds in findings if bounds.attained is not None), None),
        may_escape=below.may_escape,
        is_interim=below.is_interim or above.is_interim,
    )


class Record:
    def __init__(self, query: Query) -> None:
        self._query = query
        self._entries: list[tuple[object, Finding]] = []

    def add(self, source: object, finding: Finding) -> None:
        """Raises `Contradiction`, after which no method can be believed."""
        is_crossed = isinstance(finding, Bounds) and _lies_above(finding, finding)
        if is_crossed or any(_lies_above(finding, old) or _lies_above(old, finding) for _, old in self._entries):
            raise Contradiction("the answer failed its check: the proved bounds contradict each other")
        self._entries.append((source, finding))

    def forget(self, source: object) -> None:
        self._entries = [entry for entry in self._entries if entry[0] is not source]

    def settles(self, finding: Finding) -> bool:
        """Whether it leaves nothing of the query open."""
        if isinstance(finding, Cases):
            return finding.is_last
        if not isinstance(finding, Bounds) or finding.is_infeasible or finding.is_unbounded:
            return True
        if self._query.has_objective:
            return finding.is_tight and not finding.is_interim
        return finding.count is not None if self._query.kind == "solve" else bool(finding.points)

    @property
    def bounds(self) -> Bounds:
        """The best lower bound and the best points, whichever methods found them."""
        return _best_of([finding for _, finding in self._entries if isinstance(finding, Bounds)])

    @property
    def best(self) -> Finding:
        """An exact answer; or else one method's certified answer; or else what all have found together."""
        answers = [finding for _, finding in self._entries if self.settles(finding) or isinstance(finding, Cases)]
        return min(reversed(answers), key=lambda finding: isinstance(finding, Bounds)) if answers else self.bounds
