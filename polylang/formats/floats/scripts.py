"""Floats in a script. They come in under names, and a statement that reads such a name holds them too."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from flint import fmpq

from polylang.algebra.numbers.rationals import parse_number
from polylang.formats.floats.numbers import Rounding, joined
from polylang.syntax import tree


def _typed_numbers(node: object) -> Iterator[fmpq]:
    for part in tree.nodes_in(node):
        if isinstance(part, tree.Number):
            yield parse_number(part.text)
        elif isinstance(part, tree.Terms):
            yield from (parse_number(above) / parse_number(below or "1") for above, below, _ in part.products)


def rounding_in(
    node: tree.Statement | tree.Query, roundings: Mapping[str, Rounding], variables: Iterable[str] = ()
) -> Rounding | None:
    """None if it reads no such name, and none of the `variables` was declared with one. Typed numbers are exact."""
    if not roundings:
        return None
    read = tree.free_names([tree.Show(node.span, node) if isinstance(node, tree.Query) else node])
    names = sorted((read | {x.partition("[")[0] for x in variables}) & roundings.keys())
    return joined(map(roundings.__getitem__, names), _typed_numbers(node)) if names else None
