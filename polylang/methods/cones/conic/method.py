"""When conic programs run: first, unless the problem is small enough for a method that answers exactly."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import ClassVar

from polylang.engine import thresholds
from polylang.engine.interface import Assessment, Cost, Fit, Known, Method, Outline, Word, Words, statement
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import KILO, MEGA
from polylang.expressions.formulas import Definite, Quantified, Semidefinite, SumOfSquares, expressions_in, leaves
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.model.query import Query

# benchmarks/control.py. Delays are in units of work.
FEW_UNKNOWNS_TO_EXCHANGE = 12  # with so few, exchange goes first, since it may find the optimum exactly
# When they start beside the exact methods; or else, their lead over those.
CONES_IF_SMALL, LEAD_OF_CONES = 700 * KILO, 2 * MEGA
WAIT_OF_CONES = 4 * MEGA  # for an exact answer


def _is_small(problem: Problem) -> bool:
    if problem.is_plain:
        return len(problem.variables) <= thresholds.FEW_VARIABLES
    has_matrices = any(isinstance(x, SumOfSquares | Definite | Semidefinite) for x in leaves(problem.constraints))
    return problem.has_objective and not has_matrices and len(problem.variables) <= FEW_UNKNOWNS_TO_EXCHANGE


def _is_linear_inside(query: Query) -> bool:
    """Whether it has quantifiers, and their variables occur only linearly. Then they are easily eliminated."""
    quantified = [leaf for leaf in leaves(query.constraints) if isinstance(leaf, Quantified)]
    terms = ((leaf, e, m) for leaf in quantified for e in expressions_in(leaf.body) for m in e.terms)
    degrees = (sum(k * (2 if e.atoms[x].arguments else x in leaf.names) for x, k in m) for leaf, e, m in terms)
    inner = (leaf for each in quantified for leaf in leaves(each.body))
    has_matrices = any(isinstance(leaf, Definite | SumOfSquares) for leaf in leaves(query.constraints))
    has_matrices |= any(isinstance(leaf, Definite | Semidefinite) for leaf in inner)
    return bool(quantified) and not has_matrices and max(degrees, default=0) <= 1


class Conic(Method):
    name = "conic"
    words: ClassVar[Words] = {
        "sos": Word({}),
        name: Word(
            {"order": None, "seed": None},
            "linear matrix inequalities and sums of squares with unknown coefficients, checked exactly",
        ),
    }
    takes_any_query = defers = True
    heavy_module = "polylang.methods.cones.conic.findings"

    def assess(self, problem: Problem) -> Assessment | None:
        has_logarithm = any(atom.kind == "log" for atom in problem.objective.atoms.values())
        if problem.asks_for_rank or (problem.is_plain and not (has_logarithm or problem.matrices)):
            return None
        from polylang.methods.cones.conic.task import is_of_this_kind, task_of

        if not is_of_this_kind(whole := problem.whole):
            return None
        try:
            task = task_of(whole)
        except Refusal:
            if problem.is_plain:  # the other methods take it as it is
                return None
            raise
        reason = f"the unknowns{f' other than `{task.scalar}`' * bool(task.scalar)} enter linearly"
        if _is_small(whole) and not problem.method:
            return Assessment(Cost.MODERATE, reason, beside=CONES_IF_SMALL, waits=WAIT_OF_CONES)
        return Assessment(Cost.QUICK, reason, LEAD_OF_CONES, waits=WAIT_OF_CONES)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.cones.conic.findings import findings

        return findings(problem.whole, budget)

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        from polylang.methods.cones.conic.findings import steps

        return Outline(statement(problem.whole), list(steps(problem.whole)))

    def fit(self, query: Query) -> Fit:
        from polylang.methods.cones.conic.task import is_of_this_kind, task_of

        if is_of_this_kind(query) and (query.method or not _is_linear_inside(query)):
            with contextlib.suppress(Refusal):
                task_of(query)
                return Fit.WHOLE if query.method else Fit.FIRST
        return Fit.NONE
