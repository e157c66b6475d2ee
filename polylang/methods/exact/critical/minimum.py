"""The lowest Fritz John points of a closed problem: its minimizers, if it has any."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, takewhile
from typing import NamedTuple

from polylang.algebra.numbers.real import RealAlgebraic, ball, between, compare
from polylang.algebra.polynomials.conditions import GE, Constraint, holds
from polylang.algebra.polynomials.multivariate import Polynomial, linear_form, product
from polylang.algebra.polynomials.points import Point, ball_at, distinct_points, value_at
from polylang.errors import Refusal
from polylang.execution import tasks
from polylang.methods.exact.critical.faces import Face, faces
from polylang.methods.exact.critical.lagrange import Candidate, CriticalPoints
from polylang.methods.exact.critical.problem import ClosedProblem

# With fewer inequalities than this, loading NumPy takes longer than visiting every face.
SCREEN_FROM = 6


class Minimum(NamedTuple):
    value: RealAlgebraic
    points: Sequence[Point]
    sampled: bool
    """Whether a critical set of positive dimension may have this value, so that there may be more points."""


def _is_feasible(problem: ClosedProblem, face: Face, point: Point) -> bool:
    unchecked = [Constraint(p, GE) for i, p in enumerate(problem.inequalities) if i not in face.active]
    return holds([*unchecked, *(c for c in problem.constraints if c.relation.is_open)], point)


def any_point(problem: ClosedProblem) -> Point | None:
    """A feasible point, or None if there is none: a closed set has a point nearest to the centre."""
    search = CriticalPoints(problem.ring.constant(0), problem.distance, problem.seed)
    for face in faces(problem):
        for candidate in search.on(face.chart, face.equations):
            if _is_feasible(problem, face, candidate.point):
                return candidate.point
    return None


def _promising_faces(problem: ClosedProblem, ceiling: RealAlgebraic | None) -> Iterable[Face]:
    """The screen keeps every global minimizer, if there are any; what else it keeps is of no consequence."""
    if len(problem.inequalities) >= SCREEN_FROM and not problem.unbounded_variables and problem.ring.nvars():
        from polylang.methods.exact.critical.screening import Screening

        cutoff = math.inf if ceiling is None else math.nextafter(float(ceiling), math.inf)
        try:
            screen = Screening(problem, cutoff).survivors()
        except Refusal:
            return faces(problem)
        return sorted(faces(problem, screen), key=lambda face: face.lower_bound) if screen else []
    return faces(problem)


def lowest_points(problem: ClosedProblem, ceiling: RealAlgebraic | None = None) -> Minimum | None:
    """The least value at a feasible critical point, if it is at most `ceiling`. If the problem has a minimum, this
    is it, and the points include each isolated minimizer and one in each connected set of minimizers."""
    if opening := problem.opening:
        # Isolated critical points need no closed set. Only samples do, or they may all fall outside it.
        minimum, samples_matter = _search(opening.problem, ceiling)
        if not samples_matter:
            w, boundary = problem.ring.names()[0], product(opening.problem.ring, opening.boundary)
            points = [{**p, w: 1 / value_at(boundary, p)} for p in minimum.points] if minimum else []
            return minimum._replace(points=points) if minimum else None
    return _search(problem, ceiling)[0]


def _on_face(f: Polynomial, distance: Polynomial, seed: int, face: Face) -> tuple[list[Candidate], bool]:
    search = CriticalPoints(f, distance, seed)
    return list(search.on(face.chart, face.equations)), search.doubtful


def _search(problem: ClosedProblem, ceiling: RealAlgebraic | None) -> tuple[Minimum | None, bool]:
    """The lowest points, and whether a critical set of positive dimension may be as low."""
    f = problem.objective
    best, doubtful = ceiling, False
    points: list[Point] = []
    sampled_values = []
    wanted = takewhile(lambda face: best is None or not best < face.lower_bound, _promising_faces(problem, ceiling))
    for face, (candidates, in_doubt) in tasks.paired(partial(_on_face, f, problem.distance, problem.seed), wanted):
        if best is not None and best < face.lower_bound:
            break
        doubtful |= in_doubt
        found = [(ball_at(f, c.point) if c.value is None else ball(c.value, 64), c) for c in candidates]
        sampled_values += [estimate for estimate, candidate in found if candidate.is_sample]
        for estimate, candidate in sorted(found, key=lambda pair: pair[0].mid()):
            if (best is not None and estimate > ball(best, 64)) or not _is_feasible(problem, face, candidate.point):
                continue
            value = value_at(f, candidate.point) if candidate.value is None else candidate.value
            order = -1 if best is None else compare(value, best)
            if order < 0:
                best, points = value, []
            if order <= 0:
                points.append(candidate.point)
    as_low = [estimate for estimate in sampled_values if best is None or not estimate > ball(best, 64)]
    if best is None or not points:
        return None, doubtful or bool(as_low)
    sampled = doubtful or any(ball(best, 64).overlaps(estimate) for estimate in as_low)
    return Minimum(best, distinct_points(points), sampled), doubtful or bool(as_low)


def count_minimizers(problem: ClosedProblem, minimum: Minimum, bounded: bool) -> float:
    """How many minimizers there are, when `minimum` is known to be the global one.

    A bounded connected set of minimizers that is not a point holds two of the points found, its lexicographic
    minimum and maximum, so it crosses a hyperplane between them. An unbounded one crosses a large sphere.
    """
    if not minimum.sampled:
        return len(minimum.points)
    # Other tie-breakers pick other points from most infinite sets, which is quicker to see.
    shifted = linear_form(problem.ring, random.Random(problem.seed).sample(range(1, 1000), problem.ring.nvars()))
    other = lowest_points(replace(problem, distance=problem.distance + shifted / 199, opening=None), minimum.value)
    if other and len(distinct_points([*minimum.points, *other.points])) > len(minimum.points):
        return math.inf
    walls = []
    for name, x in zip(problem.ring.names(), problem.ring.gens(), strict=True):
        values = sorted(point[name] for point in minimum.points)
        walls += [x - between(a, b) for a, b in pairwise(values) if a != b]
    if not bounded:
        farthest = max(ball_at(problem.distance, point).upper().fmpq() for point in minimum.points)
        walls.append(problem.distance - farthest.ceil() - 1)
    for wall in walls:
        if lowest_points(problem.with_equation(wall), minimum.value):
            return math.inf
    return len(minimum.points)
