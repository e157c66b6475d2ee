"""From a floating-point candidate to a point that is proved feasible: the upper bound."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import arb, ctx, fmpq, fmpq_mat
from scipy.linalg import qr

from polylang.algebra.linear.matrices import definiteness
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_float, to_fmpq, to_fraction
from polylang.algebra.numbers.roots import sign
from polylang.algebra.polynomials.floats import Array
from polylang.algebra.polynomials.multivariate import Polynomial, fresh_names, moved, ring_of, total
from polylang.methods.cones.sos.local import Landscape
from polylang.methods.cones.sos.problem import Scaling, SosProblem
from polylang.numeric.cones import gram
from polylang.numeric.newton import BallPolynomial, Balls, System

_ACTIVE = 1e-6
_MARGINS = (1e-10, 1e-8, 1e-6, 1e-3)
_MOST_UNKNOWNS = 300


@dataclass(frozen=True)
class Feasible:
    """A box that holds a feasible point, and the objective's value there."""

    coordinates: Sequence[Enclosure]
    value: Enclosure

    @property
    def floats(self) -> Array:
        return np.array([to_float(x.low) for x in self.coordinates])


def is_semidefinite(matrix: fmpq_mat) -> bool:
    if matrix.nrows() > 12 and gram.has_dominant_remainder(matrix):
        return True
    return matrix.nrows() <= 60 and definiteness(matrix) >= 0


def at_rational_point(problem: SosProblem, x: Sequence[fmpq]) -> Feasible | None:
    if any(p(*x) < 0 for p in problem.inequalities) or any(p(*x) for p in problem.equations):
        return None
    if not all(c.relation.accepts(sign(c.polynomial(*x))) for c in problem.open_constraints):
        return None
    if not all(is_semidefinite(fmpq_mat([[p(*x) for p in row] for row in rows])) for rows in problem.matrices):
        return None
    return Feasible([Enclosure(c, c) for c in x], Enclosure(value := problem.objective(*x), value))


class ActiveSet:
    """The equations, and the inequalities that are nearly tight at a point if `tighten` is set."""

    def __init__(self, landscape: Landscape, x: Array, tighten: bool = True) -> None:
        problem = self.problem = landscape.problem
        slacks = landscape.g.values(x)
        self.tight = [k for k, slack in enumerate(slacks) if tighten and slack < _ACTIVE]
        self.polynomials = [*(problem.inequalities[k] for k in self.tight), *problem.equations]
        normals = np.vstack([landscape.g.jacobian(x)[self.tight], landscape.h.jacobian(x)])
        self.basic = sorted(qr(normals, pivoting=True, mode="r")[1][: len(normals)].tolist()) if len(normals) else []
        self.multipliers = np.linalg.lstsq(normals.T, landscape.f.jacobian(x)[0], rcond=None)[0].tolist()
        self.is_usable = len(normals) <= len(x) and len(x) + len(normals) <= _MOST_UNKNOWNS

    def optimality_system(self) -> System:
        """The equations of Karush, Kuhn and Tucker, in the variables and then the multipliers."""
        names = self.problem.ring.names()
        ring = ring_of([*names, *fresh_names(self.problem.ring, "l", len(self.polynomials))])
        f, *active = moved([self.problem.objective, *self.polynomials], ring)
        lagrangian = f - total(ring, (m * p for m, p in zip(ring.gens()[len(names) :], active, strict=True)))
        return System([*(lagrangian.derivative(name) for name in names), *active], range(ring.nvars()))

    def others_hold_strictly(self, box: Balls) -> bool:
        """On the whole box: the other inequalities, the strict constraints, and the matrices."""
        problem = self.problem
        slack = [p for k, p in enumerate(problem.inequalities) if k not in self.tight]
        if not all(BallPolynomial(p)(box) > 0 for p in slack):
            return False
        if not all(abs(BallPolynomial(c.polynomial)(box)) > 0 for c in problem.open_constraints):
            return False
        return all(_is_definite_on(rows, box) for rows in problem.matrices)


def _is_definite_on(rows: Sequence[Sequence[Polynomial]], box: Balls) -> bool:
    values = [[BallPolynomial(p)(box) for p in row] for row in rows]
    middle = fmpq_mat([[value.mid().fmpq() for value in row] for row in values])
    radius = max(value.rad().fmpq() for row in values for value in row)
    for i in range(len(rows)):
        middle[i, i] -= len(rows) * radius + fmpq(1, 2**200)
    return is_semidefinite(middle)


def _on_active_set(landscape: Landscape, x: Array, tighten: bool, bits: int) -> Feasible | None:
    """Fix some coordinates, and prove that the active constraints have a solution in the rest."""
    active, problem = ActiveSet(landscape, x, tighten), landscape.problem
    if not active.is_usable:
        return None
    with ctx.workprec(bits + 64):
        point = [arb(c) for c in x.tolist()]
        if tighten and (better := active.optimality_system().polished([*point, *map(arb, active.multipliers)], bits)):
            close = all(abs(a - b) < 1e-3 for a, b in zip(better, point, strict=False))
            point = better[: len(point)] if close else point
        box = System(active.polynomials, active.basic).proved_zero(point, bits)
        if box is None or not active.others_hold_strictly(box):
            return None
        return Feasible([Enclosure.of_ball(c) for c in box], Enclosure.of_ball(BallPolynomial(problem.objective)(box)))


def _attempts(scaling: Scaling, landscape: Landscape, x: Array, bits: int) -> Iterator[Feasible | None]:
    problem = landscape.problem
    outer = [scaling.outer_coordinate(i, to_fmpq(Fraction(c))) for i, c in enumerate(x.tolist())]
    for limit in (1, 12, 1000):
        simple = [to_fmpq(to_fraction(c).limit_denominator(limit)) for c in outer]
        if all(abs(a - b) <= (1 + abs(b)) / 10**4 for a, b in zip(simple, outer, strict=True)):
            yield at_rational_point(problem, [scaling.inner_coordinate(i, c) for i, c in enumerate(simple)])
            break
    yield _on_active_set(landscape, x, True, bits)


def proved_feasible(scaling: Scaling, landscape: Landscape, x: Array, bits: int) -> Feasible | None:
    """The best of a nearby simple rational point and a nearby point of the same face; else a point just inside."""
    found = [point for point in _attempts(scaling, landscape, x, bits) if point]
    if found:  # a simple point wins unless the other is surely better
        return found[-1] if found[-1].value.high < found[0].value.low else found[0]
    for margin in _MARGINS:
        inside = landscape.descend(x, margin)
        # Descent ignores a `!=`, so it may end on the very points that are left out.
        for candidate in () if inside is None else (inside, inside + margin / np.arange(8, 8 + len(x))):
            if point := inside_point(landscape, candidate):
                return point
    return None


def inside_point(landscape: Landscape, x: Array) -> Feasible | None:
    """For a candidate at which no inequality is tight."""
    if landscape.problem.equations:
        return _on_active_set(landscape, x, False, 100)
    return at_rational_point(landscape.problem, [to_fmpq(Fraction(c)) for c in x.tolist()])
