"""The parts of a `plot` that are not its query: sets(...), field(...), and the captions after `with`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from polylang.compiler.evaluator import Scope, evaluate, evaluate_as, keyword_argument
from polylang.compiler.values import List, Value, as_formula, as_items, as_vector, distinct_variables, mismatch
from polylang.errors import InputError
from polylang.expressions.evaluation import constant_decimal, is_constant
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import Formula
from polylang.syntax import tree

_INCHES = 1, 40


def _as_text(value: Value) -> str:
    if not isinstance(value, str):
        raise mismatch("text in double quotation marks", value)
    return value


def _as_texts(value: Value) -> tuple[str, ...]:
    return tuple(map(_as_text, as_items(value) if isinstance(value, List) else [value]))


def _as_size(value: Value) -> tuple[float, ...]:
    sides = [float(constant_decimal(e, 8)) if is_constant(e) else 0.0 for e in as_vector(value)]
    if len(sides) != 2 or not all(_INCHES[0] <= side <= _INCHES[1] for side in sides):
        raise InputError(f"a size is [width, height], each from {_INCHES[0]} to {_INCHES[1]} inches")
    return tuple(sides)


_CAPTIONS: dict[str, Any] = {
    **dict.fromkeys(("title", "xlabel", "ylabel", "zlabel"), _as_text),
    "labels": _as_texts,
    "size": _as_size,
}


def captions_of(node: tree.Query, scope: Scope) -> dict[str, Any]:
    found = {}
    for each in node.captions:
        if (sides := keyword_argument(each)) is None or (key := sides[0].span.text) not in _CAPTIONS:
            raise InputError("a plot has no such caption", each.span, f"it has {', '.join(_CAPTIONS)}")
        found[key] = evaluate_as(_CAPTIONS[key], sides[1], scope)
    return found


@dataclass
class Extras:
    """What is drawn over the plane of a query."""

    sets: list[tuple[str | None, Formula]] = field(default_factory=list)
    """Each with its text, unless a list or a loop has made it."""
    rates: Sequence[Expression] = ()
    axes: Sequence[str] = ()
    """The variables whose rates they are, if the field names them."""

    def add(self, call: tree.Call, scope: Scope) -> None:
        if call.function.text == "sets":
            self.sets += (each for argument in call.arguments for each in _sets(argument, scope))
            return
        if self.rates or len(call.arguments) not in (1, 2):
            raise InputError("a plot has one field", call.span, "write field([f, g]), or field([f, g], [x, y])")
        self.rates = evaluate_as(as_vector, call.arguments[0], scope)
        self.axes = [name for each in call.arguments[1:] for name in evaluate_as(distinct_variables, each, scope)]
        if len(self.rates) != 2 or len(self.axes) not in (0, 2):
            raise InputError("a field has two components, for two variables", call.span)


def _sets(node: tree.Node, scope: Scope) -> Iterator[tuple[str | None, Formula]]:
    if isinstance(value := evaluate(node, scope), List):
        yield from ((None, as_formula(item)) for item in value.items)
    else:
        yield node.span.text, evaluate_as(as_formula, node, scope)


def without_extras(node: tree.Query, scope: Scope) -> tuple[tree.Query, Extras]:
    """They may stand in the place of what is drawn, or among the constraints. A script may own their names."""
    extras = Extras()

    def rest_of(listed: tree.Node) -> tree.Node | None:
        kept = []
        for part in (parts := tree.between_commas(listed)):
            if isinstance(part, tree.Call) and part.function.text in {"sets", "field"} - scope.keys():
                extras.add(part, scope)
            else:
                kept.append(part)
        if len(kept) == len(parts) or not kept:
            return listed if kept else None
        return tree.Chain(listed.span, "comma", tuple(kept), (",",) * (len(kept) - 1)) if kept[1:] else kept[0]

    target = node.target and rest_of(node.target)
    constraints = tuple(filter(None, map(rest_of, node.constraints)))
    return node._replace(target=target, constraints=constraints), extras
