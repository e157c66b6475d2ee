"""Entries of lists by their positions or their labels, and the matching of two lists' labels."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

from polylang import limits
from polylang.algebra.numbers.rationals import to_fraction
from polylang.compiler.tables import Table, table_of, value_of
from polylang.compiler.values import (
    Column,
    Constants,
    LabelSet,
    List,
    Tuple,
    Value,
    as_integer,
    as_items,
    is_matrix,
    mismatch,
)
from polylang.errors import InputError
from polylang.expressions.evaluation import algebraic_constant
from polylang.expressions.expression import Expression, constant
from polylang.expressions.formulas import FiniteSet
from polylang.expressions.labels import (
    Key,
    Label,
    Labels,
    Part,
    checked_labels,
    composed,
    label_of,
    listing,
    number_label,
    parts_of,
)

Index = Value | None
"""None stands for `:`, which takes every item."""


def as_label(value: Value) -> Label:
    """Nested tuples become one flat tuple."""
    if isinstance(value, str):
        return composed(value)
    if isinstance(value, Expression) and (q := value.rational) is not None:
        return int(q.p) if q.q == 1 else number_label(to_fraction(q))
    if isinstance(value, List) and not isinstance(value, Table | LabelSet):
        return label_of(tuple(part for item in value.items for part in parts_of(as_label(item))))
    raise mismatch("a label, which is a rational number, a text or a tuple", value)


def members(value: Value) -> Sequence[Value]:
    """What a loop goes through: the items, or the labels of a table's rows."""
    return list(map(value_of, value.rows.labels)) if isinstance(value, Table) else as_items(value)


def as_axis(value: Value) -> Labels:
    """The labels that a table, a list, a set or a range gives to what it indexes."""
    return value.rows if isinstance(value, Table) else checked_labels(map(as_label, as_items(value)))


def set_of(items: Sequence[Value]) -> Value:
    """Each label is there once, in its first place."""
    if any(isinstance(item, str | Tuple) for item in items):
        return LabelSet(tuple({as_label(item): item for item in items}.values()))
    scalars = [item for item in items if isinstance(item, Expression)]
    if len(scalars) < len(items):
        raise mismatch("a number, a text or a tuple", next(x for x in items if not isinstance(x, Expression)))
    key = _identity if any(x.atoms for x in scalars) else lambda x: str(x.rational)
    return FiniteSet(tuple({key(x): x for x in scalars}.values()))


def _identity(e: Expression) -> Hashable:
    """Equal for equal algebraic numbers, and for formulas that have the same terms and the same domain."""
    number = None if e.variables else algebraic_constant(e)
    return (frozenset(e.terms.items()), frozenset(e.atoms)) if number is None else number


def has_text(value: Value) -> bool:
    return isinstance(value, str) or (isinstance(value, Tuple) and any(map(has_text, value.items)))


def is_member(value: Value, domain: Value) -> bool | None:
    """Whether a label is in a set of labels. None if the domain is an interval or a set of numbers."""
    if isinstance(domain, Table):
        return domain.rows.find(as_label(value)) is not None
    is_a_listing = isinstance(domain, List) and any(isinstance(x, str | List) for x in domain.items[:3])
    if has_text(value) or (is_a_listing and (isinstance(value, List) or not is_matrix(domain))):
        is_an_item = (label := as_label(value)) in map(as_label, as_items(domain))
        if not is_an_item and any(label in labels.positions for labels in _labels_of([domain])):
            hint = "to ask for a label, write a in v.index; for an item, a in list(v)"
            raise InputError(f"{listing([label])} is a label of this list, but none of its items", hint=hint)
        return is_an_item
    return None


def axis_of(value: List) -> Labels:
    """Its labels, which for a plain list are the positions."""
    first = value.first
    return first if isinstance(first, Labels) else Labels(tuple(range(first, first + len(value.items))))


def axes_of(value: Value) -> list[Labels]:
    if not isinstance(value, List) or isinstance(value, Tuple):
        return []
    return [axis_of(value), *(axes_of(value.items[0]) if value.items else [])]


def has_labels(value: Value) -> bool:
    return isinstance(value, List) and (isinstance(value.first, Labels) or any(map(has_labels, value.items[:1])))


def keyed_entries(value: Value, key: Key = ()) -> Iterator[tuple[Key, Value]]:
    """Each entry with all its indices, row by row."""
    if not isinstance(value, List) or isinstance(value, Tuple):
        yield key, value
        return
    for label, item in zip(axis_of(value).labels, value.items, strict=True):
        yield from keyed_entries(item, (*key, *parts_of(label)))


def picked(items: Sequence[Value], places: Sequence[int]) -> Sequence[Value]:
    if isinstance(items, Constants):
        return Constants([items.numbers[k] for k in places])
    return tuple(items[k] for k in places)


def _labels_of(values: Sequence[Value]) -> Iterator[Labels]:
    """The labels of each list that has any."""
    return (value.first for value in values if isinstance(value, List) and isinstance(value.first, Labels))


def with_rows_aligned(rows: Sequence[Value]) -> tuple[Value, ...]:
    """Rows that have the same labels as the first that has any take its order."""
    if not rows or not isinstance(rows[0], List) or (first := next(_labels_of(rows), None)) is None:
        return tuple(rows)
    own = first.positions.keys()
    return tuple(
        in_order_of(row, first, len(own)) if isinstance(row, List) and axis_of(row).positions.keys() == own else row
        for row in rows
    )


def in_order_of(value: List, other: int | Labels, size: int) -> List:
    """The list with its items in the order of another's, which has that first index or those labels, and that size.

    Labels go with labels, and numbers with the same positions. Else a list with no labels is matched by position.
    """
    own = value.first
    if own is other or not (isinstance(own, Labels) or isinstance(other, Labels)):
        return value
    ours, theirs = axis_of(value), other if isinstance(other, Labels) else Labels(tuple(range(other, other + size)))
    if ours.labels == theirs.labels:
        return value
    if ours.positions.keys() == theirs.positions.keys():
        places = [ours.positions[label] for label in theirs.labels]
        return List(picked(value.items, places), other, reading=value.reading)
    if isinstance(own, Labels) and isinstance(other, Labels):
        odd = [x for a, b in ((ours, theirs), (theirs, ours)) for x in a.labels if x not in b.positions]
        hint = "lists with labels are matched by label; to take a part of one, index it by a table or a list of labels"
        raise InputError(f"the labels don't match: only one side has {listing(odd)}", hint=hint)
    labels = (ours if isinstance(own, Labels) else theirs).labels
    if labels != tuple(range(size)) and set(labels) == set(range(size)):
        hint = "give both the same labels, or sort the rows, or use reset_index(drop=True)"
        raise InputError("one side has rows that are numbered from 0 and shuffled, and one has no labels", hint=hint)
    return value


def aligned(a: List, b: List) -> tuple[List, List]:
    """Both in one order, with the labels that either has."""
    first = a.first if isinstance(a.first, Labels) or not isinstance(b.first, Labels) else b.first
    size = len((a if first is a.first else b).items)
    if len(a.items) != len(b.items) and not (isinstance(a.first, Labels) and isinstance(b.first, Labels)):
        return a, b  # the caller tells of the sizes
    a, b = (List(in_order_of(x, first, size).items, first, reading=x.reading) for x in (a, b))
    return a, b


def arranged_as(value: Value, model: Value) -> Value:
    """The value with its rows, its columns and so on in the order of the model's."""
    if not (isinstance(value, List) and isinstance(model, List) and (has_labels(value) or has_labels(model))):
        return value
    value = in_order_of(value, model.first, len(model.items))
    if len(value.items) != len(model.items):
        return value  # the caller tells of the sizes
    return List(tuple(map(arranged_as, value.items, model.items)), value.first, reading=value.reading)


def in_one_order(values: Sequence[Value]) -> Sequence[Value]:
    """Each list in the order of the first that has labels. After that, all can be matched by position."""
    model = next(filter(has_labels, values), None) if len(values) > 2 else None
    return values if model is None else [arranged_as(value, model) for value in values]


def relabelled(value: Value, *firsts: int | Labels) -> Value:
    """With these labels on its rows, its columns and so on. A first index changes nothing."""
    if not isinstance(value, List) or not any(isinstance(first, Labels) for first in firsts):
        return value
    items = tuple(relabelled(item, *firsts[1:]) for item in value.items) if firsts[1:] else value.items
    return List(items, firsts[0] if isinstance(firsts[0], Labels) else value.first, reading=value.reading)


def across(value: Value) -> int | Labels:
    """The labels of a matrix's columns, or 1 if they have none."""
    if not isinstance(value, List) or not is_matrix(value):
        return 1
    found = list(_labels_of(value.items[:1] if isinstance(value, Table) else value.items))
    if any(other is not found[0] and other.labels != found[0].labels for other in found):
        hint = "to match their entries by position, write list(v) for each row v"
        raise InputError("the rows of this matrix have different labels", hint=hint)
    return found[0] if found else 1


def position_of(value: List, index: Value) -> int:
    """The place of an item, from 0. Where all labels are texts, a number counts the items."""
    first = value.first
    if isinstance(first, Labels) and not (first.are_texts and isinstance(index, Expression)):
        if (k := first.find(label := as_label(index))) is None:
            error = first.absence(label)
            if isinstance(label, int) and 1 <= label <= len(value.items):
                error.hint = f"{error.hint}; as they are numbers, v[v.index[{label}]] is the item of v in that place"
            raise error
        return k
    if has_text(index):
        hint = "a table has them, and so has a variable that is declared over a list of texts"
        raise InputError(f"this list has no labels, so it has no {listing([as_label(index)])}", hint=hint)
    start, i = 1 if isinstance(first, Labels) else first, as_integer(index)
    if not start <= i < start + len(value.items):
        known = f"the labels are {listing(first.labels)}" if isinstance(first, Labels) else None
        raise InputError(
            f"the index {constant(i)} is outside the range {start}..{start + len(value.items) - 1}", hint=known
        )
    return i - start


def _slice(axis: Labels, pattern: Sequence[Part | None]) -> tuple[list[int], Labels]:
    """The places of the tuples that have the pattern's parts, and what is left of those tuples."""
    if unknown := [part for part in pattern if part is not None and part not in axis.parts]:
        hint = "if it may be in none, write a loop with a filter, as in x[u, v] for (u, v) in arcs if u == n"
        raise InputError(f"no label here has the part {listing(unknown[:1])}", hint=hint)
    places, free = axis.matching(pattern), [i for i, part in enumerate(pattern) if part is None]
    rests = (label_of(tuple(parts_of(axis.labels[k])[i] for i in free)) for k in places)
    return places, Labels(tuple(rests), tuple(axis.titles[i] for i in free))


def _is_several(index: Index) -> bool:
    return isinstance(index, List | FiniteSet | range) and not isinstance(index, Tuple)


def chosen_by(
    value: List, indices: Sequence[Index]
) -> tuple[int | tuple[Sequence[int], int | Labels], Sequence[Index]]:
    """The place of one item, or the places and labels of several; and the indices that are left for those items."""
    first, index = value.first, indices[0]
    if (
        isinstance(first, Labels)
        and type(index) is List
        and len(index.items) == first.width > 1
        and not is_matrix(index)
    ):
        return position_of(value, index), indices[1:]
    if index is not None and _is_several(index):
        if isinstance(index, range):
            limits.check(index.stop - index.start, limits.LIST_LENGTH, "the length of this range")
        places = [position_of(value, each) for each in members(index)]
        keeps_labels = isinstance(first, Labels) and len(set(places)) == len(places)
        if isinstance(first, Labels) and keeps_labels and (first.are_texts or not isinstance(index, range)):
            return (places, Labels(tuple(first.labels[k] for k in places), first.titles)), indices[1:]
        return (places, 1), indices[1:]
    if isinstance(first, Labels) and first.width > 1 and (index is not None or len(indices) >= first.width):
        own = [*indices[: first.width], *[None] * (first.width - len(indices))]
        pattern = [None if part is None else as_label(part) for part in own]
        if None in pattern:
            return _slice(first, pattern), indices[first.width :]  # type: ignore[arg-type]
        return position_of(value, Tuple(tuple(own))), indices[first.width :]  # type: ignore[arg-type]
    return (range(len(value.items)), first) if index is None else position_of(value, index), indices[1:]


def flattened(indices: Sequence[Index]) -> Iterator[Index]:
    for index in indices:
        yield from flattened(index.items) if isinstance(index, Tuple) else [index]


def _in_table(table: Table, indices: Sequence[Index]) -> Value:
    """A row of a table with one column is its cell. Several rows and columns are a table again.

    One with no column is a list of labels, which are counted from 1 even if they are numbers.
    """
    if not table.columns and indices[-1] not in table.rows.titles:
        return indexed(List(table.items), indices)
    if len(indices) == 2 and indices[0] is None:
        indices = [*[None] * table.rows.width, indices[1]]
    rows, rest = chosen_by(table, indices)
    if not rest and isinstance(rows, int):
        return table.columns[0][rows] if len(table.columns) == 1 else table.items[rows]
    if len(rest) == 1 and isinstance(name := rest[0], str) and name in table.rows.titles:
        return indexed(_key_column(table, name), indices[:-1])
    columns, rest = chosen_by(List(("",) * len(table.columns), table.headings), rest or [None])
    if isinstance(columns, int):
        column = table.column(columns)
        part = (
            column.items[rows] if isinstance(rows, int) else Column(picked(column.items, rows[0]), rows[1], column.name)
        )
        return indexed(part, rest)
    if isinstance(rows, int):
        return indexed(List(tuple(table.columns[k][rows] for k in columns[0]), columns[1], reading="ends"), rest)
    cut = [picked(table.columns[k], rows[0]) for k in columns[0]]
    if isinstance(rows[1], Labels) and isinstance(columns[1], Labels) and not rest:
        return table_of(rows[1], columns[1].labels, cut)
    return List(tuple(indexed(List(row, columns[1]), rest) for row in zip(*cut, strict=True)), rows[1])


def indexed(value: Value, indices: Sequence[Index]) -> Value:
    """The entry, or the part of a list, that these indices choose. A tuple stands for its items."""
    if not indices:
        return value
    if not isinstance(value, List):
        error = mismatch("a list or a matrix to index", value)
        if isinstance(value, Expression) and value.as_atom:
            error.hint = (
                "it has no more indices"
                if "[" in value.as_atom
                else f"declare indexed variables first: var {value}[1..n]"
            )
        raise error
    if any(isinstance(index, Tuple) for index in indices):
        indices = list(flattened(indices))
    if isinstance(value, Table):
        return _in_table(value, indices)
    chosen, rest = chosen_by(value, indices)
    if isinstance(chosen, int):
        return indexed(value.items[chosen], rest)
    items = tuple(indexed(value.items[k], rest) for k in chosen[0])
    return List(items, chosen[1], reading=value.reading)


def table_of_rows(value: List) -> Table:
    """A matrix as a table. Its rows and columns are numbered if they have no labels."""
    if isinstance(value, Table):
        return value
    rows, headings = axes_of(value)[:2]
    return table_of(rows, headings.labels, list(zip(*map(as_items, value.items), strict=True)))


def _key_column(table: Table, title: str) -> Column:
    i = table.rows.titles.index(title)
    return Column(tuple(value_of(parts_of(label)[i]) for label in table.rows.labels), table.rows, title)


def _as_name(heading: str) -> str:
    return "_".join("".join(c if c.isalnum() else " " for c in heading.casefold()).split())


def part_named(owner: List, name: str) -> Value:
    """After a dot: a table's column, a row's cell, or the labels of the rows or the columns.

    The name `unit_cost` finds the heading `Unit cost` too, unless another would do as well.
    """
    if not isinstance(owner.first, Labels) and name != "index":
        return part_named(table_of_rows(owner), name)
    axis = owner.headings if isinstance(owner, Table) else axis_of(owner)
    keys = owner.rows.titles if isinstance(owner, Table) else ()
    known = [text for text in (*keys, *axis.labels) if isinstance(text, str) and text]
    found = [name] if name in known else [text for text in known if _as_name(text) == _as_name(name)]
    if len(found) == 1 and isinstance(owner, Table):
        return _key_column(owner, found[0]) if found[0] in keys else owner.column(axis.positions[found[0]])
    if len(found) == 1:
        return owner.items[axis.positions[found[0]]]
    if name == "index" or (name == "columns" and (is_matrix(owner) or isinstance(owner, Table))):
        labels = axis_of(owner) if name == "index" else axes_of(owner)[1]
        return table_of(labels, [], [])
    noun = "column" if isinstance(owner, Table) else "label"
    hint = f"the {noun}s are {listing([*filter(None, keys), *axis.labels])}"
    if meant := [_as_name(text) for text in known if _as_name(text).startswith(_as_name(name))]:
        hint += f"; did you mean .{meant[0]}?"
    raise InputError(f"there is no {noun} `{name}` here", hint=hint)
