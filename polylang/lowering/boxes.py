"""A query as a goal on a box."""

from __future__ import annotations

from polylang.algebra.polynomials.conditions import GE, GT
from polylang.errors import Refusal
from polylang.model.expressions.evaluation import constant_sign, is_constant
from polylang.model.expressions.expression import Expression, variable
from polylang.model.formulas import Sign, conjuncts
from polylang.model.query import Query

Ends = dict[str, list[Expression | None]]


def box_of(query: Query) -> tuple[Ends, list[Sign]]:
    """The tightest constant bounds on each variable, and the other constraints.

    A bound such as sqrt(x)^2 <= 1 may also be undefined in places, which only `goal_of` remembers.
    """
    ends: Ends = {name: [None, None] for name in query.variables}
    others = []
    for part in conjuncts(query.constraints):
        if not isinstance(part, Sign) or part.relation not in (GE, GT):
            raise Refusal("on a box, the constraints must be inequalities, with no `or`")
        e = part.expression
        name = e.variables[0] if len(e.variables) == 1 else ""
        slope = e.terms.get(((name, 1),))
        if slope is None or not is_constant(rest := e - variable(name).scaled(slope)):
            others.append(part)
            continue
        end, side = Expression(rest.terms, rest.reached()).scaled(-1 / slope), int(slope < 0)
        if (old := ends[name][side]) is None or constant_sign((end - old).scaled(slope)) > 0:
            ends[name][side] = end
    return ends, others


def require_only_a_box(query: Query) -> None:
    if box_of(query)[1]:
        raise Refusal(f"{query.kind} takes a box, and no other constraint")


def goal_of(query: Query) -> Expression:
    """What is to be made least. It is undefined wherever any part of the query is."""
    return query.objective.scaled(query.way).remembering(*query.expressions)
