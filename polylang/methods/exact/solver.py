"""The exact solver: presolve until nothing applies, then the solvers that suit what is left."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from polylang.algebra.polynomials.conditions import EQ, GE, having
from polylang.algebra.polynomials.points import value_at
from polylang.algebra.systems import msolve
from polylang.engine import thresholds
from polylang.execution.races import Budget, attempt, race
from polylang.execution.work import KILO, MEGA
from polylang.methods.exact import convex, univariate
from polylang.methods.exact.reductions import REDUCTIONS, Step
from polylang.model.outcome import Outcome
from polylang.model.program import Program
from polylang.model.status import Status

Solver = Callable[[Program, Budget], Outcome]

_PARTS_EXPLAINED = 3

# Suite textbook, and benchmarks/warm.py. Leads are in units of work.
PROJECTION_VARIABLES, PROJECTION_TERMS = 6, 80  # only within these can projection win a race with critical points
FEW_INEQUALITIES = 8  # with more, and over a few variables, critical points have too many faces
LEAD_OF_NLSAT = 500 * KILO  # over critical points, where any point will do and there is no equation
# Of critical points over projection.
LEAD_FOR_ANY_POINT, LEAD_WITH_MANY_FACES, LEAD_IF_SMALL = 300 * KILO, 100 * KILO, MEGA
WORK_TO_COUNT = 120 * MEGA  # an optimum that is known must not wait for ever on the count of its points


class Choice(NamedTuple):
    """Solvers in the order in which they start, each `head_start` after the last or when that refuses."""

    method: str
    reason: str
    solvers: tuple[Solver, ...]
    head_start: float = math.inf


def _constant(program: Program, budget: Budget) -> Outcome:
    return Outcome(Status.OPTIMAL, (), value_at(program.objective, {}), ({},), 1)


def _lead_over_projection(program: Program) -> float:
    n, inequalities = len(program.variables), len(having(program.conditions, GE))
    if program.wants_any_point:
        return LEAD_FOR_ANY_POINT
    if msolve.executable() is None:
        return LEAD_IF_SMALL
    if n > PROJECTION_VARIABLES or sum(map(len, program.polynomials)) > PROJECTION_TERMS:
        return math.inf
    has_many_faces = n > thresholds.FEW_VARIABLES and inequalities > FEW_INEQUALITIES
    return LEAD_WITH_MANY_FACES if has_many_faces else LEAD_IF_SMALL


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
    return _for_any_polynomials(program)


def _for_any_polynomials(program: Program) -> Choice:
    from polylang.methods.exact import critical, projection, shortcuts

    if program.wants_any_point and not having(program.conditions, EQ):
        reason = "any point will do, and there is no equation; critical points join in if it is slow"
        return Choice(projection.DECISION, reason, (projection.solve, critical.solve), LEAD_OF_NLSAT)
    head_start = _lead_over_projection(program)
    fallback = "if that refuses" if head_start == math.inf else "if it is slow"
    reason = f"it is the fastest method for a general polynomial program; projection and nlsat join in {fallback}"
    last_resort = partial(shortcuts.by_smaller_programs, solve)
    return Choice(critical.METHOD, reason, (critical.solve, projection.solve, last_resort), head_start)


def next_step(program: Program) -> Step | None:
    return next((step for reduction in REDUCTIONS if (step := reduction(program))), None)


def _through_reductions(program: Program, solve_part: Callable[[Program], Outcome]) -> Outcome:
    if convex.is_large_and_linear(program):
        from polylang.methods.exact.linear import outcome_of_program

        return outcome_of_program(program)
    if step := next_step(program):
        return step.answer(lambda part: _through_reductions(part, solve_part))
    return solve_part(program)


def _by_a_race(program: Program, budget: Budget) -> Outcome:
    """For a program that presolve has finished with. The solvers that lose may still be the first to count."""
    choice = choose(program)
    if len(choice.solvers) == 1:
        return choice.solvers[0](program, budget)

    def run(i: int) -> tuple[int, Outcome]:
        return i, choice.solvers[i](program, budget)

    def counted(budget: Budget) -> Outcome:
        brief = budget.limited(WORK_TO_COUNT, 0.8)
        rivals = [partial(_with_a_count, solver, program, brief) for i, solver in enumerate(choice.solvers) if i != won]
        found = attempt(lambda: race([partial(outcome.counted, brief), *rivals], brief, choice.head_start), brief)
        return found or replace(outcome, counter=None)

    latest = thresholds.SHARE_OF_A_LEAD * budget.remaining if choice.head_start < math.inf else math.inf
    won, outcome = race([partial(run, i) for i in range(len(choice.solvers))], budget, min(choice.head_start, latest))
    return replace(outcome, counter=counted) if outcome.counter else outcome


def _with_a_count(solver: Solver, program: Program, budget: Budget) -> Outcome:
    return solver(program, budget).counted(budget)


def optimum(program: Program, budget: Budget) -> Outcome:
    """The outcome, with a `counter` if the count takes more work. That goes through the same reductions again."""
    parts: list[tuple[Program, Outcome]] = []

    def solve_part(part: Program) -> Outcome:
        parts.append((part, outcome := _by_a_race(part, budget)))
        return replace(outcome, counter=None)

    def counted(budget: Budget) -> Outcome:
        known = {repr(part): outcome for part, outcome in parts}
        return _through_reductions(
            program, lambda part: (known.get(repr(part)) or _by_a_race(part, budget)).counted(budget)
        )

    outcome = _through_reductions(program, solve_part)
    is_open = outcome.status == Status.OPTIMAL and outcome.count is None and any(each.counter for _, each in parts)
    return replace(outcome, counter=counted) if is_open else outcome


def solve(program: Program, budget: Budget) -> Outcome:
    return _with_a_count(optimum, program, budget)


def outline(program: Program, is_shown: bool = True) -> Iterator[str]:
    """What `solve` would do, by the same steps and choices. The program may have been shown already."""
    if convex.is_large_and_linear(program):
        yield "a basis from HiGHS, which is proved optimal, or mended, in exact arithmetic"
        return
    while (step := next_step(program)) and len(step.parts) == 1:
        yield step.description
        program, is_shown = step.parts[0], False
    if step is None:
        choice = choose(program)
        if program.variables and not is_shown:
            from polylang.reductions.lowering.text import program_lines

            yield from ["that leaves", *(f"  {line}" for line in program_lines(program))]
        yield f"method {choice.method}, because {choice.reason}"
        return
    yield step.description
    for i, part in enumerate(step.parts[:_PARTS_EXPLAINED], 1):
        yield f"  part {i}:"
        yield from (f"    {line}" for line in outline(part, is_shown=False))
    if len(step.parts) > _PARTS_EXPLAINED:
        yield f"  and {len(step.parts) - _PARTS_EXPLAINED} more"
