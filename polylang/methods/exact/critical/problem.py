"""A program on a closed set, the form that the critical-point method needs."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from polylang.algebra.intervals.bounds import Box, Interval, bounding_box
from polylang.algebra.polynomials.conditions import EQ, GE, GT, Condition, Constraint, having
from polylang.algebra.polynomials.multivariate import (
    Polynomial,
    Ring,
    distinct,
    factors,
    fresh_names,
    moved,
    product,
    ring_of,
    total,
)
from polylang.algebra.systems import ideals
from polylang.errors import Refusal


class Opening(NamedTuple):
    """A problem before it was closed, and the polynomials that must not be zero in it."""

    problem: ClosedProblem
    boundary: list[Polynomial]


@dataclass(frozen=True)
class ClosedProblem:
    """Minimize `objective` on a closed set. The equations keep every strict constraint away from its boundary,
    so a strict constraint is never active: it only selects components."""

    ring: Ring
    objective: Polynomial
    constraints: tuple[Constraint, ...]
    distance: Polynomial
    """The squared distance from a random centre: it has a minimum on every closed set, and ties are unlikely."""
    box: Box
    seed: int
    opening: Opening | None = None
    """If the first variable was added to close the set, the problem without it: most work is cheaper there."""

    @property
    def equations(self) -> list[Polynomial]:
        return having(self.constraints, EQ)

    @property
    def inequalities(self) -> list[Polynomial]:
        return having(self.constraints, GE)

    @property
    def unbounded_variables(self) -> list[str]:
        return [name for name in self.ring.names() if not self.box[name].is_bounded]

    def with_equation(self, p: Polynomial) -> ClosedProblem:
        return replace(self, constraints=(*self.constraints, Constraint(p, EQ)), opening=None)


def open_boundary(ring: Ring, constraints: Sequence[Constraint]) -> list[Polynomial]:
    """The factors of strict constraints that the other constraints may not keep from zero."""
    equations = having(constraints, EQ)
    return [
        p
        for p in distinct(factor for c in constraints if c.relation.is_open for factor in factors(c.polynomial))
        if bounding_box(ring, [*constraints, Constraint(p, EQ)]) is not None
        and not (equations and ideals.dimension(ring, [*equations, p]) < 0)
    ]


def closed_problem(
    objective: Polynomial, conditions: Sequence[Condition], bounds: Mapping[str, Interval], seed: int
) -> ClosedProblem | None:
    """The problem, or None if its constraints plainly contradict each other.

    Where the set is not closed, one more variable is the reciprocal of the boundary's equation, which sends the
    boundary to infinity.
    """
    ring = objective.context()
    constraints = [c for c in conditions if isinstance(c, Constraint)]
    if len(constraints) < len(conditions):
        raise Refusal("the critical-point method takes no disjunction")
    if (box := bounding_box(ring, constraints, bounds)) is None:
        return None
    rng = random.Random(seed)
    centre = rng.sample(range(-ring.nvars() - 2, ring.nvars() + 3), ring.nvars())
    distance = total(ring, ((x - a) ** 2 for x, a in zip(ring.gens(), centre, strict=True)))
    plain = ClosedProblem(ring, objective, tuple(constraints), distance, box, seed)
    if not (boundary := open_boundary(ring, constraints)):
        return plain
    [name] = fresh_names(ring, "w", 1)
    larger = ring_of([name, *ring.names()])
    w, (objective, distance, vanishing) = larger.gen(0), moved([objective, distance, product(ring, boundary)], larger)
    constraints = [Constraint(c.polynomial.project_to_context(larger), c.relation) for c in constraints]
    constraints.append(Constraint(w * vanishing - 1, EQ))
    if (box := bounding_box(larger, constraints, box)) is None:
        return None
    return ClosedProblem(larger, objective, tuple(constraints), distance + w**2, box, seed, Opening(plain, boundary))


def relaxed(constraints: Sequence[Constraint]) -> list[Constraint]:
    """Weak constraints that hold on the closure, and perhaps elsewhere."""
    return [c for c in constraints if not c.relation.is_open] + [Constraint(p, GE) for p in having(constraints, GT)]
