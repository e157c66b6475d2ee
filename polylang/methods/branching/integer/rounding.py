"""Safe mixed-integer rounding (Eifler and Gleixner, 2024). Gomory's cuts and flow covers are cases of it.

The value of each row is one more column, its slack, so any multipliers give an equation: w.z = 0. Each column is
measured from one of its ends, as t >= 0, and the weights are rounded down, which leaves a.t <= b. With f = frac(b),
every point whose integers are whole has g.t <= floor(b), where g_j is floor(a_j) + max(0, frac(a_j) - f)/(1 - f) for
an integer, and min(0, a_j)/(1 - f) for any other column (Nemhauser and Wolsey, 1990).

So a cut is true whatever the multipliers and the ends are. `derivations.py` proves it by a split.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.branching.integer.log import Rounded
from polylang.methods.branching.integer.rows import Rows, facts_for, tidied
from polylang.methods.branching.integer.sparse import Sparse
from polylang.numeric.intervals import EPSILON, Indices, IntervalArray, Mask

LEAST_FRACTION = 1e-4

_LARGEST_LEVEL, _THINNEST, _MULTIPLIERS = 1e9, 1e-9, (1e-15, 1e15)


class Bases(NamedTuple):
    """Inequalities a.t <= b, where each t is the distance of a column from one of its ends."""

    matrix: Sparse
    levels: Array
    is_from_above: Mask
    """For each entry, whether its end is the upper one."""


def _are_usable(multipliers: Sparse) -> Mask:
    sizes = np.abs(multipliers.weights)
    return np.asarray((sizes > _MULTIPLIERS[0]) & (sizes < _MULTIPLIERS[1]))


class System:
    """Rows with their slacks, at a point. The slacks are numbered after the columns."""

    def __init__(self, rows: Rows, box: IntervalArray, is_integer: Mask, point: Array) -> None:
        self.rows, self.size = rows.floored(is_integer), len(point)
        self.box = np.concatenate([box, self.rows.sides], axis=1)
        self.is_integer = np.concatenate([is_integer, rows.are_integral(is_integer)])
        self.point = np.clip(np.concatenate([point, rows.matrix.times(point)]), *self.box)
        self.distances = np.abs(self.point - self.box)
        self.widths = self.box[1] - self.box[0]
        self._is_nearer_above = self.distances[1] < self.distances[0]
        slacks = np.arange(rows.height)
        self._equations = rows.matrix.plus(slacks, slacks + self.size, -np.ones(rows.height))
        self._definitions = Sparse.stacked([Sparse.picking(np.arange(self.size)), rows.matrix])

    def places(self, owners: Indices, columns: Indices) -> Indices:
        """A number for each pair of a base and a column."""
        return owners * len(self.point) + columns

    def bases(self, multipliers: Sparse, flipped: Indices | None = None) -> Bases:
        """A base for each row of multipliers. Its level is not finite if it has a column that lacks its end.

        A column is measured from its nearer end, but for the `places` that are flipped.
        """
        total, errors = self._equations.combined(multipliers.where(_are_usable(multipliers)))
        spend(100 + len(errors) / 8)
        is_from_above = self._is_nearer_above[total.columns]
        if flipped is not None:
            is_from_above = is_from_above ^ np.isin(self.places(total.owners, total.columns), flipped)
        ends, widths = self.box[is_from_above.astype(np.intp), total.columns], self.widths[total.columns]
        weights = np.where(is_from_above, -total.weights, total.weights) - 2 * errors
        is_thin = widths <= _THINNEST * np.minimum(np.abs(ends), 1e3)
        levels = total.sums_above(-total.weights * ends)
        levels = total.sums_above(errors * np.abs(ends) + np.where(is_thin, np.abs(weights) * widths, 0), levels)
        return Bases(total.with_weights(weights).where(~is_thin), levels, is_from_above[~is_thin])

    def cuts(self, multipliers: Sparse, flipped: Indices | None = None) -> Rows:
        """The rounded `bases`, on the columns alone. Those whose levels are nearly whole are left out."""
        matrix, levels, is_from_above = self.bases(multipliers, flipped)
        spend(600 + len(matrix.weights) / 2)
        fractions = levels - np.floor(levels)
        is_usable = (np.abs(fractions - 0.5) < 0.5 - LEAST_FRACTION) & (np.abs(levels) < _LARGEST_LEVEL)
        signs, is_integer = np.where(is_from_above, -1.0, 1.0), self.is_integer[matrix.columns]
        rounded = rounded_weights(matrix.weights, fractions[matrix.owners], is_integer)
        matrix, usable = matrix.with_weights(signs * rounded), np.flatnonzero(is_usable)
        ends = self.box[is_from_above.astype(np.intp), matrix.columns]
        total, errors = self._definitions.combined(matrix.where(rounded != 0).take(usable))
        cuts = Rows.cuts(total, matrix.sums_above(matrix.weights * ends, np.floor(levels))[usable])
        if self.rows.facts is not None:
            splits, used = signs * np.ceil(rounded) * is_integer, multipliers.weights * _are_usable(multipliers)
            reason = Rounded(cuts, self.rows, self.size, usable, multipliers, used, levels, matrix, splits, ends)
            cuts = cuts._replace(facts=facts_for(reason))
        own = slice(self.size)
        return tidied(cuts, errors, self.box[:, own], self.is_integer[own])


def rounded_weights(weights: Array, fractions: Array, is_integer: Mask) -> Array:
    """Lower bounds on the weights g of the cut, from the weights a and the fraction of the level."""
    floors = np.floor(weights)
    over = (weights - floors - fractions - 4 * EPSILON) / (1 - fractions) * (1 - 4 * EPSILON / (1 - fractions))
    whole = np.where(over > 0, np.nextafter(floors + over, -np.inf), floors)
    return np.where(is_integer, whole, np.minimum(weights, 0) / (1 - fractions) * (1 + 4 * EPSILON / (1 - fractions)))
