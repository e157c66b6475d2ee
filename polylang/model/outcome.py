"""What exact algebra finds out about a program."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.points import Point
from polylang.model.answer import Ray
from polylang.model.lines import Proof
from polylang.model.status import Status


@dataclass(frozen=True)
class Outcome:
    """The exact answer to a `Program`.

    If it is optimal, `points` are minimizers and `count` says how many there are: an integer, infinity, or None for
    not known. If it is unattained or unbounded, `points` holds one feasible point with a low value.
    """

    status: Status
    methods: tuple[str, ...] = ()
    value: RealAlgebraic | None = None
    points: tuple[Point, ...] = ()
    count: float | None = None
    ray: Ray | None = None
    rank: int | None = None
    """For `find` on a matrix inequality, the matrix's rank at the points."""
    degree: int | None = None
    """With `rank`, the algebraic degree of the first point."""
    proof: Proof | None = None
    """Of its bound, or that there is no point."""

    @property
    def method(self) -> str:
        return "+".join(self.methods) or "presolve"

    def mapped(self, lift: Callable[[Point], Point]) -> Outcome:
        return replace(self, points=tuple(map(lift, self.points)))
