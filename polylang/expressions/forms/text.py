"""Forms as a person would write them, in the language."""

from __future__ import annotations

import math
import re

from flint import fmpq, fmpz

from polylang.algebra.numbers.notation import root_text, sign_of, signed_sum
from polylang.algebra.numbers.rationals import common_measure
from polylang.execution.work import cached
from polylang.expressions.expression import HIGHEST_PLAIN_INDEX
from polylang.expressions.forms.conversion import exponent_in
from polylang.expressions.forms.form import (
    ASIN,
    EXP,
    HALF_TURN,
    LOG,
    ONE,
    PRIME,
    SUM,
    Base,
    Exponent,
    Form,
    Monomial,
    may_be_negative,
    of_powers,
    prime_powers,
    total,
)
from polylang.expressions.forms.functions import HALF, exp, tidied
from polylang.expressions.forms.polynomials import factored
from polylang.expressions.forms.signs import sign

_HIGHEST_POWER = 1000  # that is multiplied out under a logarithm or a root
_Power = tuple[str, int]
_FOLLOWS_A_NUMBER = re.compile(r"pi\b|[a-df-z]\d*\b")


def _product_text(whole: fmpz, factors: list[_Power]) -> str:
    body = "*".join(text if k == 1 else f"{text}^{k}" for text, k in factors)
    if whole == 1 or not body:
        return body or str(whole)
    return f"{whole}{'' if _FOLLOWS_A_NUMBER.match(body) else '*'}{body}"


def _fraction_text(size: fmpq, factors: list[_Power]) -> str:
    above, below = [(t, k) for t, k in factors if k > 0], [(t, -k) for t, k in factors if k < 0]
    text, parts = _product_text(size.p, above), len(below) + (size.q != 1)
    divisor = _product_text(size.q, below)
    return text if not parts else f"{text}/{divisor}" if parts == 1 else f"{text}/({divisor})"


@cached(1024)
def _base_text(base: Base) -> str:
    """Each level tries several ways, so the work would grow exponentially with the depth."""
    if base.kind == SUM:
        return f"({_sum_text(base.argument)})"
    return f"{base.kind}({form_text(base.argument)})" if base.argument else str(base)


def _radical_text(powers: list[tuple[Base, Exponent]], index: int) -> str:
    """Of their product, which is a root of this index."""
    if len(powers) == 1 and powers[0][0].kind == SUM and powers[0][1] * index == 1:
        return root_text(_expanded_text(powers[0][0].argument), index)
    small = {b: int(k * index) for b, k in powers if b.kind == PRIME and abs(int(k * index)) <= _HIGHEST_POWER}
    size = math.prod((fmpq(int(b)) ** k for b, k in small.items()), start=fmpq(1))
    others = [(_base_text(b), int(k * index)) for b, k in powers if b not in small]
    return root_text(_fraction_text(size, others), index)


def _under_common_roots(roots: list[tuple[Base, Exponent]]) -> list[list[tuple[Base, Exponent]]]:
    """They share one root, unless its index would be even: that would lose the sign of those that have one."""
    signed = [(base, k) for base, k in roots if may_be_negative(base, k)]
    is_even = any(k.denominator % 2 == 0 for _, k in roots)
    groups = [[root for root in roots if root not in signed], signed] if is_even else [roots]
    return [group for group in groups if group]


def _term_text(monomial: Monomial, size: fmpq, takes_in: bool, more: list[_Power]) -> str:
    """If it `takes_in`, a prime of the denominator goes under the root that has it."""
    factors, roots = list[_Power](), list[tuple[Base, Exponent]]()
    for base, k in sorted(monomial, key=lambda power: (bool(power[0].variables), bool(power[0].argument))):
        whole = -1 if takes_in and base.kind == PRIME and size.q % int(base) == 0 else math.trunc(k)
        if base.kind == EXP:
            continue
        if base.kind == PRIME:
            size, k = size / fmpq(int(base)) ** whole, k + whole
        elif whole:
            factors, k = [*factors, (_base_text(base), whole)], k - whole
        if k.denominator > HIGHEST_PLAIN_INDEX:
            factors.append((f"{_base_text(base)}^({abs(k)})", 1 if k > 0 else -1))
        elif k:
            roots.append((base, k))
    for group in _under_common_roots(roots):
        direction = -1 if all(k < 0 for _, k in group) else 1
        index = math.lcm(*(k.denominator for _, k in group))
        factors.append((_radical_text([(base, direction * k) for base, k in group], index), direction))
    if exponent := exponent_in(monomial):
        q = exponent.rational
        factors.append(("e", int(q)) if q is not None and q.q == 1 else (f"exp({form_text(exponent)})", 1))
    return _fraction_text(size, factors + more)


def _shortest_term(monomial: Monomial, size: fmpq, more: list[_Power]) -> str:
    has_other_roots = any(k.denominator > 1 and base.kind not in (PRIME, EXP) for base, k in monomial)
    return min((_term_text(monomial, size, direction, more) for direction in (has_other_roots, False)), key=len)


def _expanded_text(f: Form) -> str:
    """Constants come first, and among them the positive ones."""

    def order(term: tuple[Monomial, fmpq]) -> tuple[bool, bool, Monomial]:
        return any(base.variables for base, _ in term[0]), term[1] < 0, term[0]

    return signed_sum((sign_of(c), _shortest_term(m, abs(c), [])) for m, c in sorted(f.terms.items(), key=order))


def _factored_text(f: Form) -> str:
    c, parts = factored(f)
    powers, sums = list[tuple[Base, Exponent]](), list[_Power]()
    for piece, k in parts:
        if k.denominator == 1 and len((joined := _with_one_logarithm(piece)).terms) == 1:
            piece, c = joined.scaled(1 / joined.leading), c * joined.leading ** int(k)
        if base := piece.as_base:
            powers.append((base, k))
        elif (q := piece.rational) is not None:
            powers += [(prime, n * k) for prime, n in prime_powers(q)]
        elif k.denominator > 1:
            powers.append((Base.applied(SUM, piece), k))
        else:
            sums.append((f"({_sum_text(piece)})", int(k)))
    if len(terms := of_powers(powers, c).terms) != 1:
        return _expanded_text(f)
    [(monomial, c)] = terms.items()
    return signed_sum([(sign_of(c), _shortest_term(monomial, abs(c), sums))])


def _with_one_logarithm(f: Form) -> Form:
    """log(3) - log(2) is log(3/2). The argument is over 1, so that the sign stands outside."""
    logs = total(term for term in f.summands() if _is_a_constant_logarithm(term))
    if not logs or not (direction := sign(logs)):
        return f
    unit = common_measure(logs.terms.values()) * direction
    whole_multiples = logs.scaled(1 / unit)
    if max(map(abs, whole_multiples.terms.values())) > _HIGHEST_POWER:
        return f
    return f - logs + Base.applied(LOG, tidied(exp(whole_multiples))).form.scaled(unit)


def _is_a_constant_logarithm(term: Form) -> bool:
    base = term.scaled(1 / term.leading).as_base
    return base is not None and base.kind == LOG and not base.variables and base.argument.is_algebraic


def _with_an_arccosine(f: Form) -> Form:
    for monomial, c in f.terms.items():
        if (base := Form({monomial: ONE.leading}).as_base) and base.kind == ASIN:
            return f + (HALF_TURN.scaled(HALF) - Base.applied("acos", base.argument).form - base.form).scaled(c)
    return f


def _sum_text(f: Form) -> str:
    return min((_expanded_text(g) for g in (_with_one_logarithm(f), f, _with_an_arccosine(f))), key=len)


def form_text(f: Form) -> str:
    """Of a form that is explicit: the shortest of a few ways to write it."""
    return _sum_text(f) if f.variables else min(_sum_text(f), _factored_text(f), key=len)
