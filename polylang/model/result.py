"""The answer to a query, as the user sees it."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.errors import UnknownName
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
class Result:
    """The answer to a query. `status` and `guarantee` compare equal to their strings."""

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

    def to_numpy(self, name: Any = None) -> Any:
        """Floats: a row for each point; or, given a name such as "P" or a CVXPY variable, its value at the first."""
        import numpy as np

        if name is None:
            return np.array([[float(x) for x in point.values()] for point in self.points])
        name, point = name if isinstance(name, str) else name.name(), self.points[0] if self.points else {}
        if name in point:
            return np.array(float(point[name]))
        if not (table := indexed_coordinates(point, name)):
            raise UnknownName(f"this result is {self.status}, and has no `{name}`")
        first = np.min(list(table), axis=0)
        array = np.full(np.max(list(table), axis=0) - first + 1, np.nan)
        for index, x in table.items():
            array[tuple(index - first)] = float(x)
        is_square = array.ndim == 2 and len(array) == len(array.T)
        return np.where(np.isnan(array), array.T, array) if is_square else array

    def __str__(self) -> str:
        from polylang.render.results import Style, result_text

        return result_text(self, Style())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_mimebundle_(self, digits: int = 12, **_: object) -> dict[str, Any]:
        """What a notebook shows."""
        from polylang.render.latex import result_latex

        if self.picture is None:
            return {"text/latex": result_latex(self, digits)}
        if self.picture.format == "svg":
            return {"image/svg+xml": self.picture.data.decode()}
        return {"image/png": b64encode(self.picture.data).decode()}


def unknown(kind: str, reason: object) -> Result:
    """The answer of which nothing is proved."""
    return Result(query=kind, status=Status.UNKNOWN, guarantee=Guarantee.NONE, reason=str(reason))


def indexed_coordinates(point: Mapping[str, Number], name: str) -> dict[tuple[int, ...], Number]:
    """Coordinates such as x[1] or P[1, 2], by their indices. A symmetric matrix has only its upper half."""
    found = ((key.partition("["), x) for key, x in point.items())
    return {tuple(map(int, rest[:-1].split(","))): x for (stem, _, rest), x in found if stem == name and rest}
