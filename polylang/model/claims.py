"""What a method can claim of a problem. A claim speaks of the goal, which is to be made least, and is proved.

Where there is nothing to optimize the goal is 0, and the feasible points of an inequality are its counterexamples.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.expressions.formulas import Formula
from polylang.model.answer import Approximation, Number, Ray
from polylang.model.closed import Family
from polylang.model.lines import Proof

if TYPE_CHECKING:
    from polylang.certificates.identities import Certificate
    from polylang.model.cases import Case
    from polylang.model.sketches import Sketcher

VERY_LOW = fmpq(-(10**6))
"""A point whose value is under this is good evidence that there is no bound."""


@dataclass(frozen=True)
class Feasible:
    """These points are feasible. Each is exact, or is a box that holds a feasible point with a value near `upper`."""

    points: tuple[Mapping[str, Any], ...]
    upper: fmpq | None = None
    """For boxes: the infimum is at most this."""
    identities: tuple[Certificate, ...] = ()
    """The proof that the first point satisfies the constraints with `forall` and `is_sos`."""
    rank: int | None = None
    """Of the matrix at the points, where the least is wanted."""
    degree: int | None = None
    """With `rank`, the algebraic degree of the first point."""


@dataclass(frozen=True)
class AtLeast:
    """The goal is at least `bound` at every feasible point."""

    bound: fmpq
    proof: Certificate | None = None
    may_escape: bool = False
    """Whether ever better points may run off to infinity, for all that is known."""
    sketch: Sketcher | None = None

    @staticmethod
    def of(bound: fmpq | None, proof: Certificate | None = None, may_escape: bool = False) -> AtLeast | None:
        """No claim, if there is no bound yet."""
        return None if bound is None else AtLeast(bound, proof, may_escape)


@dataclass(frozen=True)
class Empty:
    """No point is feasible."""

    proof: Proof | Certificate | None = None
    sketch: Sketcher | None = None


@dataclass(frozen=True)
class Unbounded:
    """The goal has no lower bound. The feasible point that goes with this claim has a very low value."""

    ray: Ray | None = None


@dataclass(frozen=True)
class Infimum:
    """The infimum is this number. Bounds on it go with a claim for each side, and may have a closed form."""

    value: RealAlgebraic | Enclosure
    proof: Proof | None = None
    recipe: Callable[[], RealAlgebraic] | None = None
    """It gives the objective's optimal value exactly."""


@dataclass(frozen=True)
class Minimizers:
    """So many feasible points have the infimum for their value. If they are counted, each is in one of the boxes."""

    count: float | None = None
    """An integer, or infinity; None if it is only known that there are some."""
    family: Family | None = None
    """With it, the points stand for all of infinitely many."""

    @staticmethod
    def of(is_attained: bool | None) -> Minimizers | None:
        """That there are some, or none; no claim if that is not known."""
        return None if is_attained is None else Minimizers(None if is_attained else 0)


@dataclass(frozen=True)
class Duals:
    """With these weights, by their places among the parts, the constraints' gradients add up to the goal's.

    If no point is feasible, linear constraints add up to a negative constant, or to zero with a strict one among them.
    """

    weights: Mapping[int, fmpq | Enclosure]
    is_degenerate: bool = False
    """Whether more constraints are active than a vertex needs, so that other weights may do too."""


class Extremum(NamedTuple):
    point: Mapping[str, Number]
    value: Number
    kind: str = "minimum"
    """Or maximum, saddle or degenerate."""


@dataclass(frozen=True)
class LocalMinima:
    """These are strict local minima of the goal, lowest first, and then any other critical points."""

    found: Sequence[Extremum]
    is_complete: bool = True
    undecided: Sequence[Mapping[str, tuple[float, float]]] = ()
    """Boxes that may hold more."""
    approximation: Approximation | None = None
    """If the points come from fits, and nothing is proved."""
    family: Family | None = None


@dataclass(frozen=True)
class Cases:
    """Each case holds on its own cell of the parameters."""

    cases: tuple[Case, ...]


@dataclass(frozen=True)
class Region:
    """The points where this holds are the set that was asked for."""

    formula: Formula


@dataclass(frozen=True)
class Logged:
    """The search that gave the bound has kept this log, which its method can write out as a proof."""

    log: object


@dataclass(frozen=True)
class Written:
    """What was to be proved has this proof. An identity is one of the lowered problem."""

    proof: Proof | Certificate


Claim = (
    Feasible
    | AtLeast
    | Empty
    | Unbounded
    | Infimum
    | Minimizers
    | Duals
    | LocalMinima
    | Cases
    | Region
    | Logged
    | Written
)
