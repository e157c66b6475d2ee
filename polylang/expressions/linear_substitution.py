"""Piecewise linear expressions at a rational point, exactly.

The coordinates of a vertex have long denominators that are much alike. So all values are kept times a common multiple
of those, and a sum needs no greatest common divisor of long numbers.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from flint import fmpq, fmpz

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic, known_rational
from polylang.expressions.expression import ABS, MAX, MIN, VARIABLE, Atom, Expression
from polylang.expressions.formulas import Formula, Integral, Member, Sign

_KINKS: dict[str, Callable[[list[fmpq]], fmpq]] = {ABS: lambda values: abs(values[0]), MAX: max, MIN: min}
_MOST_GROWTH, _SHORT = 4, 2000  # of the common multiple over the longest denominator, and in bits


def _common_multiple(denominators: set[fmpz]) -> fmpz:
    """The least common multiple of the denominators, or 1 if they have too little in common."""
    scale, most_bits = fmpz(1), _SHORT + _MOST_GROWTH * max((q.bit_length() for q in denominators), default=0)
    for q in denominators:
        if (scale := scale.lcm(q)).bit_length() > most_bits:
            return fmpz(1)
    return scale


class LinearSubstitution:
    def __init__(self, coordinates: Mapping[str, fmpq]) -> None:
        self._scale = scale = _common_multiple({x.q for x in coordinates.values() if x})
        self._scaled = {name: x and x * scale for name, x in coordinates.items()}

    @staticmethod
    def of(atoms: Mapping[str, Atom], point: Mapping[str, Any]) -> LinearSubstitution | None:
        """The substitution of a point, if each atom is a rational coordinate, or `abs`, `max` or `min` of sums."""
        coordinates = {}
        for name, atom in atoms.items():
            if atom.kind == VARIABLE and isinstance(x := point.get(name), RealAlgebraic):
                coordinates[name] = known_rational(x)
            elif atom.kind == VARIABLE and isinstance(x, Enclosure) and x.low == x.high:
                coordinates[name] = x.low
            elif atom.kind not in _KINKS:
                return None
        rationals = {name: x for name, x in coordinates.items() if x is not None}
        if len(rationals) < len(coordinates):
            return None
        at = LinearSubstitution(rationals)
        for name, atom in atoms.items():
            values = [value for e in atom.arguments if (value := at._scaled_value(e)) is not None]
            if len(values) < len(atom.arguments):
                return None
            if values:
                at._scaled[name] = _KINKS[atom.kind](values)
        return at

    def _scaled_value(self, e: Expression) -> fmpq | None:
        total, scaled = fmpq(0), self._scaled
        for monomial, c in e.terms.items():
            if not monomial:
                total += c * self._scale
            elif len(monomial) > 1 or monomial[0][1] != 1:
                return None
            elif x := scaled[monomial[0][0]]:
                total += c * x
        return total

    def value(self, e: Expression) -> fmpq | None:
        """The value of an expression at the point, or None if it is not linear in the atoms."""
        return None if (scaled := self._scaled_value(e)) is None else scaled / self._scale

    def surely_holds(self, part: Formula) -> bool:
        """False also for what is no sign, range or condition to be an integer."""
        if not isinstance(part, Sign | Member | Integral) or (scaled := self._scaled_value(part.expression)) is None:
            return False
        if isinstance(part, Sign):
            return part.relation.accepts((1 if scaled.p > 0 else -1) if scaled else 0)
        if (value := scaled / self._scale).q > 1:
            return False
        return isinstance(part, Integral) or (isinstance(part.choices, range) and int(value.p) in part.choices)
