"""Exact answers on matrix inequalities. The general methods stand behind each special one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import ClassVar

from polylang.engine.interface import Assessment, Known, Method, Outline, Word, Words
from polylang.execution.races import Budget, attempt, race
from polylang.execution.work import MEGA
from polylang.methods.exact.estimates import LEAD_WITH_SMALL_MATRICES, exact_algebra
from polylang.methods.exact.lmi import RANK_LOCI
from polylang.methods.exact.outcomes import exact_outcome, in_users_variables
from polylang.model.findings import Finding
from polylang.model.outcome import Outcome
from polylang.model.problem import Problem
from polylang.model.status import Status
from polylang.reductions.lowering.program import Lowering
from polylang.reductions.lowering.text import lowered_lines

FEW_ENTRIES = 3  # with so few variables, the general methods race the primal-dual pair, and count the minimizers
_WORK_TO_COUNT = 5 * MEGA


def _by_duality(problem: Problem, budget: Budget) -> Outcome:
    from polylang.methods.exact.lmi import duality

    lowered = Lowering(problem, basic=True).lowered()
    return in_users_variables(lowered, duality.solve(lowered.program, budget), budget)


def _optimum(problem: Problem, budget: Budget) -> Iterator[Finding]:
    n = len(problem.variables)
    is_small = n <= FEW_ENTRIES
    ways = [partial(_by_duality, problem, budget), partial(exact_outcome, problem, budget)]
    outcome = race(ways[::-1] if n == 1 else ways, budget, LEAD_WITH_SMALL_MATRICES if is_small else math.inf)
    if outcome.status == Status.OPTIMAL and outcome.count is None and is_small:  # the pair left uniqueness open
        yield replace(outcome.claims(), is_interim=True)
        brief = budget.limited(_WORK_TO_COUNT, 0.5)
        outcome = attempt(partial(exact_outcome, problem, brief), brief) or outcome
    yield outcome.claims()


class MatrixInequalities(Method):
    name = "primal-dual-pair"
    words: ClassVar[Words] = {"exact": Word({"rank": None, "points": ("one", "all")})}

    def assess(self, problem: Problem) -> Assessment | None:
        if not problem.asks_for_rank and not problem.is_semidefinite_program:
            return None
        problem.require_algebraic()
        return exact_algebra(problem)._replace(name=RANK_LOCI if problem.asks_for_rank else None)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.exact.lmi.least_rank import least_rank

        yield from [least_rank(problem, budget).claims()] if problem.asks_for_rank else _optimum(problem, budget)

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        lines = lowered_lines(problem, Lowering(problem, basic=True).lowered(), None)
        return Outline(list(lines), ["where it refuses, the general methods take the minors"])

    def misses_msolve(self, finding: Finding) -> bool:
        return True
