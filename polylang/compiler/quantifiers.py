"""`forall` and `exists` on values of the language."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import replace

from polylang import limits
from polylang.compiler import complexes
from polylang.compiler.instances import instance, unpinned_under
from polylang.compiler.values import Complex, List, Value, scalars_in, unknowns_of
from polylang.errors import InputError
from polylang.expressions.expression import variable, variables_in
from polylang.expressions.formulas import (
    TRUE,
    All,
    Either,
    Formula,
    Leaf,
    Member,
    Quantified,
    conjuncts,
    expressions_in,
    listed,
    negated,
    truth,
    with_leaves,
)
from polylang.expressions.shapes import UnknownPolynomial

_declared_domain: ContextVar[Callable[[str], Formula]] = ContextVar("declared_domain", default=lambda _: TRUE)


@contextlib.contextmanager
def declared(domain_of: Callable[[str], Formula]) -> Iterator[None]:
    """A finite quantifier is gone before any query sees it, so it must know the declared domains when it is read."""
    token = _declared_domain.set(domain_of)
    try:
        yield
    finally:
        _declared_domain.reset(token)


def declared_domain(name: str) -> Formula:
    return _declared_domain.get()(name)


def variables_of(value: Value) -> list[str]:
    parts = scalars_in(complexes.real_variables(value))
    return list(dict.fromkeys(name for x in parts if x.terms for name in unknowns_of(x)))


def bound_value(name: str, scope: Mapping[str, Value]) -> Value:
    """The variables of a declared list, matrix, polynomial or complex number; else a new one, whatever it meant."""
    if isinstance(value := scope.get(name), List | Complex | UnknownPolynomial):
        with contextlib.suppress(InputError):
            if variables_of(value):
                return value
    return variable("pi_" if name == "pi" else name)


def _listed_variable(part: Formula) -> str | None:
    """The variable for which a part of a domain lists the values."""
    return part.expression.as_atom if isinstance(part, Member) else None


def _joined(is_universal: bool, domain: Formula, body: Formula) -> Formula:
    if not any(conjuncts(domain)):
        return body
    return Either((negated(domain), body)) if is_universal else All((domain, body))


def _restricted(is_universal: bool, names: Sequence[str], domain: Formula, body: Formula) -> Formula:
    """A variable with finitely many values gives way to a conjunction or a disjunction."""
    parts = list(conjuncts(domain))
    listing = next((part for part in parts if _listed_variable(part) in names), None)
    if not isinstance(listing, Member):
        whole = _joined(is_universal, domain, body)
        return Quantified(is_universal, tuple(names), unpinned_under(whole, names)) if names else whole
    name = str(listing.expression)
    parts = [part for part in parts if part is not listing]
    own = All(tuple(part for part in parts if variables_in(expressions_in(part)) == [name]))
    rest = All(tuple(part for part in parts if variables_in(expressions_in(part)) != [name]))
    inner = _restricted(is_universal, [x for x in names if x != name], rest, body)
    limits.check(len(choices := listed(listing.choices)), limits.CONSTRAINTS, "the number of constraints")
    instances = []
    for choice in choices:
        if (is_allowed := truth(allowed := instance(own, name, choice))) is not False:
            instances.append(_joined(is_universal, TRUE if is_allowed else allowed, instance(inner, name, choice)))
    return (All if is_universal else Either)(tuple(instances))


def _within_declared(
    is_universal: bool, names: Sequence[str], domain: Formula, body: Formula, declared: Mapping[str, Formula]
) -> Formula:
    declared = {name: each for name, each in declared.items() if any(conjuncts(each))}
    restricted = _restricted(is_universal, names, All((domain, *declared.values())), body)
    note = f"the quantifier keeps to the declared domain of `{'`, `'.join(declared)}`"
    return All((restricted,), note) if declared else restricted


def over(is_universal: bool, values: Sequence[Value], domain: Formula, body: Formula) -> Formula:
    names = [name for value in values for name in variables_of(value)]
    finite = set(map(_listed_variable, conjuncts(domain)))
    declared = {name: _declared_domain.get()(name) for name in names if name in finite}
    return _within_declared(is_universal, names, domain, body, declared)


def with_declared_domains(formula: Formula, domains: Mapping[str, Formula]) -> Formula:
    """A quantified variable keeps to the domain that it was declared with."""

    def changed(leaf: Leaf) -> Formula:
        if not isinstance(leaf, Quantified) or leaf.is_pinned:
            return leaf
        body = with_declared_domains(leaf.body, domains)
        declared = {name: domains[name] for name in leaf.names if name in domains}
        if not any(conjuncts(All(tuple(declared.values())))):
            return replace(leaf, body=body)
        return _within_declared(leaf.is_universal, leaf.names, TRUE, body, declared)

    return with_leaves(formula, changed)
