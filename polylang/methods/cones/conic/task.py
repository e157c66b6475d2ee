"""Whether a query is a conic program, or would be one if one unknown, or the premises' multipliers, were given."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, replace
from functools import cached_property

from flint import fmpq

from polylang.errors import InputError, Refusal
from polylang.expressions.calculus import substitute
from polylang.expressions.expression import Expression, constant
from polylang.expressions.formulas import (
    Definite,
    Formula,
    Quantified,
    Semidefinite,
    SumOfSquares,
    bound_names,
    conjuncts,
    leaves,
    mapped,
)
from polylang.methods.cones.conic.forms import NotLinear
from polylang.methods.cones.conic.reading import Reading, logarithms
from polylang.model.query import Query

GENERIC = fmpq(37, 61)


@dataclass(frozen=True)
class Task:
    goal: Expression
    constraints: Formula
    unknowns: tuple[str, ...]
    scalar: str | None = None
    """The unknown that multiplies others."""
    needs_weights: bool = False
    """Whether a premise has unknowns, so that its multiplier is guessed."""

    def with_image(self, image: Expression) -> Task:
        """In place of the scalar. Raises `InputError` if a part is then undefined."""
        assert self.scalar, "only such a task has one to replace"
        images, others = {self.scalar: image}, tuple(x for x in self.unknowns if x != self.scalar)
        return Task(substitute(self.goal, images), mapped(self.constraints, lambda e: substitute(e, images)), others)

    @cached_property
    def reading(self) -> Reading:
        return Reading(self.goal, self.constraints, self.unknowns)

    def weighted_reading(self, weight: fmpq) -> Reading:
        return Reading(self.goal, self.constraints, self.unknowns, weight)


def is_of_this_kind(query: Query) -> bool:
    """Whether it has anything that the methods for plain polynomials and matrices don't take as it is."""
    if query.parameters or query.wants_all or query.is_local:
        return False
    if query.has_claim and (query.variables or any(conjuncts(query.constraints))):
        return False
    kinds = {type(leaf) for formula in (query.constraints, query.claim) for leaf in leaves(formula)}
    if kinds & {Quantified, SumOfSquares, Definite}:
        return True
    is_linear = all(e.degree <= 1 and e.used <= set(query.variables) for e in query.expressions)
    has_determinant = any(len(rows) > 1 for _, _, rows in logarithms(query.goal))
    return has_determinant or (Semidefinite in kinds and not is_linear)


def task_of(query: Query) -> Task:
    """Raises `Refusal` if it is none. A claim with no variables is to be satisfied, like a constraint."""
    constraints = query.claim if query.has_claim else query.constraints
    task = Task(query.goal, constraints, query.variables)
    try:
        _ = task.reading
    except NotLinear as fault:
        in_goal_first = sorted(fault.names, key=lambda name: (name not in task.goal.used, "[" in name))
        for name in [name for name in in_goal_first[:3] if name not in bound_names(constraints)]:
            with contextlib.suppress(Refusal, InputError):
                _ = (candidate := replace(task, scalar=name)).with_image(constant(GENERIC)).reading
                return candidate
        with contextlib.suppress(Refusal):
            task.weighted_reading(fmpq(1))
            return replace(task, needs_weights=True)
        raise
    return task
