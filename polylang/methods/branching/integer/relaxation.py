"""The model in floating point, and presolve. No column is ever renumbered, so no point needs a way back."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.linear.rows import Row
from polylang.algebra.polynomials.conditions import EQ
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.methods.branching.integer.log import Branch, Cutoff, Stated
from polylang.methods.branching.integer.model import Model
from polylang.methods.branching.integer.propagation import Propagator
from polylang.methods.branching.integer.rows import Rows, Source, facts_for, greatest_values, raised, saturated
from polylang.methods.branching.integer.sparse import Sparse
from polylang.numeric.intervals import HUGE, IntervalArray, Mask, above, below
from polylang.numeric.sparse import indices

_ROUNDS, _ROUNDS_OF_PROPAGATION = 8, 40


class NoPoint(Exception):
    """No feasible point has a cost that is at most the cutoff."""


def _nearest_floats(numbers: Iterable[fmpq]) -> tuple[Array, Mask]:
    """The floats nearest to numbers that are not zero, and whether each is the number itself."""
    pairs = [(int(q.p), int(q.q)) for q in numbers]
    spend(2 * len(pairs))
    if not all(abs(p.bit_length() - q.bit_length()) < math.log2(HUGE) for p, q in pairs):
        raise Refusal("a coefficient is outside the range of floating point")
    floats = [p / q for p, q in pairs]
    return np.array(floats, float), np.array([x.as_integer_ratio() == r for x, r in zip(floats, pairs, strict=True)])


def _enclosing(lower: Iterable[fmpq | None], upper: Iterable[fmpq | None]) -> IntervalArray:
    negated = np.array([np.inf if end is None else -below(end) for end in lower], float)
    spend(6 * len(negated))
    return np.array([-raised(negated), raised(np.array([np.inf if end is None else above(end) for end in upper]))])


def _as_floats(rows: list[Row], log: Branch) -> Rows:
    """Each is negated, so that an inequality has only an upper side."""
    weights, is_exact = _nearest_floats(c for row in rows for c in row.entries.values())
    owners = indices(i for i, row in enumerate(rows) for _ in row.entries)
    matrix = Sparse(owners, indices(j for row in rows for j in row.entries), -weights, len(rows))
    sides = _enclosing((row.constant if row.relation == EQ else None for row in rows), (row.constant for row in rows))
    found = Rows(matrix, sides, np.where(matrix.sums(is_exact == 0) > 0, Source.ROUNDED, Source.STATED))
    return found._replace(facts=facts_for(Stated(found, rows))) if log.is_kept else found


class Relaxation(NamedTuple):
    """Its rows and its box hold at every feasible point whose cost is at most the cutoff."""

    rows: Rows
    box: IntervalArray
    cost: Array
    """The floats nearest to the goal's weights, divided by a unit."""
    is_decision: Mask
    is_integer: Mask
    """The decisions, and the columns that are whole because those are."""
    log: Branch
    """It is told of each change of the box."""

    @staticmethod
    def of(model: Model, unit: fmpq, steps: Mapping[int, fmpq], log: Branch) -> Relaxation:
        cost, (is_decision, is_integer) = np.zeros(model.size), np.zeros((2, model.size), bool)
        cost[list(model.goal.entries)] = _nearest_floats(c / unit for c in model.goal.entries.values())[0]
        is_decision[list(model.decisions)], is_integer[[j for j, step in steps.items() if step.q == 1]] = True, True
        box = _enclosing(model.region.lower, model.region.upper)
        box[:, is_integer] = np.ceil(box[0, is_integer]), np.floor(box[1, is_integer])
        rows = without_fixed_columns(_as_floats(list(model.region.rows), log), box)
        return Relaxation(rows, box, cost, is_decision, is_integer, log)

    @property
    def is_binary(self) -> Mask:
        return np.asarray(self.is_integer & (self.box[0] == 0) & (self.box[1] == 1))

    @property
    def open_decisions(self) -> int:
        return int(np.count_nonzero(self.is_decision & (self.box[0] < self.box[1])))

    def with_cutoff(self, cutoff: float) -> Rows:
        """The rows, and one more which says that the cost is at most the cutoff, if that is finite."""
        if math.isinf(cutoff):
            return self.rows
        columns = np.flatnonzero(self.cost)
        row = Rows.listed([(columns, self.cost[columns], cutoff)])
        facts = facts_for(Cutoff(row)) if self.log.is_kept else None
        return Rows.stacked([self.rows, row._replace(sources=np.array([Source.ROUNDED]), facts=facts)])

    def require_room(self, box: IntervalArray) -> None:
        """Raises `NoPoint` if the ends of a column have crossed."""
        if (box[0] > box[1]).any():
            self.log.crossed(box)
            raise NoPoint

    def presolved(self, cutoff: float) -> Relaxation:
        """With a narrower box, and fewer and tighter rows. Raises `NoPoint`."""
        box, rows = self.box.copy(), self.rows
        for _ in range(_ROUNDS):
            spend(1000 + len(rows.matrix.weights) / 2)
            propagator = Propagator(self._replace(rows=rows).with_cutoff(cutoff), self.is_integer)
            self.require_room(box)
            if not propagator.narrow(box[None], None, _ROUNDS_OF_PROPAGATION, self.log)[0]:
                raise NoPoint
            before = _needed(without_fixed_columns(rows, box).with_whole_sides(self.is_integer), box, self.log)
            rows = saturated(before, box, self.is_integer)
            if np.array_equal(rows.matrix.weights, before.matrix.weights):
                break
        return self._replace(rows=rows, box=box)


def without_fixed_columns(rows: Rows, box: IntervalArray) -> Rows:
    is_fixed = (box[0] == box[1])[rows.matrix.columns]
    fixed = rows.matrix.where(is_fixed & (box[0, rows.matrix.columns] != 0))
    lower = -raised(greatest_values(fixed, box, -rows.sides[0]))
    upper = raised(greatest_values(fixed.with_weights(-fixed.weights), box, rows.sides[1]))
    sides = np.where(fixed.lengths > 0, [lower, upper], rows.sides)
    return rows._replace(matrix=rows.matrix.where(~is_fixed), sides=sides)


def _needed(rows: Rows, box: IntervalArray, log: Branch) -> Rows:
    """Without the rows that the box implies, or all but implies. Dropping a row can't make a relaxation untrue."""
    matrix, (lower, upper) = rows.matrix, rows.sides
    greatest, least = greatest_values(matrix, box), -greatest_values(matrix.with_weights(-matrix.weights), box)
    if (fails := np.array([greatest < lower, least > upper]) | (lower > upper)).any():
        log.violated(rows, fails)
        raise NoPoint
    noise = 1e-10 * matrix.largest(np.abs(matrix.weights)).clip(0, None)
    return rows.where((greatest > upper + noise) | (least < lower - noise))
