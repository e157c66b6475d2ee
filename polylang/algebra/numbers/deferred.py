"""Algebraic numbers whose digits are cheap, and whose exact form is found only when it is asked for."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, TypeVar

from flint import arb, ctx, fmpz_poly

from polylang.algebra.numbers import fields
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.fields import Quotient
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.numbers.roots import Root
from polylang.errors import Refusal, Unfinished

T = TypeVar("T")

_BITS_AT_HAND = 384


def _demanded(compute: Callable[[], T]) -> T:
    """No planner is left to try another method, so a refusal is the user's to see."""
    try:
        return compute()
    except Refusal as refusal:
        raise Unfinished(f"the exact form was not found: {refusal}") from None


class Archive:
    """Functions that stay packed after a pickling until one is called, because loading them imports NumPy."""

    def __init__(self) -> None:
        self._functions: list[Callable[..., Any]] | bytes = []

    def __getstate__(self) -> dict[str, bytes]:
        return {"_functions": self._functions if isinstance(self._functions, bytes) else pickle.dumps(self._functions)}

    def _unpacked(self) -> list[Callable[..., Any]]:
        self._functions = pickle.loads(self._functions) if isinstance(self._functions, bytes) else self._functions
        return self._functions

    def _call(self, position: int, *arguments: object) -> Any:
        return self._unpacked()[position](*arguments)

    def kept(self, function: Callable[..., T]) -> Callable[..., T]:
        self._unpacked().append(function)
        return partial(self._call, len(self._functions) - 1)


class Deferred(RealAlgebraic):
    """An element of Q(θ). `approximate(bits)` encloses it, and `resolve()` writes it in terms of θ."""

    _digits: Enclosure | None = None  # enough for most uses

    def __init__(self, theta: Root, approximate: Callable[[int], arb], resolve: Callable[[], Quotient]) -> None:
        self._theta, self._rational = theta, None
        self._approximate, self._resolve = approximate, resolve
        self._digits = Enclosure.of_ball(approximate(_BITS_AT_HAND))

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
        if self._digits is not None:
            with ctx.workprec(bits + 16):
                if (ball := arb(self._digits.low).union(arb(self._digits.high))).rel_accuracy_bits() >= bits:
                    return ball
        balls = (self._approximate(bits + extra) for extra in (16, 256)) if self._is_deferred else ()
        return next((ball for ball in balls if ball.rel_accuracy_bits() >= bits), None)


@dataclass(frozen=True, repr=False)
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
