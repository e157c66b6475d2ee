"""Reduces a task, step by step, to tasks in one variable and to algebra. If a step refuses, the next is tried."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import partial

from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import KILO, MEGA
from polylang.expressions.forms.form import COS, SIN, ZERO
from polylang.expressions.forms.functions import tidied
from polylang.methods.calculus.line.optimum import on_a_line
from polylang.methods.calculus.line.periods import period
from polylang.methods.calculus.ranges import outer_ranges
from polylang.methods.calculus.steps import algebra, charts, claims, elimination, splitting, variables
from polylang.methods.calculus.steps.comparisons import by_a_comparison
from polylang.methods.calculus.steps.duality import by_duality
from polylang.methods.calculus.steps.eliminants import by_eliminants
from polylang.methods.calculus.steps.goals import by_an_inner_goal, by_one_logarithm
from polylang.methods.calculus.steps.integers import by_integers
from polylang.methods.calculus.steps.linear import by_a_linear_program
from polylang.methods.calculus.steps.normal import normalised
from polylang.methods.calculus.steps.stationary import by_critical_points
from polylang.methods.calculus.task import INFEASIBLE, NEVER, Extent, Place, Record, Solution, Solver, Task

Step = Callable[[Task, Solver], Solution | None]

_MOST_TASKS, _FEW_TASKS, _DEEPEST = 1500, 40, 48
_MOST_VARIABLES = 8  # past these, most steps would have too many cases
_WORK_FOR_ALGEBRA, _BRIEF_WORK = 6 * MEGA, 500 * KILO
_WORK_FOR_FIRST_LINES = 250 * KILO  # the other runaway lines wait until every step has failed


def _by_duality_if_wide(task: Task, solve: Solver) -> Solution | None:
    """With two or more degrees of freedom, elimination would only hide that the task is convex."""
    return by_duality(task, solve) if len(task.names) > len(task.equations) + 1 else None


def _by_duality_if_narrow(task: Task, solve: Solver) -> Solution | None:
    return by_duality(task, solve) if len(task.names) == len(task.equations) + 1 else None


_STEPS: tuple[Step, ...] = (
    claims.by_a_sample,
    by_a_linear_program,
    by_an_inner_goal,
    algebra.by_scaling,
    splitting.by_options,
    elimination.by_roots,
    splitting.by_factors_of_an_equation,
    splitting.by_factors_of_the_goal,
    _by_duality_if_wide,
    by_one_logarithm,
    by_eliminants,
    elimination.by_a_formula,
    _by_duality_if_narrow,
    by_a_comparison,
    variables.by_homogeneity,
    partial(variables.by_a_runaway_line, most_work=_WORK_FOR_FIRST_LINES),
    variables.by_one_variable,
    charts.by_circles,
    charts.by_exponentials,
    elimination.by_division,
    splitting.by_signs_under_bars,
    claims.by_a_lone_condition,
    claims.by_a_minimum,
    variables.by_a_linear_change,
    claims.by_the_closure,
    claims.by_a_curved_closure,
    by_critical_points,
    charts.by_arcs,
    variables.by_a_runaway_line,
)
_STEPS_FOR_MANY_VARIABLES: tuple[Step, ...] = (
    by_an_inner_goal,
    algebra.by_scaling,
    elimination.by_linear_equations,
    by_duality,
    by_one_logarithm,
)


class Engine:
    def __init__(self, budget: Budget, most_tasks: int = _MOST_TASKS) -> None:
        self._budget, self._tasks_left = budget, most_tasks
        self._known: dict[Task, Solution | Refusal] = {}
        self._asked: list[list[Task]] = [[]]
        """For each task under way, those that its present step has had solved."""
        self.records: dict[Task, Record] = {}

    def __call__(self, task: Task) -> Solution:
        assert task.wants_all or not task.goal.variables
        self._tasks_left -= 1
        if self._tasks_left < 0 or len(self._asked) > _DEEPEST + 1 or not self._budget.remaining:
            raise Refusal("the problem falls into too many cases")
        task = normalised(task)
        if task not in self._known:
            self._known[task] = Refusal("the steps go round in a circle")
            self._asked.append([])
            try:
                self._known[task] = self._solved(task)
            except Refusal as refusal:
                self._known[task] = refusal
            finally:
                self._asked.pop()
        if isinstance(found := self._known[task], Refusal):
            raise found
        self._asked[-1].append(task)
        return found

    def briefly(self, task: Task) -> Solution | None:
        if self._tasks_left < _FEW_TASKS:
            return None
        try:
            return Engine(self._budget.limited(_BRIEF_WORK), _FEW_TASKS)(task)
        except Refusal:
            return None

    def _by(self, step: Step, task: Task) -> Solution | None:
        """The step's solution, with a record of how it came about."""
        self._asked[-1].clear()
        if found := step(task, self):
            self._noted(getattr(step, "func", step).__name__.lstrip("_").partition("_if_")[0], task, found)
        return found

    def _noted(self, how: str, task: Task, solution: Solution) -> Solution:
        self.records[task] = Record(how, tuple(dict.fromkeys(self._asked[-1])), solution)
        return solution

    def _on_a_line(self, task: Task) -> Solution:
        self._asked[-1].clear()
        return self._noted("on_a_line", task, on_a_line(task))

    def _solved(self, task: Task) -> Solution:
        if NEVER in task.conditions:
            return self._noted("by the signs of its parts", task, INFEASIBLE)
        if not task.conditions and not task.goal.variables:
            extent = Extent.MANY if task.names else Extent.ALL
            origin = Place(dict.fromkeys(task.names, ZERO))
            return self._noted("as nothing varies", task, Solution(tidied(task.goal), (origin,), True, extent))
        if len(task.names) == 1:
            return self._in_one_variable(task)
        if found := self._by(splitting.by_summands, task):
            return found
        if task.integers:
            return self._noted("by the values of its integers", task, by_integers(task, self))
        if (task if task.goal.variables else task.for_points()).is_algebraic:
            found = algebra.by_exact_algebra(task, self._budget.limited(_WORK_FOR_ALGEBRA))
            return self._noted("by exact algebra", task, found)
        return self._by_steps(task)

    def _in_one_variable(self, task: Task) -> Solution:
        """Waves are easier bare: without a function around them, or a factor beside them that has no period."""
        if not any(base.kind in (SIN, COS) and base.variables for f in task.forms for base, _ in f.powers()):
            return self._on_a_line(task)
        if task.goal.variables:
            return self._by(by_an_inner_goal, task) or self._by(by_one_logarithm, task) or self._on_a_line(task)
        curved = task.without(*task.bounds).forms
        if not outer_ranges(task)[task.names[0]].is_bounded and period(curved, task.names[0]) is None:
            with contextlib.suppress(Refusal):
                if found := self._by(splitting.by_options, task) or self._by(splitting.by_factors_of_an_equation, task):
                    return found
        return self._on_a_line(task)

    def _by_steps(self, task: Task) -> Solution:
        refusal = None
        for step in _STEPS if len(task.names) <= _MOST_VARIABLES else _STEPS_FOR_MANY_VARIABLES:
            try:
                if found := self._by(step, task):
                    return found
            except Refusal as failed:
                refusal = refusal or failed
            if step is splitting.by_options and len(task.tests) < len(task.conditions):
                break  # the later steps take no `or`
        raise refusal or Refusal("no known step reduces it to one variable or to algebra")
