"""`explain`: the plan that a query would run, and the problem as its first method sees it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from polylang.engine.interface import Fit, Outline, statement
from polylang.engine.plan import Plan, Turn, plan_for, why_no_turn
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import MEGA
from polylang.expressions.enclosed import ENCLOSED, ESTIMATE, has_kind
from polylang.model.problem import Problem
from polylang.model.query import Query
from polylang.questions.quantifiers import best_fit
from polylang.questions.solving import with_domains_settled
from polylang.reductions.lowering.assumptions import without_assumptions
from polylang.reductions.presolve.problems import presolved

_LONGEST_LINE = 400

MOST_VARIABLES_TO_OUTLINE = 300  # past this, no problem is lowered to a polynomial program


def _amount(work: float) -> str:
    return f"{work / MEGA:.3g}M of work"


def _turn_line(turn: Turn, when: str) -> str:
    terms = turn.assessment
    limit = f" for up to {_amount(terms.limit)}" if terms.limit < math.inf else ""
    reason = "its cost may be far lower than it seems" if turn.is_trial else terms.reason
    return f"  {when}, method {turn.name}{limit}, because {reason}"


def _plan_lines(plan: Plan, leader: Turn | None, outline: Outline) -> Iterator[str]:
    for i, turn in enumerate(plan.turns):
        later = "if that fails" if turn.after == math.inf else f"{_amount(turn.after)} later"
        yield _turn_line(turn, later if i else "first")
        yield from (f"    {line}" for line in outline.steps if turn is leader)
        if turn.assessment.patience and any(other.method.defers for other in plan.turns[i + 1 :]):
            yield f"    a certified answer takes its place after {_amount(turn.assessment.patience)}"
    for turn in plan.beside:
        yield _turn_line(turn, f"alongside after {_amount(turn.after)}" if turn.after else "alongside")
        if turn.assessment.waits < math.inf:
            yield f"    an answer with no count waits {_amount(turn.assessment.waits)} for algebra"
    for turn in plan.assistants:
        yield _turn_line(turn, f"alongside after {_amount(turn.after)}" if plan.turns else "only")
    for reason in dict.fromkeys(plan.refusals.values()):
        yield f"  not {' or '.join(name for name, own in plan.refusals.items() if own == reason)}, because {reason}"


def _outline(turn: Turn, budget: Budget) -> Outline:
    if len(turn.problem.whole.variables) > MOST_VARIABLES_TO_OUTLINE:
        return Outline(statement(turn.problem))
    try:
        return turn.method.outline(turn.problem, budget)
    except Refusal as refusal:
        return Outline(statement(turn.problem), [f"it will refuse: {refusal}"])


def _lines(query: Query, budget: Budget) -> Iterator[str]:
    if any(has_kind(e, ENCLOSED, ESTIMATE) for e in query.expressions):
        yield from (*statement(Problem.of(query)), "Plan:")
        yield "  first, each number from an earlier answer gives way to its bounds, or if it has none to its decimal"
        yield "  then each query that this leaves gets a plan of its own"
        return
    fit, method = (Fit.WHOLE, None) if query.parameters else best_fit(query)
    if fit == Fit.FIRST:
        yield from _lines(replace(query, method=method), budget)
        yield "  if that fails, each quantifier gives way to constraints, and what is left gets a plan of its own"
        return
    if fit == Fit.NONE:
        yield from (*statement(Problem.of(query)), "Plan:", "  first, each quantifier or rule gives way to constraints")
        yield "  then the plain query that is left gets a plan of its own"
        return
    problem = presolved(without_assumptions(query))
    plan = plan_for(problem, budget)
    if not plan.turns and (plan.is_asked or not plan.assistants):
        raise Refusal(why_no_turn(problem, plan))
    leader = next((turn for turn in plan.turns if not turn.is_trial), None)
    outline = _outline(leader, budget) if leader else Outline(statement(problem))
    yield from (*outline.problem, "Plan:", *_plan_lines(plan, leader, outline))


def explain(query: Query, budget: Budget) -> str:
    try:
        lines = [*_lines(with_domains_settled(query, budget), budget), *(f"note: {note}" for note in query.notes)]
    except Refusal as refusal:
        return f"There is no plan: {refusal}"
    return "\n".join(line if len(line) <= _LONGEST_LINE else line[:_LONGEST_LINE] + " ..." for line in lines)
