"""What another library assumes of a variable, as a constraint that the methods take."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

from polylang import limits
from polylang.algebra.intervals.bounds import Box, Interval, bounding_box
from polylang.algebra.numbers.rationals import to_fraction
from polylang.algebra.polynomials.conditions import Constraint
from polylang.compiler.query import Query
from polylang.compiler.values import INTEGER, All, Assumed, FiniteSet, Formula, Member, Sign, conjuncts
from polylang.errors import Refusal
from polylang.model.expressions.expression import AtomRing, variable


def _hull(choices: FiniteSet | range) -> Interval:
    if isinstance(choices, range):
        return Interval(Fraction(choices.start), Fraction(choices.stop - 1))
    values = [to_fraction(q) for item in choices.items if (q := item.rational) is not None]
    return Interval(min(values), max(values)) if 0 < len(values) == len(choices.items) else Interval()


def _implied_bounds(query: Query) -> Box | None:
    """From the polynomial constraints and the finite domains. None if they contradict each other."""
    parts, names = list(conjuncts(query.constraints)), set(query.variables)
    signs = [part for part in parts if isinstance(part, Sign) and part.expression.used <= names]
    ring = AtomRing([*map(variable, query.variables), *(sign.expression for sign in signs)], query.variables)
    inner = dict(zip(query.variables, ring.ring.names(), strict=True))
    members = [(part.expression.as_atom or "", part.choices) for part in parts if isinstance(part, Member)]
    start = {inner[name]: _hull(choices) for name, choices in members if name in inner}
    box = bounding_box(ring.ring, [Constraint(ring.polynomial(s.expression), s.relation) for s in signs], start)
    return None if box is None else {name: box[x] for name, x in inner.items()}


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
    box, others = _implied_bounds(query), [part for part in parts if not isinstance(part, Assumed)]
    in_ranges = {p.expression.as_atom for p in others if isinstance(p, Member) and isinstance(p.choices, range)}
    needed = [a for a in assumptions if a.expression.as_atom not in in_ranges]
    return replace(query, constraints=All((*others, *(_as_range(assumed, box) for assumed in needed))))
