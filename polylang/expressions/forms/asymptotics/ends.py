"""What a function does towards a point or towards infinity: its limit, and its sign from some place on."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from flint import ctx, fmpq

from polylang.algebra.numbers import roots
from polylang.errors import Refusal
from polylang.execution.work import cached
from polylang.expressions.forms.asymptotics.germs import Expansions, Germ, TooRough, constant
from polylang.expressions.forms.asymptotics.scales import T
from polylang.expressions.forms.form import COS, ONE, SIN, ZERO, Base, Form, Undefined, number
from polylang.expressions.forms.signs import sign

Limit = Form | float
"""A float is an infinity."""

_LENGTHS = (2, 4, 8, 14)
_DOUBLINGS = (0, 1, 2, 3, 4, 6, 8, 16, 32, 64, 256, 1024)  # of t, from which on a sign is tried
_BITS = 128


class End(NamedTuple):
    """The points `at + side/t`, or with no `at` the points `side*t`, as t goes to infinity."""

    at: Form | None
    side: int

    def point(self, t: int) -> Form:
        return number(self.side * t) if self.at is None else self.at + number(fmpq(self.side, t))

    @property
    def germ(self) -> Germ:
        if self.at is None:
            return constant(number(self.side), T)
        return Germ((*constant(self.at).terms, (T**-ONE, number(self.side))))


class Wild(Refusal):
    """A function may change its sign again and again towards this end."""

    def __init__(self, end: End, has_waves: bool) -> None:
        place = "a point" if end.at is not None else "infinity"
        cause = "waves come with no period" if has_waves else "the sign of a part of the formula could not be decided"
        super().__init__(f"towards {place}, {cause}")
        self.end, self.has_waves = end, has_waves

    def __reduce__(self) -> tuple[type[Refusal], tuple[str]]:
        return Refusal, (str(self),)


@cached(1024)
def _expanded(f: Form, end: End, start: int, length: int) -> tuple[Germ, int] | None:
    """With its sign from the start on, or 0 if that is not proved."""
    with ctx.workprec(_BITS):
        expansions = Expansions(end.germ, start, length)
        try:
            germ = expansions.of(f)
        except (TooRough, Undefined):
            return None
        _, ball = expansions.bound(germ)
        return germ, roots.sign(ball)


def _late_germs(f: Form, end: End) -> Iterator[tuple[Germ, int, int]]:
    """Each with its sign and length. They stop once more terms no longer make the remainder smaller."""
    rests = []
    for length in _LENGTHS:
        if found := _expanded(f, end, 2 ** _DOUBLINGS[-1], length):
            yield *found, length
            rests.append(found[0].rest and found[0].rest[0])
            if len(rests) > 2 and rests[-1] == rests[-3]:
                return


def limit(f: Form, end: End) -> Limit | None:
    """None if it has none, or none that is known."""
    for germ, direction, _ in _late_germs(f, end):
        if germ == Germ():
            return ZERO
        growth = germ.scale.growth
        if growth < 0:
            return ZERO
        if growth > 0 and (direction or germ.terms):
            return (direction or sign(germ.terms[0][1])) * math.inf
        if growth == 0 and germ.terms:
            return germ.terms[0][1]
    return None


def endless_waves(f: Form, end: End) -> list[Base]:
    """The sines and cosines whose angles grow without bound."""
    waves = {base for base, _ in f.powers() if base.kind in (SIN, COS) and base.variables}
    return sorted(base for base in waves if isinstance(limit(base.argument, end), float))


def eventual_sign(f: Form, end: End) -> int:
    """0 if it is not known to have one."""
    return next((direction for _, direction, _ in _late_germs(f, end) if direction), 0)


def sign_beyond(f: Form, end: End, start: int) -> int:
    """For all t from the start on, or 0 if none is proved."""
    length = next((length for _, direction, length in _late_germs(f, end) if direction), 0)
    found = _expanded(f, end, start, length) if length else None
    return found[1] if found else 0


def start_of_a_sign(f: Form, end: End) -> int:
    """A t from which on the function is not zero. It is an early one, since the search short of it is costly."""
    if (late := next((k for k in _DOUBLINGS if sign_beyond(f, end, 2**k)), None)) is None:
        raise Wild(end, bool(endless_waves(f, end)))
    early = max((k for k in _DOUBLINGS if k < late), default=late)
    while late - early > 1:
        middle = (early + late) // 2
        early, late = (early, middle) if sign_beyond(f, end, 2**middle) else (middle, late)
    return 1 << late
