"""A query whose objective is too small for its bounds to say anything is asked again, of a multiple of that."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fmpq, to_fraction
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.numbers.roots import magnitude
from polylang.model.findings import agree
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.questions.sizes import size_if_too_small
from polylang.questions.verdict import objective_at
from polylang.result import Result, without_evidence

Report = Callable[[Result], None]

_ROUNDS = 3


def _unit(query: Query, result: Result) -> fmpq | None:
    """A power of 2 near the objective's size, if only that size keeps the bounds from counting as one value."""
    if result.status != Status.BOUNDED or result.value is not None or result.lower is None or result.upper is None:
        return None
    lower, upper = to_fmpq(result.lower), to_fmpq(result.upper)
    size = agree(lower, upper) and bool(result.points) and size_if_too_small(query, lower, upper, result.points[0])
    return fmpq(2) ** int(magnitude(size)) if isinstance(size, fmpq) else None


def _times(unit: fmpq, result: Result, query: Query) -> Result:
    """The answer to the query, from that for its objective divided by `unit`."""
    lower, upper = (None if end is None else end * to_fraction(unit) for end in (result.lower, result.upper))
    value = result.value
    if isinstance(value, RealAlgebraic):
        value = value * RealAlgebraic(unit)
    elif isinstance(value, Enclosure):
        value = Enclosure(value.low * unit, value.high * unit)
    result = replace(without_evidence(result), value=value, lower=lower, upper=upper)
    if result.witness is not None:
        result = replace(result, witness_value=objective_at(query.objective, result.witness))
    return result


def _gap(result: Result) -> Fraction | float:
    return math.inf if result.lower is None or result.upper is None else result.upper - result.lower


def at_its_scale(query: Query, result: Result, report: Report, solve: Callable[[Query], Result]) -> Result:
    """The result, unless the objective is too small for it to say anything."""
    for _ in range(_ROUNDS):
        if (unit := _unit(query, result)) is None:
            break
        report(result)
        scaled = replace(query, objective=query.objective.scaled(1 / unit))
        again = _times(unit, solve(scaled), query)
        if again.value is None and _gap(again) >= _gap(result):
            return replace(result, notes=tuple(dict.fromkeys([*result.notes, *again.notes])))
        result = again
    return result
