"""Plans that trade a function for an algebraic bound on it: a tangent, Bernoulli's bound, or an amplitude."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator

from polylang.errors import Refusal
from polylang.expressions.forms.conversion import exponent_in
from polylang.expressions.forms.form import COS, EXP, LOG, ONE, SIN, ZERO, Form, Monomial, of_powers, total
from polylang.expressions.forms.functions import power, quotient
from polylang.methods.calculus.arguments.sketch import Claim, Plan, defined, positive, remains
from polylang.methods.calculus.arguments.terms import in_lowest_terms, term_of
from polylang.model.lines import Words
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.terms import added

_MOST_FUNCTIONS, _MOST_PLANS = 4, 3


def _bounds(monomial: Monomial) -> Iterator[Form]:
    """Forms that may bound the monomial on one side."""
    (base, k), *others = monomial
    if all(each.kind == EXP for each, _ in monomial):
        exponent = exponent_in(monomial)
        for logarithm in (each for each in exponent.bases if each.kind == LOG):
            u, v = logarithm.argument, quotient(exponent, logarithm.form)
            yield from (ONE + v * (u - ONE), quotient(u, u + v - u * v))
        yield from (ONE + exponent, ONE, ZERO)
    elif not others and k == 1 and base.kind == LOG:
        yield from (base.argument - ONE, ONE - power(base.argument, -1))
    elif all(each.kind in (SIN, COS) for each, _ in monomial):
        yield from (ONE, -ONE)


def _losses(claim: Claim, monomial: Monomial, c: Form) -> list[Form]:
    """What the term exceeds each of its lower bounds by."""
    with contextlib.suppress(Refusal):
        losses = (c * (of_powers(monomial) - bound) for bound in _bounds(monomial))
        return list(filter(claim.scene.may_be_positive, losses))
    return []


def _plan(claim: Claim, losses: tuple[Form, ...], left: Form) -> Plan:
    rest, lemmas = added(map(term_of, losses)), list(map(positive, losses))
    words: Words = ["From ", claim.term, " take off ", rest, ", which is at least 0."]
    needs = [*defined([rest, term_of(left)]), *lemmas]
    return Plan(Identity(rest, remaining=claim.like(left)), words, [remains(claim.like(left))], needs)


def by_estimates(claim: Claim) -> Iterator[Plan]:
    """Each function gives way to a bound, or else just one does."""
    groups = claim.form.collected(lambda base: base.variables and not base.is_algebraic)
    options = [found for m, c in groups.items() if m and (found := _losses(claim, m, c))][:_MOST_FUNCTIONS]
    choices = [*itertools.product(*options), *((loss,) for each in options for loss in each)] if options else []
    lefts = ((losses, in_lowest_terms(claim.form - total(losses))) for losses in dict.fromkeys(choices))
    hopeful = ((losses, left) for losses, left in lefts if left and claim.scene.may_be_positive(left, claim.is_strict))
    for losses, left in itertools.islice(hopeful, _MOST_PLANS):
        yield _plan(claim, losses, left)
