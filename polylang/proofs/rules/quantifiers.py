"""Steps that open a quantifier."""

from __future__ import annotations

from dataclasses import dataclass

from polylang.proofs.context import Context
from polylang.proofs.goals import Goal, Step
from polylang.proofs.invalid import Invalid
from polylang.proofs.terms import EXISTS, FORALL, Term, guards, substituted


def _opened(goal: Goal, kind: str) -> tuple[Term, list[str]]:
    if goal.claim.kind != kind:
        raise Invalid(f"the claim does not start with `{kind}`")
    body, *bound = goal.claim.parts
    return body, [x.name for x in bound]


def _in_turn(context: Context, claims: list[Term]) -> list[Goal]:
    """A goal for each. The earlier ones show that it is defined, so its guards are facts."""
    domains = {claim: list(guards(claim)) for claim in claims}
    return [Goal(context.given(domain) if domain else context, claim) for claim, domain in domains.items()]


@dataclass(frozen=True)
class Witness(Step):
    """The point that exists has these coordinates. They are defined, and so is the body there, and it holds."""

    rule = "witness"
    values: tuple[Term, ...]

    def goals(self, goal: Goal) -> list[Goal]:
        (body, names), point = _opened(goal, EXISTS), Term("+", self.values)
        if len(names) != len(self.values) or not point.names <= {*goal.context.names}:
            raise Invalid("each variable needs one value, in the variables of the goal")
        there = substituted(Term("and", [*guards(body), body]), dict(zip(names, self.values, strict=True)))
        return _in_turn(goal.context, [*guards(point), *there.parts])


@dataclass(frozen=True)
class Arbitrary(Step):
    """The variables of a `forall` are new ones, of which nothing is known. The body is defined, and it holds."""

    rule = "arbitrary"

    def goals(self, goal: Goal) -> list[Goal]:
        body, names = _opened(goal, FORALL)
        if not {*names}.isdisjoint(goal.context.names):
            raise Invalid("its variables are not new")
        context = goal.context.anew([*goal.context.names, *names], goal.context.facts)
        return _in_turn(context, [*guards(body), body])
