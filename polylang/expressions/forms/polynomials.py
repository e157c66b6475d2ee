"""Forms as polynomials in their bases: common denominators, multiple angles, and factors."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from flint import fmpq

from polylang.algebra.numbers.rationals import common_measure, to_fmpq
from polylang.algebra.polynomials.multivariate import Polynomial, ring_of, terms, variable_name
from polylang.execution.work import cached, spend
from polylang.expressions.forms.form import (
    COS,
    EXP,
    ONE,
    PRIME,
    SIN,
    SUM,
    ZERO,
    Base,
    Exponent,
    Form,
    Monomial,
    exponent_of,
    of_powers,
    product,
    total,
)

Turn = tuple[Form, Form]
"""The cosine and the sine of an angle."""
Factors = list[tuple[Form, Exponent]]

HIGHEST_MULTIPLE = 24  # of an angle, past which it is not expanded
_HIGHEST_DEGREE = 400


def _exponents(f: Form, base: Base) -> list[Exponent]:
    spend(2 + len(f.terms))
    return [dict(monomial).get(base, 0) for monomial in f.terms]


def pulled_out(f: Form) -> tuple[Form, list[tuple[Base, Exponent]]]:
    """A form with no negative exponent and no base in all of its terms, and the powers by which to multiply it."""
    outside: list[tuple[Base, Exponent]] = []
    while f and (least := [(base, k) for base in f.bases if (k := min(_exponents(f, base)))]):
        inverse = tuple((base, -k) for base, k in least)
        f = total(of_powers(monomial + inverse, c) for monomial, c in f.terms.items())
        outside += least
    return f, outside


def turned(first: Turn, second: Turn) -> Turn:
    """Of the sum of the angles."""
    (a, b), (c, d) = first, second
    return a * c - b * d, a * d + b * c


def multiple(turn: Turn, n: int) -> Turn:
    result, step = (ONE, ZERO), (turn[0], turn[1] if n > 0 else -turn[1])
    for _ in range(abs(n)):
        result = turned(result, step)
    return result


def plain_turn(angle: Form) -> Turn:
    return Base.applied(COS, angle).form, Base.applied(SIN, angle).form


def _is_wave(base: Base) -> bool:
    return base.kind in (SIN, COS) and not base.is_algebraic


def _without_squares_of_sines(f: Form) -> Form:
    def reduced(base: Base, k: Exponent) -> Form:
        if base.kind != SIN or not _is_wave(base) or k < 2:
            return of_powers([(base, k)])
        return (ONE - Base.applied(COS, base.argument).form ** 2) ** int(k // 2) * base.form ** int(k % 2)

    return total(product(reduced(*power) for power in m).scaled(c) for m, c in f.terms.items())


def by_pythagoras(f: Form) -> Form:
    """With 1 - cos^2 for each square of a sine, if that leaves fewer terms."""
    if not any(base.kind == SIN for base in f.bases):
        return f
    inner, outside = pulled_out(f)
    shorter = _without_squares_of_sines(inner)
    return of_powers(outside) * shorter if 0 < len(shorter.terms) < len(inner.terms) else f


def with_angles_expanded(forms: Sequence[Form]) -> list[Form]:
    """Each wave in the terms is written in those of the greatest common angles, and no sine is squared."""
    waves = sorted({base for f in forms for base in f.bases if _is_wave(base)})
    if len({wave.argument for wave in waves}) <= 1:
        return list(map(_without_squares_of_sines, forms) if waves else forms)
    shares: dict[Monomial, list[fmpq]] = {}
    for monomial, c in (term for wave in waves for term in wave.argument.terms.items()):
        shares.setdefault(monomial, []).append(c)
    units = {m: to_fmpq(common_measure(found)) for m, found in shares.items()}

    def expansion(wave: Base) -> Form:
        counts = {m: int(c / units[m]) for m, c in wave.argument.terms.items()}
        if math.prod(abs(n) + 1 for n in counts.values()) > 2 * HIGHEST_MULTIPLE:
            return wave.form
        turn = ONE, ZERO
        for m, n in counts.items():
            turn = turned(turn, multiple(plain_turn(Form({m: units[m]})), n))
        return turn[wave.kind == SIN]

    images = {wave: expansion(wave) for wave in waves}

    def image(base: Base, k: Exponent) -> Form:
        return images[base] ** int(k) if base in images else of_powers([(base, k)])

    expanded = (total(product(image(*power) for power in m).scaled(c) for m, c in f.terms.items()) for f in forms)
    return list(map(_without_squares_of_sines, expanded))


class BaseRing:
    """FLINT's ring for some forms with no negative exponent. Each generator is a power of a base."""

    def __init__(self, forms: Sequence[Form]) -> None:
        self.bases = sorted({base for f in forms for base in f.bases})
        self.units, self.degree = list[Fraction](), 0
        for base in self.bases:
            exponents = [k for f in forms for k in _exponents(f, base)]
            self.units.append(common_measure(exponents if base.kind == EXP else [1, *exponents]))
            self.degree = max(self.degree, int(max(exponents) / self.units[-1]))
        self._ring = ring_of(variable_name("x", i) for i in range(len(self.bases)))

    @property
    def is_tractable(self) -> bool:
        return self.degree <= _HIGHEST_DEGREE

    def name(self, base: Base) -> str:
        return self._ring.names()[self.bases.index(base)]

    def polynomial(self, f: Form) -> Polynomial:
        def dense(powers: dict[Base, Exponent]) -> tuple[int, ...]:
            return tuple(int(powers.get(base, 0) / unit) for base, unit in zip(self.bases, self.units, strict=True))

        return self._ring.from_dict({dense(dict(m)): c for m, c in f.terms.items()})

    def form(self, p: Polynomial) -> Form:
        def powers(exponents: Sequence[int]) -> Iterable[tuple[Base, Exponent]]:
            return (
                (b, exponent_of(u * int(k))) for b, u, k in zip(self.bases, self.units, exponents, strict=True) if k
            )

        return total(of_powers(powers(m), c) for m, c in terms(p))


def _as_a_square(f: Form) -> tuple[Monomial, fmpq, Form] | None:
    """A constant's radicals and coefficient, and a form whose square times that it is. The root is taken term by term.

    Factoring over the rationals misses x^2 - 2sqrt(2)*x + 2, which is what abs(x - sqrt(2)) holds.
    """
    moving = [base for base in f.bases if base.variables]

    def highest(g: Form) -> tuple[Monomial, Form]:
        groups = g.collected(lambda base: base.variables).items()
        return max(groups, key=lambda group: [dict(group[0]).get(base, 0) for base in moving])

    top, weight = highest(f)
    if len(weight.terms) != 1 or not top or any(k % 2 and base.kind != EXP for base, k in top):
        return None
    [(radicals, c)] = weight.terms.items()
    if any(base.kind != PRIME for base, _ in radicals):
        return None
    half = [(base, exponent_of(Fraction(k) / 2)) for base, k in top]
    monic, root = f * of_powers([(prime, -k) for prime, k in radicals], 1 / c), of_powers(half)
    for _ in range(len(f.terms)):
        if not (rest := monic - root**2):
            return radicals, c, root
        monomial, coefficient = highest(rest)
        if any(dict(monomial).get(base, 0) < k for base, k in half):
            return None
        root += of_powers([*monomial, *((base, -k) for base, k in half)], fmpq(1, 2)) * coefficient
    return None


def _has_radicals(f: Form) -> bool:
    return any(k.denominator > 1 and base.kind != EXP for monomial in f.terms for base, k in monomial)


def _factors_of_a_sum(f: Form) -> tuple[fmpq, Factors]:
    """Of one from which nothing can be pulled out."""
    if (q := f.rational) is not None:
        return q, []
    if len(f.terms) > 2 and _has_radicals(f) and (square := _as_a_square(f)):
        radicals, weight, root = square
        c, parts = factored(root)
        return weight * c * c, [*((piece, 2 * k) for piece, k in parts), *((prime.form, k) for prime, k in radicals)]
    if not (ring := BaseRing([f])).is_tractable:
        return fmpq(1), [(f, 1)]
    spend(100 + 2 * len(f.terms) * (len(ring.bases) + ring.degree))
    c, irreducible = ring.polynomial(f).factor()
    return fmpq(c), [(ring.form(p), int(n)) for p, n in irreducible]


@cached(2048)
def factored(f: Form) -> tuple[fmpq, Factors]:
    """A rational and powers, whose product it is. Each is a power of one base, or of a form that has no factor."""
    rest, outside = pulled_out(f)
    c, parts = _factors_of_a_sum(rest)
    found: dict[Form, Exponent] = {}
    for piece, k in [*((base.argument if base.kind == SUM else base.form, k) for base, k in outside), *parts]:
        found[piece] = found.get(piece, 0) + k
    return c, [(piece, k) for piece, k in found.items() if k]


def _is_two_waves(f: Form) -> bool:
    """Whether it is like sin(3x + 1) - sin(x), which is plainer as a sum of two waves than expanded."""
    waves = [Form({monomial: fmpq(1)}).as_base for monomial in f.terms]
    if len(waves) != 2 or len(f.variables) != 1 or len(set(map(abs, f.terms.values()))) != 1:
        return False
    return all(wave and wave.variables and _is_wave(wave) for wave in waves)


def vanishing_factors(f: Form) -> list[Form]:
    """On its domain, it is zero exactly where one of these is. They are as small as the angle formulas make them."""
    c, parts = factored(f)
    found = [] if c else [ZERO]
    for piece, k in parts:
        if k < 0 or ((base := piece.as_base) and base.is_positive):
            continue
        has_several_waves = sum(map(_is_wave, piece.bases)) > 1 and not _is_two_waves(piece)
        [expanded] = with_angles_expanded([piece]) if has_several_waves else [piece]
        is_whole = expanded == piece and [other for other, _ in factored(piece)[1]] in ([piece], [-piece])
        found += [piece] if is_whole else vanishing_factors(expanded)
    return list(dict.fromkeys(found))
