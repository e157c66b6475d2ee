"""Smaller programs that often settle one which is too hard as a whole.

A relaxation's minimum is the program's if some point that has it is feasible. And a program has no bound if a slice of
it has none. `solve` answers the smaller ones.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import islice, product

from flint import fmpq

from polylang.algebra.linear.graphs import connected_components
from polylang.algebra.polynomials.conditions import EQ, AnyOf, Condition, Constraint, constraints_in, having
from polylang.algebra.polynomials.multivariate import degrees
from polylang.algebra.polynomials.points import Point, rational_point, sign_at
from polylang.errors import Refusal
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.model.outcome import Outcome
from polylang.model.program import Program
from polylang.model.status import Status

Solver = Callable[[Program, Budget], Outcome]

_TRIAL_VALUES = [fmpq(k) for k in (1, -1, 2, 0, -2, 10**3, -(10**3), 10**30, -(10**30))] + [fmpq(1, 3), fmpq(-1, 3)]
_MOST_TRIALS = 500
_SLICES_OF_A_VARIABLE = 3
_WORK_FOR_A_PART, _WORK_IN_ALL = MEGA, 10 * MEGA


def _holds_nearby(conditions: Iterable[Condition], point: Point) -> bool:
    return all(
        any(_holds_nearby(option, point) for option in c.options)
        if isinstance(c, AnyOf)
        else (sign := sign_at(c.polynomial, point)) != 0 and c.relation.accepts(sign)
        for c in conditions
    )


def _without_bystanders(solve: Solver, program: Program, budget: Budget) -> Outcome | None:
    """A bystander is a variable that no equation ties to the objective. Its constraints are left out."""
    links = [degrees(p) for p in having(program.conditions, EQ)]
    groups = connected_components(program.variables, links)
    free = [name for group in groups if not degrees(program.objective).keys() & group for name in group]
    left_out = [c for c in program.conditions if any(degrees(x.polynomial).keys() & free for x in constraints_in([c]))]
    if not left_out or len(free) == len(program.variables):
        return None
    relaxed = replace(program, conditions=tuple(c for c in program.conditions if c not in left_out), bounds={})
    outcome = attempt(partial(solve, relaxed, budget), budget)
    if outcome is None or outcome.status == Status.INFEASIBLE:
        return outcome
    trials = islice(product(_TRIAL_VALUES, repeat=len(free)), _MOST_TRIALS)
    for values, point in product(trials, outcome.points if outcome.status == Status.OPTIMAL else ()):
        if _holds_nearby(left_out, whole := {**point, **rational_point(free, values)}):
            return replace(outcome, points=(whole,), count=math.inf)
    return None


def _unbounded_slice(solve: Solver, program: Program, budget: Budget) -> Outcome | None:
    for value, x in product(_TRIAL_VALUES[:_SLICES_OF_A_VARIABLE], program.ring.gens()):
        if budget.remaining < _WORK_FOR_A_PART / 10:
            break
        sliced = replace(program, conditions=(*program.conditions, Constraint(x - value, EQ)), counting=False)
        brief = budget.limited(_WORK_FOR_A_PART)
        if (outcome := attempt(partial(solve, sliced, brief), brief)) and outcome.status == Status.UNBOUNDED:
            return outcome
    return None


def by_smaller_programs(solve: Solver, program: Program, budget: Budget) -> Outcome:
    budget = budget.limited(_WORK_IN_ALL)
    if not program.domains and not program.objective.is_constant():
        outcome = _without_bystanders(solve, program, budget.limited(math.inf, 0.5))
        if outcome := outcome or _unbounded_slice(solve, program, budget):
            return outcome
    raise Refusal  # with no reason: those of the general methods say more
