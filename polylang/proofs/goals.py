"""A statement, and its proof as a list of steps. Each step takes the first open goal, and leaves some in its place."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from polylang.proofs.context import Context
from polylang.proofs.evidence.reasons import Reason
from polylang.proofs.fields import Formula, Name
from polylang.proofs.invalid import Invalid
from polylang.proofs.signs import NULL
from polylang.proofs.terms import COMPARISONS, Term, gap, guards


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

    def goal(self, kind: Callable[..., Context]) -> Goal:
        """The checker's kind of context is `Context` itself. Those of a writer search."""
        if self.words:
            return Goal(kind(()), Term("all of it"))
        domain = [guard for formula in (*self.hypotheses, self.claim) for guard in guards(formula)]
        return Goal(kind(self.names, [*self.hypotheses, *domain]), self.claim)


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
    reasons: tuple[tuple[Reason, ...], ...] = ()
    """Those of each step. A method leaves them to the writer."""

    def replay(self, kind: Callable[..., Context]) -> Iterator[tuple[Step, Goal, Sequence[Goal]]]:
        """Each step with its goal and those that it leaves. It raises `Invalid`, or ends with the statement proved."""
        pending, reasons = [self.statement.goal(kind)], iter(self.reasons)
        for place, step in enumerate(self.steps, 1):
            if not pending:
                raise Invalid(f"step {place} has nothing left to prove")
            goal = pending.pop()
            goal.context.reasons.begin(next(reasons, ()))
            try:
                left = step.goals(goal)
            except Invalid as error:
                raise Invalid(f"step {place} ({step.rule}) fails: {error}") from None
            yield step, goal, left
            pending += reversed(left)
        if pending:
            raise Invalid("the steps end before the statement is proved")
