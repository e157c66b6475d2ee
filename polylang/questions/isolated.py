"""The isolated solutions among those that are listed beside a continuum."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

from flint import fmpq

from polylang.algebra.numbers.roots import simplest_between
from polylang.algebra.polynomials.conditions import GT
from polylang.execution.races import Budget
from polylang.execution.work import KILO, MEGA
from polylang.expressions.expression import constant, variable
from polylang.expressions.formulas import Integral, Sign, conjuncts
from polylang.model.answer import Number
from polylang.model.findings import as_enclosure
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.render.results import point_text
from polylang.result import Result

WORK_FOR_ALL_POINTS, WORK_FOR_A_POINT = 1 * MEGA, 300 * KILO
_MOST_POINTS, _MOST_VARIABLES, _REACH = 20, 4, fmpq(1, 200)


def _neighbourhood(point: Mapping[str, Number]) -> Iterator[Sign]:
    """An open box around it, with short ends."""
    for name, x in point.items():
        ends = as_enclosure(x, 64)
        yield Sign(variable(name) - constant(simplest_between(ends.low - 2 * _REACH, ends.low - _REACH)), GT)
        yield Sign(constant(simplest_between(ends.high + _REACH, ends.high + 2 * _REACH)) - variable(name), GT)


def notes_on_isolated_points(
    query: Query, result: Result, budget: Budget, solve: Callable[[Query, Budget], Result]
) -> Iterator[str]:
    """One for each point that is proved to have only finitely many solutions near it. Among integers, all have."""
    has_integers = any(isinstance(part, Integral) for part in conjuncts(query.constraints))
    if has_integers or not query.is_plain or len(query.variables) > _MOST_VARIABLES:
        return
    budget = budget.limited(WORK_FOR_ALL_POINTS, 0.5)
    for point in result.points[:_MOST_POINTS]:
        if not budget.remaining:
            return
        near = solve(query.extended(_neighbourhood(point)), budget.limited(WORK_FOR_A_POINT))
        if near.status == Status.SOLVED and isinstance(near.count, int):
            yield f"the solution {point_text(point)} is isolated"
