"""Terms for the coordinates of a point, and guesses at a curve along which the objective gets ever better."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

from flint import fmpq

from polylang.algebra.numbers.fields import as_polynomials
from polylang.algebra.numbers.rationals import to_fmpq, to_fraction
from polylang.algebra.numbers.real import RealAlgebraic, common_field, field_degree, is_long
from polylang.model.answer import Number, Ray
from polylang.model.findings import as_enclosure
from polylang.model.terms import number_term, root_term
from polylang.proofs.terms import ONE, Term, added, number
from polylang.questions.certification.theorems import Point, exact_term

Values = dict[str, Term]

_HIGHEST_JOINT_DEGREE = 256
_FAR, _SIMPLE_DENOMINATOR = 50, 12


def _in_one_field(point: Mapping[str, RealAlgebraic]) -> Values:
    """As polynomials in one primitive element."""
    theta, quotients = common_field(list(point.values()))
    assert theta, "some coordinate is irrational"
    primitive, elements = root_term(RealAlgebraic(theta)), as_polynomials(quotients, theta.polynomial)
    return {
        name: added(number(c) * primitive**k for k, c in enumerate(element.coeffs()) if c)
        for name, element in zip(point, elements, strict=True)
    }


def _middle(x: Number) -> fmpq:
    ends = as_enclosure(x, 64)
    return (ends.low + ends.high) / 2


def values_of(point: Point) -> Values:
    """The coordinates as they are printed, unless their degrees multiply to too much. Of a box, its middle."""
    irrational = {name: x for name, x in point.items() if isinstance(x, RealAlgebraic) and field_degree(x) > 1}
    is_high = (
        any(map(is_long, irrational.values()))
        or math.prod(x.degree for x in {*irrational.values()}) > _HIGHEST_JOINT_DEGREE
    )
    joint = _in_one_field(irrational) if is_high else {}
    return {name: joint.get(name) or exact_term(x) or number(_middle(x)) for name, x in point.items()}  # type: ignore[arg-type]


def _paces(s: Term) -> Iterator[Term]:
    """Ever faster ways to grow with s."""
    yield from (number(scale) * s**power for scale, power in ((1, 1), (10**3, 1), (10**6, 2), (10**18, 6)))


def along(ray: Ray, s: Term) -> Iterator[Values]:
    ends = {x: (number_term(start), ray.direction[x]) for x, start in ray.start.items()}
    for t in _paces(s):
        yield {x: start + number_term(step) * t if step else start for x, (start, step) in ends.items()}


def _limit_and_rest(x: Fraction) -> tuple[Fraction, Fraction]:
    """A simple number that it is near, or 0 if it is large, and how far it is from that."""
    simple = Fraction(0) if abs(x) > _FAR else x.limit_denominator(_SIMPLE_DENOMINATOR)
    return (simple, x - simple) if abs(x) > _FAR or abs(x - simple) < Fraction(1, _FAR**2) else (x, Fraction(0))


def through(point: Mapping[str, Number], s: Term) -> Iterator[Values]:
    """Curves with coordinates limit ± t^k, from a point that is far along one. Its sizes suggest each k."""
    parts = {name: _limit_and_rest(to_fraction(_middle(x))) for name, x in point.items()}
    sizes = {
        name: math.log(abs(rest.numerator)) - math.log(rest.denominator) for name, (_, rest) in parts.items() if rest
    }
    for steps in (1, 2) if sizes else ():
        unit = min(map(abs, sizes.values())) / steps
        powers = {name: round(size / unit) for name, size in sizes.items()}
        for t in _paces(s):
            moves = {name: t**k if k > 0 else ONE / t**-k for name, k in powers.items()}
            moves = {name: move if parts[name][1] > 0 else -move for name, move in moves.items()}
            yield {
                name: number(to_fmpq(limit)) + moves[name] if rest else values_of({name: point[name]})[name]
                for name, (limit, rest) in parts.items()
            }


def with_functions(name: str, x: Number, s: Term) -> Iterator[Values]:
    """Curves in one variable, on the side of x, that suit an exponential or a logarithm."""
    for size in (s, Term("exp", [s]), Term("exp", [-s])):
        yield {name: size if _middle(x) > 0 else -size}
