"""Operations on finite sets of labels. A table stands for the names of its rows."""

from __future__ import annotations

from collections.abc import Callable

from polylang import limits
from polylang.compiler.indexing import as_label, members, set_of
from polylang.compiler.values import List, Tuple, Value
from polylang.errors import InputError
from polylang.expressions.expression import Expression
from polylang.expressions.labels import Label


def _by_label(value: Value) -> dict[Label, Value]:
    items = members(value)
    is_a_pair = type(value) is List and value.reading != "items" and len(items) == 2
    if (is_a_pair and isinstance(items[0], Expression)) or isinstance(value, Tuple):
        hint = "for a set, write {a, b}; for intervals, x in [0, 1] or x in [2, 3]"
        raise InputError("this could be a set of items, or one interval or tuple", hint=hint)
    return {as_label(item): item for item in items}


def union(*sets: Value) -> Value:
    """union(A, B, ...), A union B: the set of the items that are in any of them."""
    return set_of([item for each in sets for item in _by_label(each).values()])


def intersection(a: Value, b: Value) -> Value:
    """intersection(A, B), A inter B: the set of the items that are in both."""
    others = _by_label(b)
    return set_of([item for label, item in _by_label(a).items() if label in others])


def difference(a: Value, b: Value) -> Value:
    """difference(A, B), A diff B: the set of the items of A that are not in B."""
    others = _by_label(b)
    return set_of([item for label, item in _by_label(a).items() if label not in others])


def _pairs(a: Value, b: Value) -> Value:
    firsts, seconds = (
        [tuple(item.items) if isinstance(item, Tuple) else (item,) for item in _by_label(each).values()]
        for each in (a, b)
    )
    limits.check(len(firsts) * len(seconds), limits.LIST_LENGTH, "the size of this set")
    return set_of([Tuple(first + second) for first in firsts for second in seconds])


OPERATORS: dict[str, Callable[..., Value]] = {
    "union": union,
    "inter": intersection,
    "diff": difference,
    "cross": _pairs,
}
FUNCTIONS: dict[str, Callable[..., Value]] = {each.__name__: each for each in (union, intersection, difference)}
