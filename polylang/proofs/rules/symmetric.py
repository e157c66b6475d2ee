"""The p, q, r method, for a symmetric claim in three variables that are not negative.

With p = a + b + c fixed, the pairs (q, r) = (ab + bc + ca, abc) fill a compact set, on whose border two variables are
equal or one is 0. So a claim holds if it does there, provided that through each point runs a line along which the facts
do not change and the gap is concave.
"""

from __future__ import annotations

from dataclasses import dataclass

from polylang.proofs.context import Context
from polylang.proofs.fields import Formula
from polylang.proofs.goals import Goal, Step
from polylang.proofs.invalid import Invalid
from polylang.proofs.signs import ACCEPTED, UPWARD
from polylang.proofs.terms import COMPARISONS, ZERO, Term, gap, named, substituted


def in_p_q_r(names: tuple[str, ...], term: Term) -> dict[tuple[int, int, int], int]:
    """The signs of its coefficients, by their exponents. Raises `Invalid` unless it is a symmetric polynomial."""
    blank = Context(names)
    blank.require_defined(term)
    if not (value := blank.value(term)).below.is_one() or any(place > 2 for place in value.used):
        raise Invalid("it takes polynomials only")
    rest, found = value.above, {}
    a, b, c = rest.context().gens()[:3]
    while not rest.is_zero():
        (i, j, k), size = map(int, rest.monomial(0)[:3]), rest.leading_coefficient()
        if not i >= j >= k:
            raise Invalid("a polynomial is not symmetric")
        rest -= size * (a + b + c) ** (i - j) * (a * b + b * c + c * a) ** (j - k) * (a * b * c) ** k
        found[i - j, j - k, k] = 1 if size > 0 else -1
    return found


@dataclass(frozen=True)
class Border(Step):
    """Either these facts have no r, and the gap is concave in r; or the one fact and the gap are linear in q and r."""

    rule = "pqr"
    facts: tuple[Formula, ...]

    def goals(self, goal: Goal) -> list[Goal]:
        names = goal.context.names
        if len(names) != 3 or not ACCEPTED.get(goal.claim.kind, {-1}) <= UPWARD or goal.claim.kind == "==":
            raise Invalid("it needs an inequality in three variables")
        signs = [Term(">=", [named(x), ZERO]) for x in names]
        for fact in (*signs, *self.facts):
            if fact.kind not in COMPARISONS:
                raise Invalid("a fact is not a comparison")
            goal.context.require(fact)
        own, others = in_p_q_r(names, goal.gap), [m for fact in self.facts for m in in_p_q_r(names, gap(fact))]
        is_concave = not any(r for *_, r in others) and all(r < 2 or sign < 0 for (*_, r), sign in own.items())
        is_linear = len(self.facts) == 1 and all(q + r <= 1 for _, q, r in (*own, *others))
        if not (is_concave or is_linear):
            raise Invalid("the gap is not evidently concave along a line that keeps the facts")
        found = []
        for image in ({names[2]: named(names[1])}, {names[2]: ZERO}):
            facts = [*signs[:2], *(substituted(fact, image) for fact in self.facts)]
            found.append(Goal(goal.context.anew(names[:2], facts), substituted(goal.claim, image)))
        return found
