"""The graph of literals that can't both hold, and its cliques as cuts (Atamtürk, Nemhauser and Savelsbergh, 2000)."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.branching.integer.knapsacks import Knapsacks, on_literals, truths
from polylang.methods.branching.integer.log import Causes, Cliques, Probes
from polylang.methods.branching.integer.rows import Fact, Rows, facts_for
from polylang.methods.branching.integer.sparse import as_bits
from polylang.numeric.intervals import Indices, Mask

_WHOLE, _LEAST_VIOLATION = 1e-6, 1e-2
_MOST_LITERALS, _MOST_SEEDS, _MOST_CUTS, _MOST_BITS = 1000, 400, 100, 10**9


def _as_mask(bits: int, size: int) -> Mask:
    octets = np.frombuffer(bits.to_bytes(size // 8 + 1, "little"), np.uint8)
    return np.unpackbits(octets, count=size, bitorder="little").view(bool)


def _lowest(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


class Conflicts:
    """For each literal, some of those that it excludes, as the bits of an integer. The relation is true both ways,
    though it may be recorded only in one."""

    def __init__(self, size: int) -> None:
        self._size, self._excluded = size, defaultdict[int, int](int)
        self._causes: Causes = {}

    def _exclude(self, literal: int, others: int, cause: Fact | Probes | None) -> None:
        if literal in self._excluded or len(self._excluded) * self._size < _MOST_BITS / 2:
            self._excluded[literal] |= others
            if cause and others:
                self._causes.setdefault(literal, []).append((others, cause))

    def add_knapsacks(self, knapsacks: Knapsacks) -> None:
        """An item excludes those that do not fit beside it, which are the first ones."""
        items, capacities, facts = knapsacks
        for i in np.flatnonzero(items.weights[items.starts] + items.weights[items.starts + 1] > capacities).tolist():
            literals, weights = items.columns[items.span(i)].tolist(), items.weights[items.span(i)]
            spend(10 + len(literals) * (1 + self._size / 5000))
            counts, first, taken = np.searchsorted(-weights, weights - capacities[i]).tolist(), 0, 0
            for literal, count in zip(literals[::-1], counts[::-1], strict=True):
                for other in literals[taken:count]:
                    first |= 1 << other
                taken = count
                if first:
                    self._exclude(literal, first, None if facts is None else facts[i])

    def add_implications(self, columns: Indices, are_one: Mask, are_zero: Mask, probes: Probes | None) -> None:
        """For each of the columns at 0 and at 1: the binaries that must then be 1, and those that must be 0."""
        excluded = np.concatenate([are_one, are_zero], axis=-1)
        spend(10 * len(columns))
        for j, cases in zip(columns.tolist(), excluded, strict=True):
            for value, others in enumerate(cases):
                self._exclude(value * self._size + j, as_bits(others), probes)

    def _extended(self, clique: list[int], allowed: int) -> list[int]:
        """With more of the allowed literals, until no other excludes them all. No column comes twice."""
        members, size = list(clique), self._size
        for k, literal in enumerate(members):
            spend(1 + size / 2000)
            allowed &= self._excluded.get(literal, 0) & ~(1 << literal | 1 << (literal + size) % (2 * size))
            if allowed and k == len(members) - 1:
                members.append(_lowest(allowed))
        return members

    def cuts(self, point: Array, is_binary: Mask) -> Rows:
        """Cliques that the point violates. Each grows greedily from a fractional literal, by the truest ones."""
        values, is_free = truths(point), np.tile(is_binary, 2)
        fractional = np.flatnonzero(is_free & (values > _WHOLE) & (values < 1 - _WHOLE))
        literals = fractional[np.argsort(-values[fractional], kind="stable")][:_MOST_LITERALS]
        spend(100 + len(literals) * (10 + self._size / 1000))
        rows = [_as_mask(self._excluded.get(literal, 0), 2 * self._size)[literals] for literal in literals.tolist()]
        edges = np.array(rows, bool).reshape(len(literals), len(literals))
        edges = (edges | edges.T) & (literals[:, None] % self._size != literals % self._size)
        neighbours, weights, found = list(map(as_bits, edges)), values[literals].tolist(), {}
        for seed in range(min(len(literals), _MOST_SEEDS)):
            clique, common = [seed], neighbours[seed]
            while common:
                clique.append(_lowest(common))
                common &= neighbours[clique[-1]]
            spend(3 + len(clique))
            if (total := sum(weights[k] for k in clique)) > 1 + _LEAST_VIOLATION:
                found[tuple(sorted(clique))] = total
        best, allowed = sorted(found, key=lambda clique: -found[clique])[:_MOST_CUTS], as_bits(is_free)
        cliques = [np.array(self._extended(literals[list(clique)].tolist(), allowed)) for clique in best]
        cuts = Rows.listed([on_literals(clique, np.ones(len(clique)), 1, self._size) for clique in cliques])
        if not self._causes:
            return cuts
        causes = {k: self._causes.get(k, [])[:] for k in {k for clique in cliques for k in clique.tolist()}}
        return cuts._replace(facts=facts_for(Cliques(cuts, causes)))
