"""Whether one polynomial is a sum of squares."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from flint import fmpq, fmpq_mat

from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.polynomials.multivariate import degree
from polylang.methods.cones.sos.feasible import is_semidefinite
from polylang.methods.cones.sos.hierarchy import Settings, prove_bound
from polylang.methods.cones.sos.problem import Scaling, SosProblem, root_scale
from polylang.methods.cones.sos.relaxation import Level, relaxation_of
from polylang.methods.cones.sos.rounding import Equations
from polylang.numeric import sdp
from polylang.proofs.identity import Certificate


def decomposition(problem: SosProblem) -> Certificate | None:
    return prove_bound(problem, fmpq(0), Settings(order=(problem.degree + 1) // 2))


def obstruction(problem: SosProblem) -> str | None:
    """A proved reason why the objective is no sum of squares, even with real coefficients."""
    if degree(problem.objective) % 2:
        return "its degree is odd"
    scaling = Scaling(problem, root_scale(problem))
    bound = scaling.inner_value(fmpq(0))
    relaxation = relaxation_of(scaling.inner, Level(problem.degree), split_variables=False).pruned(bound)
    if not Equations(relaxation, bound).is_solvable:
        return "it has a term that no product from half its Newton polytope gives"
    # Add the least multiple of the sum of the squared monomials that makes it one. The dual solution separates.
    trace = {2 * m: fmpq(1) for block in relaxation.blocks for element in block.basis for _, m in element}
    equations = Equations(replace(relaxation, target=relaxation.right_side(bound), multiplier=trace), None)
    for iterate in sdp.iterates(equations.sdp()):
        functional = {m: to_fmpq(Fraction(y)) for m, y in zip(equations.rows, iterate.moments.tolist(), strict=True)}
        if sum(c * functional[m] for m, c in equations.right.items()) < 0:
            bases = [[m for element in block.basis for _, m in element] for block in relaxation.blocks]
            if all(is_semidefinite(fmpq_mat([[functional[a + b] for b in basis] for a in basis])) for basis in bases):
                return "a linear functional is negative on it, and on no square"
    return None
