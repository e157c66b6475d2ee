"""A query as the statement that a certificate proves."""

from __future__ import annotations

import contextlib
from functools import cached_property

from polylang.errors import InputError, Refusal
from polylang.expressions.expression import Expression, merged_atoms
from polylang.expressions.formulas import All, Either, Formula, Integral, Member, Semidefinite, Sign, conjuncts
from polylang.expressions.substitution import guards
from polylang.model.query import Query
from polylang.model.terms import expression_of, products_in, sum_of, term_of
from polylang.proofs import files, terms
from polylang.proofs.goals import Statement
from polylang.proofs.terms import COMPARISONS, FALSE, ZERO, Term, number

_MOST_VARIABLES = 300


class Statements:
    """Each method raises `Refusal` if the query has something that a statement can't."""

    def __init__(self, query: Query) -> None:
        if len(query.variables) > _MOST_VARIABLES or not all(map(files.NAME.fullmatch, query.variables)):
            raise Refusal("a statement can't have these variables")
        self._query, self._atoms = query, merged_atoms(query.expressions)

    @cached_property
    def _typed(self) -> list[tuple[Term, Expression]]:
        """Each with its value or its gap. It must be defined wherever the query is."""
        found = []
        for term in self._query.typed:
            with contextlib.suppress(InputError):
                e = expression_of(terms.gap(term) if term.kind in COMPARISONS else term)
                found += [(term, e)] * (e.atoms.keys() <= self._atoms.keys())
        return found

    def _comparison(self, sign: Sign) -> Term:
        relation, e = sign.relation.value, sign.expression
        for term, gap in self._typed:
            if term.kind.replace("<", ">") == relation and gap.terms == e.terms:
                return term
        products = products_in(e)
        greater, less = (
            sum_of((c * direction, term) for c, term in products if c * direction > 0) for direction in (1, -1)
        )
        return (
            Term(relation.replace(">", "<"), [less, greater]) if sign.is_mirrored else Term(relation, [greater, less])
        )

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
        e = self._query.objective
        shapes = (term for term, value in self._typed if term.kind not in COMPARISONS and value.terms == e.terms)
        return next(shapes, None) or term_of(e)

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
        return self.claiming(self.formula(self._query.claim) if self._query.kind == "prove" else FALSE)

    def of_bound(self, value: Term, is_strict: bool = False) -> Statement:
        """That the objective is no better than this."""
        relation = (">" if self._query.sense > 0 else "<") + "=" * (not is_strict)
        return self.claiming(Term(relation, [self.objective, value]))
