"""The answer to a query for some values of its parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from polylang.expressions.conditions import Condition
from polylang.expressions.expression import Expression
from polylang.model.status import Status
from polylang.storable import Storable, stored_form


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
