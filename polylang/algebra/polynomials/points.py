"""Polynomials at points with real algebraic coordinates."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cmp_to_key

from flint import arb, ctx, fmpq, fmpz_poly

from polylang.algebra import prices
from polylang.algebra.numbers import fields
from polylang.algebra.numbers.real import (
    RealAlgebraic,
    ball,
    common_field,
    compare,
    degree_exceeds,
    element,
    in_own_field,
    known_rational,
)
from polylang.algebra.numbers.roots import sign
from polylang.algebra.polynomials.multivariate import Polynomial, degrees, terms
from polylang.execution.work import spend

Point = Mapping[str, RealAlgebraic]


def _without_rationals(p: Polynomial, point: Point) -> Polynomial:
    known = {name: q for name in degrees(p) if (q := known_rational(point[name])) is not None}
    spend(len(known) * (3 + len(p) / 5))
    return p.subs(known) if known else p  # type: ignore[arg-type]


def ball_at(p: Polynomial, point: Point, bits: int = 64) -> arb:
    """An enclosure of p(point), computed with `bits` of precision."""
    used = degrees(p)
    spend(len(p) * (2 + 4 * prices.of_numbers(bits)))
    balls = [ball(point[name], bits) if name in used else arb(0) for name in p.context().names()]
    with ctx.workprec(bits):
        value = arb(0)
        for exponents, coefficient in terms(p):
            value += math.prod((x**e for x, e in zip(balls, exponents, strict=True) if e), start=arb(coefficient))
        return value


def value_at(p: Polynomial, point: Point) -> RealAlgebraic:
    """p(point), exactly."""
    p = _without_rationals(p, point)
    if p.is_constant():
        return RealAlgebraic(p.leading_coefficient())
    used = degrees(p)
    if len(p) == 1 and p.total_degree() == 1 and p.leading_coefficient() == 1:
        return point[next(iter(used))]
    theta, quotients = common_field([point[name] for name in used])
    # Denominators that differ by a rational factor, as those of one parametrization do, count once.
    scale = math.lcm(*(int(bottom.content()) for _, bottom in quotients))
    shapes: list[fmpz_poly] = []
    for _, bottom in quotients:
        if bottom // bottom.content() not in shapes:
            shapes.append(bottom // bottom.content())
    denominator = math.prod(shapes, start=fmpz_poly([scale]))
    numerators = {name: top * (denominator // bottom) for name, (top, bottom) in zip(used, quotients, strict=True)}
    listed = [numerators.get(name, fmpz_poly()) for name in p.context().names()]
    top, bottom = fields.homogenized(terms(p), listed, denominator)
    return element(theta, (top, bottom)) if theta else RealAlgebraic(fmpq(top[0], bottom[0]))


def sign_at(p: Polynomial, point: Point) -> int:
    """The sign of p(point): by balls where they decide, and exactly where they don't."""
    p = _without_rationals(p, point)
    if p.is_constant():
        return sign(p.leading_coefficient())
    for bits in (64, 256):
        value = ball_at(p, point, bits)
        if value > 0 or value < 0:
            return 1 if value > 0 else -1
    return compare(value_at(p, point), RealAlgebraic(0))


def algebraic_degree(point: Point) -> int:
    """The degree of the field that the coordinates generate."""
    theta, _ = common_field(list(point.values()))
    whole = theta.polynomial.degree() if theta else 1
    if theta is None or any(degree_exceeds(x, whole // 2) for x in point.values()):  # a degree divides the field's
        return whole
    theta, _ = common_field([in_own_field(x) for x in point.values()])
    return theta.polynomial.degree() if theta else 1


def _compare_points(p: Point, q: Point) -> int:
    return next((order for name in sorted(p) if (order := compare(p[name], q[name]))), 0)


def distinct_points(points: Iterable[Point]) -> list[Point]:
    """The points in lexicographic order, without repeats."""
    ordered = sorted(points, key=cmp_to_key(_compare_points))
    return [p for i, p in enumerate(ordered) if i == 0 or _compare_points(ordered[i - 1], p)]


def rational_point(names: Iterable[str], values: Iterable[fmpq | int]) -> dict[str, RealAlgebraic]:
    return {name: RealAlgebraic(value) for name, value in zip(names, values, strict=True)}
