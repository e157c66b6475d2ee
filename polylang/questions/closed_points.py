"""Closed forms for a certified optimum whose minimizers are counted: each is the one minimizer on its own small box."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from polylang.algebra.polynomials.conditions import GE
from polylang.engine.ask import ask
from polylang.engine.interface import Need
from polylang.execution.races import Budget, attempt
from polylang.execution.work import KILO
from polylang.expressions.expression import constant, variable
from polylang.expressions.formulas import Sign
from polylang.model.answer import Number
from polylang.model.findings import as_enclosure
from polylang.model.problem import Problem
from polylang.model.query import Query
from polylang.questions.verdict import verdict
from polylang.result import Result

WORK_FOR_CLOSED_POINTS = 300 * KILO


def _sides(point: Mapping[str, Number], bits: int) -> Iterator[Sign]:
    for name, x in point.items():
        ends = as_enclosure(x, bits)
        yield Sign(variable(name) - constant(ends.low), GE)
        yield Sign(constant(ends.high) - variable(name), GE)


def with_closed_forms(query: Query, result: Result, budget: Budget) -> Result:
    """The same answer, if a minimizer has none that is short."""
    brief = budget.limited(WORK_FOR_CLOSED_POINTS, 0.5)
    boxed = [Problem.of(query.extended(_sides(point, budget.bits))) for point in result.points]
    found = attempt(lambda: [verdict(each, ask(each, brief, Need.CLOSED_FORM)) for each in boxed], brief)
    return replace(result, value=found[0].value, points=tuple(each.points[0] for each in found)) if found else result
