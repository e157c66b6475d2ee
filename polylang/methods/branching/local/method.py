"""The method that gives a stopped query its point."""

from __future__ import annotations

from collections.abc import Iterator

from polylang.engine.interface import Assessment, Cost, Known, Method
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.expressions.expression import LAMBDA_MAX
from polylang.expressions.formulas import Semidefinite, leaves
from polylang.model.findings import Finding
from polylang.model.problem import Problem

# Counts of variables. The dense search tries more starts, takes matrices, and can put a point on an edge.
_SPARSE_FROM, _BOTH_UP_TO, _DENSE_UP_TO = 100, 300, 1000


def _has_matrices(problem: Problem) -> bool:
    has_eigenvalues = any(atom.kind == LAMBDA_MAX for atom in problem.atoms.values())
    return has_eigenvalues or any(isinstance(leaf, Semidefinite) for leaf in leaves(problem.constraints))


class LocalSearch(Method):
    name = "local-search"
    assists = defers = True

    def assess(self, problem: Problem) -> Assessment | None:
        if problem.is_local or problem.has_black_box or not problem.variables or "rank" in problem.options:
            return None
        if len(problem.variables) > _DENSE_UP_TO and _has_matrices(problem):
            raise Refusal(f"with a matrix inequality, it takes up to {_DENSE_UP_TO:,} variables")
        wanted = "counterexample" if problem.has_claim else "feasible point"
        return Assessment(Cost.QUICK, f"it may soon prove a {wanted}")

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.branching.local.search import better_points

        size, most = len(problem.variables), _DENSE_UP_TO
        if size >= _SPARSE_FROM and not _has_matrices(problem):
            from polylang.methods.branching.local.large import sparse_points

            for finding in sparse_points(self.name, problem, budget.seed):
                yield finding
                most = _BOTH_UP_TO if problem.has_objective else 0
        if size <= most:
            yield from better_points(self.name, problem, budget, known)
