"""Rows as knapsacks with whole weights, and their lifted cover cuts (Gu, Nemhauser and Savelsbergh, 1998).

A *literal* says that a binary has a value. With n columns, literal j says that x_j is 0, and literal n + j says that it
is 1. All that is worked out from a knapsack is in integers, and so is exact.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.branching.integer.log import Covers
from polylang.methods.branching.integer.relaxation import Relaxation
from polylang.methods.branching.integer.rows import Facts, Rows, Source, facts_for
from polylang.methods.branching.integer.sparse import Sparse
from polylang.numeric.intervals import Indices

_BITS = 36
_WHOLE, _LEAST_VIOLATION = 1e-6, 1e-3
_HIGHEST_LEVEL, _MOST_COVERS = 500, 300

Cut = tuple[Indices, Array, float]


class Knapsacks(NamedTuple):
    """The weights of the literals that hold add up to at most the capacity. The heaviest come first in each."""

    items: Sparse
    capacities: Array
    facts: Facts | None
    """Of their rows."""

    @staticmethod
    def of(relaxation: Relaxation) -> Knapsacks:
        """From the model's own rows. Other columns than binaries rest at their ends, and weights are rounded down."""
        rows = relaxation.rows.where(relaxation.rows.sources != Source.CUT).one_sided()
        matrix, size = rows.matrix, len(relaxation.cost)
        resting = relaxation.box[(matrix.weights < 0).astype(np.intp), matrix.columns]
        room = matrix.sums_above(-matrix.weights * resting, rows.sides[1])
        literals = matrix.columns + size * (matrix.weights > 0)
        items = Sparse(matrix.owners, literals, np.abs(matrix.weights), matrix.height)
        items = items.where(relaxation.is_binary[matrix.columns])
        scales = np.exp2(_BITS - np.ceil(np.log2(items.sums(items.weights))))
        weights = np.floor(items.scaled(scales).weights) - (rows.sources == Source.ROUNDED)[items.owners]
        order = np.lexsort((-weights, items.owners))
        items = Sparse(items.owners, items.columns[order], weights[order], items.height).where(weights[order] > 0)
        capacities = np.floor(room * scales)
        useful = np.flatnonzero((items.sums(items.weights) > capacities) & (items.lengths > 1) & (capacities >= 0))
        return Knapsacks(items.take(useful), capacities[useful], None if rows.facts is None else rows.facts[1, useful])


def truths(point: Array) -> Array:
    """How true each literal is at a point."""
    return np.concatenate([1 - point, point])


def on_literals(literals: Indices, weights: Array, level: float, size: int) -> Cut:
    """A cut on literals of distinct columns, with whole numbers, as one on the columns."""
    is_negated = literals < size
    return literals % size, np.where(is_negated, -weights, weights), level - weights[is_negated].sum()


class _Lifting:
    """An inequality on some items, which holds while the others are fixed and leave this capacity."""

    def __init__(self, cover: list[int], weights: list[int], capacity: int) -> None:
        self._weights, self._capacity, self.level = weights, capacity, len(cover) - 1
        self.profits = dict.fromkeys(cover, 1)
        self._lightest = np.cumsum([0, *sorted(weights[k] for k in cover)], dtype=np.int64)
        """The least weight of the items so far that has at least each profit."""

    def _most_within(self, capacity: int) -> int:
        return int(self._lightest.searchsorted(capacity, "right")) - 1

    def _add(self, k: int, profit: int) -> None:
        if profit > 0:
            spend(12)
            self.profits[k], lightest = profit, self._lightest
            with_it = np.concatenate([np.zeros(profit, np.int64), lightest]) + self._weights[k]
            np.minimum(with_it[: len(lightest)], lightest, out=with_it[: len(lightest)])
            self._lightest = with_it

    def fits(self, k: int) -> bool:
        return self._weights[k] <= self._capacity

    def lift_up(self, k: int) -> None:
        """Free an item that was fixed at 0."""
        spend(3)
        self._add(k, self.level - self._most_within(self._capacity - self._weights[k]) if self.fits(k) else 0)

    def lift_down(self, k: int) -> None:
        """Free an item that was fixed at 1."""
        self._capacity += self._weights[k]
        profit = max(self._most_within(self._capacity) - self.level, 0)
        self.level += profit
        self._add(k, profit)


def _minimal_cover(candidates: list[int], weights: list[int], capacity: int) -> list[int]:
    """The first items that are too heavy together, less the last of them that are not needed. Empty if all fit."""
    cover, excess = [], -capacity
    for k in candidates:
        cover.append(k)
        if (excess := excess + weights[k]) > 0:
            break
    for k in cover[::-1]:
        if weights[k] < excess:
            cover.remove(k)
            excess -= weights[k]
    return cover if excess > 0 else []


def _lifted_cover(weights: list[int], capacity: int, values: list[float]) -> _Lifting | None:
    """A cover of the fractional items, lifted to all, if the values violate it."""
    spend(20 + len(weights))
    order = sorted(range(len(weights)), key=lambda k: -values[k])
    full, partial = [k for k in order if values[k] > 1 - _WHOLE], [k for k in order if _WHOLE < values[k] <= 1 - _WHOLE]
    capacity -= sum(weights[k] for k in full)
    while full and (capacity < 0 or all(weights[k] > capacity for k in partial)):
        partial.insert(0, full.pop())
        capacity += weights[partial[0]]
    if capacity < 0 or not (cover := _minimal_cover(partial, weights, capacity)):
        return None
    lifting = _Lifting(cover, weights, capacity)
    waiting = [k for k in partial if k not in cover]
    for k in filter(lifting.fits, waiting):
        lifting.lift_up(k)
    waiting = [k for k in waiting if not lifting.fits(k)]
    for k in full:
        lifting.lift_down(k)
        if lifting.level > _HIGHEST_LEVEL:
            return None
    for k in waiting:
        lifting.lift_up(k)
    if sum(profit * values[k] for k, profit in lifting.profits.items()) < lifting.level + _LEAST_VIOLATION:
        return None
    for k in (k for k in order if values[k] <= _WHOLE):
        lifting.lift_up(k)
    return lifting


def cover_cuts(knapsacks: Knapsacks, point: Array) -> Rows:
    """Lifted covers that the point violates."""
    items, capacities, facts = knapsacks
    values = truths(point)[items.columns]
    is_uneven = items.largest(items.weights) > -items.largest(-items.weights)
    is_covered = items.sums(items.weights * (values > _WHOLE)) > capacities
    fullness = items.sums(items.weights * values) / capacities.clip(1, None)
    promising = np.flatnonzero(is_uneven & is_covered)
    found: dict[int, Cut] = {}
    for i in promising[np.argsort(-fullness[promising], kind="stable")][:_MOST_COVERS].tolist():
        span = items.span(i)
        weights = items.weights[span].astype(np.int64).tolist()
        if lifting := _lifted_cover(weights, int(capacities[i]), values[span].tolist()):
            literals, profits = items.columns[span][list(lifting.profits)], list(lifting.profits.values())
            found[i] = on_literals(literals, np.array(profits, float), lifting.level, len(point))
    cuts = Rows.listed(list(found.values()))
    return cuts if facts is None else cuts._replace(facts=facts_for(Covers(cuts, facts[list(found)])))
