"""New variables for old: an angle becomes a point of the circle, and exp(x) or log(x) a variable of its own."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from polylang.algebra.numbers.rationals import common_measure
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE, constraints_in, holds
from polylang.errors import Refusal
from polylang.expressions.forms.calculus import rewritten, substituted
from polylang.expressions.forms.form import COS, EXP, HALF_TURN, LOG, ONE, SIN, ZERO, Base, Form, variable
from polylang.expressions.forms.functions import HALF, angle_of, exp, log, quotient, turn
from polylang.expressions.forms.polynomials import HIGHEST_MULTIPLE, Turn, multiple, turned
from polylang.methods.calculus.line.periods import frequency, rate_of
from polylang.methods.calculus.points import floor, order
from polylang.methods.calculus.ranges import Range, ranges
from polylang.methods.calculus.steps.lifting import lifted
from polylang.methods.calculus.task import (
    INFEASIBLE,
    Extent,
    Place,
    Point,
    Shift,
    Solution,
    Solver,
    Task,
    Test,
    is_bound,
)
from polylang.model.status import Status

_MOST_TURNS = 2000


def _curved_forms(task: Task) -> list[Form]:
    return [task.goal, *(test.form for test in constraints_in(c for c in task.conditions if not is_bound(c)))]


def _uses(f: Form, name: str) -> Iterator[tuple[Base, Form]]:
    """The innermost bases that hold the variable, each with its exponent's form."""
    for base in (base for base in f.bases if name in base.variables):
        if base.argument == variable(name) or base == name:
            yield from ((base, ONE.scaled(k)) for m in f.terms for each, k in m if each == base)
        else:
            yield from _uses(base.argument, name)


def _image_without_functions(task: Task, name: str) -> Form | None:
    """In a variable of the same name. Its own bounds do not count."""
    forms = [*_curved_forms(task), *(f for f, _ in task.bounds if len(f.variables) > 1)]
    uses, x = [use for f in forms for use in _uses(f, name)], variable(name)
    kinds = {base.kind for base, _ in uses}
    if kinds == {EXP}:
        return log(x).scaled(1 / common_measure(k.leading for _, k in uses))
    return exp(x) if kinds == {LOG} else None


def by_exponentials(task: Task, solve: Solver) -> Solution | None:
    images = {name: image for name in task.names if (image := _image_without_functions(task, name)) is not None}
    if not images:
        return None
    positive = [Test(variable(name), GT) for name, image in images.items() if image.bases[0].kind == LOG]
    return lifted(solve(task.substituted(images, tuple(images)).adding(*positive)), images, task.names)


class _Angle(NamedTuple):
    """The variable times the rate is the angle of a point of the circle."""

    name: str
    rate: Form

    @property
    def names(self) -> tuple[str, str]:
        return f"cos {self.name}", f"sin {self.name}"

    @property
    def turn(self) -> Turn:
        return variable(self.names[0]), variable(self.names[1])

    @property
    def period(self) -> Form:
        return quotient(HALF_TURN.scaled(2), self.rate)

    def cosine_from(self, x: Form) -> Form:
        """Of the angle from that of this value."""
        return turned(self.turn, turn(-x * self.rate))[0]

    def tests(self, within: Range, own: list[Test]) -> Iterator[Test]:
        """The circle, or the arc that the range leaves, without the ends that the variable's own bounds exclude."""
        yield Test(self.turn[0] ** 2 + self.turn[1] ** 2 - ONE, EQ)
        low, high = within
        if low is None or high is None or (room := order(self.period, high - low)) < 0:
            return
        excluded = [end for end in (low, high) if not holds(own, {self.name: end})]
        if room > 0:
            half_width = ((high - low) * self.rate).scaled(HALF)
            arc = self.cosine_from((low + high).scaled(HALF)) - turn(half_width)[0]
            yield Test(arc, GT if len(excluded) == 2 else GE)
        if len(excluded) == (1 if room > 0 else 2):
            yield Test(ONE - self.cosine_from(excluded[0]), GT)

    def values(self, point: Point, within: Range, own: list[Test]) -> tuple[list[Form], list[Shift]]:
        """Those in the range that give this point of the circle."""
        x, step, (low, high) = quotient(angle_of(*(point[name] for name in self.names)), self.rate), self.period, within
        first = 0 if low is None else -floor(quotient(x - low, step))
        last = 0 if high is None else floor(quotient(high - x, step))
        if low is not None and high is not None:
            if last - first > _MOST_TURNS:
                raise Refusal("an angle goes round too often")
            return [x + step.scaled(k) for k in range(first, last + 1)], []
        if low is None and high is None:
            return [x], [Shift({self.name: step})]
        start, step = (x + step.scaled(first), step) if high is None else (x + step.scaled(last), -step)
        start = start if holds(own, {self.name: start}) else start + step
        return [start], [Shift({self.name: step}, is_one_sided=True)]


def _on_circles(f: Form, angles: Mapping[str, _Angle]) -> Form:
    def image(base: Base) -> Form | None:
        if base.kind not in (SIN, COS) or not (moving := sorted(base.variables & angles.keys())):
            return None
        rates = {name: rate_of(base.argument, name) for name in moving}
        if None in rates.values():
            return None
        result = turn(substituted(base.argument, dict.fromkeys(moving, ZERO)))
        for name, rate in rates.items():
            if abs(n := int(quotient(rate or ZERO, angles[name].rate).leading)) > HIGHEST_MULTIPLE:
                raise Refusal("an angle has too high a multiple")
            result = turned(result, multiple(angles[name].turn, n))
        return result[base.kind == SIN]

    return rewritten(f, image)


def _unwound(task: Task, place: Place, angles: Mapping[str, _Angle], within: Mapping[str, Range]) -> Iterator[Place]:
    """The feasible places over a place on the circles."""
    found = [angle.values(place.point, within[name], task.bounds_on(name)) for name, angle in angles.items()]
    shifts = (*place.shifts, *(shift for _, each in found for shift in each))
    for values in itertools.product(*(values for values, _ in found)):
        point = {**place.point, **dict(zip(angles, values, strict=True))}
        if holds((test for test in task.bounds if test.form.variables & angles.keys()), point):
            yield Place({name: point[name] for name in task.names}, shifts)


def _on_arcs(task: Task, angles: Mapping[str, _Angle], within: Mapping[str, Range]) -> Task | None:
    """Without the angles' bounds, but for these ranges. None unless it is algebraic in its variables."""
    dropped = [test for test in task.bounds if test.form.variables & angles.keys()]
    names = (*(name for name in task.names if name not in angles), *(x for a in angles.values() for x in a.names))
    arcs = (test for name, angle in angles.items() for test in angle.tests(within[name], task.bounds_on(name)))
    inner = replace(task.without(*dropped).changed(lambda f: _on_circles(f, angles)), names=names).adding(*arcs)
    is_algebraic = all(base.is_algebraic for f in inner.forms for base in f.bases if base.variables)
    return inner.with_domain() if is_algebraic else None


def _from_a_relaxation(task: Task, found: Solution, places: tuple[Place, ...]) -> Solution | None:
    """`places` are those of the relaxation's minimizers that are feasible."""
    if found.status == Status.INFEASIBLE:
        return found
    if found.is_attained and places:
        return found._replace(places=places, extent=Extent.ALL if found.extent == Extent.ALL else Extent.SOME)
    is_listed = found.is_attained and found.extent == Extent.ALL
    return INFEASIBLE if is_listed and not task.goal.variables else None


def _by_circles(task: Task, solve: Solver, with_arcs: bool) -> Solution | None:
    rates = {name: frequency(_curved_forms(task), name) for name in task.names}
    angles = {name: _Angle(name, rate) for name, rate in rates.items() if rate is not None}
    within = ranges(task.names, task.bounds)
    own = [test for test in task.bounds if test.form.variables & angles.keys()]
    ties = [test for test in own if len(test.form.variables) > 1 or test.relation in (EQ, NE)]
    if not angles or not all(within[name].is_bounded for test in ties for name in test.form.variables):
        return None
    has_arcs = any(within[name].is_bounded for name in angles)
    if (inner := _on_arcs(task, angles, within if with_arcs else dict.fromkeys(angles, Range()))) is None:
        return None
    found = solve(inner)
    places = tuple(each for place in found.places for each in _unwound(task, place, angles, within))
    if places and not ties and (with_arcs or not has_arcs):
        return found._replace(places=places)
    found_whole = _from_a_relaxation(task, found, places)
    return found_whole if with_arcs or not task.wants_all or found.extent == Extent.ALL else None


def by_circles(task: Task, solve: Solver) -> Solution | None:
    """The angles' bounds are left out, so only minimizers that meet them count."""
    return _by_circles(task, solve, with_arcs=False)


def by_arcs(task: Task, solve: Solver) -> Solution | None:
    """Each angle's range is an arc, whose ends cost algebra dearly. Bounds that tie it to others are left out."""
    return _by_circles(task, solve, with_arcs=True)
