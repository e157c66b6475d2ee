"""A formula at given values of its variables, with no change in where it is defined.

Under a quantifier a comparison is false where a part with the quantified variable is undefined, while any other part
that is undefined excludes the point. So `sqrt(a - k) == 0` at k = 2 is not `sqrt(a - 2) == 0`, which would exclude
all a < 2. It stays under a quantifier, as `exists k: k == 2 and sqrt(a - k) == 0`. That is a pinned comparison.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from polylang.algebra.polynomials.conditions import EQ, NE
from polylang.errors import UndefinedValue
from polylang.expressions.calculus import substitute
from polylang.expressions.expression import Atom, Expression, merged_atoms, of_atom, variable, variables_in
from polylang.expressions.formulas import (
    FALSE,
    All,
    Either,
    Formula,
    Leaf,
    Quantified,
    Sign,
    expressions_in,
    fresh_name,
    is_denial,
    leaves,
    mapped,
    negated,
    truth,
    with_leaves,
)


class Pinned(NamedTuple):
    """A comparison under a quantifier whose variable has one value."""

    name: str
    value: Expression
    comparison: Leaf

    @property
    def plain(self) -> Formula:
        """It means the same wherever its `local_atoms` are defined."""
        return mapped(self.comparison, lambda e: substitute(e, {self.name: self.value}))

    @property
    def local_atoms(self) -> dict[str, Atom]:
        """Those of the plain comparison that had the variable, and may be undefined. The inner ones come first."""
        outer = merged_atoms([Quantified(False, (self.name,), self.comparison).expression, self.value])
        atoms = merged_atoms(expressions_in(self.plain))
        return {name: atom for name, atom in atoms.items() if name not in outer and _may_be_undefined(name, atom)}


def _may_be_undefined(name: str, atom: Atom) -> bool:
    """A constant that could be made is defined."""
    return atom.is_partial and bool(of_atom(name, atom).variables)


def as_pinned(formula: Formula) -> Pinned | None:
    if not (isinstance(formula, Quantified) and formula.is_pinned):
        return None
    [name], [equation, comparison, *more] = formula.names, leaves(formula.body)
    if more:  # `not` has spelt out a list of values, or a matrix inequality
        return None
    [gap] = expressions_in(equation)
    value = variable(name) - gap.scaled(gap.terms[((name, 1),)])  # `not` turns the equation's sign
    return Pinned(name, Expression(value.terms, {x: atom for x, atom in value.atoms.items() if x != name}), comparison)


def _where_undefined(comparison: Leaf, names: Collection[str]) -> Formula:
    """False, or true if `not` made it. The parts that have none of the names still count."""
    rest = Quantified(False, tuple(names), comparison).expression
    false = Sign(rest, NE) if rest.atoms else FALSE
    return negated(false) if is_denial(comparison) else false


def _settled(pinned: Pinned, bound: Collection[str]) -> Formula:
    """Without its quantifier, if each local atom has a variable that another quantifier binds."""
    try:
        atoms = pinned.local_atoms
    except UndefinedValue:
        return _where_undefined(pinned.comparison, [pinned.name])
    if all(any(x in bound for x in of_atom(name, atom).variables) for name, atom in atoms.items()):
        return pinned.plain
    equation = Sign(variable(pinned.name) - pinned.value, EQ)
    return Quantified(False, (pinned.name,), All((equation, pinned.comparison)), is_pinned=True)


def _renamed(leaf: Quantified, images: Mapping[str, Expression]) -> Quantified:
    """With other names for those of its variables that the images have, or replace."""
    clashes = {x for e in images.values() for x in e.variables} | images.keys()
    if clashes.isdisjoint(leaf.names):
        return leaf
    taken = clashes | {x for e in expressions_in(leaf.body) for x in e.variables}
    names = tuple(
        fresh_name(f"{x.partition('[')[0]}_{i}", taken) if x in clashes else x for i, x in enumerate(leaf.names)
    )
    renaming = {old: variable(new) for old, new in zip(leaf.names, names, strict=True)}
    return replace(leaf, names=names, body=substituted(leaf.body, renaming))


def substituted(formula: Formula, images: Mapping[str, Expression], bound: Collection[str] = ()) -> Formula:
    """For the free variables. `bound` has the variables of the quantifiers around the formula."""

    def changed(leaf: Leaf) -> Formula:
        if isinstance(leaf, Quantified):
            inner = _renamed(leaf, images)
            inner = replace(inner, body=substituted(inner.body, images, [*bound, *inner.names]))
            return unpinned_under(inner, bound)
        try:
            return mapped(leaf, lambda e: substitute(e, images))
        except UndefinedValue:
            if not bound:
                raise
            return substituted(_where_undefined(leaf, bound), images)

    return with_leaves(formula, changed)


def instance(formula: Formula, name: str, value: Expression, bound: Collection[str] = ()) -> Formula:
    """The body of a quantifier, at one value of its variable."""

    def changed(leaf: Leaf) -> Formula:
        if isinstance(leaf, Quantified):
            inner = _renamed(leaf, {name: value})
            inner = replace(inner, body=instance(inner.body, name, value, [*bound, *inner.names]))
            return unpinned_under(inner, bound)
        if not any(e.is_partial for e in expressions_in(leaf)):
            return mapped(leaf, lambda e: substitute(e, {name: value}))
        if name not in value.variables:
            return _settled(Pinned(name, value, leaf), bound)
        own = fresh_name(name.partition("[")[0] + "_", variables_in([value, *expressions_in(leaf)]))
        return instance(mapped(leaf, lambda e: substitute(e, {name: variable(own)})), own, value, bound)

    return with_leaves(formula, changed)


def unpinned_under(formula: Formula, bound: Collection[str]) -> Formula:
    """Under quantifiers of these variables, which may do what a pin did."""
    return with_leaves(formula, lambda leaf: _settled(pinned, bound) if (pinned := as_pinned(leaf)) else leaf)


def unpinned_constraints(formula: Formula) -> Formula:
    """Where a comparison must hold, being false and excluding the point are the same."""
    if isinstance(formula, All):
        return replace(formula, parts=tuple(map(unpinned_constraints, formula.parts)))
    if isinstance(formula, Either):
        if not any(map(as_pinned, leaves(formula))):
            return formula
        possible = [part for part in formula.parts if truth(part) is not False or _has_atoms(part)]
        return unpinned_constraints(possible[0]) if len(possible) == 1 else formula
    pinned = as_pinned(formula)
    return pinned.plain if pinned and not is_denial(pinned.comparison) else formula


def _has_atoms(formula: Formula) -> bool:
    return any(e.atoms for e in expressions_in(formula))
