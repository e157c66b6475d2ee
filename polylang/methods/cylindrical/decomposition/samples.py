"""Sample points, which grow by one coordinate at a time and remember what was computed at them."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

from flint import arb, fmpq

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.irreducible import Factor, coefficients_at
from polylang.algebra.polynomials.multivariate import Polynomial, Ring
from polylang.algebra.polynomials.towers import Coordinate, Tower, compare, simplest_twin
from polylang.execution.work import spend

T = TypeVar("T")

_BITS_OF_A_GLANCE = 512


class Bound(NamedTuple):
    """A function of the earlier variables: one of a polynomial's distinct real roots, counted from 0."""

    factor: Factor
    position: int


class End(NamedTuple):
    """A bound, and its value over a sample."""

    bound: Bound
    value: Coordinate


Probe = fmpq | End
"""Where to look next: in an open interval, or on a section and nowhere else."""


class Sample:
    """A point with `level` coordinates. If it `is_fixed`, its cell is this point alone, and needs no reasons."""

    def __init__(self, ring: Ring, parent: Sample | None = None, probe: Probe | None = None) -> None:
        spend(25)
        self.ring, self.parent, self.probe = ring, parent, probe
        self.level: int = parent.level + 1 if parent else 0
        self.is_fixed: bool = parent is None or (parent.is_fixed and isinstance(probe, End))
        self.coordinate = simplest_twin(probe.value if isinstance(probe, End) else probe or fmpq(0))
        self.tower: Tower = parent.tower if parent else Tower(ring, {})
        if not isinstance(self.coordinate, fmpq):
            self.tower = Tower(ring, {**self.tower.coordinates, self.level - 1: self.coordinate})
        self._answers: dict[Hashable, Any] = {}
        self._signs: dict[Factor, int] = {probe.bound.factor: 0} if isinstance(probe, End) else {}
        self._specialized: dict[Factor, Polynomial] = {}
        self._roots: dict[Factor, list[Coordinate]] = {}
        self._children: dict[fmpq | Bound, Sample] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        if self.parent is None:
            return Sample, (self.ring,)
        return Sample.child, (self.parent, self.probe.bound if isinstance(self.probe, End) else self.probe)

    @property
    def section(self) -> End:
        """For one whose last coordinate lies on a section."""
        assert isinstance(self.probe, End)
        return self.probe

    def extended(self, probe: Probe) -> Sample:
        return Sample(self.ring, self, probe)

    def child(self, place: fmpq | Bound) -> Sample:
        """Like `extended`, but it is kept for the next time."""
        if place not in self._children:
            self._children[place] = self.extended(self.end(place) if isinstance(place, Bound) else place)
        return self._children[place]

    def remembered(self, question: Hashable, answer: Callable[[], T]) -> T:
        """Each question is answered once here."""
        if question not in self._answers:
            self._answers[question] = answer()
        found: T = self._answers[question]
        return found

    def ancestor(self, level: int) -> Sample:
        sample = self
        while sample.parent and sample.level > level:
            sample = sample.parent
        return sample

    def exactly(self, level: int) -> RealAlgebraic:
        return self.tower.exactly(self.ancestor(level + 1).coordinate, level)

    def _at_rationals(self, p: Polynomial) -> Polynomial:
        if self.parent is None:
            return p
        return self._at_own(self.parent._at_rationals(p))

    def _at_own(self, p: Polynomial) -> Polynomial:
        if not isinstance(self.coordinate, fmpq):
            return p
        spend(8 + len(p))
        return p.subs({self.level - 1: self.coordinate})

    def specialized(self, factor: Factor) -> Polynomial:
        """With the rational coordinates put in."""
        if self.parent is None:
            return factor.polynomial
        if factor not in self._specialized:
            p = self.parent.specialized(factor)
            self._specialized[factor] = self._at_own(p) if self.level - 1 in factor.degrees else p
        return self._specialized[factor]

    def reduced(self, p: Polynomial) -> Polynomial:
        return self.tower.reduced(p)

    def ball(self, p: Polynomial, bits: int) -> arb:
        return self.tower.ball(self._at_rationals(p), bits)

    def sign_of(self, p: Polynomial) -> int:
        return self.tower.sign(p if p.is_constant() else self._at_rationals(p))

    def sign(self, factor: Factor) -> int:
        spend(2)
        own = self.ancestor(factor.level + 1)
        if (found := own._signs.get(factor)) is None:
            found = own._signs[factor] = own.tower.sign(own.specialized(factor))
        return found

    def may_vanish(self, factor: Factor) -> bool:
        """By a ball alone."""
        own = self.ancestor(factor.level + 1)
        return not own._signs.get(factor) and own.tower.ball(own.specialized(factor), _BITS_OF_A_GLANCE).contains(0)

    def note_zero(self, factor: Factor) -> None:
        """Of one that is proved to be."""
        self.ancestor(factor.level + 1)._signs[factor] = 0

    def keeps_degree(self, factor: Factor) -> bool:
        """For a polynomial in the next variable, as all the following are."""
        return all(map(self.sign, factor.leading))

    def residue(self, factor: Factor) -> Polynomial:
        """Lazard's evaluation: the first derivative, variable by variable, that is not zero all over this point."""
        p = factor.polynomial
        if self.keeps_degree(factor) or any(map(self.sign_of, factor.coefficients)):
            return p
        for level in range(self.level):
            while self.ancestor(level + 1)._annuls(p):
                p = p.derivative(level)
        return p

    def nullifies(self, factor: Factor) -> bool:
        """Whether it is zero all over this point."""
        return self.residue(factor) is not factor.polynomial

    def _annuls(self, p: Polynomial) -> bool:
        parts = [self._at_rationals(p)]
        if not self.tower.coordinates:
            return parts[0].is_zero()
        for level in range(self.level, self.ring.nvars()):
            parts = [c for part in parts for c in coefficients_at(part, level)]
        return not any(map(self.tower.sign, parts))

    def roots(self, factor: Factor) -> list[Coordinate]:
        if factor not in self._roots:
            p = self.residue(factor)
            p = self.specialized(factor) if p is factor.polynomial else self._at_rationals(p)
            self._roots[factor] = self.tower.roots(p, self.level)
        return self._roots[factor]

    def end(self, bound: Bound) -> End:
        return End(bound, self.roots(bound.factor)[bound.position])

    def ends(self, factor: Factor) -> list[End]:
        return [End(Bound(factor, i), x) for i, x in enumerate(self.roots(factor))]

    def end_at(self, factor: Factor, x: Coordinate) -> End | None:
        return next((end for end in self.ends(factor) if not compare(end.value, x)), None)
