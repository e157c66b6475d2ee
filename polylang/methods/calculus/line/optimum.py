"""Problems in one variable: the best of the critical points, the kinks, the ends and the limits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from flint import ctx, fmpq

from polylang.algebra.polynomials.conditions import EQ, GE, AnyOf, constraints_in
from polylang.errors import Refusal
from polylang.expressions.forms.asymptotics.ends import End, Limit, Wild, limit
from polylang.expressions.forms.balls import enclosed
from polylang.expressions.forms.calculus import derivative
from polylang.expressions.forms.form import HALF_TURN, ZERO, Form, number, variable
from polylang.expressions.forms.functions import HALF, quotient, tidied
from polylang.methods.calculus.line.cells import feasible, pieces
from polylang.methods.calculus.line.isolation import MOST_ZEROS
from polylang.methods.calculus.line.oscillation import Tail
from polylang.methods.calculus.line.periods import families, period
from polylang.methods.calculus.line.zeros import Flat, simplified_on, zeros
from polylang.methods.calculus.points import LINE, Cell, Span, floor, in_order, order, value_at
from polylang.methods.calculus.task import Condition, Extent, Place, Solution, Task, Test, best_of, is_bound
from polylang.model.status import Status

_REACHES = (2, 8, 32, 128, 512, 2048)
_MOST_PERIODS = 100
WITNESS_GAP, WITNESS_DEPTH = fmpq(1, 10**6), 10**6
_WITNESSES, _WITNESS_BITS = [*(2**k for k in range(1, 7)), *(10**k for k in (2, 3, 4, 5, 6, 7, 9, 13, 20, 50))], 512


def monotone_parts(f: Form, span: Span) -> list[Cell] | None:
    """The span, split at the critical points of a function that is analytic there. None if that is constant."""
    try:
        return span.split(zeros(simplified_on(derivative(f, min(f.variables)), span), span)) if f.variables else None
    except Flat:
        return None


def _approaching(f: Form, end: End, value: Limit, span: Span) -> Form:
    """A rational in the span at which the function is near its limit at this end, if a short one is."""
    best, level = span.sample, enclosed(value) + WITNESS_GAP if isinstance(value, Form) else -WITNESS_DEPTH
    for t in _WITNESSES if value != math.inf else ():
        with ctx.workprec(_WITNESS_BITS):
            if enclosed(f, dict.fromkeys(f.variables, enclosed(best))) < level:
                break
        if span.holds(x := end.point(t)):
            best = x if end.at is None or x.rational is not None else Span(*in_order([end.at, x])).sample
    return best


def _whole_numbers(span: Span) -> tuple[float, float]:
    """The first and the last in it."""
    first = -math.inf if span.low is None else floor(span.low) + 1
    last = math.inf if span.high is None else -floor(-span.high) - 1
    return first, last


class Window(NamedTuple):
    """One period: an open span, and one of its ends."""

    span: Span
    end: Form
    step: Form
    """The period. If the line is followed only to the left, it is negative."""
    is_one_sided: bool

    def holds(self, x: Form) -> bool:
        return self.span.holds(x) or not order(x, self.end)


def period_window(task: Task, cells: Sequence[Cell]) -> Window | None:
    """If the task is periodic, on cells that reach infinity."""
    [name] = task.names
    others = [test.form for test in constraints_in(c for c in task.conditions if not is_bound(c))]
    if not cells or (step := period([task.goal, *others], name)) is None:
        return None
    if task.integers:  # it must be a whole number
        if (q := step.rational) is None or q.q > _MOST_PERIODS:
            return None
        step = number(int(q.p))
    if list(cells) == [LINE]:
        return Window(Span(step.scaled(-HALF), step.scaled(HALF)), step.scaled(HALF), step, False)
    spans = [cell for cell in cells if isinstance(cell, Span)]
    if len(spans) != 1 or spans[0].is_bounded:  # a `!=` may have cut the line
        return None
    [span] = spans
    start, step = (span.low, step) if span.low is not None else (span.high or ZERO, -step)
    is_closed = len(cells) > 1
    return Window(Span(*in_order([start, start + step])), start if is_closed else start + step, step, True)


class _Line:
    def __init__(self, task: Task) -> None:
        self._task, [self._name] = task, task.names
        self._others = sorted((c for c in task.conditions if not is_bound(c)), key=_is_no_equation)

    def solved(self) -> Solution:
        cells = feasible(filter(is_bound, self._task.conditions), [LINE])
        if not (window := period_window(self._task, cells)):
            return self._with_tails(cells)
        best = self._on([window.span, window.end])
        if not best.is_attained or best.extent != Extent.ALL:
            return best
        points = [place.point[self._name] for place in best.places]
        return best._replace(places=families(self._name, points, window.step, window.is_one_sided))

    def _at(self, x: Form, value: Form, extent: Extent = Extent.ALL) -> Solution:
        return Solution(tidied(value), (Place({self._name: x}),), True, extent)

    def _towards(self, f: Form, end: End, span: Span) -> Solution:
        if (value := limit(f, end)) is None:
            raise Refusal("a limit of the objective was not found")
        witness = _approaching(f, end, value, span)  # towards infinity, that is an integer
        return Solution(value, (Place({self._name: witness}),))

    def _on_integers(self, f: Form, span: Span, is_constant: bool) -> Iterator[Solution]:
        first, last = _whole_numbers(span)
        inner = [k for k in dict.fromkeys((first, last)) if abs(k) < math.inf and first <= last]
        if is_constant and MOST_ZEROS < last - first < math.inf:
            raise Refusal("there are too many solutions to list")
        if is_constant and last - first == math.inf:
            x = number(int(inner[0]) if inner else 0)
            yield self._at(x, value_at(f, x), Extent.MANY)
            return
        for k in range(int(first), int(last) + 1) if is_constant else inner:
            yield self._at(number(int(k)), value_at(f, number(int(k))))
        for end in (end for end in span.ends if end.at is None):
            yield self._towards(f, end, span)

    def _on_span(self, f: Form, span: Span, reached: Sequence[Cell]) -> Iterator[Solution]:
        parts = monotone_parts(f, span)
        for part in parts or [span]:
            if isinstance(part, Form):
                yield from self._on_point(part, value_at(f, part))
            elif self._task.integers:
                yield from self._on_integers(f, part, parts is None)
            elif parts is None:
                yield self._at(span.sample, value_at(f, span.sample), Extent.MANY)
        if parts and not self._task.integers:
            for end, part in zip(span.ends, (parts[0], parts[-1]), strict=True):
                if end.at not in reached:  # or else the function is continuous there
                    assert isinstance(part, Span)
                    yield self._towards(f, end, part)

    def _on_point(self, x: Form, value: Form) -> Iterator[Solution]:
        if not self._task.integers:
            yield self._at(x, value)
        elif not order(x, whole := number(floor(x))):
            yield self._at(whole, value)

    def _candidates(self, cells: Sequence[Cell]) -> Iterator[Solution]:
        parts = [piece for cell in feasible(self._others, cells) for piece in pieces(self._task.goal, cell)]
        points = [cell for cell, _ in parts if isinstance(cell, Form)]
        for cell, f in sorted(parts, key=lambda piece: isinstance(piece[0], Form) and not self._task.wants_all):
            yield from self._on_point(cell, f) if isinstance(cell, Form) else self._on_span(f, cell, points)

    def _on(self, cells: Sequence[Cell]) -> Solution:
        return best_of(self._candidates(cells), self._task.wants_all, may_overlap=False)

    def _short_of(self, cells: Sequence[Cell], tails: Sequence[Tail]) -> list[Cell]:
        """The parts that are in none of the tails."""
        x = variable(self._name)
        conditions: list[Condition] = []
        for end, start in tails:
            inward = end.side if end.at is not None else -end.side
            options = [Test((x - end.point(start)).scaled(inward), GE)]
            options += [] if end.at is None else [Test((end.at - x).scaled(inward), GE)]
            conditions.append(AnyOf(tuple((option,) for option in options)))
        return feasible(conditions, cells)

    def _with_tails(self, cells: Sequence[Cell]) -> Solution:
        """Where the zeros can't be listed, a tail is cut off and judged as a whole."""
        wild: dict[End, Wild] = {}
        for reach in _REACHES:
            while True:
                tails = [Tail(end, reach) for end in wild]
                try:
                    best = self._on(self._short_of(cells, tails))
                    break
                except Wild as found:
                    if found.end in wild or len(wild) > 4:
                        raise
                    wild[found.end] = found
            if (settled := self._beyond(best, tails)) is not None:
                return settled
        raise next(iter(wild.values()))

    def _beyond(self, best: Solution, tails: Sequence[Tail]) -> Solution | None:
        goal, conditions = self._task.goal, self._task.conditions
        if best.status == Status.UNBOUNDED or (best.is_attained and not self._task.wants_all):
            return best
        tails = [tail for tail in tails if False not in map(tail.verdict, conditions)]
        if not tails:
            return best
        if not goal.variables:
            if best.is_attained and best.extent == Extent.MANY:
                return best
            is_endless = not self._task.integers and any(tail.has_endless_solutions(conditions) for tail in tails)
            return best._replace(extent=Extent.MANY) if best.is_attained and is_endless else None
        for tail in tails:
            if not self._task.integers and all(map(tail.verdict, conditions)):
                approached = Solution(tail.lowest_limit(goal), (Place({self._name: tail.inner_point}),))
                best = best_of([best, approached])
        if not isinstance(best.value, Form):
            return best if best.status == Status.UNBOUNDED else None
        if all(tail.sign(goal - best.value) > 0 for tail in tails):
            return best
        if best.is_attained and all(tail.verdict(Test(goal - best.value, GE)) for tail in tails):
            tie = Test(goal - best.value, EQ)
            if self._task.integers:
                return best if self._lists_every_integer(best, tie) else best._replace(extent=Extent.SOME)
            is_endless = any(tail.has_endless_solutions([*conditions, tie]) for tail in tails)
            return best._replace(extent=Extent.MANY if is_endless else Extent.SOME)
        return None

    def _lists_every_integer(self, best: Solution, tie: Test) -> bool:
        """Whether it has each integer among the real points that tie with it, if that can be told.

        As pi is irrational, r plus a rational multiple of pi is an integer only where it is r.
        """
        try:
            ties = on_a_line(replace(self._task.for_points(tie, wants_all=True), integers=frozenset()))
        except Refusal:
            return False
        listed = [place.point[self._name] for place in best.places]
        for point, shifts in ties.places:
            r = number(q := point[self._name].terms.get((), fmpq(0)))
            turns = [point[self._name] - r, *(shift.steps[self._name] for shift in shifts)]
            if any(quotient(each, HALF_TURN).rational is None for each in turns) or (q.q == 1 and r not in listed):
                return False
        return ties.extent == Extent.ALL


def _is_no_equation(condition: Condition) -> bool:
    return not isinstance(condition, Test) or condition.relation != EQ


def on_a_line(task: Task) -> Solution:
    return _Line(task).solved()
