"""A claim that a polynomial is not negative, decided by bounds on its least value."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from flint import fmpq

from polylang.algebra.polynomials.conditions import GE, GT
from polylang.errors import Refusal
from polylang.expressions.formulas import TRUE, Sign, conjuncts
from polylang.methods.cones.sparse.squares import is_plainly_not_negative
from polylang.model.claims import AtLeast, Empty, Feasible
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.model.query import Wanted


def _inequality(problem: Problem) -> Sign | None:
    """The problem's claim, if that is one inequality."""
    match list(conjuncts(problem.claim)) if problem.has_claim else []:
        case [Sign() as claim] if claim.relation in (GE, GT):
            return claim
    return None


def is_plainly_true(problem: Problem) -> bool:
    """Whether it claims that a sum of squares is not negative."""
    claim = _inequality(problem)
    return claim is not None and claim.relation == GE and is_plainly_not_negative(claim.expression)


def as_minimization(problem: Problem) -> Problem:
    """For a claim of one inequality, the search for the least difference of its sides. Any other problem stays."""
    if (claim := _inequality(problem)) is None:
        return problem
    return replace(problem, kind=Wanted.OPTIMUM.value, objective=claim.expression, claim=TRUE, before_presolve=None)


def verdicts(problem: Problem, bounds: Iterable[Finding]) -> Iterator[Finding]:
    """That there is no counterexample, or one of them, as soon as the bounds on that least difference show it."""
    is_strict = (claim := _inequality(problem)) is not None and claim.relation == GT
    for found in bounds:
        below = found.get(AtLeast)
        if found.is_infeasible:
            yield found
        elif below and (below.bound > 0 or (below.bound == 0 and not is_strict)):
            yield Finding(found.method, [Empty(sketch=below.sketch)])
        elif found.upper is not None and (found.upper < 0 or (found.upper == 0 and is_strict)):
            yield Finding(found.method, [Feasible(found.points[:1], fmpq(0))])
        else:
            continue
        return
    raise Refusal("the least difference of the two sides is too near 0 for rounded sums of squares to give its sign")
