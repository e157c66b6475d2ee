"""From a problem to a finding."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from flint import fmpq

from polylang.algebra.polynomials.conditions import GT, holds
from polylang.errors import Refusal
from polylang.execution.races import Budget, attempt
from polylang.execution.work import KILO, MEGA
from polylang.expressions.forms.algebraic import algebraic_value
from polylang.expressions.forms.asymptotics.ends import Wild
from polylang.expressions.forms.form import Form, number
from polylang.expressions.formulas import All
from polylang.methods.calculus.extrema import critical_points
from polylang.methods.calculus.line.optimum import WITNESS_DEPTH, WITNESS_GAP
from polylang.methods.calculus.line.turning import MINIMUM, trend
from polylang.methods.calculus.numbers import enclosure, family_of, rough
from polylang.methods.calculus.reading import task_of
from polylang.methods.calculus.solver import Engine
from polylang.methods.calculus.steps.normal import normalised
from polylang.methods.calculus.task import Extent, Place, Point, Solution, Task, Test
from polylang.model.answer import Number
from polylang.model.claims import AtLeast, Empty, Extremum, Feasible, Infimum, LocalMinima, Minimizers, Unbounded
from polylang.model.findings import Box, Finding
from polylang.model.lines import Proof
from polylang.model.problem import Problem
from polylang.model.query import Wanted
from polylang.model.status import Status
from polylang.reductions.lowering.boxes import is_only_a_box, missing_bound

_GAPS, _DEPTHS = (WITNESS_GAP, fmpq(1, 10**4)), (WITNESS_DEPTH, 100)  # what is wanted of a witness, and what will do
_WORK_FOR_A_WITNESS, _WORK_FOR_AN_ARGUMENT, _WORK_FOR_A_SECOND_PROOF = 300 * KILO, 8 * MEGA, 600 * KILO
_BRIEF_WORK = 1 * MEGA


def _box(point: Point, names: Sequence[str], bits: int) -> Box:
    return {name: enclosure(point[name], bits) for name in names}


def _in_order(solution: Solution, names: Sequence[str]) -> list[Place]:
    """If they are only some of infinitely many, the nearest to the origin comes first."""

    def position(place: Place) -> list[float]:
        coordinates = [rough(place.point[name]) for name in names]
        return [max(map(abs, coordinates), default=0) * (solution.extent == Extent.MANY), *coordinates]

    return sorted(solution.places, key=position)


def _witness(task: Task, solution: Solution, budget: Budget) -> Box:
    """If there is no minimizer: a feasible point, whose value is near the infimum if a brief search finds one."""
    value, known = solution.value, solution.places[0].point
    levels = [value + number(gap) for gap in _GAPS] if isinstance(value, Form) else [number(-d) for d in _DEPTHS]
    near, fairly_near = (Test(level - task.goal, GT) for level in levels)

    def search(test: Test) -> Box | None:
        found = Engine(budget).briefly(task.for_points(test))
        return _box(found.places[0].point, task.names, budget.bits) if found and found.places else None

    for test in (near, fairly_near) if not holds([fairly_near], known) else ():
        if box := attempt(partial(search, test), budget.limited(_WORK_FOR_A_WITNESS, 0.2)):
            return box
    return _box(known, task.names, budget.bits)


def _bounds(method: str, task: Task, solution: Solution, budget: Budget) -> Finding:
    if solution.status == Status.INFEASIBLE:
        return Finding(method, [Empty()])
    lists_all = solution.is_attained and task.wants_all
    places = _in_order(solution, task.names) if lists_all else solution.places[:1]
    boxes = (_box(place.point, task.names, budget.bits) for place in places)
    points = tuple(boxes) if solution.is_attained else (_witness(task, solution, budget),)
    if not isinstance(solution.value, Form):
        return Finding(method, [Feasible(points), Unbounded()])
    value = enclosure(solution.value, budget.bits)
    found = Finding(method, [AtLeast(value.low), Feasible(points, value.high), Infimum(value)])
    if not lists_all:
        return found.claiming(Minimizers.of(solution.is_attained))
    is_listed, has_shifts = solution.extent == Extent.ALL, any(place.shifts for place in places)
    count = math.inf if has_shifts or solution.extent == Extent.MANY else len(places) if is_listed else None
    return found.claiming(Minimizers(count, family_of(places, task.names) if is_listed else None))


def _extrema(method: str, problem: Problem, budget: Budget) -> Finding:
    if is_only_a_box(problem):  # it is a window, whose sides do not count
        problem = replace(problem, constraints=All(tuple(replace(sign, relation=GT) for sign in problem.signs)))
    names, task = problem.variables, normalised(task_of(problem))
    found = critical_points(task, problem.options.get("points") == "all", Engine(budget))
    found.sort(key=lambda c: (c.kind != MINIMUM, rough(c.value), [rough(c.place.point[name]) for name in names]))
    is_exact = problem.is_algebraic and all(f.is_algebraic for c in found for f in (c.value, *c.place.point.values()))

    def shown(f: Form) -> Number:
        return algebraic_value(f) if is_exact else enclosure(f, budget.bits)

    places = [each.place for each in found]
    family = family_of(places, names, trend(task).scaled(problem.sense))
    if family is None and any(place.shifts for place in places):
        raise Refusal("the critical points are infinitely many, and their period has no formula")
    listed = [Extremum({x: shown(c.place.point[x]) for x in names}, shown(c.value), c.kind) for c in found]
    return Finding(method, [LocalMinima(listed, family=family)], is_exact)


def _by_the_solver(method: str, problem: Problem, budget: Budget) -> Finding:
    """In one variable the solver seldom fails, and a proof by derivatives is sought after it."""
    from polylang.methods.calculus.accounts import account
    from polylang.methods.calculus.arguments.proofs import proof_of_a_claim

    task, engine, is_a_line = task_of(problem), Engine(budget), len(problem.variables) <= 1
    if (solution := engine(task)).status != Status.INFEASIBLE:
        return _bounds(method, task, solution, budget)
    proof = proof_of_a_claim(problem, budget.limited(_WORK_FOR_A_SECOND_PROOF, 0.5)) if is_a_line else None
    return Finding(method, [Empty(proof or Proof(None, account(normalised(task), engine.records)))])


def _verdict(method: str, problem: Problem, budget: Budget) -> Finding:
    """In several variables, the search for a proof by derivatives and the solver first get a brief turn each."""
    from polylang.methods.calculus.arguments.proofs import proof_of_a_claim

    def by_derivatives(work: float) -> Finding | None:
        proof = proof_of_a_claim(problem, budget.limited(work, 0.5))
        return None if proof is None else Finding(method, [Empty(proof)])

    def briefly_solved() -> Finding | None:
        brief = budget.limited(_BRIEF_WORK, 0.5)
        found = attempt(lambda: _by_the_solver(method, problem, brief), brief)
        return found if found and (found.is_infeasible or found.points) else None

    if len(problem.variables) > 1 and (
        found := by_derivatives(_BRIEF_WORK) or briefly_solved() or by_derivatives(_WORK_FOR_AN_ARGUMENT)
    ):
        return found
    return _by_the_solver(method, problem, budget)


def _why_wild(problem: Problem, wild: Wild) -> Refusal:
    """With a fix, if the end is one of the query's own variable."""
    if len(problem.variables) > 1 or not wild.has_waves:
        return Refusal(str(wild))
    [name], (at, side) = problem.variables, wild.end
    points = (
        "solutions"
        if problem.wanted in (Wanted.POINT, Wanted.ALL_POINTS) and not problem.has_claim
        else "turning points"
    )
    if at is not None:
        return Refusal(
            f"there may be infinitely many {points} as `{name}` nears {rough(at):.6g}, so keep it away from there"
        )
    return Refusal(
        f"there may be infinitely many {points} as `{name}` goes to {'-' * (side < 0)}inf, with no period, "
        f"so to ask about a part of its range, add a bound such as {missing_bound(problem, name)}"
    )


def finding(method: str, problem: Problem, budget: Budget) -> Finding:
    try:
        if problem.is_local:
            return _extrema(method, problem, budget)
        if problem.has_claim:
            return _verdict(method, problem, budget)
        task = task_of(problem)
        return _bounds(method, task, Engine(budget)(task), budget)
    except Wild as wild:
        raise _why_wild(problem, wild) from None
