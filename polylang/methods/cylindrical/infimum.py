"""The infimum over a sample: the first value, from the left, that the goal takes or gets under."""

from __future__ import annotations

from collections.abc import Sequence, Set
from typing import NamedTuple

from polylang.algebra.polynomials.irreducible import Factor
from polylang.algebra.polynomials.sentences import has_quantifiers
from polylang.methods.cylindrical.decomposition.cells import (
    Interval,
    Verdict,
    projected_down,
    projection,
    separating,
    somewhere,
)
from polylang.methods.cylindrical.decomposition.coverings import Covering, chain_verdict
from polylang.methods.cylindrical.decomposition.samples import End, Sample
from polylang.methods.cylindrical.fibres import Fibre
from polylang.methods.cylindrical.task import Task
from polylang.model.status import Status


class Infimum(NamedTuple):
    status: Status
    reasons: Set[Factor]
    level: Sample | None = None
    """The sample, with the value as one more coordinate."""
    points: tuple[Sample, ...] = ()
    is_complete: bool = False


class Descent:
    """A goal that is one variable is scanned, value by value. Any other gets under every value above its infimum, so
    that the two intervals on its sides are all the proof that it needs."""

    def __init__(self, task: Task, free: Sequence[int]) -> None:
        is_moving, goal = bool(task.parameters), task.goal
        is_a_variable = goal.degree == 1 and len(goal.used) == 1 and goal.used <= set(task.query.variables)
        self._is_scanned = is_a_variable and has_quantifiers(task.feasible)
        self.at_level = Fibre(task.at_level, [*free, task.level], task.unknowns, task.known, is_moving)
        self.under_level = Fibre(task.under_level, [*free, task.level], task.unknowns, task.known, is_moving)

    def _edge(self, base: Sample) -> tuple[list[Interval[bool]], Interval[bool] | None]:
        """Intervals that leave no value to the left of the lowest that has one, and that one."""
        covering, lowest = Covering[bool](base), None
        fibre = self.at_level if self._is_scanned else self.under_level
        for probe in covering:
            verdict = fibre.reaches(base.extended(probe))
            is_closed = verdict.is_closed if self._is_scanned else not verdict.label
            interval = covering.add(probe, verdict._replace(is_closed=is_closed))
            rest = Verdict(True, is_closed=interval.has_its_ends or not self._is_scanned)
            if verdict.label:
                covering.drop(Interval(interval.low, None, rest))
                lowest = interval
            elif not self._is_scanned:
                covering.drop(Interval(None, interval.high, rest))
        empty = covering.ordered()
        empty = empty[: next((i for i, each in enumerate(empty) if each.verdict.label), len(empty))]
        return empty if self._is_scanned else empty[-1:], lowest

    def over(self, base: Sample) -> Infimum:
        empty, lowest = self._edge(base)
        reasons = set(chain_verdict(base, empty, False).reasons)
        if lowest is None:
            return Infimum(Status.INFEASIBLE, reasons)
        if lowest.low is None:
            return Infimum(Status.UNBOUNDED, somewhere(base, lowest))
        ends: list[End] = [end for end in (empty[-1].high, lowest.low) if end]
        reasons |= separating(base, ends[0].bound.factor, ends[1].bound.factor)
        level = base.extended(min(ends, key=lambda end: end.bound.factor))
        found = self.at_level.points(level)
        reasons |= projected_down(level, base.level, found.reasons)
        if found.label == ():
            return Infimum(Status.UNATTAINED, reasons | projection(base, lowest), level)
        if found.label:
            return Infimum(Status.OPTIMAL, reasons, level, found.label, True)
        one = self.at_level.one_point(level)
        return Infimum(Status.OPTIMAL, reasons | projected_down(level, base.level, one.reasons), level, (one.label,))
