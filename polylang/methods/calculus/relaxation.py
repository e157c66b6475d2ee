"""Algebraic conditions that follow from a task's own, and the ranges to which they confine its variables."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache

from flint import ctx, fmpq

from polylang.algebra.intervals.bounds import Interval, bounding_box
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.polynomials.conditions import GE, GT, Constraint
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
    unknown_function,
    variable,
)
from polylang.expressions.forms.polynomials import BaseRing
from polylang.methods.calculus.ranges import Range, ranges
from polylang.methods.calculus.task import Task, Test, is_polynomial

_SIZES = {SIN: ONE, COS: ONE, ATAN: number(2), ASIN: number(2)}  # that no value of the function exceeds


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


@lru_cache(maxsize=256)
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
