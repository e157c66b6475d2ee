"""The `set` of a `solve`. It is sought once the rest of the answer is known, and for no longer than it is worth."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from polylang.engine.ask import ask
from polylang.engine.interface import Need
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import KILO, MEGA
from polylang.expressions.conditions import Condition, text_of
from polylang.expressions.enclosed import ENCLOSED, has_kind
from polylang.expressions.formulas import FALSE, TRUE, All, Formula, Integral, conjuncts
from polylang.model.claims import Region
from polylang.model.problem import Problem
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.result import Result

# benchmarks/quantifiers.py. Limits are in units of work.
# Where there is no quantifier: to find a set, and to shorten it.
SET_UNASKED, SHORTER_SET_UNASKED = 1 * MEGA, 250 * KILO
MOST_VARIABLES_OF_A_SET, LONGEST_SET_UNASKED = 8, 600  # characters
SHORTER_SET = 10 * MEGA  # for one that substitution has freed of its quantifiers


def best_set(query: Query, budget: Budget, work_to_shorten: float) -> Formula:
    """The budget is for finding one at all. Raises `Refusal` if that fails."""
    region = ask(Problem.of(query), budget, Need.SET, work_to_shorten).get(Region)
    assert region, "that is what was asked for"
    return region.formula


def is_wanted(query: Query, result: Result) -> bool:
    if result.status not in (Status.SOLVED, Status.PARAMETRIC) or result.family:
        return False
    is_infinite = "infinite" in (result.count, *(case.count for case in result.cases))
    if query.parameters and not query.variables:
        return True
    if query.has_quantifiers:
        return is_infinite or not query.parameters
    return is_infinite and len(query.variables) <= MOST_VARIABLES_OF_A_SET


def _beyond_algebra(query: Query, budget: Budget, work: float, plain: Callable[[Query], Query]) -> Formula:
    try:
        return best_set(query, budget, work)
    except Refusal:
        if not query.has_quantifiers or query.parameters or (freed := plain(query)).variables != query.variables:
            raise
        if any(has_kind(e, ENCLOSED) for e in freed.expressions):
            raise Refusal("an end of it has no closed form") from None
        return best_set(freed, budget, work)


def with_set(query: Query, result: Result, budget: Budget, plain: Callable[[Query], Query]) -> Result:
    """With quantifiers it is what was asked for, and has no limit. That a name is an integer stays as it is.

    `plain` frees a query of the quantifiers that algebra can't take.
    """
    if result.count == 0 or not (query.variables or query.parameters):
        return replace(result, set=Condition((FALSE if result.count == 0 else TRUE,)))
    whole = list(conjuncts(All((query.assumptions, query.constraints))))
    integers = [part for part in whole if isinstance(part, Integral) and part.expression.as_atom]
    real = replace(query, constraints=All(tuple(x for x in whole if x not in integers)), assumptions=TRUE)
    is_asked = query.has_quantifiers or not query.variables
    allowed = budget.limited(math.inf if is_asked else SET_UNASKED, 0.95)
    try:
        found = _beyond_algebra(real, allowed, SHORTER_SET if is_asked else SHORTER_SET_UNASKED, plain)
    except Refusal as refusal:
        return replace(result, notes=(*result.notes, f"the set was not found: {refusal}")) if is_asked else result
    is_short = is_asked or len(text_of(found)) <= LONGEST_SET_UNASKED
    return replace(result, set=Condition((*integers, found))) if is_short else result
