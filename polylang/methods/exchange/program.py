"""A program some of whose constraints hold for all points of a set that does not depend on the unknowns."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.expressions.calculus import substitute
from polylang.expressions.expression import (
    BLACK_BOX,
    LAMBDA_MAX,
    MAX,
    MIN,
    RECIPROCAL,
    Expression,
    constant,
    merged_atoms,
)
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
from polylang.expressions.substitution import guards, unguarded
from polylang.model.problem import Problem
from polylang.model.query import Query, Wanted
from polylang.reductions.lowering.boxes import box_of
from polylang.reductions.lowering.program import smooth_sides

METHOD = "exchange"
_MOST_NAMES = 3  # in a quantifier whose unknowns enter nonlinearly


class Family(NamedTuple):
    """The slack is not negative for any values of the names in the domain."""

    names: tuple[str, ...]
    domain: Formula
    slack: Expression

    def at(self, values: Mapping[str, Expression]) -> Problem:
        """The search for its worst point, for these values of the unknowns."""
        return Problem.posed(Wanted.OPTIMUM, self.domain, self.names, substitute(self.slack, values).pruned())

    @property
    def box(self) -> list[list[Expression]] | None:
        """The two ends of each name, if the domain is a bounded box."""
        ends, others = box_of(Query(Wanted.POINT.value, constant(0), self.domain, self.names))
        sides = [[end for end in ends[name] if end is not None] for name in self.names]
        return None if others or any(len(side) < 2 for side in sides) else sides


class SemiInfinite(NamedTuple):
    fixed: list[Sign]
    families: list[Family]
    is_linear: bool = True


def is_linear(e: Expression, unknowns: Collection[str]) -> bool:
    inside = (x for name in e.used for argument in e.atoms[name].arguments for x in argument.atoms)
    is_inside = any(x in unknowns for x in inside)
    return not is_inside and all(sum(k for x, k in monomial if x in unknowns) <= 1 for monomial in e.terms)


def moving_guards(family: Family, unknowns: Collection[str]) -> list[Sign]:
    """The conditions for its slack to be defined that have an unknown."""
    return [guard for guard in guards(family.slack.atoms) if any(x in unknowns for x in guard.expression.atoms)]


def _sides(e: Expression, unknowns: Collection[str]) -> Iterator[Expression]:
    """Without the absolute values and maxima that have unknowns."""
    return smooth_sides(e, lambda term: not is_linear(term, unknowns))


def _families(quantified: Quantified, unknowns: Collection[str]) -> list[Family] | None:
    options = list(disjuncts(quantified.body))
    moving = [x for x in options if any(name in unknowns for name in merged_atoms(expressions_in(x)))]
    domain = negated(Either(tuple(x for x in options if x not in moving)))
    has_guards = any(guards(merged_atoms(expressions_in(domain))))
    has_guards |= bool(unguarded(merged_atoms(expressions_in(quantified.body))))
    if not quantified.is_universal or len(moving) != 1 or has_guards or any(x in unknowns for x in quantified.names):
        return None
    parts = list(conjuncts(moving[0]))
    signs = [part for part in parts if isinstance(part, Sign) and part.relation == GE and not part.is_denial]
    if len(signs) < len(parts) or not all(isinstance(leaf, Sign) for leaf in leaves(domain)):
        return None
    return [Family(quantified.names, domain, e) for sign in signs for e in _sides(sign.expression, unknowns)]


def _suits_linearization(families: list[Family], unknowns: set[str]) -> bool:
    """Whether the slacks have derivatives, on boxes, and are no task for algebra alone or for a best constant."""
    atoms = merged_atoms(family.slack for family in families).values()
    reached = merged_atoms(family.slack.pruned() for family in families).values()
    moving = {atom.kind for atom in reached if any(unknowns & set(e.atoms) for e in atom.arguments)}
    if moving & {MIN, MAX, LAMBDA_MAX} or any(atom.rule or atom.kind == BLACK_BOX for atom in atoms):
        return False
    is_hard = RECIPROCAL in moving or not all(atom.is_algebraic for atom in atoms)
    has_several = any(len(unknowns & family.slack.atoms.keys()) > 1 for family in families)
    return is_hard and has_several and all(len(each.names) <= _MOST_NAMES and each.box for each in families)


def semi_infinite(query: Query) -> SemiInfinite | None:
    """The query as such a program, if it has two or more unknowns, and all but its quantifiers is linear."""
    if not query.has_objective or query.parameters or query.has_rules or len(unknowns := set(query.variables)) < 2:
        return None
    found = SemiInfinite([], [])
    for part in conjuncts(query.constraints):
        if isinstance(part, Sign) and part.relation in (GE, GT, EQ):
            found.fixed.append(part)
        elif isinstance(part, Quantified) and (families := _families(part, unknowns)):
            found.families.extend(families)
        else:
            return None
    plain = [query.objective, *(sign.expression for sign in found.fixed)]
    if not found.families or not all(e.degree <= 1 and e.atoms.keys() <= unknowns for e in plain):
        return None
    rules = (atom for family in found.families for atom in family.slack.atoms.values() if atom.rule)
    is_total = not any(x in unknowns for atom in rules for e in atom.arguments for x in e.atoms)
    if is_total and all(
        is_linear(each.slack, unknowns) and not moving_guards(each, unknowns) for each in found.families
    ):
        return None if any(sign.relation == GT for sign in found.fixed) else found
    return found._replace(is_linear=False) if _suits_linearization(found.families, unknowns) else None
