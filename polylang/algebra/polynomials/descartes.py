"""The real roots of a polynomial whose coefficients are balls. The caller sets the precision."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from flint import arb, arb_poly, ctx, fmpq

from polylang.algebra import prices
from polylang.algebra.numbers.roots import magnitude, sign
from polylang.execution.work import spend

Span = tuple[fmpq, fmpq]
_SHARES = (fmpq(1, 2), fmpq(7, 16), fmpq(37, 64))


def _bound_bits(coefficients: Sequence[arb]) -> int:
    """Every root is less than 2 to this power in size (Fujiwara's bound)."""
    n, leading = len(coefficients) - 1, magnitude(coefficients[-1].abs_lower().fmpq())
    sizes = ((i, c.abs_upper().fmpq()) for i, c in enumerate(coefficients[:-1]))
    return 2 + max((magnitude(size) - leading + 2) // (n - i) for i, size in sizes if size)


def _variations(p: arb_poly, low: fmpq, high: fmpq) -> int:
    """Descartes' bound on the roots between the two. It is 2 where the balls leave a sign in doubt."""
    spend(30 + p.length() * (3 + p.length() * prices.of_numbers(ctx.prec)))
    moved = p(arb_poly([arb(low), arb(high - low)]))
    signs = [sign(c) for c in arb_poly(moved.coeffs()[::-1])(arb_poly([1, 1])).coeffs()]
    return 2 if 0 in signs else sum(a != b for a, b in pairwise(signs))


def _cut(p: arb_poly, low: fmpq, high: fmpq) -> fmpq | None:
    """A point between them that is surely no root. Ends of unlike size are parted by size."""
    if high > 16 * low:
        high = fmpq(2) ** ((magnitude(low) + magnitude(high)) // 2 + 1)
    return next((x for share in _SHARES if sign(p(arb(x := low + (high - low) * share)))), None)


def _positive_spans(coefficients: list[arb]) -> list[Span] | None:
    p, found = arb_poly(coefficients), []
    stack = [(fmpq(2) ** -_bound_bits(coefficients[::-1]), fmpq(2) ** _bound_bits(coefficients))]
    while stack:
        low, high = stack.pop()
        if (count := _variations(p, low, high)) == 1:
            found.append((low, high))
        elif count:
            if magnitude(high) - magnitude(high - low) > ctx.prec // 4 or (x := _cut(p, low, high)) is None:
                return None
            stack += [(x, high), (low, x)]
    return found


def isolating_spans(coefficients: list[arb]) -> list[Span] | None:
    """Increasing open intervals, each with one simple root. None if the balls are too wide, or a root is multiple."""
    if not (sign(coefficients[0]) and sign(coefficients[-1])):
        return None
    if (negative := _positive_spans([-c if i % 2 else c for i, c in enumerate(coefficients)])) is None:
        return None
    positive = _positive_spans(coefficients)
    return None if positive is None else [(-high, -low) for low, high in reversed(negative)] + positive


def root_balls(coefficients: list[arb]) -> list[arb] | None:
    """A ball around each real root, as narrow as bisection can make it."""
    if coefficients[0].is_zero() and len(coefficients) > 1:
        others = root_balls(coefficients[1:])
        return None if others is None else [x for x in others if x < 0] + [arb(0)] + [x for x in others if x > 0]
    if len(coefficients) == 1:
        return [] if sign(coefficients[0]) else None
    if not all(c.is_finite() for c in coefficients) or (spans := isolating_spans(coefficients)) is None:
        return None
    p, balls = arb_poly(coefficients), []
    for low, high in spans:
        spend(ctx.prec * (8 + p.length() * prices.of_numbers(ctx.prec) + prices.of_gcd(ctx.prec) / 4))
        direction = sign(p(arb(low)))
        while direction and (side := sign(p(arb(middle := (low + high) / 2)))) and high - low > abs(low) / 2**ctx.prec:
            low, high = (middle, high) if side == direction else (low, middle)
        balls.append(arb(low).union(arb(high)))
    return balls
