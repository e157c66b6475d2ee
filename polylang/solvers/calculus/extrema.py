"""The strict local minima of a task, and its other critical points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from flint import arb_mat, ctx

from polylang.algebra.polynomials.conditions import EQ, GE, NE
from polylang.errors import Refusal
from polylang.model.forms.balls import enclosed
from polylang.model.forms.calculus import derivative, substituted
from polylang.model.forms.form import ZERO, Form, total, variable
from polylang.model.forms.functions import tidied
from polylang.model.substitution import is_surely_definite, may_be_semidefinite
from polylang.solvers.calculus.line.cells import feasible, pieces, sign_within
from polylang.solvers.calculus.line.optimum import monotone_parts, period_window
from polylang.solvers.calculus.line.periods import families
from polylang.solvers.calculus.points import LINE, Cell, Span, in_order, order, value_at, vanishes
from polylang.solvers.calculus.regular import jacobian, matrix_at
from polylang.solvers.calculus.steps.normal import normalised
from polylang.solvers.calculus.steps.stationary import Stratum, strata
from polylang.solvers.calculus.task import NEVER, Extent, Place, Point, Solver, Task, Test, compare_limits, is_bound

MINIMUM, MAXIMUM, SADDLE, DEGENERATE = "minimum", "maximum", "saddle", "degenerate"
_BITS = 512


class Critical(NamedTuple):
    place: Place
    value: Form
    kind: str


class _Stretch(NamedTuple):
    """A span on which the goal is strictly monotone, or constant."""

    span: Span
    slope: Form
    way: int


def _profile(task: Task, cells: Sequence[Cell]) -> Iterator[_Stretch | Form]:
    """The feasible points of the cells, in order."""
    [name] = task.names
    for cell, f in (piece for each in feasible(task.conditions, cells) for piece in pieces(task.goal, each)):
        if isinstance(cell, Form):
            yield cell
        elif (parts := monotone_parts(f, cell)) is None:
            yield _Stretch(cell, ZERO, 0)
        else:
            slope = derivative(f, name)
            yield from (p if isinstance(p, Form) else _Stretch(p, slope, sign_within(slope, p)) for p in parts)


def _kind_between(x: Form, left: _Stretch | Form | None, right: _Stretch | Form | None) -> str | None:
    before = [left] if isinstance(left, _Stretch) and left.span.high == x else []
    after = [right] if isinstance(right, _Stretch) and right.span.low == x else []
    rises = {*(-side.way for side in before), *(side.way for side in after)}
    if rises <= {1} or rises == {-1}:
        return MAXIMUM if rises == {-1} else MINIMUM
    return SADDLE if rises == {1, -1} and all(vanishes(side.slope, x) for side in before + after) else None


def _turning_points(task: Task, cells: Sequence[Cell]) -> Iterator[tuple[Form, str]]:
    profile = [None, *_profile(task, cells), None]
    for left, x, right in zip(profile, profile[1:], profile[2:], strict=False):
        if isinstance(x, Form) and (kind := _kind_between(x, left, right)):
            yield x, kind


def _on_a_line(task: Task) -> Iterator[Critical]:
    [name] = task.names
    cells = feasible(filter(is_bound, task.conditions), [LINE])
    if not (window := period_window(task, cells)):
        for x, kind in _turning_points(task, cells):
            yield Critical(Place({name: x}), tidied(value_at(task.goal, x)), kind)
        return
    (span, _), step, is_one_sided = window
    assert isinstance(span, Span) and span.low is not None and span.high is not None
    if is_one_sided and len(cells) > 1:
        raise Refusal("the local minima are periodic, except at the closed end of their range")
    width = span.high - span.low
    found = [(x, kind) for x, kind in _turning_points(task, [Span(span.low - width, span.high + width)])]
    found = [(x, kind) for x, kind in found if span.holds(x) or not order(x, window[0][1])]  # type: ignore[arg-type]
    for kind in (MINIMUM, MAXIMUM, SADDLE):
        values = {x: tidied(value_at(task.goal, x)) for x, other in found if other == kind}
        for value in in_order(values.values()):
            points = [x for x in values if not order(values[x], value)]
            yield from (Critical(place, value, kind) for place in families(name, points, step, is_one_sided))


def _by_second_order(task: Task, stratum: Stratum, point: Point, way: int) -> bool | None:
    """Whether it is a strict local minimizer of the goal times `way`. None if the test does not tell."""
    names, forms, goal = task.names, [f for f, _ in stratum.active], task.goal.scaled(way)
    with ctx.workprec(_BITS):
        at, n = {name: enclosed(x) for name, x in point.items()}, len(names)
        hessians = [matrix_at(jacobian(row, names), at) for row in jacobian([goal, *forms], names)]
        identity = arb_mat(n, n, [int(i == j) for i in range(n) for j in range(n)])
        hessian, across, weights = hessians[0], arb_mat(n, n), []
        if forms:
            normals = matrix_at(jacobian(forms, names), at)
            inverse = (normals * normals.transpose()).inv(nonstop=True) * normals
            multipliers = (inverse * matrix_at(jacobian([goal], names), at).transpose()).entries()
            hessian -= sum((h * m for h, m in zip(hessians[1:], multipliers, strict=True)), arb_mat(n, n))
            across = normals.transpose() * inverse
            weights = [m for m, test in zip(multipliers, stratum.active, strict=True) if test.relation != EQ]
        reduced = (identity - across) * hessian * (identity - across) + across
        if not all(x.is_finite() for x in reduced.entries()):
            return None
        if any(m < 0 for m in weights) or not may_be_semidefinite(reduced):
            return False
        return (all(m > 0 for m in weights) and is_surely_definite(reduced)) or None


def _has_no_rivals(task: Task, point: Point, way: int, solve: Solver) -> bool:
    """Whether the other points that are no higher keep their distance."""
    distance = total((variable(name) - x) ** 2 for name, x in point.items())
    lower = Test((substituted(task.goal, point) - task.goal).scaled(way), GE)
    try:
        nearest = solve(replace(task.adding(lower, Test(distance, NE)), goal=distance))
    except Refusal:
        raise Refusal("a critical point is degenerate or lies on a kink, and its kind was not decided") from None
    return compare_limits(nearest.value, ZERO) > 0


def _kind(task: Task, stratum: Stratum, point: Point, all_kinds: bool, solve: Solver) -> str:
    kind = SADDLE
    for name, way in [(MINIMUM, 1), *[(MAXIMUM, -1)] * all_kinds]:
        verdict = None if stratum.has_kinks else _by_second_order(task, stratum, point, way)
        if verdict or (verdict is None and _has_no_rivals(task, point, way, solve)):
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
        for place in found.places:
            if not all(_is_a_period(task, shift.steps) for shift in place.shifts):
                raise Refusal("the critical points are infinitely many, and not alike")
            kind = _kind(task, stratum, place.point, all_kinds, solve)
            yield Critical(place, tidied(substituted(task.goal, place.point)), kind)


def _is_a_period(task: Task, steps: Point) -> bool:
    moved = {name: variable(name) + step for name, step in steps.items()}
    return all(substituted(f, moved) == f for f in task.forms)


def critical_points(task: Task, all_kinds: bool, solve: Solver) -> list[Critical]:
    """Unless `all_kinds`, only the strict local minimizers."""
    if task.integers:
        raise Refusal("local minima take no integer")
    if NEVER in (task := normalised(task)).conditions:
        return []
    found = _on_a_line(task) if len(task.names) == 1 else _in_space(task, all_kinds, solve)
    return [each for each in found if all_kinds or each.kind == MINIMUM]
