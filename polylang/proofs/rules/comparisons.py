"""Steps that prove a comparison, or trade it for one that implies it."""

from __future__ import annotations

from dataclasses import dataclass

from polylang.proofs.fields import Exponent, Formula
from polylang.proofs.goals import Goal, Step
from polylang.proofs.invalid import Invalid
from polylang.proofs.signs import ACCEPTED, NULL, POSITIVE, UPWARD, enough_with
from polylang.proofs.terms import COMPARISONS, ONE, ZERO, Term, added, gap, multiplied, number


def _require(goal: Goal, relation: str, *terms: Term) -> None:
    for term in terms:
        goal.context.require(Term(relation, [term, ZERO]))


def _require_equal(goal: Goal, first: Term, second: Term) -> None:
    goal.context.require_defined(first, second)
    if not goal.context.has(Term("+", [first, -second]), NULL):
        raise Invalid("the two sides of an identity differ")


def _enough(goal: Goal, greater: Term, less: Term) -> list[Goal]:
    """This inequality, as strict as the goal's."""
    if ACCEPTED[goal.claim.kind] not in (UPWARD, POSITIVE):
        raise Invalid("the claim is not an inequality")
    return [Goal(goal.context, Term(goal.claim.kind.replace("<", ">"), [greater, less]))]


@dataclass(frozen=True)
class Identity(Step):
    """multiplier * gap == the gap of what is `remaining` + rest + vanishing, give or take a multiple of an equation."""

    rule = "identity"
    rest: Term = ZERO
    multiplier: Term = ONE
    remaining: Formula | None = None
    vanishing: Term = ZERO

    def goals(self, goal: Goal) -> list[Goal]:
        context, remaining = goal.context, self.remaining
        if remaining and remaining.kind not in COMPARISONS:
            raise Invalid("what remains is not a comparison")
        _require(goal, ">", self.multiplier)
        _require(goal, "==", self.vanishing)
        right = Term("+", [gap(remaining) if remaining else ZERO, self.rest, self.vanishing])
        _require_equal(goal, Term("*", [self.multiplier, goal.gap]), right)
        promised, wanted = ACCEPTED[remaining.kind] if remaining else NULL, ACCEPTED[goal.claim.kind]
        if not context.has(self.rest, enough_with(promised, wanted)):
            raise Invalid("the right side does not evidently have the sign that is claimed")
        return [Goal(context, remaining)] if remaining else []


@dataclass(frozen=True)
class Power(Step):
    """The gap is greater - less. Compare their powers instead; an even one needs greater >= 0."""

    rule = "power"
    greater: Term
    less: Term
    exponent: Exponent

    def goals(self, goal: Goal) -> list[Goal]:
        goal.require_gap(Term("+", [self.greater, -self.less]))
        if self.exponent % 2 == 0:
            _require(goal, ">=", self.greater)
        return _enough(goal, self.greater**self.exponent, self.less**self.exponent)


@dataclass(frozen=True)
class Holder(Step):
    """Hölder's inequality for three sums: if u^k * v == w^(k + 1) term by term, then U^k * V >= W^(k + 1).

    The gap is U - other, if it is to bound U from below, and else other - W. With k = 1 it is Cauchy's inequality.
    """

    rule = "Hölder"
    first: Term
    second: Term
    means: Term
    exponent: Exponent
    other: Term
    is_lower: bool

    def goals(self, goal: Goal) -> list[Goal]:
        k, sums = self.exponent, [each.summands for each in (self.first, self.second, self.means)]
        if len({len(each) for each in sums}) > 1:
            raise Invalid("its sums differ in length")
        for u, v, w in zip(*sums, strict=True):
            _require(goal, ">=", u, v, w)
            _require_equal(goal, u**k * v, w ** (k + 1))
        if self.is_lower:
            goal.require_gap(Term("+", [self.first, -self.other]))
            _require(goal, ">", self.second)
            return _enough(goal, self.means ** (k + 1), self.other**k * self.second)
        goal.require_gap(Term("+", [self.other, -self.means]))
        _require(goal, ">=", self.other)
        return _enough(goal, self.other ** (k + 1), self.first**k * self.second)


@dataclass(frozen=True)
class Means(Step):
    """The gap is terms - other. By AM-GM, (terms/n)^(n * exponent) >= product, which is that power of their product."""

    rule = "means"
    terms: Term
    product: Term
    exponent: Exponent
    other: Term

    def goals(self, goal: Goal) -> list[Goal]:
        parts = self.terms.summands
        goal.require_gap(Term("+", [self.terms, -self.other]))
        _require(goal, ">=", *parts)
        _require_equal(goal, multiplied(part**self.exponent for part in parts), self.product)
        power = len(parts) * self.exponent
        return _enough(goal, number(len(parts)) ** power * self.product, self.other**power)


@dataclass(frozen=True)
class WeightedMeans(Step):
    """A new fact: the geometric mean lies between the harmonic and the arithmetic one. The weights add up to n."""

    rule = "weighted means"
    bases: tuple[Term, ...]
    weights: tuple[Term, ...]
    is_lower: bool
    exponent: Exponent = 1
    """That is n."""

    @property
    def fact(self) -> Term:
        pairs, n = list(zip(self.bases, self.weights, strict=True)), self.exponent
        geometric = multiplied(Term("^", pair) for pair in pairs)
        if self.is_lower:
            return Term(">=", [geometric, (number(n) / added(w / x for x, w in pairs)) ** n])
        return Term("<=", [geometric, (added(x**2 if w == x else w * x for x, w in pairs) / number(n)) ** n])

    def goals(self, goal: Goal) -> list[Goal]:
        if len(self.bases) != len(self.weights):
            raise Invalid("each base needs one weight")
        _require(goal, ">", *self.bases)
        _require(goal, ">=", *self.weights)
        _require_equal(goal, added(self.weights), number(self.exponent))
        return [Goal(goal.context.given([self.fact]), goal.claim)]
