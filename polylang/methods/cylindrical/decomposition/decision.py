"""The truth of a formula at a sample, with its reasons. The formula has been through `logic.ordering.arranged`."""

from __future__ import annotations

import math

from polylang.algebra.polynomials.irreducible import Factor
from polylang.algebra.polynomials.sentences import Atom, Formula, Junction, Quantifier
from polylang.methods.cylindrical.decomposition.cells import Verdict, somewhere
from polylang.methods.cylindrical.decomposition.coverings import Covering, chain_verdict
from polylang.methods.cylindrical.decomposition.samples import Sample


def _of_atom(atom: Atom, sample: Sample) -> Verdict[bool]:
    signs = []
    for factor in atom.factors:
        signs.append(sample.sign(factor))
        if not signs[-1]:
            return Verdict(atom.accepts(0), {factor}, True)
    holds = atom.accepts(math.prod(signs))
    return Verdict(holds, set(atom.factors), holds == atom.accepts(0))


def _of_junction(junction: Junction, sample: Sample) -> Verdict[bool]:
    reasons, is_closed = set[Factor](), True
    for part in junction.parts:
        if (verdict := decided(part, sample)).label != junction.is_and:
            return verdict
        reasons |= verdict.reasons
        is_closed &= verdict.is_closed
    return Verdict(junction.is_and, reasons, is_closed)


def _of_quantifier(quantifier: Quantifier, base: Sample) -> Verdict[bool]:
    """One interval shows a witness or a counterexample. That there is none takes a covering."""
    covering = Covering[bool](base)
    for probe in covering:
        interval = covering.add(probe, decided(quantifier.body, base.extended(probe)))
        if interval.verdict.label != quantifier.is_universal:
            reasons = somewhere(base, interval)
            return Verdict(interval.verdict.label, reasons, not reasons)
    return chain_verdict(base, covering.ordered(), quantifier.is_universal)


def decided(formula: Formula, sample: Sample) -> Verdict[bool]:
    if isinstance(formula, Atom):
        return _of_atom(formula, sample)
    if isinstance(formula, Junction):
        return _of_junction(formula, sample)
    base = sample.ancestor(formula.variable)
    return base.remembered(formula, lambda: _of_quantifier(formula, base))
