"""The values that the objective can approach at infinity: the non-properness values of polar curves.

Greuet and Safey El Din take the polar curves of one flag of linear projections, which is enough in Noether
position. The faces of a growing simplex give more curves of the same kind, and need no hypothesis at all.

An infimum that is not attained is the limit of the minima on the boundaries of ever larger simplices. On a face,
some linear forms all equal the simplex's size r, and at a minimum the gradients of the objective, of r and of the
active constraints are dependent: that is the polar curve. By Sard's theorem (objective, r) maps it into a plane
curve P(t, r) = 0, and as r grows without bound, t can only tend to a root of P's leading coefficient in r.
A strict constraint g > 0 adds the curved face g = 1/r.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from flint import fmpz_poly, nmod_mpoly, nmod_mpoly_ctx, nmod_poly

from polylang.algebra.numbers.modular import lifted_at_random
from polylang.algebra.numbers.real import RealAlgebraic, real_roots
from polylang.algebra.polynomials.conditions import GT, having
from polylang.algebra.polynomials.multivariate import (
    Polynomial,
    fresh_names,
    generator,
    moved,
    primitive,
    ring_of,
    terms,
    total,
)
from polylang.algebra.systems import ideals, msolve
from polylang.algebra.systems.solutions import lagrange_system
from polylang.algebra.systems.strata import Stratum, strata
from polylang.methods.exact.critical.faces import Face, faces
from polylang.methods.exact.critical.problem import ClosedProblem


class _Wall(NamedTuple):
    """The face where p = r; or, for a wall that keeps off the boundary of a strict constraint, where p = 1/r."""

    p: Polynomial
    reciprocal: bool = False

    def meeting(self, other: _Wall) -> Polynomial:
        return self.p - other.p if self.reciprocal == other.reciprocal else self.p * other.p - 1


def _walls(problem: ClosedProblem, boundary: Sequence[Polynomial], rng: random.Random) -> list[_Wall]:
    """Coordinates keep a sparse problem sparse, and random constants keep faces from meeting it in special ways."""
    ring, positive = problem.ring, [primitive(p) for p in having(problem.constraints, GT)]
    forms = [generator(ring, x) for x in ring.names() if problem.box[x].high == math.inf]
    if falling := [generator(ring, x) for x in ring.names() if problem.box[x].low == -math.inf]:
        forms.append(-total(ring, falling))
    sides = [q for p in boundary for q in (p, -p) if -q not in positive]
    draws = iter(rng.sample(range(1, 100 + len(forms) + len(sides)), len(forms) + len(sides)))
    return [_Wall(form + next(draws)) for form in forms] + [_Wall(q * next(draws), reciprocal=True) for q in sides]


def asymptotic_values(closed: ClosedProblem) -> list[RealAlgebraic]:
    """Finitely many numbers, increasing, that include the infimum if it is finite and not attained."""
    problem, boundary = (closed.opening.problem, closed.opening.boundary) if closed.opening else (closed, [])
    rng, polynomials = random.Random(problem.seed), []
    walls = _walls(problem, boundary, rng)

    def visit(face: Face, first: _Wall, equal: list[_Wall], others: Sequence[_Wall]) -> None:
        sections = [face.chart.pull(first.meeting(wall)) for wall in equal]
        pieces = [s for s in strata(face.chart.ring, [*face.equations, *sections], rng) if isinstance(s, Stratum)]
        for piece in pieces:
            chart = face.chart.then(piece.chart)
            f, size = chart.pull(problem.objective), chart.pull(first.p)
            polynomials.append(non_properness(piece, f, size, first.reciprocal))
        # A curve meets a further face in finitely many points, or lies in it and has been dealt with.
        if any(piece.chart.ring.nvars() - len(piece.cut) > 1 for piece in pieces):
            for i, wall in enumerate(others):
                visit(face, first, [*equal, wall], others[i + 1 :])

    for face in faces(problem):
        for i, wall in enumerate(walls):
            visit(face, wall, [], walls[i + 1 :])
    return real_roots(polynomials)


def non_properness(stratum: Stratum, f: Polynomial, size: Polynomial, to_zero: bool) -> fmpz_poly:
    """A polynomial whose roots include f's limits on the polar curve as `size` tends to infinity, or to zero.

    It is one coefficient of the curve's image, and far smaller than that; so only it is lifted to the rationals.
    """
    if f.is_constant():
        return fmpz_poly([-f.leading_coefficient().p, f.leading_coefficient().q])
    if size.is_constant() or (stratum.chart.ring.nvars() == 1 and not to_zero):
        return fmpz_poly([1])
    inner, system = lagrange_system(f, stratum.equations, [size, *stratum.cut], with_value=True)
    ring = ring_of([*inner.names(), *fresh_names(inner, "t", 1)])
    names, system = ring.names()[-2:], [*moved(system, ring), ring.gens()[-1] - size.project_to_context(ring)]
    coefficients = [c.p for p in system for c in primitive(p).coeffs()]

    def image(prime: int) -> nmod_poly | None:
        if any(c % prime == 0 for c in coefficients):
            return None
        plane = nmod_mpoly_ctx.get(("r", "t"), modulus=prime, ordering="lex")
        basis = ideals.eliminated(ring, system, names, prime)
        if not basis:
            return None
        curve = reduce(nmod_mpoly.gcd, (plane.from_dict({m[:-3:-1]: int(c.p) for m, c in terms(p)}) for p in basis))
        power = curve.monomial(len(curve) - 1 if to_zero else 0)[0]
        top = {int(m[1]): int(c) for m, c in curve.terms() if m[0] == power}
        leading = nmod_poly([top.get(i, 0) for i in range(max(top) + 1)], prime)
        squarefree = leading // leading.gcd(leading.derivative())
        return squarefree * (1 / squarefree.leading_coefficient())

    return lifted_at_random(image, msolve.primes())
