"""All the zeros of an analytic function on an interval: in closed form where it can be undone step by step."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial, reduce

from flint import arb, ctx, fmpq

from polylang.algebra.intervals.balls import hull
from polylang.algebra.numbers.rationals import common_measure
from polylang.errors import Refusal
from polylang.execution.work import cached
from polylang.expressions.forms.asymptotics.ends import Wild, limit
from polylang.expressions.forms.balls import enclosed
from polylang.expressions.forms.calculus import derivative, simplified
from polylang.expressions.forms.conversion import exponent_in
from polylang.expressions.forms.form import (
    ASIN,
    ATAN,
    COS,
    EXP,
    HALF_TURN,
    LOG,
    ONE,
    SIN,
    SUM,
    VARIABLE,
    ZERO,
    Base,
    Form,
    Monomial,
    of_powers,
    variable,
)
from polylang.expressions.forms.functions import HALF, exp, log, quotient, turn
from polylang.expressions.forms.polynomials import vanishing_factors, with_angles_expanded
from polylang.expressions.forms.signs import Evident, Undecided, is_zero
from polylang.methods.calculus.line.isolation import MOST_ZEROS, isolated_zeros
from polylang.methods.calculus.line.periods import period
from polylang.methods.calculus.line.roots import circle_roots, polynomial_roots
from polylang.methods.calculus.points import Span, in_order, may_be_zero, order, settled_sign, value_at

_HIGHEST_POWER = 60
_NARROW = 50  # radians
_RIGHT_ANGLES = (HALF_TURN.scaled(HALF), HALF_TURN.scaled(-HALF))


class Flat(Refusal):
    """The function is zero all over the span."""

    def __init__(self, reason: str = "a part of the formula is zero on a whole interval") -> None:
        super().__init__(reason)


def _groups(f: Form) -> dict[Monomial, Form]:
    return f.collected(lambda base: base.variables)


def _moving(f: Form) -> list[Base]:
    return [base for base in f.bases if base.variables]


def _preimages(u: Form, values: Iterable[Form], span: Span) -> list[Form]:
    return [x for value in values for x in zeros(u - value, span)]


def _arguments_for(base: Base, value: Form) -> list[Form]:
    """At which the base's function, which is one to one, has this value."""
    if base.kind == SUM:
        return [value]
    if base.kind == LOG:
        return [exp(value)]
    room = min(order(HALF_TURN.scaled(HALF), value.scaled(side)) for side in (1, -1))
    if room < 0 or (room == 0 and base.kind == ATAN):
        return []
    cosine, sine = turn(value)
    return [sine if base.kind == ASIN else quotient(sine, cosine)]


def _in_one_base(f: Form, span: Span) -> list[Form] | None:
    base, *others = _moving(f)
    if others or base.kind not in (VARIABLE, SUM, LOG, ATAN, ASIN):
        return None
    powers = {m[0][1] if m else 0: c for m, c in _groups(f).items()}
    index = common_measure([1, *powers]).denominator
    if (roots := polynomial_roots({int(k * index): c for k, c in powers.items()})) is None:
        return None
    values = [w**index for w in roots if index % 2 or settled_sign(w) >= 0]
    if base.kind == VARIABLE:
        return [x for x in values if span.holds(x)]
    return _preimages(base.argument, (u for value in values for u in _arguments_for(base, value)), span)


def _in_one_exponential(f: Form, span: Span) -> list[Form] | None:
    if any(base.kind != EXP for base in _moving(f)):
        return None
    groups = [(exponent_in(m), c) for m, c in _groups(f).items()]
    steps = [exponent - groups[0][0] for exponent, _ in groups]
    u = steps[-1]
    shares = [step.leading / u.leading if step else ZERO.rational for step in steps]
    if not u or any(step != u.scaled(share or 0) for step, share in zip(steps, shares, strict=True)):
        return None
    unit = common_measure(share or 0 for share in shares)
    counts = [int((share or 0) * unit.denominator / unit.numerator) for share in shares]
    roots = polynomial_roots({n - min(counts): c for n, (_, c) in zip(counts, groups, strict=True)})
    return None if roots is None else _preimages(u.scaled(unit), (log(w) for w in roots if settled_sign(w) > 0), span)


def _as_cosine(base: Base, c: Form) -> tuple[Form, Form]:
    """The size and the angle of c times a wave."""
    sign = settled_sign(c)
    return c.scaled(sign), base.argument - HALF_TURN.scaled(HALF * (base.kind == SIN) + (sign < 0))


def _of_two_waves(f: Form, span: Span) -> list[Form] | None:
    """A sum of two cosines is twice the product of those of half the sum and of half the difference."""
    groups = _groups(f)
    if len(groups) != 2 or not all(len(m) == 1 and m[0][0].kind in (SIN, COS) and m[0][1] == 1 for m in groups):
        return None
    (a, u), (b, v) = (_as_cosine(m[0][0], c) for m, c in groups.items())
    if a != b:
        return None
    halves = [(u + v).scaled(HALF), (u - v).scaled(HALF)]
    if any(not half.variables and not settled_sign(turn(half)[0]) for half in halves):
        raise Flat
    found = [_angles_of(half, _RIGHT_ANGLES, span) for half in halves if half.variables]
    return None if None in found else [x for each in found for x in each or ()]


def _angles_of(u: Form, angles: Sequence[Form], span: Span) -> list[Form] | None:
    """The points at which a function is one of these angles, up to whole turns."""
    with ctx.workprec(128):
        if not (turns := _range_on(u, span) / (2 * arb.pi())).is_finite():
            return None
    if not turns.rad() < MOST_ZEROS / 2:
        raise Refusal(f"the function has over {MOST_ZEROS:,} zeros")
    counts = range(int(turns.lower().floor().fmpq()) - 2, int(turns.upper().ceil().fmpq()) + 2)
    with ctx.workprec(128):
        near = [(a, k) for a in angles for k in counts if turns.overlaps(enclosed(a) / (2 * arb.pi()) + k)]
    return _preimages(u, (angle + HALF_TURN.scaled(2 * k) for angle, k in near), span)


def _range_on(u: Form, span: Span) -> arb:
    """If one evaluation does not bound it, its limits and its critical values do. The caller sets the precision."""
    if (rough := enclosed(u, dict.fromkeys(u.variables, span.ball()))).rad() < _NARROW:
        return rough
    limits = [limit(u, end) for end in span.ends]
    for end, found in zip(span.ends, limits, strict=True):
        if isinstance(found, float):
            raise Wild(end, has_waves=True)
    if any(found is None for found in limits):
        return rough
    try:
        turning = [value_at(u, x) for x in zeros(derivative(u, min(u.variables)), span)]
    except Flat:
        turning = []
    return reduce(hull, (enclosed(value) for value in (*limits, *turning) if isinstance(value, Form)))


def _in_one_angle(f: Form, span: Span) -> list[Form] | None:
    if any(base.kind not in (SIN, COS) for base in _moving(f)):
        return None
    [f] = [f] if len({base.argument for base in _moving(f)}) == 1 else with_angles_expanded([f])
    if len(angles := {base.argument for base in _moving(f)}) != 1:
        return None
    [u] = angles
    kinds = [({base.kind: int(k) for base, k in m}, c) for m, c in _groups(f).items()]
    if not (roots := circle_roots({(m.get(COS, 0), m.get(SIN, 0)): c for m, c in kinds})):
        return roots
    return _angles_of(u, roots, span)


def measure_of_logarithms(f: Form) -> Fraction | None:
    """If it is a constant plus small whole multiples of one positive rational times logarithms: that rational."""
    weights = [(m, c.rational) for m, c in _groups(f).items() if m]
    if not all(q and len(m) == 1 and m[0][0].kind == LOG and m[0][1] == 1 for m, q in weights) or not weights:
        return None
    unit = common_measure(q or 0 for _, q in weights)
    return (
        unit
        if all(abs(q or fmpq(0)) * unit.denominator <= _HIGHEST_POWER * unit.numerator for _, q in weights)
        else None
    )


def without_logarithms(f: Form) -> Form | None:
    """A form with the same sign."""
    return None if (unit := measure_of_logarithms(f)) is None else exp(f.scaled(1 / unit)) - ONE


def _in_logarithms(f: Form, span: Span) -> list[Form] | None:
    return None if (g := without_logarithms(f)) is None else zeros(g, span)


def _by_taking_logarithms(f: Form, span: Span) -> list[Form] | None:
    """Of two terms, as in x^log(x) - 100x, if that leaves a polynomial in the variable's logarithm."""
    x, groups = variable(min(f.variables)), _groups(f)
    if len(groups) != 2 or span.low is None or settled_sign(span.low) < 0:
        return None
    if not all(base.kind in (EXP, VARIABLE) for base in _moving(f)) or not all(map(settled_sign, groups.values())):
        return None
    if len(ways := {settled_sign(c): of_powers(m) * c for m, c in groups.items()}) == 1:
        return []
    difference = log(ways[1], Evident({x: 1})) - log(-ways[-1], Evident({x: 1}))
    return _in_one_base(difference, span) if [b.form for b in _moving(difference)] == [log(x)] else None


def _without_a_radical(f: Form, span: Span) -> list[Form] | None:
    """A zero of a + b*r^(k/n) is one of (-a)^n - b^n*r^k."""
    kinds = {base.kind for base, _ in f.powers() if base.variables}
    if not (kinds <= {VARIABLE, SUM} or (kinds <= {VARIABLE, SUM, SIN, COS} and period([f], min(f.variables)))):
        return None
    candidates = f.bases if f.is_algebraic else _moving(f)
    for base in sorted(candidates, key=len, reverse=True):
        parts: dict[Fraction, Form] = {}
        for m, c in f.collected(base.__eq__).items():
            k = Fraction(m[0][1] if m else 0)
            parts[k % 1] = parts.get(k % 1, ZERO) + c * of_powers([(base, int(k // 1))])
        if len(parts) == 2 and 0 in parts and (k := max(parts)).denominator <= 4:
            norm = (-parts[Fraction(0)]) ** k.denominator - parts[k] ** k.denominator * of_powers([(base, k.numerator)])
            try:
                return [x for x in zeros(norm, span) if not settled_sign(value_at(f, x))]
            except (Undecided, Flat):
                return None
    return None


def _is_flat(f: Form, span: Span) -> bool:
    [name] = f.variables
    if not may_be_zero(f, span.sample):
        return False
    return is_zero(f) or (
        is_zero(simplified_on(derivative(f, name), span)) and not settled_sign(value_at(f, span.sample))
    )


def _zeros_of_a_factor(f: Form, span: Span) -> list[Form]:
    if not f.variables or _is_flat(f, span):
        if f.variables or not settled_sign(f):
            raise Flat
        return []
    rules = (_in_one_base, _in_one_exponential, _of_two_waves, _in_one_angle, _in_logarithms, _by_taking_logarithms)
    for rule in (*rules, _without_a_radical):
        if (found := rule(f, span)) is not None:
            return found
    return isolated_zeros(f, span)


@cached(4096)
def zeros(f: Form, span: Span) -> list[Form]:
    """In order. Raises `Flat`, or `Wild` if they may be infinitely many."""
    return in_order(x for factor in vanishing_factors(f) for x in _zeros_of_a_factor(factor, span))


def sign_within(f: Form, span: Span) -> int:
    """Of a function that has no zero there."""
    return settled_sign(value_at(f, span.sample))


def _proved_sign(span: Span, f: Form) -> int:
    if not f.variables:
        return settled_sign(f)
    try:
        return 0 if zeros(f, span) else sign_within(f, span)
    except Refusal:
        return 0


def simplified_on(f: Form, span: Span) -> Form:
    """With the signs that its parts have there."""
    return simplified(f, partial(_proved_sign, span))
