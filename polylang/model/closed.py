"""Certified numbers of which more is known than their digits."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from polylang.algebra.numbers.decimals import Enclosure
from polylang.model.expressions.expression import Expression


@dataclass(frozen=True, repr=False)
class ClosedForm(Enclosure):
    """Bounds on a number, with a formula that is proved to be that number. That is its `text`."""

    text: str
    opposite: str = field(compare=False)
    """The formula of its negative."""
    expression: Expression = field(compare=False)

    def __neg__(self) -> ClosedForm:
        return ClosedForm(-self.high, -self.low, self.opposite, self.text, -self.expression)

    def to_sympy(self) -> Any:
        return self.expression.to_sympy()

    def __repr__(self) -> str:
        return self.text


class Named(Expression):
    """A closed form as a value of the language."""

    __slots__ = ("source",)

    def __init__(self, source: ClosedForm) -> None:
        super().__init__(source.expression.terms, source.expression.atoms)
        self.source = source


@dataclass(frozen=True)
class Family:
    """Each point of an answer stands for all those that are some whole multiples of periods away."""

    motions: tuple[dict[str, str], ...]
    """For each point, what is added to each coordinate that moves, such as `2pi*k`."""
    letters: str
    """In words, what the multiples range over."""
