"""Inequalities as questions about a minimum, and strict ones as limits of closed ones."""

from __future__ import annotations

import itertools
from dataclasses import replace

from flint import ctx, fmpq

from polylang.algebra.linear.balls import is_surely_definite
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE, holds
from polylang.expressions.forms.balls import enclosed
from polylang.expressions.forms.form import ZERO, Form, number
from polylang.methods.calculus.facts import Facts
from polylang.methods.calculus.regular import jacobian, matrix_at
from polylang.methods.calculus.steps.stationary import strata
from polylang.methods.calculus.task import (
    INFEASIBLE,
    Extent,
    Place,
    Point,
    Solution,
    Solver,
    Task,
    Test,
    best_of,
    compare_limits,
    edges,
    is_bound,
)
from polylang.model.status import Status

_SAMPLES = tuple(number(fmpq(tenths, 10)) for tenths in (10, 0, 20, -10, 5, -20, 30, -5, 1, 100, -100))
_MOST_SAMPLES = 400
_BITS = 256


def _passes_in_balls(task: Task, point: Point) -> bool:
    """A cheap screen. A point on a closed bound passes, where its ball is exactly 0."""
    balls = {name: enclosed(x) for name, x in point.items()}
    values = ((enclosed(f, balls), relation) for f, relation in task.tests if relation != NE)
    return all(value >= 0 if relation == GE else value > 0 for value, relation in values)


def by_a_sample(task: Task, solve: Solver) -> Solution | None:
    """Where any point will do, short rationals come first."""
    if task.wants_all or task.equations:
        return None
    count = min(max(int(_MOST_SAMPLES ** (1 / len(task.names))), 2), len(_SAMPLES))
    for values in sorted(
        itertools.product(_SAMPLES[:count], repeat=len(task.names)), key=lambda v: max(map(_SAMPLES.index, v))
    ):
        point = dict(zip(task.names, values, strict=True))
        if _passes_in_balls(task, point) and holds(task.conditions, point):
            return Solution(task.goal, (Place(point),), True, Extent.SOME)
    return None


def by_a_minimum(task: Task, solve: Solver) -> Solution | None:
    """With no goal: the longest condition can hold only if its form gets high enough under the others."""
    curved = [test for test in task.tests if not is_bound(test) and test.relation != NE]
    if task.goal.variables or task.is_stationary or not curved:
        return None
    claim = max(curved, key=lambda test: (test.relation != EQ, len(test.form.key)))
    for sign in (-1, 1) if claim.relation == EQ else (-1,):
        best = solve(replace(task.without(claim), goal=claim.form.scaled(sign), wants_all=True).with_domain())
        room = compare_limits(ZERO, best.value)
        if room < 0 or (room == 0 and (claim.relation == GT or not best.is_attained)):
            return INFEASIBLE
        if room == 0:
            return best._replace(value=task.goal)
        if not task.wants_all and claim.relation != EQ and holds([claim], best.places[0].point):
            return Solution(task.goal, best.places[:1], True, Extent.SOME)
    return None


def by_a_lone_condition(task: Task, solve: Solver) -> Solution | None:
    """With no goal: the longest strict condition may fail all over the closure of the linear ones."""
    strict = [test for test in task.tests if not is_bound(test) and test.relation == GT]
    if task.goal.variables or task.is_stationary or not strict:
        return None
    claim = max(strict, key=lambda test: len(test.form.key))
    closure = tuple(Test(f, GE if relation == GT else relation) for f, relation in task.bounds if relation != NE)
    if closure == task.without(claim).conditions:
        return None  # that is the next step's
    best = solve.briefly(replace(task, goal=-claim.form, conditions=closure, wants_all=True).with_domain())
    return INFEASIBLE if best and compare_limits(best.value, ZERO) >= 0 else None


def by_the_closure(task: Task, solve: Solver) -> Solution | None:
    """A polyhedron that is not empty is dense in its closure."""
    strict = [test for test in task.tests if test.relation == GT]
    if not strict or not task.goal.variables or task.is_stationary or len(task.bounds) < len(task.conditions):
        return None
    closed = replace(task, conditions=tuple(Test(f, GE if r == GT else r) for f, r in task.tests))
    facts = Facts(closed.bounds)
    if any(r == NE for _, r in task.tests) or not all(e.relation == EQ or facts.verdict(e) for e in edges(task.goal)):
        return None
    if not (inside := solve(task.for_points())).is_attained:
        return inside
    best = solve(closed)
    if not best.is_attained or not isinstance(best.value, Form):
        return best._replace(places=inside.places[:1])
    if best.extent == Extent.ALL and not any(place.shifts for place in best.places):
        reached = best._replace(places=tuple(place for place in best.places if holds(strict, place.point)))
    else:
        level = Test(task.goal - best.value, EQ)
        reached = best_of(solve(each.task.for_points(level, wants_all=True)) for each in strata(task))
    return reached._replace(value=best.value) if reached.places else Solution(best.value, inside.places[:1])


def _is_approached(task: Task, point: Point) -> bool:
    """Whether a point of the closed set is a limit of feasible ones: it is if its tight tests are regular."""
    with ctx.workprec(_BITS):
        at = {name: enclosed(x) for name, x in point.items()}
        tight = [test for test in task.tests if not abs(enclosed(test.form, at)) > 0]
        is_smooth = all(abs(enclosed(edge, at)) > 0 for f, _ in tight for edge, _ in edges(f))
        if not tight or not is_smooth or any(test.relation == NE for test in tight):
            return False
        normals = matrix_at(jacobian([f for f, _ in tight], task.names), at)
        return is_surely_definite(normals * normals.transpose())


def by_a_curved_closure(task: Task, solve: Solver) -> Solution | None:
    """Strict inequalities are taken for weak ones, which may add points that are no limits of feasible ones."""
    needed = {edge.form for f in task.forms for edge in edges(f) if edge.relation.is_open}
    strict = [test for test in task.tests if test.relation == GT]
    if not task.goal.variables or task.is_stationary or not strict or len(task.bounds) == len(task.tests):
        return None
    if any(test.form in needed for test in strict):
        return None
    best = solve(task.without(*strict).adding(*(Test(f, GE) for f, _ in strict)).with_domain())
    if best.status == Status.INFEASIBLE:
        return best
    if not best.is_attained or best.extent != Extent.ALL or any(place.shifts for place in best.places):
        return None
    if reached := tuple(place for place in best.places if holds(strict, place.point)):
        return best._replace(places=reached)
    if not any(_is_approached(task, place.point) for place in best.places):
        return None
    return Solution(best.value, solve(task.for_points()).places[:1])
