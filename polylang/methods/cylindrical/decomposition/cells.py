"""One cell around a sample, and the polynomials that keep it a cell when the earlier variables move.

This rests on Lazard's theorem (McCallum, Parusiński and Paunescu, 2019): where its leading and trailing coefficients
and its discriminant keep their valuations, a polynomial's real roots are analytic functions that never meet, and it
keeps its own valuation on and between them. With a leading coefficient that is not zero, the trailing one is not needed
(Brown and McCallum, 2020). A resultant does the same for the product of two.

Reasons are taken in their order, and never in that of their set: a test refines the sample, and so moves later probes.
"""

from __future__ import annotations

from collections.abc import Sequence, Set
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

from polylang.algebra.polynomials.irreducible import Factor, factors_of
from polylang.algebra.polynomials.towers import compare
from polylang.methods.cylindrical.decomposition.samples import End, Probe, Sample

T = TypeVar("T")


class Verdict(NamedTuple, Generic[T]):
    """What holds on every cell through a sample on which the `reasons` keep their valuations."""

    label: T
    reasons: Set[Factor] = frozenset()
    is_closed: bool = False
    """Whether it holds on the closure of such a cell too."""


class Interval(NamedTuple, Generic[T]):
    """Where a verdict holds on the line over a sample. An end that is None is infinite."""

    low: End | None
    high: End | None
    verdict: Verdict[T]
    below: Sequence[Factor] = ()
    above: Sequence[Factor] = ()
    """The reasons that have roots on each side."""

    @property
    def is_point(self) -> bool:
        return self.low is not None and self.low is self.high

    @property
    def has_its_ends(self) -> bool:
        return self.is_point or self.verdict.is_closed


def interval_around(base: Sample, probe: Probe, verdict: Verdict[T]) -> Interval[T]:
    if isinstance(probe, End):
        return Interval(probe, probe, verdict)
    low: End | None = None
    high: End | None = None
    below, above = [], []
    for factor in sorted(f for f in verdict.reasons if f.level == base.level):
        before: End | None = None
        for end in base.ends(factor):
            if not (side := compare(end.value, probe)):
                return Interval(end, end, verdict)
            if side > 0:
                above.append(factor)
                high = end if high is None or compare(end.value, high.value) < 0 else high
                break
            before = end
        if before:
            below.append(factor)
            low = before if low is None or compare(before.value, low.value) > 0 else low
    return Interval(low, high, verdict, below, above)


def delineating(base: Sample, factor: Factor) -> set[Factor]:
    """What keeps the roots of a polynomial apart, and as many."""
    if base.is_fixed:
        return set()
    return {*factor.leading, *factor.discriminant, *(() if base.keeps_degree(factor) else factor.trailing)}


def separating(base: Sample, p: Factor, q: Factor) -> set[Factor]:
    """What keeps the roots of two delineated polynomials in their order."""
    if base.is_fixed:
        return set()
    are_regular = base.keeps_degree(p) and base.keeps_degree(q)
    return {*p.resultant(q), *(() if are_regular else (*p.trailing, *q.trailing))}


def on_a_section(base: Sample, section: Factor, reasons: Set[Factor]) -> set[Factor]:
    """The projection of reasons that are needed only there. One whose resultant is not zero needs nothing more."""
    if base.is_fixed:
        return set()
    found = {f for f in reasons if f.level < base.level} | delineating(base, section)
    for factor in sorted(f for f in reasons if f.level == base.level):
        found.update(resultant := section.resultant(factor))
        if not all(map(base.sign, resultant)):
            found |= delineating(base, factor) | separating(base, section, factor)
    return found


def projection(base: Sample, interval: Interval[T]) -> set[Factor]:
    """The reasons for the verdict to hold between the same bounds over a whole cell."""
    reasons, low, high = interval.verdict.reasons, interval.low, interval.high
    if base.is_fixed:
        return set()
    if low and interval.is_point:
        return on_a_section(base, low.bound.factor, reasons)
    found = set[Factor]().union(*({f} if f.level < base.level else delineating(base, f) for f in sorted(reasons)))
    for end, others in ((low, interval.below), (high, interval.above)):
        if end:
            found.update(*(separating(base, end.bound.factor, factor) for factor in others))
    return found | separating(base, low.bound.factor, high.bound.factor) if low and high else found


def somewhere(base: Sample, interval: Interval[T]) -> set[Factor]:
    """The reasons for the verdict to hold at some points over a whole cell.

    If the interval has no end, those that are far enough out will do. There only the leading terms matter.
    """
    if base.is_fixed or (interval.low and interval.high):
        return projection(base, interval)
    found = {f for f in interval.verdict.reasons if f.level < base.level}
    for factor in sorted(interval.verdict.reasons - found):
        if base.nullifies(factor):
            return projection(base, interval)
        found.update(factor.leading)
        for higher, c in pairwise(reversed(factor.coefficients)):
            if base.sign_of(higher):
                break
            found.update(factors_of(c))
    return found


def projected_down(sample: Sample, level: int, reasons: Set[Factor]) -> Set[Factor]:
    """Through coordinates that all lie on sections."""
    while sample.parent and sample.level > level:
        reasons = on_a_section(sample.parent, sample.section.bound.factor, reasons)
        sample = sample.parent
    return reasons
