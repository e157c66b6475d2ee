"""Safe bounds from any multipliers (Neumaier and Shcherbina, 2004), and reduced-cost fixing.

With multipliers y for the rows, the cost c.x is y.(A x) + d.x, where d = c - y A. The sides of the rows bound the first
part, and the box bounds the second. What is left up to the cutoff limits how far each column can leave its best end.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.branching.integer.log import Branch, Combination
from polylang.methods.branching.integer.rows import LARGEST, SMALLEST, Rows, greatest_terms, raised
from polylang.methods.branching.integer.sparse import as_bits
from polylang.numeric.intervals import EPSILON, Indices, IntervalArray, Mask

_WORTH_MOVING, _NARROWEST = 0.3, 1e-4  # for a continuous column: of its width, and of the size of its end


class DualBound(NamedTuple):
    value: float
    """The cost is at least this, on the box that it was made for."""
    slopes: IntervalArray
    """The cost is more by at least these, times the distance from the lower end and from the upper end."""
    rows: Rows
    multipliers: Array
    has_cost: bool

    def _combination(self) -> Combination:
        assert self.rows.facts is not None, "a log is kept"
        multipliers = self.multipliers[used := self.multipliers.nonzero()[0]]
        facts = self.rows.facts[(multipliers < 0).astype(np.intp), used]
        return Combination(
            self.value, facts, np.abs(multipliers), self.has_cost, as_bits(self.slopes[::-1].ravel() < 0)
        )

    def note(self, log: Branch) -> None:
        if log.is_kept:
            log.note(self._combination())

    def narrow(self, box: IntervalArray, cutoff: float, is_integer: Mask, log: Branch) -> Indices:
        """Narrow that box in place, for a cutoff that is not under the bound. Returns the ends that have moved."""
        if not math.isfinite(gap := (cutoff - self.value) * (1 + 4 * EPSILON)):
            return np.zeros(0, np.intp)
        widths = box[1] - box[0]
        side, columns = (self.slopes * widths > gap).nonzero()
        signs, reach, is_whole = 1 - 2.0 * side, gap / self.slopes[side, columns], is_integer[columns]
        start = signs * box[side, columns]
        reach = np.where(is_whole, np.floor(reach), np.maximum(reach, _NARROWEST * (1 + np.abs(start))))
        ends = raised(start + reach + 2 * EPSILON * (np.abs(start) + reach))
        ends = np.where(is_whole, np.floor(ends), ends)
        moves = ends - start < np.where(is_whole, 1, 1 - _WORTH_MOVING) * widths[columns]
        box[1 - side[moves], columns[moves]] = (signs * ends)[moves]
        moved = np.asarray(((1 - side) * len(widths) + columns)[moves])
        if log.is_kept and len(moved):
            log.note(self._combination()._replace(moves=(moved, box.ravel()[moved])))
        return moved


class DualBounds:
    def __init__(self, rows: Rows, size: int) -> None:
        self._rows, self._size = rows, size
        self._errors = (np.bincount(rows.matrix.columns, minlength=size) + 5) * EPSILON

    def of(self, cost: Array, multipliers: Array, box: IntervalArray) -> DualBound:
        """The bound on a cost, whose weights may have been rounded once. If the cost is 0, a positive bound shows that
        the box has no point."""
        matrix, (lower, upper) = self._rows.matrix, self._rows.sides
        spend(50 + len(matrix.weights) / 100 + self._size / 40)
        sides, sizes = np.where(multipliers > 0, lower, upper), np.abs(multipliers)
        is_usable = np.isfinite(sides) & (sizes > SMALLEST) & (sizes < LARGEST)
        multipliers = np.where(is_usable, multipliers, 0)
        products = multipliers[matrix.owners] * matrix.weights
        negated = np.bincount(matrix.columns, products, self._size) - cost
        errors = self._errors * (np.bincount(matrix.columns, np.abs(products), self._size) + np.abs(cost))
        low, high = negated - errors, negated + errors
        terms = np.concatenate([multipliers[is_usable] * sides[is_usable], -greatest_terms(low, high, box)])
        error = (np.count_nonzero(terms) + 4) * EPSILON * np.abs(terms).sum()
        return DualBound(float(terms.sum() - error), np.array([-high, low]), self._rows, multipliers, bool(cost.any()))
