"""A goal of a derivation, as a lemma that the step before it applies."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from polylang.formats.rocq.points import Point, instance
from polylang.proofs.goals import Goal
from polylang.proofs.terms import Renaming, Term, named


class Lemma(NamedTuple):
    """For all values of the goal's variables, the facts that its proof cites imply the goal's claim."""

    name: str
    goal: Goal
    facts: Sequence[Term]

    def at(self, point: Point, images: Renaming | None = None, proofs: dict[Term, str] | None = None) -> str:
        """A proof of its claim, with these values for some variables. `proofs` are those of some of its facts there."""
        images, proofs = images or {}, proofs or {}
        values = [point.notation.argument(images.get(x, named(x))) for x in self.goal.context.names]
        facts = [proofs.get(fact) or point.require(instance(fact, images)) for fact in self.facts]
        return point.have(instance(self.goal.claim, images), f"exact ({' '.join([self.name, *values, *facts])})")

    def use(self, point: Point, images: Renaming | None = None) -> str:
        """The same, and its claim there becomes a fact."""
        proof = self.at(point, images)
        return point.assume(instance(self.goal.claim, images or {}), proof)

    def gives(self, point: Point, comparison: Term, images: Renaming | None = None) -> str:
        """A proof of a comparison that has the gap of its claim."""
        return point.follows(comparison, instance(self.goal.claim, images or {}), self.at(point, images))


class Task(NamedTuple):
    """A step's goal, and the lemmas for those that it leaves."""

    point: Point
    goal: Goal
    left: Sequence[Lemma]


Translation = Callable[..., str]
"""From a step and its task, it writes a proof of the goal's claim."""
