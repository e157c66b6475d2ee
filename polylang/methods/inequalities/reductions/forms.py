"""From an inequality between rational functions to a homogeneous polynomial that is to be at least 0.

Denominators and factors of known sign are dropped. If an equation says that two forms of different degrees are equal,
their quotient is 1, and its powers make every polynomial homogeneous. Otherwise a new variable, which is 1, does that.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly_ctx

from polylang.algebra.polynomials.multivariate import Polynomial, content, degree
from polylang.certificates.evident import Studied
from polylang.methods.inequalities.reductions.pieces import atoms_in
from polylang.methods.inequalities.reductions.sampling import Samples, samples_of
from polylang.methods.inequalities.reductions.symmetry import Group, symmetry
from polylang.proofs.context import Context
from polylang.proofs.evidence.ratios import Ratio
from polylang.proofs.goals import Goal
from polylang.proofs.signs import DOWNWARD, NONZERO, POSITIVE, UPWARD, is_one_sided
from polylang.proofs.terms import ZERO, Term, gap, guards, named


@dataclass(frozen=True, eq=False)
class Form:
    """The target is to be at least 0 where the `signed` variables and the premises are, and the equations are 0."""

    target: Polynomial
    signed: tuple[bool, ...]
    premises: Sequence[Polynomial] = ()
    equations: Sequence[Polynomial] = ()
    permutations: Sequence[tuple[int, ...]] = ()
    """Of the variables: a group that changes none of this, but for the order of the premises and the equations."""
    has_unit: bool = False
    """Whether the last variable only makes it homogeneous."""

    @cached_property
    def key(self) -> str:
        return str((self.target, self.signed, self.premises, self.equations, self.permutations, self.has_unit))


class Split(NamedTuple):
    """A function is positive * weak * open: the first is known to be positive, and the second at least 0."""

    positive: Ratio
    weak: Ratio
    open: Ratio


def split(context: Context, ratio: Ratio) -> Split:
    """Of one that is not zero. What is open is a polynomial."""
    c, factors = ratio.factors()
    positive, weak, rest = map(context.atoms.constant, (abs(c), 1, 1 if c > 0 else -1))
    for p, k in factors:
        signs = context.signs_of_ratio(factor := Ratio(p))
        if signs <= DOWNWARD:
            factor, rest = -factor, -rest if k % 2 else rest
        odd = 0 if is_one_sided(signs) else k % 2
        rest *= factor**odd
        if k < 0 or signs <= NONZERO:
            positive *= factor ** (k - odd)
        else:
            weak *= factor ** (k - odd)
    return Split(positive, weak, rest)


def vanishing_part(context: Context, value: Ratio) -> Ratio:
    """Its factors that may be 0."""
    found = context.atoms.constant(1)
    for p, k in value.factors()[1]:
        if k > 0 and 0 in context.signs_of_ratio(Ratio(p)):
            found *= Ratio(p)
    return found


def graded(p: Polynomial) -> dict[int, Polynomial]:
    """Its homogeneous parts, by degree."""
    tables: dict[int, dict[tuple[int, ...], fmpq]] = {}
    for monomial, c in p.terms():
        tables.setdefault(int(sum(monomial)), {})[monomial] = c
    return {k: p.context().from_dict(table) for k, table in sorted(tables.items())}


class Scale(NamedTuple):
    """Two positive forms that an equation makes equal."""

    high: Ratio
    low: Ratio
    step: int
    """By how much their degrees differ."""

    @staticmethod
    def of(context: Context, equation: Ratio) -> Scale | None:
        if len(parts := graded(equation.above)) != 2:
            return None
        (k, low), (m, high) = parts.items()
        for sign in (1, -1):
            if context.signs_of_ratio(Ratio(low * -sign)) == POSITIVE:
                return Scale(Ratio(high * sign), Ratio(low * -sign), m - k)
        return None

    def homogenized(self, p: Ratio) -> tuple[Ratio, Ratio] | None:
        """A form, and the positive factor by which it differs from this polynomial where the equation holds."""
        parts = graded(p.above)
        top, span = max(parts), (max(parts) - min(parts)) // self.step
        if any((top - k) % self.step for k in parts):
            return None
        raised = [Ratio(part) * (self.high / self.low) ** ((top - k) // self.step) for k, part in parts.items()]
        return sum(raised[1:], raised[0]) * self.low**span, self.low**span


def equations_of(context: Context) -> list[Ratio]:
    """Those among its facts, each without the factors that are not 0."""
    return [vanishing_part(context, context.value(gap(fact))) for fact in samples_of(context).equations]


def scale_of(context: Context) -> Scale | None:
    """If its only equation fixes one."""
    equations = equations_of(context)
    return Scale.of(context, equations[0]) if len(equations) == 1 and not atoms_in(context, equations[0]) else None


class Reduced(NamedTuple):
    """Where the equations hold, multiplier * gap == outer * target, and each premise is its `meaning`."""

    form: Form
    group: Group
    variables: Sequence[Ratio]
    """What the form's variables stand for."""
    multiplier: Ratio
    outer: Ratio
    meanings: Sequence[Ratio]

    def value(self, p: Polynomial) -> Ratio:
        """Of a polynomial in the form's variables."""
        ring = max((x.above.context() for x in self.variables), key=fmpq_mpoly_ctx.nvars)
        return Ratio(p.compose(*(x.above.project_to_context(ring) for x in self.variables), ctx=ring))


class _Reduction:
    """Of a goal, with only some of its facts besides the signs of its variables."""

    def __init__(self, goal: Goal, inequalities: Sequence[Term], equations: Sequence[Term]) -> None:
        self.goal, self.context = goal, (context := goal.context)
        self.signs = Studied(context.names, _sign_facts(context), context.laws, atoms=context.atoms)
        positive, self.outer, self.target = split(context, context.value(goal.gap))
        self.multiplier = positive**-1
        self.premises = [self._premise(context.value(gap(fact))) for fact in inequalities]
        self.meanings = list(self.premises)
        self.equations = [vanishing_part(self.signs, context.value(gap(fact))) for fact in equations]

    def _premise(self, value: Ratio) -> Ratio:
        """Without its positive factors, unless nothing else is left."""
        positive, weak, rest = split(self.signs, value)
        return weak * rest if (weak * rest).constant is None else Ratio(positive.above) * rest

    def _homogenize(self) -> None:
        scale = Scale.of(self.context, self.equations[0]) if len(self.equations) == 1 else None
        results = [found for p in (self.target, *self.premises) if scale and (found := scale.homogenized(p))]
        if len(results) <= len(self.premises) or any(p.is_zero for p, _ in results):
            return
        (target, factor), *premises = results
        positive, weak, self.target = split(self.context, target)
        self.multiplier, self.outer, self.equations = self.multiplier * factor / positive, self.outer * weak, []
        self.meanings = [meaning * factor for meaning, (_, factor) in zip(self.meanings, premises, strict=True)]
        self.premises = [p for p, _ in premises]

    def reduced(self) -> Reduced:
        self._homogenize()
        context, polynomials = self.context, [self.target, *self.premises, *self.equations]
        used = sorted({i for p in polynomials for i in p.used})
        names = [context.atoms.listed[i].name for i in used]
        if not set((group := symmetry(self.goal)).names) <= set(names):
            group = Group()
        needs_one = not used or any(len(graded(p.above)) > 1 for p in polynomials)
        ring = fmpq_mpoly_ctx.get(("y", len(used) + needs_one), "lex")

        def moved(ratio: Ratio) -> Polynomial:
            top, listed = degree(ratio.above), ratio.above.terms()
            padded = (([m[i] if i < len(m) else 0 for i in used], c) for m, c in listed)
            return ring.from_dict({(*m, *[top - sum(m)] * needs_one): c for m, c in padded})

        orders = [[names.index(each.get(x, named(x)).name) for x in names] for each in group.members]
        form = Form(
            moved(self.target) / (size := content(self.target.above)),
            (*(context.has(named(x), UPWARD) for x in names), *[True] * needs_one),
            list(map(moved, self.premises)),
            list(map(moved, self.equations)),
            [(*order, *[len(names)] * needs_one) for order in orders],
            needs_one,
        )
        variables = [*(context.value(named(x)) for x in names), *[context.atoms.constant(1)] * needs_one]
        return Reduced(
            form, group, variables, self.multiplier / context.atoms.constant(size), self.outer, self.meanings
        )


def _sign_facts(context: Context) -> list[Term]:
    """Which variables are positive, and which at least 0."""
    found = []
    for x in map(named, context.names):
        found += [Term(kind, [x, ZERO]) for kind, signs in ((">", POSITIVE), (">=", UPWARD)) if context.has(x, signs)][
            :1
        ]
    return found


def reductions(goal: Goal) -> Iterator[Reduced]:
    """None if a factor of unknown sign has a root in it. The first has as few of the facts as seem to do."""
    context, samples, whole = goal.context, samples_of(goal.context), goal.context.value(goal.gap)
    if whole.is_zero or (atoms_in(context, whole) and atoms_in(context, split(context, whole).open)):
        return
    signs = Studied(context.names, _sign_facts(context), context.laws, atoms=context.atoms)

    def is_usable(fact: Term) -> bool:
        value = context.value(gap(fact))
        return not value.is_zero and not atoms_in(context, value) and not signs.holds(fact)

    negative = [Term("<=", [named(x), ZERO]) for x, sign in zip(context.names, samples.signs, strict=True) if sign < 0]
    inequalities = list(filter(is_usable, [*negative, *samples.restrictions]))
    equations = list(filter(is_usable, samples.equations))
    choices = dict.fromkeys([((), ()), ((), tuple(equations)), (tuple(inequalities), tuple(equations))])
    for kept, equal in choices:
        fewer = Studied(
            context.names, [*signs.facts, *kept, *equal, *guards(goal.claim)], context.laws, atoms=context.atoms
        )
        is_all = (len(kept), len(equal)) == (len(inequalities), len(equations))
        if is_all or Samples(fewer).survives(goal.claim):
            yield _Reduction(goal, kept, equal).reduced()
