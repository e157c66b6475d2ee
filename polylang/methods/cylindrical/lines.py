"""Sets on a line, as intervals."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from polylang.methods.cylindrical.decomposition.samples import Bound
from polylang.methods.cylindrical.decomposition.trees import Slice, Stack, Tree, relabelled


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
