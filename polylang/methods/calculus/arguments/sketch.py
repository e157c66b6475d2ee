"""A plan for a proof: steps with the words for them, and holes that the search is to fill."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from polylang.expressions.forms.form import Form
from polylang.methods.calculus.arguments.scene import Scene
from polylang.methods.calculus.arguments.terms import term_of
from polylang.model.lines import Words
from polylang.proofs.goals import Step
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.logic import Cases
from polylang.proofs.terms import ZERO, Term, gap, guards


class Part(Enum):
    """What a goal is to a reader."""

    FACT = auto()
    CASE = auto()
    REST = auto()
    """All that follows is its proof."""
    CLAIM = auto()
    """The same, where the reader has not yet seen it as the search has it."""
    ASIDE = auto()
    """A condition that is mentioned only if it takes a proof."""


class Hole(NamedTuple):
    lead: Words = ()
    """What is to be proved, as a sentence with no end. Without one, the proof's lines just go on."""
    part: Part = Part.FACT
    plans: Callable[[Claim], Iterable[Plan]] | None = None
    """If only these are to be tried."""


ASIDE = Hole(part=Part.ASIDE)


class Plan(NamedTuple):
    step: Step
    words: Words = ()
    then: Sequence[Plan | Hole] = ()
    """For the goals that the step leaves. Any further ones are asides, and come before the last."""
    needs: Sequence[Term] = ()
    """Formulas that must be evident for the step. Each that is not becomes a lemma."""
    cost: int = 1
    """How much nearer the search is to its greatest depth afterwards."""


def positive(f: Form, is_strict: bool = False) -> Term:
    return Term(">" if is_strict else ">=", [term_of(f), ZERO])


def defined(terms: Iterable[Term]) -> list[Term]:
    """The conditions under which all of them are defined."""
    return [guard for term in terms for guard in guards(term)]


def remains(claim: Term) -> Hole:
    return Hole(["It remains to prove ", claim], Part.REST)


def cases(comparison: Term, plans: Callable[[Claim], Iterable[Plan]] | None = None) -> Plan:
    """The comparison holds, or it does not."""
    step = Cases(comparison)
    holes = [Hole(["If ", case], Part.CASE, plans) for case in step.cases]
    return Plan(step, (), holes, defined([comparison]))


class Claim:
    """That a form is positive, or at least 0, all over a scene."""

    def __init__(self, scene: Scene, comparison: Term) -> None:
        self.scene, self.typed, self.is_strict = scene, comparison, comparison.kind in (">", "<")
        self.form = scene.form(gap(comparison))

    @cached_property
    def term(self) -> Term:
        return term_of(self.form)

    @property
    def seems_true(self) -> bool:
        return self.scene.may_be_positive(self.form, self.is_strict)

    def like(self, f: Form) -> Term:
        """The same claim of another form."""
        return positive(f, self.is_strict)

    def tidied(self, plan: Plan) -> Plan:
        """The plan, after a step that writes the claim as the form is written."""
        return Plan(Identity(remaining=self.like(self.form)), (), [plan._replace(cost=0)], defined([self.term]))
