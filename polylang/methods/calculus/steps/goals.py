"""A goal that is an increasing function of a plainer one has the same minimizers."""

from __future__ import annotations

from dataclasses import replace

from polylang.errors import Refusal
from polylang.expressions.forms.asymptotics.ends import End, limit
from polylang.expressions.forms.calculus import applied
from polylang.expressions.forms.conversion import exponent_in
from polylang.expressions.forms.form import ASIN, ATAN, EXP, LOG, ONE, SUM, Form, product, raised, total, variable
from polylang.expressions.forms.functions import exp, log, power, tidied
from polylang.expressions.forms.polynomials import factored
from polylang.methods.calculus.line.zeros import measure_of_logarithms
from polylang.methods.calculus.points import settled_sign, value_at
from polylang.methods.calculus.task import Solution, Solver, Task
from polylang.model.status import Status

_T = variable("t")

Composition = tuple[Form, Form]
"""An outer function of t, which increases, and the inner form."""


def _without_constants(goal: Form) -> Composition | None:
    fixed = total(f for f in goal.summands() if not f.variables)
    c, parts = factored(goal - fixed)
    weight = product(raised(piece, k) for piece, k in parts if not piece.variables and not piece.is_algebraic)
    if (fixed.is_algebraic and weight == ONE and (goal.is_algebraic or not fixed)) or not (
        sign := settled_sign(weight)
    ):
        return None
    inner = product(raised(piece, k) for piece, k in parts if piece.variables or piece.is_algebraic)
    return fixed + (weight * _T).scaled(sign), inner.scaled(c * sign)


def _without_its_function(goal: Form) -> Composition | None:
    if len(groups := goal.collected(lambda base: base.variables)) != 1:
        return None
    [(monomial, c)] = groups.items()
    if not (sign := settled_sign(c)):
        return None
    if all(base.kind == EXP for base, _ in monomial):
        return c * exp(_T.scaled(sign)), exponent_in(monomial).scaled(sign)
    (base, k), *others = monomial
    if not others and base.kind == SUM and k.denominator % 2 == 0:
        sign *= 1 if k > 0 else -1
        return c * power(_T.scaled(sign), k), base.argument.scaled(sign)
    if not others and k == 1 and base.kind in (LOG, ATAN, ASIN):
        return c * applied(base.kind, _T.scaled(sign)), base.argument.scaled(sign)
    return None


def _through(outer: Form, inner: Form, task: Task, solve: Solver) -> Solution:
    solution = solve(replace(task, goal=inner))
    if solution.status == Status.INFEASIBLE:
        return solution
    if solution.is_attained and isinstance(solution.value, Form):
        return solution._replace(value=tidied(value_at(outer, solution.value)))
    value = limit(outer, End(solution.value, 1) if isinstance(solution.value, Form) else End(None, -1))
    if value is None:
        raise Refusal("a limit of the objective was not found")
    return solution._replace(value=value)


def by_an_inner_goal(task: Task, solve: Solver) -> Solution | None:
    if not task.goal.variables:
        return None
    found = _without_constants(task.goal) or (None if task.is_algebraic else _without_its_function(task.goal))
    return _through(*found, task, solve) if found else None


def by_one_logarithm(task: Task, solve: Solver) -> Solution | None:
    """A sum of logarithms is that of a product. This comes after duality, since the product hides convexity."""
    if (unit := measure_of_logarithms(task.goal)) is None:
        return None
    return _through(log(_T).scaled(unit), exp(task.goal.scaled(1 / unit)), task, solve)
