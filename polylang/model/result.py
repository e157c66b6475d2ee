"""The answer to a query, as the user sees it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from polylang.algebra.decimals import Enclosure
from polylang.algebra.numbers import RealAlgebraic
from polylang.model.status import Guarantee, Status

Number = RealAlgebraic | Enclosure | float
Coordinates = Mapping[str, RealAlgebraic]


@dataclass(frozen=True)
class Ray:
    """The points `start + s*direction` for s >= 0: all are feasible, and along them the objective has no bound."""

    start: Coordinates
    direction: Coordinates


@dataclass(frozen=True)
class Approximation:
    """Of the polynomials fitted to a black box: the highest degree, the largest error, and the evaluations in all."""

    degree: int
    error: float
    evaluations: int


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer to a query. `status` and `guarantee` compare equal to their strings."""

    query: str
    status: Status
    guarantee: Guarantee = Guarantee.EXACT
    method: str = "none"
    value: Number | None = None
    lower: Fraction | None = None
    upper: Fraction | None = None
    points: tuple[Mapping[str, Number], ...] = ()
    count: int | Literal["infinite"] | None = None
    values: tuple[Number, ...] = ()
    """For `minima` and `maxima`, the objective at each point."""
    kinds: tuple[str, ...] = ()
    """Where all critical points were asked for, the kind of each."""
    undecided: tuple[Mapping[str, tuple[float, float]], ...] = ()
    """Boxes that may hold more points."""
    approximation: Approximation | None = None
    witness: Coordinates | None = None
    """For `unattained`, a feasible point near the infimum; for `unbounded`, one with an extreme value."""
    witness_value: str | None = None
    """The objective at the witness, as a decimal."""
    ray: Ray | None = None
    rank: int | None = None
    degree: int | None = None
    """With `rank`, the algebraic degree of the first point."""
    reason: str | None = None
    """For `unknown`, why."""
    certificate: str | None = field(default=None, repr=False)
    """JSON that `polylang check` verifies."""
    identity: str | None = None
    """The certificate's identity, if it is short enough to read."""
    notes: tuple[str, ...] = ()
    seconds: float = 0.0
