"""Rates of growth as t goes to infinity, such as t^2, log(t)/t and exp(-t^2), and how they compare."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cmp_to_key

from flint import arb

from polylang.execution.work import cached
from polylang.expressions.forms.balls import enclosed
from polylang.expressions.forms.form import ONE, ZERO, Form
from polylang.expressions.forms.signs import sign

INFINITY = arb("inf")
_LARGE_ENOUGH = arb(10**6)  # a greater lower bound on an exponent is of no use


class Scale:
    """The exponential of a sum of constant multiples of levels.

    A level is a scale that grows without bound, or k for the k-fold logarithm of t. So t^2 has 2 times level 1.
    Equal constants may be written in different ways, so only `compare` tells whether two scales are the same.
    """

    def __init__(self, multiples: Mapping[Level, Form]) -> None:
        """No two of the levels are equal."""
        self.multiples = {level: c for level, c in multiples.items() if sign(c)}
        self._key = frozenset(self.multiples.items())

    def __mul__(self, other: Scale) -> Scale:
        multiples = dict(self.multiples)
        for level, c in other.multiples.items():
            same = next((own for own in self.multiples if not _compare_levels(own, level)), level)
            multiples[same] = multiples.get(same, ZERO) + c
        return Scale(multiples)

    def __pow__(self, exponent: Form) -> Scale:
        return Scale({level: c * exponent for level, c in self.multiples.items()})

    def __truediv__(self, other: Scale) -> Scale:
        return self * other**-ONE

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scale) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def as_level(self) -> Level:
        (level, c), *others = self.multiples.items()
        return level - 1 if not others and isinstance(level, int) and level > 0 and not sign(c - ONE) else self

    @property
    def highest(self) -> Level:
        return max(self.multiples, key=cmp_to_key(_compare_levels))

    @property
    def growth(self) -> int:
        """1 if it goes to infinity, -1 if it goes to zero, and 0 if it is 1."""
        return sign(self.multiples[self.highest]) if self.multiples else 0


Level = int | Scale
UNIT, T = Scale({}), Scale({1: ONE})


def scale_of(level: Level) -> Scale:
    return Scale({level + 1: ONE}) if isinstance(level, int) else level


@cached(2**14)
def compare(a: Scale, b: Scale) -> int:
    return 0 if a == b else (a / b).growth


def _compare_levels(a: Level, b: Level) -> int:
    if isinstance(a, int) and isinstance(b, int):
        return (a < b) - (a > b)
    return compare(scale_of(a), scale_of(b))


def _least(level: Level, start: int) -> arb:
    if isinstance(level, Scale):
        return (1 / greatest(level**-ONE, start)).lower()
    value = arb(start)
    for _ in range(level):
        value = value.log() if value != 1 else arb(0)
    return value.lower()


def _greatest_ratio(lower: Level, higher: Level, start: int) -> arb:
    if isinstance(lower, Scale) or isinstance(higher, Scale):
        return greatest(scale_of(lower) / scale_of(higher), start)
    u = _least(higher, start).max(arb.const_e())  # log(u)/u falls from there on
    return (u.log() / u).upper()


@cached(2**14)
def greatest(scale: Scale, start: int) -> arb:
    """An upper bound for all t from `start` on, of a scale that goes to zero. It may be infinite."""
    if not all(_least(level, start) >= 0 for level in scale.multiples):
        return INFINITY
    highest = scale.highest
    rate = enclosed(scale.multiples[highest])
    for level, c in scale.multiples.items():
        if level != highest and sign(c) > 0:
            rate += enclosed(c) * _greatest_ratio(level, highest, start)
    return (rate * _least(highest, start).min(_LARGE_ENOUGH)).exp().upper() if rate < 0 else INFINITY
