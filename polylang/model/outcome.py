"""What a backend finds out about a program."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from polylang.algebra.numbers import RealAlgebraic
from polylang.algebra.points import Point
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

    def mapped(self, lift: Callable[[Point], Point]) -> Outcome:
        return replace(self, points=tuple(map(lift, self.points)))
