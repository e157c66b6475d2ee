"""Algebraic numbers whose digits are cheap, and whose exact form is found only when it is asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Protocol, TypeVar

from flint import arb, ctx, fmpz_poly

from polylang.algebra.numbers import fields
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.fields import Quotient
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.numbers.roots import Root
from polylang.errors import Refusal, Unfinished

T = TypeVar("T")


def _demanded(compute: Callable[[], T]) -> T:
    """No scheduler is left to try another method, so a refusal is the user's to see."""
    try:
        return compute()
    except Refusal as refusal:
        raise Unfinished(f"the exact form was not found: {refusal}") from None


class Recipe(Protocol):
    """How to find an element of Q(θ)."""

    def ball(self, bits: int) -> arb: ...

    def quotient(self) -> Quotient:
        """The number in terms of θ."""


class Deferred(RealAlgebraic):
    """An element of Q(θ). Its `digits` are enough for most uses."""

    def __init__(self, theta: Root, recipe: Recipe, digits: Enclosure | None) -> None:
        self._theta, self._rational = theta, None
        self.recipe, self.digits = recipe, digits

    @cached_property
    def _quotient(self) -> Quotient:  # type: ignore[override]
        numerator, denominator = _demanded(self.recipe.quotient)
        assert self._theta
        return (
            (fmpz_poly(), fmpz_poly([1]))
            if fields.divides(self._theta.polynomial, numerator)
            else (numerator, denominator)
        )

    @property
    def _is_deferred(self) -> bool:
        return "_quotient" not in vars(self)

    def _estimate(self, bits: int) -> arb | None:
        if self.digits is not None:
            with ctx.workprec(bits + 16):
                if (ball := self.digits.to_ball()).rel_accuracy_bits() >= bits:
                    return ball
        extras = (16, 256) if self._is_deferred else ()
        balls = (_demanded(partial(self.recipe.ball, bits + extra)) for extra in extras)
        return next((ball for ball in balls if ball.rel_accuracy_bits() >= bits), None)


@dataclass(frozen=True, repr=False)
class AlgebraicEnclosure(Enclosure):
    """Bounds on a number that can also be computed exactly. That can take far longer than the bounds did."""

    recipe: Callable[[], RealAlgebraic] = field(compare=False)

    @cached_property
    def _exact(self) -> RealAlgebraic:
        exact = _demanded(self.recipe)
        if not self.interval[0] <= exact <= self.interval[1]:
            raise Unfinished("the exact form that was found is not within the number's bounds")
        return exact

    @property
    def minpoly(self) -> tuple[int, ...]:
        return self._exact.minpoly

    @property
    def degree(self) -> int:
        return self._exact.degree
