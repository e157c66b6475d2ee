"""Sines and cosines of one variable: their period, and the signs of a*cos(u) + b*sin(u) + c."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from polylang.algebra.numbers.rationals import common_measure
from polylang.expressions.forms.calculus import rewritten
from polylang.expressions.forms.form import (
    ASIN,
    ATAN,
    COS,
    HALF_TURN,
    ONE,
    SIN,
    VARIABLE,
    ZERO,
    Base,
    Exponent,
    Form,
    number,
    of_powers,
    product,
    total,
)
from polylang.expressions.forms.functions import HALF, inverse_wave, power, quotient, turn
from polylang.expressions.forms.polynomials import (
    HIGHEST_MULTIPLE,
    Turn,
    multiple,
    plain_turn,
    turned,
    with_angles_expanded,
)
from polylang.methods.calculus.parametric.inverses import Signs
from polylang.methods.calculus.parametric.normal import normal, vanishes
from polylang.methods.calculus.parametric.regions import Region, linear_in
from polylang.methods.calculus.points import Span

_RIGHT_ANGLE = HALF_TURN.scaled(HALF)
_MOST_TURNS = 4  # from 0 to an end of a span
_ANGLE = "an angle"


def _waves(forms: Sequence[Form], name: str) -> list[Base]:
    bases = {base for f in forms for base, _ in f.powers()}
    return sorted(base for base in bases if base.kind in (SIN, COS) and name in base.variables)


def _frequency(waves: Sequence[Base], name: str) -> Form | None:
    """The greatest form of which the slope of each wave's argument is a whole multiple, if they are all linear."""
    slopes = [line[0] for wave in waves if (line := linear_in(wave.argument, name))]
    if not waves or len(slopes) < len(waves) or len({slope.scaled(1 / slope.leading) for slope in slopes}) > 1:
        return None
    return slopes[0].scaled(1 / slopes[0].leading).scaled(common_measure([slope.leading for slope in slopes]))


def period(forms: Sequence[Form], name: str, region: Region) -> Form | None:
    """A common one, if they have the variable only in waves."""

    def is_in_waves(f: Form) -> bool:
        moving = (base for base in f.bases if name in base.variables and base.kind not in (SIN, COS))
        return all(base.kind != VARIABLE and is_in_waves(base.argument) for base in moving)

    if not all(map(is_in_waves, forms)) or (frequency := _frequency(_waves(forms, name), name)) is None:
        return None
    if not region.defines(frequency) or not (sign := region.sign(frequency := region.reduced(frequency))):
        return None
    return quotient(HALF_TURN.scaled(2 * sign), frequency)


def _harmonics(f: Form, name: str, frequency: Form) -> dict[int, Turn] | None:
    """The coefficients of the cosine and the sine of each multiple of frequency*x, if it is a polynomial in waves."""
    unit = plain_turn(Base.of(VARIABLE, _ANGLE).form)

    def image(base: Base) -> Form | None:
        if base.kind not in (SIN, COS) or not (line := linear_in(base.argument, name)):
            return None
        count = int(line[0].leading / frequency.leading)
        return (
            turned(multiple(unit, count), turn(line[1]))[base.kind == SIN] if abs(count) <= HIGHEST_MULTIPLE else None
        )

    if name in (expanded := rewritten(f, image)).variables:
        return None
    found: dict[int, Turn] = {}
    for monomial, c in expanded.in_terms_of(_ANGLE).items():
        if any(base.kind not in (SIN, COS) for base, _ in monomial):
            return None
        series = [(0, c, ZERO)]
        for base in (base for base, k in monomial for _ in range(int(k))):  # from products to sums
            halves = [(n, a.scaled(HALF), b.scaled(HALF)) for n, a, b in series]
            if base.kind == COS:
                series = [(n + side, a, b) for n, a, b in halves for side in (1, -1)]
            else:
                series = [(n + side, b.scaled(-side), a.scaled(side)) for n, a, b in halves for side in (1, -1)]
        for n, a, b in series:
            old_a, old_b = found.get(abs(n), (ZERO, ZERO))
            found[abs(n)] = old_a + a, old_b + b.scaled((n > 0) - (n < 0))
    return {n: pair for n, pair in found.items() if any(pair)}


def in_one_function(f: Form, name: str, signs: Signs) -> Iterator[list[Form]]:
    """A rule for a polynomial in waves that is one in a cosine alone, or in a sine alone."""
    if len(_waves([f], name)) < 2:
        return
    [in_cosines] = with_angles_expanded([f])

    def in_sines(base: Base, k: Exponent) -> Form:
        if base.kind != COS or name not in base.variables:
            return of_powers([(base, k)])
        return (ONE - Base.applied(SIN, base.argument).form ** 2) ** int(k // 2) * base.form ** int(k % 2)

    other = total(product(in_sines(*each) for each in m).scaled(c) for m, c in in_cosines.terms.items())
    yield from ([g] for g in (in_cosines, other) if len(_waves([g], name)) == 1)


def _phase(a: Form, b: Form, prefers_sine: bool, signs: Signs) -> Form:
    """An angle whose direction is that of (a, b), or the opposite one."""
    given = sorted({base.argument.key: base.argument for base in (a * b).bases if base.kind in (SIN, COS)}.items())
    for angle in (ZERO, *(angle.scaled(side) for _, angle in given for side in (1, -1))):
        for phase in (angle, angle + _RIGHT_ANGLE):
            cosine, sine = turn(phase)
            if vanishes(a * sine - b * cosine, signs):
                return phase
    if prefers_sine:
        return _RIGHT_ANGLE - inverse_wave(ATAN, normal(quotient(a, b), signs)) if signs.sign(b) else ZERO
    return inverse_wave(ATAN, normal(quotient(b, a), signs)) if signs.sign(a) else _RIGHT_ANGLE


def _turns_to(angle: Form, side: int, region: Region) -> int | None:
    """A k for which 2pi*k + side*pi is proved to lie beyond the angle, on that side."""
    for k in range(-_MOST_TURNS, _MOST_TURNS + 1):
        if -1 not in region.possible(normal(HALF_TURN.scaled(2 * k + 1) - angle.scaled(side), region)):
            return k * side
    return None


def as_one_wave(f: Form, name: str, span: Span, signs: Signs, region: Region) -> Iterator[list[Form]]:
    """A rule for R*cos(u) + c, on a bounded span. It is positive within acos(-c/R) of each multiple of 2pi."""
    if span.low is None or span.high is None or (frequency := _frequency(_waves([f], name), name)) is None:
        return
    if (harmonics := _harmonics(f, name, frequency)) is None or not (direction := signs.sign(frequency)):
        return
    c = normal(harmonics.pop(0, (ZERO, ZERO))[0], signs)
    if len(harmonics) != 1:
        yield from [] if harmonics else [[c]]
        return
    [(count, (a, b))] = harmonics.items()
    rate, b = frequency.scaled(count * direction), b.scaled(direction)
    phase = _phase(a, b, not c, signs)
    cosine, sine = turn(phase, signs)
    amplitude = normal(a * cosine + b * sine, signs)
    if not (way := signs.sign(amplitude)) or signs.sign(normal(c**2 - a**2 - b**2, signs)) > 0:
        yield [c]
        return
    half_width = _RIGHT_ANGLE + inverse_wave(ASIN, normal(c * power(amplitude, -1), signs))
    first, last = (_turns_to(rate * end - phase, side, region) for end, side in ((span.low, -1), (span.high, 1)))
    if first is not None and last is not None:
        u = rate * Base.of(VARIABLE, name).form - phase
        crests = [u - HALF_TURN.scaled(2 * k) for k in range(first, last + 1)]
        yield [number(-way), *(crest + half_width.scaled(side) for crest in crests for side in (1, -1))]
