"""Before the plan: quantifiers and rules go, unless one of their own methods is to take the query whole.

What is left is a plain query, for any method. It may have more variables, each a function of the user's.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.compiler.instances import as_pinned, substituted
from polylang.engine import table, thresholds
from polylang.engine.interface import Fit, Need
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import KILO
from polylang.expressions.determinants import Unexpanded
from polylang.expressions.enclosed import ENCLOSED
from polylang.expressions.expression import POWER, Atom, Expression, constant, merged_atoms, variable, variables_in
from polylang.expressions.formulas import (
    FALSE,
    TRUE,
    All,
    Definite,
    Formula,
    Fractional,
    Integral,
    Leaf,
    Quantified,
    Sign,
    SumOfSquares,
    conjuncts,
    expressions_in,
    fresh_name,
    in_quantifiers,
    in_signs,
    leaves,
    negated,
    with_leaves,
)
from polylang.expressions.substitution import real_guard
from polylang.model.query import Query
from polylang.model.status import Guarantee, Status
from polylang.questions.constants import is_beyond_algebra, without_its_quantifier
from polylang.questions.domains import has_powers, nonnegative_domain
from polylang.questions.sets import best_set
from polylang.questions.stand_ins import StandIns
from polylang.questions.steps import has_steps, without_steps
from polylang.reductions.lowering.sentences import definition
from polylang.result import Result

_MAY_BE_UNDEFINED = "a part of a quantified formula may be undefined where that matters; give its variables a domain"

BRIEF_ELIMINATION = 500 * KILO  # work, for simplifying what substitution has made of a quantifier


def _as_query(kind: str, formula: Formula) -> Query:
    return Query(kind, constant(0), formula, tuple(variables_in(expressions_in(formula))))


def _changed(query: Query, change: Callable[[Formula], Formula]) -> Query:
    return replace(query, constraints=change(query.constraints), claim=change(query.claim))


def has_small_quantifiers(query: Query) -> bool:
    """Whether it has quantifiers, each with few names in all, and nothing that needs large minors."""
    quantified = [leaf for leaf in leaves(query.constraints) if isinstance(leaf, Quantified)]
    sizes = [len(leaf.names) + len(leaf.expression.variables) for leaf in quantified]
    has_few_names = 0 < max(sizes, default=0) <= thresholds.FEW_VARIABLES_TO_DECOMPOSE
    return has_few_names and not thresholds.has_large_minors(query.constraints)


def best_fit(query: Query) -> tuple[Fit, str | None]:
    """How the best placed method stands to the query, and that method's name."""
    best: tuple[Fit, str | None] = Fit.WHOLE if query.is_plain else Fit.NONE, None
    for method in () if has_powers(query) or has_steps(query) else table.methods(Need.ANSWER):
        if best[0] < Fit.WHOLE and query.method in (None, *method.words) and (fit := method.fit(query)) > best[0]:
            best = fit, method.name
    return best


def _guards(atoms: dict[str, Atom]) -> Iterator[Formula]:
    for atom in atoms.values():
        if guard := real_guard(atom):
            yield guard
        elif atom.kind == POWER:
            yield nonnegative_domain(atom)
        elif atom.rule and atom.is_partial:  # it counts as defined nowhere
            yield Sign(constant(0), NE)


class Unquantifier:
    """`solve` answers the smaller queries on the way."""

    def __init__(self, budget: Budget, solve: Callable[[Query, Budget], Result]) -> None:
        self._budget, self._solver = budget, solve
        self.is_exact = True
        """Whether all those answers were."""

    def solve(self, query: Query, work: float = math.inf) -> Result:
        self.is_exact &= (found := self._solver(query, self._budget.limited(work))).guarantee == Guarantee.EXACT
        return found

    def by_algebra(self, quantified: Quantified) -> Formula:
        return best_set(_as_query("solve", quantified), self._budget, BRIEF_ELIMINATION)

    def has_a_point(self, formula: Formula) -> bool:
        if (found := self.solve(_as_query("find", formula))).status == Status.UNKNOWN:
            raise Refusal(found.reason)
        return found.status == Status.FEASIBLE

    def reads_as_constraints(self, body: Formula, outside: Expression) -> bool:
        """A query has no point where any part is undefined, and a quantifier's body may. But it has none here."""
        parts = list(conjuncts(body))
        defined = merged_atoms([outside, *(x.expression for x in parts if isinstance(x, Sign) and not x.is_denial)])
        atoms = {name: atom for name, atom in merged_atoms(expressions_in(body)).items() if name not in defined}
        risky = {name for name, atom in atoms.items() if any(_guards({name: atom}))}
        plain = tuple(part for part in parts if risky.isdisjoint(merged_atoms(expressions_in(part))))
        return not any(self.has_a_point(All((*plain, negated(guard)))) for guard in _guards(atoms))

    def _opened(self, query: Query, quantified: Quantified) -> tuple[Query, Formula]:
        """The query with the quantifier's variables as its own, and the quantifier's body."""
        names = list(query.variables)
        for name in quantified.names:
            names.append(fresh_name(name.partition("[")[0], {*names, *quantified.names}) if name in names else name)
        images = dict(zip(quantified.names, map(variable, names[len(query.variables) :]), strict=True))
        return replace(query, variables=tuple(names)), substituted(quantified.body, images)

    def with_claim_opened(self, query: Query) -> Query:
        """A claim for all x is a claim in x, and its counterexample shows x."""
        parts = list(conjuncts(query.claim))
        if len(parts) != 1 or not isinstance(claim := parts[0], Quantified) or not claim.is_universal:
            return query
        if not self.reads_as_constraints(negated(claim.body), claim.expression):
            return query
        wider, body = self._opened(query, claim)
        return self.with_claim_opened(replace(wider, claim=body))

    def _decided(self, quantified: Quantified) -> Formula:
        """One with no free variable is a query of its own, which may have integers or elementary functions."""
        body = negated(quantified.body) if quantified.is_universal else quantified.body
        if not (exists := self.has_a_point(body)) and not self.reads_as_constraints(body, constant(0)):
            raise Refusal(_MAY_BE_UNDEFINED)
        return TRUE if exists != quantified.is_universal else FALSE

    def _eliminated(self, stand_ins: StandIns, known: Sequence[Formula], leaf: Leaf) -> Formula:
        if isinstance(leaf, Definite):
            return in_signs(leaf)
        if isinstance(leaf, SumOfSquares):
            return with_leaves(in_quantifiers(leaf), partial(self._eliminated, stand_ins, known))
        if not isinstance(leaf, Quantified):
            return leaf
        try:
            found = self.by_algebra(leaf)
        except Refusal as refusal:
            if pinned := as_pinned(leaf):
                return stand_ins.comparison(pinned)
            if not leaf.expression.variables:
                return self._decided(leaf)
            try:
                found = without_its_quantifier(leaf, known, self)
            except Refusal as second:
                raise second if is_beyond_algebra(leaf) else refusal from None
        return All((found, Sign(leaf.expression, EQ)))  # what is undefined in it stays so

    def with_witnesses(self, query: Query) -> Query:
        """That some x exists is a constraint on x. Points then have more coordinates than the user's, and no count."""
        for part in conjuncts(query.constraints):
            if not isinstance(part, Quantified) or part.is_universal or query.wants_all or query.is_local:
                continue
            if self.reads_as_constraints(part.body, part.expression):
                wider, body = self._opened(query, part)
                rest = tuple(other for other in conjuncts(query.constraints) if other is not part)
                return self.with_witnesses(replace(wider, constraints=All((*rest, body))))
        return query

    def _without_rules(self, query: Query) -> Query:
        """Each gets a variable, on the graph of the rule."""
        for name, atom in query.atoms.items():
            if isinstance(atom.rule, Unexpanded):
                query = query.with_images({name: atom.rule.polynomial})
            elif atom.rule and atom.kind != ENCLOSED and not query.is_local:
                u = variable(fresh_name("u", query.variables))
                graph = best_set(_as_query("solve", _graph(atom, u)), self._budget, BRIEF_ELIMINATION)
                query = query.with_images({name: u}).extended([graph], [str(u)])
        return query

    def plain(self, query: Query) -> Query:
        stand_ins = StandIns(query)
        eliminated = partial(self._eliminated, stand_ins, list(conjuncts(query.constraints)))
        query = _changed(query, lambda each: with_leaves(each, eliminated))
        return _without_fractions(self._without_rules(without_steps(stand_ins.added_to(query))))


def _graph(atom: Atom, u: Expression) -> Formula:
    """Under a quantifier, a piece that is undefined does not make the others so."""
    return Quantified(
        False, (own := f"the value {u}",), All((definition(atom, variable(own)), Sign(u - variable(own), EQ)))
    )


def _without_fractions(query: Query) -> Query:
    """What is no integer exceeds its floor, which is one more variable."""
    floors: list[str] = []
    added: list[Formula] = []

    def change(leaf: Leaf) -> Formula:
        if not isinstance(leaf, Fractional):
            return leaf
        k = variable(name := fresh_name("k", {*query.variables, *floors}))
        floors.append(name)
        added.extend((Integral(k), Sign(leaf.expression - k, GE), Sign(k + constant(1) - leaf.expression, GT)))
        return Sign(leaf.expression - k, GT)

    return _changed(query, lambda each: with_leaves(each, change)).extended(added, floors)
