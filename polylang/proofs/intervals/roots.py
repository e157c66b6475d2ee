"""The real roots of a polynomial with integer coefficients, between rationals."""

from __future__ import annotations

from typing import Any

from flint import arb, ctx, fmpq, fmpz_poly

from polylang.execution.work import cached, spend
from polylang.proofs.invalid import Invalid
from polylang.proofs.terms import Term

Ends = tuple[fmpq, fmpq]


def _ends(ball: arb) -> Ends:
    return ball.mid().fmpq() - ball.rad().fmpq(), ball.mid().fmpq() + ball.rad().fmpq()


@cached(1024)
def _isolating(coefficients: tuple[int, ...]) -> list[Ends]:
    """FLINT proves that its balls are disjoint, and gives exactly the real roots an imaginary part of 0."""
    spend(30 + len(coefficients) ** 2 * (10 + len(coefficients) / 2 + max(map(abs, coefficients)).bit_length() / 30))
    with ctx.workprec(64):
        roots: Any = fmpz_poly(list(coefficients)).complex_roots()
    return sorted(_ends(root.real) for root, _ in roots if root.imag.is_zero())


def isolating(p: fmpz_poly) -> list[Ends]:
    """Disjoint intervals in increasing order, one around each real root of a polynomial with no repeated factor."""
    return _isolating(tuple(map(int, p.coeffs())))


@cached(1024)
def polynomial_of(term: Term) -> fmpz_poly:
    """That of a `root_of`, without repeated factors: FLINT's balls for different factors might overlap."""
    p = fmpz_poly([fmpq(part.number or 0).p for part in term.parts[1:]])
    return p // p.gcd(p.derivative())


def isolated(term: Term, bits: int = 0) -> Ends:
    """Ends between which a `root_of` lies, and no other root. Raises `Invalid` if there is no such number.

    The interval Newton method narrows them to about so many bits.
    """
    if any(part.number is None or part.number.q != 1 for part in term.parts) or not term.parts[-1].number:
        raise Invalid("a `root_of` needs integers, and a leading coefficient")
    p, position = polynomial_of(term), int(term.parts[0].number or 0)
    if not 0 < position <= len(roots := isolating(p)):
        raise Invalid("a polynomial has no such real root")
    (low, high), slope = roots[position - 1], p.derivative()
    with ctx.workprec(bits + 64 + 2 * p.height_bits() + 4 * p.degree()):
        while (width := high - low) * 2**bits > abs(low):
            spend(20 + p.length() * (1 + (ctx.prec / 2000) ** 1.5))
            middle = arb((low + high) / 2).mid()
            newton = middle - p(middle) / slope(arb(low).union(high).union(middle))
            if newton.is_finite():
                low, high = max(low, _ends(newton)[0]), min(high, _ends(newton)[1])
            elif p(low) * p(cut := (low + high) / 2) <= 0:
                high = cut
            elif p(cut) * p(high) <= 0:
                low = cut
            if 2 * (high - low) > width:
                break
    return low, high
