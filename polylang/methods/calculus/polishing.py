"""The optimum on a small box, in closed form.

Where the goal is strictly convex on the box, a feasible point in it at which the gradient is zero is the one minimizer.
"""

from __future__ import annotations

from collections.abc import Iterator

from flint import ctx

from polylang.algebra.linear.balls import is_surely_definite
from polylang.algebra.polynomials.conditions import holds
from polylang.execution.races import Budget
from polylang.expressions.forms.balls import enclosed
from polylang.expressions.forms.calculus import substituted
from polylang.expressions.forms.functions import tidied
from polylang.methods.calculus.numbers import enclosure
from polylang.methods.calculus.points import Span
from polylang.methods.calculus.ranges import ranges
from polylang.methods.calculus.reading import task_of
from polylang.methods.calculus.regular import System, guessed, jacobian, matrix_at
from polylang.methods.calculus.task import Point, Task, edges
from polylang.model.claims import AtLeast, Feasible, Infimum, Minimizers
from polylang.model.findings import Finding
from polylang.model.problem import Problem

_BITS = 256


def _minimizer(task: Task) -> Point | None:
    with ctx.workprec(_BITS):
        box = {name: Span(*side).ball() for name, side in ranges(task.names, task.bounds).items()}
        if not all(side.is_finite() for side in box.values()) or len(point := guessed(box)) < len(task.names):
            return None
        [gradient] = jacobian([task.goal], task.names)
        is_smooth = all(abs(enclosed(f, box)) > 0 for f, _ in edges(task.goal))
        if not is_smooth or not is_surely_definite(matrix_at(jacobian(gradient, task.names), box)):
            return None
    return point if System(gradient, task.names).is_solved_by(point) and holds(task.conditions, point) else None


def in_closed_form(problem: Problem, budget: Budget) -> Iterator[Finding]:
    if not (task := task_of(problem)).integers and (point := _minimizer(task)):
        value = enclosure(tidied(substituted(task.goal, point)), budget.bits)
        box = {name: enclosure(point[name], budget.bits) for name in task.names}
        yield Finding("calculus", [AtLeast(value.low), Feasible((box,), value.high), Infimum(value), Minimizers(1)])
