"""Plans that move one variable: to a point where the claim is plainer, or to the ends of its range."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from functools import partial

from polylang.algebra.polynomials.conditions import EQ, GT, NE
from polylang.errors import Refusal
from polylang.expressions.forms.calculus import derivative, substituted
from polylang.expressions.forms.form import (
    ASIN,
    ATAN,
    COS,
    EXP,
    HALF_TURN,
    LOG,
    ONE,
    SIN,
    ZERO,
    Form,
    of_powers,
    variable,
)
from polylang.expressions.forms.functions import power, quotient
from polylang.methods.calculus.arguments.scene import Scene
from polylang.methods.calculus.arguments.signs import by_symmetry, cases_for
from polylang.methods.calculus.arguments.sketch import Claim, Hole, Plan, cases, defined, positive, remains
from polylang.methods.calculus.arguments.terms import in_lowest_terms, term_of
from polylang.methods.calculus.task import Test, edges
from polylang.model.lines import Words
from polylang.proofs import terms
from polylang.proofs.rules.calculus.derivatives import smoothness
from polylang.proofs.rules.calculus.steps import HIGHEST_ORDER, Concavity, Taylor
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.logic import Cases
from polylang.proofs.terms import Term

_MOST_ROOTS = 4
_ORDINALS = ("", "", "second ", "third ", "fourth ", "fifth ", "sixth ")


def slope_of(f: Form, name: str) -> Form:
    return in_lowest_terms(derivative(f, name))


def _linear_in(scene: Scene, name: str) -> Iterator[tuple[Test, Form]]:
    """The inequalities that are linear in the variable, each with the value at which it is tight."""
    for test in (test for test in scene.tests if test.relation not in (EQ, NE)):
        groups = test.form.in_terms_of(name)
        rest = groups.pop((), ZERO)
        if list(groups) == [((name, 1),)]:
            yield test, quotient(-rest, *groups.values())


def _starts(claim: Claim, name: str, slope: Form) -> Iterator[Form]:
    scene = claim.scene
    yield from (variable(other) for other in sorted(claim.form.variables) if other != name)
    yield from (ZERO, ONE)
    yield from (end for _, end in _linear_in(scene, name))
    yield from scene.roots_of(slope, name)[:_MOST_ROOTS]
    waves = [base.argument for base in slope.bases if base.kind in (SIN, COS) and name in base.variables]
    if len(waves) == 2 and len(slope.variables) > 1:
        angles = (waves[0] + waves[1].scaled(sign) - turn for sign in (1, -1) for turn in (ZERO, HALF_TURN))
        yield from (x for angle in angles for x in scene.roots_of(angle, name))


def _at(f: Form, name: str, point: Form, scene: Scene) -> Form:
    """Raises `Refusal` where it is plainly undefined."""
    return in_lowest_terms(substituted(f, {name: point}, scene.oracle))


def _images(formulas: Iterator[Term], name: str, point: Term) -> list[Term]:
    return [terms.substituted(formula, {name: point}) for formula in formulas if name in formula.names]


def _value_there(claim: Claim, name: str, point: Term, value: Form, is_strict: bool) -> Hole:
    there: Words = ["At ", terms.named(name), " = ", point]
    if claim.scene.seems_zero(value):
        return Hole([*there, " it is 0"])
    return Hole([*there, ", ", positive(value, is_strict)])


def _signed(f: Form, sign: int, is_strict: bool) -> Term:
    return Term(("<", ">")[sign > 0] + "=" * (not is_strict), [term_of(f), terms.ZERO])


def _expansion(claim: Claim, name: str, start: Form, value: Form, last: Form, order: int) -> Plan:
    """By Taylor's theorem, where `last` is the first derivative that is not 0 at the start."""
    scene, point, step = claim.scene, term_of(start), variable(name) - start
    side = scene.seeming_sign(step)
    if order % 2 and not side:
        on_one_side = partial(_expansion, name=name, start=start, value=value, last=last, order=order)
        return cases(Term(">=", [terms.named(name), point]), lambda case: [on_one_side(case)._replace(cost=0)])
    is_apart = claim.is_strict and not scene.may_be_positive(value, True)
    kept = (test for test, _ in _linear_in(scene, name) if scene.may_be_positive(_at(test.form, name, start, scene)))
    facts = tuple(positive(f, relation == GT) for f, relation in kept)
    needs = [*defined([point, *facts]), *facts, *[positive(step.scaled(side), is_apart)] * bool(side)]
    needs += [Term("!=", [term_of(step), terms.ZERO])] * is_apart
    needs += _images((Term(">=", fact.parts) for fact in facts), name, point)
    needs += _images(smoothness(claim.term, name) if order > 1 else terms.guards(claim.term), name, point)
    theorem = "Taylor's theorem" if order > 1 else "the mean value theorem"
    words: Words = [f"Apply {theorem} to ", claim.term, f", in {name} from ", point, "."]
    first = _value_there(claim, name, point, value, claim.is_strict and not is_apart)
    flat = ["", ", and its derivative is 0", f", and its first {order - 1} derivatives are 0"][min(order - 1, 2)]
    where = ("Below that", "Elsewhere", "Above that")[side + 1]
    sign = _signed(last, side if order % 2 else 1, is_apart)
    then = [first._replace(lead=[*first.lead, flat]), Hole([f"{where}, its {_ORDINALS[order]}derivative ", sign])]
    return claim.tidied(Plan(Taylor(name, point, order, side, facts, is_apart), words, then, needs))


def _expansions(claim: Claim, name: str, start: Form, slope: Form) -> Iterator[Plan]:
    scene, step, value = claim.scene, variable(name) - start, _at(claim.form, name, start, claim.scene)
    if not scene.may_be_positive(value) or not all(_is_kept(edge, name, start, scene) for edge in edges(claim.form)):
        return
    last = slope
    for order in range(1, HIGHEST_ORDER + 1):
        if last and scene.may_be_positive(last * step if order % 2 else last):
            yield _expansion(claim, name, start, value, last, order)
        if not last or not scene.seems_zero(_at(last, name, start, scene)):
            break
        last = slope_of(last, name)


def _is_kept(edge: Test, name: str, point: Form, scene: Scene) -> bool:
    """Whether a condition of the domain seems to hold at the point."""
    there, relation = _at(edge.form, name, point, scene), edge.relation
    return relation == EQ or scene.may_be_positive(there**2 if relation == NE else there, relation.is_open)


def by_taylor(claim: Claim) -> Iterator[Plan]:
    """The plans that split into cases come last, after one that may spare a case."""
    later = []
    for name in sorted(claim.form.variables):
        slope = slope_of(claim.form, name)
        for start in dict.fromkeys(_starts(claim, name, slope)):
            with contextlib.suppress(Refusal):
                for plan in _expansions(claim, name, start, slope):
                    if isinstance(plan.step, Cases):
                        later.append(plan)
                    else:
                        yield plan
    if later:
        yield from by_symmetry(claim)
    yield from later


def _between(claim: Claim, name: str, ends: tuple[Form, Form], bend: Form) -> Iterator[Plan]:
    scene, x = claim.scene, variable(name)
    values = [_at(claim.form, name, end, scene) for end in ends]
    if not all(map(scene.may_be_positive, values)):
        return
    is_apart = claim.is_strict and not all(scene.may_be_positive(value, True) for value in values)
    low, high = points = list(map(term_of, ends))
    needs = [*defined(points), positive(x - ends[0], is_apart), positive(ends[1] - x, is_apart)]
    needs += [guard for point in points for guard in _images(terms.guards(claim.term), name, point)]
    is_strict = claim.is_strict and not is_apart
    then = [_value_there(claim, name, point, value, is_strict) for point, value in zip(points, values, strict=True)]
    then.append(Hole(["Between them, its second derivative ", _signed(bend, -1, is_apart)] if bend else ()))
    words: Words = [claim.term, f" is {'concave' if bend else 'linear'} in {name}, so it is least at an end."]
    yield claim.tidied(Plan(Concavity(name, low, high, is_apart), words, then, needs))


def by_concavity(claim: Claim) -> Iterator[Plan]:
    scene = claim.scene
    for name in sorted(claim.form.variables):
        ends = dict.fromkeys(end for _, end in _linear_in(scene, name))
        lows, highs = ([x for x in ends if scene.seeming_sign(variable(name) - x) == side] for side in (1, -1))
        if lows and highs and scene.may_be_positive(-(bend := slope_of(slope_of(claim.form, name), name))):
            for low, high in ((low, high) for low in lows[::-1] for high in highs[::-1]):
                with contextlib.suppress(Refusal):
                    yield from _between(claim, name, (low, high), bend)


def _divisors(claim: Claim) -> Iterator[Form]:
    """The factor beside a function that a derivative would take away, and then each exponential."""
    for base in (base for base in claim.form.bases if base.variables and base.kind in (LOG, ATAN, ASIN)):
        yield claim.form.collected(base.__eq__).get(((base, 1),), ZERO)
    exponentials = claim.form.collected(lambda base: base.kind == EXP and base.variables)
    yield from map(of_powers, exponentials) if len(exponentials) > 1 else ()


def by_a_divisor(claim: Claim) -> Iterator[Plan]:
    """Taylor's theorem may do better for a multiple of the form."""
    for divisor in dict.fromkeys(f for f in _divisors(claim) if f.variables):
        if not (sign := claim.scene.seeming_sign(divisor)):
            yield from cases_for(divisor, claim.scene)
            continue
        multiplier = power(divisor.scaled(sign), -1)
        left = in_lowest_terms(claim.form * multiplier)
        step = Identity(multiplier=term_of(multiplier), remaining=claim.like(left))
        needs = [positive(divisor.scaled(sign), True), *defined([step.multiplier, term_of(left)])]
        then = remains(claim.like(left))._replace(plans=by_taylor)
        yield Plan(step, ["Divide ", claim.term, " by ", term_of(divisor.scaled(sign)), "."], [then], needs, cost=0)
