"""The values that the objective can approach at infinity: the non-properness values of polar curves.

Greuet and Safey El Din take polar curves of linear projections, which need Noether position. Those of a distance
need no hypothesis. If the infimum is not attained, it is the limit of the minima on ever larger spheres. Those
lie where the gradients of the objective, the distance and the active constraints are dependent; and by Sard's
theorem the map (objective, distance) sends that set into a plane curve P(t, r) = 0. As r grows without bound,
t can only tend to a root of P's leading coefficient in r.
"""

from __future__ import annotations

import random
from functools import reduce

from flint import fmpz_poly, nmod_mpoly, nmod_mpoly_ctx, nmod_poly

from polylang.algebra import ideals
from polylang.algebra.modular import lifted
from polylang.algebra.numbers import RealAlgebraic, real_roots
from polylang.algebra.polynomials import Polynomial, fresh_names, primitive, terms
from polylang.algebra.strata import Stratum, strata
from polylang.backends.critical.faces import faces
from polylang.backends.critical.lagrange import multiplier_system
from polylang.backends.critical.problem import ClosedProblem


def asymptotic_values(problem: ClosedProblem) -> list[RealAlgebraic]:
    """Finitely many numbers, increasing, that include the infimum if it is finite and not attained."""
    rng, polynomials = random.Random(problem.seed), []
    for face in faces(problem):
        for piece in strata(face.chart.ring, face.equations, rng):
            if isinstance(piece, Stratum):
                chart = face.chart.then(piece.chart)
                polynomials.append(non_properness(piece, chart.pull(problem.objective), chart.pull(problem.distance)))
    return real_roots(polynomials)


def non_properness(stratum: Stratum, f: Polynomial, distance: Polynomial) -> fmpz_poly:
    """The leading coefficient of the polar curve's image. It is far smaller than the curve, so only it is lifted."""
    if f.is_constant():
        return fmpz_poly([-f.leading_coefficient().p, f.leading_coefficient().q])
    if not stratum.equations and stratum.chart.ring.nvars() == 1:
        return fmpz_poly([1])
    names = fresh_names(stratum.chart.ring, "t", 2)
    ring, system = multiplier_system(stratum, f, [distance, *stratum.cut], names)
    t, r = ring.gens()[-2:]
    system += [t - f.project_to_context(ring), r - distance.project_to_context(ring)]
    coefficients = [c.p for p in system for c in primitive(p).coeffs()]

    def image(prime: int) -> nmod_poly | None:
        if any(c % prime == 0 for c in coefficients):
            return None
        plane = nmod_mpoly_ctx.get(("r", "t"), modulus=prime, ordering="lex")
        basis = ideals.eliminated(ring, system, names, prime)
        if not basis:
            return None
        curve = reduce(nmod_mpoly.gcd, (plane.from_dict({m[:-3:-1]: int(c.p) for m, c in terms(p)}) for p in basis))
        top = {int(m[1]): int(c) for m, c in curve.terms() if m[0] == curve.degrees()[0]}
        leading = nmod_poly([top.get(i, 0) for i in range(max(top) + 1)], prime)
        squarefree = leading // leading.gcd(leading.derivative())
        return squarefree * (1 / squarefree.leading_coefficient())

    return lifted(image, ideals.primes_for(system))
