"""From a syntax tree to a value."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import TypeVar

from polylang import limits
from polylang.compiler import arithmetic, formulas
from polylang.compiler.attributes import attribute
from polylang.compiler.builtins import CONSTANTS, FUNCTIONS
from polylang.compiler.expression import constant, variable
from polylang.compiler.literals import parse_number
from polylang.compiler.names import is_implicit_variable, unknown_function, unknown_name
from polylang.compiler.values import (
    All,
    Either,
    FiniteSet,
    Formula,
    Function,
    List,
    Native,
    Value,
    as_formula,
    as_integer,
    as_items,
    as_scalar,
    as_variable,
)
from polylang.errors import InputError, Span
from polylang.syntax import tree

T = TypeVar("T")
Scope = Mapping[str, Value]


def located(span: Span, action: Callable[[], T]) -> T:
    """Run an action, and point its errors at `span` unless they know a better place."""
    try:
        return action()
    except InputError as error:
        error.span = error.span or span
        raise


def evaluate_as(kind: Callable[[Value], T], node: tree.Node, scope: Scope) -> T:
    return located(node.span, lambda: kind(evaluate(node, scope)))


def evaluate(node: tree.Node, scope: Scope) -> Value:
    try:
        match node:
            case tree.Name():
                return _lookup(node.text, scope)
            case tree.Number():
                return constant(parse_number(node.text))
            case tree.Chain():
                return _chain(node, scope)
            case tree.Operation():
                return _operation(node, scope)
            case tree.Group():
                return evaluate(node.inner, scope)
            case tree.Call():
                return _call(node, scope)
            case tree.Repeated():
                return _list([node], scope)
            case tree.Attribute():
                return attribute(evaluate(node.owner, scope), node.name)
            case tree.Text():
                return node.text
    except InputError as error:
        error.span = error.span or node.span
        raise


def formula(node: tree.Node, scope: Scope) -> Formula:
    return evaluate_as(as_formula, node, scope)


def _lookup(name: str, scope: Scope) -> Value:
    if name in scope and not isinstance(value := scope[name], Native):
        return value
    if name in CONSTANTS:
        return CONSTANTS[name]
    if is_implicit_variable(name):
        return variable(name)
    if name in FUNCTIONS or name in scope:
        raise InputError(f"`{name}` is a function", hint=f"call it, as in {name}(...)")
    raise unknown_name(name, [*scope, "pi", *FUNCTIONS])


def _chain(node: tree.Chain, scope: Scope) -> Value:
    if node.kind in ("and", "or", "comma"):
        parts = tuple(formula(operand, scope) for operand in node.operands)
        return Either(parts) if node.kind == "or" else All(parts)
    values = [evaluate(operand, scope) for operand in node.operands]
    steps = zip(node.operators, values[1:], node.operands[1:], strict=True)
    if node.kind == "sum":
        return arithmetic.add([values[0], *(arithmetic.negate(v) if sign == "-" else v for sign, v, _ in steps)])
    if node.kind == "comparison":
        links = [formulas.compare(a, operator, b) for a, (operator, b, _) in zip(values, steps, strict=False)]
        return links[0] if len(links) == 1 else All(tuple(links))
    result = values[0]
    for operator, value, operand in steps:
        try:
            result = arithmetic.divide(result, value) if operator == "/" else arithmetic.multiply(result, value)
        except InputError as error:
            error.span = operand.span if operator == "/" else node.span
            raise
    return result


def membership(value: Value, domain: tree.Node, scope: Scope) -> Formula:
    if isinstance(domain, tree.Group) and isinstance(domain.inner, tree.Chain) and domain.inner.kind == "comma":
        ends = _list(domain.inner.operands, scope)
        return located(domain.span, lambda: formulas.membership(value, ends, is_open=True))
    return evaluate_as(lambda choices: formulas.membership(value, choices), domain, scope)


def _operation(node: tree.Operation, scope: Scope) -> Value:
    if node.kind == "list":
        return _list(node.operands, scope)
    if node.kind == "set":
        return FiniteSet(tuple(map(as_scalar, _items(node.operands, scope))))
    if node.kind == "range":
        low, high = (evaluate_as(as_integer, operand, scope) for operand in node.operands)
        return range(low, high + 1)
    first = evaluate(node.operands[0], scope)
    if node.kind == "in":
        return membership(first, node.operands[1], scope)
    others = [evaluate(operand, scope) for operand in node.operands[1:]]
    if node.kind == "index":
        return arithmetic.indexed(first, others)
    if node.kind == "power":
        return arithmetic.power(first, others[0])
    return {"negate": arithmetic.negate, "transpose": arithmetic.transpose, "sqrt": FUNCTIONS["sqrt"]}[node.kind](first)


def _repeat(node: tree.Repeated, scope: Scope) -> list[Value]:
    found: list[Value] = []
    steps = 0

    def run(clauses: Sequence[tree.Clause], inner: Scope) -> None:
        nonlocal steps
        if not clauses:
            found.append(evaluate(node.body, inner))
        elif (name := clauses[0].name) is None:
            if (verdict := formulas.truth(formula(clauses[0].source, inner))) is None:
                raise InputError("a filter must not depend on variables", clauses[0].source.span)
            if verdict:
                run(clauses[1:], inner)
        else:
            items = evaluate_as(as_items, clauses[0].source, inner)
            steps += len(items)
            # If every pass is like this one, the whole loop would be too long: say so now, not after a million steps.
            widths.append(len(items))
            if len(widths) == sum(clause.name is not None for clause in node.clauses) and not found:
                limits.check(reduce(int.__mul__, widths), 100 * limits.LIST_LENGTH, "the number of steps in this loop")
            limits.check(steps, 2 * limits.LIST_LENGTH, "the number of steps in this loop")
            local: dict[str, Value] = {}
            nested = ChainMap(local, inner)  # type: ignore[arg-type]
            for local[name.text] in items:
                run(clauses[1:], nested)
            widths.pop()

    widths: list[int] = []
    run(node.clauses, scope)
    return found


def _items(nodes: Sequence[tree.Node], scope: Scope) -> Iterator[Value]:
    for node in nodes:
        if isinstance(node, tree.Repeated):
            yield from _repeat(node, scope)
        else:
            yield evaluate(node, scope)


def _list(nodes: Sequence[tree.Node], scope: Scope) -> List:
    items = tuple(_items(nodes, scope))
    if len(items) == 1 and isinstance(items[0], range):
        return List(tuple(as_items(items[0])))
    items = tuple(List(tuple(as_items(item))) if isinstance(item, range) else item for item in items)
    if any(isinstance(item, List) and not _holds_constraints(item) for item in items):
        for i, item in enumerate(items):
            if arithmetic.shape_of(item) != arithmetic.shape_of(items[0]):
                message = f"row {i + 1} is {arithmetic.shape_of(item)}, but row 1 is {arithmetic.shape_of(items[0])}"
                raise InputError(message, nodes[i].span if len(nodes) == len(items) else None)
    return List(items)


def _holds_constraints(value: List) -> bool:
    first = value.items[0] if value.items else None
    return _holds_constraints(first) if isinstance(first, List) else first is None or isinstance(first, Formula)


def keyword_argument(node: tree.Node) -> tuple[tree.Node, tree.Node] | None:
    """The two sides of `name=value`."""
    if isinstance(node, tree.Chain) and node.operators == ("=",):
        return node.operands[0], node.operands[1]
    return None


def _call(node: tree.Call, scope: Scope) -> Value:
    name = node.function.text
    if isinstance(function := scope.get(name), Function):
        return _apply(function, [evaluate(argument, scope) for argument in node.arguments], node)
    if name not in FUNCTIONS and not isinstance(function, Native):
        known = [*FUNCTIONS, *(other for other, value in scope.items() if isinstance(value, Function | Native))]
        error = unknown_function(name, known)
        if name in scope:
            hint = f"to multiply, write {name}*(...); to substitute, subs({name}, x=...); to index, {name}[...]"
            error = InputError(f"`{name}` is not a function", hint=hint)
        error.span = node.function.span
        raise error
    positional, named = [], {}
    for argument in node.arguments:
        if sides := keyword_argument(argument):
            plain = isinstance(sides[0], tree.Name) and name != "subs"
            named[sides[0].span.text if plain else evaluate_as(as_variable, sides[0], scope)] = evaluate(
                sides[1], scope
            )
        else:
            positional.append(evaluate(argument, scope))
    builtin = function.run if isinstance(function, Native) else FUNCTIONS[name]
    try:
        return builtin(*positional, **named)
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:  # raised inside the function, not by the call
            raise
        raise InputError(f"these are not the arguments of {name}", hint=builtin.__doc__) from None


def _apply(function: Function, arguments: Sequence[Value], call: tree.Call) -> Value:
    definition = function.definition
    names = [parameter.text for parameter in definition.parameters]
    if len(arguments) != len(names):
        usage = f"{definition.name.text}({', '.join(names)})"
        raise InputError(f"{usage} takes {len(names)} argument{'s' * (len(names) != 1)}, not {len(arguments)}")
    try:
        return evaluate(definition.body, {**function.captured, **dict(zip(names, arguments, strict=True))})
    except InputError as error:
        where = f"in the call at {call.span.source.name}:{call.span.line}:{call.span.column}"
        error.hint = f"{error.hint} ({where})" if error.hint else where
        raise
