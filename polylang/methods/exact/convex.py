"""Linear and convex quadratic programs, strict inequalities included, by exact pivoting."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from flint import fmpq, fmpq_mat

from polylang.algebra.linear.matrices import definiteness
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE, Constraint, having
from polylang.algebra.polynomials.multivariate import degree, hessian_at_origin, linear_coefficients
from polylang.algebra.polynomials.points import rational_point
from polylang.execution.races import Budget
from polylang.methods.exact.levels import telling_level
from polylang.model.outcome import Outcome
from polylang.model.problem import LARGE_LINEAR_PROGRAM
from polylang.model.program import Program
from polylang.model.status import Status

if TYPE_CHECKING:
    from polylang.algebra.linear.tableau import Rows, Vector

LINEAR, QUADRATIC = "simplex", "lemke"


def applies(program: Program) -> bool:
    linear = all(
        isinstance(c, Constraint) and c.relation != NE and degree(c.polynomial) <= 1 for c in program.conditions
    )
    f = program.objective
    return linear and (degree(f) <= 1 or (degree(f) == 2 and definiteness(fmpq_mat(hessian_at_origin(f))) >= 0))


def solve(program: Program, budget: Budget) -> Outcome:
    from polylang.algebra.linear.tableau import (
        as_equations,
        descent_ray,
        dot,
        feasible_vector,
        minimize_convex,
        minimize_linear,
    )

    f, n = program.objective, len(program.variables)
    equations, weak, strict = ([linear_coefficients(p) for p in having(program.conditions, r)] for r in (EQ, GE, GT))
    weak += as_equations(equations)
    closed, cost = weak + strict, linear_coefficients(f)[:-1]
    hessian, method = (hessian_at_origin(f), QUADRATIC) if degree(f) == 2 else ([], LINEAR)

    def outcome(status: Status, value: fmpq | None, x: Vector, count: float | None = None) -> Outcome:
        exact = None if value is None else RealAlgebraic(value)
        return Outcome(status, (method,), exact, (rational_point(program.variables, x),), count)

    def along(start: Vector, direction: Vector, step: fmpq, ratio: fmpq, infimum: fmpq | None) -> Vector:
        level = telling_level(None if infimum is None else RealAlgebraic(infimum))
        while f(*(x := [a + step * d for a, d in zip(start, direction, strict=True)])) > level:
            step *= ratio
        return x

    if hessian:
        best = minimize_convex(hessian, cost, closed)
    else:
        answer = minimize_linear(cost, closed)
        best = answer.point if answer and not answer.ray else None
    inside = best if best is not None and not strict else feasible_vector(n, weak, strict)
    if inside is None:
        return Outcome(Status.INFEASIBLE, (method,))
    if best is None:
        ray = descent_ray(hessian, cost, closed)
        assert ray, "a feasible convex quadratic program with no minimizer has a ray (Frank and Wolfe; Eaves)"
        return outcome(Status.UNBOUNDED, None, along(inside, ray, fmpq(1), fmpq(10), None))
    # The minimizers of the closure are its points with the same Hx and the same cost (Mangasarian).
    fixed = [row for row in [*hessian, cost] if any(row)]
    attained = feasible_vector(n, weak + as_equations([[*r, -dot(r, best)] for r in fixed]), strict) if strict else best
    if attained is None:
        inwards = [a - b for a, b in zip(inside, best, strict=True)]
        return outcome(Status.UNATTAINED, f(*best), along(best, inwards, fmpq(1), fmpq(1, 10), f(*best)))
    active = [row[:-1] for row in weak if dot(row, attained) + row[-1] == 0]
    count = (math.inf if _can_move(n, fixed, active) else 1) if program.counting else None
    return outcome(Status.OPTIMAL, f(*best), attained, count)


def is_large_and_linear(program: Program) -> bool:
    is_large = len(program.variables) >= LARGE_LINEAR_PROGRAM and degree(program.objective) <= 1
    return is_large and not program.domains and applies(program)


def _can_move(n: int, fixed: Rows, active: Rows) -> bool:
    """Whether some d other than 0 has fixed.d = 0 and active.d >= 0."""
    from polylang.algebra.linear.tableau import as_equations, feasible_vector

    if fixed and fmpq_mat(list(fixed)).rank() == n:
        return False
    if not (fixed or active) or fmpq_mat([*fixed, *active]).rank() < n:
        return True
    cone = [*as_equations([[*row, fmpq(0)] for row in fixed]), *([*row, fmpq(0)] for row in active)]
    leaving = [sum((row[j] for row in active), fmpq(0)) for j in range(n)]
    return feasible_vector(n, [*cone, [*leaving, fmpq(-1)]]) is not None
