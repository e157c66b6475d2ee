"""Reliability branching (Achterberg, Koch and Martin, 2005). No choice here can make an answer wrong.

A decision is judged by its pseudocosts once they rest on a few observations, and until then by trying both its parts.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import KILO, spend, spent
from polylang.methods.branching.integer.program import Basis, Program
from polylang.methods.branching.pseudocosts import Origin, Pseudocosts
from polylang.numeric.intervals import Indices, IntervalArray

_RELIABLE, _LOOKAHEAD, _PIVOTS = 3, 6, 60
_FREE_TRIALS, _SHARE_OF_TRIALS = 300 * KILO, 0.4
_LEAST_GAIN = 1e-6


class Choice(NamedTuple):
    column: int
    side: int
    """The part to take first: 0 for the lower, and 1 for the upper."""


class Reliability:
    def __init__(self, program: Program, pseudocosts: Pseudocosts) -> None:
        self._program, self._pseudocosts = program, pseudocosts
        self._start, self._work_of_trials = spent(), 0.0

    def learn(self, origin: Origin, before: float, after: float) -> None:
        self._pseudocosts.learn(origin, (after - before) / origin.distance)

    def _may_try(self) -> bool:
        return self._work_of_trials <= _FREE_TRIALS + _SHARE_OF_TRIALS * (spent() - self._start)

    def _tried(self, j: int, x: float, value: float, box: IntervalArray, cutoff: float, basis: Basis) -> list[float]:
        """The values of the two parts after a few pivots."""
        start, found = spent(), []
        for side in (0, 1):
            part = box.copy()
            part[1 - side, j] = end = math.floor(x) + side
            found.append(self._program.estimate(part, _PIVOTS))
            self._program.start_from(basis)
            self.learn(Origin(j, side, abs(x - end)), value, min(found[-1], cutoff))
        self._work_of_trials += spent() - start
        return found

    def choose(
        self, columns: Indices, point: Array, value: float, box: IntervalArray, cutoff: float, basis: Basis
    ) -> Choice:
        """One of these columns, which are fractional at the optimal point. The program is left at this basis."""
        parts = point[columns] % 1
        if len(columns) == 1:
            return Choice(int(columns[0]), round(parts[0]))
        spend(60 + len(point) / 50)
        gains = self._pseudocosts.means()[:, columns] * [parts, 1 - parts]
        scores = np.maximum(gains, _LEAST_GAIN).prod(axis=0)
        is_unreliable = self._pseudocosts.counts[:, columns].min(axis=0) < _RELIABLE
        best, futile = scores[~is_unreliable].max(initial=0), 0
        if is_unreliable.any() and self._may_try():
            order = np.argsort(-scores, kind="stable")
            scores[is_unreliable] = 0
            for k in order[is_unreliable[order]].tolist():
                values = self._tried(columns[k], point[columns[k]], value, box, cutoff, basis)
                if max(values) > cutoff or max(values) == math.inf:
                    return Choice(int(columns[k]), int(values[0] >= values[1]))
                gains[:, k] = np.subtract(values, value)
                scores[k] = np.maximum(gains[:, k], _LEAST_GAIN).prod()
                best, futile = (scores[k], 0) if scores[k] > best else (best, futile + 1)
                if futile >= _LOOKAHEAD or not self._may_try():
                    break
        k = int(scores.argmax())
        return Choice(int(columns[k]), int(gains[0, k] >= gains[1, k]))
