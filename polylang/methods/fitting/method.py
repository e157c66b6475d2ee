"""`minima` and `maxima` from values alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.engine.interface import ASKED, Assessment, Cost, Known, Method, Word, Words
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.methods.fitting import FITS
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.reductions.lowering.boxes import require_only_a_box


class Fitting(Method):
    name = FITS[0]
    words: ClassVar[Words] = {
        "chebyshev": Word(
            {"degree": None}, "the local minima of polynomials fitted to the function; the answer is numerical"
        ),
        "legendre": Word({"degree": None}, "as chebyshev, in another basis"),
    }

    def assess(self, problem: Problem) -> Assessment | None:
        if not problem.method and not problem.has_black_box:
            return None
        if not problem.is_local or not problem.variables:
            raise Refusal(f"{problem.method or self.name} is a method for minima and maxima on a box")
        require_only_a_box(problem)
        reason = ASKED if problem.method else "a Python function can only be evaluated"
        return Assessment(Cost.SLOW, reason, name=problem.method)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.fitting.black_boxes import fitted_minima

        yield fitted_minima(problem, problem.method or self.name)
