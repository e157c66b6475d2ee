"""The multipliers of a case, from the conditions of Karush, Kuhn and Tucker at its first point."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from polylang.algebra.polynomials.conditions import EQ, GT, NE
from polylang.errors import Refusal, UndefinedValue
from polylang.expressions import scalars
from polylang.expressions.calculus import substitute
from polylang.expressions.expression import POWER, Expression, of_atom
from polylang.expressions.forms.calculus import derivative, substituted
from polylang.expressions.forms.conversion import form_of
from polylang.expressions.forms.form import ZERO, Form
from polylang.expressions.forms.functions import quotient
from polylang.expressions.formulas import All, Between, Formula, Sign, conjuncts
from polylang.expressions.functions import FUNCTIONS
from polylang.methods.calculus.parametric.normal import all_edges, normal, vanishes
from polylang.methods.calculus.parametric.regions import Region
from polylang.methods.calculus.parametric.writing import Writer
from polylang.methods.calculus.task import Point
from polylang.model.cases import Rates
from polylang.model.query import Query


def _inside(e: Expression) -> Form:
    """Where the base of each power, and the argument of each entropy, is positive."""
    for name, atom in e.atoms.items():
        if atom.kind == POWER:
            return _inside(substitute(e, {name: scalars.positive_power(*atom.arguments)}))
        if atom.kind in FUNCTIONS and (formula := FUNCTIONS[atom.kind].formula_inside):
            return _inside(substitute(e, {name: formula(scalars.ARITHMETIC, atom.arguments[0])}))
    return form_of(e)


def _at(f: Form, point: Point, region: Region) -> Form:
    """Raises `Refusal` unless it is proved to be analytic there."""
    for edge in all_edges(f):
        signs = region.possible(normal(substituted(edge.form, point, region), region))
        if 0 in signs or not all(edge.relation.accepts(sign) or edge.relation == EQ for sign in signs):
            raise Refusal("it may have no derivative")
    return normal(substituted(f, point, region), region)


def _closed_parts(query: Query) -> Iterator[Expression]:
    """The functions of the variables whose domains may have an edge. That can hold a point though they cancel."""
    for name, atom in query.atoms.items():
        part = of_atom(name, atom)
        if atom.is_partial and atom.guard not in (GT, NE) and not set(query.variables).isdisjoint(part.variables):
            yield part


def _weights(columns: list[list[Form]], target: list[Form], region: Region) -> list[Form]:
    """The one combination of the columns that gives the target, by pivots that are nowhere zero."""
    rows = [list(row) for row in zip(*columns, target, strict=True)]
    for j in range(len(columns)):
        at = next((i for i in range(j, len(rows)) if 0 not in region.possible(rows[i][j])), None)
        if at is None:
            raise Refusal("the gradients of the active constraints may be dependent")
        rows[at], rows[j] = rows[j], [normal(quotient(x, rows[at][j]), region) for x in rows[at]]
        for i, row in enumerate(rows):
            if i != j and row[j]:
                rows[i] = [normal(x - row[j] * y, region) for x, y in zip(row, rows[j], strict=True)]
    return [row[-1] for row in rows[: len(columns)]]


def _rates(query: Query, point: Point, region: Region) -> Iterator[Form]:
    """For each comparison. At a minimizer with independent active gradients, the goal's is a combination of them."""

    def gradient(f: Form) -> list[Form]:
        return [_at(derivative(f, name), point, region) for name in query.variables]

    parts = list(conjuncts(query.constraints))
    signs = [part for part in parts if isinstance(part, Sign)]
    if len(signs) < len(parts):
        raise Refusal("only comparisons have multipliers")
    forms, goal = [_inside(sign.expression) for sign in signs], _inside(query.goal)
    for f in (goal, *map(_inside, _closed_parts(query))):
        _at(f, point, region)
    values = [_at(f, point, region) for f in forms]
    moving = [i for i, f in enumerate(forms) if not f.variables.isdisjoint(query.variables)]
    active = [i for i in moving if vanishes(values[i], region) or region.possible(values[i]) == {0}]
    columns, target = [gradient(forms[i]) for i in active], gradient(goal)
    weights = _weights(columns, target, region)
    for j, slope in enumerate(target):
        if not vanishes(sum((w * column[j] for w, column in zip(weights, columns, strict=True)), -slope), region):
            raise Refusal("the conditions were not confirmed")
    found = dict(zip(active, weights, strict=True))
    others_may_bind = any(i not in found and not region.has_no_zero(values[i]) for i in moving)
    if others_may_bind and any(signs[i].relation != EQ and -1 in region.possible(w) for i, w in found.items()):
        raise Refusal("where another constraint is active too, a weight may be negative")
    for i, sign in enumerate(signs):
        yield found.get(i, ZERO).scaled(-1 if sign.is_mirrored == (query.sense > 0) else 1)


def multipliers(query: Query, point: Point, region: Region) -> Rates | None:
    """An entry for each constraint as it was written, if they are proved throughout the region."""
    with contextlib.suppress(Refusal, UndefinedValue):
        rates, writer = iter(list(_rates(query, point, region))), Writer(region)

        def entry(formula: Formula) -> Expression | Rates:
            if isinstance(formula, Between) and all(isinstance(part, Sign) for part in formula.parts):
                return writer.expression(sum((next(rates) for _ in formula.parts), ZERO))  # at most one is not zero
            return tuple(map(entry, formula.parts)) if isinstance(formula, All) else writer.expression(next(rates))

        if isinstance(query.constraints, All):
            return tuple(map(entry, query.constraints.parts[: query.written]))
    return None
