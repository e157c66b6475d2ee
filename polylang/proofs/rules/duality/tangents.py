"""A convex function lies above its tangents. Each rule closes the goal that is its own `formula`, word for word.

Slopes are rational and exact, so that they can cancel in an identity. Only an offset or a factor is rounded, to the
safe side, which enclosures check.
"""

from __future__ import annotations

from dataclasses import dataclass

from flint import fmpq

from polylang.proofs.goals import Goal, Step
from polylang.proofs.intervals.enclosures import BITS, holds_on
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.duality.expansion import Expansion, linear
from polylang.proofs.terms import ONE, ZERO, Term, number


def _sum(*parts: Term) -> Term:
    return Term("+", parts)


def _times(c: fmpq, term: Term) -> Term:
    return Term("*", [number(c), term])


def _log(c: fmpq) -> Term:
    return Term("log", [number(c)])


def _require(goal: Goal, formula: Term, greater: Term = ZERO, less: Term = ZERO, bits: int = 0) -> None:
    """That the claim is this formula, and that two constants of about so many bits are in this order."""
    if goal.claim != formula:
        raise Invalid("it is about another inequality than the claim")
    if not holds_on(Term(">=", [greater, less]), {}, BITS + 2 * min(bits, 10_000)):
        raise Invalid("the line may cross the function")


def _left(goal: Goal, *claims: Term) -> list[Goal]:
    goal.context.require_defined(*claims)
    return [Goal(goal.context, claim) for claim in claims if not goal.context.states(claim)]


@dataclass(frozen=True)
class Tangent(Step):
    """A line under exp(t), under -log(t) or under t*log(t). For t = a/b the last is multiplied by b, if b >= 0."""

    rule = "tangent"
    function: str
    argument: Term
    slope: fmpq
    offset: fmpq

    @property
    def _quotient(self) -> tuple[Term, ...]:
        return self.argument.parts if self.function == "entropy" and self.argument.kind == "/" else (self.argument, ONE)

    @property
    def formula(self) -> Term:
        (a, b), logarithm = self._quotient, Term("log", [self.argument])
        curves = {"exp": Term("exp", [a]), "log": Term("-", [logarithm]), "entropy": Term("*", [a, logarithm])}
        if self.function not in curves:
            raise Invalid("it has no tangents of that function")
        return Term(">=", [curves[self.function], _sum(_times(self.slope, a), _times(self.offset, b))])

    @property
    def highest_offset(self) -> Term:
        """The least value of the function less slope*t. It is undefined if that has no bound."""
        s = self.slope
        if self.function == "exp":
            return _times(s, _sum(ONE, -_log(s)))
        return _sum(ONE, _log(-s)) if self.function == "log" else -Term("exp", [number(s - 1)])

    def goals(self, goal: Goal) -> list[Goal]:
        _require(goal, self.formula, self.highest_offset, number(self.offset), self.offset.height_bits())
        return [] if (b := self._quotient[1]) == ONE else _left(goal, Term(">=", [b, ZERO]))


@dataclass(frozen=True)
class Jensen(Step):
    """log(sum of c*exp(u)) >= sum of p*(u + log(c/p)), for positive weights p that add up to 1."""

    rule = "Jensen"
    argument: Term
    summands: tuple[tuple[fmpq, Term, fmpq], ...]
    """Each is c, u and p."""
    offset: fmpq

    @property
    def formula(self) -> Term:
        plane = _sum(*(_times(p, u) for _, u, p in self.summands), number(self.offset))
        return Term(">=", [Term("log", [self.argument]), plane])

    @property
    def highest_offset(self) -> Term:
        return _sum(*(_times(p, _log(c / p)) for c, _, p in self.summands))

    def goals(self, goal: Goal) -> list[Goal]:
        if not all(c > 0 and p > 0 for c, _, p in self.summands) or sum(p for _, _, p in self.summands) != 1:
            raise Invalid("its weights are not positive, or do not add up to 1")
        _require(goal, self.formula, self.highest_offset, number(self.offset), self.offset.height_bits())
        table = Expansion().of
        powers = ((c, table(ONE if u == ZERO else Term("exp", [u]))) for c, u, _ in self.summands)
        if linear(powers) != table(self.argument):
            raise Invalid("the logarithm is not of that sum")
        return []


@dataclass(frozen=True)
class Bernoulli(Step):
    """The product of the (s*u)^p, where no u is negative, against its tangent plane 1 + sum of p*(s*u - 1).

    It is concave if the p are positive and add up to at most 1. It is convex if they are negative, but for one
    that may bring their sum to 1 or more. Both follow from the weighted inequality of the means.
    """

    rule = "Bernoulli"
    powers: tuple[tuple[fmpq, Term, fmpq], ...]
    """Each is s, u and p."""
    factor: fmpq
    """It stands for the product of the s^p."""

    @property
    def is_concave(self) -> bool:
        return all(p > 0 for _, _, p in self.powers) and sum(p for _, _, p in self.powers) <= 1

    @property
    def formula(self) -> Term:
        monomial = Term("*", [number(self.factor), ONE, *(Term("^", [u, number(p)]) for _, u, p in self.powers)])
        plane = _sum(*(_times(p * s, u) for s, u, p in self.powers), number(1 - sum(p for _, _, p in self.powers)))
        return Term("<=" if self.is_concave else ">=", [monomial, plane])

    @property
    def exact_factor(self) -> Term:
        return Term("exp", [_sum(ZERO, *(_times(p, _log(s)) for s, _, p in self.powers))])

    def goals(self, goal: Goal) -> list[Goal]:
        exponents = [p for _, _, p in self.powers]
        rising = sum(p > 0 for p in exponents)
        if not (self.is_concave or rising == 0 or (rising == 1 and sum(exponents) >= 1)):
            raise Invalid("the product is neither convex nor concave")
        sides = (self.exact_factor, number(self.factor))[:: 1 if self.is_concave else -1]
        _require(goal, self.formula, sides[0], sides[1], self.factor.height_bits())
        return _left(goal, *(Term(">=", [u, ZERO]) for _, u, _ in self.powers))


@dataclass(frozen=True)
class Branch(Step):
    """A maximum is at least each of its parts, a minimum at most, and |u| is at least u and -u.

    A square root is at least any term, if its radicand is at least that term's square.
    """

    rule = "branch"

    def goals(self, goal: Goal) -> list[Goal]:
        if goal.claim.kind not in (">=", "<="):
            raise Invalid("the claim is not a weak inequality")
        way, (term, other) = goal.claim.kind, goal.claim.parts
        if (way, term.kind) == (">=", "root") and term.parts[1].number == 2:
            return [Goal(goal.context, Term(">=", [term.parts[0], Term("^", [other, number(2)])]))]
        branches = [*term.parts, *(-u for u in term.parts if term.kind == "abs")]
        if (way, term.kind) not in ((">=", "max"), (">=", "abs"), ("<=", "min")) or other not in branches:
            raise Invalid("its right side is no branch of its left")
        return []
