"""The answer to a query at one sample of its parameters, in a form that holds on a whole cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeVar

from polylang.algebra.polynomials.irreducible import Factor
from polylang.methods.cylindrical.branches import Branch, agree, branch_of, located
from polylang.methods.cylindrical.decomposition.cells import Verdict, projected_down
from polylang.methods.cylindrical.decomposition.decision import decided
from polylang.methods.cylindrical.decomposition.samples import Bound, Sample
from polylang.methods.cylindrical.decomposition.trees import Survey
from polylang.methods.cylindrical.eliminants import moved
from polylang.methods.cylindrical.fibres import Fibre
from polylang.methods.cylindrical.infimum import Descent
from polylang.methods.cylindrical.lines import runs
from polylang.methods.cylindrical.space import Space
from polylang.methods.cylindrical.task import Task
from polylang.model.status import Status

T = TypeVar("T")
Point = tuple[Branch, ...]
OUTSIDE = "outside the parameters' domain"


@dataclass(frozen=True)
class Reply:
    status: Status
    value: Branch | None = None
    points: tuple[Point, ...] = ()
    count: int | Literal["infinite"] | None = None
    ends: tuple[tuple[Branch | None, bool], ...] = ()
    """For infinitely many solutions in one variable: the ends of their intervals, and whether each belongs."""


class Replier:
    """Its methods add to `_reasons`, which are those of the reply in the making."""

    def __init__(self, task: Task, space: Space) -> None:
        self._task, self._space = task, space
        self._assumptions = space.arranged(task.assumptions)
        self._reasons = set[Factor]()

    @cached_property
    def _feasible(self) -> Fibre:
        return Fibre(self._task.feasible, self._space.positions, self._task.unknowns, self._task.known, is_moving=True)

    @cached_property
    def _descent(self) -> Descent:
        return Descent(self._task, self._space.positions)

    def _noted(self, verdict: Verdict[T]) -> T:
        self._reasons |= verdict.reasons
        return verdict.label

    def _branch(self, base: Sample, sample: Sample, sign: int = 1) -> Branch:
        return self._noted(branch_of(self._space.origin, base, sample, sign))

    def _point(self, base: Sample, sample: Sample) -> Point:
        levels = range(sample.level - len(self._task.unknowns), sample.level)
        return tuple(self._branch(base, sample.ancestor(level + 1)) for level in levels)

    def _optimum(self, base: Sample) -> Reply:
        found = self._descent.over(base)
        self._reasons |= found.reasons
        value = self._branch(base, found.level, self._task.query.sense) if found.level else None
        points = tuple(self._point(base, sample) for sample in found.points)
        return Reply(found.status, value, points, len(points) if found.is_complete else None)

    def _ends(self, base: Sample) -> tuple[tuple[Branch | None, bool], ...]:
        def end(bound: Bound | None) -> Branch | None:
            return None if bound is None else self._branch(base, base.child(bound))

        line = self._noted(Survey(base, base.level + 1, self._feasible.reaches).whole())
        return tuple(
            each for run in runs(line) for each in ((end(run.low), run.has_low), (end(run.high), run.has_high))
        )

    def _solutions(self, base: Sample) -> Reply:
        if (found := self._noted(self._feasible.points(base))) is not None:
            return Reply(Status.SOLVED, None, tuple(self._point(base, sample) for sample in found), len(found))
        if len(self._task.unknowns) == 1:
            return Reply(Status.SOLVED, count="infinite", ends=self._ends(base))
        return Reply(Status.SOLVED, None, (self._point(base, self._noted(self._feasible.one_point(base))),), "infinite")

    def _existence(self, base: Sample) -> Reply:
        if not (verdict := self._feasible.reaches(base)).label:
            self._noted(verdict)
            return Reply(Status.INFEASIBLE)
        return Reply(Status.FEASIBLE, None, (self._point(base, self._noted(self._feasible.one_point(base))),))

    def _own(self, base: Sample) -> Verdict[Reply | str]:
        if not (inside := decided(self._assumptions, base)).label:
            return Verdict(OUTSIDE, inside.reasons, inside.is_closed)
        self._reasons = set(inside.reasons)
        if self._task.query.has_objective:
            reply = self._optimum(base)
        else:
            reply = self._solutions(base) if self._task.query.wants_all else self._existence(base)
        return Verdict(reply, self._reasons)

    def __call__(self, base: Sample) -> Verdict[Reply | str]:
        return base.remembered(self, lambda: self._own(base))

    def _agree(self, base: Sample, first: Sequence[Branch | None], second: Sequence[Branch | None]) -> bool:
        found = set[Factor]()
        for a, b in zip(first, second, strict=True):
            verdict = agree(base, a, b) if a and b else Verdict(a == b)
            if not verdict.label:
                return False
            found |= verdict.reasons
        self._reasons |= found
        return True

    def _is_a_point(self, base: Sample, value: Branch | None, point: Point) -> bool:
        """By substitution."""
        sense, sample = self._task.query.sense, base
        for i, branch in enumerate([value, *point] if value else point):
            if (end := self._noted(located(base, branch))) is None:
                return False
            is_mirrored = bool(value) and not i and sense < 0
            ends = sample.ends(moved(branch.factor, sample.level, -1 if is_mirrored else 1))
            sample = sample.extended(ends[-1 - end.bound.position if is_mirrored else end.bound.position])
        verdict = (self._descent.at_level if value else self._feasible).reaches(sample)
        self._reasons |= projected_down(sample, base.level, verdict.reasons) if verdict.label else set()
        return verdict.label

    def _lists_all(self, base: Sample, other: Reply, own: Reply) -> bool | None:
        if (other.status, [has for _, has in other.ends]) != (own.status, [has for _, has in own.ends]):
            return None
        if self._task.query.wants_all and other.count != own.count:
            return None
        if not self._agree(base, *([each.value, *(end for end, _ in each.ends)] for each in (other, own))):
            return None
        if not isinstance(own.count, int):
            return False if all(self._is_a_point(base, own.value, point) for point in other.points) else None
        matches = [next((x for x in own.points if self._agree(base, point, x)), None) for point in other.points]
        is_whole = len(set(matches)) == len(matches) == own.count
        return None if None in matches or (self._task.query.wants_all and not is_whole) else is_whole

    def stands_for(self, base: Sample, other: Reply, own: Reply) -> Verdict[bool | None]:
        """None unless another reply is right here too. Otherwise, whether its points are all, each once."""
        self._reasons = set()
        found = isinstance(own.count, int) if other == own else self._lists_all(base, other, own)
        return Verdict(found, set() if found is None else self._reasons)
