"""What another library assumes of a variable, as a constraint that the methods take."""

from __future__ import annotations

import math
from dataclasses import replace

from polylang import limits
from polylang.algebra.intervals.bounds import Box
from polylang.errors import Refusal
from polylang.model.formulas import INTEGER, All, Assumed, Formula, Member, conjuncts
from polylang.model.problem import implied_bounds
from polylang.model.query import Query


def _as_range(assumed: Assumed, box: Box | None) -> Formula:
    name = str(assumed.expression)
    if box is None:
        return Member(assumed.expression, range(0))
    low, high = box[name]
    if not box[name].is_bounded or high - low >= limits.RANGE_LENGTH:
        raise Refusal(
            f"`{name}` is assumed to be an integer, and the methods take an integer only between bounds, "
            "less than 10^18 apart, that plainly follow from the constraints"
        )
    return Member(assumed.expression, range(math.ceil(low), math.floor(high) + 1))


def without_assumptions(query: Query) -> Query:
    """Raises `Refusal` for one that can't be honoured."""
    parts = list(conjuncts(query.constraints))
    if not (assumptions := [part for part in parts if isinstance(part, Assumed)]):
        return query
    if other := next((assumed for assumed in assumptions if assumed.quality != INTEGER), None):
        raise Refusal(f"`{other.expression}` is assumed to be {other.quality}, and no method takes that assumption")
    box, others = implied_bounds(query), [part for part in parts if not isinstance(part, Assumed)]
    in_ranges = {p.expression.as_atom for p in others if isinstance(p, Member) and isinstance(p.choices, range)}
    needed = [a for a in assumptions if a.expression.as_atom not in in_ranges]
    return replace(query, constraints=All((*others, *(_as_range(assumed, box) for assumed in needed))))
