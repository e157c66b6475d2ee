"""The exact answer to an algebraic query that has no parameters."""

from __future__ import annotations

import math

from flint import fmpq

from polylang.algebra.numbers.real import RealAlgebraic, between
from polylang.algebra.polynomials.points import Point, distinct_points
from polylang.methods.cylindrical.decomposition.samples import Sample
from polylang.methods.cylindrical.fibres import Fibre
from polylang.methods.cylindrical.infimum import Descent
from polylang.methods.cylindrical.space import Space
from polylang.methods.cylindrical.task import Task
from polylang.model.outcome import Outcome
from polylang.model.status import Status

METHOD = "cylindrical"
_FAR, _NEAR = fmpq(-(10**6) - 1), fmpq(1, 10**6)


def _point(task: Task, sample: Sample) -> Point:
    first = sample.level - len(task.unknowns)
    found = {name: sample.exactly(first + i) for i, name in enumerate(task.names)}
    return {name: found[name] for name in task.query.variables}


def one_point(task: Task, space: Space) -> Point | None:
    fibre = Fibre(task.feasible, space.positions, task.unknowns, task.known, is_moving=False)
    return _point(task, fibre.one_point(space.origin).label) if fibre.reaches(space.origin).label else None


def _of_a_set(task: Task, space: Space) -> Outcome:
    if task.query.wants_all:
        fibre = Fibre(task.feasible, space.positions, task.unknowns, task.known, is_moving=False)
        if (found := fibre.points(space.origin).label) is not None:
            points = tuple(distinct_points(_point(task, sample) for sample in found))
            return Outcome(Status.OPTIMAL if points else Status.INFEASIBLE, (METHOD,), None, points, len(points))
    if (point := one_point(task, space)) is None:
        return Outcome(Status.INFEASIBLE, (METHOD,))
    return Outcome(Status.OPTIMAL, (METHOD,), None, (point,), math.inf if task.query.wants_all else None)


def outcome(task: Task) -> Outcome:
    space = Space(task.reader, task.ring, [])
    if not task.query.has_objective:
        return _of_a_set(task, space)
    descent, origin = Descent(task, space.positions), space.origin
    found = descent.over(origin)
    value = found.level.exactly(origin.level) if found.level else None
    if found.status == Status.INFEASIBLE:
        return Outcome(found.status, (METHOD,))
    if found.status == Status.OPTIMAL:
        points = tuple(distinct_points(_point(task, sample) for sample in found.points))
        return Outcome(found.status, (METHOD,), value, points, len(points) if found.is_complete else math.inf)
    height = _FAR if value is None else between(value, value + RealAlgebraic(_NEAR))
    witness = descent.under_level.one_point(origin.extended(height)).label
    return Outcome(found.status, (METHOD,), value, (_point(task, witness),))
