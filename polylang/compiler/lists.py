"""Functions of whole lists."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cmp_to_key
from itertools import accumulate

from polylang import limits
from polylang.algebra.polynomials.conditions import GT
from polylang.compiler import arithmetic, complexes
from polylang.compiler.indexing import aligned, axis_of, in_one_order, indexed, members, with_rows_aligned
from polylang.compiler.tables import value_of
from polylang.compiler.values import (
    List,
    Tuple,
    Unread,
    Value,
    as_formula,
    as_integer,
    as_items,
    as_scalar,
    is_matrix,
    listing,
)
from polylang.errors import InputError
from polylang.expressions.expression import constant
from polylang.expressions.formulas import All, Either, FiniteSet, Sign, truth


def order(a: Value, b: Value) -> int:
    """It has the sign of a - b. Rows are compared by their first entries that differ, and texts by their letters."""
    if isinstance(a, List) and isinstance(b, List):
        return next(filter(None, map(order, a.items, b.items)), 0) or len(a.items) - len(b.items)
    is_an_amount = any(isinstance(x, Unread) and not x.is_a_word for x in (a, b))  # such as 12 kg
    if isinstance(a, str) and isinstance(b, str) and not is_an_amount:
        return (a > b) - (a < b)
    x, y = as_scalar(a), as_scalar(b)
    if (p := x.rational) is not None and (q := y.rational) is not None:
        return (p > q) - (p < q)
    if (is_greater := truth(Sign(x - y, GT))) is None:
        raise InputError(f"the order of `{x}` and `{y}` depends on variables", hint="min and max take variables too")
    return 1 if is_greater else -1 if truth(Sign(y - x, GT)) else 0


def _rearranged(values: Value, items: Iterable[Value]) -> List:
    return List(tuple(items), reading=values.reading if isinstance(values, List) else "items")


def sort(values: Value) -> Value:
    """sort(list): its numbers or rows, in increasing order."""
    return _rearranged(values, sorted(as_items(values), key=cmp_to_key(order)))


def listed(values: Value) -> Value:
    """list(A): the items of a range or a set, or the names of a table's rows, as a list."""
    return listing(members(values))


def backwards(values: Value) -> Value:
    """reversed(list): its items, from the last to the first."""
    return _rearranged(values, tuple(members(values))[::-1])


def _position(values: Value, choose: Callable[..., int]) -> Value:
    if is_matrix(values) or isinstance(values, FiniteSet) or not (items := as_items(values)):
        raise InputError("expected a list of numbers", hint="for those of a matrix, write entries(A)")
    key = cmp_to_key(order)
    position = choose(range(len(items)), key=lambda i: key(items[i]))
    return value_of(axis_of(values).labels[position]) if isinstance(values, List) else constant(position + 1)


def argmin(values: Value) -> Value:
    """argmin(list): the index of the first of its least numbers."""
    return _position(values, min)


def argmax(values: Value) -> Value:
    """argmax(list): the index of the first of its greatest numbers."""
    return _position(values, max)


def cumsum(values: Value) -> Value:
    """cumsum(list): the running sums of its items."""
    sums = accumulate(as_items(values), lambda so_far, item: complexes.add([so_far, item]))
    return List(tuple(sums), values.first if isinstance(values, List) else 1)


def concat(*parts: Value) -> Value:
    """concat(u, v, ...): lists or numbers joined, or matrices stacked."""
    items = [item for part in parts for item in (as_items(part) if isinstance(part, List | range) else [part])]
    limits.check(len(items), limits.LIST_LENGTH, "the length of this list")
    if any(isinstance(item, List) for item in items) and len(set(map(arithmetic.shape_of, items))) > 1:
        raise InputError("these would make rows of different lengths", hint="to add a row v, write concat(A, [v])")
    return List(with_rows_aligned(items))


def is_of_tuples(value: Value) -> bool:
    """Whether it is a list of tuples, such as a network's arcs."""
    return type(value) is List and bool(value.items) and all(isinstance(item, Tuple) for item in value.items)


def joined_tuples(operands: Sequence[Value], operators: Sequence[str]) -> Value:
    """`+` joins lists of tuples, as in Python. Any other sum with such a list could be meant in two ways."""
    are_alike = all(is_of_tuples(each) or (type(each) is List and not each.items) for each in operands)
    if not are_alike or "-" in operators:
        hint = "to join lists, write concat(a, b); to add entry by entry, write the rows as [1, 2] and not as (1, 2)"
        raise InputError("a list of tuples can only be joined to another one", hint=hint)
    items = tuple(item for each in operands for item in as_items(each))
    limits.check(len(items), limits.LIST_LENGTH, "the length of this list")
    return List(items)


def zipped(*parts: Value) -> Value:
    """zip(u, v, ...): tuples of the items of equally long lists."""
    first, *others = in_one_order(parts) or [List(())]
    in_order = [aligned(first, x)[1] if isinstance(first, List) and isinstance(x, List) else x for x in others]
    columns = list(map(as_items, [first, *in_order]))
    if len(lengths := sorted(set(map(len, columns)))) > 1:
        raise InputError(f"the lengths differ: {lengths[0]} against {lengths[-1]}")
    return List(tuple(map(Tuple, zip(*columns, strict=True))))


def size(value: Value, axis: Value | None = None) -> Value:
    """size(list), size(A), size(A, k): the length, or the counts of rows and columns."""
    lengths = [len(items := as_items(value))]
    while items and isinstance(items[0], List):
        lengths.append(len(items := items[0].items))
    sizes = List(tuple(map(constant, lengths)))
    if axis is not None:
        return indexed(sizes, [axis])
    return sizes if len(lengths) > 1 else sizes.items[0]


def counted(first: Value, stop: Value | None = None, step: Value | None = None) -> Value:
    """range(n), range(a, b), range(a, b, step): as in Python, with no last end."""
    if (stride := 1 if step is None else as_integer(step)) == 0:
        raise InputError("the step of a range can't be 0")
    numbers = range(as_integer(first)) if stop is None else range(as_integer(first), as_integer(stop), stride)
    if stride == 1:
        return numbers
    limits.check((numbers.stop - numbers.start) // stride, limits.LIST_LENGTH, "the length of this range")
    return FiniteSet(tuple(map(constant, numbers)))  # a list of two would be an interval after `in`


def every(conditions: Value) -> Value:
    """all(conditions): that each of them holds."""
    return All(tuple(map(as_formula, as_items(conditions))))


def some(conditions: Value) -> Value:
    """any(conditions): that at least one of them holds."""
    return Either(tuple(map(as_formula, as_items(conditions))))


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "list": listed,
    "reversed": backwards,
    "zip": zipped,
    "range": counted,
    "all": every,
    "any": some,
    **{function.__name__: function for function in (sort, argmin, argmax, cumsum, concat, size)},
}
