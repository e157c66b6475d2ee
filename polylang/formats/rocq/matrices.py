"""Semidefinite matrices: the sign that one gives its quadratic form, and the proof that one is semidefinite."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce

from polylang.formats.rocq.evidence import Evidence
from polylang.formats.rocq.notation import listed
from polylang.formats.rocq.script import Script, Sign, known, product, to_the, total
from polylang.proofs.evidence.ratios import Ratio
from polylang.proofs.signs import UPWARD
from polylang.proofs.terms import ZERO, Term, added


def _combination(weights: Sequence[Term], vector: Sequence[Term]) -> Term:
    products = [Term("*", pair) for pair in zip(weights, vector, strict=True)]
    return reduce(lambda rest, first: Term("+", [first, rest]), reversed(products), ZERO)


def form(matrix: Term, u: Sequence[Term], v: Sequence[Term]) -> Term:
    """The bilinear form u'Mv, in the shape to which the library's `form` unfolds."""
    return _combination([_combination(row.parts, v) for row in matrix.parts], u)


def form_at(script: Script, matrix: Term, proof: str, vector: Sequence[Term]) -> Sign:
    """The sign of v'Mv, from a proof that M is semidefinite."""
    entries, term = listed(map(script.notation.argument, vector)), form(matrix, vector, vector)
    return known(term, UPWARD, script.have(script.says(term, UPWARD), f"exact (form_at {entries} {proof})"))


def _squares(point: Evidence, matrix: Term, vector: Sequence[Term]) -> Iterator[Sign]:
    """The terms of v'Mv as a sum of weighted squares, by Lagrange's reduction."""

    def written(x: Ratio) -> Term:
        return point.term_of(Ratio(x.above)) / point.term_of(Ratio(x.below))

    rows = [[point.fraction(entry).value for entry in row.parts] for row in matrix.parts]
    for k, own in enumerate(rows):
        if (pivot := own[k]).is_zero:
            continue
        shares = [point.atoms.reduced(entry / pivot) for entry in own]
        base = added(written(share) * x for share, x in zip(shares, vector, strict=True) if not share.is_zero)
        yield product([point.having(written(pivot), UPWARD), to_the(point.unknown(base), 2)])
        for row in rows[k + 1 :]:
            row[:] = [point.atoms.reduced(entry - row[k] * share) for entry, share in zip(row, shares, strict=True)]


def symmetric_and_nonnegative(point: Evidence, matrix: Term, u: Sequence[Term], v: Sequence[Term]) -> str:
    """A proof that u'Mv = v'Mu and 0 <= v'Mv."""
    symmetry = point.equal(form(matrix, u, v), form(matrix, v, u))
    squares = point.same(form(matrix, v, v), total(_squares(point, matrix, v)))
    return f"(conj {symmetry} {point.shown(squares, UPWARD)})"
