"""Closed forms for a certified optimum whose minimizers are counted, each in a small box.

Where the goal is strictly convex on such a box, a feasible point in it at which the gradient is zero is its minimizer.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from flint import ctx

from polylang.algebra.linear.balls import is_surely_definite
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.polynomials.conditions import holds
from polylang.execution.races import Budget, attempt
from polylang.execution.work import KILO
from polylang.expressions.forms.balls import enclosed
from polylang.expressions.forms.calculus import substituted
from polylang.expressions.forms.functions import tidied
from polylang.methods.calculus.numbers import enclosure
from polylang.methods.calculus.reading import task_of
from polylang.methods.calculus.regular import System, guessed, jacobian, matrix_at
from polylang.methods.calculus.task import Point, Task, edges
from polylang.model.answer import Number
from polylang.model.findings import as_enclosure
from polylang.model.problem import Problem
from polylang.model.query import Query
from polylang.result import Result

WORK_FOR_CLOSED_POINTS = 300 * KILO
_BITS = 256


def _minimizer(task: Task, near: Mapping[str, Number]) -> Point | None:
    with ctx.workprec(_BITS):
        box = {name: as_enclosure(near[name], _BITS).to_ball() for name in task.names}
        if len(point := guessed(box)) < len(box) or not all(abs(enclosed(f, box)) > 0 for f, _ in edges(task.goal)):
            return None
        [gradient] = jacobian([task.goal], task.names)
        if not is_surely_definite(matrix_at(jacobian(gradient, task.names), box)):
            return None
    return point if System(gradient, task.names).is_solved_by(point) and holds(task.conditions, point) else None


def _with_closed_forms(query: Query, result: Result, bits: int) -> Result | None:
    if (task := task_of(Problem.of(query))).integers:
        return None
    points = [point for near in result.points if (point := _minimizer(task, near))]
    if len(points) < len(result.points):
        return None
    value = enclosure(tidied(substituted(task.goal, points[0])).scaled(query.sense), bits)
    listed: tuple[dict[str, Enclosure], ...] = tuple({x: enclosure(p[x], bits) for x in task.names} for p in points)
    return replace(result, value=value, points=listed)


def with_closed_forms(query: Query, result: Result, budget: Budget) -> Result:
    """The same answer, if a minimizer has none that is short."""
    brief = budget.limited(WORK_FOR_CLOSED_POINTS, 0.5)
    found = attempt(lambda: _with_closed_forms(query, result, budget.bits), brief)
    return result if found is None else found
