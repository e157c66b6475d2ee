"""Rational functions in the variables, and in atoms that stand for roots and powers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from polylang.execution.work import spend
from polylang.proofs.invalid import Invalid
from polylang.proofs.signs import ANY, POSITIVE, Signs, of_root

_LOW_POWER, _NARROW_RING, _PRODUCTS_IN_A_UNIT = 32, 32, 100


class Undefined(Invalid):
    """At every point."""


def alike(p: fmpq_mpoly, q: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """In one ring. The ring grows as atoms are met."""
    first, second = p.context(), q.context()
    if first is second:
        return p, q
    return (p.project_to_context(second), q) if first.nvars() < second.nvars() else (p, q.project_to_context(first))


def used_in(p: fmpq_mpoly) -> list[int]:
    """The places of the variables and atoms in it."""
    return [place for place, degree in enumerate(p.degrees()) if degree > 0]


def at(coefficients: Sequence[fmpq], x: fmpq_mpoly) -> fmpq_mpoly:
    return sum((c * x**k for k, c in enumerate(coefficients)), x * 0)


def _most_terms(p: fmpq_mpoly, k: int) -> int:
    """A bound on the number of terms in its k-th power: by its own terms, or by its degrees."""
    by_degrees = math.prod(k * int(degree) + 1 for degree in p.degrees() if degree > 0)
    return min(math.comb(max(len(p), 1) + k - 1, k), by_degrees, 10**15)


class Ratio:
    """In lowest terms, with a monic denominator."""

    __slots__ = ("above", "below")

    def __init__(self, above: fmpq_mpoly, below: fmpq_mpoly | None = None) -> None:
        above, below = (above, above.context().constant(1)) if below is None else alike(above, below)
        if below.is_zero():
            raise Undefined("a term divides by zero")
        spend(14 + len(above) / 2)
        if not below.is_one():
            spend(10 + 3 * (len(above) + len(below)))
            common = above.gcd(below) * below.leading_coefficient()
            above, below = above / common, below / common
        self.above, self.below = above, below

    def _with(self, other: Ratio) -> tuple[fmpq_mpoly, ...]:
        return *alike(self.above, other.above), *alike(self.below, other.below)

    def __add__(self, other: Ratio) -> Ratio:
        a, c, b, d = self._with(other)
        return Ratio(a + c, b) if b == d else Ratio(a * d + c * b, b * d)

    def __neg__(self) -> Ratio:
        return Ratio(-self.above, self.below)

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio) -> Ratio:
        a, c, b, d = self._with(other)
        spend((len(a) * len(c) + len(b) * len(d)) // _PRODUCTS_IN_A_UNIT)
        return Ratio(a * c, b * d)

    def __truediv__(self, other: Ratio) -> Ratio:
        return self * other**-1

    def __pow__(self, k: int) -> Ratio:
        if abs(k) > _LOW_POWER:  # it is paid for before it is multiplied out
            spend(sum(_most_terms(p, abs(k)) for p in (self.above, self.below)) * abs(k) / _LOW_POWER)
        return Ratio(self.above**k, self.below**k) if k >= 0 else Ratio(self.below**-k, self.above**-k)

    def __str__(self) -> str:
        return f"({self.above})/({self.below})"

    @property
    def is_zero(self) -> bool:
        return self.above.is_zero()

    @property
    def constant(self) -> fmpq | None:
        is_constant = self.above.is_constant() and self.below.is_one()
        return None if not is_constant else fmpq(0) if self.is_zero else self.above.leading_coefficient()

    @property
    def used(self) -> list[int]:
        return sorted({*used_in(self.above), *used_in(self.below)})

    def factors(self) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
        """A constant, and irreducible polynomials with exponents of either sign."""
        width = 1 + self.above.context().nvars() // _NARROW_RING  # each term has room for every variable
        spend((20 + 10 * (len(self.above) + len(self.below))) * width)
        (a, upper), (b, lower) = self.above.factor(), self.below.factor()
        return a / b, [*((p, int(k)) for p, k in upper), *((p, -int(k)) for p, k in lower)]


class Atom(NamedTuple):
    """A variable, which has a name; a root, with an order; pi or a call, with a function; or else a power."""

    name: str = ""
    order: int = 0
    base: Ratio | None = None
    exponent: Ratio | None = None
    function: str = ""
    """Its argument is the base."""
    polynomial: tuple[fmpq, ...] = ()
    """For a `root_of`: the coefficients, constant first."""
    position: int = 0

    @property
    def signs(self) -> Signs:
        """Those that it may have, whatever its parts are."""
        if self.exponent or self.function in ("pi", "exp", "cosh"):
            return POSITIVE
        return of_root(ANY, self.order) if self.order else ANY


class Atoms:
    """The generators of the ring. Each comes after those in its base and its exponent."""

    def __init__(self, names: Iterable[str]) -> None:
        self.listed = [Atom(name) for name in names]
        self._places = {self._key(atom): i for i, atom in enumerate(self.listed)}

    @staticmethod
    def _key(atom: Atom) -> tuple[str, ...]:
        return tuple(map(str, atom))

    @property
    def ring(self) -> fmpq_mpoly_ctx:
        return fmpq_mpoly_ctx.get(("x", len(self.listed) // 4 * 4 + 4), "lex")

    def constant(self, value: fmpq | int) -> Ratio:
        return Ratio(self.ring.constant(value))

    def place(self, atom: Atom) -> int:
        if (place := self._places.setdefault(self._key(atom), len(self.listed))) == len(self.listed):
            self.listed.append(atom)
        return place

    def generator(self, atom: Atom) -> Ratio:
        place = self.place(atom)
        return Ratio(self.ring.gen(place))

    def _lowered(self, p: fmpq_mpoly) -> Ratio:
        for place, degree in reversed(list(enumerate(p.degrees()[: len(self.listed)]))):
            if (atom := self.listed[place]).base is not None and 0 < atom.order <= degree:
                quotient, remainder = divmod(p, p.context().gen(place) ** atom.order)
                return self.reduced(Ratio(quotient) * atom.base + Ratio(remainder))
            if 0 < len(atom.polynomial) - 1 <= degree:
                spend(len(p) * len(atom.polynomial) * (1 + p.leading_coefficient().height_bits() / 500))
                return self._lowered(p % at(atom.polynomial, p.context().gen(place)))
        return Ratio(p)

    def reduced(self, ratio: Ratio) -> Ratio:
        """With no root raised to its order."""
        if not any(atom.order or atom.polynomial for atom in self.listed):
            return ratio
        above = self._lowered(ratio.above)
        return above if ratio.below.is_one() else above / self._lowered(ratio.below)
