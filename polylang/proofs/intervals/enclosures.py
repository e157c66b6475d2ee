"""Interval arithmetic on terms: their values and slopes on a box, and the signs that follow.

An enclosure holds the values at those points of the box where the term is defined. Ends are rationals, which are exact
while they are short, or infinite. FLINT's balls give the elementary functions at the ends.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce, total_ordering
from operator import add, mul
from typing import Any, NamedTuple

from flint import arb, ctx, fmpq, fmpz

from polylang.execution.work import spend
from polylang.proofs.intervals.roots import isolated
from polylang.proofs.signs import ACCEPTED, Signs
from polylang.proofs.terms import COMPARISONS, FUNCTIONS, GROUP_SUMS, ROOT_OF, THEOREMS, Term, gap, guards

BITS = 80
_LONGEST, _WIDEST = 8192, 2**16  # in bits: of an end that stays exact; of one that is not taken for 0 or for infinity
PRECISIONS = (BITS, 4 * BITS, 16 * BITS, 48 * BITS)
"""Those at which a constant is enclosed in turn, since its large parts may cancel."""
_DERIVATIVES = {"exp": "exp", "sin": "cos", "cos": "sin", "sinh": "cosh", "cosh": "sinh"}  # but for the sign


@total_ordering
@dataclass(frozen=True)
class Endless:
    """An infinite end. It stands for finite values, so 0 times it is 0."""

    sign: int

    def __lt__(self, other: End) -> bool:
        return self.sign < 0 and other != self

    def __neg__(self) -> Endless:
        return Endless(-self.sign)

    def __add__(self, other: End) -> Endless:
        return self

    def __mul__(self, other: End) -> End:
        return self if other > 0 else -self if other < 0 else other

    def __pow__(self, exponent: int) -> End:
        return Endless(self.sign**exponent) if exponent > 0 else fmpq(0 if exponent else 1)

    __radd__, __rmul__ = __add__, __mul__


End = Any
"""An `fmpq`, or else -INFINITY for a lower end and INFINITY for an upper one."""
INFINITY = Endless(1)


def _lower_end(ball: arb) -> End:
    """A short rational that is at most every point of the ball."""
    if not ball.is_finite():
        return -INFINITY
    mantissa, exponent = (low := ball.lower()).man_exp()
    if exponent + mantissa.bit_length() > _WIDEST:
        return fmpq(2) ** _WIDEST if low > 0 else -INFINITY
    if exponent + mantissa.bit_length() < -_WIDEST:
        return fmpq(0) if low > 0 else -(fmpq(2) ** -_WIDEST)
    return low.fmpq()


def _shortened(low: End) -> End:
    if isinstance(low, Endless) or low.height_bits() <= _LONGEST:
        return low
    spend(low.height_bits() / 200)
    with ctx.workprec(_LONGEST // 2):
        return _lower_end(arb(low))


class Span(NamedTuple):
    low: End
    high: End

    @classmethod
    def at(cls, x: fmpq | int) -> Span:
        return cls(fmpq(x), fmpq(x))

    @classmethod
    def around(cls, ball: arb) -> Span:
        return cls(_lower_end(ball), -_lower_end(-ball))

    @classmethod
    def over(cls, *ends: End) -> Span:
        return cls(_shortened(min(ends)), -_shortened(-max(ends)))

    @property
    def is_bounded(self) -> bool:
        return isinstance(self.low, fmpq) and isinstance(self.high, fmpq)

    @property
    def signs(self) -> Signs:
        possible = (self.low < 0, self.low <= 0 <= self.high, self.high > 0)
        return frozenset(sign for sign, can in zip((-1, 0, 1), possible, strict=True) if can)

    @property
    def middle(self) -> fmpq:
        """Or, if it has no middle, its point that is nearest to 0."""
        return fmpq((self.low + self.high) / 2 if self.is_bounded else min(max(0, self.low), self.high))

    def clipped(self, low: End, high: End = INFINITY) -> Span:
        """Its part between these ends, or else the nearer of them."""
        return Span(*(min(max(end, low), high) for end in self))

    def __add__(self, other: Span) -> Span:  # type: ignore[override]
        return Span.over(self.low + other.low, self.high + other.high)

    def __neg__(self) -> Span:
        return Span(-self.high, -self.low)

    def __sub__(self, other: Span) -> Span:
        return self + -other

    def __mul__(self, other: Span) -> Span:  # type: ignore[override]
        return Span.over(*(a * b for a in self for b in other))

    def scaled(self, c: fmpq) -> Span:
        return Span(self.low * c, self.high * c) if c >= 0 else Span(self.high * c, self.low * c)

    def __abs__(self) -> Span:
        return Span(max(self.low, -self.high, fmpq(0)), max(-self.low, self.high))

    def reciprocal(self) -> Span:
        if self.low < 0 < self.high or self.low == self.high == 0:
            return WHOLE
        return Span(self.high**-1 if self.high != 0 else -INFINITY, self.low**-1 if self.low != 0 else INFINITY)

    def power(self, exponent: fmpq, bits: int = BITS) -> Span:
        """An odd root of a negative number is negative."""
        if exponent <= 0:
            return self.power(-exponent, bits).reciprocal() if exponent else UNIT
        base = self.clipped(fmpq(0)) if exponent.q % 2 == 0 else abs(self) if exponent.p % 2 == 0 else self
        return Span(_odd_power(base.low, exponent, bits).low, _odd_power(base.high, exponent, bits).high)


WHOLE, UNIT, WAVE = Span(-INFINITY, INFINITY), Span.at(1), Span(fmpq(-1), fmpq(1))


def _odd_power(x: End, exponent: fmpq, bits: int) -> Span:
    """The power of |x|, with the sign of x. The exponent is positive."""
    if x < 0:
        return -_odd_power(-x, exponent, bits)
    if x in (0, INFINITY):
        return Span(x, x)
    p, q = int(exponent.p), int(exponent.q)
    root = x if q == 1 else fmpq(fmpz(x.p).root(q), fmpz(x.q).root(q))
    if p * root.height_bits() <= _LONGEST and root**q == x:
        return Span.at(root**p)
    with ctx.workprec(bits):
        return Span.around(arb(x).root(q) ** p).clipped(fmpq(0))


def _pi(bits: int) -> Span:
    with ctx.workprec(bits):
        return Span.around(arb.pi())


def _at(kind: str, x: End, bits: int) -> Span:
    """A function's value at one point."""
    spend(10 + bits**2 / 10**4)
    with ctx.workprec(bits):
        return WHOLE if isinstance(x, Endless) else Span.around(getattr(arb(x), kind)())


def _rising(kind: str, x: Span, bits: int) -> Span:
    return Span(_at(kind, x.low, bits).low, _at(kind, x.high, bits).high)


def _wave(kind: str, x: Span, bits: int) -> Span:
    """Sine or cosine has its extremes at the ends, and where x/pi, less 1/2 for the sine, is an integer."""
    if not x.is_bounded or x.high - x.low > 7:
        return WAVE
    turns = x * _pi(bits).reciprocal() - Span.at(fmpq(1, 2) if kind == "sin" else 0)
    if not turns.is_bounded:
        return WAVE
    first, last = turns.low.ceil(), turns.high.floor()
    extremes = [fmpq(-1 if k % 2 else 1) for k in (first, first + 1) if k <= last]
    return Span.over(*_at(kind, x.low, bits), *_at(kind, x.high, bits), *extremes).clipped(*WAVE)


def image(kind: str, x: Span, bits: int = BITS) -> Span:
    """The values of one of the `FUNCTIONS`."""
    if kind in ("sin", "cos"):
        return _wave(kind, x, bits)
    if kind == "tan":
        return WHOLE if 0 in _wave("cos", x, bits).signs else _rising(kind, x, bits)
    if kind == "acos":
        low, high = x.clipped(*WAVE)
        return Span(_at(kind, high, bits).low, _at(kind, low, bits).high).clipped(fmpq(0), _pi(bits).high)
    if kind == "cosh":
        return _rising(kind, abs(x), bits).clipped(fmpq(1))
    values = _rising(kind, x.clipped(*WAVE) if kind == "asin" else x, bits)
    if kind in ("asin", "atan"):
        return values.clipped(-(right_angle := _pi(bits).high / 2), right_angle)
    return values.clipped(*WAVE) if kind in ("tanh", "erf") else values.clipped(fmpq(0)) if kind == "exp" else values


def _square(x: Span) -> Span:
    return x.power(fmpq(2))


def slopes(kind: str, x: Span, bits: int = BITS) -> Span:
    """The derivative of one of the `FUNCTIONS`. It is unbounded on a span that is not inside the domain."""
    if kind in _DERIVATIVES:
        return image(_DERIVATIVES[kind], x, bits).scaled(fmpq(-1 if kind == "cos" else 1))
    if kind in ("tan", "tanh"):
        return UNIT + _square(image(kind, x, bits)).scaled(fmpq(1 if kind == "tan" else -1))
    if kind in ("asin", "acos"):
        return (UNIT - _square(x)).power(fmpq(-1, 2), bits).scaled(fmpq(1 if kind == "asin" else -1))
    if kind == "erf":
        return _pi(bits).power(fmpq(-1, 2), bits).scaled(fmpq(2)) * image("exp", -_square(x), bits)
    return (UNIT + _square(x)).reciprocal() if kind == "atan" else x.reciprocal() if x.low >= 0 else WHOLE


Slopes = dict[str, Span] | None


def _merged(first: Slopes, second: Slopes) -> Slopes:
    if first is None or second is None:
        return None
    return {**first, **second, **{x: first[x] + second[x] for x in first.keys() & second.keys()}}


class Jet(NamedTuple):
    """A function's values on a box, and its slopes in each variable.

    It has slopes only if it is locally Lipschitz on the whole box, or else is defined nowhere on it.
    """

    values: Span
    slopes: Slopes

    def _chained(self, factor: Span) -> Slopes:
        return None if self.slopes is None else {x: slope * factor for x, slope in self.slopes.items()}

    def __add__(self, other: Jet) -> Jet:  # type: ignore[override]
        return Jet(self.values + other.values, _merged(self.slopes, other.slopes))

    def __mul__(self, other: Jet) -> Jet:  # type: ignore[override]
        return Jet(self.values * other.values, _merged(self._chained(other.values), other._chained(self.values)))

    def __neg__(self) -> Jet:
        return Jet(-self.values, self._chained(-UNIT))

    def __abs__(self) -> Jet:
        low, high = self.values
        return self if low >= 0 else -self if high <= 0 else Jet(abs(self.values), self._chained(WAVE))

    def power(self, exponent: fmpq, bits: int = BITS) -> Jet:
        values, signs = self.values.power(exponent, bits), self.values.signs
        if not self.slopes or not exponent:
            return Jet(values, self.slopes and {})
        if (0 in signs and (exponent.q > 1 or exponent < 0)) or (-1 in signs and exponent.q % 2 == 0):
            return Jet(values, None)
        return Jet(values, self._chained(self.values.power(exponent - 1) * Span.at(exponent)))

    def applied(self, kind: str, bits: int = BITS) -> Jet:
        values = image(kind, self.values, bits)
        if not self.slopes:
            return Jet(values, self.slopes)
        slope = slopes(kind, self.values)
        is_regular = slope.is_bounded or kind not in ("log", "tan", "asin", "acos")
        return Jet(values, self._chained(slope) if is_regular else None)


def _greater(first: Jet, second: Jet) -> Jet:
    if first.slopes is None or second.slopes is None:
        rates = None
    elif first.values.low >= second.values.high or second.values.low >= first.values.high:
        rates = first.slopes if first.values.low >= second.values.high else second.slopes
    else:
        flat, names = Span.at(0), {**first.slopes, **second.slopes}
        rates = {x: Span.over(*first.slopes.get(x, flat), *second.slopes.get(x, flat)) for x in names}
    return Jet(Span(*map(max, first.values, second.values)), rates)


Box = dict[str, Span]
"""A variable that it does not have may be anything."""


def _operation(term: Term, parts: list[Jet], bits: int) -> Jet:
    kind = term.kind
    if kind in ("+", "*", *GROUP_SUMS, *THEOREMS):
        return reduce(mul if kind == "*" else add, parts)
    if kind in ("-", "abs", "/"):
        return -parts[0] if kind == "-" else abs(parts[0]) if kind == "abs" else parts[0] * parts[1].power(fmpq(-1))
    if kind in ("min", "max"):
        return reduce(_greater, parts) if kind == "max" else -reduce(_greater, (-part for part in parts))
    if kind in FUNCTIONS:
        return parts[0].applied(kind, bits)
    if kind == ROOT_OF:
        return Jet(Span(*isolated(term, bits)), {})
    if kind not in ("^", "root"):
        return Jet(_pi(bits), {}) if kind == "pi" else Jet(WHOLE, None)
    if (exponent := term.parts[1].number) is None:
        return (parts[1] * parts[0].applied("log", bits)).applied("exp", bits)
    return parts[0].power(exponent if kind == "^" else 1 / exponent, bits)


def jet(term: Term, box: Box, bits: int = BITS, with_slopes: bool = True) -> Jet:
    done: dict[Term, Jet] = {}

    def of(part: Term) -> Jet:
        if part.number is not None:
            return Jet(Span.at(part.number), {})
        if part.name:
            side = box.get(part.name, WHOLE)
            return Jet(side, {} if side.low == side.high else {part.name: UNIT} if with_slopes else None)
        if part not in done:
            parts = [of(each) for each in part.operands]
            spend(sum(10 + 8 * len(each.slopes or ()) for each in parts))
            done[part] = _operation(part, parts, bits)
        return done[part]

    return of(term)


def centre(box: Box) -> Box:
    return {x: Span.at(side.middle) for x, side in box.items()}


def enclosure(term: Term, box: Box, bits: int = BITS) -> Span:
    """The plain enclosure, narrowed by the mean value theorem."""
    box = {x: box.get(x, WHOLE) for x in term.names}
    values, rates = jet(term, box, bits)
    if not rates:
        return values
    middle = centre(box)
    changes = (slope * (box[x] - middle[x]) for x, slope in rates.items())
    return values.clipped(*reduce(add, changes, jet(term, middle, bits).values))


def holds_on(formula: Term, box: Box, bits: int = BITS) -> bool:
    """Whether enclosures show that a formula is defined and true at every point of the box."""

    def is_true(part: Term) -> bool:
        if part.kind in ("integer", "range", "in"):
            x, *others = (jet(each, box, bits).values for each in part.parts)
            is_inside = part.kind != "range" or others[0].high <= x.low <= others[1].low
            return x.low == x.high and (x in others if part.kind == "in" else is_inside and x.low.q == 1)
        if part.kind not in COMPARISONS:
            return part.kind in ("and", "or") and (all if part.kind == "and" else any)(map(is_true, part.parts))
        plain = jet(gap(part), box, bits, with_slopes=False).values
        return plain.signs <= ACCEPTED[part.kind] or enclosure(gap(part), box, bits).signs <= ACCEPTED[part.kind]

    return all(map(is_true, dict.fromkeys([*guards(formula), formula])))


def just_below(constant: Term, within: fmpq) -> End:
    """A lower bound on a constant, at the first precision that encloses it so narrowly."""
    for bits in PRECISIONS:
        values = jet(constant, {}, bits).values
        if values.is_bounded and values.high - values.low <= within:
            break
    return values.low
