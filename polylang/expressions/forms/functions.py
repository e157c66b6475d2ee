"""The elementary functions of forms. Each applies the identities that hold on its domain."""

from __future__ import annotations

from fractions import Fraction

from flint import arb, ctx, fmpq

from polylang.algebra.numbers.rationals import nearest_fraction
from polylang.expressions.forms.algebraic import (
    FINEST_ANGLE,
    algebraic_value,
    degree_bound,
    is_in_radicals,
    of_algebraic,
    rational_turn,
)
from polylang.expressions.forms.balls import enclosed
from polylang.expressions.forms.form import (
    ASIN,
    ATAN,
    EXP,
    HALF_TURN,
    LOG,
    ONE,
    PRIME,
    THE_PI,
    ZERO,
    Base,
    Exponent,
    Form,
    Undefined,
    exponent_of,
    is_natural,
    number,
    of_powers,
    prime_powers,
    product,
    raised,
    rational_power,
    total,
)
from polylang.expressions.forms.polynomials import (
    HIGHEST_MULTIPLE,
    Factors,
    Turn,
    by_pythagoras,
    factored,
    multiple,
    plain_turn,
    turned,
)
from polylang.expressions.forms.signs import EVIDENT, Oracle, is_zero, sign

HALF = Fraction(1, 2)
SMALL_DEGREE = 16  # of algebraic numbers that are worth writing anew


def _by_sign(f: Form, oracle: Oracle) -> tuple[fmpq, Factors, Factors]:
    """Its rational factor, the powers of forms that are not negative, and the other powers."""
    c, parts = factored(f)
    known: Factors = []
    unknown: Factors = []
    for piece, k in parts:
        direction = 1 if k.denominator % 2 == 0 else oracle(piece)
        (known if direction else unknown).append((piece.scaled(direction or 1), k))
        c = -c if direction < 0 and k.numerator % 2 else c
    return c, known, unknown


def _joined(parts: Factors, c: fmpq) -> Form:
    return product(raised(piece, k) for piece, k in parts).scaled(1 if c > 0 else -1)


def _is_plainly_positive(f: Form) -> bool:
    return not f.variables or bool((base := f.as_base) and base.is_positive)


def _even_root(f: Form, q: Exponent, oracle: Oracle) -> Form:
    c, known, unknown = _by_sign(f, oracle)
    odd = [(piece, k) for piece, k in unknown if k.numerator % 2]
    may_vanish = [piece for piece, k in known + unknown if k > 0 and not _is_plainly_positive(piece)]
    if (c < 0 and not odd) or (odd and set(may_vanish) - {piece for piece, _ in odd}):
        return raised(f, q)  # the odd factors may be negative where another is zero
    factors = [rational_power(abs(c), q), *(raised(piece, exponent_of(k * q)) for piece, k in known)]
    for piece, k in unknown:
        if k.numerator % 2 == 0:  # a power of the absolute value
            factors.append(raised(piece, k * q) if (k * q).numerator % 2 == 0 else raised(piece**2, k * q * HALF))
    if len(odd) == 1:
        return product([*factors, raised(odd[0][0].scaled(1 if c > 0 else -1), odd[0][1] * q)])
    return product([*factors, raised(_joined(odd, c), q)] if odd else factors)


def power(f: Form, q: Exponent, oracle: Oracle = EVIDENT) -> Form:
    if is_natural(q):
        return f ** int(q)
    if (direction := None if f.variables else sign(f)) == 0 or not factored(f)[0]:
        if q < 0:
            raise Undefined("a division by zero")
        return ZERO
    if direction == -1 and q.denominator % 2 == 0:
        raise Undefined("an even root of a negative number")
    if direction and len(f.terms) > 1 and f.is_algebraic and degree_bound(f) * q.denominator <= SMALL_DEGREE:
        value = algebraic_value(f)
        found = of_algebraic((value.root(q.denominator) if q.denominator > 1 else value) ** q.numerator)
        if is_in_radicals(found) or not is_in_radicals(f):
            return found
    if q.denominator % 2 == 0:
        return _even_root(by_pythagoras(f), q, oracle)
    c, parts = factored(f)
    return product([rational_power(c, q), *(raised(piece, exponent_of(k * q)) for piece, k in parts)])


def quotient(a: Form, b: Form) -> Form:
    return a * power(b, -1)


def absolute(f: Form, oracle: Oracle = EVIDENT) -> Form:
    return power(f**2, HALF, oracle) if f.variables else f.scaled(sign(f))


def exp(f: Form, oracle: Oracle = EVIDENT) -> Form:
    factors = []
    for monomial, c in f.terms.items():
        unit = Form({monomial: fmpq(1)})
        if (base := unit.as_base) and base.kind == LOG and abs(c) < 10**4:
            factors.append(power(base.argument, exponent_of(c), oracle))
        else:
            factors.append(of_powers([(Base.applied(EXP, unit), exponent_of(c))]))
    return product(factors)


def _plain_log(f: Form) -> Form:
    base = f.as_base
    if base and base.kind == EXP:
        return base.argument
    if len(f.terms) == 1 and not f.variables and (powers := next(iter(f.terms))) and powers[0][0].kind == PRIME:
        return log(f)
    return ZERO if not f.variables and is_zero(f - ONE) else Base.applied(LOG, f).form


def log(f: Form, oracle: Oracle = EVIDENT) -> Form:
    if (not f.variables and sign(f) <= 0) or not factored(f)[0]:
        raise Undefined("the logarithm of a number that is not positive")
    if len(f.terms) > 1 and not f.variables and f.is_algebraic and degree_bound(f) <= SMALL_DEGREE:
        f = min(of_algebraic(algebraic_value(f)), f, key=lambda each: not is_in_radicals(each))
    c, known, unknown = _by_sign(f, oracle)
    if c < 0 and not unknown:
        raise Undefined("the logarithm of a number that is not positive")
    known += [(number(int(prime)), k) for prime, k in prime_powers(c)]
    if len(unknown) == 1 and unknown[0][1].numerator % 2:
        known.append((unknown[0][0].scaled(1 if c > 0 else -1), unknown[0][1]))
    elif unknown:
        known.append((_joined(unknown, c), 1))

    def of_piece(piece: Form) -> Form:
        q = piece.rational
        if q is None:
            return _plain_log(piece)
        return total(Base.applied(LOG, number(int(prime))).form.scaled(k) for prime, k in prime_powers(q))

    return total(of_piece(piece).scaled(k) for piece, k in known)


def _turn_of_inverse(base: Base, oracle: Oracle) -> Turn:
    u = base.argument
    if base.kind == ASIN:
        return power(ONE - u**2, HALF, oracle), u
    cosine = power(ONE + u**2, -HALF, oracle)
    return cosine, u * cosine


def turn(angle: Form, oracle: Oracle = EVIDENT) -> Turn:
    """Its cosine and sine."""
    result, rest = (ONE, ZERO), {}
    for monomial, c in angle.terms.items():
        base = Form({monomial: fmpq(1)}).as_base
        if base == THE_PI:
            result = turned(result, rational_turn(c))
        elif base and base.kind in (ATAN, ASIN) and c.q == 1 and abs(c) <= HIGHEST_MULTIPLE:
            result = turned(result, multiple(_turn_of_inverse(base, oracle), int(c)))
        else:
            rest[monomial] = c
    if not rest:
        return result
    direction = 1 if Form(rest).leading > 0 else -1
    return turned(result, multiple(plain_turn(Form(rest).scaled(direction)), direction))


def _as_part_of_a_turn(kind: str, u: Form) -> Form | None:
    """The inverse function's value at a constant, if it is a rational multiple of pi."""
    with ctx.workprec(128):
        half_turns = (enclosed(u).atan() if kind == ATAN else enclosed(u).asin()) / arb.pi()
        if not half_turns.is_finite():
            return None
        q = nearest_fraction(float(half_turns), FINEST_ANGLE)
        if not half_turns.overlaps(arb(q)):
            return None
    cosine, sine = rational_turn(q)
    return HALF_TURN.scaled(q) if is_zero(sine - (u * cosine if kind == ATAN else u)) else None


def inverse_wave(kind: str, u: Form) -> Form:
    """`kind` is ATAN or ASIN."""
    if not u.variables:
        if not (direction := sign(u)):
            return ZERO
        if kind == ASIN and (room := sign(ONE - u.scaled(direction))) <= 0:
            if room < 0:
                raise Undefined("the arcsine of a number outside [-1, 1]")
            return HALF_TURN.scaled(direction * HALF)
        if known := _as_part_of_a_turn(kind, u):
            return known
    else:
        direction = 1 if u.leading > 0 else -1
    return Base.applied(kind, u.scaled(direction)).form.scaled(direction)


def angle_of(cosine: Form, sine: Form) -> Form:
    """In (-pi, pi], for constants on the unit circle. It is written by the simplest of the three ratios."""
    side, height = sign(cosine), sign(sine)
    if not side or not height:
        return HALF_TURN.scaled(height * HALF if height else int(side < 0))
    run, rise = cosine.scaled(side), sine.scaled(height)
    slope = tidied(quotient(rise, run))
    simplest = min((slope, rise, run), key=lambda ratio: (ratio.rational is None, len(ratio.key)))
    acute = inverse_wave(ATAN if simplest is slope else ASIN, simplest)
    acute = HALF_TURN.scaled(HALF) - acute if simplest is run else acute
    return (acute if side > 0 else HALF_TURN - acute).scaled(height)


def tidied(f: Form) -> Form:
    """Each algebraic coefficient is written anew, if that is cheap and makes it shorter."""

    def shortest(c: Form) -> Form:
        if c.rational is not None or degree_bound(c) > 4 * SMALL_DEGREE:
            return c
        return min(c, of_algebraic(algebraic_value(c)), key=lambda each: (not is_in_radicals(each), len(each.key)))

    groups = f.collected(lambda base: base.variables or not base.is_algebraic)
    return total(Form({monomial: fmpq(1)}) * shortest(c) for monomial, c in groups.items())
