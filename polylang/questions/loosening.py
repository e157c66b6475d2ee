"""A query with certified numbers in it, as queries without: one that has all its points, and one that has only its.

The points of a `prove` are its counterexamples, so its claim moves the other way than its constraints do.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.roots import simplest_between
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.expressions.enclosed import ENCLOSED, bounds_of, has_kind
from polylang.expressions.expression import Expression, constant, merged_atoms, of_atom, variable
from polylang.expressions.formulas import (
    All,
    Either,
    Formula,
    Leaf,
    Quantified,
    Sign,
    all_leaves,
    expressions_in,
    fresh_name,
    with_leaves,
)
from polylang.model.query import Query

LOOSER, TIGHTER = 1, -1


def _with_plain_leaves(formula: Formula, change: Callable[[Leaf], Formula]) -> Formula:
    def changed(leaf: Leaf) -> Formula:
        return replace(leaf, body=with_leaves(leaf.body, changed)) if isinstance(leaf, Quantified) else change(leaf)

    return with_leaves(formula, changed)


def every_expression(query: Query) -> list[Expression]:
    """Those under quantifiers too."""
    formulas = All((query.constraints, query.claim, query.assumptions))
    return [query.objective, *(e for leaf in all_leaves(formulas) for e in expressions_in(leaf))]


def _shortened(x: Enclosure) -> Enclosure:
    return x.widened((x.high - x.low) / 16) if x.low < x.high else x


class Numbers:
    """The constant atoms of a query that have certified numbers in them, such as r.x and exp(r.x)."""

    def __init__(self, query: Query) -> None:
        self.query = query
        atoms = {name: of_atom(name, atom) for name, atom in merged_atoms(every_expression(query)).items()}
        self._bounds = {name: bounds_of(e) for name, e in atoms.items() if has_kind(e, ENCLOSED) and not e.variables}
        self._middles = {name: constant(self._middle(x)) for name, x in self._bounds.items()}

    @staticmethod
    def _middle(x: Enclosure) -> fmpq:
        return simplest_between(x.low, x.high) if x.low < x.high else x.low

    def _inside_atoms(self, e: Expression) -> set[str]:
        arguments = (x for name, atom in e.atoms.items() if name not in self._bounds for x in atom.arguments)
        return set[str]().union(*(x.used for x in arguments)) & self._bounds.keys()

    def of(self, *expressions: Expression) -> set[str]:
        """Those on which the values of the expressions, or their domains, depend."""
        return set[str]().union(*(self._inside_atoms(e) | (e.used & self._bounds.keys()) for e in expressions))

    def in_formula(self, formula: Formula) -> set[str]:
        return self.of(*(e for leaf in all_leaves(formula) for e in expressions_in(leaf)))

    def offset(self, e: Expression) -> Expression | None:
        """The terms that have such numbers, if these are all constant."""
        offset = Expression({m: c for m, c in e.terms.items() if any(x in self._bounds for x, _ in m)}, e.atoms)
        return None if self._inside_atoms(e) or (offset := offset.pruned()).variables else offset

    def has_only_an_offset(self, leaf: Leaf) -> bool:
        return isinstance(leaf, Sign) and self.offset(leaf.expression) is not None

    def is_bounded_by_offsets(self, formula: Formula) -> bool:
        """Whether `tighter` leaves of it only points that are its own."""
        return all(self.has_only_an_offset(leaf) or not self.in_formula(leaf) for leaf in all_leaves(formula))

    def at_middles(self, query: Query) -> Query:
        return query.with_images(self._middles)

    def _moved(self, leaf: Leaf, sign: int, kept: set[str]) -> Formula:
        """If it has only an offset: with the end of that offset that makes it looser, or tighter."""
        if not isinstance(leaf, Sign) or not self.of(e := leaf.expression) or self.of(e) & kept:
            return leaf
        if (offset := self.offset(e)) is None:
            return leaf
        ends = _shortened(bounds_of(offset))
        low, high = (e - offset + constant(end) for end in (ends.low, ends.high))
        if leaf.relation in (GE, GT):
            return replace(leaf, expression=high if sign == LOOSER else low)
        if (leaf.relation, sign) == (EQ, LOOSER):
            return All(tuple(replace(leaf, expression=side, relation=GE) for side in (high, -low)))
        if (leaf.relation, sign) == (NE, TIGHTER):
            return Either(tuple(replace(leaf, expression=side, relation=GT) for side in (low, -high)))
        return replace(leaf, expression=e.scaled(0), relation=GE if sign == LOOSER else GT)

    def _all_moved(self, query: Query, sign: int, kept: set[str]) -> Query:
        constraints = _with_plain_leaves(query.constraints, lambda leaf: self._moved(leaf, sign, kept))
        claim = _with_plain_leaves(query.claim, lambda leaf: self._moved(leaf, -sign, kept))
        return replace(query, constraints=constraints, claim=claim)

    def tighter(self, query: Query) -> Query:
        """A number that is no offset is taken at its middle, so a point has yet to be checked where that occurs."""
        return self.at_middles(self._all_moved(query, TIGHTER, set()))

    def looser(self, query: Query) -> Query:
        """A number that occurs more than once, or is no offset, becomes a variable between its bounds."""
        parts = [Sign(query.objective, EQ), *all_leaves(All((query.constraints, query.claim)))]
        uses = Counter(name for part in parts for name in self.in_formula(part))
        query = self._all_moved(query, LOOSER, {name for name, count in uses.items() if count > 1})
        expressions, names, images, ranges = every_expression(query), list[str](), {}, []
        left, taken = self.of(*expressions), set(merged_atoms(expressions))
        for name in (name for name in self._bounds if name in left):
            names.append(fresh_name("c", {*taken, *query.variables, *names}))
            images[name], ends = variable(names[-1]), _shortened(self._bounds[name])
            ranges += [Sign(images[name] - constant(ends.low), GE), Sign(constant(ends.high) - images[name], GE)]
        return query.with_images(self._middles | images).extended(ranges, names)
