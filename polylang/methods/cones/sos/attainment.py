"""Proofs that the infimum of a feasible problem is attained. An identity alone only bounds it."""

from __future__ import annotations

from flint import fmpq

from polylang.algebra.intervals.bounds import bounding_box
from polylang.algebra.polynomials.conditions import EQ, GE, Constraint
from polylang.algebra.systems.degrees import has_bounded_sublevels
from polylang.methods.cones.sos.problem import SosProblem


def has_a_minimizer(problem: SosProblem, upper: fmpq) -> bool:
    """Whether the points with values up to `upper`, of which there is one, plainly make a compact set."""
    weak = problem.weak_constraints
    sublevel = [*weak, Constraint(upper - problem.objective, GE)]
    if (box := bounding_box(problem.ring, sublevel)) is None:
        return False
    edges = ([*sublevel, Constraint(c.polynomial, EQ)] for c in problem.open_constraints)
    is_bounded = has_bounded_sublevels(problem.objective, weak, [x for x in box if not box[x].is_bounded])
    return is_bounded and all(bounding_box(problem.ring, edge, box) is None for edge in edges)
