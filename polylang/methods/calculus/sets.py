"""The solutions of constraints in one variable, as intervals whose ends have closed forms."""

from __future__ import annotations

from collections.abc import Iterator

from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.expressions.expression import Expression, variable
from polylang.expressions.forms.conversion import expression_of, is_explicit
from polylang.expressions.forms.form import Form
from polylang.methods.calculus.line.cells import feasible
from polylang.methods.calculus.points import LINE, order
from polylang.methods.calculus.reading import task_of
from polylang.methods.calculus.task import is_bound
from polylang.model.cases import Stretch
from polylang.model.claims import Region
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.model.stretches import in_stretches


def _written(end: Form | None) -> Expression | None:
    if isinstance(end, Form) and not is_explicit(end):
        raise Refusal("an end of an interval has no closed form")
    return expression_of(end) if isinstance(end, Form) else None


def _stretches(problem: Problem) -> list[Stretch]:
    """Increasing, and apart. The bounds go first, so that a wave has only finitely many zeros."""
    conditions = sorted(task_of(problem).conditions, key=is_bound, reverse=True)
    found: list[tuple[Form | None, bool, Form | None, bool]] = []
    for cell in feasible(conditions, [LINE]):
        own = (cell, True, cell, True) if isinstance(cell, Form) else (cell.low, False, cell.high, False)
        end, has_end = found[-1][2:] if found else (None, False)
        if end is not None and own[0] is not None and (has_end or own[1]) and not order(end, own[0]):
            own = (*found.pop()[:2], *own[2:])
        found.append(own)
    return [Stretch(_written(low), has_low, _written(high), has_high) for low, has_low, high, has_high in found]


def on_a_line(problem: Problem, budget: Budget) -> Iterator[Finding]:
    if len(problem.variables) == 1 and problem.is_plain:
        yield Finding("calculus", [Region(in_stretches(variable(problem.variables[0]), _stretches(problem)))])
