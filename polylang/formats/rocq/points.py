"""Formulas at a point: those that are assumed, those that are evident, and proofs by cases."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

from flint import fmpq

from polylang.formats.rocq.algebraic import vanishing
from polylang.formats.rocq.boxes import Side
from polylang.formats.rocq.evidence import Evidence
from polylang.formats.rocq.matrices import form, symmetric_and_nonnegative
from polylang.formats.rocq.notation import Notation, Unsupported, spelled_out, zeros_in
from polylang.formats.rocq.script import Contradiction, Sign, difference, from_gap, known, to_gap
from polylang.proofs.intervals.enclosures import Span
from polylang.proofs.signs import ACCEPTED, sign_of
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import COMPARISONS, FALSE, ZERO, Renaming, Term, named, number, substituted

Prover = Callable[["Point"], str]
"""It writes a proof at a point, and returns the term that ends it."""
Claim = Term | str | Callable[[], str]
"""A formula, its text, or what gives that once it is proved."""


def instance(term: Term, images: Renaming) -> Term:
    """As Rocq substitutes, so that a real power stays one even if its exponent becomes a number."""
    return substituted(term, {x: y if y.number is None else Term("+", [y]) for x, y in images.items()})


def gap_of(comparison: Term, proof: str) -> Sign:
    return known(difference(comparison), ACCEPTED[comparison.kind], to_gap(comparison, proof))


class Point(Evidence):
    def __init__(self, notation: Notation, numbers: Iterator[int]) -> None:
        super().__init__(notation, numbers)
        self.facts: dict[str, tuple[Term, str]] = {}
        """Each by its text, with its proof."""

    def assume(self, formula: Term, proof: str) -> str:
        """Take in a formula that has this proof, which is returned."""
        self.facts.setdefault(self.notation(formula), (formula, proof))
        if formula == FALSE:
            raise Contradiction(proof)
        if formula.kind in COMPARISONS:
            gap = gap_of(formula, proof)
            self.note(known(gap.term, gap.signs, self.have(self.says(gap.term, gap.signs), f"exact {gap.proof}")))
        elif formula.kind == "and" and formula.parts:
            rest = proof
            for part in formula.parts[:-1]:
                self.assume(part, self.have(part, f"exact (proj1 {rest})"))
                rest = self.have_of(f"(proj2 {rest})")
            self.assume(formula.parts[-1], self.have(formula.parts[-1], f"exact {rest}"))
        elif formula.kind == "range":
            self.assume(spelled_out(formula), proof)
        elif formula.kind == "in" and all(x.number is not None for x in formula.parts[1:]):
            x, *choices = formula.parts
            values = [choice.number for choice in choices if choice.number is not None]
            for bound in (Term(">=", [x, number(min(values))]), Term("<=", [x, number(max(values))])) if values else ():
                self.assume(bound, self.linearly(bound, proof))
        return proof

    def confine(self, name: str, span: Span, *proofs: str) -> None:
        """Give a variable its side of the box, which follows linearly from these."""
        low, high = (self.notation(number(end)) for end in span)
        self.box[name] = Side(span, self.linearly(f"{low} <= {self.notation(named(name))} <= {high}", *proofs))

    def conclude(self, comparison: Term, sign: Sign) -> str:
        """A proof of it, from the sign of a term that equals its gap."""
        gap, wanted = self.same(difference(comparison), sign), ACCEPTED[comparison.kind]
        if not gap.signs <= wanted:
            raise Unsupported(f"a step that needs a finer sign, for {spelled(comparison)[:80]}")
        return self.have(comparison, f"exact {from_gap(comparison, self.shown(gap, wanted))}")

    def follows(self, comparison: Term, premise: Term, proof: str) -> str:
        """A proof of it, from that of another with the same gap."""
        is_the_same = self.notation(comparison) == self.notation(premise)
        return (
            proof if is_the_same else self.conclude(comparison, gap_of(premise, self.have(premise, f"exact {proof}")))
        )

    def _comparison(self, formula: Term) -> str:
        gap, wanted = difference(formula), ACCEPTED[formula.kind]
        if not gap.names and gap.is_polynomial and sign_of(self.fraction(gap).value.constant or fmpq(0)) <= wanted:
            return self.linearly(formula)
        try:
            return self.conclude(formula, self.having(gap, wanted))
        except Unsupported:
            if gap.names or 0 not in wanted or not zeros_in(gap):
                raise
        return self.conclude(formula, vanishing(self, gap))

    def _semidefinite(self, matrix: Term) -> str:
        places = range(len(matrix.parts))
        u, v = ([named(f"`{letter}{i}`") for i in places] for letter in "uv")
        symmetry = Term("==", [form(matrix, u, v), form(matrix, v, u)])
        claim = Term("and", [symmetry, Term("<=", [ZERO, form(matrix, v, v)])])
        names = [x.name for x in (*u, *v)]
        general = self.given(names, (), claim, lambda there: symmetric_and_nonnegative(there, matrix, u, v))
        entries = " ".join(f"({letter} {i}%nat)" for letter in "uv" for i in places)
        return self.have(matrix, f"intros u v; exact ({general} {entries})")

    def require(self, formula: Term) -> str:
        """A proof of a formula that is evident."""
        kind, parts = formula.kind, formula.parts
        if found := self.facts.get(self.notation(formula)):
            return found[1]
        if kind in COMPARISONS:
            return self._comparison(formula)
        if kind == ">>":
            return self._semidefinite(formula)
        if kind in ("in", "range"):
            return self.require(spelled_out(formula))
        if kind == "and":
            *first, last = list(map(self.require, parts)) or ["I"]
            return self.have(formula, "".join(f"split; [exact {each} |]; " for each in first) + f"exact {last}")
        if kind == "integer" and (k := self.fraction(parts[0]).value.constant) is not None and k.q == 1:
            return self.have(formula, f"exists ({k})%Z; exact {self.equal(parts[0], number(k))}")
        for place, part in enumerate(parts if kind == "or" else ()):
            with suppress(Unsupported):
                choice = "right; " * place + "left; " * (place < len(parts) - 1)
                return self.have(formula, f"{choice}exact {self.require(part)}")
        raise Unsupported(f"a formula that is not evident, {spelled(formula)[:80]}")

    def is_evident(self, formula: Term) -> bool:
        with suppress(Unsupported):
            return bool(self.require(formula))
        return False

    def proof_by(self, prove: Prover, facts: Iterable[tuple[Term, str]]) -> list[str]:
        """The lines that end a proof from these facts, each of which has its own."""
        try:
            for fact in facts:
                self.assume(*fact)
            return self.lines(prove(self))
        except Contradiction as absurd:
            return self.lines(f"(False_ind _ {absurd})")

    def given(self, names: Sequence[str], facts: Sequence[Term], claim: Claim, prove: Prover) -> str:
        """A proof that for all values of these new variables, these further facts imply the claim."""
        inner, hypotheses = Point(self.notation, self.numbers), [self.fresh() for _ in facts]
        inner.box = dict(self.box)
        lines = inner.proof_by(prove, [*self.facts.values(), *zip(facts, hypotheses, strict=True)])
        introduced = " ".join([*map(self.notation.name, names), *hypotheses])
        text = self.notation(claim) if isinstance(claim, Term) else claim if isinstance(claim, str) else claim()
        statement = self.notation.implication(names, facts, text)
        return self.have_by(statement, [f"intros {introduced}."] * bool(introduced) + lines)

    def by_cases(self, claim: Term, cases: Sequence[tuple[Term, Prover]], choice: str = "") -> str:
        """`choice` proves that one of the cases holds, unless that is linear arithmetic."""
        choice = choice or self.linearly(Term("or", [case for case, _ in cases]))
        *first, proof = [self.given((), [case], claim, prove) for case, prove in cases] or ["(False_ind _)"]
        for each in reversed(first):
            proof = f"(or_ind {each} {proof})"
        return self.have(claim, f"exact ({proof} {choice})")
