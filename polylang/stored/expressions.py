"""The rows of an expression: numbers, variables, sums, products, and functions of earlier rows.

They say what the expression means, and nothing of how it is held. It is rebuilt by the usual constructors.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.errors import TooLarge
from polylang.expressions import determinants, enclosed, rules, scalars, steps
from polylang.expressions.expression import (
    BLACK_BOX,
    NUMBER,
    ROOT,
    SUM,
    VARIABLE,
    Atom,
    Expression,
    bracket,
    combination,
    constant,
    product,
    variable,
)


@dataclass(frozen=True)
class Node:
    """A row whose fields still hold values. Nodes with one `identity` share a row."""

    tag: str
    fields: dict[str, Any]
    identity: Hashable = None


def unknown_in(text: str) -> int | None:
    """Which of Z, Z1, Z2 and so on the text of a root has for its unknown, counting from 0."""
    return max((int(digits or 0) for digits in re.findall(r"(?<![A-Za-z_])Z(\d*)\b", text)), default=None)


def _of_atom(name: str, atom: Atom) -> tuple[str, dict[str, Any]]:
    match atom.rule:
        case rules.Piecewise(pieces, are_disjoint):
            return "piecewise", {"pieces": pieces, "are_disjoint": are_disjoint}
        case rules.RootOf(coefficients, position):
            return "root_of", {"coefficients": coefficients, "position": position, "unknown": unknown_in(name)}
        case determinants.Unexpanded(rows):
            return "det", {"rows": rows}
        case enclosed.Known(bounds):
            return "inexact number", {"value": float(bounds) if atom.kind == enclosed.ESTIMATE else bounds}
    if atom.kind == VARIABLE:
        return "variable", {"name": name}
    if atom.kind == NUMBER:
        return "algebraic number", {"value": atom.value, "unknown": unknown_in(name)}
    if atom.kind == ROOT:
        return "root", {"radicand": atom.arguments[0], "index": atom.index}
    if atom.kind == BLACK_BOX:
        return "python call", {"function": atom.box, "arguments": atom.arguments, "as_array": bool(atom.index)}
    return "call", {"function": atom.kind, "arguments": atom.arguments}


def _factor(name: str, atom: Atom) -> Node:
    return Node(*_of_atom(name, atom), identity=(name, atom))


def _sum_node(operands: Sequence[object], weights: Sequence[fmpq | int]) -> Node:
    return Node("sum", {"operands": operands, "weights": [int(c) if c == int(c) else c for c in weights]})


def _value_node(e: Expression) -> Node:
    """A product of sums keeps its shape, and anything else is written as its terms."""
    if e.operation and e.depth:
        if e.operation.kind == SUM:
            return _sum_node(e.operation.operands, e.operation.numbers)
        return Node("product", {"operands": e.operation.operands, "powers": list(map(int, e.operation.numbers))})
    if e.rational is not None:
        return Node("number", {"value": e.rational})
    factors = {name: _factor(name, e.atoms[name]) for name in e.used}
    monomials = [
        Node("product", {"operands": [factors[name] for name, _ in monomial], "powers": [int(k) for _, k in monomial]})
        for monomial in e.terms
    ]
    return _sum_node(monomials, list(e.terms.values()))


def described(e: Expression) -> dict[str, Any]:
    """The fields of its row. Nothing is multiplied out for them."""
    is_expanded = e._terms is not None  # otherwise its operands have all that has cancelled
    reached = e.reached() if is_expanded else {}
    cancelled = [_factor(name, atom) for name, atom in e.atoms.items() if name not in reached] if is_expanded else []
    return {"value": _value_node(e), "cancelled": cancelled, "is_pruned": not e.depth, "display": e.display}


def _expression(value: Expression, cancelled: Sequence[Expression], is_pruned: bool, display: str | None) -> Expression:
    """It is undefined also where a cancelled part is. If it `is_pruned`, nothing else that has cancelled counts."""
    if is_pruned:
        value, cancelled = value.pruned(), [part.pruned() for part in cancelled]
    whole = value.remembering(*cancelled) if cancelled else value
    return Expression(whole.terms, whole.atoms, display) if display else whole


def _power(base: Expression, exponent: int) -> Expression:
    """A product may have reached a degree that is refused to a power."""
    try:
        return base if exponent == 1 else base**exponent
    except TooLarge:
        half = _power(base, exponent // 2)
        return half * half * base if exponent % 2 else half * half


def _product(operands: Sequence[Expression], powers: Sequence[int]) -> Expression:
    factors = list(map(_power, operands, powers))
    return factors[0] if len(factors) == 1 else product(factors)


def _names_before(unknown: int | None) -> list[str]:
    """Names beside which a root's unknown gets this number."""
    return [f"{rules.UNKNOWN_OF_A_ROOT}{unknown - 1 or ''}"] if unknown else []


def _algebraic_number(value: RealAlgebraic, unknown: int | None) -> Expression:
    return scalars.number(value) if unknown is None else rules.named_number(value, _names_before(unknown))


def _call(function: str, arguments: Sequence[Expression]) -> Expression:
    match function:
        case "pi" | "e":
            return scalars.named_constant(function)
        case "reciprocal":
            return scalars.reciprocal(arguments[0])
        case "abs":
            return scalars.absolute(arguments[0])
        case "power":
            return scalars.power(*arguments)
        case "min" | "max":
            return scalars.extremum(function, arguments)
        case "floor" | "ceil" | "round":
            return steps.step(function, arguments[0])
        case "lambda_max":
            return scalars.greatest_eigenvalue(arguments)
    return scalars.elementary(function, arguments[0])


READERS: dict[str, Callable[..., Expression]] = {
    "expression": _expression,
    "number": constant,
    "variable": variable,
    "sum": lambda operands, weights: combination(operands, tuple(map(fmpq, weights))),
    "product": _product,
    "root": lambda radicand, index: bracket(radicand) if index == 1 else scalars.root(radicand, index),
    "call": _call,
    "python call": lambda function, arguments, as_array: function.applied(arguments, as_array),
    "algebraic number": _algebraic_number,
    "inexact number": lambda value: enclosed.reused(value),
    "piecewise": rules.piecewise,
    "root_of": lambda coefficients, position, unknown: rules.root_of(coefficients, position, _names_before(unknown)),
    "det": determinants.with_its_matrix,
}
