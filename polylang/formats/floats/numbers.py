"""What a float stands for, and how far the numbers that are computed from floats can be trusted."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from flint import fmpq

from polylang.algebra.numbers.rationals import parse_number, to_float
from polylang.algebra.numbers.roots import simplest_between
from polylang.formats.flat import decimal
from polylang.model.query import Query

DOUBLE, SINGLE = 2.0**-52, 2.0**-23
"""The units: the relative spacing of floats."""
SLACK = 16
"""How many units a short computation may have lost."""

# A float of so few digits is the decimal that somebody wrote.
_SHORT = {DOUBLE: 12, SINGLE: 6}
_MOST_DIGITS = 17
_REACH = {DOUBLE: fmpq(1, 2**48), SINGLE: fmpq(1, 2**21)}
# A fraction's numerator, times its denominator, times its relative distance, is about the chance of a coincidence.
_CHANCE = 10**12 * 2 * DOUBLE
_LONGEST = 1000  # bits: a longer number is out of a float's range


def significant_digits(c: fmpq) -> float:
    """Infinity if it is no decimal."""
    text = decimal(abs(c)) if c.height_bits() < _LONGEST else None
    return math.inf if text is None else len(text.replace(".", "").strip("0"))


def _last_place(c: fmpq) -> float:
    """The size of its last digit, decimal or binary. It is large for its number where floats have cancelled."""
    text = decimal(c)
    in_decimal = 0.0 if text is None else 10.0 ** -len(text.partition(".")[2])
    return max(in_decimal, 1 / to_float(c).as_integer_ratio()[1])


def _as_single(x: float) -> float:
    return float(struct.unpack("f", struct.pack("f", x))[0]) if 1e-37 < abs(x) < 1e38 else math.nan


def _bits(x: float) -> str:
    return f"{abs(x).as_integer_ratio()[0]:b}".rstrip("0")


def _was_single(x: float) -> bool:
    """Whether a double is a widened single. A number such as 1 + 2^-20 fits in one too, but has regular bits."""
    return _as_single(x) == x and len(bits := _bits(x)) >= 18 and bits.count("10") >= 3


def _simpler(c: fmpq, unit: float) -> fmpq | None:
    """A simple fraction or a short decimal that is too near to be so by chance."""
    reach = abs(c) * _REACH[unit]
    simple = simplest_between(c - reach, c + reach)
    distance = max(to_float(abs(simple / c - 1)), 2 * unit)
    if abs(simple.p) * simple.q <= int(_CHANCE / distance):
        return simple
    short = parse_number(f"{to_float(c):.{_SHORT[unit] - 3}e}")
    return short if abs(short - c) <= reach else None


def _narrowed(x: float) -> fmpq | None:
    """The simple number that a widened single was rounded from."""
    choices = parse_number(f"{x:.{_SHORT[SINGLE] - 1}e}"), _simpler(parse_number(repr(x)), SINGLE)
    return next((c for c in reversed(choices) if c is not None and _as_single(to_float(c)) == x), None)


@dataclass(frozen=True)
class Rounding:
    """What is known of the floats that went into a value or a query."""

    unit: float = 0.0
    """Of the coarsest that is still rounded; 0 if each was read as a simple number."""
    smallest: float = math.inf
    largest: float = 1.0
    """The sizes of those. They may have cancelled against 1, too."""
    units: Mapping[fmpq, float] = field(default_factory=dict)
    """For positive numbers whose digits would mislead: the unit of a single, or 0 for one that is exact."""
    notes: tuple[str, ...] = ()

    def error(self, c: fmpq) -> float:
        """How far a coefficient may be off for one rounding of the data; 0 if it is exact."""
        if not self.unit or c.q == 1 or c.height_bits() >= _LONGEST:
            return 0.0
        size = abs(to_float(c))
        if (own := self.units.get(abs(c))) is not None:
            return own * size
        if int(c.q) <= self.unit ** (-2 / 3) and abs(int(c.p)) * self.unit <= 2**-10:
            return 0.0
        place = _last_place(c)
        may_have_cancelled = self.smallest / 2**10 <= place / self.unit <= self.largest * 2**10
        if significant_digits(c) <= _SHORT[self.unit] and not may_have_cancelled:
            return 0.0
        return self.unit * size + min(place, self.unit * self.largest)


def joined(parts: Iterable[Rounding], exact: Iterable[fmpq] = ()) -> Rounding:
    """For what is computed from several values, and has some numbers that are known to be `exact`."""
    every = [Rounding(), *{id(part): part for part in parts}.values()]
    return Rounding(
        max(part.unit for part in every),
        min(part.smallest for part in every),
        max(part.largest for part in every),
        {c: unit for part in every for c, unit in part.units.items()} | dict.fromkeys(map(abs, exact), 0.0),
        tuple(dict.fromkeys(note for part in every for note in part.notes)),
    )


@dataclass(frozen=True)
class RoundedQuery(Query):
    """A query with data that are still rounded."""

    rounding: Rounding = field(default_factory=Rounding)
    has_implied_ranges: bool = False
    """Whether the ranges of its integers only repeat what its other constraints say."""


def fields_of(query: Query) -> dict[str, Any]:
    return {each.name: getattr(query, each.name) for each in fields(Query)}


def marked(query: Query, rounding: Rounding, has_implied_ranges: bool = False) -> Query:
    """With the notes on its floats, and under the rule if some of them are still rounded."""
    fields = fields_of(replace(query, notes=(*query.notes, *rounding.notes)))
    if not rounding.unit:
        return Query(**fields)
    return RoundedQuery(**fields, rounding=rounding, has_implied_ranges=has_implied_ranges)


class Floats:
    """It reads floats, and keeps their `rounding`. One that is a simple fraction but for rounding is that fraction.

    Otherwise 3 would not satisfy x/3 >= 1, once a modelling tool has written 0.3333333333333333 x.

    >>> Floats().read(0.1 + 0.2), Floats().read(1 / 3), Floats().read(0.10000000149011612)
    (3/10, 1/3, 1/10)
    """

    def __init__(self) -> None:
        self._meant: dict[tuple[fmpq, float], fmpq] = {}
        self._changed: dict[fmpq, fmpq] = {}
        self._units: dict[fmpq, float] = {}
        self._unit, self._smallest, self._largest = 0.0, math.inf, 1.0
        self.notes: list[str] = []
        """On what else has been changed."""

    def read(self, x: Any) -> fmpq:
        """For a finite float of Python's or of NumPy's."""
        return self.meant(parse_number(str(x)), SINGLE if getattr(x, "itemsize", 8) == 4 else DOUBLE)

    def meant(self, c: fmpq, unit: float = DOUBLE) -> fmpq:
        """For the decimal that a float prints as."""
        if c.q == 1:
            return c
        if (size := self._meant.get((abs(c), unit))) is None:
            size = self._meant[abs(c), unit] = self._positive(abs(c), unit)
        return size if c > 0 else -size

    def _positive(self, c: fmpq, unit: float) -> fmpq:
        if not _SHORT[unit] < significant_digits(c) <= _MOST_DIGITS:
            return self._exactly(c, c)
        x = to_float(c)
        if unit == DOUBLE and _was_single(x):
            simple, unit = _narrowed(x), SINGLE
        elif len(_bits(x)) <= 8 and x > 2**8 * DOUBLE:  # a power of two, say, and more than a rounding error
            simple = fmpq(*x.as_integer_ratio())
        else:
            simple = _simpler(c, unit)
        if simple is not None:
            return self._exactly(c, simple)
        self._unit, self._smallest, self._largest = max(self._unit, unit), min(self._smallest, x), max(self._largest, x)
        if unit == SINGLE:
            self._units[c] = unit
        return c

    def _exactly(self, written: fmpq, c: fmpq) -> fmpq:
        if c != written:
            self._changed[written] = c
        self._units[c] = 0.0
        return c

    def _note_on_fractions(self) -> list[str]:
        if not self._changed:
            return []
        (written, simple), *others = self._changed.items()
        text = decimal(simple) if simple.q > 1000 and significant_digits(simple) <= _SHORT[DOUBLE] else simple
        rest = f", and {len(others)} more in that way" if others else ""
        return [f"{decimal(written)} is read as {text}, which it is but for rounding{rest}"]

    @property
    def are_rounded(self) -> bool:
        return bool(self._unit)

    @property
    def rounding(self) -> Rounding:
        notes = tuple(dict.fromkeys([*self._note_on_fractions(), *self.notes]))
        return Rounding(self._unit, self._smallest, self._largest, self._units, notes)
