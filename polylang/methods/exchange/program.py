"""A linear program some of whose constraints hold for all points of a set that does not depend on the unknowns."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.expressions.calculus import substitute
from polylang.expressions.expression import Expression, merged_atoms
from polylang.expressions.formulas import (
    Either,
    Formula,
    Quantified,
    Sign,
    conjuncts,
    disjuncts,
    expressions_in,
    leaves,
    negated,
)
from polylang.expressions.substitution import guards, real_guard
from polylang.model.problem import Problem
from polylang.model.query import Query, Wanted
from polylang.reductions.lowering.program import smooth_sides

METHOD = "exchange"


class Family(NamedTuple):
    """The slack is not negative for any values of the names in the domain."""

    names: tuple[str, ...]
    domain: Formula
    slack: Expression

    def at(self, values: Mapping[str, Expression]) -> Problem:
        """The search for its worst point, for these values of the unknowns."""
        return Problem.posed(Wanted.OPTIMUM, self.domain, self.names, substitute(self.slack, values).pruned())


class SemiInfinite(NamedTuple):
    fixed: list[Sign]
    families: list[Family]


def _is_linear(e: Expression, unknowns: Collection[str]) -> bool:
    inside = (x for name in e.used for argument in e.atoms[name].arguments for x in argument.atoms)
    is_inside = any(x in unknowns for x in inside)
    return not is_inside and all(sum(k for x, k in monomial if x in unknowns) <= 1 for monomial in e.terms)


def _sides(e: Expression, unknowns: Collection[str]) -> Iterator[Expression]:
    """Without the absolute values and maxima that have unknowns."""
    return smooth_sides(e, lambda term: not _is_linear(term, unknowns))


def _families(quantified: Quantified, unknowns: Collection[str]) -> list[Family] | None:
    options = list(disjuncts(quantified.body))
    moving = [x for x in options if any(name in unknowns for name in merged_atoms(expressions_in(x)))]
    domain = negated(Either(tuple(x for x in options if x not in moving)))
    has_guards = any(guards(merged_atoms(expressions_in(domain))))
    if not quantified.is_universal or len(moving) != 1 or has_guards or any(x in unknowns for x in quantified.names):
        return None
    parts = list(conjuncts(moving[0]))
    signs = [part for part in parts if isinstance(part, Sign) and part.relation == GE and not part.is_denial]
    if len(signs) < len(parts) or not all(isinstance(leaf, Sign) for leaf in leaves(domain)):
        return None
    return [Family(quantified.names, domain, e) for sign in signs for e in _sides(sign.expression, unknowns)]


def semi_infinite(query: Query) -> SemiInfinite | None:
    """None unless it is such a program, with two or more unknowns."""
    if not query.has_objective or query.parameters or query.has_rules or len(unknowns := set(query.variables)) < 2:
        return None
    found = SemiInfinite([], [])
    for part in conjuncts(query.constraints):
        if isinstance(part, Sign) and part.relation in (GE, EQ):
            found.fixed.append(part)
        elif isinstance(part, Quantified) and (families := _families(part, unknowns)):
            found.families.extend(families)
        else:
            return None
    plain = [query.objective, *(sign.expression for sign in found.fixed)]
    atoms = merged_atoms(family.slack for family in found.families)
    guarded = (atom for atom in atoms.values() if real_guard(atom) or atom.rule)
    is_linear = all(e.degree <= 1 and e.atoms.keys() <= unknowns for e in plain)
    is_linear &= all(_is_linear(family.slack, unknowns) for family in found.families)
    is_total = not any(x in unknowns for atom in guarded for x in atom.arguments[0].atoms)
    return found if found.families and is_linear and is_total else None
