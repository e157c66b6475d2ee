"""Some facts about a point, and what is evident there: a sign that a term's shape shows, or a reason in the file.

Nothing is searched for. Whatever needs more than a reason needs a step of the proof.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property, reduce
from typing import Self

from polylang.proofs.evidence.ratios import Atoms, Ratio
from polylang.proofs.evidence.reasons import Reason, Verifier
from polylang.proofs.evidence.values import Values
from polylang.proofs.invalid import Invalid
from polylang.proofs.signs import (
    ACCEPTED,
    ANY,
    NEGATIVE,
    NONZERO,
    NULL,
    POSITIVE,
    Signs,
    plus,
    raised,
    sign_of,
    times,
)
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import COMPARISONS, GROUP_SUMS, ZERO, Term, conjuncts, gap, guards, multiplied, number

MOST_AT_ONCE = 300  # variables that are generators of the ring from the start
_MOST_CHOICES = 12  # of a finite set whose product is a fact


def _comparisons(fact: Term) -> list[Term]:
    """Those that it implies."""
    if fact.kind not in ("in", "range"):
        return [fact] * (fact.kind in COMPARISONS)
    x, *choices = fact.parts
    values = [choice.number for choice in choices if choice.number is not None]
    if not values or len(values) < len(choices):
        return []
    found = [Term(">=", [x, number(min(values))]), Term("<=", [x, number(max(values))])]
    if fact.kind == "range":
        choices = [number(values[0] + k) for k in range(min(int(values[1] - values[0]), _MOST_CHOICES) + 1)]
    return found + [Term("==", [multiplied(x - c for c in choices), ZERO])] * (0 < len(choices) <= _MOST_CHOICES)


def signs_of_shape(term: Term, of_part: Callable[[Term], Signs]) -> Signs:
    """The signs of a sum, a product, a quotient or a whole power, from those of its parts."""
    kind, parts = term.kind, term.parts
    if term.number is not None:
        return sign_of(term.number)
    if kind in ("+", *GROUP_SUMS):
        found = NULL
        for part in term.summands:
            if (found := plus(found, of_part(part))) == ANY:
                break
        return found
    if kind in ("*", "/", "-"):
        each = (of_part(x) & (NONZERO if kind == "/" and i else ANY) for i, x in enumerate(parts))
        return reduce(times, each, NEGATIVE if kind == "-" else POSITIVE)
    if kind == "^" and (q := parts[1].number) is not None and q.q == 1:
        return raised(of_part(parts[0]), int(q))
    return ANY


class Reasons:
    """Those of the step that is being checked, which all of a theorem's contexts share."""

    def __init__(self) -> None:
        self.begin(())

    def begin(self, listed: Iterable[Reason]) -> None:
        self.about: dict[Term, list[Reason]] = {}
        self.shown: dict[tuple[Context, Term], Signs] = {}
        self.add(listed)

    def add(self, listed: Iterable[Reason]) -> None:
        for reason in listed:
            self.about.setdefault(reason.term, []).append(reason)


class Context:
    """The facts are defined and true at the point. What is said of a term holds where that term is defined."""

    def __init__(
        self,
        names: Sequence[str],
        facts: Iterable[Term] = (),
        laws: type[Values] = Values,
        reasons: Reasons | None = None,
    ) -> None:
        self.names, self.laws, self.reasons = tuple(names), laws, reasons or Reasons()
        self._facts = dict.fromkeys(part for fact in facts for part in conjuncts(fact))
        self.facts = tuple(self._facts)

    def anew(self, names: Sequence[str], facts: Iterable[Term], laws: type[Values] | None = None) -> Self:
        """Another point in the same proof."""
        return type(self)(names, facts, laws or self.laws, self.reasons)

    def given(self, facts: Iterable[Term]) -> Self:
        return self.anew(self.names, [*self.facts, *facts])

    @cached_property
    def _variables(self) -> frozenset[str]:
        return frozenset(self.names)

    @cached_property
    def comparisons(self) -> list[Term]:
        return [each for fact in self.facts for each in _comparisons(fact)]

    @cached_property
    def _stated(self) -> dict[Term, Signs]:
        """The signs of their gaps."""
        stated: dict[Term, Signs] = {}
        for fact in self.comparisons:
            term = gap(fact)
            stated[term] = stated.get(term, ANY) & ACCEPTED[fact.kind]
        return stated

    @cached_property
    def atoms(self) -> Atoms:
        return Atoms(self.names if len(self.names) <= MOST_AT_ONCE else ())

    @cached_property
    def _values(self) -> Values:
        return self.laws(self.atoms)

    def value(self, term: Term) -> Ratio:
        return self._values.value(term)

    @property
    def impossible(self) -> Term | None:
        """A fact that is known to contradict the others. Only a writer, who studies the facts, knows of one."""
        return None

    def signs_of_ratio(self, ratio: Ratio) -> Signs:
        return Verifier(self._stated, self.laws, self.atoms).signs(ratio)

    def _signs_by(self, reason: Reason) -> Signs:
        """A reason that does not apply shows nothing. It may be for another of the step's contexts."""
        with suppress(Invalid):
            return Verifier(self._stated, self.laws, Atoms(())).signs_by(reason)
        return ANY

    def signs(self, term: Term) -> Signs:
        """By the facts, its shape and the reasons."""
        found = self._stated.get(term, ANY) & signs_of_shape(term, self.signs)
        for reason in self.reasons.about.get(term, ()):
            found &= self._signs_by(reason)
        return found

    def has(self, term: Term, wanted: Signs) -> bool:
        """Whether its sign is evidently one of these. The monomials of its value may show that with no reason."""
        found = self.reasons.shown.get((self, term), ANY)
        if not found <= wanted:
            found &= self.signs(term)
        if not found <= wanted:
            found &= self._signs_by(Reason(term))
        self.reasons.shown[self, term] = found
        return found <= wanted

    def states(self, formula: Term) -> bool:
        """Whether it is one of the facts, word for word."""
        return formula in self._facts

    def holds(self, formula: Term) -> bool:
        """Evidently, where it is defined."""
        if self.states(formula):
            return True
        if formula.kind in COMPARISONS:
            return self.has(gap(formula), ACCEPTED[formula.kind])
        if formula.kind == ">>":
            return any(self._are_equal(fact, formula) for fact in self.facts if fact.kind == ">>")
        return formula.kind in ("and", "or") and (all if formula.kind == "and" else any)(map(self.holds, formula.parts))

    def _are_equal(self, first: Term, second: Term) -> bool:
        """Of two square matrices."""
        ours, theirs = ([entry for row in matrix.parts for entry in row.parts] for matrix in (first, second))
        differences = (Term("+", [a, -b]) for a, b in zip(ours, theirs, strict=True) if a != b)
        return len(ours) == len(theirs) and all(self.has(each, NULL) for each in differences)

    def require_defined(self, *terms: Term) -> None:
        for term in terms:
            if stranger := min(term.names - self._variables, default=""):
                raise Invalid(f"`{stranger}` is not a variable there")
            for guard in dict.fromkeys(guards(term)):
                if not self.holds(guard):
                    raise Invalid(f"a term may be undefined: it is not evident that {spelled(guard)[:200]}")

    def require(self, formula: Term) -> None:
        if self.states(formula):
            return
        self.require_defined(formula)
        if not self.holds(formula):
            raise Invalid(f"it is not evident that {spelled(formula)[:200]}")
