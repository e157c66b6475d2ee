"""Steps that take a goal apart, or look at it in other variables."""

from __future__ import annotations

from dataclasses import dataclass

from polylang.proofs.context import Context
from polylang.proofs.fields import Formula, Name
from polylang.proofs.goals import Goal, Step
from polylang.proofs.invalid import Invalid
from polylang.proofs.signs import UPWARD
from polylang.proofs.terms import (
    CYCLIC,
    FALSE,
    GROUP_SUMS,
    MOST_PERMUTED,
    ONE,
    ZERO,
    Renaming,
    Term,
    denial,
    gap,
    guards,
    named,
    number,
    renamings,
    substituted,
)

_CHOICES = ("or", "in", "range")


def _group(kind: str, names: tuple[str, ...], goal: Goal) -> list[Renaming]:
    """Its members, once it is checked that none of them changes the facts."""
    is_small = kind == CYCLIC or len(names) <= MOST_PERMUTED
    if kind not in GROUP_SUMS or not is_small or not 0 < len(names) == len({*names} & {*goal.context.names}):
        raise Invalid("it names no group of permutations of the variables")
    require_invariance(goal.context, kind, names)
    return renamings(kind, names)


def generators(kind: str, names: tuple[str, ...]) -> list[Renaming]:
    return renamings(CYCLIC, names)[1:2] + renamings(CYCLIC, names[:2])[1:] * (kind != CYCLIC)


def require_invariance(context: Context, kind: str, names: tuple[str, ...]) -> None:
    for generator in generators(kind, names):
        for fact in context.facts:
            context.require(substituted(fact, generator))


@dataclass(frozen=True)
class Lemma(Step):
    """Prove a claim, and then use it. It holds as well for the variables in any order that keeps the facts."""

    rule = "lemma"
    claim: Formula
    group: str = ""
    names: tuple[Name, ...] = ()

    def goals(self, goal: Goal) -> list[Goal]:
        goal.context.require_defined(self.claim)
        members = _group(self.group, self.names, goal) if self.group else []
        images = [self.claim, *(substituted(self.claim, each) for each in members)]
        return [Goal(goal.context, self.claim), Goal(goal.context.given(images), goal.claim)]


@dataclass(frozen=True)
class Order(Step):
    """With full symmetry, the variables may be taken to decrease; with cyclic symmetry, the first to be the least."""

    rule = "order"
    group: str
    names: tuple[Name, ...]

    @property
    def facts(self) -> list[Term]:
        first, *others = variables = list(map(named, self.names))
        pairs = [(x, first) for x in others] if self.group == CYCLIC else zip(variables, others, strict=False)
        return [Term(">=", pair) for pair in pairs]

    def goals(self, goal: Goal) -> list[Goal]:
        _group(self.group, self.names, goal)
        for generator in generators(self.group, self.names):
            goal.require_gap(substituted(goal.gap, generator))
        return [Goal(goal.context.given(self.facts), goal.claim)]


@dataclass(frozen=True)
class Substitution(Step):
    """The `old` variables are the `images` at the point where the `new` ones have these `values`."""

    rule = "substitution"
    old: tuple[Name, ...]
    images: tuple[Term, ...]
    new: tuple[Name, ...]
    values: tuple[Term, ...]
    facts: tuple[Formula, ...]
    """Of the new variables."""

    def goals(self, goal: Goal) -> list[Goal]:
        context = goal.context
        names = [*(name for name in context.names if name not in self.old), *self.new]
        are_distinct = len({*names}) == len(names) and len({*self.old}) == len(self.old)
        if not are_distinct or (len(self.old), len(self.new)) != (len(self.images), len(self.values)):
            raise Invalid("each variable needs a name and a value of its own")
        if any(term.names - {*names} for term in (*self.images, *self.facts)):
            raise Invalid("it keeps a variable that it replaces")
        forth, back = dict(zip(self.old, self.images, strict=True)), dict(zip(self.new, self.values, strict=True))
        context.require_defined(*self.values)
        domain = [guard for term in (*self.images, *self.facts) for guard in guards(term)]
        for assumed in dict.fromkeys([*domain, *self.facts]):
            context.require(substituted(assumed, back))
        for name, image in forth.items():
            context.require(Term("==", [substituted(image, back), named(name)]))
        facts = [*self.facts, *(guard for image in self.images for guard in guards(image))]
        facts += (substituted(fact, forth) for fact in context.facts)
        return [Goal(context.anew(names, facts), substituted(goal.claim, forth))]


@dataclass(frozen=True)
class Cases(Step):
    """One goal for each part of a known `or`, for each member of a known set, or for a comparison and its denial."""

    rule = "cases"
    formula: Formula

    @property
    def cases(self) -> list[Term]:
        kind, parts = self.formula.kind, self.formula.parts
        if kind in _CHOICES:
            ends = [int(end.number or 0) for end in parts[1:] if kind == "range"]
            choices = map(number, range(ends[0], ends[1] + 1)) if ends else parts[1:]
            return list(parts) if kind == "or" else [Term("==", [parts[0], choice]) for choice in choices]
        if (other := denial(self.formula)) is None:
            raise Invalid("that formula has no cases")
        return [self.formula, other]

    def goals(self, goal: Goal) -> list[Goal]:
        (goal.context.require if self.formula.kind in _CHOICES else goal.context.require_defined)(self.formula)
        return [Goal(goal.context.given([case]), goal.claim) for case in self.cases]


@dataclass(frozen=True)
class Each(Step):
    """One goal for each part of an `and`, or for each direction of an equation."""

    rule = "each"

    def goals(self, goal: Goal) -> list[Goal]:
        claim = goal.claim
        if claim.kind not in ("and", "=="):
            raise Invalid("the claim is neither an `and` nor an equation")
        parts = claim.parts if claim.kind == "and" else [Term(way, claim.parts) for way in (">=", "<=")]
        return [Goal(goal.context, part) for part in parts]


@dataclass(frozen=True)
class Supposition(Step):
    """Suppose that the claim fails. What is then to be proved is one part of it, if it is an `or`, or else falsity."""

    rule = "supposition"
    claim: Formula = FALSE

    def supposed(self, goal: Goal) -> list[Term]:
        parts = goal.claim.parts if goal.claim.kind == "or" else [goal.claim]
        if self.claim not in (FALSE, *parts):
            raise Invalid("that is no part of the claim")
        return [other for part in parts if part != self.claim and (other := denial(part))]

    def goals(self, goal: Goal) -> list[Goal]:
        return [Goal(goal.context.given(self.supposed(goal)), self.claim)]


def _fixes_the_scale(blank: Context, fact: Term) -> bool:
    """Whether it says that a form is a constant other than 0. Any point near it can then be scaled onto it."""
    if fact.kind != "==" or not fact.is_polynomial:
        return False
    degrees = {sum(monomial) for monomial in blank.value(gap(fact)).above.monoms()}
    return len(degrees) == 2 and 0 in degrees


@dataclass(frozen=True)
class Continuity(Step):
    """A weak inequality holds on an orthant if it holds on a dense part of it: where no variable is 0 that can't be
    negative, and where a polynomial is not 0. Instead of that polynomial, it may keep one fact that fixes the scale.

    Near the point, what was not 0 stays so. That the roots are defined there must be evident.
    """

    rule = "continuity"
    polynomial: Term = ONE
    facts: tuple[Formula, ...] = ()

    def goals(self, goal: Goal) -> list[Goal]:
        names, blank = goal.context.names, Context(goal.context.names)
        blank.require_defined(self.polynomial)
        if (
            goal.claim.kind not in (">=", "<=")
            or not self.polynomial.is_polynomial
            or blank.value(self.polynomial).is_zero
        ):
            raise Invalid("it needs a weak inequality, and a polynomial that is not zero")
        for fact in self.facts:
            goal.context.require(fact)
            if len(self.facts) > 1 or self.polynomial != ONE or not _fixes_the_scale(blank, fact):
                raise Invalid("it can't keep that fact")
        signs = [Term(">", [x, ZERO]) for x in map(named, names) if goal.context.has(x, UPWARD)]
        nonzero = [Term("!=", [self.polynomial, ZERO])] * (self.polynomial != ONE)
        context = goal.context.anew(names, [*signs, *nonzero, *self.facts])
        for guard in dict.fromkeys(guards(goal.claim)):
            if guard.kind == ">=":
                context.require(guard)
            elif not context.holds(guard):
                context = context.given([guard])
        return [Goal(context, goal.claim)]
