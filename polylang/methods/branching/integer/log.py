"""The notes that the search keeps if a certificate is wanted. They are its own arrays, so they cost little.

A `Branch` has what has happened to a box, in order. Each side of a row has a `Fact`, which leads to its reason. A
reason holds on any narrower box too, so it is written out only if a bound comes to rest on it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.linear.rows import Row
from polylang.execution.work import spend
from polylang.methods.branching.integer.model import Model
from polylang.methods.branching.integer.rows import Fact, Facts, Reason, Rows
from polylang.methods.branching.integer.sparse import Sparse
from polylang.numeric.intervals import Indices, IntervalArray, Mask, exactly

ALL = -1
"""A set of ends has a bit for each place in the flattened box."""


@dataclass(eq=False)
class Stated(Reason):
    """They are these rows of the model."""

    exact: Sequence[Row]


class Cutoff(Reason):
    """The cost is at most that of the best point."""


@dataclass(eq=False)
class Rounded(Reason):
    """Mixed-integer rounding of some bases. Each array of weights goes with the entries of the matrix before it."""

    system: Rows
    size: int
    """The slacks are numbered from this."""
    bases: Indices
    """That of each cut."""
    multipliers: Sparse
    used: Array
    levels: Array
    cuts: Sparse
    """With their slacks."""
    splits: Array
    ends: Array


@dataclass(eq=False)
class Covers(Reason):
    knapsacks: Facts


@dataclass(eq=False)
class VariableBounds(Reason):
    """The first column of each has a bound in both cases of the second."""

    probes: Probes


@dataclass(eq=False)
class Cliques(Reason):
    causes: Causes


@dataclass(eq=False)
class Trail:
    """One call of the propagator. Ends are numbered and negated as they are there."""

    facts: Facts
    terms: Sparse
    size: int
    rounds: list[tuple[Indices, Indices, Array]] = field(default_factory=list)
    """The rows that have moved an end, those ends, and their new values."""
    failures: dict[int, int | Crossed] = field(default_factory=dict)
    """For each box with no point, a row that fails on it, or ends that have crossed."""

    def fail(self, boxes: Indices, rows: Indices) -> None:
        self.failures.update(zip(boxes.tolist(), rows.tolist(), strict=True))

    def end(self, boxes: IntervalArray, is_crossed: Mask) -> None:
        self.failures.update((k, Crossed.of(boxes[k])) for k in is_crossed.nonzero()[0].tolist())


@dataclass(eq=False)
class Probes:
    """Each of these columns has two boxes in the trail, at 0 and at 1. Some ends are narrower in both."""

    trail: Trail
    columns: list[int]
    places: Indices
    ends: Array
    by: Indices
    """For each of those, which of the probes showed it."""


Causes = dict[int, list[tuple[int, Fact | Probes]]]
"""For each literal: the bits of some that it excludes, and the row or the probe by which it does."""


class Crossed(NamedTuple):
    """The upper end of a column is under this lower end."""

    column: int
    low: float

    @staticmethod
    def of(box: IntervalArray) -> Crossed:
        return Crossed(j := int((box[0] > box[1]).argmax()), float(box[0, j]))


class Combination(NamedTuple):
    """A sum of rows, by which the cost is at least the value. With the cutoff, it also moves some ends."""

    value: float
    facts: Facts
    multipliers: Array
    has_cost: bool = False
    resting: int = ALL
    """The ends on which it rests."""
    moves: tuple[Indices, Array] | None = None
    """The places of those that it moves, and their new values."""


class Solved(NamedTuple):
    """The exact linear program with some other ends, and with more rows."""

    value: fmpq | None
    """None if it is known to have no better point than the best."""
    columns: Indices
    ends: IntervalArray
    cuts: Rows | None

    def program(self) -> tuple[dict[int, list[fmpq | None]], list[Row]]:
        """Those ends and rows, in exact numbers."""
        pairs = ([exactly(end) if math.isfinite(end) else None for end in pair] for pair in self.ends.T.tolist())
        rows = []
        if cuts := self.cuts:
            spend(3 * len(cuts.matrix.weights))
            for i, level in enumerate(cuts.sides[1].tolist()):
                rows.append(Row({j: -exactly(weight) for j, weight in cuts.matrix.row(i)}, exactly(level)))
        return dict(zip(self.columns.tolist(), pairs, strict=True)), rows


class Fractional(NamedTuple):
    """With these multipliers, equations on integers add up to whole weights and a constant that is not whole."""

    equations: Sequence[Row]
    multipliers: Sequence[fmpq]


Event = Trail | Probes | Crossed | Combination | Solved | Fractional


class Branch:
    """The events on one box, and the split that comes after them. Unless it is kept, it forgets all at once."""

    def __init__(self, is_kept: bool = False) -> None:
        self.is_kept, self.events = is_kept, list[Event]()
        self.split: tuple[int, int, int] | None = None
        """A column, the upper end of its lower part, and that part's place in the tree. The other part is next."""

    def note(self, event: Event) -> None:
        if self.is_kept:
            self.events.append(event)

    def crossed(self, box: IntervalArray) -> None:
        self.note(Crossed.of(box))

    def violated(self, rows: Rows, fails: Mask) -> None:
        """Some sides fail on the box, or the two of a row contradict each other."""
        if rows.facts is not None:
            facts = rows.facts[fails[:, i := fails.any(axis=0).argmax()], i]
            self.note(Combination(math.inf, facts, np.ones(len(facts))))

    def probed(self, trails: Branch, columns: Indices, hulls: Array, before: Array) -> Probes | None:
        """From the hull of each probe's two boxes and the box before, with their lower ends negated."""
        if not self.is_kept:
            return None
        hulls, [trail] = hulls.reshape(len(columns), -1), trails.events
        assert isinstance(trail, Trail), "the probes were propagated at once"
        places = np.flatnonzero(hulls.min(axis=0) < before.ravel())
        by = hulls[:, places].argmin(axis=0)
        self.note(probes := Probes(trail, columns.tolist(), places, hulls[by, places], by))
        return probes

    def parts(self, column: int, end: int, tree: list[Branch]) -> list[Branch]:
        """The logs of the two parts of a split."""
        if not self.is_kept:
            return [self, self]
        self.split = column, end, len(tree)
        tree += [Branch(True), Branch(True)]
        return tree[-2:]


class Lattice(NamedTuple):
    """The steps in which some columns move, the rows by which they do, and the step of the goal."""

    steps: Mapping[int, fmpq]
    definitions: Mapping[int, Row]
    step: fmpq | None


@dataclass
class Log:
    """It goes from one process to another, so it has none of the search's factored matrices."""

    model: Model
    unit: fmpq
    """Of the cost."""
    lattice: Lattice
    root: Branch
    tree: Sequence[Branch] = ()
    """The one with the highest bound."""
