"""The steps of calculus. Those that move a variable keep the others fixed, and take it as real even if it is not."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from polylang.proofs.context import Context
from polylang.proofs.fields import Exponent, Formula, Name
from polylang.proofs.goals import Goal, Step
from polylang.proofs.intervals.enclosures import PRECISIONS, holds_on, jet
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.calculus.derivatives import derivative, smoothness
from polylang.proofs.signs import ACCEPTED, ANY, NULL, Signs
from polylang.proofs.terms import (
    INEQUALITIES,
    PI,
    QUANTIFIERS,
    STRICT,
    ZERO,
    Term,
    gap,
    guards,
    named,
    number,
    substituted,
)

HIGHEST_ORDER = 6
_INCREASING = ("exp", "log", "atan", "asin", "sinh", "tanh", "erf")


def _is_strict(goal: Goal) -> bool:
    if goal.claim.kind not in INEQUALITIES:
        raise Invalid("the claim is not an inequality")
    return goal.claim.kind in STRICT


def _positive(term: Term, is_strict: bool) -> Term:
    return Term(">" if is_strict else ">=", [term, ZERO])


def _without(goal: Goal, name: str, *points: Term) -> Context:
    """What stays true when the variable moves. The points between which it does must not move with it."""
    if name not in goal.context.names or any(name in point.names for point in points):
        raise Invalid("it needs a variable, and points that do not depend on it")
    goal.context.require_defined(*points)
    fixed = [guard for term in (goal.claim, *points) for guard in guards(term)]
    kept = (fact for fact in (*goal.context.facts, *fixed) if name not in fact.names)
    return goal.context.anew(goal.context.names, kept)


def _at(goal: Goal, term: Term, name: str, point: Term) -> Term:
    """The term at another value of the variable, where it must evidently be defined."""
    for guard in dict.fromkeys(guards(term)):
        if name in guard.names:
            goal.context.require(substituted(guard, {name: point}))
    return substituted(term, {name: point})


def _between(context: Context, goal: Goal, name: str, claim: Term) -> list[Goal]:
    """That the goal's gap is analytic in the variable all over the context, and then that the claim holds there."""
    goals = []
    for condition in dict.fromkeys(smoothness(goal.gap, name)):
        goals.append(Goal(context, condition))
        context = context.given([condition])
    return [*goals, Goal(context, claim)]


@dataclass(frozen=True)
class Taylor(Step):
    """f(x) == f(start) + (x - start)^n * f^(n)(t)/n! for some t between the two, if f's lower derivatives are 0 there.

    With n = 1 it is the mean value theorem. It leaves the claim at the start, and the sign of the last term for every t
    strictly between, which takes the variable's name. A strict claim is strict at the start, unless it `is_apart`.
    """

    rule = "Taylor"
    name: Name
    start: Term
    order: Exponent = 1
    side: int = 0
    """The sign that x - start has unless it is 0. Only an even order needs none."""
    facts: tuple[Formula, ...] = ()
    """Inequalities that are linear in the variable, and hold at both ends, at the start at least weakly."""
    is_apart: bool = False
    """Whether x is not the start, and the last term is not 0."""

    def _require_linear(self, goal: Goal, fixed: Context, facts: Iterable[Term]) -> None:
        for fact in facts:
            if fact.kind not in INEQUALITIES or any(smoothness(gap(fact), self.name)):
                raise Invalid("a fact is not a linear inequality")
            goal.context.require(fact)
            if not fixed.has(derivative(derivative(gap(fact), self.name), self.name), NULL):
                raise Invalid("a fact is not a linear inequality")
            goal.context.require(_positive(substituted(gap(fact), {self.name: self.start}), False))

    def goals(self, goal: Goal) -> list[Goal]:
        is_strict, fixed, context = _is_strict(goal), _without(goal, self.name, self.start), goal.context
        if self.order > HIGHEST_ORDER or self.side not in (-1, 0, 1) or (self.order % 2 and not self.side):
            raise Invalid("its order is too high, or is odd and has no side")
        step = named(self.name) - self.start
        away = Term("!=", [step, ZERO])
        facts = [*self.facts, *[_positive(number(self.side) * step, False)] * bool(self.side)]
        self._require_linear(goal, fixed, facts)
        if self.is_apart:
            context.require(away)
        at_start = _positive(_at(goal, goal.gap, self.name, self.start), is_strict and not self.is_apart)
        for condition in smoothness(goal.gap, self.name) if self.order > 1 else ():
            context.require(substituted(condition, {self.name: self.start}))
        last = derivative(goal.gap, self.name)
        for _ in range(self.order - 1):
            context.require(Term("==", [substituted(last, {self.name: self.start}), ZERO]))
            last = derivative(last, self.name)
        claim = _positive(-last if self.side < 0 and self.order % 2 else last, self.is_apart)
        return [Goal(context, at_start), *_between(fixed.given([*facts, away]), goal, self.name, claim)]


@dataclass(frozen=True)
class Concavity(Step):
    """A function that is concave in a variable between two ends is at least the lesser of its values there.

    A strict claim is strict at the ends, unless it `is_apart`: x is at neither, and the second derivative is negative.
    """

    rule = "concavity"
    name: Name
    low: Term
    high: Term
    is_apart: bool = False

    def goals(self, goal: Goal) -> list[Goal]:
        is_strict, fixed, x = _is_strict(goal), _without(goal, self.name, self.low, self.high), named(self.name)
        rooms = [x - self.low, self.high - x]
        for room in rooms:
            goal.context.require(_positive(room, self.is_apart))
        ends = (_at(goal, goal.gap, self.name, end) for end in (self.low, self.high))
        at_ends = [Goal(goal.context, _positive(value, is_strict and not self.is_apart)) for value in ends]
        bend = _positive(-derivative(derivative(goal.gap, self.name), self.name), self.is_apart)
        return [*at_ends, *_between(fixed.given(_positive(room, True) for room in rooms), goal, self.name, bend)]


@dataclass(frozen=True)
class Period(Step):
    """If the claim has a variable only in waves that share a period, that may be taken to lie between two ends."""

    rule = "period"
    name: Name
    low: Term
    high: Term

    def _repeats(self, term: Term, blank: Context) -> bool:
        if self.name not in term.names or not term.parts:
            return term.name != self.name
        if term.kind in ("sin", "cos", "tan") and not any(smoothness(angle := term.parts[0], self.name)):
            later = substituted(angle, {self.name: named(self.name) + self.high - self.low})
            turns = blank.value((later - angle) / (number(2) * PI)).constant
            if turns is not None and turns.q == 1:
                return True
        return term.kind not in QUANTIFIERS and all(self._repeats(part, blank) for part in term.operands)

    def goals(self, goal: Goal) -> list[Goal]:
        fixed, x = _without(goal, self.name, self.low, self.high), named(self.name)
        goal.context.require(Term(">", [self.high, self.low]))
        if not self._repeats(goal.gap, fixed):
            raise Invalid("the claim does not have that period")
        kept = (fact for fact in goal.context.facts if self._repeats(fact, fixed))
        window = [Term(">=", [x, self.low]), Term("<=", [x, self.high])]
        return [Goal(fixed.given([*kept, *guards(goal.claim), *window]), goal.claim)]


@dataclass(frozen=True)
class Increasing(Step):
    """The gap is function(greater) - function(less), for a function that strictly increases. Compare the arguments."""

    rule = "increasing"
    function: str
    greater: Term
    less: Term

    def goals(self, goal: Goal) -> list[Goal]:
        if self.function not in _INCREASING:
            raise Invalid("that function does not increase")
        is_strict = _is_strict(goal)
        goal.require_gap(Term(self.function, [self.greater]) - Term(self.function, [self.less]))
        return [Goal(goal.context, _positive(self.greater - self.less, is_strict))]


@dataclass(frozen=True)
class Arch(Step):
    """The gap is the sine of an angle, which is then to lie between 0 and pi."""

    rule = "arch"
    angle: Term

    def goals(self, goal: Goal) -> list[Goal]:
        is_strict = _is_strict(goal)
        goal.require_gap(Term("sin", [self.angle]))
        return [Goal(goal.context, _positive(room, is_strict)) for room in (self.angle, PI - self.angle)]


def sign_of_constant(term: Term) -> Signs:
    """The signs that a term without variables may have: one, unless it is nearly 0, or is not shown to be defined."""
    signs = ANY
    for bits in PRECISIONS:
        if holds_on(Term("and", guards(term)), {}, bits):
            signs = jet(term, {}, bits).values.signs
        if len(signs) == 1:
            break
    return signs


@dataclass(frozen=True)
class Constant(Step):
    """The claim has no variable, and an enclosure shows the sign of its gap."""

    rule = "constant"

    def goals(self, goal: Goal) -> list[Goal]:
        if goal.gap.names or not sign_of_constant(goal.gap) <= ACCEPTED[goal.claim.kind]:
            raise Invalid("no enclosure shows that sign")
        return []
