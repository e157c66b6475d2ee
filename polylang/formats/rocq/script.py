"""The lines of one proof, and the signs that they establish. A line that nothing later cites is left out."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from flint import fmpq

from polylang.formats.rocq.notation import Notation, exponent_of, minus, opposite, power
from polylang.proofs.signs import (
    ANY,
    DOWNWARD,
    NEGATIVE,
    NONZERO,
    NULL,
    POSITIVE,
    UPWARD,
    Signs,
    plus,
    raised,
    sign_of,
    times,
)
from polylang.proofs.terms import FALSE, ZERO, Term, number, sides

_SPELLINGS = {
    Signs(): ("Never", "False"),
    NEGATIVE: ("Negative", "{} < 0"),
    NULL: ("Null", "{} = 0"),
    POSITIVE: ("Positive", "0 < {}"),
    DOWNWARD: ("Downward", "{} <= 0"),
    NONZERO: ("Nonzero", "{} <> 0"),
    UPWARD: ("Upward", "0 <= {}"),
    ANY: ("Any", "True"),
}
_GAP_LEMMAS = {">=": "gap_ge", ">": "gap_gt", "<=": "gap_le", "<": "gap_gt", "==": "gap_eq", "!=": "gap_ne"}
_HYPOTHESIS = re.compile(r"\bH\d+\b(?!')")


class Contradiction(Exception):
    """The facts have no point. Its argument is a proof of `False`."""


class Sign(NamedTuple):
    """The signs that a term may have. The `witness` is a term of the library's type `signed`, which computes them."""

    term: Term
    signs: Signs
    witness: str
    proof: str = ""
    """A proof of just these signs, if one is at hand."""


def name_of(signs: Signs) -> str:
    return _SPELLINGS[signs][0]


def difference(comparison: Term) -> Term:
    """Its gap, in the form that `to_gap` and `from_gap` have."""
    greater, less = sides(comparison)
    return greater if less == ZERO else minus(greater, less)


def _across(comparison: Term, proof: str, direction: str) -> str:
    if sides(comparison)[1] != ZERO:
        return f"({direction} {_GAP_LEMMAS[comparison.kind]} {proof})"
    lemma = "gap_false" if comparison == FALSE else "gap_nonnegative"
    return f"({direction} {lemma} {proof})" if comparison.kind == ">=" else proof


def to_gap(comparison: Term, proof: str) -> str:
    return _across(comparison, proof, "proj1")


def from_gap(comparison: Term, proof: str) -> str:
    return _across(comparison, proof, "proj2")


def known(term: Term, signs: Signs, proof: str) -> Sign:
    return Sign(term, signs, f"(known {name_of(signs)} {proof})", proof)


def constant(value: fmpq | int) -> Sign:
    q = fmpq(value)
    witness = f"(s_integer {abs(q.p)})" if q.q == 1 else f"(s_over (s_integer {abs(q.p)}) (s_integer {q.q}))"
    return Sign(number(q), sign_of(q), f"(s_opposite {witness})" if q < 0 else witness)


def negated(sign: Sign) -> Sign:
    return Sign(opposite(sign.term), times(NEGATIVE, sign.signs), f"(s_opposite {sign.witness})")


def nested(lemma: str, proofs: Iterable[str]) -> str:
    """A lemma about two, applied to many from the left."""
    first, *others = proofs
    return f"({lemma} " * len(others) + first + "".join(f" {each})" for each in others)


def _joined(kind: str, parts: list[Sign]) -> Sign:
    operation, lemma = (plus, "s_plus") if kind == "+" else (times, "s_times")
    signs = parts[0].signs
    for part in parts[1:]:
        signs = operation(signs, part.signs)
    return Sign(Term(kind, [x.term for x in parts]), signs, nested(lemma, (x.witness for x in parts)))


def total(parts: Iterable[Sign]) -> Sign:
    return _joined("+", list(parts) or [constant(0)])


def product(parts: Iterable[Sign]) -> Sign:
    return _joined("*", list(parts) or [constant(1)])


def to_the(base: Sign, exponent: int) -> Sign:
    term, signs = power(base.term, exponent), raised(base.signs, exponent)
    if exponent_of(term) % 2 or not exponent:
        return Sign(term, signs, f"(s_odd_power {exponent} {base.witness})")
    return Sign(term, signs | POSITIVE, f"(s_even_power {exponent // 2} {base.witness})")


class Script:
    """Hypotheses are numbered by `numbers`, which an inner proof shares with the one around it."""

    def __init__(self, notation: Notation, numbers: Iterator[int]) -> None:
        self.notation, self.numbers = notation, numbers
        self._lines: list[tuple[str, str]] = []

    def fresh(self) -> str:
        return f"H{next(self.numbers)}"

    def have(self, statement: Term | str, tactic: str) -> str:
        """The name of a new hypothesis. A statement with a `_` gets that part from its proof."""
        name, text = self.fresh(), statement if isinstance(statement, str) else self.notation(statement)
        word = "eassert" if text.startswith("Fraction _") else "assert"
        self._lines.append((name, f"{word} ({name} : {text}) by ({tactic})."))
        return name

    def have_of(self, proof: str) -> str:
        """A name for a proof."""
        name = self.fresh()
        self._lines.append((name, f"pose proof {proof} as {name}."))
        return name

    def have_by(self, statement: str, lines: list[str]) -> str:
        """The same, with a proof of several lines."""
        name = self.fresh()
        self._lines.append((name, "\n".join([f"assert ({name} : {statement}). {{", *indented(lines), "}"])))
        return name

    def linearly(self, statement: Term | str, *proofs: str) -> str:
        """The same, as a linear consequence of these."""
        return self.have(statement, f"generalize {', '.join(proofs)}; " * bool(proofs) + "clear; lra")

    def lines(self, proof: str) -> list[str]:
        """Those that this proof of the goal needs, and then itself."""
        kept, cited = [f"exact {proof}."], {*_HYPOTHESIS.findall(proof)}
        for name, line in reversed(self._lines):
            if name in cited:
                kept.append(line)
                cited.update(_HYPOTHESIS.findall(line))
        return kept[::-1]

    def unknown(self, term: Term) -> Sign:
        return Sign(term, ANY, f"(unknown {self.notation.argument(term)})", "I")

    def says(self, term: Term, signs: Signs) -> str:
        return _SPELLINGS[signs][1].format(self.notation(term))

    def shown(self, sign: Sign, wanted: Signs | None = None) -> str:
        """A proof that its term has one of its signs, or of those wanted, which include them."""
        signs = sign.signs if wanted is None else wanted
        if signs == sign.signs and sign.proof:
            return sign.proof
        return self.have(self.says(sign.term, signs), f"exact_no_check (shown {name_of(signs)} {sign.witness})")

    def settled(self, sign: Sign) -> Sign:
        """The same sign, as a hypothesis that is short to cite."""
        if not sign.signs:
            raise Contradiction(self.shown(sign))
        return self.unknown(sign.term) if sign.signs == ANY else known(sign.term, sign.signs, self.shown(sign))

    def both(self, first: Sign, second: Sign) -> Sign:
        """The signs of one term on two grounds."""
        if first.signs <= second.signs or second.signs <= first.signs:
            return first if first.signs <= second.signs else second
        witness = f"(s_both {name_of(first.signs)} {name_of(second.signs)} {self.shown(first)} {self.shown(second)})"
        return self.settled(Sign(first.term, first.signs & second.signs, witness))

    def alike(self, term: Term, sign: Sign, equation: str) -> Sign:
        """The sign of a term, from a proof that it equals another."""
        tactic = f"exact (alike {name_of(sign.signs)} {equation} {self.shown(sign)})"
        return known(term, sign.signs, self.have(self.says(term, sign.signs), tactic))

    def cofactor(self, whole: Sign, factor: Sign) -> Sign:
        """The sign of x, from those of x*y and y."""
        signs = Signs(a for a in NONZERO if whole.signs & times(Signs({a}), factor.signs)) | (whole.signs & NULL)
        witness = (
            f"(s_cofactor {name_of(whole.signs)} {name_of(factor.signs)} {self.shown(whole)} {self.shown(factor)})"
        )
        return self.settled(Sign(whole.term.parts[0], signs, witness))


def indented(lines: Iterable[str]) -> list[str]:
    return ["  " + line.replace("\n", "\n  ") for line in lines]
