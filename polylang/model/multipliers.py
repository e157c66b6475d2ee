"""How fast an optimal value changes with the right side of each constraint."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.expressions.expression import Expression, variables_in
from polylang.expressions.formulas import All, Between, Formula, Sign, expressions_in
from polylang.model.query import Query

Rate = RealAlgebraic | Enclosure | float
Entry = Rate | Expression | tuple["Entry", ...] | None
"""A number, or a function of the parameters; a list or a matrix, for a constraint that is one; None for one that has no
right side."""


class Multipliers(NamedTuple):
    entries: tuple[Entry, ...] | None
    """One for each constraint as it was written; None if there are none to be had."""
    note: str | None = None
    """Why there are none, or in what way they are less than rates."""
    reduced_costs: Mapping[str, Rate] | None = None
    """The multiplier of each variable's declared bounds, unless it is zero. None if another kind of domain has one."""

    def as_written(self, query: Query) -> Multipliers:
        """From those that have entries for the query's declared domains too."""
        if self.entries is None or not isinstance(query.constraints, All):
            return self
        found = list(_of_bounds(query.constraints.parts[query.written :], self.entries[query.written :]))
        rates = dict(filter(None, found))
        return Multipliers(self.entries[: query.written], self.note, rates if len(rates) == len(found) else None)


def is_zero(entry: Entry) -> bool:
    return all(map(is_zero, entry)) if isinstance(entry, tuple) else not entry


def of_both_bounds(a: Entry, b: Entry) -> Entry:
    """The entry of a constraint that has a lower and an upper bound."""
    if isinstance(a, tuple) and isinstance(b, tuple):
        return tuple(map(of_both_bounds, a, b))
    return b if is_zero(a) else a if is_zero(b) else (a, b)


def _of_bounds(domains: Sequence[Formula], entries: Sequence[Entry]) -> Iterator[tuple[str, Rate] | None]:
    """Each multiplier that is not zero, with its variable. None for one that is not of a bound on one variable."""
    for domain, entry in zip(domains, entries, strict=True):
        if isinstance(entry, tuple) and isinstance(domain, All) and not isinstance(domain, Between):
            yield from _of_bounds(domain.parts, entry)
        elif entry is not None and not is_zero(entry):
            names = variables_in(expressions_in(domain))
            yield None if isinstance(entry, tuple | Expression) or len(names) != 1 else (names[0], entry)


def laid_out(constraints: All, weights: Mapping[int, fmpq | Enclosure], sense: int) -> tuple[Entry, ...]:
    """An entry for each part, from the weights of the comparisons, by their places among all the `conjuncts`."""
    places, zero = count(), RealAlgebraic(0)

    def entry(formula: Formula) -> Entry:
        if isinstance(formula, Sign):
            if (weight := weights.get(next(places))) is None:
                return zero
            rate = weight if isinstance(weight, Enclosure) else RealAlgebraic(weight)
            return -rate if formula.is_mirrored == (sense > 0) else rate
        assert isinstance(formula, All), "only comparisons have weights"
        parts = tuple(map(entry, formula.parts))
        if isinstance(formula, Between) and parts:
            return of_both_bounds(*parts) if len(parts) == 2 else parts[0]
        return parts

    return tuple(map(entry, constraints.parts))
