"""Strict local optima with parameters: the solutions of their definition, which is a formula with quantifiers."""

from __future__ import annotations

from collections.abc import Iterator

from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.frozen import replace
from polylang.model.expressions.calculus import derivative, substitute
from polylang.model.expressions.expression import RECIPROCAL, Expression, constant, total, variable
from polylang.model.findings import Cases
from polylang.model.formulas import All, Either, Formula, Quantified, Semidefinite, Sign, conjuncts, minors
from polylang.model.query import Query
from polylang.solvers.cylindrical.parametric import parametric

_VALUE, _RADIUS = "the local value", "the radius"


def _window(query: Query) -> Iterator[Formula]:
    """Plain bounds are a window, whose sides don't count."""
    for part in conjuncts(query.constraints):
        own = part.expression.used & set(query.variables) if isinstance(part, Sign) else set()
        if not (isinstance(part, Sign) and part.relation in (GE, GT) and len(own) <= 1 and part.expression.degree <= 1):
            raise Refusal("with parameters, local optima take no constraints but bounds")
        yield Sign(part.expression, GT if own else part.relation)


def _is_lowest_nearby(f: Expression, names: tuple[str, ...]) -> Formula:
    steps = {name: variable(f"the step in {name}") for name in names}
    distance = total([step**2 for step in steps.values()])
    rise = substitute(f, {name: variable(name) + step for name, step in steps.items()}) - f
    is_far, is_here = Sign(distance - variable(_RADIUS), GE), All(tuple(Sign(x, EQ) for x in steps.values()))
    is_no_lower = Sign(rise, GT, is_denial=True)  # it holds too where the function is undefined
    nearby = Quantified(True, tuple(map(str, steps.values())), Either((is_far, is_here, is_no_lower)))
    return Quantified(False, (_RADIUS,), All((Sign(variable(_RADIUS), GT), nearby)))


def _is_a_strict_minimizer(f: Expression, names: tuple[str, ...]) -> Formula:
    """For a smooth function, the definition is needed only where the Hessian is singular."""
    rough = (atom for atom in f.atoms.values() if atom.kind != RECIPROCAL)
    if any(name in argument.atoms for atom in rough for argument in atom.arguments for name in names):
        return _is_lowest_nearby(f, names)
    gradient = [derivative(f, name) for name in names]
    hessian = [[derivative(row, name) for name in names] for row in gradient]
    is_regular = Sign(minors(hessian, len(names))[0], NE)
    return All(
        (*(Sign(e, EQ) for e in gradient), Semidefinite(hessian), Either((is_regular, _is_lowest_nearby(f, names))))
    )


def local_optima(query: Query, budget: Budget) -> Iterator[Cases]:
    if not query.variables:
        raise Refusal("there is no variable")
    definition = _is_a_strict_minimizer(query.objective.scaled(query.way), query.variables)
    constraints = All((*_window(query), definition, Sign(variable(_VALUE) - query.objective, EQ)))
    system = replace(
        query, kind="solve", objective=constant(0), constraints=constraints, variables=(*query.variables, _VALUE)
    )
    for found in parametric(system, budget):
        cases = (
            replace(
                case,
                points=tuple({name: point[name] for name in query.variables} for point in case.points),
                values=tuple(point[_VALUE] for point in case.points),
            )
            for case in found.cases
        )
        yield found._replace(cases=tuple(cases))
