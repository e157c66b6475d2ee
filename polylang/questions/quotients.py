"""The supremum of a quotient g/w on a set where w is positive, as an expression that is exactly that number."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.roots import simplest_between
from polylang.algebra.polynomials.conditions import GE, GT, Relation
from polylang.errors import InputError, Refusal
from polylang.execution.work import MEGA
from polylang.expressions import scalars
from polylang.expressions.enclosed import labelled, reused
from polylang.expressions.expression import Expression, constant, variable
from polylang.expressions.formulas import FALSE, TRUE, All, Formula, Sign
from polylang.model.answer import any_point
from polylang.model.closed import formula_of
from polylang.model.findings import as_enclosure
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.result import Result

# In units of work, with several variables: for a first search, for each line, and to better a certified number.
FIRST_SEARCH, ONE_LINE, CLOSED_FORM = 2 * MEGA, 1 * MEGA, 3 * MEGA
_NEAR = fmpq(1, 50)  # a line goes through a short rational that is this near to the best point
_SLACK = 1e-9


class Solver(Protocol):
    def __call__(self, query: Query, work: float = math.inf) -> Result:
        """The answer to a smaller query, or what is known of it after so much work."""


class _Supremum(NamedTuple):
    value: Expression
    is_attained: bool | None


def _in_closed_form(found: Result) -> _Supremum | None:
    return None if (value := formula_of(found.value)) is None else _Supremum(value, found.attained)


def _lines(names: tuple[str, ...], found: Result) -> Iterator[tuple[str, Mapping[str, Expression]]]:
    """The axes through a short point near the best one, and the diagonal: the variable that stays, and the others."""
    if point := any_point(found):
        near = {name: as_enclosure(point[name], 64).low for name in names}
        short = {name: constant(simplest_between(x - _NEAR, x + _NEAR)) for name, x in near.items()}
        for name in names:
            yield name, {other: x for other, x in short.items() if other != name}
    yield names[0], dict.fromkeys(names[1:], variable(names[0]))


@dataclass(frozen=True)
class Quotient:
    """The denominator is positive all over the domain."""

    numerator: Expression
    denominator: Expression
    domain: Formula
    names: tuple[str, ...]
    solve: Solver

    @property
    def _query(self) -> Query:
        return Query("maximize", scalars.quotient(self.numerator, self.denominator), self.domain, self.names)

    def _gets_to(self, level: Expression, relation: Relation, work: float) -> bool | None:
        """Whether it exceeds the level somewhere, or reaches it. Without the division, that is easier to decide."""
        gap = Sign(self.numerator - level * self.denominator, relation)
        found = self.solve(Query("find", constant(0), All((self.domain, gap)), self.names), work)
        return None if found.status == Status.UNKNOWN else found.status == Status.FEASIBLE

    def _on_lines(self, first: Result) -> Iterator[Result]:
        for name, images in _lines(self.names, first):
            with contextlib.suppress(InputError):  # it is undefined all along this line
                line = self._query.with_images(images)
                yield self.solve(Query("maximize", line.objective, line.constraints, (name,)), ONE_LINE)

    def _from_a_line(self, first: Result, needs_attainment: bool) -> _Supremum | Result | None:
        """The supremum on a line is the whole one if no point exceeds it. A line may also show that there is none."""
        work, tried = math.inf if first.value is None else CLOSED_FORM, set()
        for found in self._on_lines(first):
            if found.status == Status.UNBOUNDED:
                return found
            if (top := _in_closed_form(found)) is None or top.value.key in tried:
                continue
            tried.add(top.value.key)
            height = float(as_enclosure(found.value, 64).high)  # type: ignore[arg-type]
            is_beaten = first.lower is not None and first.lower > height + _SLACK * (1 + abs(height))
            if not is_beaten and self._gets_to(top.value, GT, work) is False:
                is_open = needs_attainment and not top.is_attained
                return top._replace(is_attained=self._gets_to(top.value, GE, work) if is_open else top.is_attained)
        return None

    def _supremum(self, needs_attainment: bool) -> _Supremum | Result:
        """A result, unless its value has a closed form."""
        has_several = len(self.names) > 1
        found = self.solve(self._query, FIRST_SEARCH if has_several else math.inf)
        if has_several and found.status not in (Status.INFEASIBLE, Status.UNBOUNDED) and not _in_closed_form(found):
            if (sharper := self._from_a_line(found, needs_attainment)) is not None:
                return sharper
            found = self.solve(self._query) if found.value is None else found
        return _in_closed_form(found) or found

    def reaches(self, level: Expression, relation: Relation) -> Formula:
        """That it exceeds a level of other variables somewhere; or with `GE`, that it is at least that."""
        if isinstance(top := self._supremum(relation == GE), Result):
            if top.status in (Status.INFEASIBLE, Status.UNBOUNDED):
                return TRUE if top.status == Status.UNBOUNDED else FALSE
            if not isinstance(top.value, Enclosure):
                why = f": {top.reason}" if top.reason else ""
                raise Refusal(f"it turns on the supremum of `{self._query.objective}`, which was not found{why}")
            top = _Supremum(reused(labelled(top.value)), top.attained)
        if relation == GE and top.is_attained is None:
            raise Refusal(f"it is not known whether `{self._query.objective}` attains its supremum")
        return Sign(top.value - level, GE if relation == GE and top.is_attained else GT)
