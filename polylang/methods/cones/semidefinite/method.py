"""When a semidefinite program is proved in floating point: first if it is large, and else if the others are slow."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.engine.interface import Assessment, Cost, Known, Method, Word, Words
from polylang.errors import Refusal
from polylang.execution import tasks
from polylang.execution.races import Budget
from polylang.execution.work import MEGA
from polylang.model.findings import Finding
from polylang.model.problem import Problem

_REASON = "it is a semidefinite program"
_FEW_VARIABLES, _DELAY = 10, 4 * MEGA


class SemidefiniteProgram(Method):
    name = "semidefinite"
    words: ClassVar[Words] = {"sdp": Word({}, "large semidefinite programs, proved in floating point")}
    defers = True

    def assess(self, problem: Problem) -> Assessment | None:
        if problem.method and not problem.is_conic_program:
            raise Refusal("it takes a linear objective, with linear matrix inequalities and linear rows")
        if problem.method or problem.is_large_semidefinite_program:
            return Assessment(Cost.QUICK, _REASON)
        if problem.is_conic_program and len(problem.variables) > _FEW_VARIABLES:
            return Assessment(Cost.SLOW, _REASON, beside=_DELAY, waits=_DELAY)
        return None

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        tasks.limit_threads()
        from polylang.methods.cones.semidefinite.findings import findings

        return findings(self.name, problem, budget.wants_certificate)
