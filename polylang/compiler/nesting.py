"""A query is over all its variables. Inside a call or another query, that may take one that was meant to stay free."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from polylang.compiler.values import Complex, Function, List, Value
from polylang.errors import InputError
from polylang.expressions.expression import Expression, variables_in
from polylang.expressions.formulas import Formula, Quantified, expressions_in, leaves
from polylang.model.query import Query
from polylang.syntax import tree

Scope = Mapping[str, Value]


def variables_within(values: Iterable[Value]) -> Iterator[str]:
    """With those that a quantifier binds, and those that a function has kept."""
    for value in values:
        if isinstance(value, Expression):
            yield from value.variables
        elif isinstance(value, Complex):
            yield from variables_within((value.real, value.imag))
        elif isinstance(value, List):
            yield from variables_within(value.items)
        elif isinstance(value, Function):
            yield from variables_within(x for x in value.captured.values() if not isinstance(x, Function))
        elif isinstance(value, Formula):
            yield from variables_in(expressions_in(value))
            yield from (name for leaf in leaves(value) if isinstance(leaf, Quantified) for name in leaf.names)


def check_arguments(node: tree.Query, query: Query, arguments: Scope, scope: Scope) -> None:
    """With g(t) = minimize (x - t)^2 + x^2, the call g(y) would also minimize over y."""
    if query.kind in ("prove", "plot") or not set(query.variables) - set(variables_within(arguments.values())):
        return
    written = tree.names_in(node) - arguments.keys()
    models = (x for name in tree.names_in(node) if isinstance(x := scope.get(name), Formula | List | Function))
    meant = {*variables_within(models), *(query.objective.variables if len(query.objective.variables) == 1 else ())}
    for value in arguments.values():
        name = value.variables[0] if isinstance(value, Expression) and len(value.variables) == 1 else ""
        is_linear = isinstance(value, Expression) and value.degree == 1 and len(value.atoms) == 1
        if is_linear and name in query.variables and name not in meant and name.partition("[")[0] not in written:
            hint = f"for an answer that depends on it, declare `param {name}`; otherwise name it in the query"
            raise InputError(f"the argument's `{name}` could be a variable of this query, or a parameter", hint=hint)


def check_inner_queries(node: tree.Query, query: Query, inner: Sequence[Sequence[str]]) -> None:
    """`inner` has the variables of each query that was answered while this one was read."""
    own = set(query.variables) | {each.name.text for each in tree.nodes_in(node) if isinstance(each, tree.Declared)}
    for names in inner:
        shared = [name for name in names if name in own]
        is_left_constant = bool(names) and not own and (query.has_objective or query.kind == "plot")
        if 0 < len(shared) < len(names) or is_left_constant:
            hint = "if its answer should depend on a variable, declare that with `param`; if not, name the answer first"
            raise InputError(f"an inner query is over {', '.join(names[:5])}, so its answer is fixed", hint=hint)
