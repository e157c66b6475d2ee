"""Proofs that an infimum is attained."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.expressions.forms.conversion import exponent_in
from polylang.expressions.forms.form import (
    ATAN,
    COS,
    EXP,
    ONE,
    SIN,
    VARIABLE,
    ZERO,
    Base,
    Exponent,
    Form,
    is_natural,
    of_powers,
    total,
    variable,
)
from polylang.methods.calculus.line.periods import period
from polylang.methods.calculus.points import settled_sign
from polylang.methods.calculus.ranges import Relaxation, around, outer_ranges
from polylang.methods.calculus.regular import jacobian
from polylang.methods.calculus.steps.convexity import determinant
from polylang.methods.calculus.task import Solver, Task, Test, compare_limits, is_polynomial
from polylang.model.status import Status


def _leading_part(goal: Form, free: Sequence[str]) -> Form | None:
    """Of a polynomial in these variables, with bounded coefficients: the terms that are the greatest far out.

    Each variable is weighed so that its highest power has the degree 1.
    """
    groups = goal.collected(lambda base: base in free)
    is_tame = all(base.kind in (VARIABLE, SIN, COS, ATAN) and is_natural(k) for base, k in _varying_powers(goal))
    highest = {name: max((m[0][1] for m in groups if len(m) == 1 and m[0][0] == name), default=0) for name in free}
    if not is_tame or not all(highest.values()):
        return None
    degrees = {m: sum(Fraction(k) / highest[base] for base, k in m) for m in groups}
    if any(degree > 1 or (degree == 1 and groups[m].variables) for m, degree in degrees.items()):
        return None
    return total(of_powers(m) * groups[m] for m, degree in degrees.items() if degree == 1)


def _varying_powers(f: Form) -> Iterator[tuple[Base, Exponent]]:
    return (power for monomial in f.terms for power in monomial if power[0].variables)


def _is_coercive(goal: Form, free: Sequence[str], solve: Solver) -> bool:
    """It is if its leading part is positive on the sphere. Its other variables are bounded, or only in waves."""
    if (leading := _leading_part(goal, free)) is None:
        return False
    relaxation = Relaxation()
    tests = Test(-relaxation.form(leading), GE), Test(total(variable(name) ** 2 for name in free) - ONE, EQ)
    names = (*free, *relaxation.names.values())
    lowest = solve.briefly(Task(ZERO, (*tests, *relaxation.tests), names, wants_all=False))
    return lowest is not None and lowest.status == Status.INFEASIBLE


def is_compact(task: Task, level: Form | None, solve: Solver) -> bool:
    """Whether the feasible points with a goal under about this level are proved a compact set, up to periods."""
    within = outer_ranges(task)
    free = [name for name in task.names if not within[name].is_bounded and period(task.forms, name) is None]
    open_tests = [test for test in task.tests if test.relation.is_open]
    if not free and not open_tests:
        return True
    if not open_tests and level is not None and _is_coercive(task.goal, free, solve):
        return True
    relaxation = Relaxation()
    below = task.adding(Test(around(level)[1] - task.goal, GE)) if level is not None else task
    relaxed = replace(below, goal=ZERO).changed(relaxation.form)
    distances = [relaxation.form(f) ** (1 if relation == GT else 2) for f, relation in open_tests]
    names = (*task.names, *relaxation.names.values())
    relaxed = Task(ZERO, (*relaxed.conditions, *relaxation.tests), names).with_domain()
    if free and solve(replace(relaxed, goal=-total(variable(name) ** 2 for name in free))).value == float("-inf"):
        return False
    return all(compare_limits(solve(replace(relaxed, goal=f)).value, ZERO) > 0 for f in distances)


def _is_a_bell(exponent: Form, names: tuple[str, ...]) -> bool:
    """Whether it is a quadratic that falls in every direction."""
    if not is_polynomial(exponent):
        return False
    hessian = jacobian(jacobian([-exponent], names)[0], names)
    if any(f.variables for row in hessian for f in row):
        return False
    return all(settled_sign(determinant([row[:k] for row in hessian[:k]])) > 0 for k in range(1, len(names) + 1))


def fades(task: Task) -> bool:
    """Whether the feasible set is closed, and the goal goes to zero in every direction."""
    monomials = task.goal.collected(lambda base: base.variables)
    others = (power for m in monomials for power in m if power[0].kind != EXP)
    is_tame = all(base.kind in (VARIABLE, SIN, COS) and is_natural(k) for base, k in others)
    is_closed = not any(test.relation.is_open for test in task.tests)
    return is_closed and is_tame and all(_is_a_bell(exponent_in(m), task.names) for m in monomials)
