"""When the search on convex relaxations runs: beside the spatial search, once that has not ended soon."""

from __future__ import annotations

from collections.abc import Iterator

from polylang.engine import table
from polylang.engine.interface import Assessment, Cost, Known, Method, Need
from polylang.execution.races import Budget
from polylang.execution.work import KILO, MEGA
from polylang.model.findings import Finding
from polylang.model.problem import Problem

_DELAY, _WAIT = 2 * MEGA, 500 * KILO


class ConvexBranching(Method):
    name = "branching+convex"
    defers = True

    def assess(self, problem: Problem) -> Assessment | None:
        whole = problem.whole
        if not (whole.has_objective and whole.has_only_signs_and_integers) or whole.is_integer_program:
            return None
        return Assessment(Cost.SLOW, "it may be convex but for its integers", beside=_DELAY, waits=_WAIT)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        relaxation = problem.whole.continuous_relaxation
        if any(method.assess(relaxation) for method in table.methods(Need.CONVEX)):
            from polylang.methods.branching.convex.search import findings

            yield from findings(self.name, problem.whole, budget, known().upper)
