"""The inequalities of Schur and of the means, for a polynomial in atoms that are not negative."""

from __future__ import annotations

from functools import reduce

from flint import fmpq

from polylang.formats.rocq.fractions import Fractions
from polylang.formats.rocq.notation import minus, power
from polylang.formats.rocq.script import Sign, constant, known, nested, product
from polylang.proofs.evidence.ratios import Ratio
from polylang.proofs.evidence.theorems import applies
from polylang.proofs.signs import UPWARD
from polylang.proofs.terms import SCHUR, Term, number


def _schur(point: Fractions, term: Term, p: Ratio) -> Sign:
    x, y, z = atoms = [point.generators[i] for i in p.used]
    k, signs = max(0, int(p.above.total_degree()) - 2), " ".join(point.proved(each, UPWARD) for each in atoms)
    rotations = [(x, y, z), (y, z, x), (z, x, y)]
    for lemma, exponent in (("schur", k), ("inverse_schur", k // 2)):
        weights = (power(a if lemma == "schur" else Term("*", [b, c]), exponent) for a, b, c in rotations)
        parts = (Term("*", [w, minus(a, b), minus(a, c)]) for w, (a, b, c) in zip(weights, rotations, strict=True))
        if equation := point.identity(term, cyclic := Term("+", parts)):
            return point.alike(term, known(cyclic, UPWARD, f"({lemma} {exponent} _ _ _ {signs})"), equation)
    return point.unknown(term)


def _am_gm(point: Fractions, term: Term, p: Ratio) -> Sign:
    """The weights are made coprime integers, so that the geometric mean's power is an identity."""
    unit, ring = reduce(fmpq.gcd, p.above.coeffs()), p.above.context()
    weighted = [(int(c / unit), point.term_of(Ratio(ring.from_dict({m: 1})))) for m, c in p.above.terms()]
    (less, centre), *others = sorted(weighted, key=lambda each: each[0])
    mean = nested("mean_plus", (f"(mean_whole {w - 1} {point.proved(x, UPWARD)})" for w, x in others))
    greater = Term("+", [Term("*", [number(w), x]) for w, x in others])
    count = point.equal(Term("+", [number(w) for w, _ in others]), number(-less))
    powers = point.have(Term("==", [Term("*", [power(x, w) for w, x in others]), power(centre, -less)]), "ring")
    gap = minus(greater, Term("*", [number(-less), centre]))
    tactic = f"exact (am_gm {-less - 1} {mean} {count} {point.proved(greater, UPWARD)} {powers})"
    return point.same(term, product([constant(unit), known(gap, UPWARD, point.have(point.says(gap, UPWARD), tactic))]))


def by_its_theorem(point: Fractions, term: Term) -> Sign:
    """The sign of a term that names the inequality by which it is not negative."""
    p = point.fraction(term).value
    if not applies(term.kind, p, lambda place: point.sign(point.generators[place]).signs):
        return point.unknown(term)
    return (_schur if term.kind == SCHUR else _am_gm)(point, term, p)
