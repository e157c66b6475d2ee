"""A set on a line, as a formula."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import zip_longest

from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import All, Either, Formula, Sign
from polylang.model.cases import Stretch


def _is_same(a: Expression | None, b: Expression | None) -> bool:
    return a is not None and b is not None and str(a) == str(b)


def in_stretches(x: Expression, stretches: Sequence[Stretch]) -> Formula:
    """They are increasing and apart. Two that lack only a point between them are one, with a `!=`."""
    options, holes, first = list[Formula](), list[Formula](), None
    for own, after in zip_longest(stretches, stretches[1:]):
        first = first or own
        if after and own.high and _is_same(own.high, after.low):
            holes.append(Sign(x - own.high, NE))
            continue
        if first.low and _is_same(first.low, own.high):
            options.append(Sign(x - first.low, EQ))
        else:
            low = [Sign(x - first.low, GE if first.has_low else GT)] if first.low else []
            high = [Sign(own.high - x, GE if own.has_high else GT)] if own.high else []
            options.append(All((*low, *high, *holes)))
        holes, first = [], None
    return options[0] if len(options) == 1 else Either(tuple(options))
