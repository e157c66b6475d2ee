"""Algebraic numbers whose digits are cheap, and whose exact form is found only when it is asked for."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

from flint import arb, fmpz_poly

from polylang.algebra.numbers import fields
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.fields import Quotient
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.numbers.roots import Root
from polylang.errors import Refusal, Unfinished
from polylang.frozen import field, frozen

T = TypeVar("T")


def _demanded(compute: Callable[[], T]) -> T:
    """No planner is left to try another method, so a refusal is the user's to see."""
    try:
        return compute()
    except Refusal as refusal:
        raise Unfinished(f"the exact form was not found: {refusal}") from None


class Deferred(RealAlgebraic):
    """An element of Q(θ). `approximate(bits)` encloses it, and `resolve()` writes it in terms of θ."""

    def __init__(self, theta: Root, approximate: Callable[[int], arb], resolve: Callable[[], Quotient]) -> None:
        self._theta, self._rational = theta, None
        self._approximate, self._resolve = approximate, resolve

    @cached_property
    def _quotient(self) -> Quotient:  # type: ignore[override]
        numerator, denominator = _demanded(self._resolve)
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
        balls = (self._approximate(bits + extra) for extra in (16, 256)) if self._is_deferred else ()
        return next((ball for ball in balls if ball.rel_accuracy_bits() >= bits), None)


@frozen(repr=False)
class AlgebraicEnclosure(Enclosure):
    """Bounds on a number that can also be computed exactly. That can take far longer than the bounds did."""

    recipe: bytes = field(compare=False)
    """A pickled function that gives the number. It stays packed because loading it imports NumPy."""

    @cached_property
    def _exact(self) -> RealAlgebraic:
        return _demanded(pickle.loads(self.recipe))  # type: ignore[no-any-return]

    @property
    def minpoly(self) -> tuple[int, ...]:
        return self._exact.minpoly

    @property
    def degree(self) -> int:
        return self._exact.degree
