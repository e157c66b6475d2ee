"""What sums of squares find of a problem."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from flint import fmpq

from polylang.algebra.intervals.bounds import Interval, value_range
from polylang.algebra.polynomials.conditions import EQ, GE, GT, Constraint
from polylang.certificates.identities import Certificate
from polylang.engine.interface import Known
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.expressions.substitution import rank_at
from polylang.methods.cones.sos import hierarchy
from polylang.methods.cones.sos.hierarchy import Settings
from polylang.methods.cones.sos.optimum import closing_bounds
from polylang.methods.cones.sos.problem import Scaling, SosProblem, problem_of
from polylang.model.claims import Empty, Feasible
from polylang.model.findings import Box, Finding
from polylang.model.problem import Problem
from polylang.reductions.lowering.choice import lower
from polylang.reductions.lowering.program import Lowered

_NO_IDENTITY = "no identity was found at the orders tried"


def _settings(problem: Problem, largest_block: float) -> Settings:
    options = problem.options
    order, products = options.get("order", options.get("degree")), options.get("products")
    return Settings(
        "handelman" if problem.method == "handelman" else "sos",
        None if order is None else int(order),
        None if products is None else int(products),
        str(options["solver"]) if "solver" in options else None,
        largest_block,
    )


def _counterexamples(part: Constraint, bounds: Finding) -> Finding:
    """The boxes on the whole of which the inequality fails. The others only come close to the least value."""

    def fails_on(box: Box) -> bool:
        highest = value_range(part.polynomial, {name: Interval(*x.interval) for name, x in box.items()}).high
        return highest <= 0 if part.relation == GT else highest < 0

    return bounds.with_points(filter(fails_on, bounds.points))


def _inequalities_in(lowered: Lowered) -> list[Constraint]:
    """The claim, as bounds of 0 on polynomials."""
    parts = [c for c in lowered.claim if isinstance(c, Constraint) and c.relation in (EQ, GE, GT)]
    if len(parts) < len(lowered.claim):
        raise Refusal("an identity proves only equations and inequalities, with no `or`")
    parts = [c for c in parts if c.relation != EQ or not c.polynomial.is_zero()]
    return parts + [Constraint(-c.polynomial, GE) for c in parts if c.relation == EQ]


class Relaxed:
    """A problem, lowered for sums of squares. Its identities are about it as presolve has left it."""

    def __init__(self, problem: Problem, budget: Budget, largest_block: float = math.inf) -> None:
        self.budget, self.settings, self.highest_rank = budget, _settings(problem, largest_block), None
        if self.settings.order is not None:  # the user has named one relaxation, which presolve would change
            problem = problem.whole
        if problem.asks_for_rank:
            problem, self.highest_rank = problem.without_rank_bounds()
        self.problem = problem
        self.lowered, self.lowering = lower(problem, budget, basic=True)
        self.subject = problem_of(self.lowered.program)

    def first_level(self) -> str:
        """The relaxation that is tried first, in words."""
        subject = self.subject
        if self.lowered.claim and isinstance(claim := self.lowered.claim[0], Constraint):
            subject = replace(subject, objective=claim.polynomial)
        first = next(hierarchy.relaxations(Scaling(subject, None), self.settings, multipliers=False))
        program = first.side.program
        sizes = (
            f"Gram matrices: {sum(block.size > 0 for block in program.blocks)}, the largest of size {program.largest}"
        )
        return f"the first identity tried has degree {first.level.degree}; {sizes}"

    def certificate_of(self, bound: fmpq) -> Certificate | None:
        return hierarchy.prove_bound(self.subject, bound, self.settings)

    def _closing_bounds(self, subject: SosProblem, known: Known | None) -> Iterator[Finding]:
        def points() -> list[Box]:
            names = self.lowered.names
            return [{x: point[name] for name, x in names.items()} for point in known().points] if known else []

        return closing_bounds(subject, self.settings, self.budget, points)

    def findings(self, known: Known | None = None) -> Iterator[Finding]:
        if self.problem.has_claim:
            yield self._verdict()
            return
        bounds = Finding(self.settings.method)
        for bounds in self._closing_bounds(self.subject, known):
            bounds = bounds.renamed(self.lowered.names)
            if bounds.is_infeasible or self.problem.has_objective:
                yield bounds
            elif bounds.points:
                yield self._any_point(bounds)
        if bounds.is_infeasible or bounds.is_unbounded:
            return
        if self.problem.wants_all:
            raise Refusal("an identity can show only that there is no solution, and none was found")
        if bounds.lower is None or not bounds.points:
            raise Refusal(_NO_IDENTITY if bounds.lower is None else "no point was proved feasible")

    def _any_point(self, bounds: Finding) -> Finding:
        """Any feasible point will do for a large matrix inequality, unless its rank is more than was asked for."""
        if self.highest_rank is not None and rank_at(self.problem.matrices[0], bounds.points[0]) > self.highest_rank:
            raise Refusal("the feasible point found has too high a rank")
        return Finding(bounds.method, [Feasible(bounds.points[:1], fmpq(0))])

    def _proof_of(self, part: Constraint) -> Certificate | Finding:
        """Or counterexamples."""
        goal = replace(self.subject, objective=part.polynomial)
        for bounds in self._closing_bounds(goal, None):
            if (against := _counterexamples(part, bounds)).points:
                return against
            if part.relation != GT:
                if certificate := hierarchy.prove_bound(goal, fmpq(0), self.settings):
                    return certificate
                break
            if bounds.certificate and bounds.certificate.bound > 0:
                return bounds.certificate
        raise Refusal(_NO_IDENTITY)

    def _verdict(self) -> Finding:
        certificates = []
        for part in _inequalities_in(self.lowered):
            if isinstance(found := self._proof_of(part), Finding):
                return Finding(found.method, [Feasible(found.points[:1], fmpq(0))]).renamed(self.lowered.names)
            certificates.append(found)
        return Finding(self.settings.method, [Empty(certificates[0] if len(certificates) == 1 else None)])
