"""The intervals to which tests confine each variable: linear ones plainly, and others by an algebraic relaxation."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from flint import ctx, fmpq

from polylang.algebra.intervals.bounds import Interval, bounding_box
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE, Constraint, Relation
from polylang.execution.work import cached
from polylang.expressions.forms.balls import enclosed
from polylang.expressions.forms.calculus import rewritten
from polylang.expressions.forms.form import (
    ASIN,
    ATAN,
    COS,
    EXP,
    LOG,
    ONE,
    SIN,
    SUM,
    Base,
    Form,
    number,
    total,
    unknown_function,
    variable,
)
from polylang.expressions.forms.functions import quotient
from polylang.expressions.forms.polynomials import BaseRing
from polylang.methods.calculus.points import order, settled_sign
from polylang.methods.calculus.task import Task, Test, is_polynomial, slopes_of

_ROUNDS = 3
_SIZES = {SIN: ONE, COS: ONE, ATAN: number(2), ASIN: number(2)}  # that no value of the function exceeds


class Range(NamedTuple):
    """A closed interval, which may be empty. None is infinity."""

    low: Form | None = None
    high: Form | None = None

    @property
    def is_bounded(self) -> bool:
        return self.low is not None and self.high is not None

    def tests(self, name: str, relation: Relation = GE) -> list[Test]:
        sides = zip(self, (1, -1), strict=True)
        return [Test((variable(name) - end).scaled(sign), relation) for end, sign in sides if end is not None]

    def cut(self, end: Form, sign: int) -> Range:
        """To the numbers above the end if `sign` is 1, and to those below it if -1."""
        old = self.low if sign > 0 else self.high
        if old is not None and order(end, old) != sign:
            return self
        return self._replace(low=end) if sign > 0 else self._replace(high=end)


def _consequences(f: Form, known: Mapping[str, Range]) -> Iterator[tuple[str, Form, int]]:
    """Of a linear form that is not negative: a variable, an end, and the side of it on which the variable lies."""
    slopes, fixed = slopes_of(f)
    ways = {name: sign for name, c in slopes.items() if (sign := settled_sign(c))}
    ends = {name: known[name].high if sign > 0 else known[name].low for name, sign in ways.items()}
    for name, sign in ways.items():
        greatest = [slopes[other] * end for other, end in ends.items() if other != name and end is not None]
        if len(greatest) == len(ways) - 1:
            yield name, quotient(-total([fixed, *greatest]), slopes[name]), sign


def ranges(names: Iterable[str], bounds: Iterable[Test]) -> dict[str, Range]:
    known = dict.fromkeys(names, Range())
    forms = [f.scaled(sign) for f, r in bounds if r != NE for sign in ((1, -1) if r == EQ else (1,))]
    for f in sorted(forms, key=lambda f: len(f.variables)) * _ROUNDS:
        for name, end, sign in list(_consequences(f, known)):
            known[name] = known[name].cut(end, sign)
    return known


def around(constant: Form) -> tuple[Form, Form]:
    """Short rationals a little below and above it."""
    with ctx.workprec(128):
        ends = Enclosure.of_ball(enclosed(constant))
    wider = ends.widened((abs(ends.low) or fmpq(1)) / 64)
    return number(wider.low), number(wider.high)


class Relaxation:
    """Each base that is not algebraic becomes a variable, with bounds that hold of it."""

    def __init__(self) -> None:
        self.names: dict[Base, str] = {}
        self.tests: list[Test] = []

    def form(self, f: Form) -> Form:
        return rewritten(f, self._image)

    def _image(self, base: Base) -> Form | None:
        if base.is_algebraic or (base.kind == SUM and base.variables):
            return None
        if base not in self.names:
            self.names[base] = f"relaxed {len(self.names)}"
            self.tests += self._bounds(base, variable(self.names[base]))
        return variable(self.names[base])

    def _bounds(self, base: Base, v: Form) -> list[Test]:
        if base.variables and base.kind == EXP:
            return [Test(v, GT), Test(v - ONE - self.form(base.argument), GE)]
        if base.variables and base.kind == LOG:
            u = self.form(base.argument)
            return [Test(u - ONE - v, GE), Test(u * v - u + ONE, GE)]
        if base.variables and base.kind not in _SIZES:
            raise unknown_function(base.kind)
        low, high = (-_SIZES[base.kind], _SIZES[base.kind]) if base.variables else around(base.form)
        return [Test(v - low, GE), Test(high - v, GE)]


def _polynomial_box(tests: list[Test]) -> dict[str, Interval]:
    """By interval reasoning on those of the tests that are polynomials with rational coefficients."""
    kept = [test for test in tests if is_polynomial(test.form) and all(base.variables for base in test.form.bases)]
    if not kept or not (bases := BaseRing([f for f, _ in kept])).is_tractable:
        return {}
    constraints = [Constraint(bases.polynomial(f), relation) for f, relation in kept]
    box = bounding_box(constraints[0].polynomial.context(), constraints)
    return {base: box[bases.name(base)] for base in bases.bases} if box else {}


@cached(256)
def outer_ranges(task: Task) -> dict[str, Range]:
    """They hold every feasible point."""
    within = ranges(task.names, task.bounds)
    if all(each.is_bounded for each in within.values()) or len(task.bounds) == len(task.tests):
        return within
    relaxation = Relaxation()
    relaxed = [Test(relaxation.form(f), relation) for f, relation in task.tests]
    box = _polynomial_box([*relaxed, *relaxation.tests])
    for name in task.names:
        for end, sign in zip(box.get(name, Interval()), (1, -1), strict=True):
            within[name] = within[name].cut(number(end), sign) if isinstance(end, Fraction) else within[name]
    return within
