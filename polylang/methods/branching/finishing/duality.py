"""A large linear program's exact optimum, from a vertex that floating point has found, without any exact pivoting.

If the goal is a constant plus a sum of multiples of the constraints, none negative for an inequality, that constant is
a lower bound. A feasible point with this value is a minimizer, and the only one if those constraints fix it.
"""

from __future__ import annotations

import numpy as np
from flint import fmpq, fmpq_mat

from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import EQ
from polylang.algebra.polynomials.floats import Array
from polylang.expressions.substitution import rational_value
from polylang.methods.branching.finishing.regions import Exact
from polylang.methods.branching.finishing.stationary import active_set
from polylang.model.findings import Box, is_rational
from polylang.model.problem import Problem


def optimum_by_duality(problem: Problem, x: Array, feasible: Box) -> tuple[Exact, int | None] | None:
    """With the number of minimizers, if that is known. `feasible` is a proved point near x."""
    point = {name: feasible[name].low for name in problem.variables}
    if not is_rational(feasible) or (value := rational_value(problem.objective, point)) is None:
        return None
    signs = [problem.signs[i] for i in active_set(problem, x, np.maximum(np.abs(x), 1))]
    places: dict[Monomial, int] = {((name, 1),): i for i, name in enumerate(problem.variables)}
    system = fmpq_mat(len(x), len(signs) + 1)
    for k, e in enumerate([*(sign.expression for sign in signs), problem.objective]):
        for monomial in e.terms.keys() & places.keys():
            system[places[monomial], k] = e.terms[monomial]
    echelon, rank = system.rref()
    if rank != len(signs) or any(echelon[k, k] != 1 for k in range(rank)):
        return None
    multipliers: list[fmpq] = [echelon[k, rank] for k in range(rank)]
    for sign, multiplier in zip(signs, multipliers, strict=True):
        if (sign.relation != EQ and multiplier < 0) or rational_value(sign.expression, point) != 0:
            return None
    is_unique = rank == len(x) and all(m or sign.relation == EQ for sign, m in zip(signs, multipliers, strict=True))
    return Exact(
        RealAlgebraic(value), ({name: RealAlgebraic(q) for name, q in point.items()},)
    ), 1 if is_unique else None
