"""Pseudo-division and subresultants in one variable. A polynomial is the list of its coefficients, constant first."""

from __future__ import annotations

import math
from collections.abc import Callable

from polylang.algebra import prices
from polylang.algebra.polynomials.multivariate import Polynomial, coefficients_in
from polylang.execution.work import KILO, MEGA, prepaid, spend

Coefficients = list[Polynomial]
Payment = Callable[[float], None]

_PRODUCTS_IN_A_STEP = 3
_AT_ONCE = 20 * KILO  # the most work that is left to one call of FLINT


def _price(p: Coefficients, q: Coefficients) -> float:
    """The price of multiplying each coefficient of `p` by a typical one of `q`."""
    return 2 * len(p) + sum(map(len, p)) * sum(map(len, q)) / len(q) * prices.of_terms(p[-1] or q[-1])


def _trimmed(p: Coefficients) -> Coefficients:
    while p and p[-1].is_zero():
        p.pop()
    return p


def joined(p: Coefficients, level: int) -> Polynomial:
    """Of a list that is not empty."""
    x, result = p[0].context().gen(level), p[-1]
    for c in reversed(p[:-1]):
        result = result * x + c
    return result


def pseudo_division(p: Coefficients, q: Coefficients, pay: Payment = spend) -> tuple[Coefficients, Coefficients]:
    """The quotient and the remainder of lc(q)^(deg p - deg q + 1) * p."""
    rest, lead = list(p), q[-1]
    quotient: Coefficients = []
    for shift in range(len(p) - len(q), -1, -1):
        pay(_price(rest, q))
        top = rest.pop()
        quotient = [top, *(c * lead for c in quotient)]
        rest = [c * lead - top * q[i - shift] if i >= shift else c * lead for i, c in enumerate(rest)]
    return quotient, _trimmed(rest)


def _next_subresultant(a: Coefficients, b: Coefficients, regular: Coefficients, scale: Polynomial) -> Coefficients:
    """Ducos's step from two consecutive subresultants. `regular` is b's regular multiple, and `scale` leads a's."""
    degree = len(b) - 1
    power = [-c for c in regular[:-1]]  # x^j times the leading coefficient of `regular`, modulo b
    rest = [c * regular[-1] + a[degree] * h for c, h in zip(a, power, strict=False)]
    for c in a[degree + 1 : -1]:
        power = [h - power[-1] * k / b[-1] for h, k in zip([b[-1] * 0, *power[:-1]], b, strict=False)]
        rest = [r + c * h for r, h in zip(rest, power, strict=True)]
    shifted = [b[-1] * 0, *power[:-1]]
    return _trimmed(
        [(b[-1] * (h + r / a[-1]) - power[-1] * k) / scale for h, r, k in zip(shifted, rest, b, strict=False)]
    )


def subresultants(p: Coefficients, q: Coefficients, pay: Payment = spend) -> list[Coefficients]:
    """`q`, whose degree is at most p's, and the regular subresultants by falling degree, up to sign (Ducos, 2000).

    At a point where neither input loses degree, their gcd is the last of these that does not lose degree.
    """
    following = pseudo_division(p, q, pay)[1]
    chain, scale = [q], q[-1] ** (len(p) - len(q))
    while following:
        last, gap = chain[-1], len(chain[-1]) - len(following)
        lead = following[-1]
        for _ in range(gap - 2):  # Lazard's divisions are exact
            pay(2 * _price([lead], [scale]))
            lead = lead * following[-1] / scale
        pay(2 * _price(following, [lead]) * (gap > 1))
        chain.append([c * lead / scale for c in following] if gap > 1 else following)
        if len(following) == 1:
            break
        pay(_PRODUCTS_IN_A_STEP * gap * _price(chain[-1], last))
        following, scale = _next_subresultant(last, following, chain[-1], scale), chain[-1][-1]
    return chain


def _highest_price(p: Polynomial, q: Polynomial, level: int) -> float:
    """The price of the resultant, if it has as many terms as the degrees allow."""
    left, right = list(map(int, p.degrees())), list(map(int, q.degrees()))
    m, n = left.pop(level), right.pop(level)
    length = math.prod(1 + a * n + b * m for a, b in zip(left, right, strict=True))
    bits = (m + n) * max(each.leading_coefficient().height_bits() + 3 for each in (p, q))
    return m * n * (1 + min(length, MEGA) ** 2 * prices.of_numbers(bits) / 8)


def resultant(p: Polynomial, q: Polynomial, level: int, pay: Payment = spend) -> Polynomial:
    """The resultant in the variable of this position, up to sign.

    Degrees say little of what a large one costs, so that is found a step at a time, and each step is paid for.
    """
    pay(20 + (len(p) + len(q)) * 4)
    if min(p.degrees()[level], q.degrees()[level]) < 1 or _highest_price(p, q, level) <= _AT_ONCE:
        result = p.resultant(q, level)
        pay(len(result) ** 2 * prices.of_terms(result))
        return result
    with prepaid():
        lists = [coefficients_in(each, p.context().names()[level]) for each in (p, q)]
    longer, shorter = sorted(lists, key=len, reverse=True)
    last = subresultants(longer, shorter, pay)[-1]
    return last[0] if len(last) == 1 else p * 0
