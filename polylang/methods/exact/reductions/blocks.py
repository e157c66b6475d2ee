"""Variables that don't interact: unused ones, and independent blocks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, product

from polylang import limits
from polylang.algebra.linear.graphs import connected_components
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import Condition, constraints_in
from polylang.algebra.polynomials.multivariate import constant_term, degrees, ring_of, terms
from polylang.algebra.polynomials.points import rational_point
from polylang.methods.exact.reductions.step import Solver, Step, all_methods
from polylang.model.outcome import Outcome
from polylang.model.program import Program
from polylang.model.status import Status


def _variables(condition: Condition) -> set[str]:
    return {name for c in constraints_in([condition]) for name in degrees(c.polynomial)}


def drop_unused_variables(program: Program) -> Step | None:
    used = {name for p in program.polynomials for name in degrees(p)} | set(program.domains)
    if not (unused := [name for name in program.variables if name not in used]):
        return None
    ring = ring_of(name for name in program.variables if name in used)
    smaller = replace(program.transformed(ring, lambda p: p.project_to_context(ring)), counting=False)

    def answer(solve: Solver) -> Outcome:
        outcome = solve(smaller).mapped(lambda point: {**point, **rational_point(unused, [0] * len(unused))})
        return replace(outcome, count=math.inf) if outcome.status == Status.OPTIMAL else outcome

    return Step(f"nothing depends on {program.label(unused)}", [smaller], answer)


def split_blocks(program: Program) -> Step | None:
    names = program.variables
    summands = [([x for x, e in zip(names, m, strict=True) if e], m, c) for m, c in terms(program.objective) if any(m)]
    scopes = [_variables(condition) for condition in program.conditions]
    blocks = connected_components(names, [*scopes, *(used for used, _, _ in summands)])
    if len(blocks) <= 1:
        return None
    parts = []
    for block in blocks:
        ring, inside = ring_of(block), set(block)
        objective = program.ring.from_dict({m: c for used, m, c in summands if used[0] in inside})
        conditions = tuple(c for c, scope in zip(program.conditions, scopes, strict=True) if scope <= inside)
        part = replace(program, objective=objective, conditions=conditions)
        parts.append(part.transformed(ring, lambda p, ring=ring: p.project_to_context(ring)))  # type: ignore[misc]

    def answer(solve: Solver) -> Outcome:
        outcomes = []
        for part in sorted(parts, key=lambda part: len(part.variables)):
            outcomes.append(solve(part))
            if outcomes[-1].status == Status.INFEASIBLE:
                return outcomes[-1]
        return _sum(outcomes, RealAlgebraic(constant_term(program.objective)))

    return Step(f"split into {len(parts)} independent blocks", parts, answer)


def _sum(outcomes: Sequence[Outcome], constant: RealAlgebraic) -> Outcome:
    statuses, methods = {outcome.status for outcome in outcomes}, all_methods(outcomes)
    choices = islice(product(*(outcome.points for outcome in outcomes)), limits.LISTED_POINTS)
    points = tuple({name: x for point in choice for name, x in point.items()} for choice in choices)
    if Status.UNBOUNDED in statuses:
        return Outcome(Status.UNBOUNDED, methods, points=points[:1])
    value = sum((outcome.value for outcome in outcomes if outcome.value is not None), constant)
    if Status.UNATTAINED in statuses:
        return Outcome(Status.UNATTAINED, methods, value, points[:1])
    counts = [outcome.count for outcome in outcomes if outcome.count is not None]
    count = math.inf if math.inf in counts else math.prod(counts) if len(counts) == len(outcomes) else None
    return Outcome(Status.OPTIMAL, methods, value, points, count)
