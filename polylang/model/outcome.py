"""What a backend finds out about a program."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.points import Point
from polylang.certificates.identity import Certificate
from polylang.model.status import Status

TOLERANCE = fmpq(1, 10**6)


def agree(lower: fmpq, upper: fmpq) -> bool:
    """Whether two bounds count as one value: relatively, or absolutely near zero."""
    return upper - lower <= TOLERANCE * max(fmpq(1), min(abs(lower), abs(upper)))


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


@dataclass(frozen=True)
class Bounds:
    """What a certified method has proved of a `Program`: rational bounds on the infimum, or that nothing is feasible.

    Each point is a box that holds a feasible point whose value is about `upper`. A `count` of 1 says that its one
    box holds the only minimizer.
    """

    method: str
    lower: fmpq | None = None
    upper: fmpq | None = None
    points: tuple[Mapping[str, Enclosure], ...] = ()
    count: int | None = None
    certificate: Certificate | None = None
    is_infeasible: bool = False
    attained: bool | None = None
    """Whether some feasible point has the infimum for its value; None if that is not known."""

    @property
    def is_tight(self) -> bool:
        return self.lower is not None and self.upper is not None and agree(self.lower, self.upper)
