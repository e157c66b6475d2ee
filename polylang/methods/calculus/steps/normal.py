"""A task with the same feasible points, and conditions that are as plain as the linear ones among them allow."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from polylang.algebra.numbers.roots import sign
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE, AnyOf
from polylang.expressions.forms.calculus import simplified
from polylang.expressions.forms.conversion import exponent_in
from polylang.expressions.forms.form import EXP, ONE, ZERO, Form, Undefined, product, raised
from polylang.expressions.forms.functions import log
from polylang.expressions.forms.polynomials import factored
from polylang.methods.calculus.facts import Facts
from polylang.methods.calculus.line.zeros import without_logarithms
from polylang.methods.calculus.points import settled_sign
from polylang.methods.calculus.task import NEVER, Condition, Task, Test, is_linear

_ROUNDS = 4


def _without_exponentials(f: Form) -> Form | None:
    """If it is a difference of two exponentials with constant weights: the difference of their logarithms."""
    groups = f.collected(lambda base: base.variables)
    if len(groups) != 2 or any(base.kind != EXP for m in groups for base, _ in m):
        return None
    logarithms = {
        direction: exponent_in(m) + log(c.scaled(direction))
        for m, c in groups.items()
        if (direction := settled_sign(c))
    }
    return logarithms[1] - logarithms[-1] if len(logarithms) == 2 else None


def _stripped(test: Test, facts: Facts) -> Form:
    """Without the factors and exponents that make no difference to the test."""
    c, parts = factored(test.form)
    direction, kept = sign(c), []
    for piece, k in parts:
        known, is_odd = facts.of(piece), bool(k.numerator % 2 and k.denominator % 2)
        is_signed = bool(known.sign) or not is_odd or test.relation in (EQ, NE)
        if is_signed and (known.is_strict or k < 0):
            direction *= (known.sign or 1) if is_odd else 1
        else:
            is_plain = is_odd or k.denominator % 2 == 0 or test.relation in (EQ, NE)
            kept.append(raised(piece, 1 if is_plain else 2))
    return product(kept).scaled(direction)


def _plain_test(test: Test, facts: Facts) -> Test:
    f = _stripped(test._replace(form=simplified(test.form, facts)), facts)
    for rule in (without_logarithms, _without_exponentials):
        if (g := rule(f)) is not None:
            return Test(_stripped(test._replace(form=g), facts), test.relation)
    return Test(f, test.relation)


def _plain(conditions: Iterable[Condition], facts: Facts, keeps_bounds: bool) -> Iterator[Condition]:
    for condition in conditions:
        if isinstance(condition, AnyOf):
            options = [tuple(dict.fromkeys(_plain(option, facts, False))) for option in condition.options]
            options = list(dict.fromkeys(option for option in options if NEVER not in option))
            if () not in options:
                yield from options[0] if len(options) == 1 else [AnyOf(tuple(options))]
        elif keeps_bounds and condition.form.variables and is_linear(condition.form):
            yield condition  # the facts come from these
        elif (verdict := facts.verdict(test := _plain_test(condition, facts))) is None:
            yield test
        elif not verdict:
            yield NEVER


def _without_weaker_twins(conditions: list[Condition]) -> tuple[Condition, ...]:
    """f >= 0 and f != 0 are f > 0, and f >= 0 and -f >= 0 are f == 0."""
    present = set(conditions)

    def strongest(c: Condition) -> Condition:
        if isinstance(c, AnyOf):
            return c
        for f in (c.form, -c.form):
            is_inside = Test(f, GT) in present or (Test(f, GE) in present and {Test(f, NE), Test(-f, NE)} & present)
            if is_inside and (c.relation == NE or (c.relation == GE and f is c.form)):
                return Test(f, GT)
        if c.relation == EQ or (c.relation == GE and Test(-c.form, GE) in present):
            return Test(c.form if c.form.leading > 0 else -c.form, EQ)
        return c

    return tuple(dict.fromkeys(map(strongest, conditions)))


def _without_idle_guards(task: Task) -> Task:
    """A strict linear test that follows from the weak ones would make a closed set look open."""
    facts = Facts(test for test in task.bounds if not test.relation.is_open)
    return task.without(*(test for test in task.bounds if test.relation.is_open and facts.verdict(test)))


def normalised(task: Task) -> Task:
    """If it is plainly infeasible, NEVER is its one condition."""
    for _ in range(_ROUNDS):
        bounds, facts = task.bounds, Facts(task.bounds)
        try:
            conditions = list(_plain(task.conditions, facts, True))
            goal = ZERO if NEVER in conditions else simplified(task.goal, facts)
        except Undefined:
            conditions = [NEVER]
        if NEVER in conditions:
            return replace(task, goal=ONE, conditions=(NEVER,))
        task = replace(task, goal=goal, conditions=_without_weaker_twins(conditions))
        if task.bounds == bounds:
            break
    return _without_idle_guards(task)
