"""How the solver found that a claim has no counterexample, in lines for a reader."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Mapping

from polylang.errors import Refusal
from polylang.expressions.forms.form import Form
from polylang.methods.calculus.arguments.terms import term_of
from polylang.methods.calculus.line.cells import feasible, signs
from polylang.methods.calculus.numbers import rough
from polylang.methods.calculus.points import LINE, Cell
from polylang.methods.calculus.task import NEVER, Condition, Record, Solution, Task, Test, is_bound
from polylang.model.lines import Line
from polylang.proofs.spelling import spelled

_MOST_LINES, _MOST_CELLS, _LONGEST_FORM = 60, 12, 400
_WORDS = {
    "on_a_line": "by its critical points, and its values and limits at the ends",
    "by_summands": "since it falls into parts with no variable in common",
    "by_an_inner_goal": "since it is an increasing function of what follows",
    "by_one_logarithm": "since it is the logarithm of what follows",
    "by_options": "by the cases of its `or`",
    "by_a_formula": "once an equation is solved for a variable",
    "by_roots": "at each root of an equation",
    "by_duality": "since Lagrange's conditions hold there, and the Lagrangian is convex",
    "by_a_comparison": "since it compares a monotone function at two points",
    "by_homogeneity": "since only the ratios or the differences of the variables matter",
    "by_one_variable": "since it is monotone or convex in one variable",
    "by_circles": "with each angle as a point of the circle",
    "by_exponentials": "with each exponential or logarithm as a variable",
    "by_signs_under_bars": "by the cases of an absolute value",
    "by_a_lone_condition": "by the extreme value of one condition",
    "by_a_minimum": "by the extreme value of one condition",
}
"""A step that is not here is told by its own name."""


def _text(f: Form) -> str:
    with contextlib.suppress(Refusal):
        if len(f.key) <= 4 * _LONGEST_FORM and len(text := spelled(term_of(f))) <= _LONGEST_FORM:
            return text
    return "(a long formula)" if f.variables else f"{rough(f):.10g}..."


def _condition(condition: Condition) -> str:
    if isinstance(condition, Test):
        return f"{_text(condition.form)} {condition.relation.value} 0"
    return f"({' or '.join(' and '.join(map(_condition, option)) for option in condition.options)})"


def _outcome(task: Task, solution: Solution) -> str:
    conditions = ", ".join([*(f"an integer {x}" for x in sorted(task.integers)), *map(_condition, task.conditions)])
    if NEVER in task.conditions:
        return "A condition fails"
    if not solution.places:
        return f"No point has {conditions}"
    point = ", ".join(f"{name} = {_text(x)}" for name, x in solution.places[0].point.items())
    if not task.goal.variables:
        return f"{conditions or 'It'} holds at {point}" + " and elsewhere" * (len(solution.places) > 1)
    subject = _text(task.goal) + f", where {conditions}," * bool(conditions)
    if not isinstance(solution.value, Form):
        return f"{subject} has no lower bound"
    if solution.is_attained:
        return f"{subject} has the least value {_text(solution.value)}, at {point}"
    return f"{subject} stays above {_text(solution.value)}"


def _cell(cell: Cell) -> str:
    if isinstance(cell, Form):
        return f"at {_text(cell)}"
    low, high = (infinity if end is None else _text(end) for end, infinity in zip(cell, ("-inf", "inf"), strict=True))
    return f"on ({low}, {high})"


def _signs_on_a_line(task: Task) -> Iterator[str]:
    """The sign of each curved condition between the bounds, if it has few zeros."""
    for f in (test.form for test in task.tests if not is_bound(test)):
        with contextlib.suppress(Refusal):
            cells = feasible(task.bounds, [LINE])
            if len(found := [each for cell in cells for each in signs(f, cell)]) <= _MOST_CELLS:
                table = ", ".join(f"{('0', 'positive', 'negative')[sign]} {_cell(cell)}" for cell, sign in found)
                yield from [f"{_text(f)} is {table}."] * bool(found)


def _lines(task: Task, records: Mapping[Task, Record], depth: int) -> Iterator[Line]:
    step, parts, solution = records[task]
    how, table = _WORDS.get(step, step.replace("_", " ")), list[str]()
    if step == "on_a_line" and not task.goal.variables:
        table = list(_signs_on_a_line(task))
        how = "by the signs between the zeros, which formulas, expansions and Taylor's theorem in intervals locate"
    yield Line(depth, (f"{_outcome(task, solution)}, {how}{':' if parts or table else '.'}",))
    yield from (Line(depth + 1, (row,)) for row in table)
    for part in parts:
        yield from _lines(part, records, depth + 1)


def account(task: Task, records: Mapping[Task, Record]) -> tuple[Line, ...]:
    """The lines for a normalised task that has no feasible point."""
    lines = list(itertools.islice(_lines(task, records, 0), _MOST_LINES + 1))
    lines[_MOST_LINES:] = [Line(0, ("The other cases are left out here.",))] * (len(lines) > _MOST_LINES)
    return Line(0, ("Suppose that the claim fails.",)), *lines
