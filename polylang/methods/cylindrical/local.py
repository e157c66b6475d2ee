"""Strict local optima with parameters: the solutions of their definition, which is a formula with quantifiers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from functools import partial

from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.errors import Refusal
from polylang.expressions.calculus import derivative, substitute
from polylang.expressions.expression import RECIPROCAL, Expression, constant, total, variable, variables_in
from polylang.expressions.formulas import (
    TRUE,
    All,
    Either,
    Formula,
    Quantified,
    RankBound,
    Semidefinite,
    Sign,
    conjuncts,
    expressions_in,
    in_signs,
    mapped,
    negated,
)
from polylang.methods.cylindrical.parametric import parametric
from polylang.model.claims import Cases
from polylang.model.findings import Finding
from polylang.model.query import Query, Wanted
from polylang.reductions.lowering.boxes import goal_of, is_a_bound

_VALUE, _RADIUS = "the local value", "the radius"


def _window(parts: Sequence[Formula], names: Set[str]) -> list[Sign] | None:
    """If they are only bounds, they are a window, whose sides don't count."""
    if len(bounds := [part for part in parts if is_a_bound(part, names)]) < len(parts):
        return None
    if any(len(m) > 1 and not names.isdisjoint(dict(m)) for bound in bounds for m in bound.expression.terms):
        raise Refusal("with parameters, local optima take a bound only if its variable has a rational coefficient")
    return [Sign(bound.expression, GT) for bound in bounds]


def _is_lowest_nearby(f: Expression, names: tuple[str, ...], feasible: Formula = TRUE) -> Formula:
    steps = {name: variable(f"the step in {name}") for name in names}
    moved = partial(substitute, images={name: variable(name) + step for name, step in steps.items()})
    distance = total([step**2 for step in steps.values()])
    is_far, is_here = Sign(distance - variable(_RADIUS), GE), All(tuple(Sign(x, EQ) for x in steps.values()))
    is_no_lower = Sign(moved(f) - f, GT, is_denial=True)  # it holds too where the function is undefined
    options = (is_far, is_here, is_no_lower, negated(mapped(feasible, moved)))
    nearby = Quantified(True, tuple(map(str, steps.values())), Either(options))
    return Quantified(False, (_RADIUS,), All((Sign(variable(_RADIUS), GT), nearby)))


def _is_a_strict_minimizer(f: Expression, names: tuple[str, ...]) -> Formula:
    """For a smooth function, the definition is needed only where the Hessian is singular."""
    rough = (atom for atom in f.atoms.values() if atom.kind != RECIPROCAL)
    if any(name in argument.atoms for atom in rough for argument in atom.arguments for name in names):
        return _is_lowest_nearby(f, names)
    gradient = [derivative(f, name) for name in names]
    hessian = [[derivative(row, name) for name in names] for row in gradient]
    is_regular = in_signs(RankBound(hessian, len(names) - 1, at_most=False))
    return All(
        (*(Sign(e, EQ) for e in gradient), Semidefinite(hessian), Either((is_regular, _is_lowest_nearby(f, names))))
    )


def local_optima(query: Query) -> Iterator[Finding]:
    if not query.variables:
        raise Refusal("there is no variable")
    goal, names = goal_of(query), set(query.variables)
    moving = [part for part in conjuncts(query.constraints) if names.intersection(variables_in(expressions_in(part)))]
    if (window := _window(moving, names)) is not None:
        definition: Formula = All((*window, _is_a_strict_minimizer(goal, query.variables)))
    elif query.has_quantifiers:
        raise Refusal("with parameters, local optima take no quantifier")
    else:
        definition = _is_lowest_nearby(goal, query.variables, All(tuple(moving)))
    constraints = All((query.constraints, definition, Sign(variable(_VALUE) - query.objective, EQ)))
    system = replace(
        query,
        kind=Wanted.ALL_POINTS.value,
        objective=constant(0),
        constraints=constraints,
        variables=(*query.variables, _VALUE),
    )
    for found in parametric(system):
        cases = (
            replace(
                case,
                points=tuple({name: point[name] for name in query.variables} for point in case.points),
                values=tuple(point[_VALUE] for point in case.points),
            )
            for case in (found.get(Cases) or Cases(())).cases
        )
        yield found.claiming(Cases(tuple(cases)))
