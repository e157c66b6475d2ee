"""Short closed forms of real algebraic numbers: sums of rational multiples of nested roots."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

from flint import fmpq, fmpq_poly, fmpz

from polylang.algebra.numbers.notation import root_text, sum_text, univariate_text
from polylang.algebra.numbers.real import (
    RealAlgebraic,
    degree_exceeds,
    is_deferred,
    minimal_polynomial,
    rational,
    real_roots,
)

_LONGEST_TEXT = 72
_HIGHEST_DEGREE = 16
_MOST_BITS = 256


@dataclass(frozen=True)
class Radical:
    index: int
    radicand: Form


Form = tuple[tuple[fmpq, Radical | None], ...]  # a sum; None stands for 1


def _root_form(radicand: Form, index: int, scale: fmpq) -> Form:
    """scale * radicand^(1/index) for a positive radicand, with whole powers taken out of the root."""
    denominator = fmpz(math.lcm(*(int(c.q) for c, _ in radicand)))
    scale, integers = scale / denominator, [(c * denominator**index).p for c, _ in radicand]
    for factor, power in fmpz(math.gcd(*map(int, integers))).factor_smooth(20):
        is_power = factor.root(index) ** index == factor  # the last factor need not be prime
        whole = factor.root(index) ** power if is_power else factor ** (power // index)
        scale, integers = scale * whole, [c // whole**index for c in integers]
    inner = tuple((fmpq(c), radical) for c, (_, radical) in zip(integers, radicand, strict=True))
    return ((scale, None if inner == ((fmpq(1), None),) else Radical(index, inner)),)


def _signed_root(x: RealAlgebraic, index: int) -> Form | None:
    """`x` as plus or minus the root of its own power."""
    inner = radical_form(abs(x) ** index)
    return _root_form(inner, index, fmpq(1 if x > 0 else -1)) if inner else None


def _quartic_form(x: RealAlgebraic, p: fmpq_poly) -> Form | None:
    """A root of t^4 + a t^2 + b t + c by square roots, from the rational roots of Euler's resolvent cubic."""
    c, b, a = p[0], p[1], p[2]
    squares = [z for z in real_roots([fmpq_poly([-b * b, a * a - 4 * c, 2 * a, 1])]) if z.degree == 1 and z > 0]
    halves = [z.root(2) / 2 for z in squares]
    for signs in product((1, -1), repeat=len(halves)):
        parts = [half * s for half, s in zip(halves, signs, strict=True)]
        if len(parts) == 1 and ((x - parts[0]) ** 2).degree <= 2:
            parts.append(x - parts[0])
        if len(parts) > 1 and sum(parts[1:], parts[0]) == x:
            forms = [_signed_root(part, 2) for part in sorted(parts, key=lambda part: (part < 0, abs(part)))]
            return tuple(term for form in forms for term in form or ()) if all(forms) else None
    return None


def _is_long(x: RealAlgebraic) -> bool:
    return is_deferred(x) or degree_exceeds(x, _HIGHEST_DEGREE)


def radical_form(x: RealAlgebraic) -> Form | None:
    if _is_long(x):
        return None
    if (value := rational(x)) is not None:
        return ((value, None),)
    p = fmpq_poly(minimal_polynomial(x))
    n = p.degree()
    if n > _HIGHEST_DEGREE or p.numer().height_bits() > _MOST_BITS:
        return None
    centre = -p[n - 1] / (n * p[n])
    depressed, rest = p(fmpq_poly([centre, 1])) / p[n], x - centre
    form = _quartic_form(rest, depressed) if n == 4 else None
    if form is None and (index := math.gcd(*(i for i in range(n + 1) if depressed[i]))) > 1:
        form = _signed_root(rest, index)
    return ((centre, None), *form) if form and centre else form


def _form_text(form: Form) -> str:
    return sum_text((((root_text(_form_text(r.radicand), r.index), 1),) if r else (), c) for c, r in form)


def closed_form(x: RealAlgebraic) -> str | None:
    """A rational in full, or a short expression in radicals that has exactly this value.

    >>> closed_form((5 + 2 * RealAlgebraic(6).root(2)).root(2))
    'sqrt(2) + sqrt(3)'
    """
    form = radical_form(x)
    text = _form_text(form) if form else None
    return text if text and (x.degree == 1 or len(text) <= _LONGEST_TEXT) else None


def _position(x: RealAlgebraic) -> int:
    """How many real roots of its minimal polynomial lie below `x`."""
    return real_roots([minimal_polynomial(x)]).index(x)


def exact_text(x: RealAlgebraic) -> str:
    """Text that the language reads back as `x`: a closed form, or `root_of(polynomial, k)` for the k-th real root."""
    return closed_form(x) or f"root_of({univariate_text(minimal_polynomial(x).coeffs())}, {_position(x) + 1})"


def short_text(x: RealAlgebraic, digits: int) -> str:
    """The exact text if it is short enough to read, else a decimal."""
    if not _is_long(x) and (len(text := exact_text(x)) <= 3 * _LONGEST_TEXT or x.degree == 1):
        return text
    return x.decimal(digits) + "..."


def to_sympy(x: RealAlgebraic) -> Any:
    import sympy

    def convert(form: Form) -> Any:
        roots = [sympy.root(convert(r.radicand), r.index) if r else 1 for _, r in form]
        return sympy.Add(*(sympy.Rational(int(c.p), int(c.q)) * r for (c, _), r in zip(form, roots, strict=True)))

    if form := radical_form(x):
        return convert(form)
    return sympy.CRootOf(sympy.Poly(x.minpoly[::-1], sympy.Symbol("t")), _position(x))
