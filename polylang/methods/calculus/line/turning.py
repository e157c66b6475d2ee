"""The turning points of a function of one variable, from the way that it runs on either side."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from polylang.expressions.forms.calculus import derivative
from polylang.expressions.forms.form import ZERO, Form, variable
from polylang.expressions.forms.functions import tidied
from polylang.methods.calculus.line.cells import feasible, pieces
from polylang.methods.calculus.line.optimum import Window, monotone_parts, period_window
from polylang.methods.calculus.line.periods import families
from polylang.methods.calculus.line.zeros import sign_within
from polylang.methods.calculus.points import LINE, Cell, Span, in_order, order, settled_sign, value_at, vanishes
from polylang.methods.calculus.task import Place, Task, is_bound

MINIMUM, MAXIMUM, SADDLE, DEGENERATE = "minimum", "maximum", "saddle", "degenerate"


class Critical(NamedTuple):
    place: Place
    value: Form
    kind: str


class _Stretch(NamedTuple):
    """A span on which the goal is strictly monotone, or constant."""

    span: Span
    slope: Form
    direction: int


class _Spot(NamedTuple):
    x: Form
    value: Form


def _profile(task: Task, cells: Sequence[Cell]) -> Iterator[_Stretch | _Spot]:
    """The feasible points of the cells, in order."""
    [name] = task.names
    for cell, f in (piece for each in feasible(task.conditions, cells) for piece in pieces(task.goal, each)):
        if isinstance(cell, Form):
            yield _Spot(cell, f)
        elif (parts := monotone_parts(f, cell)) is None:
            yield _Stretch(cell, ZERO, 0)
        else:
            slope = derivative(f, name)
            for part in parts:
                if isinstance(part, Form):
                    yield _Spot(part, value_at(f, part))
                else:
                    yield _Stretch(part, slope, sign_within(slope, part))


def _kind_between(x: Form, left: _Stretch | _Spot | None, right: _Stretch | _Spot | None) -> str | None:
    before = [left] if isinstance(left, _Stretch) and left.span.high == x else []
    after = [right] if isinstance(right, _Stretch) and right.span.low == x else []
    rises = {*(-side.direction for side in before), *(side.direction for side in after)}
    if rises <= {1} or rises == {-1}:
        return MAXIMUM if rises == {-1} else MINIMUM
    return SADDLE if rises == {1, -1} and all(vanishes(side.slope, x) for side in before + after) else None


def _among(task: Task, cells: Sequence[Cell], kinds: Collection[str]) -> Iterator[Critical]:
    profile = [None, *_profile(task, cells), None]
    for left, spot, right in zip(profile, profile[1:], profile[2:], strict=False):
        if isinstance(spot, _Spot) and (kind := _kind_between(spot.x, left, right)) and kind in kinds:
            yield Critical(Place({task.names[0]: spot.x}), tidied(spot.value), kind)


def trend(task: Task) -> Form:
    """In one variable, the goal's linear term, as in x + 2sin(x)."""
    if len(task.names) > 1:
        return ZERO
    [name] = task.names
    return next((c * variable(name) for m, c in task.goal.in_terms_of(name).items() if m == ((name, 1),)), ZERO)


def _in_families(found: Sequence[Critical], name: str, window: Window, rise: Form) -> Iterator[Critical]:
    """For the points of one period. Those of a family have one kind, and one value but for the `rise`."""
    for kind in (MINIMUM, MAXIMUM, SADDLE):
        spots = ((each.place.point[name], each.value) for each in found if each.kind == kind)
        heights = {x: value - value_at(rise, x) for x, value in spots}
        for height in in_order(heights.values()):
            points = [x for x in heights if not order(heights[x], height)]
            for place in families(name, points, window.step, window.is_one_sided):
                yield Critical(place, tidied(height + value_at(rise, place.point[name])), kind)


def turning_points(task: Task, kinds: Collection[str]) -> Iterator[Critical]:
    [name] = task.names
    cells = feasible(filter(is_bound, task.conditions), [LINE])
    if not (window := period_window(replace(task, goal=task.goal - trend(task)), cells)):
        yield from _among(task, cells, kinds)
        return
    low, high = window.span
    margin = window.step.scaled(Fraction(settled_sign(window.step), 16))
    found = list(_among(task, [Span((low or ZERO) - margin, (high or ZERO) + margin)], kinds))
    if window.is_one_sided and len(cells) > 1:  # its closed end has one side, unlike the points whole periods away
        yield from (each for each in found if not order(each.place.point[name], window.end))
        window = window._replace(end=window.end + window.step)
    yield from _in_families([each for each in found if window.holds(each.place.point[name])], name, window, trend(task))
