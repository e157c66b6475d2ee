"""The answer to a query, as the user sees it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.model.picture import Picture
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
class Answer:
    """The data of a `Result`. The layers under the planner only read it."""

    query: str
    status: Status
    guarantee: Guarantee = Guarantee.EXACT
    method: str = "none"
    value: Number | None = None
    lower: Fraction | None = None
    upper: Fraction | None = None
    attained: bool | None = None
    """Whether some feasible point has the value; None if that is not known."""
    points: tuple[Mapping[str, Number], ...] = ()
    count: int | Literal["infinite"] | None = None
    values: tuple[Number, ...] = ()
    """For `minima` and `maxima`, the objective at each point."""
    kinds: tuple[str, ...] = ()
    """Where all critical points were asked for, the kind of each."""
    undecided: tuple[Mapping[str, tuple[float, float]], ...] = ()
    """Boxes that may hold more points."""
    approximation: Approximation | None = None
    witness: Mapping[str, Number] | None = None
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
    picture: Picture | None = None
    seconds: float = 0.0


def indexed_coordinates(point: Mapping[str, Number], name: str) -> dict[tuple[int, ...], Number]:
    """Coordinates such as x[1] or P[1, 2], by their indices. A symmetric matrix has only its upper half."""
    found = ((key.partition("["), x) for key, x in point.items())
    return {tuple(map(int, rest[:-1].split(","))): x for (stem, _, rest), x in found if stem == name and rest}
