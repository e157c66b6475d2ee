"""`forall` and `exists` on values of the language."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence

from polylang import limits
from polylang.compiler import complexes
from polylang.compiler.values import Complex, Function, List, Value, scalars_in, unknowns_of
from polylang.errors import InputError
from polylang.frozen import replace
from polylang.model.expressions.calculus import substitute
from polylang.model.expressions.expression import NAMED_CONSTANTS, Expression, variable
from polylang.model.formulas import (
    FALSE,
    TRUE,
    All,
    Either,
    Formula,
    Leaf,
    Member,
    Quantified,
    Sign,
    conjuncts,
    expressions_in,
    fresh_name,
    listed,
    mapped,
    negated,
    with_leaves,
)
from polylang.model.shapes import UnknownPolynomial
from polylang.syntax import tree


def _names_in(value: Value) -> list[str]:
    parts = scalars_in(complexes.as_pairs(value) if not isinstance(value, Expression) else value)
    return list(dict.fromkeys(name for x in parts if x.terms for name in unknowns_of(x)))


def bound_value(name: str, scope: Mapping[str, Value]) -> Value:
    """The variables of a declared list, matrix, polynomial or complex number; else a new one, whatever it meant."""
    if isinstance(value := scope.get(name), List | Complex | UnknownPolynomial):
        with contextlib.suppress(InputError):
            if _names_in(value):
                return value
    return variable(f"{name}_" if name in NAMED_CONSTANTS else name)


def substituted(formula: Formula, images: Mapping[str, Expression], is_bound: bool = False) -> Formula:
    """For the free variables. If these were bound, a comparison that becomes undefined is false, and no error."""

    def changed(leaf: Leaf) -> Formula:
        if isinstance(leaf, Quantified):
            taken = {x for e in (*images.values(), *expressions_in(leaf.body)) for x in e.variables}
            clashes = {x for e in images.values() for x in e.variables} | images.keys()
            names = tuple(
                fresh_name(f"{x.partition('[')[0]}_{i}", taken) if x in clashes else x for i, x in enumerate(leaf.names)
            )
            renaming = {old: variable(new) for old, new in zip(leaf.names, names, strict=True)}
            return Quantified(leaf.is_universal, names, substituted(leaf.body, {**images, **renaming}, True))
        try:
            return mapped(leaf, lambda e: substitute(e, images))
        except InputError:
            if not is_bound:
                raise
            return TRUE if isinstance(leaf, Sign) and leaf.is_denial else FALSE

    return with_leaves(formula, changed)


def _restricted(is_universal: bool, names: Sequence[str], domain: Formula, body: Formula) -> Formula:
    """A variable with finitely many values gives way to a conjunction or a disjunction."""
    parts = list(conjuncts(domain))
    for part in parts:
        if isinstance(part, Member) and (name := part.expression.as_atom or "") in names:
            others, rest = [x for x in names if x != name], All(tuple(other for other in parts if other is not part))
            limits.check(len(choices := listed(part.choices)), limits.CONSTRAINTS, "the number of constraints")
            inner = _restricted(is_universal, others, rest, body)
            return (All if is_universal else Either)(tuple(substituted(inner, {name: x}, True) for x in choices))
    whole = (Either((negated(domain), body)) if is_universal else All((domain, body))) if parts else body
    return Quantified(is_universal, tuple(names), whole) if names else whole


def over(is_universal: bool, values: Sequence[Value], domain: Formula, body: Formula) -> Formula:
    return _restricted(is_universal, [name for value in values for name in _names_in(value)], domain, body)


def with_declared_domains(formula: Formula, domains: Mapping[str, Formula]) -> Formula:
    """A quantified variable keeps to the domain that it was declared with."""

    def changed(leaf: Leaf) -> Formula:
        if not isinstance(leaf, Quantified):
            return leaf
        inner = replace(leaf, body=with_declared_domains(leaf.body, domains))
        if not (declared := [name for name in leaf.names if any(conjuncts(domains.get(name, TRUE)))]):
            return inner
        domain = All(tuple(domains[name] for name in declared))
        note = f"the quantifier keeps to the declared domain of `{'`, `'.join(declared)}`"
        return All((_restricted(leaf.is_universal, leaf.names, domain, inner.body),), note)

    return with_leaves(formula, changed)


def _bound_names(function: Function) -> Iterator[str]:
    for node in tree.nodes_in(function.definition.body):
        if isinstance(node, tree.Quantified):
            yield from (declared.name.text for declared in node.variables)


def with_captures_noted(result: Formula, function: Function, arguments: Sequence[Value]) -> Formula:
    """A quantifier binds its variable in the arguments too. That is wanted of a polynomial, but hardly of a name."""
    bare = {argument.as_atom for argument in arguments if isinstance(argument, Expression)}
    if not (captured := sorted(name for name in _bound_names(function) if name in bare)):
        return result
    name = function.definition.name.text
    return All((result,), f"the argument `{captured[0]}` of {name} is the variable that its quantifier binds")
