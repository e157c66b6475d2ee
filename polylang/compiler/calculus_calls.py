"""A call of a function of one line whose body has a derivative, an integral or a limit."""

from __future__ import annotations

from collections.abc import Mapping

from polylang.compiler import symbolic
from polylang.compiler.host import host
from polylang.compiler.values import Function, Value, entries_of
from polylang.errors import InputError
from polylang.expressions.expression import VARIABLE, Expression, variable, variables_in
from polylang.syntax import tree

Arguments = Mapping[str, Value]


def _variables_of(call: tree.Call) -> list[str]:
    """The names in the place of its variable, as in f(..., x), f(..., x=0) and f(..., (x, 0, 1), (y, 0, 1))."""
    ranges = [tree.between_commas(each.inner)[0] for each in call.arguments[1:] if isinstance(each, tree.Group)]
    places = ranges if isinstance(call.arguments[1], tree.Group) else [call.arguments[1]]
    places = [
        each.operands[0] if isinstance(each, tree.Chain) and each.operators == ("=",) else each for each in places
    ]
    return [each.text for each in places if isinstance(each, tree.Name)]


def _binds(call: tree.Call) -> bool:
    """Whether it is a limit or a definite integral, whose value does not have its variable."""
    has_ends = len(call.arguments) > 2 or isinstance(call.arguments[1], tree.Group)
    return call.function.text == "limit" or (call.function.text in ("integrate", "integral") and has_ends)


def _has(value: Value, name: str) -> bool:
    return name in variables_in(x for x in entries_of(value) if isinstance(x, Expression))


def _check_captures(function: Function, call: tree.Call, arguments: Arguments) -> None:
    """After f(t) = integrate(t*x, x, 0, 1), f(x) is x/2 to one reader and 1/3 to another.

    Where the integrand has the variable only through the arguments, it is plain that they are to be integrated.
    """
    written = tree.names_in(call.arguments[0])
    for name in (name for name in _variables_of(call) if name in written and name not in arguments):
        if parameter := next((x for x in arguments if x in written and _has(arguments[x], name)), None):
            usage = f"{function.definition.name.text}({', '.join([*arguments, name])})"
            message = f"the argument for `{parameter}` has `{name}`, which {call.function.text} binds there"
            hint = f"to bind it in the argument too, define {usage}; to keep it free, rename one of the two"
            raise InputError(message, hint=hint)


def _is_a_point(value: Value) -> bool:
    """Whether it is a scalar that is no plain variable."""
    return isinstance(value, Expression) and not (value.as_atom and value.atoms[value.as_atom].kind == VARIABLE)


def value_of(function: Function, arguments: Arguments) -> Value:
    """After g(x) = diff(x^3, x), g(2) is the derivative at 2: its formula is made first, as in SageMath."""
    for call in filter(_binds, function.calculus_calls):
        _check_captures(function, call, arguments)
    free = {name for call in function.calculus_calls if not _binds(call) for name in _variables_of(call)}
    points = {name: value for name, value in arguments.items() if name in free and _is_a_point(value)}
    others = [value for name, value in arguments.items() if name not in points]
    if not points or any(_has(value, name) for value in others for name in points):
        return host().call(function, arguments)
    formula = host().call(function, {**arguments, **{name: variable(name) for name in points}})
    return symbolic.subs(formula, **points)
