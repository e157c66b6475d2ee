"""One step of presolve, and the ways to put the parts' answers together."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from polylang.algebra.polynomials.points import Point, distinct_points
from polylang.model.outcome import Outcome
from polylang.model.program import Program
from polylang.model.status import Status

Solver = Callable[[Program], Outcome]

INFEASIBLE = Outcome(Status.INFEASIBLE)
BRANCHING = "branch-and-bound"


class Step(NamedTuple):
    description: str
    parts: Sequence[Program]
    """The smaller programs; where they are too many to list, a typical one."""
    answer: Callable[[Solver], Outcome]
    """The answer to the original program, given a solver for the parts."""


Reduction = Callable[[Program], Step | None]


def replacement(description: str, smaller: Program, lift: Callable[[Point], Point] = lambda point: point) -> Step:
    """A step to one program whose points correspond one to one with the original's."""
    return Step(description, [smaller], lambda solve: solve(smaller).mapped(lift))


def contradiction(description: str) -> Step:
    return Step(description, [], lambda solve: INFEASIBLE)


def all_methods(outcomes: Iterable[Outcome]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(method for outcome in outcomes for method in outcome.methods))


def is_final(program: Program, outcome: Outcome) -> bool:
    """Whether an answer on part of the feasible set makes the other parts irrelevant."""
    return outcome.status == Status.UNBOUNDED or (program.wants_any_point and outcome.status == Status.OPTIMAL)


def union(outcomes: Sequence[Outcome]) -> Outcome:
    """The answer on a union of sets, which may overlap."""
    methods = all_methods(outcomes)
    if unbounded := [o for o in outcomes if o.status == Status.UNBOUNDED]:
        return replace(unbounded[0], methods=methods)
    if not (values := [o.value for o in outcomes if o.value is not None]):
        return replace(INFEASIBLE, methods=methods)
    least = min(values)
    best = [o for o in outcomes if o.value is not None and o.value == least]
    if not (attained := [o for o in best if o.status == Status.OPTIMAL]):
        return replace(best[0], methods=methods)
    if len(attained) == 1:
        return replace(attained[0], methods=methods)
    points = distinct_points(point for o in attained for point in o.points)
    listed = all(o.count == len(o.points) for o in attained)
    count = math.inf if any(o.count == math.inf for o in attained) else len(points) if listed else None
    return Outcome(Status.OPTIMAL, methods, least, tuple(points), count)
