"""Proofs that the infimum of a feasible problem is attained. An identity alone only bounds it."""

from __future__ import annotations

from flint import fmpq

from polylang.algebra.intervals.bounds import bounding_box
from polylang.algebra.polynomials.conditions import EQ, GE, Constraint
from polylang.algebra.systems.degrees import has_bounded_sublevels
from polylang.methods.sos.problem import SosProblem
from polylang.methods.sos.rounding import Identity


def has_a_minimizer(problem: SosProblem, upper: fmpq) -> bool:
    """Whether the points with values up to `upper`, of which there is one, plainly make a compact set."""
    weak = problem.weak_constraints
    sublevel = [*weak, Constraint(upper - problem.objective, GE)]
    if (box := bounding_box(problem.ring, sublevel)) is None:
        return False
    edges = ([*sublevel, Constraint(c.polynomial, EQ)] for c in problem.open_constraints)
    is_bounded = has_bounded_sublevels(problem.objective, weak, [x for x in box if not box[x].is_bounded])
    return is_bounded and all(bounding_box(problem.ring, edge, box) is None for edge in edges)


def is_strictly_dual(identity: Identity) -> bool:
    """For a semidefinite program: whether the dual solution is definite, which is Slater's condition for the dual."""
    problem, blocks = identity.relaxation.problem, identity.relaxation.blocks
    definite = sum(
        len(block.basis)
        for block, factor in zip(blocks, identity.factors, strict=True)
        if block.inequalities or block.matrix is not None
        if factor is not None and all(factor[i, i] for i in range(factor.nrows()))
    )
    return not problem.open_constraints and definite == len(problem.inequalities) + sum(map(len, problem.matrices))
