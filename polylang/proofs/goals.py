"""A statement, and its proof as a list of steps. Each step takes the first open goal, and leaves some in its place."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from polylang.proofs.context import Context
from polylang.proofs.fields import Formula, Name
from polylang.proofs.identity import Invalid
from polylang.proofs.ratios import are_independent
from polylang.proofs.signs import NULL, POSITIVE
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import (
    COMPARISONS,
    EXISTS,
    FALSE,
    ZERO,
    Term,
    conjuncts,
    gap,
    guards,
    integers,
    quoted,
    real_powers,
)


class Goal(NamedTuple):
    """That the claim holds at every point of which the context's facts are true. It is defined at all of them."""

    context: Context
    claim: Term

    @property
    def gap(self) -> Term:
        if self.claim.kind not in COMPARISONS:
            raise Invalid("the claim is not a comparison")
        return gap(self.claim)

    def require_gap(self, term: Term) -> None:
        """That it is another way to write the gap."""
        self.context.require_defined(term)
        if not self.context.has(Term("+", [self.gap, -term]), NULL):
            raise Invalid("it is about another inequality than the claim")


class Statement(NamedTuple):
    """The claim holds for all real values of the names at which every part is defined and the hypotheses hold."""

    names: tuple[Name, ...]
    hypotheses: tuple[Formula, ...]
    claim: Formula
    words: str = ""
    """What no term can say. It stands in place of the rest, and no rule proves it."""

    def goal(self) -> Goal:
        if self.words:
            return Goal(Context(()), Term("all of it"))
        domain = [guard for formula in (*self.hypotheses, self.claim) for guard in guards(formula)]
        return Goal(Context(self.names, [*self.hypotheses, *domain]), self.claim)

    def _narrowing_powers(self) -> list[Term]:
        """The real powers that are defined only for a positive base, where the hypotheses do not say that it is."""
        powers = [power for formula in (*self.hypotheses, self.claim) for power in real_powers(formula)]
        if not powers:
            return []
        facts = [fact for formula in self.hypotheses for fact in conjuncts(formula) if not any(real_powers(fact))]
        known = Context(self.names, facts)
        unstated = (power for power in powers if Term(">", [power.parts[0], ZERO]) not in self.hypotheses)
        return [power for power in unstated if not known.has(power.parts[0], POSITIVE)]

    def with_positive_bases(self) -> Statement:
        """The same statement, in a form that a reader can't take for more: the language has 0^y, and (-1)^n."""
        positive = dict.fromkeys(Term(">", [power.parts[0], ZERO]) for power in self._narrowing_powers())
        return self._replace(hypotheses=(*self.hypotheses, *positive))

    def require_plain_exponents(self) -> None:
        """That no power hides its negative bases behind an exponent that is an integer, or a rational in disguise."""
        whole = integers(conjuncts(Term("and", self.hypotheses)))
        for power in self._narrowing_powers():
            base, exponent = power.parts
            blank = Context(self.names)
            value = blank.value(exponent)
            atoms = [blank.atoms.listed[place] for place in value.used]
            is_of_integers = all(atom.name and atom.name in whole for atom in atoms)
            if is_of_integers or not are_independent(atoms):
                wanted = spelled(Term(">", [base, ZERO]))[:200]
                raise Invalid(f"an exponent may be rational, and is not written as a number: that needs {wanted}")

    def __str__(self) -> str:
        if self.words:
            return f"in words, {self.words}"
        hypotheses = self.with_positive_bases().hypotheses
        listed, names = "".join(f"\n  {spelled(each)}" for each in hypotheses), ", ".join(map(quoted, self.names))
        is_partial = any(any(guards(formula)) for formula in (*self.hypotheses, self.claim))
        if self.claim.kind == EXISTS:
            body, *bound = self.claim.parts
            given = f"for all real {names}" * bool(names) + f" with{listed}" * bool(listed)
            given += "\nwhere that is defined," * is_partial
            point = f"there are real {', '.join(x.text for x in bound)} with" if bound else "it holds that"
            parts = "".join(f"\n  {spelled(part)}" for part in conjuncts(body))
            return f"{given}\n{point}{parts}".lstrip() + "\nand all of this is defined there" * any(guards(body))
        if self.claim == FALSE:
            return f"no real {names} satisfy{listed}" + "\nwhere all of this is defined" * is_partial
        opening = f"for all real {names}" + (f" with{listed}\nit holds that" if listed else ",")
        return f"{opening}\n  {spelled(self.claim)}" + "\nwherever all of this is defined" * is_partial


class Step(ABC):
    """A rule of inference, with what it is applied to. Each is a dataclass, whose fields are stored by their names."""

    rule: ClassVar[str]

    @abstractmethod
    def goals(self, goal: Goal) -> Sequence[Goal]:
        """Those that together imply this one. Raises `Invalid` if the rule does not apply."""


@dataclass(frozen=True)
class Trusted(Step):
    """The goal has no short proof. It is taken on the word of a tool, and `polylang check` says so."""

    rule = "trusted"
    tool: str

    def goals(self, goal: Goal) -> list[Goal]:
        return []


Replay = Sequence[tuple[Step, Goal, Sequence[Goal]]]
"""Each step with its goal, and the goals that it leaves."""


class Derivation(NamedTuple):
    statement: Statement
    steps: tuple[Step, ...]

    def replayed(self) -> Replay:
        """This is the check. Raises `Invalid` unless the steps prove the statement."""
        self.statement.require_plain_exponents()
        pending, done = [self.statement.goal()], []
        for place, step in enumerate(self.steps, 1):
            if not pending:
                raise Invalid(f"step {place} has nothing left to prove")
            try:
                left = step.goals(goal := pending.pop())
            except Invalid as error:
                raise Invalid(f"step {place} ({step.rule}) fails: {error}") from None
            done.append((step, goal, left))
            pending += reversed(left)
        if pending:
            raise Invalid("the steps end before the statement is proved")
        return done
