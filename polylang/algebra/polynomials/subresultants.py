"""Pseudo-division and subresultants in one variable. A polynomial is the list of its coefficients, constant first."""

from __future__ import annotations

from polylang.algebra.polynomials.multivariate import Polynomial

Coefficients = list[Polynomial]


def joined(p: Coefficients, level: int) -> Polynomial:
    """Of a list that is not empty."""
    x, result = p[0].context().gen(level), p[-1]
    for c in reversed(p[:-1]):
        result = result * x + c
    return result


def pseudo_division(p: Coefficients, q: Coefficients) -> tuple[Coefficients, Coefficients]:
    """The quotient and the remainder of lc(q)^(deg p - deg q + 1) * p."""
    rest, lead = list(p), q[-1]
    quotient: Coefficients = []
    for shift in range(len(p) - len(q), -1, -1):
        top = rest.pop()
        quotient = [top, *(c * lead for c in quotient)]
        rest = [c * lead - top * q[i - shift] if i >= shift else c * lead for i, c in enumerate(rest)]
    while rest and rest[-1].is_zero():
        rest.pop()
    return quotient, rest


def subresultants(p: Coefficients, q: Coefficients) -> list[Coefficients]:
    """`q`, whose degree is at most p's, and the regular subresultants by falling degree, up to sign (Ducos, 2000).

    At a point where neither input loses degree, their gcd is the last of these that does not lose degree.
    """
    chain, scale = [q], q[-1] ** (len(p) - len(q))
    following = pseudo_division(p, q)[1]
    while following:
        last, gap = chain[-1], len(chain[-1]) - len(following)
        above, below = following[-1] ** (gap - 1), scale ** (gap - 1)
        chain.append([c * above / below for c in following])
        if len(following) == 1:
            break
        divisor = scale**gap * last[-1]
        following, scale = [c / divisor for c in pseudo_division(last, following)[1]], chain[-1][-1]
    return chain
