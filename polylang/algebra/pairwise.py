"""Long sums and products."""

from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")


def in_pairs(operation: Callable[[T, T], T], items: Iterable[T]) -> T:
    """Like `reduce`, but as a balanced tree, so that a long result is not copied for each item."""
    parts = list(items)
    while len(parts) > 1:
        parts = list(map(operation, parts[::2], parts[1::2])) + parts[len(parts) // 2 * 2 :]
    return parts[0]
