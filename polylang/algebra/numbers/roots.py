"""Real roots of integer polynomials: isolation by Descartes' rule of signs, and quadratic refinement."""

from __future__ import annotations

import copyreg
from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import islice, pairwise

from flint import arb, ctx, fmpq, fmpq_poly, fmpz, fmpz_poly, nmod_poly

from polylang.algebra import prices
from polylang.algebra.numbers.modular import primes_below
from polylang.execution.work import prepaid, spend, spend_once

copyreg.pickle(fmpz_poly, lambda p: (fmpz_poly, ([int(c) for c in p.coeffs()],)))

_SHIFT = fmpz_poly([1, 1])
_SLOW_TO_FACTOR = 10**5  # bits
_VALUES_IN_A_REFINEMENT = 12


def sign(q: fmpq | fmpz | int | arb) -> int:
    """Of a ball, it is 0 unless all its numbers have one sign."""
    return (q > 0) - (q < 0)


def magnitude(q: fmpq) -> int:
    """log2 |q|, to within 1."""
    return int(q.p.bit_length()) - int(q.q.bit_length())


def simplest_between(low: fmpq, high: fmpq) -> fmpq:
    """The rational of least denominator strictly between `low` and `high`, by continued fractions.

    >>> simplest_between(fmpq(3, 10), fmpq(2, 5))
    1/3
    """
    if low < 0 < high:
        return fmpq(0)
    if high <= 0:
        return -simplest_between(-high, -low)
    quotients = []
    while True:
        whole = low.floor()
        if whole + 1 < high:
            result = fmpq(whole + 1)
            break
        if low == whole:
            result = whole + fmpq(1, (1 / (high - whole)).floor() + 1)
            break
        quotients.append(whole)
        low, high = 1 / (high - whole), 1 / (low - whole)
    for whole in reversed(quotients):
        result = whole + 1 / result
    return result


def _binary_cell(x: fmpq, bits: int) -> tuple[fmpq, fmpq]:
    """A positive number rounded down to `bits` after its first, and the next such number."""
    step = fmpq(2) ** (magnitude(x) - bits)
    if (whole := (x / step).floor()).bit_length() <= bits:
        step /= 2
        whole = (x / step).floor()
    return whole * step, (whole + 1) * step


class Isolated(ABC):
    """A simple root, not zero, that is its function's only one in the open interval (low, high).

    Refinement narrows `low` and `high`; `isolating` stays the first, short interval. Neither a `cell` nor a `ball`,
    nor the work that they are counted as, depends on how far it has been refined before.
    """

    def __init__(self, low: fmpq, high: fmpq) -> None:
        self.isolating = (low, high)
        self._interval = (low, high)
        self._cells = 2  # log2 of the number of cells that the next secant step chooses from
        self._known: dict[int, tuple[int, float, tuple[fmpq, fmpq]]] = {}

    @property
    def low(self) -> fmpq:
        return self._interval[0]

    @property
    def high(self) -> fmpq:
        return self._interval[1]

    @abstractmethod
    def _value(self, x: fmpq, bits: int) -> arb:
        """The function at `x`, to `bits` of relative accuracy."""

    @abstractmethod
    def _price(self, bits: int) -> float:
        """The price of one value at this precision."""

    def _positive_at(self, x: fmpq) -> bool:
        return self._value(x, 2) > 0

    def refine(self, bits: int) -> None:
        """Narrow the interval to 2^-bits of its distance from zero (Abbott, Quadratic interval refinement)."""
        low, high = self._interval
        while (high - low) * fmpz(2) ** bits > min(abs(low), abs(high)):
            missing = bits + magnitude(high - low) - magnitude(max(abs(low), abs(high))) + 2
            cells = min(self._cells, max(missing, 2))
            at_low, at_high = self._value(low, cells + 8), self._value(high, cells + 8)
            with ctx.workprec(cells + 64):
                guess = (at_low / (at_low - at_high) * fmpz(2) ** cells).mid().floor().fmpq().p
            step = (high - low) / fmpz(2) ** cells
            x = low + step * min(max(guess, fmpz(1)), fmpz(2) ** cells - 1)
            low_sign = at_low > 0
            root_is_right = self._positive_at(x) == low_sign
            y = x + step if root_is_right else x - step
            if (self._positive_at(y) == low_sign) != root_is_right:
                low, high, self._cells = min(x, y), max(x, y), 2 * cells
            else:
                low, high = (y, high) if root_is_right else (low, y)
                self._cells = max(1, cells // 2)
            self._interval = (low, high)

    def narrow_to(self, low: fmpq, high: fmpq) -> None:
        """For an interval that is known to hold the root."""
        self._interval = (max(low, self.low), min(high, self.high))

    def _cell(self, bits: int) -> tuple[fmpq, fmpq]:
        self.refine(bits + 1)
        way = sign(self.low + self.high)
        near, far = sorted((way * self.low, way * self.high))
        start, end = _binary_cell(near, bits)
        if end < far and self._positive_at(way * end) == self._positive_at(way * near):
            start, end = _binary_cell(end, bits)
        return (start, end) if way > 0 else (-end, -start)

    def cell(self, bits: int) -> tuple[fmpq, fmpq]:
        """The consecutive binary numbers with `bits` after their first, between which the root lies."""
        if bits not in self._known:
            with prepaid():
                cell = self._cell(bits)
            price = _VALUES_IN_A_REFINEMENT * self._price(bits) + 35 * bits.bit_length() + 5 * prices.of_gcd(bits)
            self._known[bits] = hash((int(price), cell[0].p, cell[0].q, self.isolating[0].p)), price, cell
        key, price, cell = self._known[bits]
        spend_once(key, price)
        return cell

    def ball(self, bits: int) -> arb:
        low, high = self.cell(bits)
        with ctx.workprec(bits + 16):
            return arb(low).union(arb(high))


class Root(Isolated):
    """Of an irreducible polynomial of degree 2 or more, which is primitive with a positive leading coefficient."""

    def __init__(self, polynomial: fmpz_poly, low: fmpq, high: fmpq) -> None:
        super().__init__(low, high)
        self.polynomial = polynomial

    def _value(self, x: fmpq, bits: int) -> arb:
        """The polynomial at `x`, to `bits` of relative accuracy. It has no rational root, so this ends."""
        precision = bits + x.height_bits() + 64
        while True:
            with ctx.workprec(precision):
                value: arb = self.polynomial(arb(x))
            if value.rel_accuracy_bits() >= bits:
                return value
            precision *= 2

    def _price(self, bits: int) -> float:
        return 5 + self.polynomial.length() * prices.of_numbers(bits + 2 * self.polynomial.length() + 64)

    def same(self, other: Root) -> bool:
        if self is other:
            return True
        low, high = max(self.low, other.low), min(self.high, other.high)
        return self.polynomial == other.polynomial and low < high and self._positive_at(low) != self._positive_at(high)


def _root_bound_bits(coefficients: list[fmpz]) -> int:
    """Every root is less than 2 to this power in size (Fujiwara's bound)."""
    n, leading = len(coefficients) - 1, int(coefficients[-1].bit_length())
    return 2 + max((int(c.bit_length()) - leading + 1) // (n - i) for i, c in enumerate(coefficients[:-1]) if c)


def _variations(coefficients: list[fmpz]) -> int:
    return sum(a != b for a, b in pairwise(c > 0 for c in coefficients if c))


def _scaled(p: fmpz_poly, bits: int) -> fmpz_poly:
    """A multiple of p(2^bits * x)."""
    n = p.degree()
    return fmpz_poly([c << (bits * i if bits >= 0 else -bits * (n - i)) for i, c in enumerate(p.coeffs())])


def _positive_intervals(p: fmpz_poly) -> Iterator[tuple[fmpq, fmpq]]:
    """Isolating intervals of the positive roots, increasing (Collins and Akritas). `p` has no rational root."""
    if not _variations(p.coeffs()):
        return
    bits = _root_bound_bits(p.coeffs())
    stack = [(_scaled(p, bits), fmpq(0), fmpq(2) ** bits)]
    while stack:
        q, low, width = stack.pop()
        spend(20 + q.length() * (2 + prices.size(q) / 150_000))
        count = _variations(fmpz_poly(q.coeffs()[::-1])(_SHIFT).coeffs())
        if count == 1:
            yield low, low + width
        elif count > 1:
            left = _scaled(q, -1)
            stack += [(left(_SHIFT), low + width / 2, width / 2), (left, low, width / 2)]


def roots_of_irreducible(p: fmpz_poly) -> list[Root]:
    """The real roots, increasing, of a primitive irreducible polynomial of degree 2 or more."""
    mirrored = fmpz_poly([-c if i % 2 else c for i, c in enumerate(p.coeffs())])
    negative = [Root(p, -high, -low) for low, high in _positive_intervals(mirrored)]
    return negative[::-1] + [Root(p, low, high) for low, high in _positive_intervals(p)]


def _is_plainly_irreducible(p: fmpz_poly) -> bool:
    """A factor's degree is a sum of degrees of factors modulo each prime. FLINT tries three primes, and then lifts."""
    n, possible = p.degree(), -1  # a bit for each degree
    for prime in islice(primes_below(2**12), 40):
        spend(20 + n**2 / 5 + prices.size(p) / 10_000)
        if (image := nmod_poly(p, prime)).degree() == n:
            sums = 1
            for factor, power in image.factor()[1]:
                for _ in range(power):
                    sums |= sums << factor.degree()
            if (possible := possible & sums) == 1 | 1 << n:
                return True
    return False


def irreducible_factors(p: fmpz_poly | fmpq_poly) -> list[fmpz_poly]:
    """The distinct irreducible factors, primitive, with positive leading coefficients."""
    integral = p.numer() if isinstance(p, fmpq_poly) else p
    if integral.degree() < 1:
        return []
    is_whole = integral.degree() * integral.height_bits() > _SLOW_TO_FACTOR and _is_plainly_irreducible(integral)
    n = integral.degree()
    spend(20 if is_whole else 100 + n**2 / 3 + 20 * prices.of_numbers(prices.size(integral)))
    parts = [integral // integral.content()] if is_whole else [factor for factor, _ in integral.factor()[1]]
    return [factor if factor.leading_coefficient() > 0 else -factor for factor in parts]
