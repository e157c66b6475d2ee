"""Before the plan: an integer that stands only in remainders, signs and waves is searched over one period."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq, fmpz

from polylang.algebra.polynomials.conditions import GE, GT
from polylang.expressions.expression import (
    CEIL,
    FLOOR,
    POWER,
    VARIABLE,
    Atom,
    Expression,
    constant,
    of_atom,
    product,
    total,
    variable,
)
from polylang.expressions.formulas import All, Formula, Integral, Member, Sign, conjuncts, expressions_in, fresh_name
from polylang.expressions.scalars import named_constant
from polylang.model.closed import Family, Shift
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.result import Result, without_evidence

_HALF_TURNS = {"sin": 2, "cos": 2, "tan": 1}  # in a period
_LONGEST_PERIOD, _MOST_INTEGERS, _MOST_ATOMS = 10**6, 8, 100


class Window(NamedTuple):
    """One period of an integer. With a `direction`, it has a bound, and its periods go only away from that."""

    values: range
    direction: int


def _phase(atom: Atom) -> Expression | None:
    """What may change by any integer, and leave the atom as it is, or change a floor or a ceiling by as much."""
    if atom.kind in (FLOOR, CEIL):
        return atom.arguments[0]
    if atom.kind == POWER and atom.arguments[0].rational == -1:
        return atom.arguments[1].scaled(fmpq(1, 2))
    return atom.arguments[0].scaled(fmpq(1, _HALF_TURNS[atom.kind])) if atom.kind in _HALF_TURNS else None


def _is_whole(e: Expression, unit: Expression, integers: set[str]) -> bool:
    """Whether it is plainly a whole multiple of the unit, which is 1 or pi."""
    [factor] = unit.terms
    return all(c.q == 1 and tuple(p for p in m if p[0] not in integers) == factor for m, c in e.terms.items())


def _has_period(query: Query, name: str, step: int, integers: set[str]) -> bool:
    """Whether its expressions, and where they are defined, stay as they are when the variable moves by the step."""
    rises = {name: constant(step)}
    wholes = integers | {x for x, atom in query.atoms.items() if atom.kind in (FLOOR, CEIL)}

    def rise_of(e: Expression) -> Expression:
        moved = {x: of_atom(x, e.atoms[x]) + rises.get(x, constant(0)) for x in e.used}
        return total([product([constant(c), *(moved[x] ** k for x, k in m)]) for m, c in e.terms.items()]) - e

    for x, atom in query.atoms.items():
        if all(rises.keys().isdisjoint(argument.used) for argument in atom.arguments):
            continue
        if (phase := _phase(atom)) is None:
            if any(rise_of(argument).terms for argument in atom.arguments):
                return False
        elif not _is_whole(
            rise := rise_of(phase), named_constant("pi") if atom.kind in _HALF_TURNS else constant(1), wholes
        ):
            return False
        elif atom.kind in (FLOOR, CEIL):
            rises[x] = rise
    return not any(rise_of(e).terms for e in query.expressions if not rises.keys().isdisjoint(e.used))


def _period(query: Query, name: str, integers: set[str]) -> int | None:
    """A period of the integer: one from the denominators of the phases, less the prime factors that it can spare."""
    phases = [phase for atom in query.atoms.values() if (phase := _phase(atom)) and name in phase.atoms]
    denominators = [math.lcm(*(int(c.q) for m, c in phase.terms.items() if m)) for phase in phases]
    candidates = (k for k in (math.lcm(*denominators), math.prod(denominators)) if k <= _LONGEST_PERIOD)
    if not phases or (step := next((k for k in candidates if _has_period(query, name, k, integers)), None)) is None:
        return None
    for prime, _ in fmpz(step).factor():
        while step % prime == 0 and _has_period(query, name, step // int(prime), integers):
            step //= int(prime)
    return step


def _end(part: Formula, name: str) -> tuple[int, int] | None:
    """For a bound on the integer: 1 if it is a lower one, or else -1, and the last value that it allows."""
    if not isinstance(part, Sign) or part.relation not in (GE, GT):
        return None
    if list((e := part.expression).atoms) != [name] or e.degree != 1:
        return None
    slope = e.terms[((name, 1),)]
    sense, least = 1 if slope > 0 else -1, -e.terms.get((), fmpq(0)) / abs(slope)
    return sense, sense * int(least.ceil() if part.relation == GE else least.floor() + 1)


def _window(query: Query, name: str, integers: set[str]) -> Window | None:
    parts = [x for x in conjuncts(query.constraints) if not (isinstance(x, Integral) and _integer(x) == name)]
    ends = list(filter(None, (_end(part, name) for part in parts)))
    if len({sense for sense, _ in ends}) > 1:
        return None
    rest = replace(query, constraints=All(tuple(part for part in parts if not _end(part, name))))
    if (step := _period(rest, name, integers)) is None:
        return None
    direction, start = max(ends, key=lambda end: end[0] * end[1], default=(0, 0))
    return Window(range(start, start + step) if direction >= 0 else range(start - step + 1, start + 1), direction)


def _integer(part: Integral | Member) -> str | None:
    """The variable of which it says only that it is an integer, or in a range."""
    e, is_listed = part.expression, isinstance(part, Member) and not isinstance(part.choices, range)
    return e.as_atom if not is_listed and [atom.kind for atom in e.atoms.values()] == [VARIABLE] else None


def windows_of(query: Query) -> dict[str, Window]:
    """One for each integer with no end that has a period. Waves with linear angles alone are left to calculus."""
    if query.parameters or query.has_quantifiers or query.is_local or len(query.atoms) > _MOST_ATOMS:
        return {}
    if "pi" in query.variables:
        return {}
    domains = [part for part in conjuncts(query.constraints) if isinstance(part, Integral | Member)]
    integers = set(filter(None, map(_integer, domains)))
    ranged = {x for part in domains if isinstance(part, Member) for e in expressions_in(part) for x in e.atoms}

    def is_linear_wave(atom: Atom) -> bool:
        degrees = (sum(k for x, k in m if x in integers) for m in atom.arguments[0].terms)
        return atom.kind in _HALF_TURNS and max(degrees, default=0) <= 1

    if len(integers) > _MOST_INTEGERS or all(is_linear_wave(atom) for atom in query.atoms.values() if _phase(atom)):
        return {}
    found = {name: _window(query, name, integers) for name in query.variables if name in integers - ranged}
    return {name: window for name, window in found.items() if window}


def _family(windows: Mapping[str, Window], taken: tuple[str, ...], count: int) -> Family:
    letters: dict[str, str] = {}
    shifts: dict[str, Shift] = {}
    for name, (values, direction) in windows.items():
        letters[name] = fresh_name("k", {*taken, *letters.values()})
        move = variable(letters[name]).scaled(len(values) * (direction or 1))
        shifts[name] = Shift(str(move), move)
    integers = tuple(letters[name] for name in windows if not windows[name].direction)
    return Family((shifts,) * count, integers, tuple(letters[name] for name in windows if windows[name].direction))


def on_one_period(
    query: Query,
    windows: Mapping[str, Window],
    report: Callable[[Result], None],
    solve: Callable[[Query, Callable[[Result], None]], Result],
) -> Result:
    """Each point in the windows stands for all those that are whole periods away."""

    def for_every_period(result: Result) -> Result:
        result = replace(without_evidence(result), ray=None)
        is_counted = result.count or (result.status == Status.OPTIMAL and result.attained)
        if not is_counted or not (query.has_objective or query.wants_all):
            return replace(result, count=result.count if result.count == 0 else None, family=None)
        family = _family(windows, query.variables, len(result.points)) if result.count == len(result.points) else None
        return replace(result, count="infinite", family=family)

    within = query.extended(Member(variable(name), window.values) for name, window in windows.items())
    return for_every_period(solve(within, lambda each: report(for_every_period(each))))
