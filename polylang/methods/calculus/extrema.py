"""The strict local minima of a task, and its other critical points."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from flint import arb_mat, ctx

from polylang.algebra.linear.balls import identity_matrix, is_surely_definite, may_be_semidefinite
from polylang.algebra.polynomials.conditions import EQ, GE, NE
from polylang.errors import Refusal
from polylang.expressions.forms.asymptotics.ends import End, eventual_sign
from polylang.expressions.forms.balls import enclosed
from polylang.expressions.forms.calculus import simplified, substituted
from polylang.expressions.forms.conversion import under_bars
from polylang.expressions.forms.form import SUM, ZERO, Base, Form, total, variable
from polylang.expressions.forms.functions import tidied
from polylang.expressions.forms.signs import Evident
from polylang.methods.calculus.line.turning import DEGENERATE, MAXIMUM, MINIMUM, SADDLE, Critical, turning_points
from polylang.methods.calculus.points import may_be_zero
from polylang.methods.calculus.regular import jacobian, matrix_at
from polylang.methods.calculus.steps.stationary import Stratum, strata
from polylang.methods.calculus.task import NEVER, Extent, Place, Point, Shift, Solver, Task, Test, compare_limits, edges

_BITS = 512
_MOST_DIRECTIONS = 81
_MOST_SHIFTS = 13  # of a critical point, within one period of the task


def _by_second_order(goal: Form, active: Sequence[Test], point: Point) -> bool | None:
    """Whether a critical point on these tight tests is a strict local minimizer. None if that is not told."""
    names, forms = list(point), [f for f, _ in active]
    with ctx.workprec(_BITS):
        at, n = {name: enclosed(x) for name, x in point.items()}, len(names)
        hessians = [matrix_at(jacobian(row, names), at) for row in jacobian([goal, *forms], names)]
        hessian, across, weights = hessians[0], arb_mat(n, n), []
        if forms:
            normals = matrix_at(jacobian(forms, names), at)
            inverse = (normals * normals.transpose()).inv(nonstop=True) * normals
            multipliers = (inverse * matrix_at(jacobian([goal], names), at).transpose()).entries()
            hessian -= sum((h * m for h, m in zip(hessians[1:], multipliers, strict=True)), arb_mat(n, n))
            across = normals.transpose() * inverse
            weights = [m for m, test in zip(multipliers, active, strict=True) if test.relation != EQ]
        along = identity_matrix(n) - across
        reduced = along * hessian * along + across
        if not all(x.is_finite() for x in reduced.entries()):
            return None
        if any(m < 0 for m in weights) or not may_be_semidefinite(reduced):
            return False
        return (all(m > 0 for m in weights) and is_surely_definite(reduced)) or None


def _on_each_side(goal: Form, stratum: Stratum, point: Point) -> bool | None:
    """`_by_second_order` for each choice of signs under the absolute values that are zero at the point."""
    inners = [under_bars(Base.applied(SUM, kink)) for kink in stratum.kinks]
    verdicts = set()
    for signs in itertools.product((1, -1), repeat=len(inners)):
        sides = [Test((inner or ZERO).scaled(sign), GE) for inner, sign in zip(inners, signs, strict=True)]
        oracle = Evident({f: 1 for f, _ in sides})
        smooth, *forms = (simplified(f, oracle) for f in (goal, *(f for f, _ in stratum.active)))
        if None in inners or any(may_be_zero(substituted(f, point)) for g in (smooth, *forms) for f, _ in edges(g)):
            return None
        active = [Test(f, test.relation) for f, test in zip(forms, stratum.active, strict=True)]
        verdicts.add(_by_second_order(smooth, [*active, *sides], point))
    return False if False in verdicts else None if None in verdicts else True


def _falls_along_a_line(goal: Form, point: Point) -> bool:
    """Whether it is lower just beside the point on an axis or a diagonal, as at a monkey saddle."""
    t, level = variable("along a line"), substituted(goal, point)
    for direction in itertools.islice(itertools.product((0, 1, -1), repeat=len(point)), 1, _MOST_DIRECTIONS):
        line = {name: x + t.scaled(k) for (name, x), k in zip(point.items(), direction, strict=True)}
        if eventual_sign(substituted(goal, line) - level, End(ZERO, 1)) < 0:
            return True
    return False


def _has_no_rivals(task: Task, point: Point, sign: int, solve: Solver) -> bool:
    """Whether the other points that are no higher keep their distance."""
    distance = total((variable(name) - x) ** 2 for name, x in point.items())
    lower = Test((substituted(task.goal, point) - task.goal).scaled(sign), GE)
    try:
        nearest = solve(replace(task.adding(lower, Test(distance, NE)), goal=distance))
    except Refusal:
        raise Refusal("a critical point is degenerate or lies on a kink, and its kind was not decided") from None
    return compare_limits(nearest.value, ZERO) > 0


def _kind(task: Task, stratum: Stratum, point: Point, all_kinds: bool, solve: Solver) -> str:
    kind = SADDLE
    for name, sense in [(MINIMUM, 1), *[(MAXIMUM, -1)] * all_kinds]:
        verdict = _on_each_side(task.goal.scaled(sense), stratum, point)
        is_open = verdict is None and (stratum.active or not _falls_along_a_line(task.goal.scaled(sense), point))
        if verdict or (is_open and _has_no_rivals(task, point, sense, solve)):
            return name
        kind = DEGENERATE if verdict is None else kind
    return kind


def _in_space(task: Task, all_kinds: bool, solve: Solver) -> Iterator[Critical]:
    if len(task.tests) < len(task.conditions):
        raise Refusal("in several variables, local minima take no `or`")
    for stratum in strata(task):
        found = solve(stratum.task.for_points(wants_all=True))
        if found.extent != Extent.ALL:
            raise Refusal("the critical points are not isolated")
        for place in itertools.chain.from_iterable(_by_periods(task, each) for each in found.places):
            kind = _kind(task, stratum, place.point, all_kinds, solve)
            yield Critical(place, tidied(substituted(task.goal, place.point)), kind)


def _is_a_period(task: Task, steps: Point) -> bool:
    moved = {name: variable(name) + step for name, step in steps.items()}
    return all(substituted(f, moved) == f for f in task.forms)


def _by_periods(task: Task, place: Place) -> list[Place]:
    """The same points, with shifts that leave the task as it is."""
    places = [Place(place.point)]
    for steps, is_one_sided in place.shifts:
        multiples = [{name: step.scaled(n) for name, step in steps.items()} for n in range(_MOST_SHIFTS)]
        if (n := next((n for n in range(1, _MOST_SHIFTS) if _is_a_period(task, multiples[n])), 0)) == 0:
            raise Refusal("the critical points are infinitely many, and not alike")
        shift = Shift(multiples[n], is_one_sided)
        places = [Place(_moved(p.point, by), (*p.shifts, shift)) for p in places for by in multiples[:n]]
    return places


def _moved(point: Point, steps: Point) -> Point:
    return {name: x + steps.get(name, ZERO) for name, x in point.items()}


def critical_points(task: Task, all_kinds: bool, solve: Solver) -> list[Critical]:
    """Of a task that is normalised. Unless `all_kinds`, only the strict local minimizers."""
    if task.integers:
        raise Refusal("local minima take no integer")
    if NEVER in task.conditions:
        return []
    if len(task.names) == 1:
        return list(turning_points(task, (MINIMUM, MAXIMUM, SADDLE) if all_kinds else (MINIMUM,)))
    return [each for each in _in_space(task, all_kinds, solve) if all_kinds or each.kind == MINIMUM]
