"""What a method yields: claims of `claims.py`, with what can be read off them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic, enclosure
from polylang.algebra.numbers.roots import simplest_between
from polylang.model.answer import Number
from polylang.model.claims import AtLeast, Claim, Empty, Feasible, Infimum, Minimizers, Unbounded, Written
from polylang.model.lines import Proof

if TYPE_CHECKING:
    from polylang.certificates.identities import Certificate

C = TypeVar("C", bound=Claim)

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


def proved(x: Number) -> RealAlgebraic | Enclosure:
    assert not isinstance(x, float), "only a numerical answer has floats"
    return x


def as_enclosure(x: Number, bits: int) -> Enclosure:
    """With no closed form."""
    x = proved(x)
    return Enclosure(*enclosure(x, bits)) if isinstance(x, RealAlgebraic) else Enclosure(x.low, x.high)


def box_of_point(point: Mapping[str, Number], bits: int) -> Box:
    return {name: as_enclosure(x, bits) for name, x in point.items()}


@dataclass(frozen=True)
class Finding:
    """Claims that one method makes together, so that they enter the ledger together."""

    method: str
    claims: Sequence[Claim | None] = ()
    """None stands for a claim that is not made. Of two of one kind, the later counts."""
    is_exact: bool = False
    """Whether its numbers are algebraic, and not only enclosed."""
    is_interim: bool = False
    """Whether the method will sharpen it itself, so that it is worth waiting for even if the bounds meet."""
    notes: tuple[str, ...] = ()

    def get(self, kind: type[C]) -> C | None:
        return next((claim for claim in reversed(self.claims) if isinstance(claim, kind)), None)

    def claiming(self, *claims: Claim | None) -> Finding:
        """With these claims too, each in place of any of its kind."""
        latest = {type(claim): claim for claim in (*self.claims, *claims) if claim}
        return replace(self, claims=tuple(latest.values()))

    def with_points(self, points: Iterable[Mapping[str, Any]]) -> Finding:
        """With its feasible points written otherwise, or with only some of them."""
        return self.claiming(replace(feasible, points=tuple(points))) if (feasible := self.get(Feasible)) else self

    def renamed(self, names: Mapping[str, str]) -> Finding:
        """With only these coordinates, given as their new and old names."""
        return self.with_points({new: point[old] for new, old in names.items()} for point in self.points)

    @property
    def is_infeasible(self) -> bool:
        return self.get(Empty) is not None

    @property
    def is_unbounded(self) -> bool:
        return self.get(Unbounded) is not None

    @property
    def points(self) -> tuple[Mapping[str, Any], ...]:
        return claim.points if (claim := self.get(Feasible)) else ()

    @property
    def lower(self) -> fmpq | None:
        return claim.bound if (claim := self.get(AtLeast)) else None

    @property
    def upper(self) -> fmpq | None:
        return claim.upper if (claim := self.get(Feasible)) else None

    @property
    def is_tight(self) -> bool:
        return self.lower is not None and self.upper is not None and agree(self.lower, self.upper)

    @property
    def value(self) -> RealAlgebraic | None:
        """The infimum, if it is known exactly."""
        return claim.value if (claim := self.get(Infimum)) and isinstance(claim.value, RealAlgebraic) else None

    @property
    def attained(self) -> bool | None:
        """Whether some feasible point has the infimum for its value; None if that is not known."""
        return claim.count != 0 if (claim := self.get(Minimizers)) else None

    @property
    def count(self) -> float | None:
        """Of the minimizers, if there are any and they are counted."""
        return (claim.count or None) if (claim := self.get(Minimizers)) else None

    @property
    def proof(self) -> Proof | Certificate | None:
        """Of its bound, or that there is no point. None if the method wrote none out; `Need.PROOF` asks for one.

        Interval Newton may have taken a bound far past its identity, which then does not count.
        """
        if (claim := self.get(Written) or self.get(Empty) or self.get(Infimum)) and claim.proof:
            return claim.proof
        if (below := self.get(AtLeast)) and below.proof and agree(below.proof.bound, below.bound):
            return below.proof
        return None

    @property
    def certificate(self) -> Certificate | None:
        """The identity that it has for its bound, or for there being no point."""
        claim = self.get(Empty) or self.get(AtLeast)
        return None if claim is None or isinstance(claim.proof, Proof) else claim.proof

    def with_certificate(self, certificate: Certificate | None) -> Finding:
        claim = self.get(Empty) or self.get(AtLeast)
        return self.claiming(claim and replace(claim, proof=certificate))

    def enclosed(self, bits: int) -> Finding:
        """An exact optimum, with its digits alone."""
        assert self.value is not None, "it is for such a finding"
        value, boxes = as_enclosure(self.value, bits), tuple(box_of_point(point, bits) for point in self.points)
        minimizers = Minimizers(len(boxes)) if self.count == len(boxes) else Minimizers.of(self.attained)
        return Finding(self.method, [AtLeast(value.low), Feasible(boxes, value.high), minimizers])
