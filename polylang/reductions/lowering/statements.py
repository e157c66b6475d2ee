"""A query as the statement that a certificate proves."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Mapping
from functools import cached_property
from graphlib import TopologicalSorter

from polylang.errors import InputError, Refusal
from polylang.expressions.expression import Atom, Expression, merged_atoms, of_atom
from polylang.expressions.formulas import (
    All,
    Definite,
    Either,
    Formula,
    Integral,
    Leaf,
    Member,
    Quantified,
    RankBound,
    Semidefinite,
    Sign,
    SumOfSquares,
    conjuncts,
    expressions_in,
    in_quantifiers,
    in_signs,
)
from polylang.expressions.substitution import guards, real_guard
from polylang.model.query import Query
from polylang.model.terms import expression_of, products_in, sum_of, term_of, typed_term
from polylang.proofs import terms
from polylang.proofs.goals import Statement
from polylang.proofs.terms import EXISTS, FALSE, FORALL, ZERO, Term, number, quantified

_LARGEST_IN_MINORS, _LONGEST_AS_TYPED = 6, 100
_LONGEST_TREE, _MOST_REPEATS = 10_000, 20


def _repeats_too_much(atoms: Mapping[str, Atom]) -> bool:
    """Whether one of them is far longer as a tree than all are with their parts shared, as an iterated map is."""
    uses = {name: [x for e in atom.arguments for m in e.terms for x, _ in m] for name, atom in atoms.items()}
    room, sizes = _LONGEST_TREE + _MOST_REPEATS * sum(map(len, uses.values())), dict[str, int]()
    for name in TopologicalSorter(uses).static_order():
        sizes[name] = 1 + sum(sizes[x] for x in uses.get(name, ()))
    return max(sizes.values(), default=0) > room


def _has_a_constant_kink(term: Term, known: dict[Term, Expression]) -> bool:
    """Such as abs(0*x). The checker would give it a column, of which no method's multipliers know."""
    kinks = (part for part in terms.within(term) if part.kind in ("abs", "min", "max"))
    return any(expression_of(kink, known).rational is not None for kink in kinks)


class Statements:
    """Each method raises `Refusal` if the query has something that a statement can't."""

    def __init__(self, query: Query) -> None:
        if not all(map(terms.is_a_name, (*query.variables, *query.parameters))):
            raise Refusal("a statement can't have these variables")
        if any(atom.is_partial and not real_guard(atom) for atom in query.atoms.values()):
            raise Refusal("a statement can't say where this query is defined")
        inner = (e for atom in query.atoms.values() for e in atom.arguments)
        if any(e.degree > terms.HIGHEST_EXPONENT for e in (*query.expressions, *inner)):
            raise Refusal("a statement can't have so high a power")
        if _repeats_too_much(query.atoms):
            raise Refusal("a statement would have to repeat the parts of this query too often")
        self._query, self._atoms = query, query.atoms
        self._hidden: dict[tuple[Term, ...], list[Term]] = {}

    def _typed(self, e: Expression) -> Term | None:
        """As it was typed, if that has the same value, and is defined wherever the query is."""
        if len(e.terms) > _LONGEST_AS_TYPED and e.degree <= 1 and len(e.atoms) == len(e.variables):
            return None
        if any(atom.is_bracket for atom in e.atoms.values()):  # the comparison would multiply it out
            return None
        long_leaves: dict[Term, Expression] = {}  # which need not be read back

        def leaf(part: Expression) -> Term:
            term = term_of(part)
            long_leaves.update({term: part} if len(part.terms) > _LONGEST_AS_TYPED else {})
            return term

        with contextlib.suppress(InputError, Refusal):
            value = expression_of(term := typed_term(e, leaf), long_leaves)
            has_own_atoms = all(name in self._atoms or name in e.atoms for name in value.atoms)
            if value.terms == e.terms and has_own_atoms and not _has_a_constant_kink(term, long_leaves):
                return term
        return None

    def _sides(self, e: Expression) -> list[Term]:
        """Two terms whose difference it is."""
        if (difference := e.operation) and difference.numbers == (1, -1) and difference.is_short:
            sides = [side for side in map(self._typed, difference.operands) if side is not None]
            if len(sides) == 2:
                return sides
        products = products_in(e)
        return [sum_of((c * sign, term) for c, term in products if c * sign > 0) for sign in (1, -1)]

    def _comparison(self, sign: Sign) -> Term:
        relation, sides = sign.relation.value, self._sides(sign.expression)
        return Term(relation.replace(">", "<"), sides[::-1]) if sign.is_mirrored else Term(relation, sides)

    def _where_defined(self, leaf: Leaf, bound: frozenset[str]) -> Term | None:
        """Under a quantifier, a comparison is false where it is undefined, and a denial true. None if it never is."""
        atoms = merged_atoms(expressions_in(leaf)).items()
        partial = [
            atom for name, atom in atoms if atom.is_partial and not bound.isdisjoint(of_atom(name, atom).variables)
        ]
        if not partial:
            return None
        domain = [self._comparison(guard) for guard in map(real_guard, partial) if guard]
        if not isinstance(leaf, Sign) or len(domain) < len(partial):
            raise Refusal("a statement can't say where this formula is defined")
        own = self._comparison(leaf)
        holds = Term("and", [*(guard for guard in domain if guard not in terms.guards(own)), own])
        options = [holds, *filter(None, map(terms.denial, domain * leaf.is_denial))]
        return Term("or", [quantified(EXISTS, option, ()) for option in options])

    def formula(self, formula: Formula, bound: frozenset[str] = frozenset()) -> Term:
        """`bound` has the variables of the quantifiers that it is under."""
        if isinstance(formula, All | Either):
            parts = [self.formula(part, bound) for part in formula.parts]
            return parts[0] if len(parts) == 1 else Term("and" if isinstance(formula, All) else "or", parts)
        if isinstance(formula, Quantified):
            if not all(map(terms.is_a_name, formula.names)):
                raise Refusal("a statement can't have these variables")
            body = self.formula(formula.body, bound.union(formula.names))
            return quantified(FORALL if formula.is_universal else EXISTS, body, formula.names)
        if bound and (guarded := self._where_defined(formula, bound)):
            return guarded
        if isinstance(formula, Sign):
            return self._comparison(formula)
        if isinstance(formula, Semidefinite):
            return Term(">>", (Term("row", map(term_of, row)) for row in formula.rows))
        if isinstance(formula, SumOfSquares):
            return self.formula(in_quantifiers(formula))
        if isinstance(formula, Definite | RankBound) and len(formula.rows) <= _LARGEST_IN_MINORS:
            return self.formula(in_signs(formula))
        if isinstance(formula, Integral):
            return Term("integer", [term_of(formula.expression)])
        if not isinstance(formula, Member):
            raise Refusal("a statement can't have this kind of constraint")
        x, choices = term_of(formula.expression), formula.choices
        if isinstance(choices, range):
            return Term("range", [x, number(choices.start), number(choices.stop - 1)])
        return Term("in", [x, *map(term_of, choices.items)])

    @cached_property
    def objective(self) -> Term:
        return self._typed(self._query.objective) or term_of(self._query.objective)

    @cached_property
    def constraints(self) -> list[Term]:
        return [self.formula(part) for part in conjuncts(self._query.constraints)]

    @cached_property
    def assumptions(self) -> list[Term]:
        """The parameters' domain."""
        return [self.formula(part) for part in conjuncts(self._query.assumptions) if self._query.parameters]

    def _hidden_domain(self, *formulas: Term) -> list[Term]:
        """Where the query is defined, beyond where these are: a denominator or a root may have cancelled."""
        if not any(atom.is_partial for atom in self._atoms.values()):
            return []
        own = dict.fromkeys(guard for formula in (*self.constraints, *formulas) for guard in terms.guards(formula))
        if (key := tuple(own)) not in self._hidden:
            shown = merged_atoms(expression_of(self._undefined_unless(guard)) for guard in own)
            hidden = guards({name: atom for name, atom in self._atoms.items() if name not in shown})
            domain = (Term(sign.relation.value, [term_of(sign.expression), ZERO]) for sign in hidden)
            self._hidden[key] = [each for each in domain if each not in own]
        return self._hidden[key]

    def claiming(self, claim: Term, *given: Term) -> Statement:
        """That the claim holds at every feasible point, for the parameters at which these conditions hold."""
        hypotheses = (*self.assumptions, *given, *self.constraints, *self._hidden_domain(claim))
        return Statement((*self._query.variables, *self._query.parameters), hypotheses, claim)

    def some_point(self, conditions: Iterable[Term], given: Iterable[Term] = (), *names: str) -> Statement:
        """That a feasible point meets the conditions, for all parameters and these names at which `given` holds."""
        conditions = list(conditions)
        body = Term("and", [*self.constraints, *self._hidden_domain(*conditions), *conditions])
        claim = quantified(EXISTS, body, self._query.variables)
        return Statement((*self._query.parameters, *names), (*self.assumptions, *given), claim)

    @staticmethod
    def _undefined_unless(guard: Term) -> Term:
        return terms.root(guard.parts[0], 2) if guard.kind == ">=" else terms.ONE / guard.parts[0]

    def of_verdict(self, *given: Term) -> Statement:
        """That the claim holds; or for any other query, that no point is feasible."""
        return self.claiming(self.formula(self._query.claim) if self._query.has_claim else FALSE, *given)

    def of_bound(self, value: Term, is_strict: bool = False, *given: Term) -> Statement:
        """That the objective is no better than this."""
        relation = (">" if self._query.sense > 0 else "<") + "=" * (not is_strict)
        return self.claiming(Term(relation, [self.objective, value]), *given)
