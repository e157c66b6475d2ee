"""A query as the statement that a certificate proves."""

from __future__ import annotations

import contextlib
from functools import cached_property

from polylang.errors import InputError, Refusal
from polylang.expressions.expression import Expression, merged_atoms
from polylang.expressions.formulas import All, Either, Formula, Integral, Member, Semidefinite, Sign, conjuncts
from polylang.expressions.substitution import guards
from polylang.model.query import Query
from polylang.model.terms import expression_of, products_in, sum_of, term_of, typed_term
from polylang.proofs import files, terms
from polylang.proofs.goals import Statement
from polylang.proofs.terms import FALSE, ZERO, Term, number

_MOST_VARIABLES = 300


class Statements:
    """Each method raises `Refusal` if the query has something that a statement can't."""

    def __init__(self, query: Query) -> None:
        if len(query.variables) > _MOST_VARIABLES or not all(map(files.NAME.fullmatch, query.variables)):
            raise Refusal("a statement can't have these variables")
        self._query, self._atoms = query, query.atoms

    def _typed(self, e: Expression) -> Term | None:
        """As it was typed, if that has the same value, and is defined wherever the query is."""
        with contextlib.suppress(InputError, Refusal):
            value = expression_of(term := typed_term(e))
            if value.terms == e.terms and value.atoms.keys() <= self._atoms.keys():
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

    def formula(self, formula: Formula) -> Term:
        if isinstance(formula, All | Either):
            parts = list(map(self.formula, formula.parts))
            return parts[0] if len(parts) == 1 else Term("and" if isinstance(formula, All) else "or", parts)
        if isinstance(formula, Sign):
            return self._comparison(formula)
        if isinstance(formula, Semidefinite):
            return Term(">>", (Term("row", map(term_of, row)) for row in formula.rows))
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

    def claiming(self, claim: Term) -> Statement:
        """Where a denominator or a root has cancelled, the query's domain is spelled out among the hypotheses."""
        hypotheses = [self.formula(part) for part in conjuncts(self._query.constraints)]
        own = [guard for formula in (*hypotheses, claim) for guard in terms.guards(formula)]
        shown = merged_atoms(expression_of(self._undefined_unless(guard)) for guard in dict.fromkeys(own))
        hidden = guards({name: atom for name, atom in self._atoms.items() if name not in shown})
        domain = (Term(sign.relation.value, [term_of(sign.expression), ZERO]) for sign in hidden)
        return Statement(self._query.variables, (*hypotheses, *(each for each in domain if each not in own)), claim)

    @staticmethod
    def _undefined_unless(guard: Term) -> Term:
        return terms.root(guard.parts[0], 2) if guard.kind == ">=" else terms.ONE / guard.parts[0]

    def of_verdict(self) -> Statement:
        """That the claim holds; or for any other query, that no point is feasible."""
        return self.claiming(self.formula(self._query.claim) if self._query.has_claim else FALSE)

    def of_bound(self, value: Term, is_strict: bool = False) -> Statement:
        """That the objective is no better than this."""
        relation = (">" if self._query.sense > 0 else "<") + "=" * (not is_strict)
        return self.claiming(Term(relation, [self.objective, value]))
