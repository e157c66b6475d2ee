"""Whether one polynomial is a sum of squares."""

from __future__ import annotations

from flint import fmpq

from polylang.algebra.polynomials.multivariate import degree
from polylang.certificates.identities import Certificate
from polylang.methods.cones.sos.hierarchy import Settings, prove_bound
from polylang.methods.cones.sos.problem import Scaling, SosProblem, root_scale
from polylang.methods.cones.sos.relaxation import Level, relaxation_of
from polylang.numeric.cones.faces import Effort, refutation


def decomposition(problem: SosProblem) -> Certificate | None:
    return prove_bound(problem, fmpq(0), Settings(order=(problem.degree + 1) // 2))


def obstruction(problem: SosProblem) -> str | None:
    """A proved reason why the objective is no sum of squares, even with real coefficients."""
    if degree(problem.objective) % 2:
        return "its degree is odd"
    scaling = Scaling(problem, root_scale(problem))
    relaxation = relaxation_of(scaling.inner, Level(problem.degree), split_variables=False)
    if not (side := relaxation.side_with(scaling.inner_value(fmpq(0)))).has_every_term:
        return "it has a term that no product from half its Newton polytope gives"
    if refutation(side, Effort()) is not None:
        return "a linear functional is negative on it, and on no square"
    return None
