"""The answer to a query, as the user sees it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from polylang.algebra.numbers import RealAlgebraic
from polylang.model.status import Guarantee, Status

Coordinates = Mapping[str, RealAlgebraic]


@dataclass(frozen=True)
class Ray:
    """The points `start + s*direction` for s >= 0: all are feasible, and along them the objective has no bound."""

    start: Coordinates
    direction: Coordinates


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer to a query. `status` and `guarantee` compare equal to their strings."""

    query: str
    status: Status
    guarantee: Guarantee = Guarantee.EXACT
    method: str = "none"
    value: RealAlgebraic | None = None
    points: tuple[Coordinates, ...] = ()
    count: int | Literal["infinite"] | None = None
    witness: Coordinates | None = None
    """For `unattained`, a feasible point near the infimum; for `unbounded`, one with an extreme value."""
    witness_value: str | None = None
    """The objective at the witness, as a decimal."""
    ray: Ray | None = None
    rank: int | None = None
    reason: str | None = None
    """For `unknown`, why."""
    notes: tuple[str, ...] = ()
    seconds: float = 0.0
