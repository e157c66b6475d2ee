"""Equations that a formula solves: polynomials in one number or in a point of the circle."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction

from flint import fmpq_poly

from polylang.algebra.numbers.real import real_roots
from polylang.expressions.forms.algebraic import degree_bound, of_algebraic
from polylang.expressions.forms.form import ASIN, ATAN, HALF_TURN, ONE, ZERO, Form, exponent_of, total, variable
from polylang.expressions.forms.functions import HALF, angle_of, inverse_wave, power, quotient, tidied
from polylang.methods.calculus.points import settled_sign

Coefficients = Mapping[int, Form]

_HIGHEST_DEGREE = 200
_T = variable("t")


def _roots_of(w: Form, n: int) -> list[Form]:
    """The real n-th roots of a constant that is not zero."""
    if n % 2 == 0 and settled_sign(w) < 0:
        return []
    root = power(w, exponent_of(Fraction(1, n)))
    return [root] if n % 2 else [-root, root]


def polynomial_roots(coefficients: Coefficients) -> list[Form] | None:
    """The real ones, or None if no formula gives them."""
    kept = {k: c for k, c in coefficients.items() if settled_sign(c)}
    if not kept or max(kept) > _HIGHEST_DEGREE:
        return None
    if least := min(kept):
        others = polynomial_roots({k - least: c for k, c in kept.items()})
        return None if others is None else [ZERO, *others]
    n = max(kept)
    if n == 0:
        return []
    if len(kept) == 2:
        return _roots_of(tidied(quotient(-kept[0], kept[n])), n)
    if all(c.rational is not None for c in kept.values()):
        return list(map(of_algebraic, real_roots([fmpq_poly([kept.get(k, ZERO).rational or 0 for k in range(n + 1)])])))
    if (step := math.gcd(*kept)) > 1:
        powers = polynomial_roots({k // step: c for k, c in kept.items()})
        return None if powers is None else [x for w in powers for x in _roots_of(w, step)]
    if n > 2:
        return None
    discriminant = kept[1] ** 2 - (kept[0] * kept[2]).scaled(4)
    if (sign := settled_sign(discriminant)) < 0:
        return []
    widths = [power(discriminant, HALF).scaled(side) for side in (-1, 1)] if sign else [ZERO]
    return [tidied(quotient(width - kept[1], kept[2].scaled(2))) for width in widths]


def _angles_with_a_sine(sines: list[Form]) -> list[Form]:
    angles = [inverse_wave(ASIN, w) for w in sines if settled_sign(ONE - w**2) >= 0]
    return [*angles, *(HALF_TURN - angle for angle in angles)]


def _angle_with_a_half_tangent(t: Form) -> Form:
    if not t.is_algebraic or degree_bound(t) > 4:
        return inverse_wave(ATAN, t).scaled(2)
    size = power(ONE + t**2, -1)
    return angle_of(tidied((ONE - t**2) * size), tidied((t * size).scaled(2)))


def _powers_of_t(f: Form) -> Coefficients:
    return {int(m[0][1]) if m else 0: c for m, c in f.in_terms_of("t").items()}


def _by_tangents(coefficients: Mapping[tuple[int, int], Form], n: int) -> list[Form] | None:
    """If the terms' degrees differ from n by even numbers, so that the roots come half a turn apart."""
    powers = _powers_of_t(total(c * _T**j * (ONE + _T**2) ** ((n - i - j) // 2) for (i, j), c in coefficients.items()))
    if (tangents := polynomial_roots(powers)) is None:
        return None
    is_zero_upright = not settled_sign(powers.get(n, ZERO))
    angles = [*(inverse_wave(ATAN, w) for w in tangents), *[HALF_TURN.scaled(HALF)] * is_zero_upright]
    return [angle + turn for angle in angles for turn in (ZERO, HALF_TURN)]


def _by_half_tangents(coefficients: Mapping[tuple[int, int], Form], n: int) -> list[Form] | None:
    cosine, sine, size = ONE - _T**2, _T.scaled(2), ONE + _T**2
    powers = _powers_of_t(total(c * cosine**i * sine**j * size ** (n - i - j) for (i, j), c in coefficients.items()))
    if (tangents := polynomial_roots(powers)) is None:
        return None
    is_zero_at_pi = not settled_sign(powers.get(2 * n, ZERO))
    return [*map(_angle_with_a_half_tangent, tangents), *[HALF_TURN] * is_zero_at_pi]


def circle_roots(coefficients: Mapping[tuple[int, int], Form]) -> list[Form] | None:
    """The angles, up to whole turns, at which a polynomial in their cosine and sine is zero."""
    if not any(i for i, _ in coefficients):
        sines = polynomial_roots({j: c for (_, j), c in coefficients.items()})
        return None if sines is None else _angles_with_a_sine(sines)
    if not any(j for _, j in coefficients):
        mirrored = circle_roots({(j, i): c for (i, j), c in coefficients.items()})
        return None if mirrored is None else [HALF_TURN.scaled(HALF) - angle for angle in mirrored]
    n = max(i + j for i, j in coefficients)
    return (_by_half_tangents if any((n - i - j) % 2 for i, j in coefficients) else _by_tangents)(coefficients, n)
