"""Linear programs whose coefficients are any constants, by the elimination of Fourier and Motzkin.

It takes strict inequalities as they are, and it tells one minimizer from many.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE, AnyOf, holds
from polylang.expressions.forms.calculus import substituted
from polylang.expressions.forms.form import ZERO, Form, variable
from polylang.expressions.forms.functions import tidied
from polylang.methods.calculus.points import Span, order, settled_sign
from polylang.methods.calculus.ranges import Range, ranges
from polylang.methods.calculus.steps.splitting import by_options
from polylang.methods.calculus.task import INFEASIBLE, Extent, Place, Solution, Solver, Task, Test, is_linear, slopes_of

_MOST_ROWS = 100
_LEVEL = "the goal's value"


class _Row(NamedTuple):
    test: Test
    sources: frozenset[int]
    """The task's own rows of which it is a combination."""


def _without(name: str, rows: Iterable[_Row], most_sources: int) -> list[_Row]:
    """What the rows say of the other variables: that each lower bound on this one is under each upper bound.

    After k eliminations, a combination of more than k + 1 rows follows from the others (Chernikov's rule).
    """
    sides: dict[int, list[tuple[Form, _Row]]] = {1: [], 0: [], -1: []}
    for (f, relation), sources in rows:
        slope = slopes_of(f)[0].get(name, ZERO)
        sides[settled_sign(slope)].append((slope, _Row(Test(f - slope * variable(name), relation), sources)))
    kept = [row for _, row in sides[0]]
    for (a, lower), (b, upper) in itertools.product(sides[1], sides[-1]):
        if len(sources := lower.sources | upper.sources) <= most_sources:
            relation = GT if GT in (lower.test.relation, upper.test.relation) else GE
            kept.append(_Row(Test(a * upper.test.form - b * lower.test.form, relation), sources))
    return kept


def _projections(task: Task) -> list[list[Test]] | None:
    """The rows with ever fewer variables. The last have only the level, which is at least the goal."""
    tests = [
        Test(f.scaled(sign), GE if r == EQ else r) for f, r in task.tests for sign in ((1, -1) if r == EQ else (1,))
    ]
    tests.append(Test(variable(_LEVEL) - task.goal, GE))
    systems = [[_Row(test, frozenset([i])) for i, test in enumerate(tests)]]
    for k, name in enumerate(task.names, 1):
        if len(systems[-1]) > _MOST_ROWS:
            return None
        systems.append(_without(name, systems[-1], k + 1))
    return [[row.test for row in rows] for rows in systems]


def _range(name: str, rows: Sequence[Test], point: dict[str, Form]) -> Range:
    return ranges([name], [Test(substituted(f, point), relation) for f, relation in rows if name in f.variables])[name]


def _inner_value(within: Range) -> tuple[Form, bool]:
    """A number in the range, and whether it is the only one."""
    low, high = within
    if low is not None and high is not None and not order(low, high):
        return tidied(low), True
    return Span(low, high).sample, False


def _by_elimination(task: Task) -> Solution | None:
    if (systems := _projections(task)) is None:
        return None
    levels = _range(_LEVEL, last := systems.pop(), {})
    if not holds(last, {_LEVEL: _inner_value(levels)[0]}):
        return INFEASIBLE
    is_attained = levels.low is not None and holds(last, {_LEVEL: levels.low})
    point, extent = {_LEVEL: _inner_value(levels._replace(high=levels.low) if is_attained else levels)[0]}, Extent.ALL
    for name in reversed(task.names):
        point[name], is_forced = _inner_value(_range(name, systems.pop(), point))
        extent = extent if is_forced else Extent.MANY
    place = Place({name: point[name] for name in task.names})
    return Solution(-math.inf if levels.low is None else tidied(levels.low), (place,), is_attained, extent)


def by_a_linear_program(task: Task, solve: Solver) -> Solution | None:
    """If the task is not linear, its linear conditions may still contradict each other."""
    holes = [test for test in task.bounds if test.relation == NE]
    if not is_linear(task.goal) or len(task.bounds) < len(task.conditions):
        linear = replace(task.for_points(), conditions=tuple(task.without(*holes).bounds))
        found = _by_elimination(linear) if len(linear.conditions) > 1 else None
        return found if found == INFEASIBLE else None
    if holes:
        sides = AnyOf(tuple((Test(holes[0].form.scaled(sign), GT),) for sign in (1, -1)))
        return by_options(task.without(holes[0]).adding(sides), solve)
    return _by_elimination(task)
