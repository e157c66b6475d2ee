"""Floats in a script. They come in under names, and a statement that reads such a name holds them too.

Its other numbers stay exact. To tell them apart, it is evaluated once more with other floats: what is the same in both
does not rest on any.
"""

from __future__ import annotations

import contextlib
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

from flint import fmpq

from polylang.algebra.numbers.rationals import parse_number
from polylang.compiler.evaluator import Scope, evaluate
from polylang.compiler.tables import Table, table_of
from polylang.compiler.values import Function, List, Value, entries_of
from polylang.errors import InputError, Refusal
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import Formula, expressions_in, mapped
from polylang.formats.floats.numbers import Rounding, joined
from polylang.syntax import tree


def _typed_numbers(node: object) -> Iterator[fmpq]:
    for part in tree.nodes_in(node):
        if isinstance(part, tree.Number):
            yield parse_number(part.text)
        elif isinstance(part, tree.Terms):
            yield from (parse_number(above) / parse_number(below or "1") for above, below, _ in part.products)


def expressions_of(node: tree.Node, scope: Scope) -> Iterator[Expression]:
    """Those in its value."""
    for entry in entries_of(evaluate(node, scope)):
        if isinstance(entry, Formula):
            yield from expressions_in(entry)
        elif isinstance(entry, Expression):
            yield entry


def _inner_coefficients(e: Expression) -> Iterator[fmpq]:
    return (c for atom in e.atoms.values() for argument in atom.arguments for c in argument.terms.values())


def _with_other_floats(value: Value, rounding: Rounding) -> Value:
    """Each rounded coefficient moves by a share that depends on its size alone, so a symmetric matrix stays so."""

    def moved(e: Expression) -> Expression:
        if any(map(rounding.error, _inner_coefficients(e))):
            raise Refusal("a float is inside a function")
        shares = {m: fmpq(int(abs(c.p)) % 1021 + 1, 2**30) for m, c in e.terms.items() if rounding.error(c)}
        return Expression({m: c + c * shares.get(m, 0) for m, c in e.terms.items()}, e.atoms) if shares else e

    if isinstance(value, Expression):
        return moved(value)
    if isinstance(value, Formula):
        return mapped(value, moved)
    if isinstance(value, str):
        return value
    if isinstance(value, Table):
        columns = [tuple(_with_other_floats(cell, rounding) for cell in column) for column in value.columns]
        return table_of(value.rows, value.headings.labels, columns)
    if isinstance(value, List):
        return replace(value, items=tuple(_with_other_floats(item, rounding) for item in value.items))
    if isinstance(value, Function):
        return replace(value, captured={name: _with_other_floats(x, rounding) for name, x in value.captured.items()})
    raise Refusal("its floats can't be moved")


def rounding_in(
    node: tree.Statement | tree.Query,
    roundings: Mapping[str, Rounding],
    scope: Scope,
    evaluate_again: Callable[[Scope], Iterable[Expression]] | None,
    variables: Iterable[str] = (),
) -> Rounding | None:
    """None if it reads no such name, and none of the `variables` was declared with one."""
    read = tree.free_names([tree.Show(node.span, node) if isinstance(node, tree.Query) else node]) & roundings.keys()
    if not (names := sorted(read | ({x.partition("[")[0] for x in variables} & roundings.keys()))):
        return None
    exact = set(_typed_numbers(node))
    rounding = joined(map(roundings.__getitem__, names))
    if evaluate_again and rounding.unit:
        with contextlib.suppress(InputError, Refusal):  # then the digits of each number tell what it is
            others = {name: _with_other_floats(scope[name], roundings[name]) for name in read if roundings[name].unit}
            again = list(evaluate_again(ChainMap(others, dict(scope))))
            exact.update(c for e in again for c in (*e.terms.values(), *_inner_coefficients(e)))
    return joined([rounding], exact)
