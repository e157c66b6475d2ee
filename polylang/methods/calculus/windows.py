"""A variable that stands only in waves need only be searched over one period."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from polylang.algebra.polynomials.conditions import GE, GT
from polylang.execution.races import Budget
from polylang.expressions.forms.conversion import expression_of
from polylang.expressions.forms.functions import HALF
from polylang.expressions.formulas import All, Sign
from polylang.methods.calculus.line.periods import period
from polylang.methods.calculus.ranges import Range, ranges
from polylang.methods.calculus.reading import task_of
from polylang.methods.calculus.task import Task, Test
from polylang.model.claims import Region
from polylang.model.findings import Finding
from polylang.model.problem import Problem

_MARGIN = Fraction(1, 16)  # of a period: it keeps clear of an open end, and gives a point at one end a twin inside


def _windows(task: Task) -> Iterator[Test]:
    for name in (name for name in task.names if name not in task.integers):
        own = [test for test in task.bounds_on(name) if test.relation in (GE, GT)]
        low, high = within = ranges([name], own)[name]
        if within.is_bounded or (step := period(task.without(*own).forms, name)) is None:
            continue
        width, margin = step.scaled(1 + _MARGIN), step.scaled(_MARGIN)
        start = low + margin if low is not None else -width.scaled(HALF) if high is None else high - margin - width
        yield from Range(start, start + width).tests(name)


def one_period(problem: Problem, budget: Budget) -> Iterator[Finding]:
    """Further bounds on each such variable that has no end on some side."""
    if bounds := tuple(Sign(expression_of(f), relation) for f, relation in _windows(task_of(problem))):
        yield Finding("calculus", [Region(All(bounds))])
