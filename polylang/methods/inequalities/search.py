"""The search for a short proof: every reduction that samples allow, and on what is left, ever costlier identities.

Its effort is counted in sizes, not in seconds, so that it finds the same proof on every run that has the time.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

from polylang.algebra.polynomials.multivariate import degree
from polylang.certificates.goals import Goal, Step
from polylang.certificates.identity import Invalid
from polylang.certificates.terms import Term
from polylang.execution import progress
from polylang.execution.races import Budget
from polylang.methods.inequalities.identities import closings, with_a_margin
from polylang.presolve.inequalities import holder, plans, powers, substitutions, termwise
from polylang.presolve.inequalities.forms import Form, Reduced, reductions
from polylang.presolve.inequalities.pieces import atoms_in
from polylang.presolve.inequalities.plans import Plan, is_an_inequality, is_strict
from polylang.presolve.inequalities.sampling import samples_of
from polylang.presolve.inequalities.writing import length
from polylang.solvers.forms.layout import Decomposition

Steps = Sequence[Step]

_LETTERS_OF_A_STEP, _SHORT, _READABLE = 45, 170, 330
_WORK_OF_A_PLAN, _WORK_OF_A_PROGRAM, _WORK_FOR_BREVITY = 30, 60, 1200


_BOUNDS = "bounds"
_DIRECT = ("logic", "signs", "cases", "slacks", "intervals", "powers", "roots", "means", "interior", "continuity")


class _Move(NamedTuple):
    plans: Callable[[Goal], Iterable[Plan]]
    effort: int
    """The least at which it is tried."""
    family: str
    most: int = 1
    """How many of its family there may be on the way to a goal."""
    shortens: bool = True
    """Whether it is worth trying once there is a proof."""


_FIRST = (_Move(plans.connectives, 0, "logic", 12, False), _Move(plans.denominators, 0, "signs", 4))
_CASES = _Move(plans.known_cases, 0, "cases", 5, False)
_MOVES = (
    _Move(substitutions.for_intervals, 0, "intervals"),
    _Move(substitutions.for_slacks, 0, "slacks", 2),
    _Move(partial(powers.powers, counts=range(1, 3)), 0, "powers", 4),
    _Move(powers.weighted_means, 0, "means"),
    _Move(plans.interior, 0, "interior", 1, False),
    _Move(termwise.termwise_bounds, 0, _BOUNDS),
    _Move(holder.simple_bounds, 0, _BOUNDS, 2),
    _Move(substitutions.for_roots, 0, "roots"),
    _Move(substitutions.for_equations, 0, "equation"),
    _Move(plans.absolute_values, 0, "cases", 5),
    _CASES,
    _Move(substitutions.on_the_border, 1, "border"),
    _Move(powers.by_degrees, 1, "equation", 1, False),
    _Move(holder.weighted_bounds, 1, _BOUNDS, 2, False),
    _Move(substitutions.for_a_variable, 1, "elimination", 2, False),
    _Move(partial(powers.powers, counts=range(3, 5)), 2, "powers", 2, False),
    _Move(substitutions.ordered, 2, "order", 1, False),
)


class _Attempt(NamedTuple):
    solver: str
    extra: int
    """The multiplier's degree."""
    largest: int
    """The most monomials for a linear program, or rows in a Gram matrix."""


_ATTEMPTS = (
    [_Attempt("simple", 0, 130), _Attempt("simple", 1, 60), _Attempt("gram", 0, 4)],
    [_Attempt("simple", 0, 400), _Attempt("rich", 0, 100), _Attempt("rich", 1, 60), _Attempt("gram", 0, 22)],
    [_Attempt("simple", 0, 1000), *(_Attempt("gram", extra, 40) for extra in (0, 1, 2))],
    [_Attempt("gram", extra, 75) for extra in (0, 1, 2, 3, 4)],
    [_Attempt("gram", extra, 130) for extra in (0, 1, 2, 3, 4)],
)
"""For each effort."""
MOST_EFFORT = len(_ATTEMPTS) - 1


def size(steps: Iterable[Step | None]) -> int:
    """About how many characters they take."""
    values = [value for step in steps if step for value in (_LETTERS_OF_A_STEP, *vars(step).values())]
    return sum(length(x) if isinstance(x, Term) else x if x == _LETTERS_OF_A_STEP else 0 for x in values)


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

    def __init__(self, search: Search, goal: Goal, way: tuple[str, ...]) -> None:
        self.search, self.goal, self.way = search, goal, way
        self._detours = sum(family not in _DIRECT for family in way)
        self.best: Steps | None = None
        self._effort, self._options = -1, dict[object, list[_Option]]()

    def _option(self, plan: Plan, family: str) -> _Option | None:
        goals = holes(self.goal, plan)
        self.search.work += _WORK_OF_A_PLAN
        if goals is None or not all(samples_of(goal.context).survives(goal.claim) for goal in goals):
            return None
        return _Option(plan, [self.search.node(goal, (*self.way, family)) for goal in goals])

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
        return is_short or self.search.is_out_of_time or self.search.work > self._most_work

    def _follow(self, move: _Move, effort: int) -> list[_Option]:
        if move not in self._options:
            is_allowed = self.way.count(move.family) < move.most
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
        value = self.goal.context.value(self.goal.gap)
        return [] if value.is_zero or atoms_in(self.goal.context, value) else list(reductions(self.goal))

    def _closed(self, reduced: Reduced, decompositions: Iterable[Decomposition], effort: int) -> Steps | None:
        promising = [found for found in decompositions if not self.best or found.letters < 1.3 * size(self.best)]
        for plan in sorted((plan for found in promising for plan in closings(self.goal, reduced, found)), key=size):
            if (None not in plan or "continuity" not in self.way) and (option := self._option(plan, "continuity")):
                return option.proof(effort)
        return None

    def _identities(self, effort: int) -> None:
        for attempt in _ATTEMPTS[effort]:
            for reduced in self._reductions:
                if self._is_content or (self.best and attempt.solver == "gram" and size(self.best) <= 2 * _READABLE):
                    return
                steps = self._closed(reduced, found := self.search.decompositions(reduced.form, attempt), effort)
                if found and not steps and is_strict(self.goal) and (smaller := with_a_margin(self.goal, reduced)):
                    found, margin = self.search.decompositions(smaller[0].form, attempt), smaller[1]
                    parts = ([*x.parts, margin._replace(coefficient=margin.coefficient * x.multiplier)] for x in found)
                    steps = self._closed(reduced, map(Decomposition, (x.multiplier for x in found), parts), effort)
                self._offer(steps)

    def _delay(self, move: _Move) -> int:
        """A goal that is already the work of a detour is first left to the identities, and to what they need."""
        return 0 if move.family in _DIRECT else self._detours

    def _try(self, effort: int) -> None:
        self.search.work += _WORK_OF_A_PLAN
        if effort == 0:
            for plan in plans.evident(self.goal):
                self._offer(None if holes(self.goal, plan) is None else [step for step in plan if step])
            if self.best:
                return
        self._follow(_FIRST[0], effort)
        if not is_an_inequality(self.goal.claim):
            self._follow(_CASES, effort)
            return
        if self._follow(_FIRST[1], effort) and (self.best or effort < 2):
            return
        self._identities(effort)
        for move in _MOVES:
            if (
                move.effort + self._delay(move) <= effort
                and not self._is_content
                and (not self.best or (move.shortens and effort < 2))
            ):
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
    def is_out_of_time(self) -> bool:
        return not self._budget.remaining

    def node(self, goal: Goal, way: tuple[str, ...]) -> _Node:
        return self._nodes.setdefault((goal.context.facts, goal.claim), _Node(self, goal, way))

    def decompositions(self, form: Form, attempt: _Attempt) -> list[Decomposition]:
        solver, extra, largest = attempt
        if (key := (form.key, solver, extra)) not in self._solved:
            count, top = len(form.signed), degree(form.target) + extra
            if form.target.is_zero() or math.comb(top + count - 1, top) > (
                40 * largest if solver == "gram" else largest
            ):
                return []
            self.work += _WORK_OF_A_PROGRAM + math.comb(top + count - 1, top) * (4 if solver == "rich" else 1)
            if solver == "gram":
                from polylang.solvers.forms.gram import gram_identities, gram_sizes

                if max(gram_sizes(form, extra), default=0) > largest:
                    return []
                self._solved[key] = gram_identities(form, extra)
            else:
                from polylang.solvers.forms.sparse import sparse_identities

                self._solved[key] = sparse_identities(form, extra, solver == "rich")
        return self._solved[key]

    def proof(self, goal: Goal, effort: int = MOST_EFFORT) -> Steps | None:
        progress.stage("looking for a proof")
        return self.node(goal, ()).proof(effort)
