"""The solutions of constraints in one variable, as intervals whose ends have closed forms."""

from __future__ import annotations

from polylang.errors import Refusal
from polylang.expressions.expression import Expression
from polylang.expressions.forms.conversion import expression_of, is_explicit
from polylang.expressions.forms.form import Form
from polylang.methods.calculus.line.cells import feasible
from polylang.methods.calculus.points import LINE, order
from polylang.methods.calculus.reading import task_of
from polylang.methods.calculus.task import is_bound
from polylang.model.cases import Stretch
from polylang.model.problem import Problem


def _written(end: Form | None) -> Expression | None:
    if isinstance(end, Form) and not is_explicit(end):
        raise Refusal("an end of an interval has no closed form")
    return expression_of(end) if isinstance(end, Form) else None


def stretches(problem: Problem) -> list[Stretch]:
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
