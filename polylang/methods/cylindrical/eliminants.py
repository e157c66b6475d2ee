"""For a point on sections over a cell of parameters: a polynomial in those and its last coordinate alone."""

from __future__ import annotations

from polylang.algebra.polynomials.irreducible import Factor, coefficients_at, factors_of
from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.algebra.polynomials.subresultants import joined
from polylang.errors import Refusal
from polylang.execution.work import cached
from polylang.methods.cylindrical.decomposition.cells import Verdict, delineating, projected_down, separating
from polylang.methods.cylindrical.decomposition.samples import Sample

_HIGHEST_DEGREE_TO_LOWER = 6  # past this, a derivative has no shorter formula for the root


@cached(4096)
def moved(factor: Factor, level: int, sign: int = 1) -> Factor:
    """With another main variable, or its negative."""
    [result] = factors_of(joined([c * sign**i for i, c in enumerate(factor.coefficients)], level))
    return result


def _resultant(factor: Factor, section: Factor) -> tuple[Factor, ...]:
    """In the section's main variable."""
    return section.resultant(factor) if section.level in factor.degrees else (factor,)


def _zeros(sample: Sample, p: Polynomial) -> list[Factor]:
    """Its factors that have the last coordinate for a root."""
    return [f for f in factors_of(p) if f.level == sample.level - 1 and not sample.sign(f)]


def _is_nullified(sample: Sample, factor: Factor) -> bool:
    return sample.ancestor(factor.level).nullifies(factor)


def simplest(constants: Sample, sample: Sample) -> Factor:
    """For the last coordinate's section: a polynomial that keeps its degree here, and has that as a simple root."""
    below, factor = sample.ancestor(sample.level - 1), sample.section.bound.factor
    while True:
        kept = list(map(constants.reduced, coefficients_at(below.residue(factor), below.level)))
        while not below.sign_of(kept[-1]):
            kept.pop()
        if (p := joined(kept, below.level)) == factor.polynomial:
            p = p.derivative(factor.level)
            if factor.degree > _HIGHEST_DEGREE_TO_LOWER or sample.sign_of(p):
                return factor
        factor = min(_zeros(sample, p))


def eliminant(constants: Sample, base: Sample, sample: Sample) -> Verdict[Factor]:
    """The reasons keep it zero on the whole cell.

    A root of a polynomial that is not nullified is a limit of complex roots over generic points (Hurwitz). The
    resultant is zero at those; so one of its factors with the last coordinate is zero in the limit, or its Lazard
    residue is. It is enough, then, to keep tied all such factors that are zero here. Past a nullified one, projection
    gives the proof.
    """
    top, found, is_plain = sample.level - 1, {sample.section.bound.factor}, True
    for level in range(top - 1, base.level - 1, -1):
        section = (own := sample.ancestor(level + 1)).section.bound.factor
        if any(_is_nullified(sample, f) for f in (section, *sorted(found))):
            found = {g for f in sorted(found) for g in _zeros(sample, sample.ancestor(top).residue(f))}
            section, is_plain = simplest(constants, own), False
        found = {g for f in sorted(found) for g in _resultant(f, section) if g.level == top and sample.may_vanish(g)}
        if is_plain and len(found) == 1:
            sample.note_zero(*found)
        found = {g for g in sorted(found) if not sample.sign(g)}
    below = sample.ancestor(top)
    residues = {
        g for f in sorted(found) for g in (_zeros(sample, below.residue(f)) if _is_nullified(sample, f) else [f])
    }
    if not residues:
        raise Refusal("a root could not be named")
    if not is_plain and not base.is_fixed:
        return Verdict(min(residues), projected_down(sample, base.level, {min(residues)}))
    first, *others = (moved(f, base.level) for f in sorted(residues))
    reasons = [
        *(delineating(base, moved(f, base.level)) for f in sorted(found | residues)),
        *(separating(base, first, f) for f in others),
    ]
    return Verdict(min(residues), set[Factor]().union(*reasons))
