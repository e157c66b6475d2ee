"""The translation of the p, q, r method."""

from __future__ import annotations

from functools import partial

from polylang.formats.rocq.goals import Lemma, Task
from polylang.formats.rocq.notation import power
from polylang.formats.rocq.points import Point, gap_of, instance
from polylang.formats.rocq.script import difference, known, name_of
from polylang.proofs.context import Context
from polylang.proofs.rules.symmetric import Border
from polylang.proofs.signs import ACCEPTED, UPWARD
from polylang.proofs.terms import ZERO, Term, added, multiplied, named, number

_P, _Q, _R, _X, _Y, _LATER, _EARLIER = (named(f"`{x}`") for x in "pqrxylm")


def _in_p_q_r(names: tuple[str, ...], term: Term) -> Term:
    """A symmetric polynomial, in the sums of the products of one, two and three of its variables."""
    rest, monomials = Context(names).value(term).above, []
    a, b, c = rest.context().gens()[:3]
    while not rest.is_zero():
        (i, j, k), size = map(int, rest.monomial(0)[:3]), rest.leading_coefficient()
        rest -= size * (a + b + c) ** (i - j) * (a * b + b * c + c * a) ** (j - k) * (a * b * c) ** k
        monomials.append(
            multiplied([number(size), *(power(x, n) for x, n in ((_P, i - j), (_Q, j - k), (_R, k)) if n)])
        )
    return added(monomials)


def _at(term: Term, a: Term, b: Term, c: Term) -> Term:
    pairs = [Term("*", pair) for pair in ((a, b), (b, c), (c, a))]
    return instance(term, {_P.name: Term("+", [a, b, c]), _Q.name: Term("+", pairs), _R.name: Term("*", [a, b, c])})


def _function(point: Point, term: Term) -> str:
    return f"(fun {' '.join(point.notation(x) for x in (_P, _Q, _R))} : R => {point.notation(term)})"


def _is_concave_in_r(point: Point, gap: Term) -> str:
    """A proof of it. Once r is the lower end of a chord, the difference has no negative coefficient."""
    low, middle, high = (instance(gap, {_R.name: Term("+", [_R, _EARLIER, _LATER][:k])}) for k in (1, 2, 3))
    chord = Term("+", [Term("*", [_EARLIER, high]), Term("*", [_LATER, low])])
    claim, variables = Term("<=", [chord, Term("*", [_LATER + _EARLIER, middle])]), (_P, _Q, _R, _LATER, _EARLIER)
    signs = [Term(">=", [x, ZERO]) for x in variables]
    return point.given([x.name for x in variables], signs, claim, partial(Point.require, formula=claim))


def border(step: Border, task: Task) -> str:
    point, claim, names = task.point, task.goal.claim, task.goal.context.names
    variables, wanted, gap = list(map(named, names)), ACCEPTED[claim.kind], _in_p_q_r(names, difference(claim))
    facts = [Term(fact.kind.replace("<", ">"), [_in_p_q_r(names, difference(fact)), ZERO]) for fact in step.facts]
    for fact, typed in zip(facts, step.facts, strict=True):
        point.assume(here := _at(fact, *variables), point.follows(here, typed, point.require(typed)))
    kept = Term("and", facts)
    held, functions = point.require(_at(kept, *variables)), f"{_function(point, kept)} {_function(point, gap)}"
    if _R.name in kept.names:
        relation = f"(fun {point.notation(_X)} : R => {point.notation(Term(facts[0].kind, [_X, ZERO]))})"
        own = [_function(point, x) for x in (facts[0].parts[0], gap)]
        affine = (point.have(f"Affine {each}", "intros ? ? ?; field") for each in own)
        line = f"(along_a_fact {' '.join([relation, *own, held, *affine])})"
    else:
        line = f"(along_r {functions} (fun _ => {held}) {_is_concave_in_r(point, gap)})"

    def on_a_side(then: Lemma, z: Term, there: Point) -> str:
        images = dict(zip(names, (_X, _Y, z), strict=True))
        for fact, typed in zip(facts, step.facts, strict=True):
            here, image = _at(fact, _X, _Y, z), instance(typed, images)
            there.assume(image, there.follows(image, here, there.require(here)))
        promised = gap_of(instance(then.goal.claim, images), then.at(there, images))
        return there.shown(there.same(_at(gap, _X, _Y, z), promised))

    proofs = ["(or_introl eq_refl)" if wanted == UPWARD else "(or_intror eq_refl)"]
    proofs += [*(point.proved(x, UPWARD) for x in variables), line]
    for then, z in zip(task.left, (_Y, ZERO), strict=True):
        given = [Term(">=", [_X, ZERO]), Term(">=", [_Y, ZERO]), _at(kept, _X, _Y, z)]
        sign = point.says(_at(gap, _X, _Y, z), wanted)
        proofs.append(point.given([_X.name, _Y.name], given, sign, partial(on_a_side, then, z)))
    value, tactic = _at(gap, *variables), f"exact (pqr {name_of(wanted)} {functions} {' '.join(proofs)})"
    return point.conclude(claim, known(value, wanted, point.have(point.says(value, wanted), tactic)))
