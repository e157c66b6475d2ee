"""Linear rows in floating point that are true in exact arithmetic, and the steps that keep them so.

A box has the lower ends of the columns in its first row, and the upper ends in its second. The sizes of ends, sides
and multipliers lie within 10^±30, and those of weights within 10^±100. So no product that is formed here underflows or
overflows, and every rounding error is relative.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polylang.algebra.arrays import Array
from polylang.methods.branching.integer.sparse import Sparse
from polylang.numeric.intervals import EPSILON, Indices, IntervalArray, Mask

SMALLEST, LARGEST = 1e-30, 1e30
LARGEST_INTEGER = 2**50

_NEGLIGIBLE, _WIDEST_RATIO = 1e-6, 1e9
_DENOMINATORS, _LARGEST_WHOLE_WEIGHT = 55440, 1e5  # the first is a multiple of 1 to 12


class Source(IntEnum):
    ROUNDED = 0
    """A row of the model, whose weights are only the floats nearest to the true ones."""
    STATED = 1
    """A row of the model, with its true weights."""
    TIGHTENED = 2
    """What presolve has put in the place of such a row. Like a cut, it is true just as it stands."""
    CUT = 3


Facts = NDArray[np.object_]


@dataclass(eq=False)
class Reason:
    """Why some rows hold."""

    rows: Rows


@dataclass(eq=False, slots=True)
class Fact:
    """That one side of one of a reason's rows holds: 0 for the lower, and 1 for the upper."""

    reason: Reason
    side: int
    row: int


def facts_for(reason: Reason, is_new: Mask | bool = True, others: Facts | None = None) -> Facts:
    """A fact for each finite side of its rows that is new, in the place of one of the others."""
    facts = np.full(reason.rows.sides.shape, None) if others is None else others.copy()
    sides, rows = np.nonzero(np.isfinite(reason.rows.sides) & is_new)
    facts[sides, rows] = [Fact(reason, *pair) for pair in zip(sides.tolist(), rows.tolist(), strict=True)]
    return facts


@dataclass(eq=False)
class Implied(Reason):
    """Each follows on the box from its old fact, times a factor and over a divisor, and from rounding its side."""

    factors: Array
    divisors: Array


@dataclass(eq=False)
class Saturated(Reason):
    """The weights that were over a row's excess have been cut down to it."""

    before: Rows
    is_over: Mask
    corner: Array
    excess: Array


class Rows(NamedTuple):
    """Each row of the matrix, times the point, lies between its two sides."""

    matrix: Sparse
    sides: IntervalArray
    sources: Indices
    facts: Facts | None = None
    """Why each side holds, if a log is kept."""

    @staticmethod
    def cuts(matrix: Sparse, levels: Array) -> Rows:
        """The rows are at most their levels."""
        return Rows(matrix, np.array([np.full(len(levels), -np.inf), levels]), np.full(len(levels), Source.CUT))

    @staticmethod
    def listed(cuts: Sequence[tuple[Indices, Array, float]]) -> Rows:
        """Cuts from their columns, weights and levels."""
        owners = np.arange(len(cuts)).repeat([len(cut[0]) for cut in cuts]) if cuts else np.zeros(0, np.intp)
        columns = np.concatenate([np.zeros(0, np.intp), *(cut[0] for cut in cuts)])
        weights = np.concatenate([np.zeros(0), *(cut[1] for cut in cuts)])
        return Rows.cuts(Sparse(owners, columns, weights, len(cuts)), np.array([cut[2] for cut in cuts], float))

    @staticmethod
    def stacked(parts: Sequence[Rows]) -> Rows:
        matrices, sides, sources, facts = zip(*parts, strict=True)
        whole = Rows(Sparse.stacked(matrices), np.concatenate(sides, axis=1), np.concatenate(sources))
        known = [each for each in facts if each is not None]
        return whole._replace(facts=np.concatenate(known, axis=1)) if known else whole

    @property
    def height(self) -> int:
        return self.matrix.height

    def take(self, rows: Indices) -> Rows:
        facts = None if self.facts is None else self.facts[:, rows]
        return Rows(self.matrix.take(rows), self.sides[:, rows], self.sources[rows], facts)

    def following(self, factors: Array, divisors: Array, is_new: Mask | bool = True) -> Rows:
        """With facts for the new sides, each of which follows from its old fact, times a factor and over a divisor."""
        if self.facts is None:
            return self
        return self._replace(facts=facts_for(Implied(self, factors, divisors), is_new, self.facts))

    def where(self, is_kept: Mask) -> Rows:
        return self.take(np.flatnonzero(is_kept))

    def one_sided(self) -> Rows:
        """A row for each finite side, with only an upper side."""
        side, rows = np.nonzero(np.isfinite(self.sides))
        signs = 2.0 * side - 1
        upright = Rows.cuts(self.matrix.take(rows).scaled(signs), signs * self.sides[side, rows])
        facts = None if self.facts is None else self.facts[[1 - side, side], rows]
        return upright._replace(sources=self.sources[rows], facts=facts)

    def are_integral(self, is_integer: Mask) -> Mask:
        """Whether each has whole weights on integers alone, so that its value is an integer."""
        matrix = self.matrix
        is_broken = ~is_integer[matrix.columns] | (matrix.weights != np.rint(matrix.weights))
        return np.asarray((matrix.sums(is_broken) == 0) & (self.sources != Source.ROUNDED))

    def with_whole_sides(self, is_integer: Mask) -> Rows:
        """An integral row is divided by the greatest common divisor of its weights, and its sides rounded inwards."""
        matrix, sides = self.matrix, self.sides
        sizes = np.fmax(matrix.largest(np.abs(matrix.weights)), np.abs(np.where(np.isinf(sides), 0, sides)).max(axis=0))
        is_integral = self.are_integral(is_integer) & (sizes < LARGEST_INTEGER) & (matrix.lengths > 0)
        whole, divisors = matrix.take(np.flatnonzero(is_integral)), np.ones(self.height)
        divisors[is_integral] = np.gcd.reduceat(np.abs(whole.weights).astype(np.int64), whole.starts).clip(1, None)
        inwards = np.array([np.ceil(np.ceil(sides[0]) / divisors), np.floor(np.floor(sides[1]) / divisors)])
        divided = matrix.with_weights(matrix.weights / divisors[matrix.owners])
        rounded = self._replace(matrix=divided, sides=np.where(is_integral, inwards, sides))
        return rounded.following(np.ones(self.height), divisors, (rounded.sides != sides) | (divisors > 1))

    def floored(self, is_integer: Mask) -> Rows:
        """The sides of each integral row are rounded inwards."""
        sides = np.where(self.are_integral(is_integer), [np.ceil(self.sides[0]), np.floor(self.sides[1])], self.sides)
        ones = np.ones(self.height)
        return self._replace(sides=sides).following(ones, ones, sides != self.sides)

    def violations(self, point: Array) -> Array:
        """How far a point lies outside each row, which is negative inside."""
        values = self.matrix.times(point)
        return np.asarray(np.maximum(self.sides[0] - values, values - self.sides[1]) / self.matrix.norms())


def raised(ends: Array) -> Array:
    """Upper ends that are no lower than these, and neither tiny nor huge. One that is NaN becomes infinite."""
    ends = np.where(np.abs(ends) < SMALLEST, (ends > 0) * SMALLEST, ends)
    return np.where(ends <= LARGEST, np.maximum(ends, -LARGEST), np.inf)


def greatest_terms(low: Array, high: Array, ends: IntervalArray) -> Array:
    """The greatest product of a weight between `low` and `high` and a number between the ends, but for rounding."""
    corners = np.fmax(np.fmax(low * ends[0], low * ends[1]), np.fmax(high * ends[0], high * ends[1]))
    corners[np.isnan(corners)] = 0  # zero times infinite ends
    return np.asarray(corners)


def greatest_values(matrix: Sparse, box: IntervalArray, constants: Array | float = 0.0) -> Array:
    """Upper bounds on the rows over a box, plus the constants. No weight may be zero."""
    return matrix.sums_above(matrix.weights * box[(matrix.weights > 0).astype(np.intp), matrix.columns], constants)


def with_other_weights(cuts: Rows, errors: Array, weights: Array, box: IntervalArray) -> Rows:
    """True cuts with the given weights, from cuts whose true weights are within the errors of their own.

    Each level rises by the most that the change can add on the box. It is infinite if that has no bound.
    """
    matrix = cuts.matrix
    change = weights - matrix.weights
    room = errors + 2 * EPSILON * (np.abs(change) + errors)
    added = greatest_terms(change - room, change + room, box[:, matrix.columns])
    levels = raised(matrix.sums_above(added, cuts.sides[1]))
    return Rows.cuts(matrix.with_weights(weights).where(weights != 0), levels)


def _whole_multiples(matrix: Sparse, is_integer: Mask) -> Array:
    """For each row, a small factor that makes it integral but for rounding, or else NaN."""
    factors = _DENOMINATORS / -matrix.largest(-np.abs(matrix.weights))
    weights = matrix.scaled(factors).weights
    is_broken = ~is_integer[matrix.columns] | (np.abs(weights - np.rint(weights)) > 1e-9 * np.abs(weights))
    is_broken |= np.abs(weights) > _DENOMINATORS * _LARGEST_WHOLE_WEIGHT / 100
    rows = np.flatnonzero((matrix.sums(is_broken) == 0) & (matrix.lengths > 0))
    whole, found = matrix.with_weights(np.abs(np.rint(weights))).take(rows), np.full(matrix.height, np.nan)
    found[rows] = factors[rows] / np.gcd.reduceat(whole.weights.astype(np.int64), whole.starts)
    return np.where(found * matrix.largest(np.abs(matrix.weights)) <= _LARGEST_WHOLE_WEIGHT, found, np.nan)


def tidied(cuts: Rows, errors: Array, box: IntervalArray, is_integer: Mask) -> Rows:
    """True cuts that suit a linear program, from cuts whose true weights are within the errors of their own.

    Negligible weights go, and the others become whole where a small multiple of the cut allows it.
    """
    matrix, (lower, upper) = cuts.matrix, box[:, cuts.matrix.columns]
    sizes = np.abs(matrix.weights)
    largest = matrix.largest(sizes).clip(SMALLEST, None)
    least = (largest / _WIDEST_RATIO)[matrix.owners]
    is_negligible = (sizes < least) | (sizes * (upper - lower) < _NEGLIGIBLE * largest[matrix.owners])

    multiples = _whole_multiples(matrix.where(~is_negligible), is_integer)
    factors = np.where(np.isnan(multiples), 1 / largest, multiples)
    scaled, levels = matrix.scaled(factors), cuts.sides[1] * factors
    errors = (errors + 2 * EPSILON * (sizes + errors)) * factors[matrix.owners]
    weights = np.where(np.isnan(multiples)[matrix.owners], scaled.weights, np.rint(scaled.weights)) * ~is_negligible

    # Where a column has an infinite end, its weight may only move one way.
    way = np.isinf(lower).astype(float) - np.isinf(upper)
    goes_wrong = (way != 0) & (way * (weights - scaled.weights) < 2 * errors)
    moved = scaled.weights + way * (4 * errors + is_negligible * 2 * least * factors[matrix.owners])
    weights = np.where(goes_wrong, moved * (np.abs(moved) > SMALLEST), weights)
    found = with_other_weights(Rows.cuts(scaled, levels + 2 * EPSILON * np.abs(levels)), errors, weights, box)
    found = found._replace(facts=cuts.facts).following(factors, np.ones(cuts.height))
    return found.where(np.isfinite(found.sides[1])).with_whole_sides(is_integer)


def saturated(rows: Rows, box: IntervalArray, is_integer: Mask) -> Rows:
    """Coefficient tightening, for rows that have only an upper side (Savelsbergh, 1994).

    Measured from the corner of the box where it is greatest, a row says that the sum of |w_j| t_j is at least some
    excess. If t_j is an integer, it is 0 or at least 1, so a weight over the excess does no more than the excess does.
    """
    matrix, levels = rows.matrix, rows.sides[1]
    corner = box[(matrix.weights > 0).astype(np.intp), matrix.columns]
    excess = -matrix.sums_above(-matrix.weights * corner, levels)
    excess = np.where(rows.are_integral(is_integer), np.ceil(excess), excess)
    may_change = np.isinf(rows.sides[0]) & (excess > _NEGLIGIBLE * matrix.largest(np.abs(matrix.weights)))
    is_over = is_integer[matrix.columns] & (np.abs(matrix.weights) > 1.001 * excess[matrix.owners])
    is_over &= may_change[matrix.owners]
    # A weight that stays may be a little under the true one, so it is raised.
    stays = matrix.weights * (1 + 2 * EPSILON * (rows.sources == Source.ROUNDED)[matrix.owners])
    changes = matrix.sums(is_over) > 0
    weights = np.where(is_over, np.copysign(excess[matrix.owners], matrix.weights), stays)
    weights = np.where(changes[matrix.owners], weights, matrix.weights)
    levels = np.where(changes, raised(matrix.sums_above(weights * corner, -excess)), levels)
    sources = np.where(changes, np.maximum(rows.sources, Source.TIGHTENED), rows.sources)
    found = Rows(matrix.with_weights(weights), np.array([rows.sides[0], levels]), sources)
    if rows.facts is not None:
        reason = Saturated(found, rows.floored(is_integer), is_over, corner, excess)
        found = found._replace(facts=facts_for(reason, changes, rows.facts))
    return found.with_whole_sides(is_integer)
