"""The answer to a query for some values of its parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from polylang.expressions.conditions import Condition
from polylang.expressions.expression import Expression
from polylang.model.status import Status
from polylang.storable import Storable, stored_form

Rates = tuple["Expression | Rates", ...]
"""Nested as the constraints' formulas are."""


class Stretch(NamedTuple):
    """An interval of solutions. An end that is None is infinite."""

    low: Expression | None
    has_low: bool
    high: Expression | None
    has_high: bool

    def __reduce_ex__(self, protocol: object) -> Any:
        return stored_form(self, protocol)


@dataclass(frozen=True)
class Case(Storable):
    """What holds wherever `when` does. Its numbers are expressions in the parameters."""

    when: Condition
    status: Status
    value: Expression | None = None
    points: tuple[Mapping[str, Expression], ...] = ()
    count: int | Literal["infinite"] | None = None
    """If it is None, there may be more points than those listed."""
    values: tuple[Expression, ...] = ()
    """For `minima` and `maxima`, the objective at each point."""
    intervals: Mapping[str, tuple[Stretch, ...]] = field(default_factory=dict)
    """For infinitely many solutions in one variable: its name, and where they lie."""
    multipliers: Rates | None = None
    """For each constraint, how fast the value changes with its right side, at the first point; if they are known."""


def joined_multipliers(cases: Sequence[Case]) -> Rates | None:
    """Each as one function, which is undefined in a case that has none. None if no case has any, or one is unknown."""
    from polylang.expressions.rules import piecewise

    known = [case for case in cases if case.multipliers is not None]

    def entry(own: Sequence[Any]) -> Any:
        if isinstance(own[0], tuple):
            return tuple(map(entry, zip(*own, strict=True)))
        return piecewise([(case.when, e) for case, e in zip(known, own, strict=True)], are_disjoint=True)

    is_open = any(case.status == Status.UNKNOWN for case in cases)
    return entry([case.multipliers for case in known]) if known and not is_open else None


def joined(cases: Sequence[Case], name: str | None = None) -> Expression | None:
    """The value, or a coordinate of the first point, as one function. None if no case has it, or some is unknown."""
    from polylang.expressions.rules import piecewise

    if any(case.status == Status.UNKNOWN for case in cases):
        return None
    parts = [
        (case.when, case.value if name is None else case.points[0].get(name) if case.points else None) for case in cases
    ]
    pieces = [(when, e) for when, e in parts if e is not None]
    return piecewise(pieces, are_disjoint=True) if pieces else None
