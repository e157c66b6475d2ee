"""The supremum of a quotient g/w on a set where w is positive, as an expression that is exactly that number."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Protocol

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.numbers.roots import simplest_between
from polylang.algebra.polynomials.conditions import GE, GT, Relation
from polylang.errors import InputError, Refusal
from polylang.execution.work import KILO, MEGA
from polylang.expressions import scalars
from polylang.expressions.enclosed import labelled, reused
from polylang.expressions.expression import Expression, constant, variable
from polylang.expressions.formulas import FALSE, TRUE, All, Formula, Sign, truth
from polylang.model.answer import any_point
from polylang.model.closed import formula_of
from polylang.model.findings import as_enclosure
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.result import Result

# In units of work, with several variables: for a first search, for each line, and to better a certified number.
FIRST_SEARCH, ONE_LINE, CLOSED_FORM = 500 * KILO, 1 * MEGA, 3 * MEGA
_NEAR = fmpq(1, 50)  # a line goes through a short rational that is this near to the best point
_PLAIN = fmpq(1, 2), fmpq(1), fmpq(0)  # or, if none is known, through one of these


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
    centres = [dict.fromkeys(names, q) for q in _PLAIN]
    if point := any_point(found):
        near = {name: as_enclosure(point[name], 64).low for name in names}
        centres = [{name: simplest_between(x - _NEAR, x + _NEAR) for name, x in near.items()}]
    for centre, name in product(centres, names):
        yield name, {other: constant(q) for other, q in centre.items() if other != name}
    yield names[0], dict.fromkeys(names[1:], variable(names[0]))


@dataclass(frozen=True)
class Quotient:
    """On the part of the domain where its denominator is positive."""

    numerator: Expression
    denominator: Expression
    domain: Formula
    names: tuple[str, ...]
    solve: Solver

    @property
    def _positive(self) -> Formula:
        side = Sign(self.denominator, GT)
        return self.domain if truth(side) else All((self.domain, side))

    @property
    def _query(self) -> Query:
        return Query("maximize", scalars.quotient(self.numerator, self.denominator), self._positive, self.names)

    def _gets_to(self, level: Expression, relation: Relation, work: float) -> bool | None:
        """Whether it exceeds the level somewhere, or reaches it. Without the division, that is easier to decide."""
        domain, claim = self._positive, Sign(level * self.denominator - self.numerator, relation.opposite)
        if relation == GT:  # its caller only trusts a no, which may as well be proved on a plainer and larger set
            negative = Query("find", constant(0), All((self.domain, Sign(-self.denominator, GT))), self.names)
            domain = self.domain if self.solve(negative, ONE_LINE).status == Status.INFEASIBLE else domain
        found = self.solve(Query("prove", constant(0), domain, self.names, claim), work)
        return {Status.PROVED: False, Status.DISPROVED: True}.get(found.status)

    def _on_lines(self, first: Result) -> Iterator[Result]:
        for name, images in _lines(self.names, first):
            with contextlib.suppress(InputError):  # it is undefined all along this line
                line = self._query.with_images(images)
                yield self.solve(Query("maximize", line.objective, line.constraints, (name,)), ONE_LINE)

    def _from_a_line(self, first: Result, needs_attainment: bool) -> _Supremum | Result | None:
        """The supremum on a line is the whole one if no point exceeds it. A line may also show that there is none."""
        tops: list[tuple[fmpq, _Supremum]] = []
        for found in self._on_lines(first):
            if found.status == Status.UNBOUNDED:
                return found
            if isinstance(found.value, Enclosure | RealAlgebraic) and (top := _in_closed_form(found)):
                tops.append((as_enclosure(found.value, 64).high, top))
        if not tops:
            return None
        height, top = max(tops, key=lambda each: each[0])
        work = math.inf if first.value is None else CLOSED_FORM
        if (first.lower is not None and to_fmpq(first.lower) > height) or self._gets_to(
            top.value, GT, work
        ) is not False:
            return None
        is_open = needs_attainment and not top.is_attained
        return top._replace(is_attained=self._gets_to(top.value, GE, work)) if is_open else top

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
