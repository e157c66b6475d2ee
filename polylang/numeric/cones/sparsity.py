"""Structure that splits a Gram matrix into smaller ones."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import combinations

from polylang.numeric.cones.monomials import packed


def chordal_cliques(size: int, links: Iterable[Collection[int]]) -> list[list[int]]:
    """The maximal cliques of a chordal graph on 0..size-1 in which each link is a clique, by minimum degree.

    On variables this is correlative sparsity (Waki, Kim, Kojima and Muramatsu, 2006); on the monomials of a Gram
    matrix it is term sparsity (Wang, Magron and Lasserre, 2021).

    >>> chordal_cliques(4, [(0, 1), (1, 2), (2, 3)])
    [[0, 1], [1, 2], [2, 3]]
    """
    neighbours: dict[int, set[int]] = {i: set() for i in range(size)}

    def join(link: Collection[int]) -> None:
        for a, b in combinations(link, 2):
            neighbours[a].add(b)
            neighbours[b].add(a)

    for link in {frozenset(link) for link in links}:
        join(link)
    cliques: list[set[int]] = []
    while neighbours:
        vertex = min(neighbours, key=lambda i: len(neighbours[i]))
        around = neighbours.pop(vertex)
        for other in around:
            neighbours[other].discard(vertex)
        if not any(vertex in clique and around <= clique for clique in cliques):
            cliques.append(around | {vertex})
            join(around)
    return [sorted(clique) for clique in cliques]


def parity_classifier(support: Iterable[int], n: int) -> Callable[[int], int]:
    """Two monomials get the same class if each change of signs that fixes the support treats them alike.

    Averaging a certificate over those changes zeroes every entry between classes, so splitting loses nothing.
    """
    odd_bits = packed([1] * n)
    basis: list[int] = []

    def reduced(monomial: int) -> int:
        parity = monomial & odd_bits
        for vector in basis:
            parity = min(parity, parity ^ vector)
        return parity

    for monomial in support:
        if parity := reduced(monomial):
            basis.append(parity)
            basis.sort(reverse=True)
    return reduced


def grouped(items: Sequence[int], key: Callable[[int], int]) -> list[list[int]]:
    groups: dict[int, list[int]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())
