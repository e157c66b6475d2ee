"""What a search learns of the cuts that it has made (Bénichou and others, 1971)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array


class Origin(NamedTuple):
    """The cut that made a box, from which the search learns what such cuts gain."""

    column: int
    side: int
    distance: float
    """By which it moved a fractional integer; else NaN."""


class Pseudocosts:
    """The mean gain in the bound for each unit by which a cut has moved a column, down and up."""

    def __init__(self, size: int) -> None:
        self.totals, self.counts = np.zeros((2, 2, size))

    def learn(self, origin: Origin, gain: float) -> None:
        if math.isfinite(gain):
            self.totals[origin.side, origin.column] += max(gain, 0)
            self.counts[origin.side, origin.column] += 1

    def means(self) -> Array:
        usual = self.totals.sum() / max(self.counts.sum(), 1) or 1.0
        return np.where(self.counts > 0, self.totals / np.maximum(self.counts, 1), usual) + 1e-3 * usual
