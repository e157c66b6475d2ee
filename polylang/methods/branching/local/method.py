"""The method that gives a stopped query its point."""

from __future__ import annotations

from collections.abc import Iterator

from polylang.engine.interface import Assessment, Cost, Known, Method
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.model.findings import Finding
from polylang.model.problem import Problem

_MOST_VARIABLES = 1000  # its linear algebra is dense


class LocalSearch(Method):
    name = "local-search"
    assists = defers = True

    def assess(self, problem: Problem) -> Assessment | None:
        if problem.is_local or problem.has_black_box or not problem.variables or "rank" in problem.options:
            return None
        if len(problem.variables) > _MOST_VARIABLES:
            raise Refusal(f"it takes up to {_MOST_VARIABLES:,} variables")
        wanted = "counterexample" if problem.has_claim else "feasible point"
        return Assessment(Cost.QUICK, f"it may soon prove a {wanted}")

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.branching.local.search import better_points

        return better_points(self.name, problem, budget, known)
