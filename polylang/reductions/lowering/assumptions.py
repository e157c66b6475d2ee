"""Integers as ranges, where the constraints bound them, and what another library assumes of a variable."""

from __future__ import annotations

import math
from dataclasses import replace

from polylang import limits
from polylang.algebra.intervals.bounds import Box
from polylang.errors import Refusal
from polylang.expressions.formulas import All, Assumed, Formula, Integral, Member, conjuncts
from polylang.model.problem import implied_bounds
from polylang.model.query import Query


def as_range(integer: Integral, box: Box | None) -> Formula:
    """The same constraint as a range, if the box bounds it."""
    if box is None:
        return Member(integer.expression, range(0))
    side = box.get(integer.expression.as_atom or "")
    if side is None or not side.is_bounded or side.high - side.low >= limits.RANGE_LENGTH:
        return integer
    return Member(integer.expression, range(math.ceil(side.low), math.floor(side.high) + 1))


def without_assumptions(query: Query) -> Query:
    """Raises `Refusal` for one that can't be honoured."""
    parts = list(conjuncts(query.constraints))
    if assumed := next((part for part in (*parts, *conjuncts(query.assumptions)) if isinstance(part, Assumed)), None):
        raise Refusal(f"`{assumed.expression}` is assumed to be {assumed.quality}, and no method takes that assumption")
    if not (integers := [part for part in parts if isinstance(part, Integral)]):
        return query
    if query.parameters:
        return _with_ranges_for_all_parameters(query)
    box, others = implied_bounds(query.variables, parts), [part for part in parts if not isinstance(part, Integral)]
    in_ranges = {p.expression.as_atom for p in others if isinstance(p, Member) and isinstance(p.choices, range)}
    in_ranges.discard(None)
    needed = [part for part in integers if part.expression.as_atom not in in_ranges or part.expression.is_partial]
    return replace(query, constraints=All((*others, *(as_range(part, box) for part in needed))))


def _with_ranges_for_all_parameters(query: Query) -> Query:
    names = (*query.variables, *query.parameters)
    whole = replace(query, variables=names, parameters=())
    return replace(query, constraints=without_assumptions(whole).constraints)
