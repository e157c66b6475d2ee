"""Sums of squares, and Handelman's linear programs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.engine.interface import ASKED, PROGRAM_OPTIONS, Assessment, Cost, Known, Method, Outline, Word, Words
from polylang.engine.thresholds import MOST_VARIABLES_IN_A_RING
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import MEGA
from polylang.expressions.formulas import Either
from polylang.methods.cones.sparse.method import replaces_an_identity
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.reductions.lowering.text import lowered_lines

_SOLVERS = ("interior", "scs", "clarabel", "sdpa", "qics")

SQUARES_UNASKED, LEAD_OF_SQUARES = 300 * MEGA, 30 * MEGA


class SumsOfSquares(Method):
    name = "sos"
    words: ClassVar[Words] = {
        "sos": Word(
            {**PROGRAM_OPTIONS, "order": None, "products": None, "solver": _SOLVERS},
            "a bound from a sum of squares, with a certificate",
        ),
        "handelman": Word(
            {**PROGRAM_OPTIONS, "degree": None},
            "a bound on a polytope from products of its constraints, with a certificate",
        ),
    }
    defers = True
    heavy_module = "polylang.methods.cones.sos.findings"

    def assess(self, problem: Problem) -> Assessment | None:
        if problem.is_local or (not problem.method and len(problem.whole.variables) < 2 and not problem.matrices):
            return None
        if problem.method and not problem.is_algebraic:
            name = next(name for name, atom in problem.atoms.items() if not atom.is_algebraic)
            raise Refusal(f"{problem.method} needs algebraic numbers and functions, unlike `{name}`; leave `using` out")
        problem.require_algebraic()
        if any(isinstance(part, Either) for part in problem.parts):
            raise Refusal("an identity can't take the cases of an `or`")
        if replaces_an_identity(problem):
            raise Refusal(f"an exact identity bounds polynomials in up to {MOST_VARIABLES_IN_A_RING} variables")
        if problem.method:
            return Assessment(Cost.SLOW, ASKED, name=problem.method)
        reason = "its cost does not depend on the number of critical points"
        return Assessment(Cost.SLOW, reason, LEAD_OF_SQUARES, limit=SQUARES_UNASKED)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.cones.sos.findings import Relaxed

        return Relaxed(problem, budget).findings(known)

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        from polylang.methods.cones.sos.findings import Relaxed

        relaxed = Relaxed(problem, budget)
        return Outline(list(lowered_lines(relaxed.problem, relaxed.lowered, relaxed.lowering)), [relaxed.first_level()])
