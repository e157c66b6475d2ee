"""What a method yields. A finding speaks of the goal, which is the objective, negated where that is to be greatest.

For `find` and `solve` the goal is 0. For `prove` it is 0 too, and the feasible points are the counterexamples.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.numbers.roots import simplest_between
from polylang.model.answer import Approximation, Number
from polylang.model.cases import Case
from polylang.model.closed import Family
from polylang.model.outcome import Outcome
from polylang.model.status import Status

if TYPE_CHECKING:
    from polylang.proofs.identity import Certificate

TOLERANCE = fmpq(1, 10**6)

Box = Mapping[str, Enclosure]


def is_rational(point: Box) -> bool:
    return all(x.low == x.high for x in point.values())


def agree(lower: fmpq, upper: fmpq) -> bool:
    """Whether two bounds count as one value: relatively, or absolutely near zero."""
    return upper - lower <= TOLERANCE * max(fmpq(1), min(abs(lower), abs(upper)))


def just_under(value: fmpq) -> fmpq:
    """A short number that agrees with it, and leaves a proof some room."""
    slack = TOLERANCE * max(fmpq(1), abs(value))
    return simplest_between(value - slack * 3 / 4, value - slack / 2)


@dataclass(frozen=True)
class Bounds:
    """What a certified method has proved: rational bounds on the infimum, feasible points, or that there are none.

    Each point is a box that holds a feasible point whose value is about `upper`. With a `count`, the boxes hold all
    the minimizers, or all the solutions, one each.
    """

    method: str
    lower: fmpq | None = None
    upper: fmpq | None = None
    points: tuple[Box, ...] = ()
    count: float | None = None
    """An integer, or infinity if the boxes hold only some of infinitely many."""
    certificate: Certificate | None = None
    """Of the lower bound, or that nothing is feasible."""
    is_infeasible: bool = False
    is_unbounded: bool = False
    attained: bool | None = None
    """Whether some feasible point has the infimum for its value; None if that is not known."""
    may_escape: bool = False
    """Whether ever better points may run off to infinity, for all that is known."""
    is_interim: bool = False
    """Whether the method will sharpen these bounds itself, so that it is worth waiting for even if they meet."""
    recipe: Callable[[], RealAlgebraic] | None = field(default=None, repr=False)
    """It gives the objective's optimal value exactly."""
    notes: tuple[str, ...] = ()
    value: Enclosure | None = None
    """The two bounds as one number, which may have a closed form."""
    family: Family | None = None
    """With it, the points stand for all of infinitely many."""
    identities: tuple[Certificate, ...] = ()
    """That the first point satisfies the constraints with `forall` and `is_sos`."""

    @property
    def is_tight(self) -> bool:
        return self.lower is not None and self.upper is not None and agree(self.lower, self.upper)

    def renamed(self, names: Mapping[str, str]) -> Bounds:
        """With only these coordinates, given as their new and old names."""
        return replace(self, points=tuple({new: point[old] for new, old in names.items()} for point in self.points))


class Extremum(NamedTuple):
    point: Mapping[str, Number]
    value: Number
    kind: str = "minimum"
    """Or maximum, saddle or degenerate."""


class Extrema(NamedTuple):
    """For `minima` and `maxima`: the goal's strict local minima, lowest first, and then any other critical points."""

    method: str
    found: Sequence[Extremum]
    is_complete: bool
    is_exact: bool = False
    undecided: Sequence[Mapping[str, tuple[float, float]]] = ()
    """Boxes that may hold more."""
    approximation: Approximation | None = None
    """If the points come from fits, and nothing is proved."""
    notes: tuple[str, ...] = ()
    family: Family | None = None


class Cases(NamedTuple):
    """For a query with parameters."""

    method: str
    cases: tuple[Case, ...]
    is_exact: bool
    """Whether it has no constant such as pi."""
    is_last: bool


Finding = Bounds | Outcome | Extrema | Cases


def finds_no_point(finding: Finding) -> bool:
    if isinstance(finding, Outcome):
        return finding.status == Status.INFEASIBLE
    return isinstance(finding, Bounds) and finding.is_infeasible
