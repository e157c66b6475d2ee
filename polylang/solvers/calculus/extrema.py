"""The strict local minima of a task, and its other critical points."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from flint import arb_mat, ctx

from polylang.algebra.polynomials.conditions import EQ, GE, NE
from polylang.errors import Refusal
from polylang.model.forms.balls import enclosed
from polylang.model.forms.calculus import derivative, simplified, substituted
from polylang.model.forms.conversion import under_bars
from polylang.model.forms.form import SUM, ZERO, Base, Form, total, variable
from polylang.model.forms.functions import tidied
from polylang.model.forms.signs import Evident
from polylang.model.substitution import is_surely_definite, may_be_semidefinite
from polylang.solvers.calculus.line.cells import feasible, pieces, sign_within
from polylang.solvers.calculus.line.optimum import Window, monotone_parts, period_window
from polylang.solvers.calculus.line.periods import families
from polylang.solvers.calculus.points import (
    LINE,
    Cell,
    Span,
    in_order,
    may_be_zero,
    order,
    settled_sign,
    value_at,
    vanishes,
)
from polylang.solvers.calculus.regular import jacobian, matrix_at
from polylang.solvers.calculus.steps.stationary import Stratum, strata
from polylang.solvers.calculus.task import (
    NEVER,
    Extent,
    Place,
    Point,
    Shift,
    Solver,
    Task,
    Test,
    compare_limits,
    edges,
    is_bound,
)

MINIMUM, MAXIMUM, SADDLE, DEGENERATE = "minimum", "maximum", "saddle", "degenerate"
_BITS = 512
_MOST_SHIFTS = 13  # of a critical point, within one period of the task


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


def trend(task: Task) -> Form:
    """In one variable, the goal's linear term, as in x + 2sin(x)."""
    if len(task.names) > 1:
        return ZERO
    [name] = task.names
    return next((c * variable(name) for m, c in task.goal.in_terms_of(name).items() if m == ((name, 1),)), ZERO)


def _on_a_line(task: Task) -> Iterator[Critical]:
    [name] = task.names
    cells = feasible(filter(is_bound, task.conditions), [LINE])
    waves = task.goal - trend(task)
    if not (window := period_window(replace(task, goal=waves), cells)):
        for x, kind in _turning_points(task, cells):
            yield Critical(Place({name: x}), tidied(value_at(task.goal, x)), kind)
        return
    if window.is_one_sided and len(cells) > 1:
        yield from _at_the_closed_end(task, window)
        window = window._replace(end=window.end + window.step)
    margin = window.step.scaled(Fraction(settled_sign(window.step), 16))
    low, high = window.span
    around = Span((low or ZERO) - margin, (high or ZERO) + margin)
    found = [(x, kind) for x, kind in _turning_points(task, [around]) if window.holds(x)]
    for kind in (MINIMUM, MAXIMUM, SADDLE):
        heights = {x: tidied(value_at(waves, x)) for x, other in found if other == kind}
        for height in in_order(heights.values()):
            points = [x for x in heights if not order(heights[x], height)]
            for place in families(name, points, window.step, window.is_one_sided):
                yield Critical(place, tidied(height + value_at(task.goal - waves, place.point[name])), kind)


def _at_the_closed_end(task: Task, window: Window) -> Iterator[Critical]:
    """It has neighbours on one side only, so it is not like the points that are whole periods away."""
    cells: list[Cell] = [window.end, window.span]
    for x, kind in _turning_points(task, cells[:: settled_sign(window.step)]):
        if x == window.end:
            yield Critical(Place({task.names[0]: x}), tidied(value_at(task.goal, x)), kind)


def _by_second_order(goal: Form, active: Sequence[Test], point: Point) -> bool | None:
    """Whether a critical point on these tight tests is a strict local minimizer. None if that is not told."""
    names, forms = list(point), [f for f, _ in active]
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
            weights = [m for m, test in zip(multipliers, active, strict=True) if test.relation != EQ]
        reduced = (identity - across) * hessian * (identity - across) + across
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
        sides = [Test((inner or ZERO).scaled(way), GE) for inner, way in zip(inners, signs, strict=True)]
        oracle = Evident({f: 1 for f, _ in sides})
        smooth, *forms = (simplified(f, oracle) for f in (goal, *(f for f, _ in stratum.active)))
        if None in inners or any(may_be_zero(substituted(f, point)) for g in (smooth, *forms) for f, _ in edges(g)):
            return None
        active = [Test(f, test.relation) for f, test in zip(forms, stratum.active, strict=True)]
        verdicts.add(_by_second_order(smooth, [*active, *sides], point))
    return False if False in verdicts else None if None in verdicts else True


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
        verdict = _on_each_side(task.goal.scaled(way), stratum, point)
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
    found = _on_a_line(task) if len(task.names) == 1 else _in_space(task, all_kinds, solve)
    return [each for each in found if all_kinds or each.kind == MINIMUM]
