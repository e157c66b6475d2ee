"""A query as a goal on a box."""

from __future__ import annotations

from collections.abc import Set
from typing import TypeGuard

from polylang.algebra.polynomials.conditions import GE, GT
from polylang.errors import Refusal
from polylang.expressions.evaluation import constant_sign, is_constant
from polylang.expressions.expression import Expression, constant, variable
from polylang.expressions.formulas import Formula, Sign, conjuncts
from polylang.model.query import Query

Ends = dict[str, list[Expression | None]]

_WIDTH = constant(10)  # of the box that a hint offers


def box_of(query: Query) -> tuple[Ends, list[Formula]]:
    """The tightest constant bounds on each variable, and the other constraints.

    A bound such as sqrt(x)^2 <= 1 may also be undefined in places, which only `goal_of` remembers.
    """
    ends: Ends = {name: [None, None] for name in query.variables}
    others: list[Formula] = []
    for part in conjuncts(query.constraints):
        if not isinstance(part, Sign) or part.relation not in (GE, GT):
            others.append(part)
            continue
        e = part.expression
        name = e.variables[0] if len(e.variables) == 1 else ""
        slope = e.terms.get(((name, 1),))
        if slope is None or not is_constant(rest := e - variable(name).scaled(slope)):
            others.append(part)
            continue
        end, side = rest.pruned().scaled(-1 / slope), int(slope < 0)
        if (old := ends[name][side]) is None or constant_sign((end - old).scaled(slope)) > 0:
            ends[name][side] = end
    return ends, others


def is_only_a_box(query: Query) -> bool:
    return not box_of(query)[1]


def require_only_a_box(query: Query) -> None:
    if not is_only_a_box(query):
        raise Refusal(f"this method takes a box for {query.kind}, and no other constraint")


def require_a_bounded_box(query: Query) -> None:
    require_only_a_box(query)
    if name := next((name for name, ends in box_of(query)[0].items() if None in ends), None):
        raise Refusal(
            f"this method searches a bounded box, and `{name}` has no bound on some side, "
            f"so to ask about a part of its range, add one such as {missing_bound(query, name)}"
        )


def missing_bound(query: Query, name: str) -> str:
    """A constraint that would bound the variable, and that agrees with the bounds that it has."""
    low, high = box_of(query)[0][name]
    if low is not None:
        return f"{name} <= {low + _WIDTH}"
    return f"{name} in [-10, 10]" if high is None else f"{name} >= {high - _WIDTH}"


def goal_of(query: Query) -> Expression:
    """What is to be made least. It is undefined wherever any part of the query is."""
    return query.goal.remembering(*query.expressions)


def is_a_bound(part: Formula, names: Set[str]) -> TypeGuard[Sign]:
    """On one variable, whose coefficient has only parameters."""
    if not isinstance(part, Sign) or part.relation not in (GE, GT):
        return False
    e = part.expression.pruned()
    inside = {name for atom in e.atoms.values() for argument in atom.arguments for name in argument.used}
    own = {power for monomial in e.terms for power in monomial if power[0] in names}
    return names.isdisjoint(inside) and [k for _, k in own] == [1]
