"""Cases of equality. Each term of an identity is 0 at them, and so is each square whose multiplier is not."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import dropwhile, product, zip_longest
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx, fmpq_poly, fmpz_poly

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.numbers.real import enclosure, real_roots
from polylang.algebra.numbers.roots import irreducible_factors
from polylang.algebra.polynomials.multivariate import Polynomial, coefficients_in, degree, univariate
from polylang.execution.work import cached, spend
from polylang.methods.inequalities.forms.layout import exponents
from polylang.methods.inequalities.reductions.forms import Form

_LARGEST_GRID, _MOST_ZEROS, _HIGHEST_DEGREE, _MOST_VARIABLES_ON_LINES = 3000, 120, 6, 5
_HIGHEST_CURVE, _SHEAR = 12, 7
_PLANE = fmpq_mpoly_ctx.get(("u", "y"), "lex")
_LINE = fmpq_mpoly_ctx.get(("s", 1), "lex")


class Zero(NamedTuple):
    """Its coordinates are polynomials in a root of the modulus."""

    coordinates: Sequence[fmpq_poly]
    modulus: fmpq_poly
    floats: Array

    def of_monomial(self, monomial: Sequence[int]) -> fmpq_poly:
        powers = (x**k for x, k in zip(self.coordinates, monomial, strict=True))
        return math.prod(powers, start=fmpq_poly([1])) % self.modulus


def relative_values(p: Polynomial, points: Array) -> Array:
    """At each row, as a share of the sum of its terms' sizes."""
    spend(30 + len(p) * (2 + points.size / 30))
    terms = (points[:, None, :] ** exponents(p)).prod(axis=2) * np.array(list(map(to_float, p.coeffs())))
    return terms.sum(axis=1) / np.maximum(np.abs(terms).sum(axis=1), 1e-300)  # type: ignore[no-any-return]


def _on_grid(form: Form) -> Iterator[Zero]:
    """Points with small whole coordinates."""
    for reach in range(8, 0, -1):
        sides = [range(0 if is_signed else -reach, reach + 1) for is_signed in form.signed]
        if math.prod(map(len, sides)) <= _LARGEST_GRID:
            break
    else:
        sides = [range(1, 2)] * len(form.signed)
    grid = np.array(
        sorted((point for point in product(*sides) if math.gcd(*point) == 1), key=lambda x: max(map(abs, x)))
    )
    for p in (*form.equations, form.target):
        grid = grid[np.abs(relative_values(p, grid.astype(float))) < 1e-12]
    for point in grid[:_MOST_ZEROS].tolist():
        exact = list(map(fmpq, point))
        if not any(p(*exact) for p in (form.target, *form.equations)) and all(p(*exact) >= 0 for p in form.premises):
            yield Zero([fmpq_poly([x]) for x in point], fmpq_poly([0, 1]), np.array(point, float))


def _feasible(form: Form, coordinates: Sequence[fmpq_poly], modulus: fmpz_poly) -> Iterator[Zero]:
    for root in real_roots([modulus]) if modulus.degree() <= _HIGHEST_DEGREE else ():
        point = np.array([to_float(x(enclosure(root, 200)[0])) for x in coordinates])
        keeps_premises = all(relative_values(p, point[None])[0] > -1e-12 for p in form.premises)
        if keeps_premises and (point[np.array(form.signed)] >= 0).all():
            yield Zero(coordinates, fmpq_poly(modulus), point)


def _on_lines(form: Form) -> Iterator[Zero]:
    """Points whose coordinates are 0, 1 and one other number, which may be irrational."""
    choices = [_LINE.constant(0), _LINE.constant(1), _LINE.gen(0)]
    for pattern in product(range(3), repeat=len(form.signed)):
        if not (1 in pattern and 2 in pattern and pattern.index(2) < pattern.index(1)):
            continue
        line, common = [choices[k] for k in pattern], fmpq_poly([0])
        for p in (form.target, *form.equations):
            common = common.gcd(univariate(p.compose(*line, ctx=_LINE)))
        for factor in irreducible_factors(common) if common.degree() > 0 else ():
            yield from _feasible(form, list(map(univariate, line)), factor)


def _common_root(polynomials: Sequence[Polynomial], modulus: fmpq_poly) -> fmpq_poly | None:
    """For polynomials in u and y, at a root u of the modulus: their one common root y, by Euclid's algorithm."""

    def trimmed(row: Sequence[fmpq_poly]) -> list[fmpq_poly]:
        return list(dropwhile(fmpq_poly.is_zero, (c % modulus for c in row)))

    first: list[fmpq_poly] = []
    for p in polynomials:
        second = trimmed([univariate(c) for c in reversed(coefficients_in(p, "y"))])
        while second:
            inverse = second[0].xgcd(modulus)[1]
            second = trimmed([c * inverse for c in second])
            while len(first) >= len(second):
                first = trimmed([a - first[0] * b for a, b in zip_longest(first, second, fillvalue=fmpq_poly())])
            first, second = second, first
    return -first[1] if len(first) == 2 else None


@cached(64)
def singular_points(form: Form) -> list[Zero]:
    """The irrational zeros of a form in three variables, where its gradient is 0 too. A shear keeps them apart."""
    if len(form.signed) != 3 or form.equations or not 1 < degree(form.target) <= _HIGHEST_CURVE:
        return []
    u, y = _PLANE.gens()
    curve = form.target.compose(u - _SHEAR * y, y, _PLANE.constant(1), ctx=_PLANE)
    slopes = [curve.derivative("y"), curve.derivative("u")]
    first, second = (univariate(curve.resultant(slope, "y")) for slope in slopes)
    found: list[Zero] = []
    for factor in irreducible_factors(common) if (common := first.gcd(second)).degree() > 0 else ():
        is_wanted = 1 < factor.degree() <= _HIGHEST_DEGREE and real_roots([factor])
        if is_wanted and (root := _common_root([*slopes, curve], fmpq_poly(factor))) is not None:
            found += _feasible(form, [fmpq_poly([0, 1]) - _SHEAR * root, root, fmpq_poly([1])], factor)
    return found


@cached(64)
def zeros_of(form: Form) -> list[Zero]:
    """Some of them, each at one scale."""
    found: dict[bytes, Zero] = {}
    for zero in [*_on_grid(form), *(_on_lines(form) if len(form.signed) <= _MOST_VARIABLES_ON_LINES else ())]:
        found.setdefault((np.round(zero.floats / np.abs(zero.floats).max(), 9) + 0.0).tobytes(), zero)
    return list(found.values())


def vanishing(p: Polynomial, zeros: Sequence[Zero]) -> np.typing.NDArray[np.bool_]:
    """Whether it seems to be 0 at each."""
    points = np.array([zero.floats for zero in zeros]).reshape(len(zeros), p.context().nvars())
    return np.abs(relative_values(p, points)) < 1e-11
