"""What can be said of a program before any path is tracked, and so without loading NumPy."""

from __future__ import annotations

from polylang.algebra.intervals.bounds import bounding_box
from polylang.algebra.polynomials.conditions import EQ, GE, GT, Constraint
from polylang.algebra.systems.degrees import has_bounded_sublevels
from polylang.errors import Refusal
from polylang.model.program import Program

METHOD = "homotopy"


def closed_constraints(program: Program) -> list[Constraint]:
    constraints = [c for c in program.conditions if isinstance(c, Constraint) and c.relation in (EQ, GE, GT)]
    if len(constraints) < len(program.conditions) or program.domains or program.matrices:
        raise Refusal("paths are tracked only for equations and inequalities, with no `or`, `!=` or finite domain")
    return [Constraint(c.polynomial, GE) if c.relation == GT else c for c in constraints]


def is_plainly_attained(program: Program) -> bool:
    f, constraints = program.objective, program.constraints
    if has_bounded_sublevels(f, constraints, program.variables):
        return True
    box = bounding_box(program.ring, constraints, program.bounds)
    return box is None or has_bounded_sublevels(f, constraints, [x for x in box if not box[x].is_bounded])
