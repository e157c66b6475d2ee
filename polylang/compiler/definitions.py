"""A function's names: those that its definition keeps, and those that a call gives it."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from polylang import limits
from polylang.compiler.misreadings import check_slice
from polylang.compiler.values import Function, Value
from polylang.errors import InputError
from polylang.syntax import tree

Scope = Mapping[str, Value]


def _own_calls(node: object, name: str, guard: str = "") -> Iterator[tuple[tree.Call, str]]:
    """Each call of this name, with the kind of conditional that may skip it: "if", "piecewise", or none."""
    if isinstance(node, tree.Call) and node.function.text == name:
        yield node, guard
    if isinstance(node, tree.Operation) and node.kind == "if":
        parts = [(node.operands[0], guard), (node.operands[1:], "if")]
    elif isinstance(node, tree.Call) and node.function.text == "piecewise":
        parts = [(node.arguments[:1], guard), (node.arguments[1:], guard or "piecewise")]
    else:
        parts = [(part, guard) for part in node] if isinstance(node, tuple) else []
    for part, inner in parts:
        yield from _own_calls(part, name, inner)


def _calls_itself(definition: tree.Definition, earlier: Value | None) -> bool:
    """Whether its own name means itself. That takes a conditional, and a call that could ever end."""
    name, parameters = definition.name.text, [parameter.text for parameter in definition.parameters]
    calls = list(_own_calls(definition.body, name)) if name in tree.names_in(definition.body) else []
    guards = {guard for call, guard in calls if [each.span.text for each in call.arguments] != parameters}
    if not guards - {""}:
        return False
    is_a_redefinition = isinstance(earlier, Function) and not earlier.is_recursive
    if "" not in guards and ("if" in guards or not is_a_redefinition):
        return True
    if "if" in guards or "" not in guards:
        hint = f"for the earlier one, write old = {name} first; for recursion, call it only within A if C else B"
        raise InputError(f"`{name}` could mean this function, or an earlier one", calls[0][0].span, hint)
    return False


def defined(definition: tree.Definition, scope: Scope, enclosing: Scope, defaults: Sequence[Value]) -> Function:
    """A function of one line keeps what its names mean now. A `def` keeps only the `enclosing` call's own names."""
    name, source = definition.name.text, enclosing if isinstance(definition.body, tree.Suite) else scope
    for node in () if isinstance(definition.body, tree.Suite) else tree.nodes_in(definition.body):
        if isinstance(node, tree.Clause):
            check_slice(node, [parameter.text for parameter in definition.parameters])
    captured = {each: source[each] for each in tree.names_in(definition.body) if each in source}
    is_recursive = isinstance(definition.body, tree.Suite) or _calls_itself(definition, scope.get(name))
    if is_recursive:
        captured.pop(name, None)
    captured.update(zip((each.text for each in reversed(definition.parameters)), reversed(defaults), strict=False))
    function = Function(definition, captured, is_recursive and name in tree.names_in(definition.body))
    limits.check(function.depth, limits.CALL_DEPTH, "the depth of calls in this function")
    limits.check(function.calls, limits.STEPS, "the number of calls in this function")
    return function


def matched(function: Function, positional: Sequence[Value], named: Scope) -> dict[str, Value]:
    """The value of each parameter."""
    definition = function.definition
    names = [parameter.text for parameter in definition.parameters]
    optional = names[len(names) - len(definition.defaults) :]
    given = dict(zip(names, positional, strict=False))
    if twice := given.keys() & named.keys():
        raise InputError(f"the argument `{min(twice)}` is given twice")
    given = {**{name: function.captured[name] for name in optional}, **given, **named}
    if len(positional) > len(names) or len(given) < len(names):
        usage, count = f"{definition.name.text}({', '.join(names)})", len(positional) + len(named)
        raise InputError(f"{usage} takes {len(names)} argument{'s' * (len(names) != 1)}, not {count}")
    return given


def check_lost_changes(function: Function) -> None:
    """For a call that has given nothing and shown nothing. In Python it could have changed its caller's list."""
    body, parameters = function.definition.body, tree.names_in(function.definition.parameters)
    if any(isinstance(node, tree.Assertion) for node in tree.nodes_in(body)):
        return
    for change in tree.changes_in_place(body):
        if (name := change.name.text) in parameters:
            hint = f"end it with `return {name}`, and write {name} = {function.definition.name.text}(...)"
            raise InputError(f"this changes only the function's own `{name}`, and would be lost", change.span, hint)


def at_home(value: Value, home: Scope) -> Value:
    """A module's function reads the module's names, whatever the script that imports it does with them."""
    return replace(value, home=home) if isinstance(value, Function) and value.home is None else value


def outer_scope(function: Function, script: Scope) -> Scope:
    """What its body reads besides its parameters. `script` has the names outside any function."""
    own = {function.definition.name.text: function} if function.is_recursive else {}
    if (home := function.home) is None:
        own = {**function.captured, **own}  # type: ignore[dict-item]
        return ChainMap(own, script) if function.has_statements else own  # type: ignore[arg-type]
    visible = {**home, **function.captured} if function.has_statements else function.captured
    return {**{name: at_home(value, home) for name, value in visible.items()}, **own}
