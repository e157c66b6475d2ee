"""Extreme eigenvalues, where they are used convexly, as matrix inequalities."""

from __future__ import annotations

from dataclasses import replace

from polylang.algebra.linear.rows import ZERO
from polylang.algebra.polynomials.conditions import GE
from polylang.expressions.expression import LAMBDA_MAX, Expression, total, variable
from polylang.expressions.formulas import All, Formula, Rows, Semidefinite, Sign, conjuncts
from polylang.model.query import Query


def _convex_terms(e: Expression, sign: int) -> list[tuple[Expression, Rows]]:
    """Of `e` times the sign: each positive multiple of a greatest eigenvalue, with that multiple of its matrix."""
    found: list[tuple[Expression, Rows]] = []
    for name, atom in e.atoms.items():
        if atom.kind == LAMBDA_MAX and (c := sign * e.terms.get(((name, 1),), ZERO)) > 0:
            found.append((Expression({((name, 1),): c}, e.atoms), [[x.scaled(c) for x in row] for row in atom.rows]))
    return found


def _over(level: Expression, rows: Rows) -> Formula:
    return Semidefinite([[level.scaled(int(i == j)) - x for j, x in enumerate(row)] for i, row in enumerate(rows)])


def _without(e: Expression, terms: list[Expression]) -> Expression:
    """The other terms. They forget an eigenvalue unless they use it, or another atom does, even a cancelled one."""
    if not terms:
        return e  # in the shape in which it was typed
    rest = total([e, *(-term for term in terms)])
    needed = rest.used.union(*(argument.atoms for atom in rest.atoms.values() for argument in atom.arguments))
    spare = {name for term in terms for name in term.used} - needed
    return Expression(rest.terms, {name: atom for name, atom in rest.atoms.items() if name not in spare})


def as_matrix_inequalities(query: Query) -> Query:
    """lambda_max(A) <= t says that t*I - A is semidefinite; to minimize it is to minimize such a t."""
    parts: list[Formula] = []
    for part in conjuncts(query.constraints):
        if isinstance(part, Sign) and part.relation == GE and len(convex := _convex_terms(part.expression, -1)) == 1:
            part = _over(-_without(-part.expression, [convex[0][0]]), convex[0][1])
        parts.append(part)
    sense = query.sense
    if not (query.has_objective and (convex := _convex_terms(query.objective, sense))):
        return replace(query, constraints=All(tuple(parts)), hidden=())
    hidden = [variable(f"({term})") for term, _ in convex]
    parts += [_over(t, a) for t, (_, a) in zip(hidden, convex, strict=True)]
    objective = total([_without(query.objective.scaled(sense), [term for term, _ in convex]), *hidden]).scaled(sense)
    names = tuple(map(str, hidden))
    return replace(
        query, objective=objective, constraints=All(tuple(parts)), variables=query.variables + names, hidden=names
    )
