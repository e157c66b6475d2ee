"""The zeros of an analytic function on an interval: expansions clear its ends, and Taylor's theorem the rest."""

from __future__ import annotations

from flint import arb, ctx, fmpq

from polylang.algebra.intervals.balls import hull
from polylang.algebra.numbers.roots import magnitude, sign
from polylang.errors import Refusal
from polylang.expressions.forms.asymptotics.ends import End, start_of_a_sign
from polylang.expressions.forms.balls import Zero, enclosed, series
from polylang.expressions.forms.form import Form, number
from polylang.expressions.forms.signs import Undecided
from polylang.methods.calculus.points import Span, guesses, may_be_zero, order, rational_between, value_at, vanishes

MOST_ZEROS = 10_000
_MOST_PIECES = 60_000
_ORDER = 8
_NARROWEST = 400  # bits under the size of the ends
_OFF_CENTRE = (fmpq(33, 64), fmpq(29, 64), fmpq(37, 64), fmpq(23, 64))


def _sign_at(f: Form, x: fmpq) -> int:
    for bits in (ctx.prec, 4 * ctx.prec, 2048):
        with ctx.workprec(bits):
            if direction := sign(enclosed(f, dict.fromkeys(f.variables, arb(x)))):
                return direction
    return 0


def _shape(f: Form, low: fmpq, high: fmpq) -> tuple[int, int]:
    """The signs of the function and of its slope between the ends, with 0 for not known."""
    ball = hull(low, high)
    if direction := sign(enclosed(f, dict.fromkeys(f.variables, ball))):
        return direction, 0
    wide = series(f, ball, _ORDER + 1)
    if sign(wide[1]) or not wide[-1].is_finite():
        return 0, sign(wide[1])
    coefficients, step = [*series(f, ball.mid(), _ORDER), wide[-1]], arb(0, ball.rad())
    value = slope = arb(0)
    for k, c in reversed(list(enumerate(coefficients))):
        value, slope = value * step + c, slope * step + k * c if k else slope
    return sign(value), sign(slope)


def _middle(f: Form, low: fmpq, high: fmpq) -> fmpq:
    """A point at which the function is not zero. If the ends differ much in size, it is near their geometric mean."""
    small, large = sorted((abs(low), abs(high)))
    least = magnitude(small) if low * high > 0 else 0
    for share in _OFF_CENTRE:
        x = low + (high - low) * share
        if magnitude(large) > least + 6:
            x = (1 if large == high else -1) * fmpq(2) ** ((least + magnitude(large)) // 2) * 2 * share
        if low < x < high and _sign_at(f, x):
            return x
    raise Refusal("the function can't be told from zero on a whole interval")


def _closed_zero(f: Form, ball: arb, low: fmpq, high: fmpq) -> Form | None:
    span = Span(number(low), number(high))
    return next((x for x in guesses(ball) if vanishes(f, x) and span.holds(x)), None)


def _as_a_zero_of_an_argument(zero: Zero) -> Form:
    """That of atan(u) + u is one of u, and only as such is u known to vanish there. Else it stays as it is."""
    f = zero.function
    arguments = (base.argument for base, _ in f.powers() if base.argument.variables)
    found = (x for u in arguments if may_be_zero(u, zero.form) for x in _zeros_between(u, *zero.ends))
    try:
        return next((x for x in found if vanishes(f, x)), zero.form)
    except Refusal:
        return zero.form


def _simple_zero(f: Form, low: fmpq, high: fmpq, rises: bool) -> Form:
    zero = Zero.between(f, low, high, rises)
    if low < 0 < high and vanishes(f, number(0)):
        return number(0)
    with ctx.workprec(96):
        if (closed := _closed_zero(f, zero.enclosure(), low, high)) is not None:
            return closed
    try:
        zero.relation = value_at(f, zero.form)
    except Undecided:
        return _as_a_zero_of_an_argument(zero)
    return zero.form


def _zeros_between(f: Form, start: fmpq, stop: fmpq) -> list[Form]:
    """The function is not zero at either end."""
    found, waiting = list[Form](), [(start, stop)]
    for _ in range(_MOST_PIECES):
        if not waiting or len(found) > MOST_ZEROS:
            break
        low, high = waiting.pop()
        narrowness = max(magnitude(max(abs(low), abs(high))) - magnitude(high - low), 0)
        if narrowness > _NARROWEST:
            raise Refusal(f"near {float(low):.6g} there may be a multiple zero, which has no closed form that is known")
        with ctx.workprec(96 + 4 * max(narrowness, min(-magnitude(high - low), _NARROWEST))):
            direction, slope = _shape(f, low, high)
            if slope and not direction:
                signs = [_sign_at(f, low), _sign_at(f, high)]
                if not all(signs):
                    raise Refusal("the function can't be told from zero at a point")
                found += [_simple_zero(f, low, high, slope > 0)] if signs[0] != signs[1] else []
            elif direction:
                continue
            elif narrowness > 3 and (x := _closed_zero(f, hull(low, high), low, high)) is not None:
                found += _zeros_around(f, Span(number(low), number(high)), x)
            else:
                middle = _middle(f, low, high)
                waiting += [(middle, high), (low, middle)]
    if waiting:
        raise Refusal("the function has too many zeros, or comes near zero too often")
    return found


def _zeros_around(f: Form, span: Span, zero: Form) -> list[Form]:
    return [*isolated_zeros(f, Span(span.low, zero)), zero, *isolated_zeros(f, Span(zero, span.high))]


def _clear_until(f: Form, end: End) -> Form:
    """A point up to which, from the end, the function is not zero."""
    if end.at is not None:
        with ctx.workprec(128):
            for t in (16, 2**20):
                if sign(enclosed(f, dict.fromkeys(f.variables, hull(enclosed(end.at), enclosed(end.point(t)))))):
                    return end.point(t)
    return end.point(start_of_a_sign(f, end))


def _rational_within(end: End, reach: Form) -> fmpq:
    if end.at is None or reach.rational is not None:
        return reach.rational or fmpq(0)
    halfway = (end.at + reach).scaled(fmpq(1, 2))
    return rational_between(*(halfway, reach)[:: end.side])


def isolated_zeros(f: Form, span: Span) -> list[Form]:
    """In order. The function is analytic on the span, and is not zero all over it."""
    for x in map(number, (0, 1, -1)):
        if span.holds(x) and vanishes(f, x):
            return _zeros_around(f, span, x)
    (left, right), reaches = span.ends, [_clear_until(f, end) for end in span.ends]
    if order(*reaches) >= 0:
        return []
    return _zeros_between(f, _rational_within(left, reaches[0]), _rational_within(right, reaches[1]))
