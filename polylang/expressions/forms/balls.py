"""Enclosures of forms, and of their Taylor series. The caller sets the precision, unless `bits` is asked for."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

from flint import arb, arb_series, ctx, fmpq

from polylang.algebra.intervals.balls import hull
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import ball
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.expressions.forms.form import (
    EXP,
    IMPLICIT,
    LOWER_LAMBERT,
    PI,
    PRIME,
    SUM,
    VARIABLE,
    ZERO,
    Base,
    Exponent,
    Form,
)
from polylang.expressions.functions import FUNCTIONS

MOST_BITS = 2**13
_serial = itertools.count()


def _fresh(stem: str) -> str:
    """All have one length, so that they are in the order of their making, whatever the process has made before."""
    return f"{stem}#{next(_serial):09}"


def implicit(enclosure: Callable[[], arb]) -> Form:
    """A constant that has no formula. The function encloses it at the precision that is set."""
    base = Base.of(IMPLICIT, _fresh("number"))
    base.enclose = enclosure
    return base.form


class Zero(Base):
    """The one zero of a function of one variable between two rationals, where the function is strictly monotone."""

    function: Form
    ends: tuple[fmpq, fmpq]
    relation: Form = ZERO
    """The function at this zero, as a form. Whoever makes the zero sets it, if that can be written."""
    _bracket: tuple[fmpq, fmpq]
    _rises: bool

    @staticmethod
    def between(function: Form, low: fmpq, high: fmpq, rises: bool) -> Zero:
        zero = Zero(_fresh("zero"))
        zero.kind, zero.argument, zero.variables, zero.is_algebraic = IMPLICIT, ZERO, frozenset(), False
        zero.enclose = zero.enclosure
        zero.function, zero.ends, zero._bracket, zero._rises = function, (low, high), (low, high), rises
        return zero

    def _narrowed(self, low: fmpq, high: fmpq) -> tuple[fmpq, fmpq]:
        """By the sign at an inner point, and by Newton's step from there."""
        [name] = self.function.variables
        middle = arb(low + (high - low) * fmpq(31, 64)).mid()
        value, slope = enclosed(self.function, {name: middle}), series(self.function, hull(low, high), 2)[1]
        if (value > 0 or value < 0) and low < middle.fmpq() < high:
            low, high = (low, middle.fmpq()) if (value > 0) == self._rises else (middle.fmpq(), high)
        if (step := middle - value / slope).is_finite() and abs(step - middle) < high - low + abs(middle):
            ends = Enclosure.of_ball(step)
            low, high = max(low, ends.low), min(high, ends.high)
        return low, high

    def enclosure(self) -> arb:
        (low, high), wanted = self._bracket, ctx.prec
        bits = wanted + 32
        while (high - low) * 2**wanted > max(abs(low), abs(high)) and bits < 8 * max(wanted, MOST_BITS):
            width = high - low
            with ctx.workprec(bits):
                low, high = self._narrowed(low, high)
            bits *= 2 if 4 * (high - low) > 3 * width else 1
        self._bracket = low, high
        return hull(low, high)


def _natural_power(x: Any, k: int) -> Any:
    """Arb's own is NaN for a ball that is centred on 0."""
    if k == 1:
        return x
    half = _natural_power(x, k // 2)
    return half * half * x if k % 2 else half * half


def real_power(x: Any, k: Exponent) -> Any:
    """Of a ball or a series."""
    if k.denominator == 1:
        return _natural_power(x if k > 0 else 1 / x, abs(int(k)))
    q = arb(fmpq(k.numerator, k.denominator))
    if isinstance(x, arb) and k > 0 and x.is_finite() and x.contains(0):
        return arb(0, (x.abs_upper() ** q).upper())
    if k.denominator % 2 and (x if isinstance(x, arb) else x[0]) < 0:
        return ((-x).log() * q).exp() * (-1) ** (k.numerator % 2)
    return (x.log() * q).exp()


def _exp(x: Any) -> Any:
    """Of a ball or a series. Arb's own gives up on a very wide ball."""
    return hull(x.lower().exp(), x.upper().exp()) if isinstance(x, arb) and x.is_finite() and x.rad() > 1 else x.exp()


def _constant(base: Base) -> arb:
    if base.kind in (PRIME, PI):  # pi outlives the statement, so it keeps no ball
        return arb.pi() if base.kind == PI else arb(int(base))
    if base.cached is None or base.cached[0] < ctx.prec:
        if base.enclose:
            value = base.enclose()
        elif base.exact and not base.argument:
            value = ball(base.exact(), ctx.prec)
        else:
            value = _applied(base, enclosed(base.argument))
        base.cached = ctx.prec, value
    return base.cached[1]


def _applied(base: Base, argument: Any) -> Any:
    if base.kind == LOWER_LAMBERT:
        return FUNCTIONS[base.kind].ball(argument)
    return argument if base.kind == SUM else getattr(argument, base.kind)()


class _Values:
    def __init__(self, at: Mapping[str, Any], length: int = 1) -> None:
        self._at, self._known = at, dict[tuple[Base, Exponent], Any]()
        self._price = (2 + length) * (1 + (ctx.prec / 1500) ** 1.5)
        """Of one operation on series of this length."""

    def of(self, f: Form) -> Any:
        spend(self._price * (1 + len(f.terms)))
        return sum((math.prod(map(self._power, m), start=arb(c)) for m, c in f.terms.items()), arb(0))

    def _power(self, power: tuple[Base, Exponent]) -> Any:
        if power not in self._known:
            spend(self._price)
            base, k = power
            if base.kind == EXP:
                value = _exp(self.of(base.argument) * arb(fmpq(k.numerator, k.denominator)))
            elif k != 1:
                value = real_power(self._power((base, 1)), k)
            elif not base.variables:
                value = _constant(base)
            else:
                value = self._at[base] if base.kind == VARIABLE else _applied(base, self.of(base.argument))
            self._known[power] = value
        return self._known[power]


def enclosed(f: Form, at: Mapping[str, arb] | None = None) -> arb:
    """It is not finite where nothing is known."""
    return _Values(at or {}).of(f)  # type: ignore[no-any-return]


def series(f: Form, around: arb, length: int) -> list[arb]:
    """The first Taylor coefficients of a function of one variable, for every point of a ball."""
    cap, ctx.cap = ctx.cap, length
    try:
        found = _Values(dict.fromkeys(f.variables, arb_series([around, 1], prec=length)), length).of(f)
    except (ValueError, ZeroDivisionError):  # a divisor may be zero
        return [arb("nan")] * length
    finally:
        ctx.cap = cap
    coefficients = [found] if isinstance(found, arb) else found.coeffs()
    return [*coefficients, *[arb(0)] * length][:length]


def approximation(f: Form, bits: int) -> arb:
    """Of a constant that is not zero, unless it plainly is, to this relative accuracy."""
    extra = 16
    while extra <= MOST_BITS:
        with ctx.workprec(bits + extra):
            if (value := enclosed(f)).is_finite() and (value.is_exact() or value.rel_accuracy_bits() >= bits):
                return value
        extra *= 4
    raise Refusal("a constant can't be told from zero")
