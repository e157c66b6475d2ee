"""Every local minimizer is a critical point of a stratum: a set on which the same inequalities and kinks are tight."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.errors import Refusal
from polylang.expressions.forms.form import ASIN, ZERO, Form, product
from polylang.expressions.forms.polynomials import vanishing_factors
from polylang.methods.calculus.facts import Facts
from polylang.methods.calculus.regular import jacobian
from polylang.methods.calculus.steps.compactness import fades, is_compact
from polylang.methods.calculus.steps.convexity import determinant
from polylang.methods.calculus.task import (
    Place,
    Solution,
    Solver,
    Task,
    Test,
    best_of,
    compare_limits,
    edges,
    flattened,
)

_MOST_STRATA = 128


class Stratum(NamedTuple):
    task: Task
    """Its feasible points are the stratum's critical points."""
    active: Sequence[Test]
    """The equations and the tight inequalities."""
    kinks: Sequence[Form]
    """Those that are zero on it."""


def _kinks(task: Task) -> list[Form]:
    """The forms at whose zeros the task is defined, but may not be smooth."""
    facts = Facts(task.bounds)
    found = [
        f for form in task.forms for f, relation in edges(form) if not relation.is_open and not facts.of(f).is_strict
    ]
    if any(base.kind == ASIN and base.variables for f in task.forms for base, _ in f.powers()):
        raise Refusal("an arcsine of several variables may not be smooth")
    return list(dict.fromkeys(found))


def _critical(goal: Form, equations: Sequence[Form], names: Sequence[str]) -> Iterator[Test]:
    """The gradients are dependent."""
    rows = jacobian([goal, *equations], names)
    for columns in itertools.combinations(range(len(names)), len(rows)):
        yield Test(determinant([[row[j] for j in columns] for row in rows]), EQ)


def _stratum(task: Task, tight: Sequence[Form], kinks: Sequence[Form]) -> Stratum:
    on = [f for f in kinks if f in tight]
    active = [test for test in task.tests if test.relation == EQ or (test.relation == GE and test.form in tight)]
    equations = [flattened(f, on) for f, _ in active if f not in on]
    equations += [flattened(f, [other for other in on if other != f]) for f in on]
    equations = list(dict.fromkeys(product(vanishing_factors(f)) for f in equations))
    slack = [Test(f, GT if relation == GE else relation) for f, relation in task.without(*active).tests]
    slack += [Test(f, NE) for f in kinks if f not in on]
    goal = flattened(task.goal, on)
    conditions = (*slack, *(Test(f, EQ) for f in equations), *_critical(goal, equations, task.names))
    return Stratum(replace(task, goal=goal, conditions=conditions, is_stationary=True), active, on)


def strata(task: Task) -> Iterator[Stratum]:
    """For a task with no `or`. They do not overlap."""
    kinks = _kinks(task)
    sides = list(dict.fromkeys([*(f for f, relation in task.tests if relation == GE), *kinks]))
    if 2 ** len(sides) > _MOST_STRATA:
        raise Refusal("there are too many inequalities to try each face")
    for size in range(len(sides) + 1):
        yield from (_stratum(task, tight, kinks) for tight in itertools.combinations(sides, size))


def by_critical_points(task: Task, solve: Solver) -> Solution | None:
    if not task.goal.variables or task.is_stationary:
        return None
    best = best_of((solve(stratum.task) for stratum in strata(task)), may_overlap=False)
    if best.value == -math.inf:
        return best
    if fades(task):
        if compare_limits(best.value, ZERO) <= 0:
            return best
        if not task.conditions:
            return Solution(ZERO, (Place(dict.fromkeys(task.names, ZERO)),))
    if is_compact(task, best.value if isinstance(best.value, Form) else None, solve):
        return best
    raise Refusal("the critical points are known, but not that one of them is the optimum")
