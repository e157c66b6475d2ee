"""Exact outcomes in the user's variables, and what other methods can ask of exact algebra."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.methods.exact import solver as exact
from polylang.model.answer import Ray
from polylang.model.findings import Finding
from polylang.model.outcome import Outcome
from polylang.model.problem import Problem
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.reductions.lowering.choice import lower
from polylang.reductions.lowering.program import Lowered


def exact_outcome(query: Query, budget: Budget, counts_later: bool = False) -> Outcome:
    """By the general methods, which take any algebraic query. If it `counts_later`, it may have a `counter`."""
    problem = query if isinstance(query, Problem) else Problem.of(query)
    if problem.is_large_linear_program:
        from polylang.methods.exact.linear import outcome_of_problem

        with contextlib.suppress(Refusal):
            return outcome_of_problem(problem)
    lowered, _ = lower(query, budget)
    outcome = (exact.optimum if counts_later else exact.solve)(lowered.program, budget)
    shown = in_users_variables(lowered, outcome, budget)
    if outcome.counter is None:
        return shown
    return replace(shown, counter=lambda budget: in_users_variables(lowered, outcome.counted(budget), budget))


def in_users_variables(lowered: Lowered, outcome: Outcome, budget: Budget) -> Outcome:
    """With a ray too, if it is unbounded and one is found."""
    if outcome.status == Status.UNBOUNDED:
        from polylang.methods.exact.rays import find_ray

        if ray := find_ray(lowered.program, list(lowered.names.values()), outcome.points[0], budget):
            outcome = replace(outcome, ray=Ray(*({name: end[x] for name, x in lowered.names.items()} for end in ray)))
    return outcome.renamed(lowered.names, lowered.program.counting)


def by_algebra(problem: Problem, budget: Budget) -> Iterator[Finding]:
    yield exact_outcome(problem, budget).claims()


def by_an_escape(problem: Problem, budget: Budget) -> Iterator[Finding]:
    from polylang.methods.exact.critical.infimum import ESCAPE
    from polylang.methods.exact.critical.infinity import escape

    lowered, _ = lower(problem, budget)
    if far := escape(lowered.program.objective, lowered.program.constraints, budget.seed):
        yield in_users_variables(lowered, Outcome(Status.UNBOUNDED, (ESCAPE,), points=(far,)), budget).claims()
