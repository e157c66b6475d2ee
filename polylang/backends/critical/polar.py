"""The values that the objective can approach at infinity: the non-properness values of polar curves.

Greuet and Safey El Din take the polar curves of one flag of linear projections, which is enough in Noether
position. The faces of a growing simplex give more curves of the same kind, and need no hypothesis at all.

An infimum that is not attained is the limit of the minima on the boundaries of ever larger simplices. On a face,
some linear forms all equal the simplex's size r, and at a minimum the gradients of the objective, of r and of the
active constraints are dependent: that is the polar curve. By Sard's theorem (objective, r) maps it into a plane
curve P(t, r) = 0, and as r grows without bound, t can only tend to a root of P's leading coefficient in r.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from functools import reduce

from flint import fmpz_poly, nmod_mpoly, nmod_mpoly_ctx, nmod_poly

from polylang.algebra import ideals
from polylang.algebra.modular import lifted
from polylang.algebra.numbers import RealAlgebraic, real_roots
from polylang.algebra.polynomials import Polynomial, fresh_names, generator, primitive, terms, total
from polylang.algebra.strata import Stratum, strata
from polylang.backends.critical.faces import Face, faces
from polylang.backends.critical.lagrange import multiplier_system
from polylang.backends.critical.problem import ClosedProblem


def _simplex_forms(problem: ClosedProblem, rng: random.Random) -> list[Polynomial]:
    """Linear forms that confine the feasible set when all are at most r. Coordinates keep a sparse problem sparse,
    and random constants keep the faces from meeting it in special ways."""
    ring = problem.ring
    forms = [generator(ring, x) for x in ring.names() if problem.box[x].high == math.inf]
    if falling := [generator(ring, x) for x in ring.names() if problem.box[x].low == -math.inf]:
        forms.append(-total(ring, falling))
    return [form + shift for form, shift in zip(forms, rng.sample(range(1, 100 + len(forms)), len(forms)), strict=True)]


def asymptotic_values(problem: ClosedProblem) -> list[RealAlgebraic]:
    """Finitely many numbers, increasing, that include the infimum if it is finite and not attained."""
    rng, polynomials = random.Random(problem.seed), []
    forms = _simplex_forms(problem, rng)

    def visit(face: Face, size: Polynomial, equal: list[Polynomial], others: Sequence[Polynomial]) -> None:
        sections = [face.chart.pull(form - size) for form in equal]
        pieces = [s for s in strata(face.chart.ring, [*face.equations, *sections], rng) if isinstance(s, Stratum)]
        for piece in pieces:
            chart = face.chart.then(piece.chart)
            polynomials.append(non_properness(piece, chart.pull(problem.objective), chart.pull(size)))
        # A curve meets a further face in finitely many points, or lies in it and has been dealt with.
        if any(piece.chart.ring.nvars() - len(piece.cut) > 1 for piece in pieces):
            for i, form in enumerate(others):
                visit(face, size, [*equal, form], others[i + 1 :])

    for face in faces(problem):
        for i, size in enumerate(forms):
            visit(face, size, [], forms[i + 1 :])
    return real_roots(polynomials)


def non_properness(stratum: Stratum, f: Polynomial, size: Polynomial) -> fmpz_poly:
    """The leading coefficient of the polar curve's image. It is far smaller than the curve, so only it is lifted."""
    if f.is_constant():
        return fmpz_poly([-f.leading_coefficient().p, f.leading_coefficient().q])
    if size.is_constant() or stratum.chart.ring.nvars() == 1:
        return fmpz_poly([1])
    names = fresh_names(stratum.chart.ring, "t", 2)
    ring, system = multiplier_system(stratum, f, [size, *stratum.cut], names)
    t, r = ring.gens()[-2:]
    system += [t - f.project_to_context(ring), r - size.project_to_context(ring)]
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
