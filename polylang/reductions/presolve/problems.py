"""From a query to the problem that the methods get, and their points back again."""

from __future__ import annotations

from dataclasses import replace

from polylang.algebra.polynomials.points import Point
from polylang.expressions.evaluation import exact_value
from polylang.expressions.substitution import enclosed
from polylang.model.findings import Box
from polylang.model.problem import Problem
from polylang.model.query import Query
from polylang.reductions.lowering.epigraphs import as_matrix_inequalities
from polylang.reductions.presolve.definitions import substitute_definitions
from polylang.reductions.presolve.pairs import join_opposites

# Each gives None, or a problem whose feasible points correspond one to one with the old, and have the same values.
_STEPS = (join_opposites, substitute_definitions)


def presolved(query: Query) -> Problem:
    if not query.is_plain:
        return Problem.of(query)
    whole = problem = Problem.of(as_matrix_inequalities(query))
    # Local minima are sought in the user's own box, and the methods for matrices solve linear equations themselves.
    # A large linear program is left to HiGHS's own presolve.
    if whole.is_local or whole.matrices or whole.is_large_linear_program or whole.is_integer_program:
        return whole
    for step in _STEPS:
        problem = step(problem) or problem
    return problem if problem is whole else replace(problem, before_presolve=whole)


def whole_point(problem: Problem, point: Point) -> Point:
    """With the coordinates that presolve has removed, where they are missing."""
    return {**point, **{name: exact_value(e, point) for name, e in problem.definitions.items() if name not in point}}


def whole_box(problem: Problem, box: Box, bits: int) -> Box:
    """The same for a box."""
    missing = {name: e for name, e in problem.definitions.items() if name not in box}
    return {**box, **{name: enclosed(e, {x: box[x] for x in e.variables}, 2 * bits) for name, e in missing.items()}}
