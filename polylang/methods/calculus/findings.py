"""From a problem to a finding, with the closed forms that are short enough to read."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from flint import ctx

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.polynomials.conditions import GT
from polylang.execution.races import Budget
from polylang.lowering.boxes import is_only_a_box
from polylang.model.answer import Number
from polylang.model.closed import ClosedForm, Family
from polylang.model.findings import Bounds, Box, Extrema, Extremum, Finding
from polylang.model.forms.algebraic import algebraic_value
from polylang.model.forms.balls import approximation, enclosed
from polylang.model.forms.conversion import expression_of, is_explicit
from polylang.model.forms.form import NUMBER, ZERO, Form, variable
from polylang.model.forms.text import form_text
from polylang.model.formulas import All
from polylang.model.problem import Problem
from polylang.model.status import Status
from polylang.solvers.calculus.engine import Engine
from polylang.solvers.calculus.extrema import MINIMUM, critical_points
from polylang.solvers.calculus.points import settled_sign
from polylang.solvers.calculus.reading import task_of
from polylang.solvers.calculus.task import Extent, Place, Point, Solution, Task

_LONGEST_FORM = 120
_LETTERS = {False: "kmljhg", True: "npqrst"}  # for multiples that go both ways, and for those that go one way


def _enclosure(f: Form, bits: int) -> Enclosure:
    f = f if settled_sign(f) else ZERO
    if (q := f.rational) is not None:
        return Enclosure(q, q)
    ends = Enclosure.of_ball(approximation(f, bits))
    if not is_explicit(f) or any(base.kind == NUMBER for base, _ in f.powers()) or len(f.terms) > _LONGEST_FORM / 4:
        return ends
    text = form_text(f)
    return (
        ClosedForm(ends.low, ends.high, text, form_text(-f), expression_of(f)) if len(text) <= _LONGEST_FORM else ends
    )


def _box(point: Point, names: Sequence[str], bits: int) -> Box:
    return {name: _enclosure(point[name], bits) for name in names}


def _letters(is_one_sided: bool, taken: Sequence[str]) -> Iterator[str]:
    letters = (f"{letter}{i or ''}" for i in range(len(taken) + 1) for letter in _LETTERS[is_one_sided])
    return (letter for letter in letters if letter not in taken)


def _family(places: Sequence[Place], names: Sequence[str]) -> Family | None:
    motions, used = [], {False: dict[str, None](), True: dict[str, None]()}
    for place in places:
        letters, moves = {way: _letters(way, names) for way in used}, dict[str, Form]()
        for steps, is_one_sided in place.shifts:
            used[is_one_sided][letter := next(letters[is_one_sided])] = None
            moves |= {name: moves.get(name, ZERO) + step * variable(letter) for name, step in steps.items()}
        if not all(map(is_explicit, moves.values())):
            return None
        motions.append({name: form_text(move) for name, move in moves.items()})
    words = [f"{'every integer' if len(used[False]) == 1 else 'all integers'} {', '.join(used[False])}"] * bool(
        used[False]
    )
    words += [f"{', '.join(used[True])} = 0, 1, 2, ..."] * bool(used[True])
    return Family(tuple(motions), f"for {' and '.join(words)}") if words else None


def _rough(f: Form) -> float:
    with ctx.workprec(128):
        return float(f"{float(enclosed(f)):.12g}")


def _in_order(places: Sequence[Place], names: Sequence[str]) -> list[Place]:
    return sorted(places, key=lambda place: [_rough(place.point[name]) for name in names])


def _bounds(method: str, task: Task, solution: Solution, bits: int) -> Bounds:
    if solution.status == Status.INFEASIBLE:
        return Bounds(method, is_infeasible=True)
    places = _in_order(solution.places, task.names) if solution.is_attained and task.wants_all else solution.places[:1]
    found = Bounds(method, points=tuple(_box(place.point, task.names, bits) for place in places))
    if not isinstance(solution.value, Form):
        return replace(found, is_unbounded=True)
    value = _enclosure(solution.value, bits)
    found = replace(found, lower=value.low, upper=value.high, value=value, attained=solution.is_attained)
    if not solution.is_attained or not task.wants_all:
        return found
    is_listed, has_shifts = solution.extent == Extent.ALL, any(place.shifts for place in places)
    count = math.inf if has_shifts or solution.extent == Extent.MANY else len(places) if is_listed else None
    return replace(found, count=count, family=_family(places, task.names) if is_listed else None)


def _extrema(method: str, problem: Problem, budget: Budget) -> Extrema:
    if is_only_a_box(problem):  # it is a window, whose sides do not count
        problem = replace(problem, constraints=All(tuple(replace(sign, relation=GT) for sign in problem.signs)))
    names = problem.variables
    found = critical_points(task_of(problem), problem.options.get("points") == "all", Engine(budget))
    found.sort(key=lambda c: (c.kind != MINIMUM, _rough(c.value), [_rough(c.place.point[name]) for name in names]))
    is_exact = problem.is_algebraic and all(f.is_algebraic for c in found for f in (c.value, *c.place.point.values()))

    def shown(f: Form) -> Number:
        return algebraic_value(f) if is_exact else _enclosure(f, budget.bits)

    listed = [Extremum({x: shown(c.place.point[x]) for x in names}, shown(c.value), c.kind) for c in found]
    return Extrema(method, listed, True, is_exact, family=_family([c.place for c in found], names))


def finding(method: str, problem: Problem, budget: Budget) -> Finding:
    if problem.is_local:
        return _extrema(method, problem, budget)
    task = task_of(problem)
    return _bounds(method, task, Engine(budget)(task), budget.bits)
