"""The exact solver: presolve until nothing applies, then the backends that suit what is left."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from polylang.algebra.polynomials.conditions import EQ, GE, having
from polylang.algebra.polynomials.points import value_at
from polylang.algebra.systems import msolve
from polylang.execution.races import Budget, race
from polylang.model.outcome import Outcome
from polylang.model.program import Program
from polylang.model.status import Status
from polylang.presolve.reductions import REDUCTIONS, Step
from polylang.solvers import convex, critical, projection, univariate

Backend = Callable[[Program, Budget], Outcome]

# Projection has a chance to win a race only on programs with few variables and terms.
_SMALL_VARIABLES, _SMALL_TERMS = 6, 80
_FEW_INEQUALITIES = 8
_PARTS_EXPLAINED = 3


@dataclass(frozen=True)
class Choice:
    """Backends in the order in which they start, each `head_start` seconds after the last or when that refuses."""

    method: str
    reason: str
    backends: tuple[Backend, ...]
    head_start: float = math.inf


def _constant(program: Program, budget: Budget) -> Outcome:
    return Outcome(Status.OPTIMAL, (), value_at(program.objective, {}), ({},), 1)


def choose(program: Program) -> Choice:
    """For a program that presolve has finished with."""
    if not program.variables:
        return Choice("none", "no variable is left", (_constant,))
    if len(program.variables) == 1:
        return Choice(univariate.METHOD, "there is one variable", (univariate.solve,))
    if convex.applies(program):
        if program.objective.total_degree() <= 1:
            return Choice(convex.LINEAR, "it is a linear program", (convex.solve,))
        return Choice(convex.QUADRATIC, "it is a convex quadratic program", (convex.solve,))
    if msolve.executable() is None:
        return Choice(projection.METHOD, msolve.MISSING, (projection.solve,))
    if program.wants_any_point and not having(program.conditions, EQ):
        reason = "any point will do, and there is no equation; critical points join in after 0.5 s"
        return Choice(projection.DECISION, reason, (projection.solve, critical.solve), 0.5)
    small = len(program.variables) <= _SMALL_VARIABLES and sum(map(len, program.polynomials)) <= _SMALL_TERMS
    has_many_faces = small and len(program.variables) > 4 and len(having(program.conditions, GE)) > _FEW_INEQUALITIES
    head_start = 0.3 if program.wants_any_point else 0.1 if has_many_faces else 1.0 if small else math.inf
    fallback = "if that refuses" if head_start == math.inf else f"after {head_start} s"
    reason = f"it is the fastest method for a general polynomial program; projection and nlsat join in {fallback}"
    return Choice(critical.METHOD, reason, (critical.solve, projection.solve), head_start)


def next_step(program: Program) -> Step | None:
    return next((step for reduction in REDUCTIONS if (step := reduction(program))), None)


def solve(program: Program, budget: Budget) -> Outcome:
    if step := next_step(program):
        return step.answer(lambda part: solve(part, budget))
    choice = choose(program)
    if len(choice.backends) == 1:
        return choice.backends[0](program, budget)
    return race([partial(backend, program, budget) for backend in choice.backends], budget, choice.head_start)


def plan(program: Program) -> Iterator[tuple[int, str | Program]]:
    """What `solve` would do, as an outline: each line's depth, and its text or the program that a backend gets."""
    while (step := next_step(program)) and len(step.parts) == 1:
        yield 0, step.description
        program = step.parts[0]
    if step is None:
        choice = choose(program)
        if program.variables:
            yield 0, program
        yield 0, f"method {choice.method}, because {choice.reason}"
        return
    yield 0, step.description
    for i, part in enumerate(step.parts[:_PARTS_EXPLAINED], 1):
        yield 1, f"part {i}:"
        yield from ((depth + 2, line) for depth, line in plan(part))
    if len(step.parts) > _PARTS_EXPLAINED:
        yield 1, f"and {len(step.parts) - _PARTS_EXPLAINED} more"
