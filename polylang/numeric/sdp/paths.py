"""The loop of an interior-point method: it takes steps until they have converged, diverge, or make no more progress."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from polylang.execution import progress
from polylang.numeric.sdp.problem import Iterate

TARGET = 1e-13
"""For the gap, and for the error in the equations."""
_ITERATIONS, _SHORTEST_STEP, _DIVERGED = 100, 1e-4, 1e13


class Path(Protocol):
    def advance(self) -> float:
        """Take one step, and return its length."""

    def current(self) -> Iterate: ...


def followed(path: Path, patience: Callable[[float], int]) -> Iterator[Iterate]:
    """Each iterate. From the least error so far, `patience` says how many steps may fail to better it."""
    best, stalled = np.inf, 0
    for step in range(1, _ITERATIONS + 1):
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                length = path.advance()
        except (np.linalg.LinAlgError, FloatingPointError):
            return
        current = path.current()
        progress.stage(f"a semidefinite program with {len(current.moments):,} equations, step {step}")
        yield current
        error = max(current.gap, current.residual)
        best, stalled = (error, 0) if error < 0.8 * best else (best, stalled + 1)
        size = max(np.abs(current.u).max(initial=0), np.abs(current.moments).max())
        if not (error > TARGET and length > _SHORTEST_STEP and size < _DIVERGED) or stalled > patience(best):
            return
