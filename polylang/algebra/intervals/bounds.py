"""Bounds on variables that follow from constraints by interval reasoning, in exact arithmetic."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz

from polylang.algebra.numbers.rationals import to_fmpq, to_fraction
from polylang.algebra.numbers.real import enclosure, real_roots
from polylang.algebra.polynomials.conditions import EQ, GE, GT, Condition, having
from polylang.algebra.polynomials.multivariate import Polynomial, Ring, coefficients_in, degrees, terms

End = Fraction | float  # a float is only ever an infinity

_ROUNDS = 6
_HIGHEST_DEGREE = 40
_LONGEST_DENOMINATOR = 2**64


class Interval(NamedTuple):
    """A closed interval."""

    low: End = -math.inf
    high: End = math.inf

    @property
    def is_bounded(self) -> bool:
        return self.low != -math.inf and self.high != math.inf

    def plus(self, other: Interval) -> Interval:
        return Interval(_sum([self.low, other.low]), _sum([self.high, other.high]))

    def times(self, other: Interval) -> Interval:
        products = [_product(a, b) for a in self for b in other]
        return Interval(min(products), max(products))

    def power(self, exponent: int) -> Interval:
        ends = sorted(end**exponent for end in self)
        return Interval(Fraction(0) if exponent % 2 == 0 and self.low < 0 < self.high else ends[0], ends[1])

    def meet(self, other: Interval) -> Interval:
        return Interval(max(self.low, other.low), min(self.high, other.high))


Box = dict[str, Interval]


def _sum(ends: Iterable[End]) -> End:
    """A sum of lower ends, or of upper ends. A huge fraction must never be added to a float."""
    result = Fraction(0)
    for end in ends:
        if isinstance(end, float):
            return end
        result += end
    return result


def _product(a: End, b: End) -> End:
    if not a or not b:
        return Fraction(0)
    if isinstance(a, float) or isinstance(b, float):
        return math.inf if (a > 0) == (b > 0) else -math.inf
    return a * b


def _exactly(q: fmpq) -> Interval:
    return Interval(end := to_fraction(q), end)


def _horner(p: fmpq_poly, x: Interval) -> Interval:
    result = _exactly(fmpq(0))
    for coefficient in reversed(p.coeffs()):
        result = result.times(x).plus(_exactly(coefficient))
    return result


@lru_cache(maxsize=256)  # each round, and each step of presolve, meets the same polynomials
def _isolated(coefficients: tuple[fmpz, ...]) -> tuple[Interval, ...]:
    roots = real_roots([fmpq_poly(list(coefficients))])
    return tuple(Interval(*map(to_fraction, enclosure(root, 24))) for root in roots)


def _root_intervals(p: fmpq_poly) -> Iterable[Interval]:
    if p.degree() == 1:
        return [_exactly(-p[0] / p[1])]
    return _isolated(tuple((p / p.leading_coefficient()).numer().coeffs()))


def _limit(p: fmpq_poly, end: End) -> End:
    if isinstance(end, float):
        return _product(to_fraction(p.leading_coefficient()), end ** p.degree())
    return to_fraction(p(to_fmpq(end)))


def _univariate_range(p: fmpq_poly, x: Interval) -> Interval:
    values = [_limit(p, end) for end in x]
    for critical in _root_intervals(p.derivative()) if p.degree() > 1 else ():
        if (inside := critical.meet(x)).low <= inside.high:
            values += [_limit(p, inside.low)] if inside.low == inside.high else _horner(p, inside)
    return Interval(min(values), max(values))


def _parts(p: Polynomial, box: Mapping[str, Interval]) -> tuple[dict[str, fmpq_poly], Interval]:
    """The terms in one variable alone, for each variable, and the range of all the other terms."""
    names, rest = p.context().names(), _exactly(fmpq(0))
    pure: dict[str, fmpq_poly] = {}
    for exponents, coefficient in terms(p):
        powers = [(name, e) for name, e in zip(names, exponents, strict=True) if e]
        if len(powers) == 1 and powers[0][1] <= _HIGHEST_DEGREE:
            name, e = powers[0]
            pure[name] = pure.get(name, fmpq_poly()) + fmpq_poly([coefficient]).left_shift(e)
        elif rest != Interval():
            value = _exactly(coefficient)
            for name, e in powers:
                value = value.times(box[name].power(e))
            rest = rest.plus(value)
    return pure, rest


def value_range(p: Polynomial, box: Mapping[str, Interval]) -> Interval:
    """An interval that holds every value of `p` on the box."""
    pure, result = _parts(p, box)
    for name, part in pure.items():
        result = result.plus(_univariate_range(part, box[name]))
    return result


def _where_nonnegative(p: fmpq_poly, x: Interval) -> Interval:
    """An interval that holds the points of `x` where p >= 0."""
    kept = [end for end in x if _limit(p, end) >= 0]
    kept += [end for root in _root_intervals(p) if (inside := root.meet(x)).low <= inside.high for end in inside]
    return Interval(min(kept, default=math.inf), max(kept, default=-math.inf))


def _consequences(p: Polynomial, box: Box) -> Iterable[tuple[str, Interval]]:
    """Bounds that p >= 0 puts on its variables."""
    pure, rest = _parts(p, box)
    highs = {name: _univariate_range(part, box[name]).high for name, part in pure.items()}
    infinite = [name for name, high in highs.items() if high == math.inf]
    if isinstance(rest.high, Fraction) and len(infinite) <= 1:
        finite = rest.high + sum(high for high in highs.values() if isinstance(high, Fraction))
        for name in infinite or pure:
            others = finite if infinite else finite - Fraction(highs[name])
            yield name, _where_nonnegative(pure[name] + to_fmpq(others), box[name])
    for name, d in degrees(p).items() if p.total_degree() > 1 and len(p) <= 20 else ():
        if d == 1:  # a*x + b >= 0, where a keeps its sign
            b, a = (value_range(c, box) for c in coefficients_in(p, name))
            if b.high < 0 <= a.low and a.high > 0:
                yield name, Interval(low=_product(-b.high, 1 / a.high if a.high != math.inf else Fraction(0)))
            elif b.high < 0 and a.low < 0 >= a.high:
                yield name, Interval(high=_product(-b.high, 1 / a.low if a.low != -math.inf else Fraction(0)))
            elif a.low > 0:
                yield name, Interval(low=_product(-b.high, 1 / a.low))
            elif a.high < 0:
                yield name, Interval(high=_product(-b.high, 1 / a.high))


def _shortened(x: Interval) -> Interval:
    """Round outwards, so that repeated narrowing does not make the numbers grow."""

    def down(end: End) -> End:
        if isinstance(end, float) or end.denominator <= _LONGEST_DENOMINATOR:
            return end
        return Fraction(math.floor(end * _LONGEST_DENOMINATOR), _LONGEST_DENOMINATOR)

    return Interval(down(x.low), -down(-x.high))


def bounding_box(
    ring: Ring, conditions: Iterable[Condition], start: Mapping[str, Interval] | None = None
) -> Box | None:
    """A box, perhaps unbounded, that holds every point where the conditions hold; None if there can be no point."""
    conditions = list(conditions)
    equations = having(conditions, EQ)
    nonnegative = sorted([*having(conditions, GE, GT), *equations, *(-p for p in equations)], key=len)
    box = {name: (start or {}).get(name, Interval()) for name in ring.names()}
    if any(p.is_constant() and p.leading_coefficient() < 0 for p in nonnegative):
        return None
    variables = [degrees(p) for p in nonnegative]
    seen: dict[int, list[Interval]] = {}
    for round_number in range(_ROUNDS + len(box)):
        before = dict(box)
        for i, p in enumerate(nonnegative):
            if seen.get(i) == (sides := [box[name] for name in variables[i]]):
                continue
            seen[i] = sides
            for name, bounds in _consequences(p, box):
                narrowed = box[name].meet(bounds)
                if narrowed.low > narrowed.high:
                    return None
                box[name] = _shortened(narrowed)
        newly_finite = any(type(a) is not type(b) for x in box for a, b in zip(box[x], before[x], strict=True))
        if box == before or (round_number >= 2 and not newly_finite):
            break
    return box
