"""Between real algebraic numbers and the constant forms that stand for them."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import partial

from flint import arb, ctx, fmpq, fmpz_poly

from polylang.algebra.numbers import closed_form
from polylang.algebra.numbers.real import RealAlgebraic, ball, field_degree, radical_form, rational, real_roots
from polylang.execution.work import cached
from polylang.expressions.forms.form import (
    COS,
    HALF_TURN,
    NUMBER,
    PRIME,
    SIN,
    Base,
    Exponent,
    Form,
    number,
    raised,
    total,
)
from polylang.expressions.forms.polynomials import Turn

FINEST_ANGLE = 180  # pi over this is the least angle that algebra is asked about


def _of_radicals(radicals: closed_form.Form) -> Form:
    def root(radical: closed_form.Radical) -> Form:
        return raised(_of_radicals(radical.radicand), Fraction(1, radical.index))

    return total(root(radical).scaled(c) if radical else number(c) for c, radical in radicals)


def is_in_radicals(f: Form) -> bool:
    """Whether it has no number that is known only as a root of its polynomial."""
    return all(base.kind != NUMBER for base, _ in f.powers())


def of_algebraic(x: RealAlgebraic) -> Form:
    if (q := rational(x)) is not None:
        return number(q)
    if radicals := radical_form(x):
        return _of_radicals(radicals)
    base = Base.of(NUMBER, str(x))
    base.exact = lambda: x
    return base.form


@cached(1024)
def algebraic_value(f: Form) -> RealAlgebraic:
    """Of an algebraic constant."""

    def power(base: Base, k: Exponent) -> RealAlgebraic:
        if base.kind == PRIME:
            return _root_of_prime(int(base), k.denominator) ** k.numerator
        value = base.exact() if base.exact else algebraic_value(base.argument)
        return (value.root(k.denominator) if k.denominator > 1 else value) ** k.numerator

    products = (math.prod((power(*each) for each in m), start=RealAlgebraic(c)) for m, c in f.terms.items())
    return sum(products, RealAlgebraic(0))


@cached()
def _root_of_prime(prime: int, index: int) -> RealAlgebraic:
    return RealAlgebraic(prime).root(index)


def degree_bound(f: Form) -> int:
    """Of the field in which `algebraic_value` works."""
    indices: dict[Base, int] = {}
    for base, k in f.powers():
        indices[base] = math.lcm(indices.get(base, 1), k.denominator)

    def own_degree(base: Base) -> int:
        if base.kind in (SIN, COS):
            return int(base.argument.leading.q)
        return field_degree(base.exact()) if base.exact else 1

    return math.prod(index * own_degree(base) for base, index in indices.items())


@cached()
def _cosine(half_turns: fmpq) -> RealAlgebraic:
    doubled = real_roots([fmpz_poly.cos_minpoly(int((half_turns / 2).q))])
    with ctx.workprec(64):
        wanted = 2 * arb.cos_pi_fmpq(half_turns)
        [found] = [x for x in doubled if ball(x, 64).overlaps(wanted)]
    return found / 2


def _wave(kind: str, half_turns: fmpq) -> Form:
    """For an angle in the first quadrant."""
    exact = partial(_cosine, half_turns if kind == COS else fmpq(1, 2) - half_turns)
    if half_turns.q in (1, 2, 3, 4, 5, 6, 8, 10, 12):
        return of_algebraic(exact())
    base = Base.applied(kind, HALF_TURN.scaled(half_turns))
    if half_turns.q <= FINEST_ANGLE:
        base.exact, base.is_algebraic = exact, True
    return base.form


@cached()
def rational_turn(half_turns: fmpq) -> Turn:
    """Of this multiple of pi."""
    q = half_turns - 2 * (half_turns / 2).floor()
    if q > 1:
        cosine, sine = rational_turn(2 - q)
        return cosine, -sine
    if 2 * q > 1:
        cosine, sine = rational_turn(1 - q)
        return -cosine, sine
    return _wave(COS, q), _wave(SIN, q)
