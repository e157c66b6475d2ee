"""Equations that take a variable away: by their roots, by a formula for it, or by division with remainder."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.errors import Refusal
from polylang.expressions.forms.conversion import exponent_in
from polylang.expressions.forms.form import (
    ASIN,
    ATAN,
    EXP,
    HALF_TURN,
    LOG,
    SUM,
    VARIABLE,
    ZERO,
    Base,
    Exponent,
    Form,
    Undefined,
    exponent_of,
    is_natural,
    variable,
)
from polylang.expressions.forms.functions import HALF, exp, log, power, quotient, turn
from polylang.methods.calculus.facts import Facts
from polylang.methods.calculus.line.periods import period
from polylang.methods.calculus.ranges import outer_ranges
from polylang.methods.calculus.steps.lifting import by_substitution
from polylang.methods.calculus.task import (
    Extent,
    Shift,
    Solution,
    Solver,
    Task,
    Test,
    best_of,
    is_polynomial,
    variables_in,
)

_MOST_ROOTS, _MOST_TRIES, _HIGHEST_DEGREE = 64, 3, 8


class Branch(NamedTuple):
    """Where the tests hold, the variable is the image. With no image, the tests alone say the same as the equation."""

    image: Form | None
    tests: tuple[Test, ...] = ()


def _provided(branches: list[Branch], *tests: Test) -> list[Branch]:
    return [branch._replace(tests=(*tests, *branch.tests)) for branch in branches]


def _roots(w: Form, k: Exponent, facts: Facts) -> list[Branch]:
    """The numbers whose k-th power is w."""
    is_odd = k.numerator % 2 and k.denominator % 2
    tests = [Test(w, NE)] * (k < 0) if is_odd else [Test(w, GT if k < 0 else GE)]
    if False in map(facts.verdict, tests):
        return []
    root = power(w, exponent_of(1 / Fraction(k)), facts)
    return [Branch(root, tuple(tests)), *[Branch(-root, (Test(w, GT),))] * (k.numerator % 2 == 0)]


def _argument_for(base: Base, value: Form) -> Branch:
    if base.kind in (VARIABLE, SUM, LOG):
        return Branch(exp(value) if base.kind == LOG else value)
    cosine, sine = turn(value)
    room = tuple(Test(HALF_TURN.scaled(HALF) + value.scaled(sign), GE if base.kind == ASIN else GT) for sign in (1, -1))
    return Branch(sine if base.kind == ASIN else quotient(sine, cosine), room)


def _of_a_power(base: Base, k: Exponent, w: Form, name: str, facts: Facts) -> list[Branch] | None:
    found = []
    for value, tests in _roots(w, k, facts):
        argument, room = _argument_for(base, value or ZERO)
        inner = (
            [Branch(argument)] if base.kind == VARIABLE else solved_for(base.argument - (argument or ZERO), name, facts)
        )
        if inner is None:
            return None
        found += _provided(inner, *tests, *room)
    return found


def _coefficients(f: Form, name: str) -> dict[int, Form] | None:
    """If it is a polynomial in the variable."""
    groups = f.in_terms_of(name)
    if any(len(m) > 1 or m[0][0] != name or not is_natural(m[0][1]) for m in groups if m):
        return None
    return {int(m[0][1]) if m else 0: c for m, c in groups.items()}


def _of_a_quadratic(f: Form, name: str, facts: Facts) -> list[Branch] | None:
    c = _coefficients(f, name)
    if c is None or max(c) != 2 or not facts.of(c[2]).is_strict:
        return None
    a, b = c[2], c.get(1, ZERO)
    widths = _roots(b**2 - (a * c.get(0, ZERO)).scaled(4), 2, facts)
    return [Branch(quotient((width or ZERO) - b, a.scaled(2)), tests) for width, tests in widths]


def solved_for(f: Form, name: str, facts: Facts) -> list[Branch] | None:
    """The ways for the form to be zero, which exclude each other. None if no formula gives them."""
    groups = f.in_terms_of(name)
    b = groups.pop((), ZERO)
    if len(groups) != 1:
        return _of_a_quadratic(f, name, facts) if groups else None
    [(monomial, a)] = groups.items()
    (base, k), *others = monomial
    w = quotient(-b, a)
    if all(base.kind == EXP for base, _ in monomial):
        inner = (
            []
            if facts.verdict(Test(w, GT)) is False
            else solved_for(exponent_in(monomial) - log(w, facts), name, facts)
        )
        found = inner and _provided(inner, Test(w, GT))
    else:
        is_invertible = not others and base.kind in (VARIABLE, SUM, LOG, ATAN, ASIN)
        found = _of_a_power(base, k, w, name, facts) if is_invertible else None
    if found is None or facts.of(a).is_strict:
        return found
    return [*_provided(found, Test(a, NE)), Branch(None, (Test(a, EQ), Test(b, EQ)))]


def _formulas(task: Task) -> Iterator[tuple[Test, str, list[Branch]]]:
    facts = Facts(task.bounds)
    for equation in task.equations:
        for name in (name for name in task.names[::-1] if name in equation.form.variables):
            try:
                if (branches := solved_for(equation.form, name, facts)) is not None:
                    yield equation, name, branches
            except Undefined:
                continue


class _Cost(NamedTuple):
    images: int
    radicals: int
    functions: int
    branches: int
    length: int


def _cost(branches: list[Branch]) -> _Cost:
    images = [branch.image for branch in branches if branch.image is not None]
    functions = sum(base.kind != VARIABLE for f in images for base, _ in f.powers() if base.variables)
    radicals = sum(k.denominator > 1 for f in images for base, k in f.powers() if base.variables)
    return _Cost(len(images), radicals, functions, len(branches), sum(len(f.key) for f in images))


def _in_branches(task: Task, solve: Solver, equation: Test, name: str, branches: list[Branch]) -> Solution:
    def solved(branch: Branch) -> Solution:
        rest = task.without(equation).adding(*branch.tests)
        return solve(rest) if branch.image is None else by_substitution(rest, solve, {name: branch.image})

    return best_of(map(solved, branches), task.wants_all, may_overlap=False)


def by_linear_equations(task: Task, solve: Solver) -> Solution | None:
    """For a system that has nothing else."""
    if task.goal.variables or len(task.bounds) < len(task.conditions) or not task.equations:
        return None
    equation = min(task.equations, key=lambda test: len(test.form.variables))
    name = min(equation.form.variables)
    branches = solved_for(equation.form, name, Facts(()))
    return None if branches is None else _in_branches(task, solve, equation, name, branches)


def by_a_formula(task: Task, solve: Solver) -> Solution | None:
    refusal = None
    for formula in sorted(_formulas(task), key=lambda each: _cost(each[2]))[:_MOST_TRIES]:
        try:
            return _in_branches(task, solve, *formula)
        except Refusal as found:
            refusal = refusal or found
    if refusal:
        raise refusal
    return None


def _in_one_period(task: Task, solve: Solver, name: str, step: Form) -> Solution:
    x, half = variable(name), step.scaled(HALF)
    found = solve(task.adding(Test(x + half, GT), Test(half - x, GE)))
    return found._replace(places=tuple(p._replace(shifts=(*p.shifts, Shift({name: step}))) for p in found.places))


def by_roots(task: Task, solve: Solver) -> Solution | None:
    """Of an equation in one variable."""
    for equation in sorted((e for e in task.equations if len(e.form.variables) == 1), key=lambda e: len(e.form.key)):
        [name] = equation.form.variables
        if (step := period(task.forms, name)) is not None:
            return _in_one_period(task, solve, name, step)
        own = [c for c in task.conditions if variables_in(c) == {name}]
        implied = outer_ranges(task)[name].tests(name) if not is_polynomial(equation.form) else []
        roots = solve(Task(ZERO, (*own, *implied), (name,)).with_domain())
        if roots.extent == Extent.ALL and len(roots.places) <= _MOST_ROOTS and not any(p.shifts for p in roots.places):
            solutions = (by_substitution(task.without(*own), solve, place.point) for place in roots.places)
            return best_of(solutions, task.wants_all, may_overlap=False)
    return None


def _divisions(task: Task) -> Iterator[tuple[Test, Test, str]]:
    for a, b in itertools.permutations(task.equations, 2):
        for name in sorted(a.form.variables & b.form.variables):
            above, below = _coefficients(a.form, name), _coefficients(b.form, name)
            if above and below and max(below) <= max(above) <= _HIGHEST_DEGREE:
                yield a, b, name


def by_division(task: Task, solve: Solver) -> Solution | None:
    """Of two equations that are polynomials in one variable. The same variable stays the cheapest until it is gone."""
    if not (divisions := list(_divisions(task))):
        return None
    first = max(name for _, _, name in divisions)

    def degree(equation: Test) -> int:
        return max(_coefficients(equation.form, first) or [0])

    a, b, name = min((each for each in divisions if each[2] == first), key=lambda each: degree(each[1]))
    x, n, rest = variable(name), degree(b), a.form
    lead = (_coefficients(b.form, name) or {})[n]
    while (above := _coefficients(rest, name)) and max(above) >= n:
        rest = rest * lead - b.form * above[max(above)] * x ** (max(above) - n)
    cases = [
        task.without(a).adding(Test(lead, NE), Test(rest, EQ)),
        task.without(b).adding(Test(lead, EQ), Test(b.form - lead * x**n, EQ)),
    ]
    return best_of(map(solve, cases), task.wants_all, may_overlap=False)
