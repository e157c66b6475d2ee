"""For a point on sections over a cell of parameters: a polynomial in those and its last coordinate alone."""

from __future__ import annotations

from functools import lru_cache

from polylang.algebra.cylinders.cells import Verdict, delineating, projected_down, separating
from polylang.algebra.cylinders.samples import Sample
from polylang.algebra.polynomials.irreducible import Factor, coefficients_at, factors_of
from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.algebra.polynomials.subresultants import joined
from polylang.errors import Refusal


@lru_cache(maxsize=4096)
def moved(factor: Factor, level: int, way: int = 1) -> Factor:
    """With another main variable, or its negative."""
    [result] = factors_of(joined([c * way**i for i, c in enumerate(factor.coefficients)], level))
    return result


@lru_cache(maxsize=4096)
def _resultant(factor: Factor, section: Factor) -> tuple[Factor, ...]:
    """In the section's main variable."""
    if section.level not in factor.degrees:
        return (factor,)
    return factors_of(factor.polynomial.resultant(section.polynomial, section.level))


def _zeros(sample: Sample, p: Polynomial) -> list[Factor]:
    """Its factors that have the last coordinate for a root."""
    return [f for f in factors_of(p) if f.level == sample.level - 1 and not sample.sign(f)]


def _trimmed(constants: Sample, sample: Sample, factor: Factor) -> Polynomial:
    """Of a polynomial in the last coordinate: without the leading terms that are zero here."""
    below = sample.ancestor(sample.level - 1)
    kept = list(map(constants.reduced, coefficients_at(below.residue(factor), below.level)))
    while not below.sign_of(kept[-1]):
        kept.pop()
    return joined(kept, below.level)


def _simplest(constants: Sample, sample: Sample, factor: Factor) -> Factor:
    """One that keeps its degree here, and of which the last coordinate is a simple root."""
    while True:
        if (p := _trimmed(constants, sample, factor)) == factor.polynomial:
            p = p.derivative(factor.level)
            if sample.sign_of(p):
                return factor
        if not (zeros := _zeros(sample, p)):
            raise Refusal("a root could not be named")
        factor = min(zeros)


def eliminant(constants: Sample, base: Sample, sample: Sample) -> Verdict[Factor]:
    """The reasons keep it zero on the whole cell.

    Where the sections' polynomials keep their degrees, the point is a limit of complex ones over generic parameters.
    The resultants are zero at those, so some factor with the last coordinate is, or its Lazard residue, in the limit.
    It is enough, then, to keep tied all such factors that are zero here. In any other case, projection gives the proof.
    """
    top, found, is_plain = sample.level - 1, {sample.section.bound.factor}, True
    for level in range(top, base.level - 1, -1):
        own = sample.ancestor(level + 1)
        section = own.section.bound.factor
        if not sample.ancestor(level).keeps_degree(section):
            section, is_plain = _simplest(constants, own, section), False
        every = {g for f in found for g in _resultant(f, section)} if level < top else {section}
        zeros = {g for g in every if g.level >= base.level and sample.may_vanish(g)}
        if is_plain and len(zeros) == 1:
            sample.note_zero(*zeros)
        zeros = {g for g in zeros if not sample.sign(g)}
        found = {g for g in zeros if g.level == top}
        is_plain &= found == zeros
    below = sample.ancestor(top)
    if not (residues := {g for f in found for g in _zeros(sample, below.residue(f))}):
        raise Refusal("a root could not be named")
    best = _simplest(constants, sample, min(residues))
    if not is_plain:
        return Verdict(best, projected_down(sample, base.level, {best}) if not base.is_fixed else set())
    first, *others = (moved(f, base.level) for f in (best, *residues))
    reasons = [
        *(delineating(base, moved(f, base.level)) for f in found | residues),
        *(separating(base, first, f) for f in others),
    ]
    return Verdict(best, set[Factor]().union(*reasons))
