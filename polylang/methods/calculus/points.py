"""Points of the line, given by constant forms: their order, the open intervals between them, and closed forms."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import cmp_to_key
from typing import NamedTuple

from flint import arb, ctx, fmpq

from polylang.algebra.intervals.balls import hull
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.roots import simplest_between
from polylang.errors import Refusal
from polylang.expressions.forms.asymptotics.ends import End
from polylang.expressions.forms.balls import MOST_BITS, Zero, enclosed
from polylang.expressions.forms.calculus import rewritten, substituted
from polylang.expressions.forms.form import HALF_TURN, Form, Undefined, number
from polylang.expressions.forms.functions import HALF, exp, log, power
from polylang.expressions.forms.signs import is_zero, sign

_BITS = 256
_LONGEST_GUESS = 24  # bits


def value_at(f: Form, point: Form) -> Form:
    """Of a function of one variable."""
    return substituted(f, dict.fromkeys(f.variables, point))


def may_be_zero(f: Form, point: Form | None = None) -> bool:
    with ctx.workprec(_BITS):
        return not abs(enclosed(f, dict.fromkeys(f.variables, enclosed(point)) if point is not None else None)) > 0


def vanishes(f: Form, point: Form) -> bool:
    """Whether that is proved."""
    try:
        return may_be_zero(f, point) and is_zero(value_at(f, point))
    except Undefined:
        return False


def guesses(x: arb) -> Iterator[Form]:
    """Short closed forms that lie in a ball, or nearly so."""
    direction = 1 if x > 0 else -1
    kinds: list[tuple[arb, Callable[[Form], Form]]] = [
        (x, lambda q: q),
        (x / arb.pi(), lambda q: q * HALF_TURN),
        (x * x, lambda q: power(q, HALF).scaled(direction)),
        (abs(x).log(), lambda q: exp(q).scaled(direction)),
        (x.exp() if abs(x) < 20 else arb("nan"), log),
    ]
    for ball, closed in kinds:
        if ball.is_finite():
            ends = Enclosure.of_ball(ball)
            q = simplest_between(ends.low, ends.high) if ends.low < ends.high else ends.low
            if q.height_bits() <= _LONGEST_GUESS and (q or ball is x):
                yield closed(number(q))


def _zeros_in(f: Form) -> list[Zero]:
    return sorted({base for base, _ in f.powers() if isinstance(base, Zero)})


def _in_terms_of(zero: Zero, other: Zero) -> Form | None:
    """A mirror image, a shift or the reciprocal of the other, if that is the same number."""
    with ctx.workprec(_BITS):
        x, y = enclosed(zero.form), enclosed(other.form)
        images = [c + other.form.scaled(direction) for direction in (1, -1) for c in guesses(x - direction * y)]
        images += [c * power(other.form, -1) for c in guesses(x * y) if c.rational]
        low, high = zero.ends
        return next((z for z in images if low < enclosed(z) < high and vanishes(zero.function, z)), None)


def settled_sign(f: Form) -> int:
    """`sign`, which also knows when zeros of functions are images of each other."""
    if len(zeros := _zeros_in(f)) > 1 and may_be_zero(f):
        for other, zero in itertools.combinations(zeros, 2):
            if {other, zero} <= set(_zeros_in(f)) and (image := _in_terms_of(zero, other)) is not None:
                f = rewritten(f, {zero: image}.get)  # type: ignore[arg-type]
    return sign(f)


def order(a: Form, b: Form) -> int:
    return 0 if a == b else settled_sign(a - b)


def in_order(points: Iterable[Form]) -> list[Form]:
    """Each once."""
    ranked = sorted(dict.fromkeys(points), key=cmp_to_key(order))
    return [x for i, x in enumerate(ranked) if not i or order(ranked[i - 1], x)]


def floor(x: Form) -> int:
    for bits in (_BITS, MOST_BITS):
        with ctx.workprec(bits):
            if (ball := enclosed(x)).rad() < 0.25:
                nearest = int((ball.mid().fmpq() + fmpq(1, 2)).floor())
                return nearest - (order(x, number(nearest)) < 0)
    raise Refusal("a number is too large to be rounded")


def rational_between(low: Form, high: Form) -> fmpq:
    bits = 64
    while bits <= 2 * MOST_BITS:
        with ctx.workprec(bits):
            a, b = enclosed(low), enclosed(high)
            if a < b:
                ends = [
                    Enclosure(q, q) if (q := f.rational) is not None else Enclosure.of_ball(x)
                    for f, x in ((low, a), (high, b))
                ]
                return simplest_between(ends[0].high, ends[1].low)
        bits *= 2
    raise Refusal("two points are too close to be told apart")


class Span(NamedTuple):
    """An open interval that is not empty. None is infinity."""

    low: Form | None = None
    high: Form | None = None

    @property
    def ends(self) -> tuple[End, End]:
        return End(self.low, -1 if self.low is None else 1), End(self.high, 1 if self.high is None else -1)

    @property
    def is_bounded(self) -> bool:
        return self.low is not None and self.high is not None

    @property
    def sample(self) -> Form:
        """A short rational in it."""
        if self.holds(zero := number(0)):
            return zero
        if self.low is None or self.high is None:
            return number(floor(self.low) + 1 if self.low is not None else -floor(-(self.high or zero)) - 1)
        return number(rational_between(self.low, self.high))

    def ball(self) -> arb:
        """The caller sets the precision."""
        return arb("nan") if self.low is None or self.high is None else hull(enclosed(self.low), enclosed(self.high))

    def holds(self, x: Form) -> bool:
        return (self.low is None or order(self.low, x) < 0) and (self.high is None or order(x, self.high) < 0)

    def split(self, points: list[Form]) -> list[Cell]:
        """At points in it, which are in order."""
        spans = [Span(a, b) for a, b in itertools.pairwise([self.low, *points, self.high])]
        return [spans[0], *(cell for x, span in zip(points, spans[1:], strict=True) for cell in (x, span))]


Cell = Span | Form
LINE = Span()


class Interval(NamedTuple):
    """An interval that may have its ends. None is infinity."""

    low: Form | None
    has_low: bool
    high: Form | None
    has_high: bool


def joined(cells: Iterable[Cell], are_equal: Callable[[Form, Form], bool]) -> list[Interval]:
    """Disjoint cells as intervals, each joined to the one before it if they meet."""
    found: list[Interval] = []
    for cell in cells:
        own = (
            Interval(cell, True, cell, True) if isinstance(cell, Form) else Interval(cell.low, False, cell.high, False)
        )
        end, has_end = found[-1][2:] if found else (None, False)
        if end is not None and own.low is not None and (has_end or own.has_low) and are_equal(end, own.low):
            own = found.pop()._replace(high=own.high, has_high=own.has_high)
        found.append(own)
    return found
