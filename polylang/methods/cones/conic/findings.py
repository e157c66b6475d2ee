"""From a problem to what is proved of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from flint import fmpq

from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.expressions.expression import constant
from polylang.methods.cones.conic.linear import Closing
from polylang.methods.cones.conic.scalar import ScalarSearch
from polylang.methods.cones.conic.task import GENERIC, Task, task_of
from polylang.methods.cones.conic.trials import Settings, trials
from polylang.model.claims import Empty, Feasible
from polylang.model.findings import Finding
from polylang.model.problem import Problem

_WEIGHTS = (fmpq(0), fmpq(1), fmpq(1, 10), fmpq(10))


def _settings(problem: Problem, seed: int) -> Settings:
    order, solver = problem.options.get("order"), problem.options.get("solver")
    return Settings(None if order is None else int(order), None if solver is None else str(solver), seed)


def _with_guessed_weights(task: Task, settings: Settings) -> Iterator[Finding]:
    """Each weight is tried at the least degree before any at a higher one."""
    has_a_point = False
    for order in (0, 1) if settings.order is None else (settings.order,):
        for weight in _WEIGHTS:
            try:
                for finding in Closing(task.weighted_reading(weight), settings._replace(order=order)).findings(
                    is_a_guess=True
                ):
                    has_a_point |= bool(finding.points)
                    yield finding
            except Refusal:
                continue
    if not has_a_point:
        raise Refusal("a premise has unknowns, and no constant multiplier for it gave a sum of squares")


def _as_verdict(finding: Finding) -> Finding:
    """A claim with no variables is proved if it can be satisfied. If not, the empty point refutes it."""
    if finding.is_infeasible:
        return Finding(finding.method, [Feasible(({},), fmpq(0))])
    if not (feasible := finding.get(Feasible)):
        return replace(finding, claims=())
    return replace(finding, claims=[Empty(), Feasible((), identities=feasible.identities)])


def findings(problem: Problem, budget: Budget) -> Iterator[Finding]:
    task, settings = task_of(problem), _settings(problem, budget.seed)
    if task.scalar:
        return ScalarSearch(task, settings).findings()
    if task.needs_weights:
        return _with_guessed_weights(task, settings)
    found = Closing(task.reading, settings).findings()
    return map(_as_verdict, found) if problem.has_claim else found


def steps(problem: Problem) -> Iterator[str]:
    task = task_of(problem)
    if task.scalar:
        yield f"`{task.scalar}` multiplies other unknowns, so it is given one value after another"
        task = task.with_image(constant(GENERIC))
    reading = task.weighted_reading(fmpq(1)) if task.needs_weights else task.reading
    trial = next(trials(reading, _settings(problem, 0)))
    program = trial.search.side.program
    yield f"the first semidefinite program has {program.height} equations, and matrices of up to {program.largest} rows"
    yield "it is equivalent to the problem" if trial.is_lossless else "if it has no solution, the degrees rise"
