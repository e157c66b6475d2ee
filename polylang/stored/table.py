"""A value as a flat table of rows, in which each row comes after those that it refers to, and the last is the value.

A row is a tag and a dict of fields. A field holds None, a bool, an int, a float, a str, bytes, a tuple or a dict of
such things, or `[i]` for the value of row i. A part that occurs twice has one row, and depth needs no recursion.

>>> from flint import fmpq
>>> written(fmpq(2, 3))
(4, (('rational', {'numerator': 2, 'denominator': 3}),))
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from polylang.errors import InputError
from polylang.stored.expressions import Node
from polylang.stored.kinds import KINDS, READERS, tag_of

VERSION = 4
"""It has the rows of the earlier ones, and more tags and fields. A field that is missing has its default."""

Row = tuple[str, dict[str, Any]]

_PLAIN = (type(None), bool, int, float, str, bytes)


def _encoded(data: Any, refer: Callable[[Any], object]) -> Any:
    """The data in builtins, with what `refer` gives for each part that needs a row."""
    if type(data) in _PLAIN:
        return data
    if type(data) in (tuple, list):
        return tuple(_encoded(item, refer) for item in data)
    if type(data) is dict:
        return {key: _encoded(item, refer) for key, item in data.items()}
    if isinstance(data, Node) or tag_of(type(data)):
        return refer(data)
    if plain := next((cls for cls in (int, float, str) if isinstance(data, cls)), None):
        return plain(data)
    if type(data).__module__.startswith("sympy."):  # a key of a point that is no plain symbol
        return data
    raise TypeError(f"polylang has no stored form for a {type(data).__name__}")


def _decoded(data: Any, values: Sequence[object]) -> Any:
    if type(data) is list:
        return values[data[0]]
    if type(data) is tuple:
        return tuple(_decoded(item, values) for item in data)
    return {key: _decoded(item, values) for key, item in data.items()} if type(data) is dict else data


def _identity(value: object) -> Hashable:
    return value.identity if isinstance(value, Node) and value.identity else id(value)


def _node(value: object) -> Node:
    if isinstance(value, Node):
        return value
    if (tag := tag_of(type(value))) is None:
        raise TypeError(f"polylang has no stored form for a {type(value).__name__}")
    return Node(tag, KINDS[tag].describe(value))


def written(root: object) -> tuple[int, tuple[Row, ...]]:
    """The version, and the value's table."""
    rows: list[Row] = []
    places: dict[Hashable, tuple[int, object]] = {}  # each value is kept, so that its address is not used again
    pending: list[tuple[object, Node | None]] = [(root, None)]
    while pending:
        value, node = pending.pop()
        if _identity(value) in places:
            continue
        if node is None:
            pending.append((value, node := _node(value)))
            _encoded(node.fields, lambda part: pending.append((part, None)))
        else:
            places[_identity(value)] = len(rows), value
            rows.append((node.tag, _encoded(node.fields, lambda part: [places[_identity(part)][0]])))
    return VERSION, tuple(rows)


def read(version: int, rows: Sequence[Row]) -> Any:
    """The value of a table."""
    if version > VERSION:
        message = f"this value was stored in version {version} of the format, and this release reads up to {VERSION}"
        raise InputError(message, hint="upgrade polylang")
    values: list[object] = []
    for tag, fields in rows:
        values.append(READERS[tag](**_decoded(fields, values)))
    return values[-1]
