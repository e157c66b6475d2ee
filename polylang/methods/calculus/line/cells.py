"""The line, cut into points and open intervals on which a function is analytic, or on which conditions hold."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from polylang.algebra.polynomials.conditions import EQ
from polylang.execution.work import cached
from polylang.expressions.forms.form import Form, Undefined
from polylang.methods.calculus.line.zeros import Flat, sign_within, simplified_on, zeros
from polylang.methods.calculus.points import Cell, Span, settled_sign, value_at
from polylang.methods.calculus.task import Condition, Test, edges, flattened

Piece = tuple[Cell, Form]
"""With the function's value at the point, or its formula on the span."""


def _on_an_edge(f: Form, edge: Test) -> list[Form]:
    """Its formula at the edge's zeros, if it may be defined there. No identity is then needed to show them zeros."""
    try:
        return [] if edge.relation.is_open else [flattened(f, [edge.form])]
    except Undefined:
        return []


@cached(1024)
def pieces(f: Form, cell: Cell) -> list[Piece]:
    """The parts of the cell where the function is defined, in order. On each span it is analytic."""
    if isinstance(cell, Form):
        try:
            return [(cell, value_at(f, cell))]
        except Undefined:
            return []
    for edge in edges(f):  # the inner ones come first, so each is analytic by now
        inner = simplified_on(edge.form, cell)
        if inner and (found := zeros(inner, cell)):
            on_the_edge = _on_an_edge(f, edge)
            parts = ((g, part) for part in cell.split(found) for g in ([f] if isinstance(part, Span) else on_the_edge))
            return [piece for g, part in parts for piece in pieces(g, part)]
        if edge.relation != EQ and not edge.relation.accepts(sign_within(inner, cell)):
            return []
    return [(cell, simplified_on(f, cell))]


def signs(f: Form, cell: Cell) -> Iterator[tuple[Cell, int]]:
    for part, g in pieces(f, cell):
        if isinstance(part, Form):
            yield part, settled_sign(g)
            continue
        try:
            found = zeros(g, part)
        except Flat:
            yield part, 0
        else:
            yield from ((each, 0 if isinstance(each, Form) else sign_within(g, each)) for each in part.split(found))


def _verdicts(condition: Condition, cell: Cell) -> list[tuple[Cell, bool]]:
    if isinstance(condition, Test):
        return [(part, condition.relation.accepts(sign)) for part, sign in signs(condition.form, cell)]
    found = [(cell, False)]
    for option in condition.options:
        found = [each for part, is_met in found for each in ([(part, True)] if is_met else _all_of(option, part))]
    return found


def _all_of(conditions: Iterable[Condition], cell: Cell) -> list[tuple[Cell, bool]]:
    found = [(cell, True)]
    for condition in conditions:
        found = [each for part, is_met in found for each in (_verdicts(condition, part) if is_met else [(part, False)])]
    return found


def feasible(conditions: Iterable[Condition], cells: Iterable[Cell]) -> list[Cell]:
    """The parts where all the conditions hold, in order."""
    listed = list(conditions)
    return [part for cell in cells for part, is_met in _all_of(listed, cell) if is_met]
