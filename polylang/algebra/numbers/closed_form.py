"""Short closed forms of real algebraic numbers: sums of rational multiples of nested roots.

A number is given here by its minimal polynomial and its digits. The polynomial yields forms that are known to be its
roots, and the digits only choose among them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

from flint import arb, ctx, fmpq, fmpq_poly, fmpz

from polylang.algebra.numbers.notation import root_text, sum_text

HIGHEST_DEGREE = 16
_MOST_BITS = 256


@dataclass(frozen=True)
class Radical:
    index: int
    radicand: Form


Form = tuple[tuple[fmpq, Radical | None], ...]  # a sum; None stands for 1
Digits = Callable[[], arb]  # a ball around a number, at the working precision


def _ball(form: Form) -> arb:
    return sum((c * (_ball(r.radicand).root(r.index) if r else arb(1)) for c, r in form), arb(0))


def _sign(number: Digits) -> int:
    """Of a number that is not zero."""
    bits = 64
    while True:
        with ctx.workprec(bits):
            if (value := number()) > 0 or value < 0:
                return 1 if value > 0 else -1
        bits *= 2


def _matching(forms: list[Form], x: Digits) -> Form | None:
    """The forms are distinct, and if there are any, one of them is x."""
    bits = 64
    while len(forms) > 1:
        with ctx.workprec(bits):
            forms = [form for form in forms if not abs(_ball(form) - x()) > 0]
        bits *= 2
    return forms[0] if forms else None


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


def _half_root(z: fmpq, sign: int) -> Form:
    return _root_form(((z / 4, None),), 2, fmpq(sign))


def _with_nested_root(p: fmpq_poly, z: fmpq) -> Iterator[Form]:
    """For h = ±sqrt(z)/2, the quartic has the factor (t - h)^2 - w, where w = -a/2 - z/4 - b*h/z."""
    b, a = p[1], p[2]
    for sign in (1, -1):
        [(scale, radical)] = h = _half_root(z, sign)
        w: Form = tuple(term for term in [(-a / 2 - z / 4, None), (-b * scale / z, radical)] if term[0])
        if _sign(partial(_ball, w)) > 0:
            yield from (h + _root_form(w, 2, fmpq(side)) for side in (1, -1))


def _quartic_roots(p: fmpq_poly) -> Iterator[Form]:
    """The real roots of t^4 + a t^2 + b t + c, if Euler's resolvent cubic has a positive rational root."""
    c, b, a = p[0], p[1], p[2]
    squares = [z for z, _ in fmpq_poly([-b * b, a * a - 4 * c, 2 * a, 1]).roots() if z > 0]
    if len(squares) == 1 and b:
        yield from _with_nested_root(p, squares[0])
    for ways in product((1, -1), repeat=len(squares)) if len(squares) > 1 else ():
        if math.prod(ways) * b <= 0:  # the three square roots have the product -b
            yield sum(map(_half_root, squares, ways), ())


def _positive_and_small_first(form: Form) -> Form:
    with ctx.workprec(2 * _MOST_BITS):
        return tuple(sorted(form, key=lambda term: (term[0] < 0, abs(_ball((term,))).mid())))


def _as_root_of_its_power(p: fmpq_poly, x: Digits) -> Form | None:
    """For a polynomial in a power of its variable."""
    if (index := math.gcd(*(i for i, c in enumerate(p.coeffs()) if c))) == 1:
        return None
    sign = _sign(x)
    deflated = fmpq_poly(p(fmpq_poly([0, sign])).coeffs()[::index])
    inner = form_of(deflated, lambda: (sign * x()) ** index)
    return _root_form(inner, index, fmpq(sign)) if inner else None


def form_of(p: fmpq_poly, x: Digits) -> Form | None:
    """Of a real root of an irreducible polynomial."""
    n = p.degree()
    centre = -p[n - 1] / (n * p[n])
    if n == 1:
        return ((centre, None),)
    if n > HIGHEST_DEGREE or (p / p[n]).numer().height_bits() > _MOST_BITS:
        return None

    def rest() -> arb:
        return x() - centre

    depressed = p(fmpq_poly([centre, 1])) / p[n]
    form = _matching(list(_quartic_roots(depressed)), rest) if n == 4 else None
    form = _positive_and_small_first(form) if form else _as_root_of_its_power(depressed, rest)
    return ((centre, None), *form) if form and centre else form


def form_text(form: Form) -> str:
    return sum_text((((root_text(form_text(r.radicand), r.index), 1),) if r else (), c) for c, r in form)


def form_in_sympy(form: Form) -> Any:
    import sympy

    roots = [sympy.root(form_in_sympy(r.radicand), r.index) if r else 1 for _, r in form]
    return sympy.Add(*(sympy.Rational(int(c.p), int(c.q)) * r for (c, _), r in zip(form, roots, strict=True)))
