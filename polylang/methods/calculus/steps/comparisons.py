"""A condition that compares one monotone function at two variables, as a^b > b^a does, compares the variables."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from polylang.algebra.polynomials.conditions import EQ
from polylang.expressions.forms.calculus import derivative, substituted
from polylang.expressions.forms.form import ONE, ZERO, Form, of_powers, variable
from polylang.expressions.forms.functions import quotient
from polylang.expressions.forms.signs import is_zero
from polylang.methods.calculus.line.cells import pieces, signs
from polylang.methods.calculus.points import Span, in_order
from polylang.methods.calculus.ranges import Range, ranges
from polylang.methods.calculus.task import Solution, Solver, Task, Test, is_bound
from polylang.model.status import Status


def _quotients(f: Form, x: str, y: str) -> Iterator[tuple[Form, Form, Form]]:
    """Functions h and c of x, and b of y, for which f is c*b*(h(x) - h(y))."""
    if any(len(base.variables) > 1 for base in f.bases):
        return
    groups = f.in_terms_of(y)
    candidates = [(h := groups.get((), ZERO), h - f, ONE, ONE)]
    for (m, a), (n, c) in itertools.permutations(groups.items()) if len(groups) == 2 else ():
        candidates.append((quotient(a, c), -quotient(of_powers(n), of_powers(m)), c, of_powers(m)))
    for h, k, c, b in candidates:
        if h.variables and is_zero(substituted(h, {x: variable(y)}) - k):
            yield h, c, b


def _sign_between(f: Form, span: Span, may_vanish: bool) -> int:
    """The one sign of a function that is analytic all over the span, apart from isolated zeros; or else 0."""
    if [cell for cell, _ in pieces(f, span)] != [span]:
        return 0
    ways = {sign for cell, sign in signs(f, span) if isinstance(cell, Span) or not may_vanish}
    return ways.pop() if len(ways) == 1 else 0


def _is_never_zero_at_an_end(task: Task, f: Form, name: str, within: Range, solve: Solver) -> bool:
    for end in (end for end in within if end is not None):
        tests = (*task.bounds, Test(variable(name) - end, EQ), Test(f, EQ))
        found = solve.briefly(Task(ZERO, tests, task.names, wants_all=False))
        if not found or found.status != Status.INFEASIBLE:
            return False
    return True


def _comparison(task: Task, test: Test, solve: Solver) -> Test | None:
    x, y = sorted(test.form.variables)
    (low_x, high_x), (low_y, high_y) = (ranges(task.names, task.bounds)[name] for name in (x, y))
    low = None if low_x is None or low_y is None else in_order([low_x, low_y])[0]
    high = None if high_x is None or high_y is None else in_order([high_x, high_y])[-1]
    if low is not None and high is not None and in_order([low, high]) != [low, high]:
        return None
    span = Span(low, high)
    for h, c, b in _quotients(test.form, x, y):
        sign = _sign_between(c, span, False) * _sign_between(b, span, False)
        if not sign or [cell for cell, _ in pieces(h, span)] != [span]:
            continue
        ends_are_clear = all(
            _is_never_zero_at_an_end(task, f, name, Range(low, high), solve) for f, name in ((c, x), (b, y))
        )
        if ends_are_clear and (sign := sign * _sign_between(derivative(h, x), span, True)):
            return Test((variable(x) - variable(y)).scaled(sign), test.relation)
    return None


def by_a_comparison(task: Task, solve: Solver) -> Solution | None:
    for test in task.tests:
        is_a_pair = len(test.form.variables) == 2 and not is_bound(test) and not test.form.is_algebraic
        if is_a_pair and (plain := _comparison(task, test, solve)):
            return solve(task.without(test).adding(plain))
    return None
