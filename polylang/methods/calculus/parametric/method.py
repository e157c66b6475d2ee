"""When calculus runs on a query with parameters: alone if a variable is beyond algebra, and else beside algebra."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.engine.interface import ASKED, Assessment, Cost, Fit, Known, Method, Word, Words
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import MEGA
from polylang.expressions.expression import POWER, ROOT
from polylang.expressions.functions import FUNCTIONS
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.model.query import Query

# In units of work, on a query that decomposition takes too. The degrees that come from higher roots may stall that.
LEAD_OF_ALGEBRA, WORK_ON_HIGHER_ROOTS = 2 * MEGA, 3 * MEGA


def _has_higher_roots(query: Query) -> bool:
    roots = (atom for atom in query.atoms.values() if atom.kind == ROOT and atom.index > 2)
    return any(not set(query.variables).isdisjoint(atom.arguments[0].variables) for atom in roots)


def _has_functions(query: Query) -> bool:
    """Whether a name stands under a root, in a power or in a function of the table."""
    atoms = (atom for atom in query.atoms.values() if atom.kind in (ROOT, POWER, *FUNCTIONS) and not atom.is_bracket)
    return any(e.variables for atom in atoms for e in atom.arguments)


class ParametricCalculus(Method):
    name = "calculus"
    words: ClassVar[Words] = {name: Word({})}
    takes_any_query = True
    heavy_module = "polylang.methods.calculus.parametric.findings"

    def assess(self, problem: Problem) -> Assessment | None:
        whole = problem.whole
        if not whole.parameters or whole.has_black_box:
            return None
        is_needed = bool(problem.method) or whole.has_transcendental_variables
        if whole.is_local or whole.has_quantifiers:
            if not is_needed:
                return None
            what = "local optima are listed" if whole.is_local else "quantifiers are taken"
            raise Refusal(f"with parameters, {what} only where the variables occur algebraically")
        if is_needed:
            return Assessment(Cost.QUICK, ASKED if problem.method else "it has parameters, and is not algebraic")
        if whole.has_objective and _has_higher_roots(whole):
            return Assessment(Cost.QUICK, "it has parameters and roots", limit=WORK_ON_HIGHER_ROOTS, goes_alone=True)
        if _has_functions(whole):
            return Assessment(Cost.SLOW, "it has parameters, and roots or functions", beside=LEAD_OF_ALGEBRA)
        return None

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.calculus.parametric.findings import findings

        return findings(self.name, problem.whole, budget)

    def fit(self, query: Query) -> Fit:
        return Fit.NONE
