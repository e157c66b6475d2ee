"""Plans for a claim in one variable: one period of it, or pieces that keep its zeros and its tails apart."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

from flint import ctx, fmpq

from polylang.errors import Refusal
from polylang.expressions.forms.balls import approximation, enclosed
from polylang.expressions.forms.calculus import derivative
from polylang.expressions.forms.form import HALF_TURN, Form, number
from polylang.expressions.forms.functions import quotient
from polylang.methods.calculus.arguments.sketch import Claim, Hole, Part, Plan, cases, defined
from polylang.methods.calculus.arguments.terms import term_of
from polylang.methods.calculus.line.cells import pieces
from polylang.methods.calculus.line.periods import frequency
from polylang.methods.calculus.line.zeros import zeros
from polylang.methods.calculus.numbers import rough
from polylang.methods.calculus.points import Span, in_order, order, rational_between
from polylang.methods.calculus.ranges import around
from polylang.methods.calculus.task import edges
from polylang.model.lines import Words
from polylang.proofs import terms
from polylang.proofs.rules.calculus import derivatives
from polylang.proofs.rules.calculus.steps import Concavity, Period, Taylor
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.logic import Lemma
from polylang.proofs.terms import Term, named

_SCALES = ((fmpq(1), 2), (fmpq(1, 2), 8), (fmpq(1, 16), 64))  # how far a cut is from a zero, and where a tail starts
_MOST_CUTS, _BITS, _BITS_OF_A_POINT = 10, 512, 256
_LITTLE_ROOM = fmpq(1, 10**9)


def by_a_period(claim: Claim) -> Iterator[Plan]:
    for name in sorted(claim.form.variables):
        if not claim.scene.ranges[name].is_bounded and (rate := frequency([claim.form], name)) is not None:
            end = term_of(quotient(HALF_TURN, rate))
            words: Words = [f"By its period, suppose that {name} is between ", -end, " and ", end, "."]
            yield claim.tidied(Plan(Period(name, -end, end), words, [Hole(part=Part.REST)]))


def _is_positive_at(f: Form, x: Form) -> bool:
    with ctx.workprec(_BITS):
        return enclosed(f, dict.fromkeys(f.variables, enclosed(x))) > 0


def _tight_points(claim: Claim, name: str, span: Span) -> list[Form]:
    """The points of the variable's closed range at which the form is 0 or undefined, as far as they have formulas."""
    f, scene = claim.form, claim.scene
    poles = (x for g, relation in edges(f) if relation.is_open for x in scene.roots_of(g, name))
    ends = (end for end in scene.ranges[name] if end is not None)
    inner = (x for x in (*scene.roots_of(f, name), *poles, number(0)) if span.holds(x))
    return in_order(x for x in (*inner, *ends) if not _is_positive_at(f, x))


def _near_misses(f: Form, name: str, span: Span) -> Iterator[Form]:
    """The critical points at which the form is positive, but only just: it is a bound less its last digits."""
    for cell, _ in pieces(f, span):
        for x in zeros(derivative(f, name), cell) if isinstance(cell, Span) else ():
            if _is_positive_at(f, x) and _is_positive_at(number(_LITTLE_ROOM) - f, x):
                yield x


def by_a_tangent(claim: Claim) -> Iterator[Plan]:
    """Around a near miss the form is convex, so it is above its tangent at a close rational, which is nearly level."""
    if not (span := _span_of(claim)) or span.low is None or span.high is None:
        return
    name, (low, high) = min(claim.form.variables), map(term_of, (span.low, span.high))
    for miss in _near_misses(claim.form, name, span):
        x, start = named(name), terms.number(approximation(miss, _BITS_OF_A_POINT).mid().fmpq())
        value, slope = (
            terms.substituted(f, {name: start}) for f in (claim.term, derivatives.derivative(claim.term, name))
        )
        tangent, facts = value + slope * (x - start), (Term(">=", [x, low]), Term("<=", [x, high]))
        excess = Term(">=", [claim.term - tangent, terms.ZERO])
        needs = [*defined([excess]), *facts, *(terms.substituted(fact, {name: start}) for fact in facts)]
        convex = Plan(
            Taylor(name, start, 2, 0, facts), (), [Hole(), Hole(["Its second derivative is not negative"])], cost=0
        )
        at_ends = Plan(Concavity(name, low, high), ["That is positive at both ends."], [Hole()] * 3, cost=0)
        rest = Identity(excess.parts[0], remaining=Term(claim.like(claim.form).kind, [tangent, terms.ZERO]))
        words: Words = ["Compare ", claim.term, f" with its tangent at {name} = {rough(miss):.10g}..."]
        yield Plan(Lemma(excess), words, [convex, Plan(rest, (), [at_ends], cost=0)], needs)


def _cut_at(name: str, cuts: Sequence[Form]) -> Plan:
    first = cases(Term("<=", [named(name), term_of(cuts[0])]))
    if len(cuts) == 1:
        return first
    return first._replace(then=[first.then[0], _cut_at(name, cuts[1:])._replace(cost=0, words=["Otherwise:"])])


def _span_of(claim: Claim) -> Span | None:
    """That of its variable, if it has only one and is not algebraic."""
    names = claim.form.variables
    return claim.scene.span(min(names)) if len(names) == 1 and not claim.form.is_algebraic else None


def box_with_room(claim: Claim) -> tuple[tuple[fmpq], tuple[fmpq]] | None:
    """Rational ends for a claim's one variable, if the form seems positive on all its closed range."""
    if not (span := _span_of(claim)) or span.low is None or span.high is None:
        return None
    name = min(claim.form.variables)
    if _tight_points(claim, name, span) or next(_near_misses(claim.form, name, span), None) is not None:
        return None
    ends = [end if end.rational is not None else around(end)[side] for side, end in enumerate((span.low, span.high))]
    low, high = (end.rational or fmpq(0) for end in ends)
    return (low,), (high,)


def by_pieces(claim: Claim) -> Iterator[Plan]:
    """The pieces between are compact and the claim has room there, so that intervals can prove it."""
    if not (span := _span_of(claim)):
        return
    tight = _tight_points(claim, name := min(claim.form.variables), span)
    for radius, reach in _SCALES:
        with contextlib.suppress(Refusal):
            low, high = (number(side * reach) if end is None else end for side, end in zip((-1, 1), span, strict=True))
            misses = _near_misses(claim.form, name, Span(low, high)) if order(low, high) < 0 else ()
            near = (x + number(side * radius) for x in (*tight, *misses) for side in (-1, 1))
            cuts = [x if x.rational is not None else number(rational_between(x, x + number(radius / 4))) for x in near]
            if 0 < len(inside := in_order(filter(span.holds, [*cuts, low, high]))) <= _MOST_CUTS:
                yield _cut_at(name, inside)
