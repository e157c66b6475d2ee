"""A guess at an infimum: the value at a simple point, or the limit along a simple curve.

That the infimum is no greater is proved here. That it is no less is left to the search.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic, compare, radical_form, real_roots
from polylang.algebra.numbers.roots import irreducible_factors
from polylang.algebra.polynomials.multivariate import univariate
from polylang.algebra.polynomials.points import Point
from polylang.certificates.evident import Studied
from polylang.errors import InputError, Refusal
from polylang.expressions import scalars
from polylang.expressions.calculus import substitute
from polylang.expressions.evaluation import exact_value
from polylang.expressions.expression import constant
from polylang.methods.inequalities.points import exactly, holds_exactly, on_ray, roundings
from polylang.methods.inequalities.reductions.equality import simple_points
from polylang.methods.inequalities.reductions.forms import scale_of
from polylang.methods.inequalities.reductions.pieces import atoms_in
from polylang.methods.inequalities.reductions.sampling import Cloud, samples_of
from polylang.methods.inequalities.reductions.writing import Writer
from polylang.model.terms import expression_of, term_of
from polylang.proofs.context import Context
from polylang.proofs.evidence.ratios import Ratio
from polylang.proofs.invalid import Invalid
from polylang.proofs.signs import ACCEPTED
from polylang.proofs.terms import COMPARISONS, ZERO, Term, gap, named, number, substituted

Curve = Mapping[str, Term]
"""Each variable as a function of t, which falls to 0."""

_T, _SMALL, _MOST_TRIES, _MOST_CURVES = named("t"), 1e-6, 60, 700
_ROOTS_OF_T = 6  # t is raised to this power, so that square and cube roots of its powers are powers too
_MOST_VARIABLES_ON_LINES = 4
_NOTHING = RealAlgebraic(0)


class Guess(NamedTuple):
    value: RealAlgebraic
    point: Point
    """Where it is attained; or if it is a limit, a point far along the curve."""
    is_a_limit: bool


class _Candidate(NamedTuple):
    estimate: float
    exact: Callable[[], Guess | None]


class _Germs:
    """Terms along a curve."""

    def __init__(self, curve: Curve) -> None:
        self._curve = {x: substituted(term, {_T.name: _T**_ROOTS_OF_T}) for x, term in curve.items()}
        self._line = Studied([_T.name], [Term(">", [_T, ZERO])])

    def leading(self, term: Term) -> tuple[int, RealAlgebraic] | None:
        """It is a power of t times a function that is continuous at 0, with this value. None if it is 0 throughout."""
        if (value := self._line.value(substituted(term, self._curve))).is_zero:
            return None
        above, below = (min(int(m[0]) for m in p.monoms()) for p in (value.above, value.below))
        t = self._line.value(_T)
        at_zero = [
            exact_value(
                substitute(expression_of(Writer(self._line).expanded((Ratio(p) / t**k).above)), {_T.name: constant(0)})
            )
            for p, k in ((value.above, above), (value.below, below))
        ]
        return above - below, at_zero[0] / at_zero[1]

    def keeps(self, fact: Term) -> bool:
        """For all small t."""
        if (found := self.leading(gap(fact))) is None:
            return 0 in ACCEPTED[fact.kind]
        return bool(found[1]) and compare(found[1], _NOTHING) in ACCEPTED[fact.kind]


class _Guessing:
    def __init__(self, context: Context, goal: Term) -> None:
        self.context, self.goal, self.names, self.samples = context, goal, context.names, samples_of(context)

    def _at(self, point: Point | None) -> Guess | None:
        if point is None or not all(holds_exactly(fact, point) for fact in self.context.facts):
            return None
        return Guess(exact_value(expression_of(self.goal), point), point, False)

    def _along(self, curve: Curve) -> Guess | None:
        germs = _Germs(curve)
        if not all(map(germs.keeps, self.context.facts)) or (leading := germs.leading(self.goal)) is None:
            return None
        t = {_T.name: RealAlgebraic(fmpq(1, 10**_ROOTS_OF_T))}
        point = {x: exact_value(expression_of(term), t) for x, term in curve.items()}
        return None if leading[0] < 0 else Guess(_NOTHING if leading[0] else leading[1], point, True)

    def _best(self, points: Array, must_be_inside: bool) -> Iterator[tuple[int, float]]:
        """The places and values of the lowest. Of equal ones, the first."""
        cloud = Cloud(self.names, points)
        value, size = cloud(self.goal)
        is_kept = self.samples.are_inside(cloud) if must_be_inside else self.samples.room(cloud) >= 0
        places = np.flatnonzero(is_kept & (size < 1e9 * (1 + np.abs(value))))
        for i in places[np.argsort(np.round(value[places], 9), kind="stable")][:3].tolist():
            yield i, float(value[i])

    def _segment(self, end: Array) -> Guess | None:
        """To a point of the border, from one inside."""
        for rounded in roundings(self.samples.cloud.points):
            if len(inside := rounded.T[self.samples.are_inside(Cloud(self.names, rounded))]):
                low, high = (exactly(self.names, point) for point in (end, inside[0]))
                ends = {x: [number(to_fmpq(each[x].to_fraction())) for each in (low, high)] for x in self.names}
                return self._along(self._scaled({x: a + _T * (b - a) for x, (a, b) in ends.items()}))
        return None

    def _scaled(self, curve: Curve) -> Curve:
        """Onto the equation, if that fixes the scale by a linear form."""
        if (scale := scale_of(self.context)) is None or scale.step != 1:
            return curve
        factor = substituted(Writer(self.context).ratio(scale.low / scale.high), curve)
        return {x: term * factor for x, term in curve.items()}

    def _curves(self, shape: Curve, table: Mapping[str, Sequence[int] | Array]) -> Iterator[_Candidate]:
        """Of one shape, with each column of the table for its other names."""
        count = len(next(iter(table.values())))
        cloud = Cloud([*table, _T.name], np.array([*table.values(), np.full(count, _SMALL)], float).reshape(-1, count))
        points = np.array([cloud(term).value for term in self._scaled(shape).values()])
        for i, estimate in self._best(points, must_be_inside=False):
            numbers = exactly(tuple(table), np.array([row[i] for row in table.values()], float))
            given = {x: number(to_fmpq(y.to_fraction())) for x, y in numbers.items()}
            curve = self._scaled({x: substituted(term, given) for x, term in shape.items()})
            yield _Candidate(estimate, partial(self._along, curve))

    def _limits(self) -> Iterator[_Candidate]:
        """Along powers of t, and along lines into simple points at which the goal is undefined."""
        n, rays = len(self.names), simple_points(self.context)
        if 5**n <= _MOST_CURVES:
            powers = sorted(product(range(-2, 3), repeat=n), key=lambda row: sum(map(abs, row)))[1:]
            shape = {
                x: number(sign or 1) * Term("^", [_T, named(f"k{i}")])
                for i, (x, sign) in enumerate(zip(self.names, self.samples.signs, strict=True))
            }
            yield from self._curves(shape, {f"k{i}": row for i, row in enumerate(np.array(powers).T)})
        value = Cloud(self.names, rays.points)(self.goal).value
        holes = rays.points[:, ~np.isfinite(value) & (rays.scales == np.round(rays.scales))][:, :20]
        if count := holes.shape[1]:
            steps = np.hstack([np.eye(n), -np.eye(n)])
            starts, slopes = np.repeat(holes, 2 * n, axis=1), np.tile(steps, count) * 1000
            shape = {x: named(f"p{i}") + named(f"v{i}") * _T for i, x in enumerate(self.names)}
            yield from self._curves(
                shape, {f"{c}{i}": row for c, rows in (("p", starts), ("v", slopes)) for i, row in enumerate(rows)}
            )

    def _on_lines(self) -> Iterator[_Candidate]:
        """Critical points of a rational goal, on the lines whose coordinates are 0, 1 and t."""
        line, choices = Studied([_T.name]), (ZERO, number(1), _T)
        for pattern in (x for x in product(choices, repeat=len(self.names)) if _T in x and choices[1] in x):
            curve = self._scaled(dict(zip(self.names, pattern, strict=True)))
            with contextlib.suppress(Invalid):
                if atoms_in(line, value := line.value(substituted(self.goal, curve))):
                    return
                above, below = univariate(value.above), univariate(value.below)
                slope = above.derivative() * below - above * below.derivative()
                factors = [p for p in irreducible_factors(slope) if p.degree() <= 3] if slope.degree() > 0 else []
                for root in (x for x in real_roots(factors) if radical_form(x) is not None):
                    at = Cloud([_T.name], np.array([[float(root)]]))
                    point = Cloud(self.names, np.array([at(term).value for term in curve.values()]))
                    if self.samples.room(point)[0] >= 0:
                        estimate = float(point(self.goal).value[0])
                        yield _Candidate(estimate, partial(self._at_root, pattern, root))

    def _at_root(self, pattern: Sequence[Term], root: RealAlgebraic) -> Guess | None:
        """Or else the limit there, as the coordinates that are 0 become so."""
        images = [term_of(scalars.number(root)) if x == _T else x for x in pattern]
        point = self._scaled(dict(zip(self.names, images, strict=True)))
        found = self._at({x: exact_value(expression_of(term)) for x, term in point.items()})
        return found or self._along(
            self._scaled({x: _T if y == ZERO else y for x, y in zip(self.names, images, strict=True)})
        )

    def candidates(self) -> Iterator[_Candidate]:
        """Points come before limits."""
        rays = simple_points(self.context)
        grids = [rounded for rounded, _ in zip(roundings(self.samples.cloud.points), range(3), strict=False)]
        rough = np.hstack([rays.points[:, rays.scales == np.round(rays.scales)], *grids])
        rough = rough[:, np.abs(rough).max(axis=0) < 100]
        for i, estimate in self._best(rays.points, must_be_inside=True):
            yield _Candidate(estimate, partial(self._at, on_ray(self.names, rays, i)))
        for i, estimate in self._best(rough, must_be_inside=False):
            yield _Candidate(estimate, partial(self._at, exactly(self.names, rough[:, i])))
            yield _Candidate(estimate, partial(self._segment, rough[:, i]))
        yield from self._limits()
        yield from self._on_lines() if len(self.names) <= _MOST_VARIABLES_ON_LINES else ()


def least_value(context: Context, goal: Term) -> Guess | None:
    """None unless one is found that has a closed form, and that no sample is under."""
    samples = samples_of(context)
    if any(fact.kind not in COMPARISONS for fact in context.facts):
        return None
    if not len(lowest := samples.lowest(lambda cloud: cloud(goal).value + 1e-12 * cloud(goal).size)):
        return None
    ceiling = float(lowest(goal).value[0] + 1e-12 * lowest(goal).size[0])
    likely = [x for x in _Guessing(context, goal).candidates() if x.estimate <= ceiling + 0.02 * (1 + abs(ceiling))]
    found: list[Guess] = []
    for candidate in likely[:_MOST_TRIES]:
        if not found or candidate.estimate < float(found[-1].value) - 1e-9:
            with contextlib.suppress(InputError, Invalid, Refusal, ZeroDivisionError):
                guess = candidate.exact()
                found += [guess] if guess and (not found or guess.value < found[-1].value) else []
    is_likely = found and float(found[-1].value) <= ceiling + 1e-9 * (1 + abs(ceiling))
    return found[-1] if is_likely and radical_form(found[-1].value) is not None else None
