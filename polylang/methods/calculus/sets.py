"""The solutions of constraints in one variable, as intervals whose ends have closed forms.

Periodic conditions give the intervals of one period, in which the variable's remainder is to lie.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from fractions import Fraction

from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE, AnyOf, constraints_in
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.expressions.expression import Expression, variable
from polylang.expressions.forms.conversion import expression_of, is_explicit
from polylang.expressions.forms.form import ZERO, Form, product, raised
from polylang.expressions.forms.polynomials import factored
from polylang.expressions.formulas import FALSE, TRUE, All, Either, Formula
from polylang.expressions.steps import remainder
from polylang.methods.calculus.line.cells import feasible
from polylang.methods.calculus.line.periods import period
from polylang.methods.calculus.points import LINE, Cell, Interval, Span, joined, order
from polylang.methods.calculus.reading import task_of
from polylang.methods.calculus.task import Condition, Test, is_bound
from polylang.model.cases import Stretch
from polylang.model.claims import Region
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.model.stretches import in_stretches

_FEW_PERIODS = 6  # in a longer range, the intervals are not listed one by one


def _written(end: Form | None) -> Expression | None:
    if isinstance(end, Form) and not is_explicit(end):
        raise Refusal("an end of an interval has no closed form")
    return expression_of(end) if isinstance(end, Form) else None


def _intervals(conditions: Sequence[Condition], cells: Sequence[Cell] = (LINE,)) -> list[Interval]:
    """Increasing, and apart. The bounds go first, so that a wave has only finitely many zeros."""
    return joined(feasible(sorted(conditions, key=is_bound, reverse=True), cells), lambda a, b: not order(a, b))


def _in_intervals(x: Expression, intervals: Sequence[Interval]) -> Formula:
    return in_stretches(x, [Stretch(_written(a), has_a, _written(b), has_b) for a, has_a, b, has_b in intervals])


def _in_one_period(conditions: Sequence[Condition], step: Form) -> list[Interval]:
    return _intervals(conditions, [ZERO, Span(ZERO, step)])


def _repeats(intervals: Sequence[Interval], step: Form, times: int) -> bool:
    """Whether the intervals of one period are so many copies of those of a shorter one."""
    first, last, shift = intervals[0], intervals[-1], step.scaled(Fraction(1, times))
    assert first.low is not None and last.high is not None
    if first.has_low and not first.low and not order(last.high, step):  # they are one, across the period's end
        intervals = [*intervals[1:-1], last._replace(high=step + (first.high or ZERO), has_high=first.has_high)]
    if len(intervals) % times:
        return False
    pairs = zip(intervals, intervals[len(intervals) // times :], strict=False)
    return all(
        (a.has_low, a.has_high) == (b.has_low, b.has_high)
        and not any(order((x or ZERO) + shift, y or ZERO) for x, y in ((a.low, b.low), (a.high, b.high)))
        for a, b in pairs
    )


def _by_remainders(conditions: Sequence[Condition], name: str, step: Form) -> Formula:
    """With the least period. That a remainder is at least 0, and under the period, goes without saying."""
    if not (found := _in_one_period(conditions, step)):
        return FALSE
    if (times := next((k for k in range(len(found), 1, -1) if _repeats(found, step, k)), 1)) > 1:
        found = _in_one_period(conditions, step := step.scaled(Fraction(1, times)))
    if found[0].has_low and not found[0].low and found[0].high:
        found[0] = found[0]._replace(low=None)
    if not order(found[-1].high or ZERO, step):
        found[-1] = found[-1]._replace(high=None)
    return _in_intervals(remainder(variable(name), _written(step) or variable(name)), found)


def _period(conditions: Sequence[Condition], name: str) -> Form | None:
    return period([test.form for test in constraints_in(conditions)], name)


def _by_factors(test: Test, name: str) -> AnyOf[Test] | None:
    """For a product of a periodic function and another: the same condition, by the signs of the two."""
    c, parts = factored(test.form)
    waves = [(piece, k) for piece, k in parts if period([piece], name) is not None]
    if not waves or len(waves) == len(parts) or any(k.denominator != 1 for _, k in parts):
        return None
    f = product(raised(piece, k) for piece, k in waves)
    g = product(raised(*part) for part in parts if part not in waves).scaled(c)
    signed = [(Test(g.scaled(sense), GT), Test(f.scaled(sense), test.relation)) for sense in (1, -1)]
    options = [(Test(g, NE), Test(f, test.relation))] if test.relation in (EQ, NE) else signed
    return AnyOf((*options, *[(Test(g, EQ), Test(f**2, GE))] * test.relation.accepts(0)))


def _is_short(within: Sequence[Interval], step: Form) -> bool:
    low, high = within[0].low, within[-1].high
    return low is not None and high is not None and order(high - low, step.scaled(_FEW_PERIODS)) <= 0


def _joined(kind: type[All | Either], parts: Sequence[Formula]) -> Formula:
    decisive, idle = (FALSE, TRUE) if kind is All else (TRUE, FALSE)
    kept = tuple(part for part in parts if part != idle)
    return decisive if decisive in kept else kept[0] if len(kept) == 1 else kind(kept)


def _has_waves(condition: Condition, name: str) -> bool:
    pieces = (piece for test in constraints_in([condition]) for piece, _ in factored(test.form)[1])
    return any(period([piece], name) is not None for piece in pieces)


def _solutions(conditions: Sequence[Condition], name: str) -> Formula:
    """Conditions whose periods have no common multiple each get their own remainder."""
    groups: list[list[Condition]] = []
    others: list[Condition] = []
    for condition in conditions:
        if _period([condition], name) is None:
            others.append(condition)
        elif group := next((each for each in groups if _period([*each, condition], name) is not None), None):
            group.append(condition)
        else:
            groups.append([condition])
    mixed = next((condition for condition in others if _has_waves(condition, name)), None)
    if mixed is not None:
        with contextlib.suppress(Refusal):
            return _in_intervals(variable(name), _intervals(conditions))
        if (choice := mixed if isinstance(mixed, AnyOf) else _by_factors(mixed, name)) is not None:
            rest = [condition for condition in conditions if condition is not mixed]
            return _joined(Either, [_solutions([*rest, *option], name) for option in choice.options])
    if not (within := _intervals(others)):
        return FALSE
    steps = [_period(group, name) or ZERO for group in groups]
    if steps and all(_is_short(within, step) for step in steps):
        return _in_intervals(variable(name), _intervals([*others, *(each for group in groups for each in group)]))
    remainders = (_by_remainders(group, name, step) for group, step in zip(groups, steps, strict=True))
    return _joined(All, [_in_intervals(variable(name), within), *remainders])


def on_a_line(problem: Problem, budget: Budget) -> Iterator[Finding]:
    if len(problem.variables) == 1 and problem.is_plain and not (task := task_of(problem)).integers:
        yield Finding("calculus", [Region(_solutions(task.conditions, problem.variables[0]))])
