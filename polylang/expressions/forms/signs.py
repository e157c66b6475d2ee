"""Whether a form is zero, and the sign of a constant. Balls prove that it is not zero; only identities that it is."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

from flint import arb, ctx

from polylang.algebra.numbers import roots
from polylang.algebra.numbers.rationals import common_measure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.errors import Refusal
from polylang.execution.work import cached
from polylang.expressions.forms.algebraic import algebraic_value
from polylang.expressions.forms.balls import MOST_BITS, Zero, enclosed
from polylang.expressions.forms.form import ASIN, ATAN, LOG, PI, SUM, Base, Form, may_be_negative
from polylang.expressions.forms.polynomials import BaseRing, pulled_out, vanishing_factors, with_angles_expanded

Oracle = Callable[[Form], int]
"""1 if a form is nowhere negative on the domain, -1 if it is nowhere positive, and 0 if neither is known."""

_HIGHEST_POWER = 64


class Undecided(Refusal):
    """Two numbers agree to thousands of digits, and no identity that is known here makes them equal."""


def _ball_sign(f: Form, bits: int) -> int:
    with ctx.workprec(bits):
        return roots.sign(enclosed(f))


def _is_algebraic_constant(base: Base) -> bool:
    return base.is_algebraic and not base.variables


def _has_zero_coefficients(f: Form) -> bool:
    coefficients = f.collected(lambda base: not _is_algebraic_constant(base)).values()
    return not any(_ball_sign(c, 128) for c in coefficients) and not any(map(algebraic_value, coefficients))


def _whole_multiples(f: Form, kinds: tuple[str, ...]) -> list[tuple[Base, int]]:
    """If it is a rational combination of such functions of algebraic numbers: a multiple of it. Else nothing."""
    bases = [Form({m: c / c}).as_base for m, c in f.terms.items()]
    if not all(base and base.kind in kinds and base.argument.is_algebraic for base in bases):
        return []
    unit = common_measure(f.terms.values())
    counts = [(m[0][0], int(c * unit.denominator / unit.numerator)) for m, c in f.terms.items()]
    return counts if all(abs(n) <= _HIGHEST_POWER for _, n in counts) else []


def _is_the_logarithm_of_one(f: Form) -> bool:
    counts = _whole_multiples(f, (LOG,))
    return bool(counts) and math.prod(algebraic_value(base.argument) ** n for base, n in counts) == 1


def _is_no_angle(f: Form) -> bool:
    """A small angle is zero if its direction is real."""
    if not (counts := _whole_multiples(f, (ATAN, ASIN, PI))):
        return False
    real, imaginary = RealAlgebraic(1), RealAlgebraic(0)
    for base, n in (count for count in counts if count[0].kind != PI):
        rise = algebraic_value(base.argument) * (1 if n > 0 else -1)
        run = RealAlgebraic(1) if base.kind == ATAN else (1 - rise * rise).root(2)
        for _ in range(abs(n)):
            real, imaginary = real * run - imaginary * rise, real * rise + imaginary * run
    with ctx.workprec(128):
        return abs(sum((enclosed(base.form) * n for base, n in counts), arb(0))) < 1 and not imaginary


def _shares_a_zero(f: Form, relation: Form) -> bool:
    """The relation is zero. So is its common factor with the form, unless its other factor is."""
    inner, first_powers = pulled_out(relation)
    (f, _), (inner, more_powers) = map(pulled_out, with_angles_expanded([f, inner]))
    if not (ring := BaseRing([f, inner])).is_tractable or not f or not inner:
        return False
    p, q = ring.polynomial(f), ring.polynomial(inner)
    others = [ring.form(q / p.gcd(q)), *(base.form for base, _ in [*first_powers, *more_powers])]
    return all(_ball_sign(other, 256) for other in others)


def _is_zero_by_a_relation(f: Form) -> bool:
    zeros = {base for base, _ in f.powers() if isinstance(base, Zero) and base.relation}
    return _is_the_logarithm_of_one(f) or _is_no_angle(f) or any(_shares_a_zero(f, z.relation) for z in sorted(zeros))


@cached(2048)
def is_zero(f: Form) -> bool:
    """True if it is proved to be zero throughout its domain."""
    if f.rational is not None:
        return not f
    if not f.variables and _ball_sign(f, 128):
        return False
    if _has_zero_coefficients(with_angles_expanded([pulled_out(f)[0]])[0]):
        return True
    constants = (piece for piece in vanishing_factors(f) if not piece.variables and not _ball_sign(piece, 128))
    return any(_has_zero_coefficients(piece) or _is_zero_by_a_relation(piece) for piece in constants)


def sign(f: Form) -> int:
    """Of a constant."""
    if (q := f.rational) is not None:
        return roots.sign(q)
    bits = 64
    while bits <= MOST_BITS:
        if found := _ball_sign(f, bits):
            return found
        if bits == 256 and is_zero(f):
            return 0
        bits *= 2
    raise Undecided("two numbers agree to thousands of digits, but no known identity makes them equal")


class Evident:
    """The oracle that knows constants, some given forms, and sums of terms of one sign."""

    def __init__(self, known: Mapping[Form, int] | None = None) -> None:
        self._known = known or {}

    def __call__(self, f: Form) -> int:
        if not f.variables:
            return sign(f)
        if found := self._known.get(f) or -self._known.get(-f, 0):
            return found
        signs = set()
        for monomial, c in f.collected(lambda base: base.variables).items():
            odd = (base for base, k in monomial if may_be_negative(base, k))
            signs.add(math.prod(map(self._of_base, odd), start=sign(c)))
        return signs.pop() if len(signs) == 1 else 0

    def _of_base(self, base: Base) -> int:
        return self(base.argument) if base.kind in (SUM, ATAN, ASIN) else self._known.get(base.form, 0)


EVIDENT = Evident()
