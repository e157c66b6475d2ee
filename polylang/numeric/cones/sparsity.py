"""Structure that splits a Gram matrix into smaller ones."""

from __future__ import annotations

import heapq
import math
from collections.abc import Collection, Iterable, Sequence
from functools import reduce
from operator import xor

from polylang.errors import Refusal
from polylang.numeric.cones.monomials import Monomial

Parity = frozenset[int]


class Cliques:
    """The maximal cliques of a chordal graph in which each link is a clique, by minimum degree.

    On variables this is correlative sparsity (Waki, Kim, Kojima and Muramatsu, 2006); on the monomials of a Gram
    matrix it is term sparsity (Wang, Magron and Lasserre, 2021).

    >>> Cliques(range(4), [(0, 1), (1, 2), (2, 3)]).members
    [[0, 1], [1, 2], [2, 3]]
    """

    def __init__(self, vertices: Iterable[int], links: Iterable[Iterable[int]], widest: float = math.inf) -> None:
        """Raises `Refusal` as soon as a clique has more vertices than the `widest`."""
        neighbours: dict[int, set[int]] = {vertex: set() for vertex in vertices}
        self.members: list[list[int]] = []
        self._homes: dict[int, set[int]] = {vertex: set() for vertex in neighbours}
        """The numbers of the cliques that have each vertex."""
        for link in set(map(frozenset, links)):
            for vertex in link:
                neighbours[vertex] |= link - {vertex}
        heap = sorted((len(around), vertex) for vertex, around in neighbours.items())
        while heap:
            count, vertex = heapq.heappop(heap)
            if vertex not in neighbours or count != len(neighbours[vertex]):
                continue  # a later entry has taken its place
            if count >= widest:
                raise Refusal(f"it is not sparse: a clique has over {widest} variables")
            around = neighbours.pop(vertex)
            is_maximal = not self.containing(around | {vertex})
            if is_maximal:
                self._add(around | {vertex})
            for other in around:
                if is_maximal:
                    neighbours[other] |= around
                neighbours[other] -= {vertex, other}
                heapq.heappush(heap, (len(neighbours[other]), other))
        self.members = self.members or [[]]

    def _add(self, clique: Collection[int]) -> None:
        for vertex in clique:
            self._homes[vertex].add(len(self.members))
        self.members.append(sorted(clique))

    def containing(self, vertices: Collection[int]) -> list[list[int]]:
        if not vertices:
            return self.members
        fewest, *others = sorted((self._homes[vertex] for vertex in vertices), key=len)
        return [self.members[k] for k in sorted(fewest.intersection(*others))]


class SignSymmetries:
    """The changes of variables' signs that fix each monomial of a support.

    Averaging a certificate over them zeroes every entry between monomials that they treat differently, so splitting a
    basis by parity loses nothing (Löfberg, 2009).
    """

    def __init__(self, support: Iterable[Monomial]) -> None:
        self._parities: dict[int, Parity] = {}
        echelon: dict[int, Parity] = {}
        for odd in sorted(set(map(self.parity, support)), key=len):
            while odd and max(odd) in echelon:
                odd ^= echelon[max(odd)]
            if odd:
                echelon[max(odd)] = odd
        for pivot in sorted(echelon):
            self._parities[pivot] = self.parity(tuple(echelon[pivot] - {pivot}))

    def parity(self, monomial: Monomial) -> Parity:
        """The variables with odd exponents, modulo the support. It is empty if every symmetry fixes the monomial."""
        return reduce(xor, (self._parities.get(i, frozenset([i])) for i in monomial), Parity())

    def split(self, basis: Sequence[Monomial]) -> list[list[Monomial]]:
        groups: dict[Parity, list[Monomial]] = {}
        for monomial in basis:
            groups.setdefault(self.parity(monomial), []).append(monomial)
        return list(groups.values())
