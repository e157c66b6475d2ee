"""The points of a set that lie over a sample: all of them, or one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import fmpq

from polylang.algebra.polynomials import sentences as logic
from polylang.algebra.polynomials.irreducible import factors_of
from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.algebra.polynomials.towers import compare
from polylang.methods.cylindrical.decomposition.cells import (
    Interval,
    Verdict,
    interval_around,
    projected_down,
    somewhere,
)
from polylang.methods.cylindrical.decomposition.coverings import Covering, chain_verdict
from polylang.methods.cylindrical.decomposition.decision import decided
from polylang.methods.cylindrical.decomposition.samples import Bound, End, Probe, Sample
from polylang.methods.cylindrical.logic.ordering import arranged
from polylang.methods.cylindrical.logic.simplification import Known
from polylang.methods.cylindrical.logic.virtual import eliminated

Points = tuple[Sample, ...] | None
"""None stands for infinitely many."""


def _rational_section(base: Sample, x: fmpq) -> End:
    [factor] = factors_of(base.ring.gen(base.level) - x)
    return base.end(Bound(factor, 0))


def _shifted(p: Polynomial, level: int, step: int) -> Polynomial:
    return p.compose(*(x - step * (i == level) for i, x in enumerate(p.context().gens())))


def _inner_section(base: Sample, low: End | None, high: End | None) -> End:
    """A function between two bounds: one of them moved by 1, or a zero of their product's derivative (Rolle)."""
    ends = [base.residue(end.bound.factor) for end in (low, high) if end]
    if low and high:
        p = (ends[0] if ends[0] == ends[1] else ends[0] * ends[1]).derivative(base.level)
    else:
        p = _shifted(ends[0], base.level, 1 if low else -1)
    found = (end for factor in factors_of(p) if factor.level == base.level for end in base.ends(factor))
    return next(
        end
        for end in found
        if (not low or compare(low.value, end.value) < 0) and (not high or compare(end.value, high.value) < 0)
    )


class Fibre:
    """Of a formula in the `free` variables, which a sample gives, and the `unknowns`.

    If it `is_moving`, a point is wanted over a whole cell, and not at the sample alone.
    """

    def __init__(
        self, formula: logic.Formula, free: Sequence[int], unknowns: Sequence[int], known: Known, is_moving: bool
    ) -> None:
        self._is_moving = is_moving
        self._formula, self._variables, self._known = formula, [*free, *unknowns], known
        self.start, self.depth = len(free), len(self._variables)
        self._shadows: dict[int, logic.Formula] = {}

    def reaches(self, sample: Sample) -> Verdict[bool]:
        """Whether some point starts with these coordinates."""
        if (level := sample.level) not in self._shadows:
            shadow = eliminated(logic.quantified(False, self._variables[level:], self._formula), self._known)
            self._shadows[level] = arranged(shadow, self._variables[:level])
        return decided(self._shadows[level], sample)

    def points(self, base: Sample) -> Verdict[Points]:
        """In lexicographic order. Each of their coordinates lies on a section."""
        if base.level == self.depth:
            verdict = self.reaches(base)
            return Verdict((base,) * verdict.label, verdict.reasons)
        covering = Covering[Points](base)
        for probe in covering:
            verdict = self.reaches(base.extended(probe))
            interval = interval_around(base, probe, verdict)
            if not verdict.label:
                covering.add(probe, Verdict((), verdict.reasons, verdict.is_closed))
            elif not (interval.low and interval.is_point):
                return Verdict(None, somewhere(base, interval))
            elif (inner := self.points(sample := base.extended(interval.low))).label is None:
                return Verdict(None, projected_down(sample, base.level, inner.reasons))
            else:
                covering.add(probe, Verdict(inner.label, {*inner.reasons, interval.low.bound.factor}))
        chain = covering.ordered()
        found = tuple(point for interval in chain for point in interval.verdict.label or ())
        return Verdict(found, chain_verdict(base, chain, None).reasons)

    def _sections_in(self, base: Sample, probe: Probe, interval: Interval[bool]) -> Iterator[End]:
        """Candidates, the simplest first. The last is sure to lie in the interval."""
        low, high = interval.low, interval.high
        ends = [end for end in (low, high) if end]
        if isinstance(probe, fmpq) and not interval.is_point:
            if not self._is_moving or all(len(end.bound.factor.degrees) == 1 for end in ends):
                yield _rational_section(base, probe)
            yield from sorted(ends, key=lambda end: end.bound.factor)
            yield _inner_section(base, low, high)
        yield from ends

    def one_point(self, base: Sample) -> Verdict[Sample]:
        """Over a sample that the set reaches."""
        sample = base
        while sample.level < self.depth:
            covering = Covering[bool](sample)
            for probe in covering:
                if (interval := covering.add(probe, self.reaches(sample.extended(probe)))).verdict.label:
                    break
            candidates = map(sample.extended, self._sections_in(sample, probe, interval))
            sample = next(each for each in candidates if self.reaches(each).label)
        return Verdict(sample, projected_down(sample, base.level, self.reaches(sample).reasons))
