"""When decomposition runs: for parameters, for the quantifiers that presolve leaves, and when it is asked for."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.algebra.polynomials.conditions import EQ
from polylang.engine import thresholds
from polylang.engine.interface import ASKED, Assessment, Cost, Fit, Known, Method, Outline, Word, Words, statement
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import KILO, MEGA
from polylang.expressions.formulas import All, Member, Sign, leaves
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.model.query import Query

# Work, over exchange: benchmarks/quantifiers.py.
LEAD_OF_DECOMPOSITION, PATIENCE_FOR_DECOMPOSITION = 300 * KILO, 3 * MEGA


def _is_quick_to_decompose(query: Query) -> bool:
    """Whether it is small and algebraic. Large minors are left to a conic program, if one can take such a query."""
    from polylang.reductions.lowering.sentences import Reader

    whole = All((query.constraints, query.claim, Sign(query.objective, EQ)))
    if query.is_local or len(query.variables) > thresholds.FEW_VARIABLES_TO_DECOMPOSE:
        return False
    if thresholds.has_large_minors(whole) and not query.wants_all and not (query.has_claim and query.variables):
        return False
    try:
        (reader := Reader()).read(whole)
    except Refusal:
        return False
    is_algebraic = all(e.atoms[name].value is not None for name, e in reader.given.items())
    return is_algebraic and not any(isinstance(leaf, Member) for leaf in leaves(whole))


class Cylindrical(Method):
    name = "cylindrical"
    words: ClassVar[Words] = {name: Word({}, "cylindrical decomposition, for parameters and quantifiers")}
    takes_any_query = True
    heavy_module = "polylang.methods.cylindrical.findings"

    def assess(self, problem: Problem) -> Assessment | None:
        if problem.is_plain and not problem.method:
            return None
        if problem.parameters and problem.whole.has_transcendental_variables and not problem.method:
            return None
        if problem.is_local and not problem.parameters:
            raise Refusal("local optima are listed only for functions given by one formula")
        if problem.asks_for_rank:
            raise Refusal("decomposition does not seek the least rank")
        reason = "it has parameters" if problem.parameters else "it has quantifiers" if not problem.is_plain else ASKED
        is_small = len(problem.variables) + len(problem.parameters) <= thresholds.FEW_VARIABLES_TO_DECOMPOSE
        return Assessment(
            Cost.INSTANT if is_small else Cost.SLOW,
            reason,
            LEAD_OF_DECOMPOSITION,
            PATIENCE_FOR_DECOMPOSITION,
        )

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.cylindrical.findings import findings

        return findings(problem.whole, budget)

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        from polylang.methods.cylindrical.findings import steps

        return Outline(statement(problem), steps(problem.whole))

    def fit(self, query: Query) -> Fit:
        return Fit.WHOLE if query.method or _is_quick_to_decompose(query) else Fit.NONE
