"""Certified numbers of which more is known than their digits."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Any

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.expressions import scalars
from polylang.expressions.expression import Expression, constant
from polylang.storable import Storable


@dataclass(frozen=True, repr=False)
class ClosedForm(Enclosure):
    """Bounds on a number, with a formula that is proved to be that number. That is its `text`."""

    text: str
    opposite: str = field(compare=False)
    """The formula of its negative."""
    expression: Expression = field(compare=False)

    def __neg__(self) -> ClosedForm:
        return ClosedForm(-self.high, -self.low, self.opposite, self.text, -self.expression)

    def without_the_letter_e(self) -> ClosedForm:
        """For an answer that has a variable of that name."""
        text, opposite = (re.sub(r"\be\b", "exp(1)", each) for each in (self.text, self.opposite))
        return replace(self, text=text, opposite=opposite)

    def to_sympy(self) -> Any:
        return self.expression.to_sympy()

    _sympy_ = to_sympy

    def __repr__(self) -> str:
        return self.text


class Named(Expression):
    """A closed form as a value of the language."""

    __slots__ = ("source",)

    def __init__(self, source: ClosedForm) -> None:
        super().__init__(source.expression.terms, source.expression.atoms)
        self.source = source


@dataclass(frozen=True)
class Shift(Storable):
    """A sum of multiples of periods, such as `2pi*k`. That is its `text`."""

    text: str
    expression: Expression = field(compare=False, repr=False)

    def to_sympy(self) -> Any:
        return self.expression.to_sympy()


@dataclass(frozen=True)
class Family(Storable):
    """Each point of an answer stands for all those that are some whole multiples of periods away."""

    shifts: tuple[dict[str, Shift], ...]
    """For each point, what is added to each coordinate that moves."""
    integers: tuple[str, ...]
    naturals: tuple[str, ...]
    """The letters in the shifts: those that take every integer, and those that take 0, 1, 2 and so on."""
    value_shifts: tuple[Shift | None, ...] = ()
    """For local optima whose values move too: what is added to each."""

    def __str__(self) -> str:
        both_ways = f"{'every integer' if len(self.integers) == 1 else 'all integers'} {', '.join(self.integers)}"
        one_way = f"{', '.join(self.naturals)} = 0, 1, 2, ..."
        return "for " + " and ".join(
            words for words, has in ((both_ways, self.integers), (one_way, self.naturals)) if has
        )


def formula_of(x: object) -> Expression | None:
    """An expression that is exactly this number. None if only digits are known."""
    if isinstance(x, Enclosure):
        return x.expression if isinstance(x, ClosedForm) else constant(x.low) if x.low == x.high else None
    return scalars.number(x) if isinstance(x, RealAlgebraic) else None
