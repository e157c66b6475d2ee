"""Branch and bound in NumPy, many boxes at a time, for programs in which every variable has a finite domain.

Rigorous floating-point ranges discard boxes. Each point that survives is then judged exactly.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from polylang import limits
from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_fmpq, to_fraction
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import EQ, GE, GT, having, holds
from polylang.algebra.polynomials.points import Point, rational_point
from polylang.errors import Refusal
from polylang.methods.exact.reductions.step import BRANCHING
from polylang.model.outcome import Outcome
from polylang.model.program import Domain, Program
from polylang.model.status import Status
from polylang.numeric.boxes import Boxes
from polylang.numeric.ranges import LARGEST, Ranges
from polylang.numeric.search import Frontier, Search

_BATCH_ENTRIES = 400_000  # boxes times monomials


def _floats(domain: Domain, positions: NDArray[np.int64]) -> Array:
    """Each within half a unit in the last place of the true value."""
    if isinstance(domain, range):
        return (domain.start + positions).astype(np.float64)
    return np.array([float(to_fraction(value)) for value in domain])[positions]


@dataclass(frozen=True)
class _Bounded(Boxes):
    objective: Array
    """Its lower and upper bounds."""


class LatticeSearch(Search[Boxes, _Bounded]):
    """The ends of its boxes are positions in the domains."""

    def __init__(self, program: Program) -> None:
        self._program, self._domains = program, [program.domains[name] for name in program.variables]
        for d in self._domains:
            if max(abs(to_fmpq(d[0])), abs(to_fmpq(d[-1]))) > (2**62 if isinstance(d, range) else int(LARGEST)):
                raise Refusal("a domain is outside the range of floating point")
        inequalities, equations = having(program.conditions, GE, GT), having(program.conditions, EQ)
        self._ranges = Ranges([program.objective, *inequalities, *equations, *(-p for p in equations)])
        self._best: fmpq | None = None
        self._ceiling, self._count, self._points = np.inf, 0, list[Point]()
        last = np.array([[len(d) - 1] for d in self._domains], dtype=np.int64)
        super().__init__(Frontier(Boxes(np.zeros_like(last), last)))

    def _has_enough(self) -> bool:
        return self._count > 0 and self._program.wants_any_point

    def batch_size(self) -> int:
        return max(64, _BATCH_ENTRIES // self._ranges.size)

    def contract(self, boxes: Boxes) -> _Bounded:
        """The most promising box comes first."""
        low, high = (np.array(list(map(_floats, self._domains, ends))) for ends in (boxes.low, boxes.high))
        lower, upper = self._ranges.on(np.nextafter(low, -np.inf), np.nextafter(high, np.inf))
        is_alive = (upper[1:] >= 0).all(axis=0) & (lower[0] <= self._ceiling)
        order = np.argsort(lower[0] + upper[0], kind="stable")
        return _Bounded(boxes.low, boxes.high, np.array([lower[0], upper[0]]))[order[is_alive[order]]]

    def settle(self, boxes: _Bounded) -> _Bounded:
        program, is_point = self._program, (boxes.low == boxes.high).all(axis=0)
        for positions, (lower, upper) in zip(boxes.low.T[is_point], boxes.objective.T[is_point], strict=True):
            if lower > self._ceiling or self._has_enough():
                continue
            values = [to_fmpq(d[int(i)]) for d, i in zip(self._domains, positions, strict=True)]
            if not holds(program.conditions, point := rational_point(program.variables, values)):
                continue
            value = program.objective(*values)
            if self._best is None or value < self._best:
                self._best, self._ceiling, self._points, self._count = value, upper, [], 0
            if value == self._best:
                self._count += 1
                self._points += [point] * (self._count <= limits.LISTED_POINTS)
        return boxes[~is_point]

    def cut(self, boxes: _Bounded) -> None:
        in_pairs = np.arange(2 * len(boxes)).reshape(2, -1).T.ravel()
        self.frontier.add(boxes.halves(boxes.high - boxes.low)[in_pairs])

    def outcome(self) -> Outcome:
        self.run(until=self._has_enough)
        if self._best is None:
            return Outcome(Status.INFEASIBLE, (BRANCHING,))
        count = self._count if self._program.counting else None
        return Outcome(Status.OPTIMAL, (BRANCHING,), RealAlgebraic(self._best), tuple(self._points), count)
