"""The answer to a query, as the user sees it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, TypeVar

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fraction
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.expressions.conditions import Condition
from polylang.expressions.expression import Expression
from polylang.expressions.labels import Key, key_in
from polylang.expressions.shapes import Shape
from polylang.model.closed import Family
from polylang.model.lines import Line
from polylang.model.multipliers import Entry, Multipliers
from polylang.model.names import Array, Written
from polylang.model.origins import Citation
from polylang.model.query import Query, relative_gap
from polylang.model.status import Guarantee, Status
from polylang.storable import Storable

if TYPE_CHECKING:
    from polylang.model.cases import Case
    from polylang.model.picture import Picture

T = TypeVar("T")
Number = RealAlgebraic | Enclosure | float
Coordinates = Mapping[str, RealAlgebraic]


@dataclass(frozen=True)
class Ray(Storable):
    """The points `start + s*direction` for s >= 0: all are feasible, and along them the objective has no bound."""

    start: Coordinates
    direction: Coordinates


@dataclass(frozen=True)
class Approximation(Storable):
    """Of the polynomials fitted to a black box: the highest degree, the largest error, and the evaluations in all."""

    degree: int
    error: float
    evaluations: int


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The data of a `Result`. The layers under the questions only read it."""

    query: str
    status: Status
    guarantee: Guarantee = Guarantee.EXACT
    method: str = "none"
    value: Number | Expression | None = None
    """With parameters, a function of them."""
    lower: Fraction | None = None
    upper: Fraction | None = None
    attained: bool | None = None
    """Whether some feasible point has the value; None if that is not known."""
    points: tuple[Mapping[str, Number], ...] = ()
    count: int | Literal["infinite"] | None = None
    family: Family | None = None
    """If the points are periodic: how all of them follow from those that are listed."""
    values: tuple[Number, ...] = ()
    """For `minima` and `maxima`, the objective at each point."""
    kinds: tuple[str, ...] = ()
    """Where all critical points were asked for, the kind of each."""
    undecided: tuple[Mapping[str, tuple[float, float]], ...] = ()
    """Boxes that may hold more points."""
    on_sides: Answer | None = None
    """For `minima` and `maxima` on a box, whose other fields tell of its inside: the answer for its sides."""
    approximation: Approximation | None = None
    witness: Mapping[str, Number] | None = None
    """For `unattained`, a feasible point near the infimum; for `unbounded`, one with an extreme value."""
    witness_value: str | None = None
    """The objective at the witness, as a decimal."""
    ray: Ray | None = None
    conflicting: tuple[Citation, ...] | None = None
    """For `infeasible`: constraints that have no point in the declared domains. A note tells if one may be needless."""
    rank: int | None = None
    degree: int | None = None
    """With `rank`, the algebraic degree of the first point."""
    reason: str | None = None
    """For `unknown`, why."""
    certificate: str | None = field(default=None, repr=False)
    """JSON that `polylang check` verifies."""
    identity: str | None = None
    """The certificate's identity, if it is short enough to read."""
    lines: tuple[Line, ...] = field(default=(), repr=False)
    """Of its `proof`."""
    notes: tuple[str, ...] = ()
    picture: Picture | None = None
    cases: tuple[Case, ...] = ()
    """For `parametric`: they are disjoint, and cover the parameters' domain."""
    set: Condition | None = None
    """For `solve`: it holds at exactly the solutions."""
    shapes: tuple[Shape, ...] = field(default=(), repr=False)
    """The declared matrices and polynomials whose entries and coefficients the points have."""
    source: Query | Multipliers | None = field(default=None, repr=False, compare=False)
    """For an optimum with constraints: its multipliers, if its proof had them; else the query, to find them from."""
    farkas: tuple[Entry, ...] | None = field(default=None, repr=False)
    """For linear constraints with no point: their multiples whose sum contradicts the declared bounds."""
    arrays: tuple[Array, ...] = field(default=(), repr=False)
    """Its variables that were declared with labels."""
    symmetric: tuple[str, ...] = field(default=(), repr=False)
    """The names of its matrices that were declared symmetric or Hermitian."""
    written: tuple[Written, ...] = field(default=(), repr=False, compare=False)
    """For a script's query that has a point: its constraints, from which the slacks and the labels come."""
    seconds: float = 0.0

    @property
    def proof(self) -> str | None:
        """For `proved`: lines that lead from the claim to an identity, which a reader can check."""
        return "\n".join(map(str, self.lines)) or None


def number_in(answer: Answer) -> Number | None:
    """Its value, unless that has parameters."""
    return None if isinstance(answer.value, Expression) else answer.value


def gap_of(answer: Answer) -> Fraction | None:
    """The relative gap of the bounds on a global optimum, if it is finite. That of an exact optimum is 0."""
    if answer.query not in ("minimize", "maximize"):
        return None
    if isinstance(answer.value, RealAlgebraic):
        return Fraction(0)
    gap = relative_gap(answer.lower, answer.upper)
    return None if gap is None else to_fraction(gap)


def any_point(answer: Answer) -> Mapping[str, Number] | None:
    """Its first point, or else its witness. Either is feasible."""
    return answer.points[0] if answer.points else answer.witness


def is_open(answer: Answer) -> bool:
    """Whether it is `unknown`, or has a case that is."""
    return Status.UNKNOWN in (answer.status, *(case.status for case in answer.cases))


def is_infeasible(answer: Answer) -> bool:
    """Whether it is `infeasible`, or all of its cases are."""
    return {case.status for case in answer.cases} == {Status.INFEASIBLE} or answer.status == Status.INFEASIBLE


def _affirms(status: Status, count: object, has_a_point: bool) -> bool | None:
    if status in (Status.INFEASIBLE, Status.DISPROVED) or (status == Status.SOLVED and count == 0):
        return False
    if status in (Status.BOUNDED, Status.UNKNOWN) or (status == Status.SOLVED and count is None):
        return has_a_point or None
    return True


def is_affirmative(answer: Answer) -> bool | None:
    """Whether its claim is proved, or its problem has a point. None if that is not known, or differs by case."""
    if answer.cases:
        verdicts = {_affirms(case.status, case.count, bool(case.points)) for case in answer.cases}
        return verdicts.pop() if len(verdicts) == 1 else None
    return _affirms(answer.status, answer.count, answer.query != "prove" and any_point(answer) is not None)


def grouped_coordinates(point: Mapping[str, T]) -> dict[str, tuple[T, ...]]:
    """A real variable has one number. A complex variable z has two, which the point has as re(z) and im(z)."""
    groups: dict[str, tuple[T, ...]] = {}
    for key, x in point.items():
        pair = [f"{part}({key[3:-1]})" for part in ("re", "im")]
        is_complex = key in pair and all(name in point for name in pair)
        groups |= {key[3:-1]: tuple(point[name] for name in pair)} if is_complex else {key: (x,)}
    return groups


def indexed_coordinates(point: Mapping[str, T], name: str) -> dict[Key, T]:
    """Coordinates such as x[1] or P[1, 2], by their indices. A symmetric matrix has only its upper half."""
    return {key: x for coordinate, x in point.items() if (key := key_in(coordinate, name))}
