"""Plans that find the sign of a form from those of its parts."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from polylang.expressions.forms.calculus import substituted
from polylang.expressions.forms.form import (
    COS,
    EXP,
    HALF_TURN,
    ONE,
    SIN,
    ZERO,
    Form,
    of_powers,
    total,
    variable,
)
from polylang.expressions.forms.functions import HALF, exp, log, quotient
from polylang.expressions.forms.polynomials import factored
from polylang.expressions.forms.signs import is_zero
from polylang.methods.calculus.arguments.scene import Scene
from polylang.methods.calculus.arguments.sketch import ASIDE, Claim, Hole, Part, Plan, cases, defined, positive, remains
from polylang.methods.calculus.arguments.terms import groups_of, product_term, term_of
from polylang.methods.calculus.line.zeros import measure_of_logarithms
from polylang.methods.calculus.points import settled_sign
from polylang.methods.calculus.task import Test, slopes_of
from polylang.model.lines import Words, all_of
from polylang.proofs import terms
from polylang.proofs.rules.calculus.steps import Arch, Increasing
from polylang.proofs.rules.comparisons import Identity, Power
from polylang.proofs.rules.logic import Order
from polylang.proofs.terms import Term

_MOST_SUMS = 4
_QUARTERS = range(-6, 7)  # of a turn, by which an angle is moved onto the first arch of the sine


def cases_for(f: Form, scene: Scene) -> Iterator[Plan]:
    """For a form that changes its sign: on each side of a root, or else on each side of 0."""
    name = min(f.variables)
    roots = [x for x in scene.roots_of(f, name) if not scene.seeming_sign(variable(name) - x)]
    yield cases(Term(">=", [terms.named(name), term_of(roots[0])]) if roots else positive(f))


def _are_alike(claim: Claim, first: str, second: str) -> bool:
    """Whether the form stays the same when the two variables change places, and either may be the greater."""
    x, y = variable(first), variable(second)
    return not claim.scene.seeming_sign(x - y) and is_zero(substituted(claim.form, {first: y, second: x}) - claim.form)


def by_symmetry(claim: Claim) -> Iterator[Plan]:
    """Variables that may change places are taken to decrease, which gives their differences signs."""
    names = sorted(claim.form.variables)
    for i, first in enumerate(names):
        if alike := [name for name in names[i + 1 :] if _are_alike(claim, first, name)]:
            step = Order(terms.SYMMETRIC, (first, *alike))
            words: Words = ["By symmetry, suppose that ", *all_of(step.facts), "."]
            yield Plan(step, words, [Hole(part=Part.REST)], cost=0)
            return


def _closing(claim: Claim, rest: Term, lemmas: Sequence[Term], why: str) -> Plan:
    words: Words = ["So ", Term(">" if claim.is_strict else ">=", [rest, terms.ZERO]), f", {why}."]
    return Plan(Identity(rest), words, needs=[*defined([rest, *lemmas]), *lemmas])


def _combinations(f: Form, bounds: Sequence[Test], scene: Scene) -> Iterator[list[Term]]:
    """Positive multiples of some of the bounds, and a constant that is not negative, which add up to a linear form."""
    if not f.variables:
        yield from [[term_of(f)]] * (settled_sign(f) >= 0)
        return
    slope = slopes_of(f)[0][name := min(f.variables)]
    for bound in (test for test in bounds if name in test.form.variables):
        weight = quotient(slope, slopes_of(bound.form)[0][name])
        if settled_sign(weight) > 0 and scene.may_be_positive(left := f - weight * bound.form):
            others = _combinations(left, [test for test in bounds if test != bound], scene)
            yield from ([Term("*", [term_of(weight), term_of(bound.form)]), *rest] for rest in others)


def by_bounds(claim: Claim) -> Iterator[Plan]:
    """A linear form is a sum of known ones."""
    for summands in itertools.islice(_combinations(claim.form, claim.scene.bounds, claim.scene), _MOST_SUMS):
        constants = [*(each.parts[0] for each in summands[:-1]), summands[-1]]
        needs = [Term(">" if claim.scene.form(c) else ">=", [c, terms.ZERO]) for c in constants]
        yield Plan(Identity(Term("+", summands)), needs=[*defined(needs), *needs] * (len(summands) > 1), cost=0)


def by_a_contradiction(claim: Claim) -> Iterator[Plan]:
    """The other bounds deny one, so that the case can't arise."""
    for bound, relation in claim.scene.bounds:
        denied = positive(-bound, not relation.is_open)
        yield Plan(Identity(terms.gap(claim.typed)), ["That case can't arise."], needs=[denied])


def by_factors(claim: Claim) -> Iterator[Plan]:
    """Each factor has one sign; or else the plainest that has not is split into cases."""
    _, parts = factored(claim.form)
    if len(parts) == 1 and parts[0][1] == 1:
        return
    signed = [piece for piece, k in parts if k.numerator % 2 and k.denominator % 2]
    signs = {piece: claim.scene.seeming_sign(piece) for piece in signed}
    if mixed := [piece for piece, sign in signs.items() if not sign]:
        yield from cases_for(min(mixed, key=lambda piece: len(piece.key)), claim.scene)
        return
    lemmas = [positive(piece.scaled(sign), claim.is_strict) for piece, sign in signs.items()]
    lemmas += [Term("!=", [term_of(piece), terms.ZERO]) for piece, _ in parts if claim.is_strict and piece not in signs]
    is_shorter = all(len(piece.key) < len(claim.form.key) or piece.is_algebraic for piece in signs)
    plan = _closing(claim, product_term(claim.form), lemmas, "by the signs of its factors")
    yield plan._replace(cost=0 if is_shorter else 1)


def by_summands(claim: Claim) -> Iterator[Plan]:
    """No summand is negative. For a strict claim, one is positive."""
    by_powers = claim.form.collected(lambda base: base.kind == EXP and base.variables)
    by_functions = groups_of(claim.form)
    algebraic = total(group for group in by_functions if group.is_algebraic)
    ways = [by_functions, [of_powers(monomial) * c for monomial, c in by_powers.items()]]
    ways += [[claim.form - algebraic, algebraic]] * (len(by_functions) > 2 and bool(algebraic))
    for groups in dict.fromkeys(map(tuple, ways)):
        if len(groups) > 1 and all(map(claim.scene.may_be_positive, groups)):
            for chosen in groups if claim.is_strict else [None]:
                lemmas = [positive(group, group is chosen) for group in groups]
                yield _closing(claim, Term("+", map(term_of, groups)), lemmas, "term by term")._replace(cost=0)


def _sides(claim: Claim) -> tuple[Form, Form] | None:
    """Two forms whose difference the claim's is, each a sum of terms that seem positive."""
    groups = groups_of(claim.form) if not claim.form.is_algebraic else claim.form.summands()
    signs = list(map(claim.scene.seeming_sign, groups))
    greater, less = (total(g for g, sign in zip(groups, signs, strict=True) if sign == side) for side in (1, -1))
    return (greater, -less) if all(signs) and greater and less else None


def by_logarithms(claim: Claim) -> Iterator[Plan]:
    """Of two positive sides, one of which is a multiple of an exponential."""
    if not (sides := _sides(claim)):
        return
    if any(len(groups_of(f)) == 1 and any(b.kind == EXP and b.variables for b in f.bases) for f in sides):
        greater, less = (log(side, claim.scene.oracle) for side in sides)
        step = Increasing("exp", term_of(greater), term_of(less))
        words: Words = ["Take logarithms in ", Term(claim.like(ONE).kind, map(term_of, sides)), "."]
        yield Plan(step, words, [remains(claim.like(greater - less))], defined([step.greater, step.less]))


def by_squares(claim: Claim) -> Iterator[Plan]:
    """Of two positive sides, one of which is a multiple of a square root."""
    if not claim.form.is_algebraic or not (sides := _sides(claim)):
        return
    if any(len(f.terms) == 1 and any(k.denominator == 2 and b.variables for b, k in f.powers()) for f in sides):
        greater, less = sides
        step = Power(term_of(greater), term_of(less), 2)
        words: Words = ["Square both sides of ", Term(claim.like(ONE).kind, [step.greater, step.less]), "."]
        needs = [*defined([step.greater, step.less]), positive(greater)]
        yield Plan(step, words, [remains(claim.like(greater**2 - less**2))], needs)


def _through_a_multiple(claim: Claim, multiplier: Form, plan: Plan) -> Plan:
    step = Identity(multiplier=term_of(multiplier), remaining=claim.like(claim.form * multiplier))
    needs = [*defined([step.multiplier, term_of(claim.form * multiplier)]), positive(multiplier, True)]
    return Plan(step, (), [plan._replace(cost=0)], needs, cost=0)


def by_exponentials(claim: Claim) -> Iterator[Plan]:
    """A sum of logarithms is compared by their arguments."""
    if (unit := measure_of_logarithms(claim.form)) is None:
        return
    summands = claim.form.scaled(1 / unit).summands()
    sides = [exp(total(f.scaled(side) for f in summands if f.leading * side > 0)) for side in (1, -1)]
    step = Increasing("log", *map(term_of, sides))
    needs = defined([Term("log", [step.greater]), Term("log", [step.less])])
    plan = Plan(step, ["The logarithm increases."], [remains(claim.like(sides[0] - sides[1]))], needs)
    yield _through_a_multiple(claim, ONE.scaled(1 / unit), plan)


def by_an_amplitude(claim: Claim) -> Iterator[Plan]:
    """A constant outweighs a wave, since 2(1 - sin(u)) is (1 - sin(u))^2 + cos(u)^2."""
    groups = claim.form.collected(lambda base: base.variables)
    fixed = groups.pop((), ZERO)
    for monomial, c in groups.items() if len(groups) == 1 else ():
        if (wave := of_powers(monomial).as_base) and wave.kind in (SIN, COS) and (sign := settled_sign(c)):
            other = Term(SIN if wave.kind == COS else COS, [term_of(wave.argument)])
            squares = Term("+", [term_of(ONE + wave.form.scaled(sign)) ** 2, other**2])
            size, room = c.scaled(HALF * sign), fixed - c.scaled(sign)
            step = Identity(Term("+", [term_of(room), Term("*", [term_of(size), squares])]))
            words: Words = [term_of(wave.form), " is between -1 and 1."]
            yield Plan(step, words, needs=[*defined([step.rest]), claim.like(room), positive(size)], cost=0)


def by_an_arch(claim: Claim) -> Iterator[Plan]:
    """A sine or a cosine is the sine of an angle between 0 and pi."""
    size = abs(claim.form.leading)
    wave = claim.form.scaled(1 / claim.form.leading).as_base
    if wave is None or wave.kind not in (SIN, COS):
        return
    start = (wave.kind == COS) + 2 * (claim.form.leading < 0)
    for quarters in (k for k in _QUARTERS if k % 4 == start):
        angle = wave.argument + HALF_TURN.scaled(HALF * quarters)
        if claim.scene.may_be_positive(angle) and claim.scene.may_be_positive(HALF_TURN - angle):
            words: Words = [claim.term, " has the sign of the sine of ", term_of(angle), ", which is between 0 and pi."]
            yield _through_a_multiple(claim, ONE.scaled(1 / size), Plan(Arch(term_of(angle)), words, [ASIDE, ASIDE]))
