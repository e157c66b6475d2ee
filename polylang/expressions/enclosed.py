"""The numbers of an answer that have no formula, as atoms. Each stands for the true number, and not for its digits.

Two such numbers may differ though their bounds are the same. So each has a label, which is part of its atom's name.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from flint import arb

from polylang.algebra.numbers.decimals import Enclosure, label_of
from polylang.algebra.numbers.rationals import parse_number
from polylang.errors import InputError
from polylang.expressions.evaluation import ball_value, is_constant
from polylang.expressions.expression import Atom, Expression, Rounded, combination, constant, factors, of_atom, summands

ENCLOSED, ESTIMATE = "a certified number", "an estimate"

_LABEL = re.compile(r"(?<=\.\.\.)#[0-9a-f]+(?=\))")
_DIGITS_IN_A_NAME, _SPARE_BITS = 15, 256


@dataclass(frozen=True)
class Known:
    """The rule of such an atom: all that is known of its number. An estimate's bounds are its decimal."""

    bounds: Enclosure

    def applied(self, images: Mapping[str, Expression]) -> Expression:
        return reused(self.bounds)

    def derivative(self, name: str) -> Expression:
        return constant(0)

    def floats(self, coordinates: Mapping[str, Any]) -> Any:
        return float(self.bounds)

    def ball(self, coordinates: Mapping[str, arb], bits: int) -> arb:
        return self.bounds.to_ball()

    def to_sympy(self) -> Any:
        return self.bounds._sympy_()


def labelled(x: Enclosure, label: str | None = None) -> Enclosure:
    """A copy with this label, or else with its own or a new one."""
    twin = replace(x)
    vars(twin)["label"] = label or vars(x).get("label") or label_of(twin)
    return twin


def without_labels(text: str) -> str:
    return _LABEL.sub("", text)


def _as_atom(name: str, kind: str, bounds: Enclosure) -> Expression:
    return of_atom(name, Atom(kind, (constant(bounds.low), constant(bounds.high)), rule=Known(bounds)))


def reused(x: Enclosure | float) -> Expression:
    """It prints as its digits."""
    if isinstance(x, float):
        decimal = parse_number(repr(x))
        estimate = _as_atom(f"({x!r})", ESTIMATE, Enclosure(decimal, decimal))
        return Rounded(estimate if decimal else estimate.scaled(0), Enclosure(decimal, decimal), repr(x))
    if x.low == x.high:
        return constant(x.low)
    atom = _as_atom(f"({x.decimal(_DIGITS_IN_A_NAME)}...#{label_of(x)})", ENCLOSED, x)
    return Rounded(atom, x)


def has_kind(e: Expression, *kinds: str) -> bool:
    return any(atom.kind in kinds for atom in e.atoms.values())


def is_inexact(e: Expression) -> bool:
    """Whether it is a constant that can't be had to any number of digits."""
    return has_kind(e, ENCLOSED, ESTIMATE) and is_constant(e) and has_kind(e.pruned(), ENCLOSED, ESTIMATE)


def bounds_of(e: Expression) -> Enclosure:
    """Of a constant, as sharp as the numbers in it allow."""
    if (q := e.rational) is not None:
        return Enclosure(q, q)
    if (name := e.as_atom) and isinstance(rule := e.atoms[name].rule, Known):
        return rule.bounds
    rules = (atom.rule for atom in e.atoms.values() if isinstance(atom.rule, Known))
    bits = max((end.height_bits() for rule in rules for end in (rule.bounds.low, rule.bounds.high)), default=0)
    if not (value := ball_value(e, bits + _SPARE_BITS)).is_finite():
        raise InputError(f"too few digits are known to enclose `{without_labels(str(e))}`")
    return Enclosure.of_ball(value)


def number_of(e: Expression) -> Enclosure | float:
    """Of one that `is_inexact`, as an answer would have it."""
    return float(bounds_of(e)) if has_kind(e, ESTIMATE) else bounds_of(e)


def has_open_sign(e: Expression) -> bool:
    """Whether it `is_inexact`, and too near to zero for its sign to be told."""
    return is_inexact(e) and (bounds := bounds_of(e)).low <= 0 <= bounds.high


def _is_a_square(e: Expression) -> bool:
    powers = Counter[str]()
    for factor, power in factors(e).items():
        powers[factor.key] += power
    return all(power % 2 == 0 for power in powers.values())


def is_sum_of_squares(e: Expression) -> bool:
    """Whether it was written as one."""
    squares = {part: c for part, c in summands(e).items() if part.depth and c > 0 and _is_a_square(part)}
    rest = e - combination(tuple(squares), tuple(squares.values()))
    return all(c > 0 and all(power % 2 == 0 for _, power in m) for m, c in rest.terms.items())
