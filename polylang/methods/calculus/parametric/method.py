"""When calculus runs on a query with parameters: alone if a variable is beyond algebra, and else beside algebra."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.engine.interface import ASKED, Assessment, Cost, Fit, Known, Method, Word, Words
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import MEGA
from polylang.expressions.expression import POWER, ROOT
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.model.query import Query

LEAD_OF_ALGEBRA = 2 * MEGA  # in units of work, on a query with roots, whose degrees decomposition may not survive


def _has_roots(query: Query) -> bool:
    return any(atom.kind == ROOT and atom.value is None and not atom.is_bracket for atom in query.atoms.values())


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
        if _has_roots(whole) or any(atom.kind == POWER for atom in whole.atoms.values()):
            return Assessment(Cost.SLOW, "it has parameters and roots", beside=LEAD_OF_ALGEBRA)
        return None

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.calculus.parametric.findings import findings

        return findings(self.name, problem.whole, budget)

    def fit(self, query: Query) -> Fit:
        return Fit.NONE
