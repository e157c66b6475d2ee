"""The plan for a problem, from what each method expects. The scheduler runs it, and `explain` prints it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from polylang.engine import table, thresholds
from polylang.engine.interface import Assessment, Cost, Method, Need
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Turn:
    method: Method
    problem: Problem
    assessment: Assessment
    after: float = math.inf
    """It starts this much work after the turn before it, or as soon as a method ends without the answer."""
    is_trial: bool = False

    @property
    def name(self) -> str:
        return self.assessment.name or self.method.name


class Plan(NamedTuple):
    turns: Sequence[Turn]
    assistants: Sequence[Turn]
    """These count their `after` from the start of the query."""
    refusals: Mapping[str, str]
    """Why each method that is for this kind of problem does not take this one."""
    is_asked: bool
    """Whether `using` chose the methods. Then an assistant's answer waits until those have ended."""
    beside: Sequence[Turn] = ()
    """These are outside the queue of `turns`, and count their `after` from the start of the query."""
    forks: bool = True
    """Whether each method gets a worker. One that has no rival needs none."""
    patience: float = 0.0
    """The work that a method with no rival gets once it has the answer, to better it."""


def _assessed(problem: Problem, methods: Iterable[Method], refusals: dict[str, str]) -> list[Turn]:
    """Cheapest first. It adds to the refusals."""
    turns = []
    for method in methods:
        try:
            if assessment := method.assess(problem):
                turns.append(Turn(method, problem, assessment))
        except Refusal as refusal:
            refusals[method.name] = str(refusal)
    return sorted(turns, key=lambda turn: (not turn.assessment.goes_alone, turn.assessment.cost))


def _with_trials(turns: list[Turn]) -> list[Turn]:
    """A method whose estimate may be far too high gets a moment before the first slow one."""
    first_slow = next((i for i, turn in enumerate(turns) if turn.assessment.cost >= Cost.SLOW), len(turns))
    trials = [
        replace(turn, assessment=turn.assessment._replace(limit=turn.assessment.trial), is_trial=True)
        for turn in turns[first_slow + 1 :]
        if turn.assessment.trial
    ]
    return [*turns[:first_slow], *trials, *turns[first_slow:]]


def _scheduled(turns: Sequence[Turn], budget: Budget) -> Iterator[Turn]:
    """Once a method has let the next start beside it, the later ones follow at the same pace."""
    after = math.inf
    for turn in turns:
        yield replace(turn, after=after)
        if turn.assessment.lead < math.inf:
            after = min(after, turn.assessment.lead, thresholds.SHARE_OF_A_LEAD * budget.remaining)


def _able(problem: Problem) -> list[Method]:
    return [method for method in table.methods(Need.ANSWER) if problem.is_plain or method.takes_any_query]


def _main_turns(problem: Problem, refusals: dict[str, str]) -> list[Turn]:
    methods = [method for method in _able(problem) if not method.assists]
    turns = _assessed(problem, (m for m in methods if problem.method in (None, *m.words)), refusals)
    if turns and turns[-1].assessment.falls_back:
        others = [method for method in methods if method is not turns[-1].method]
        turns += _assessed(replace(problem, method=None), others, refusals)
    return turns


def _set_apart(turns: Sequence[Turn], budget: Budget) -> tuple[list[Turn], list[Turn]]:
    """The queue, and the turns that run beside it."""
    queue = [turn for turn in turns if turn.assessment.beside == math.inf]
    if not queue:
        return list(turns), []
    beside = [_after(turn, turn.assessment.beside, budget) for turn in turns if turn not in queue]
    return queue, sorted(beside, key=lambda turn: turn.after)


def _after(turn: Turn, delay: float, budget: Budget) -> Turn:
    return replace(turn, after=min(delay, thresholds.SHARE_OF_A_LEAD * budget.remaining))


def plan_for(problem: Problem, budget: Budget) -> Plan:
    if problem.is_large_linear_program and not problem.method:  # the simplex method is sure to settle it
        sure = Assessment(Cost.QUICK, "it is linear, so a basis from HiGHS can be proved optimal, or mended, exactly")
        return Plan([Turn(next(table.methods(Need.DUALS)), problem, sure)], (), {}, is_asked=False, forks=False)
    if not problem.method and problem.is_large_semidefinite_program:  # the others would need its minors
        return plan_for_a_need(Need.SEMIDEFINITE, problem, 0.0)
    if problem.is_large_integer_program and not problem.method:  # no other method would get far
        return plan_for_a_need(Need.INTEGERS, problem, 0.0)
    refusals: dict[str, str] = {}
    queue, beside = _set_apart(_main_turns(problem, refusals), budget)
    turns = list(_scheduled(_with_trials(queue), budget))
    has_room = budget.memory >= thresholds.LEAST_MEMORY_FOR_ASSISTANTS
    assistants = _assessed(problem, (method for method in _able(problem) if method.assists and has_room), refusals)
    assistants = [_after(turn, thresholds.ASSISTANT_DELAY, budget) for turn in assistants]
    forks = len(turns) + len(assistants) + len(beside) > 1
    return Plan(turns, assistants, refusals, problem.method is not None, beside, forks)


def instant_plan(problem: Problem) -> Plan | None:
    """A trial of the table's first method alone, if it expects to take less time than loading the others would."""
    if problem.method or not problem.is_plain or problem.matrices:
        return None
    if problem.is_large_linear_program or problem.is_large_integer_program:
        return None
    turns = _assessed(problem, islice(table.methods(Need.ANSWER), 1), {})
    if not turns or turns[0].assessment.cost != Cost.INSTANT:
        return None
    trial = replace(turns[0], assessment=turns[0].assessment._replace(limit=thresholds.AN_INSTANT), is_trial=True)
    return Plan([trial], (), {}, is_asked=False, forks=False)


def plan_for_a_need(need: Need, problem: Problem, patience: float) -> Plan:
    """Each method starts when the one before it has refused."""
    refusals: dict[str, str] = {}
    turns = _assessed(problem, table.methods(need), refusals)
    return Plan(turns, (), refusals, is_asked=False, forks=False, patience=patience)


def why_no_turn(problem: Problem, plan: Plan) -> str:
    """The refusal of the method that came nearest: the table has the more special ones later."""
    if problem.has_black_box and not (problem.is_local and plan.refusals):
        return "nothing can be proved of a Python function; `minima` and `maxima` on a box answer numerically"
    assistants = {method.name for method in _able(problem) if method.assists}
    if reasons := [reason for name, reason in plan.refusals.items() if name not in assistants]:
        return reasons[-1]
    task = (
        f"list the {'minima' if problem.sense > 0 else 'maxima'} of this function"
        if problem.is_local
        else "answer this query"
    )
    return f"{problem.method} can't {task}; leave `using` out" if problem.method else f"no method can {task}"
