"""The search for a short proof: every reduction that samples allow, and on what is left, ever costlier identities.

Its effort is counted in plans and programs, so that the proof that it finds does not move with the prices of work.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from polylang.execution import progress
from polylang.execution.races import Budget
from polylang.methods.inequalities.efforts import (
    ATTEMPTS,
    CASES,
    CONNECTIVES,
    DENOMINATORS,
    DIRECT,
    MOST_EFFORT,
    MOVES,
    Attempt,
    Move,
)
from polylang.methods.inequalities.forms.layout import Decomposition
from polylang.methods.inequalities.identities import closings, with_a_margin
from polylang.methods.inequalities.reductions import plans
from polylang.methods.inequalities.reductions.forms import Form, Reduced, reductions
from polylang.methods.inequalities.reductions.plans import Plan, is_an_inequality, is_strict
from polylang.methods.inequalities.reductions.sampling import samples_of
from polylang.methods.inequalities.reductions.writing import length
from polylang.proofs.goals import Goal, Step
from polylang.proofs.invalid import Invalid
from polylang.proofs.terms import Term

Steps = Sequence[Step]

_LETTERS_OF_A_STEP, _SHORT, _READABLE = 45, 170, 330
_WORK_OF_A_PLAN, _WORK_OF_A_PROGRAM, _WORK_FOR_BREVITY = 30, 60, 1200


def size(steps: Iterable[Step | None]) -> int:
    """About how many characters they take."""
    fields = [vars(step).values() for step in steps if step]
    return sum(_LETTERS_OF_A_STEP + sum(length(x) for x in each if isinstance(x, Term)) for each in fields)


def holes(goal: Goal, plan: Plan) -> list[Goal] | None:
    """None if the checker does not accept its steps."""
    pending, found = [goal], []
    try:
        for step in plan:
            if step is None:
                found.append(pending.pop())
            else:
                pending += reversed(step.goals(pending.pop()))
    except Invalid:
        return None
    return None if pending else found


class _Option:
    """A plan, whose holes the samples have not refuted."""

    def __init__(self, plan: Plan, nodes: Sequence[_Node]) -> None:
        self.plan, self.nodes = plan, nodes

    def proof(self, effort: int) -> Steps | None:
        if not all(node.proof(effort) for node in self.nodes):
            return None
        proofs = (node.best or () for node in self.nodes)
        return [each for step in self.plan for each in ([step] if step else next(proofs))]


class _Node:
    """A goal, and what has been tried on it."""

    def __init__(self, search: Search, goal: Goal, path: tuple[str, ...]) -> None:
        self.search, self.goal, self.path = search, goal, path
        self._detours = sum(family not in DIRECT for family in path)
        self.best: Steps | None = None
        self._effort, self._options = -1, dict[object, list[_Option]]()

    def _option(self, plan: Plan, family: str) -> _Option | None:
        goals = holes(self.goal, plan)
        self.search.work += _WORK_OF_A_PLAN
        if goals is None or not all(samples_of(goal.context).survives(goal.claim) for goal in goals):
            return None
        return _Option(plan, [self.search.node(goal, (*self.path, family)) for goal in goals])

    def _offer(self, steps: Steps | None) -> None:
        if steps and (self.best is None or size(steps) < size(self.best)):
            self.best = steps

    @property
    def _most_work(self) -> float:
        """Once it has a proof, it may look for a shorter one for so long."""
        if self.best is None:
            return self.search.most_work
        return min(self.search.most_work, _WORK_FOR_BREVITY * (1 + (size(self.best) > _READABLE)))

    @property
    def _is_content(self) -> bool:
        is_short = self.best is not None and size(self.best) <= _SHORT
        return is_short or self.search.is_spent or self.search.work > self._most_work

    def _follow(self, move: Move, effort: int) -> list[_Option]:
        if move not in self._options:
            is_allowed = self.path.count(move.family) < move.most
            found = (self._option(plan, move.family) for plan in (move.plans(self.goal) if is_allowed else ()))
            self._options[move] = list(filter(None, found))
        for place, option in enumerate(self._options[move]):
            if not self._is_content and not (self.best and size(option.plan) >= size(self.best)):
                before, self.search.most_work = self.search.most_work, self._most_work
                self._offer(option.proof(effort - (place > 0 and self._detours > 0)))
                self.search.most_work = before
        return self._options[move]

    @cached_property
    def _reductions(self) -> list[Reduced]:
        return list(reductions(self.goal))

    def _closed(self, reduced: Reduced, decompositions: Iterable[Decomposition], effort: int) -> Steps | None:
        promising = [found for found in decompositions if not self.best or found.letters < 1.3 * size(self.best)]
        for plan in sorted((plan for found in promising for plan in closings(self.goal, reduced, found)), key=size):
            if (None not in plan or "continuity" not in self.path) and (option := self._option(plan, "continuity")):
                return option.proof(effort)
        return None

    def _identities(self, effort: int) -> None:
        for attempt in ATTEMPTS[effort]:
            for reduced in self._reductions:
                if self._is_content or (self.best and attempt.solver == "gram" and size(self.best) <= 2 * _READABLE):
                    return
                steps = self._closed(reduced, found := self.search.decompositions(reduced.form, attempt), effort)
                is_too_weak = found and not steps and is_strict(self.goal)
                self._offer(self._with_a_margin(reduced, attempt, effort) if is_too_weak else steps)

    def _with_a_margin(self, reduced: Reduced, attempt: Attempt, effort: int) -> Steps | None:
        if (smaller := with_a_margin(self.goal, reduced)) is None:
            return None
        (lessened, margin), whole = smaller, []
        for multiplier, parts in self.search.decompositions(lessened.form, attempt):
            raised = margin._replace(coefficient=margin.coefficient * multiplier)
            whole.append(Decomposition(multiplier, [*parts, raised]))
        return self._closed(reduced, whole, effort)

    def _delay(self, move: Move) -> int:
        """A goal that is already the work of a detour is first left to the identities, and to what they need."""
        return 0 if move.family in DIRECT else self._detours

    def _try(self, effort: int) -> None:
        self.search.work += _WORK_OF_A_PLAN
        if effort == 0:
            for plan in plans.evident(self.goal):
                self._offer(None if holes(self.goal, plan) is None else [step for step in plan if step])
            if self.best:
                return
        self._follow(CONNECTIVES, effort)
        if not is_an_inequality(self.goal.claim):
            self._follow(CASES, effort)
            return
        if self._follow(DENOMINATORS, effort) and (self.best or effort < 2):
            return
        self._identities(effort)
        for move in MOVES:
            is_of_use = not self.best or (move.shortens and effort < 2)
            if is_of_use and move.effort + self._delay(move) <= effort and not self._is_content:
                self._follow(move, effort)

    def proof(self, effort: int) -> Steps | None:
        while self._effort < effort and not (self.best and (self._effort >= 1 or size(self.best) <= _READABLE)):
            self._effort += 1
            self._try(self._effort)
        return self.best


class Search:
    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self.work = 0
        """So far, in units of about a millisecond."""
        self.most_work = math.inf
        """It is finite while a goal that has a proof is looking for a shorter one."""
        self._nodes: dict[tuple[tuple[Term, ...], Term], _Node] = {}
        self._solved: dict[tuple[str, str, int], list[Decomposition]] = {}

    @property
    def is_spent(self) -> bool:
        return not self._budget.remaining

    def node(self, goal: Goal, path: tuple[str, ...]) -> _Node:
        return self._nodes.setdefault((goal.context.facts, goal.claim), _Node(self, goal, path))

    def decompositions(self, form: Form, attempt: Attempt) -> list[Decomposition]:
        if (key := (form.key, attempt.solver, attempt.extra)) not in self._solved:
            if form.target.is_zero() or (found := attempt.identities(form)) is None:
                return []
            self.work += _WORK_OF_A_PROGRAM + attempt.monomials(form) * (4 if attempt.solver == "rich" else 1)
            self._solved[key] = found
        return self._solved[key]

    def proof(self, goal: Goal, effort: int = MOST_EFFORT) -> Steps | None:
        progress.stage("looking for a proof")
        with np.errstate(all="ignore"):
            return self.node(goal, ()).proof(effort)
