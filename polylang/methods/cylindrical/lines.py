"""Sets on a line, as intervals."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import All, Either, Formula, Sign
from polylang.methods.cylindrical.decomposition.samples import Bound
from polylang.methods.cylindrical.decomposition.trees import Slice, Stack, Tree, relabelled
from polylang.model.cases import Stretch


class Run(NamedTuple):
    low: Bound | None
    has_low: bool
    high: Bound | None
    has_high: bool


def slices_of(tree: Tree) -> Sequence[Slice]:
    return tree.slices if isinstance(tree, Stack) else [Slice(None, False, tree)]


def runs(tree: Tree, is_wanted: Callable[[Any], bool] = bool) -> Iterator[Run]:
    """Of a tree with one level."""
    before = Slice(None, True, None)
    for each in slices_of(relabelled(tree, is_wanted)):
        if each.tree:
            yield Run(before.high, not before.has_high, each.high, each.has_high)
        before = each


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
