"""Exact outcomes in the user's variables."""

from __future__ import annotations

from dataclasses import replace

from polylang.execution.races import Budget
from polylang.methods.exact import solver as exact
from polylang.methods.exact.convex import LinearProgram, is_large_linear_program
from polylang.model.answer import Ray
from polylang.model.outcome import Outcome
from polylang.model.problem import Problem
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.reductions.lowering.choice import lower
from polylang.reductions.lowering.program import Lowered


def exact_outcome(query: Query, budget: Budget) -> Outcome:
    """By the general methods, which take any algebraic query."""
    problem = query if isinstance(query, Problem) else Problem.of(query)
    if is_large_linear_program(problem) and (outcome := LinearProgram.of_problem(problem).by_a_suggested_vertex()):
        return outcome
    lowered, _ = lower(query, budget)
    return in_users_variables(lowered, exact.solve(lowered.program, budget), budget)


def in_users_variables(lowered: Lowered, outcome: Outcome, budget: Budget) -> Outcome:
    """With a ray too, if it is unbounded and one is found."""
    if outcome.status == Status.UNBOUNDED:
        from polylang.methods.exact.rays import find_ray

        if ray := find_ray(lowered.program, list(lowered.names.values()), outcome.points[0], budget):
            outcome = replace(outcome, ray=Ray(*({name: end[x] for name, x in lowered.names.items()} for end in ray)))
    return outcome.renamed(lowered.names, lowered.program.counting)
