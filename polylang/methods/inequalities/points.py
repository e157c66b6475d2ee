"""From samples to exact points, and the exact test of those."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic, compare, real_roots
from polylang.algebra.polynomials.conditions import Relation
from polylang.algebra.polynomials.multivariate import univariate
from polylang.algebra.polynomials.points import Point
from polylang.certificates.evident import Studied
from polylang.errors import Refusal
from polylang.expressions.evaluation import exact_value, is_algebraic
from polylang.expressions.formulas import Formula, Sign
from polylang.expressions.substitution import Substitution, guards
from polylang.methods.inequalities.reductions.equality import Rays, simple_fraction, simple_points
from polylang.methods.inequalities.reductions.pieces import atoms_in
from polylang.methods.inequalities.reductions.sampling import NOISE, Cloud, samples_of
from polylang.model.query import Query
from polylang.model.terms import expression_of
from polylang.proofs.context import Context
from polylang.proofs.goals import Goal
from polylang.proofs.invalid import Invalid
from polylang.proofs.terms import Term, gap, number, substituted

_BITS, _MOST_TRIES, _HIGHEST_ROOT = 256, 3, 4


def surely(query: Query, point: Point, formula: Formula) -> bool:
    """Whether it is proved that the query is defined there, and that the formula is true."""
    at = Substitution(query.atoms, point, _BITS)
    return not any(at.may_be(False, each) for each in (*guards(query.atoms), formula))


def holds_exactly(comparison: Term, point: Point) -> bool:
    """False where it is undefined. Raises `Refusal` if a function that is not algebraic leaves it open."""
    e = expression_of(gap(comparison))
    if not is_algebraic(e) and all(x.degree == 1 for x in point.values()):  # its exponents become rational
        e = expression_of(
            substituted(gap(comparison), {name: number(to_fmpq(x.to_fraction())) for name, x in point.items()})
        )
    for sign in (*guards(e.atoms), Sign(e, Relation(comparison.kind.replace("<", ">")))):
        if is_algebraic(sign.expression):
            truths = {sign.relation.accepts(compare(exact_value(sign.expression, point), RealAlgebraic(0)))}
        else:
            at = Substitution(sign.expression.reached(), point, _BITS)
            truths = {truth for truth in (True, False) if at.may_be(truth, sign)}
        if len(truths) > 1:
            raise Refusal("a sign was not decided")
        if False in truths:
            return False
    return True


def on_ray(names: tuple[str, ...], rays: Rays, i: int) -> Point | None:
    """If a small power of its scale seems to be a simple fraction."""
    for k in range(1, _HIGHEST_ROOT + 1):
        if power := simple_fraction(float(rays.scales[i]) ** k, error=1e-11):
            scale = RealAlgebraic(power).root(k)
            return {x: scale * int(entry) for x, entry in zip(names, rays.directions[:, i], strict=True)}
    return None


def roundings(points: Array) -> Iterator[Array]:
    """To whole numbers, halves and tenths, and then to ever more significant digits. Each has the shortest first."""
    with np.errstate(all="ignore"):
        sizes = np.nan_to_num(10 ** np.floor(np.log10(np.abs(points))), nan=1, posinf=1) + (points == 0)
    for unit in (1, 0.5, 0.1, *(sizes / 10**k for k in (0, 1, 2, 4, 7))):
        rounded = np.unique(np.round(points / unit) * unit, axis=1)
        heights = np.abs(np.log(np.abs(rounded) + (rounded == 0))).sum(axis=0)
        yield rounded[:, np.argsort(heights, kind="stable")]


def exactly(names: tuple[str, ...], point: Array) -> dict[str, RealAlgebraic]:
    return {name: RealAlgebraic(Fraction(f"{x:.12g}")) for name, x in zip(names, point.tolist(), strict=True)}


def _on_the_equation(context: Context, point: dict[str, RealAlgebraic]) -> Iterator[Point]:
    """With one coordinate changed to make the only equation hold."""
    equations = samples_of(context).equations
    for free in reversed(context.names if len(equations) == 1 else ()):
        others, line = {x: number(to_fmpq(y.to_fraction())) for x, y in point.items() if x != free}, Studied([free])
        try:
            value = line.value(substituted(gap(equations[0]), others))
        except Invalid:
            continue
        if value.used and not atoms_in(line, value):
            roots = real_roots([univariate(value.above)])
            yield from ({**point, free: x} for x in sorted(roots, key=lambda x: abs(float(x) - float(point[free])))[:1])


def _suspects(goal: Goal) -> Iterator[Point]:
    context, claim = goal
    samples, rays, names = samples_of(context), simple_points(context), context.names
    cloud = Cloud(names, rays.points)
    rooms, is_feasible = cloud.room(claim), (samples.room(cloud) >= 0) & samples.are_inside(cloud)
    for is_likely in (rooms < -NOISE, np.abs(rooms) <= NOISE):  # where it seems tight, it may fail by a little
        places = np.flatnonzero(is_likely & is_feasible)[:_MOST_TRIES].tolist()
        yield from filter(None, (on_ray(names, rays, i) for i in places))
    lowest = samples.lowest(lambda each: each.room(claim))
    if (failing := lowest.points[:, lowest.room(claim) < -NOISE]).size:
        for rounded in roundings(failing):
            cloud = Cloud(names, rounded)
            is_likely = (cloud.room(claim) < -NOISE) & samples.are_inside(cloud)
            for point in rounded.T[is_likely][:_MOST_TRIES]:
                exact = exactly(names, point)
                yield from _on_the_equation(context, exact) if samples.equations else [exact]


def counterexample(query: Query, goal: Goal) -> Point | None:
    return next((point for point in _suspects(goal) if surely(query, point, query.conditions)), None)
