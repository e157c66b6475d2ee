"""Asymptotic expansions with a proved remainder: exact leading terms, and a bound on the rest from some t on."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cmp_to_key, reduce
from typing import Any, NamedTuple

from flint import arb, arb_series, ctx, fmpq, fmpq_series

from polylang.algebra.intervals.balls import hull
from polylang.errors import Refusal
from polylang.expressions.forms import functions
from polylang.expressions.forms.asymptotics.scales import UNIT, Scale, compare, greatest, scale_of
from polylang.expressions.forms.balls import enclosed, real_power
from polylang.expressions.forms.form import (
    ASIN,
    ATAN,
    COS,
    EXP,
    HALF_TURN,
    LOG,
    ONE,
    SIN,
    SUM,
    VARIABLE,
    ZERO,
    Base,
    Exponent,
    Form,
    number,
    unknown_function,
)
from polylang.expressions.forms.functions import HALF
from polylang.expressions.forms.signs import sign

Term = tuple[Scale, Form]
Rest = tuple[Scale, arb]
"""The scale times some number in the ball, which may change with t."""

_BY_GROWTH = cmp_to_key(compare)


class TooRough(Refusal):
    """More terms or a later start may do."""


class Germ(NamedTuple):
    terms: tuple[Term, ...] = ()
    """The greatest first. None is zero, and each outgrows the rest."""
    rest: Rest | None = None

    @property
    def scale(self) -> Scale:
        """The greatest."""
        return self.terms[0][0] if self.terms else self.rest[0] if self.rest else UNIT


def _times(a: arb, b: arb) -> arb:
    """Tighter than the product of wide balls, so that it keeps their signs."""
    (a1, a2), (b1, b2) = ((x.lower(), x.upper()) for x in (a, b))
    return hull(hull(a1 * b1, a1 * b2), hull(a2 * b1, a2 * b2))


def _image(monotone: Callable[[arb], arb], x: arb) -> arb:
    return hull(monotone(x.lower()), monotone(x.upper()))


def _power_of_ball(x: arb, k: Exponent) -> arb:
    if x > 0 or x < 0:
        return _image(lambda end: real_power(end, k), x)
    if k < 0 or k.denominator > 1:
        return arb(real_power(x, k))
    return hull(_image(lambda end: end ** int(k), x), arb(0))


def constant(c: Form, scale: Scale = UNIT) -> Germ:
    return Germ(((scale, c),) if sign(c) else ())


class Expansions:
    """The germs of forms for t from `start` on, each with at most `length` terms. `x` is that of their variable."""

    def __init__(self, x: Germ, start: int, length: int) -> None:
        self._x, self._start, self._length = x, start, length
        self._known: dict[tuple[Base, Exponent], Germ] = {}

    def of(self, f: Form) -> Germ:
        groups = f.collected(lambda base: base.variables).items()
        return self._sum(reduce(self._product, map(self._of_power, m), constant(c)) for m, c in groups)

    def bound(self, g: Germ) -> Rest:
        """All of it, as a rest."""
        parts = [*((scale, enclosed(c)) for scale, c in g.terms), *filter(None, [g.rest])]
        return self._joined(parts) if parts else (UNIT, arb(0))

    def _joined(self, parts: list[Rest]) -> Rest:
        top = max((scale for scale, _ in parts), key=_BY_GROWTH)
        return top, sum((self._relative(part, top) for part in parts), arb(0))

    def _relative(self, part: Rest, greater: Scale) -> arb:
        scale, ball = part
        return (
            ball if compare(scale, greater) == 0 else _times(ball, hull(arb(0), greatest(scale / greater, self._start)))
        )

    def _range(self, g: Germ) -> arb:
        if (bound := self.bound(g))[0].growth > 0:
            raise TooRough("the remainder is not bounded")
        return self._relative(bound, UNIT)

    def _made(self, terms: Iterable[Term], rests: list[Rest]) -> Germ:
        merged: list[Term] = []
        for scale, c in sorted(terms, key=lambda term: _BY_GROWTH(term[0]), reverse=True):
            if merged and compare(merged[-1][0], scale) == 0:
                c += merged.pop()[1]
            merged.append((scale, c))
        kept: list[Term] = []
        top = max((scale for scale, _ in rests), key=_BY_GROWTH, default=None)
        for scale, c in merged:
            if len(kept) == self._length or (top is not None and compare(scale, top) <= 0):
                rests = [*rests, (scale, enclosed(c))] if c else rests
            elif sign(c):
                kept.append((scale, c))
        return Germ(tuple(kept), self._joined(rests) if rests else None)

    def _sum(self, germs: Iterable[Germ]) -> Germ:
        listed = list(germs)
        return self._made((term for g in listed for term in g.terms), [g.rest for g in listed if g.rest])

    def _product(self, a: Germ, b: Germ) -> Germ:
        pairs = [(a.rest, b), (b.rest, Germ(a.terms))]
        bounds = [(rest, self.bound(other)) for rest, other in pairs if rest and other != Germ()]
        rests = [(s * t, _times(x, y)) for (s, x), (t, y) in bounds]
        return self._made(((s * t, c * d) for s, c in a.terms for t, d in b.terms), rests)

    def _scaled(self, g: Germ, c: Form, scale: Scale = UNIT) -> Germ:
        return self._product(g, constant(c, scale))

    def _taylor(self, function: Callable[[Any], Any], small: Germ) -> Germ:
        """Of a function with rational coefficients at 0, by Lagrange's remainder. It takes series of either kind."""
        n = self._length if small.terms else 1
        cap, ctx.cap = ctx.cap, n + 2
        try:
            exact = function(fmpq_series([0, 1], prec=n + 1))
            last = function(arb_series([self._range(small).union(arb(0)), 1], prec=n + 1))[n]
        except (ValueError, ZeroDivisionError):
            last = arb("nan")
        finally:
            ctx.cap = cap
        powers = [constant(ONE)]
        for _ in range(n - 1):
            powers.append(self._product(powers[-1], small))
        scale, ball = self.bound(small)
        remainder = Germ((), (scale ** number(n), _times(last, _power_of_ball(ball, n)))) if small != Germ() else Germ()
        return self._sum([*(self._scaled(p, number(exact[j])) for j, p in enumerate(powers)), remainder])

    def _over_its_lead(self, g: Germ) -> Germ:
        """The small germ s for which g is its leading term times 1 + s."""
        scale, c = g.terms[0]
        return self._scaled(Germ(g.terms[1:], g.rest), functions.power(c, -1), scale**-ONE)

    def _parts(self, g: Germ) -> tuple[list[Term], Form, Germ]:
        """The terms that grow, the constant, and what is left."""
        fixed = next((c for scale, c in g.terms if not scale.growth), ZERO)
        left = Germ(tuple(term for term in g.terms if term[0].growth < 0), g.rest)
        return [term for term in g.terms if term[0].growth > 0], fixed, left

    def _is_small(self, g: Germ) -> bool:
        return g == Germ() or self.bound(g)[0].growth < 0

    def _power(self, g: Germ, k: Exponent) -> Germ:
        if not g.terms:
            scale, ball = self.bound(g)
            return g if g == Germ() and k > 0 else Germ((), (scale ** number(k), _power_of_ball(ball, k)))
        if k > 0 and k.denominator == 1 and k <= self._length:
            return reduce(self._product, [g] * int(k))
        (scale, c), q = g.terms[0], fmpq(k.numerator, k.denominator)
        binomial = self._taylor(lambda s: ((1 + s).log() * q).exp(), self._over_its_lead(g))
        return self._scaled(binomial, functions.power(c, k), scale ** number(k))

    def _exp(self, g: Germ) -> Germ:
        large, fixed, left = self._parts(g)
        if self._is_small(left):
            factor = self._taylor(lambda s: s.exp(), left)
        else:
            factor = Germ((), (UNIT, _image(arb.exp, self._range(left))))
        return self._scaled(factor, functions.exp(fixed), Scale({scale.as_level: c for scale, c in large}))

    def _log(self, g: Germ) -> Germ:
        if g.terms:
            scale, c = g.terms[0]
            parts = [constant(functions.log(c)), self._taylor(lambda s: (1 + s).log(), self._over_its_lead(g))]
        else:
            scale, ball = self.bound(g)
            parts = [Germ((), (UNIT, _image(arb.log, ball)))]
        return self._sum([*parts, *(constant(c, scale_of(level)) for level, c in scale.multiples.items())])

    def _wave(self, g: Germ, is_sine: bool) -> Germ:
        large, fixed, left = self._parts(g)
        if large or not self._is_small(left):
            return Germ((), (UNIT, arb(0, 1)))
        cosine, sine = functions.turn(fixed)
        weights = (sine, cosine) if is_sine else (cosine, -sine)
        waves = (lambda s: s.cos(), lambda s: s.sin())
        return self._sum(self._scaled(self._taylor(f, left), c) for f, c in zip(waves, weights, strict=True) if c)

    def _atan(self, g: Germ) -> Germ:
        large, fixed, left = self._parts(g)
        if large:
            direction = sign(large[0][1])
            self._require(self.bound(g)[1] * direction > 0)
            inverse = self._taylor(lambda s: -s.atan(), self._power(g, -1))
            return self._sum([constant(HALF_TURN.scaled(direction * HALF)), inverse])
        if not self._is_small(left):
            is_bounded = self.bound(g)[0].growth <= 0
            return Germ((), (UNIT, _image(arb.atan, self._range(g)) if is_bounded else arb(0, arb.pi() / 2)))
        divisor = self._sum([constant(ONE), self._scaled(g, fixed)])  # by the rule for a difference of angles
        self._require(self._range(divisor) > 0)
        difference = self._taylor(lambda s: s.atan(), self._product(left, self._power(divisor, -1)))
        return self._sum([constant(functions.inverse_wave(ATAN, fixed)), difference])

    def _asin(self, g: Germ) -> Germ:
        """By the tangent of half the angle, which is smooth even at 1."""
        cosine = self._power(self._sum([constant(ONE), self._scaled(self._product(g, g), -ONE)]), HALF)
        tangent = self._product(g, self._power(self._sum([constant(ONE), cosine]), -1))
        return self._scaled(self._atan(tangent), number(2))

    @staticmethod
    def _require(is_proved: bool) -> None:
        if not is_proved:
            raise TooRough("a sign is not yet settled")

    def _of_base(self, base: Base) -> Germ:
        if base.kind == VARIABLE:
            return self._x
        g = self.of(base.argument)
        if base.kind in (SUM, SIN, COS):
            return g if base.kind == SUM else self._wave(g, base.kind == SIN)
        rules = {LOG: self._log, ATAN: self._atan, ASIN: self._asin}
        if base.kind not in rules:
            raise unknown_function(base.kind)
        return rules[base.kind](g)

    def _of_power(self, power: tuple[Base, Exponent]) -> Germ:
        if power not in self._known:
            base, k = power
            if base.kind == EXP:
                g = self._exp(self.of(base.argument.scaled(k)))
            else:
                g = self._of_base(base) if k == 1 else self._power(self._of_power((base, 1)), k)
            self._require(not g.rest or g.rest[1].is_finite())
            self._known[power] = g
        return self._known[power]
