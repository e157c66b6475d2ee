"""Connected components."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

T = TypeVar("T")


def connected_components(vertices: Sequence[T], links: Iterable[Iterable[T]]) -> list[list[T]]:
    """Each link joins all its vertices."""
    group = {vertex: {vertex} for vertex in vertices}
    for link in links:
        sets = sorted({id(group[vertex]): group[vertex] for vertex in link}.values(), key=len)
        for smaller in sets[:-1]:
            sets[-1] |= smaller
            group.update(dict.fromkeys(smaller, sets[-1]))
    components: dict[int, list[T]] = {}
    for vertex in vertices:
        components.setdefault(id(group[vertex]), []).append(vertex)
    return list(components.values())
