"""The query that some of a user's constraints make by themselves, in the declared domains."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from polylang.algebra.polynomials.conditions import GE
from polylang.expressions.expression import POWER, Expression, constant, of_atom, variables_in
from polylang.expressions.formulas import TRUE, All, Formula, Sign, conjuncts, expressions_in
from polylang.model.origins import Citation, Cited, Itemized
from polylang.model.query import Query
from polylang.questions.domains import discrete_variables


def _variables(formula: Formula) -> list[str]:
    return variables_in(expressions_in(formula))


def _of_the_objective(objective: Expression, added: Iterable[str]) -> list[Cited]:
    """That it is defined counts as one more constraint."""
    own = objective.used.intersection(added)
    atoms = [of_atom(name, atom) for name, atom in objective.atoms.items() if atom.is_partial or name in own]
    citation = Citation("the objective", None, "it must be defined")
    return [Cited(citation, Sign(constant(0).remembering(*atoms), GE))] if atoms else []


class Subsets:
    """Constraints are known by their positions. Parameters count as variables, and their assumptions as domains."""

    def __init__(self, query: Query, itemized: Itemized) -> None:
        self.constraints = [*itemized.constraints, *_of_the_objective(query.objective, itemized.added)]
        self._blank = replace(query, **vars(Query("find", constant(0), TRUE, ())))
        self._order = {name: k for k, name in enumerate((*query.parameters, *query.variables))}
        self._discrete = discrete_variables(query) if query.has_rules else set()
        self._domains = list(conjuncts(All((query.assumptions, *itemized.domains))))
        self._variables_of = list(map(_variables, self._domains))
        self._domains_of: dict[str, list[int]] = defaultdict(list)
        self.declared: list[Formula] = []
        """The domains, without the definitions of added variables."""
        ages = {name: k for k, name in enumerate(itemized.added)}
        for k, (part, names) in enumerate(zip(self._domains, self._variables_of, strict=True)):
            if added := [name for name in names if name in ages]:
                names = [max(added, key=ages.__getitem__)]
            else:
                self.declared.append(part)
            for name in names:
                self._domains_of[name].append(k)

    def posed(self, formulas: Sequence[Formula]) -> Query:
        """The search for a point. It has rounded data if the user's query has."""
        constraints = All(tuple(formulas))
        names = sorted(_variables(constraints), key=lambda name: self._order.get(name, -1))
        return replace(self._blank, constraints=constraints, variables=tuple(names))

    def query(self, chosen: Sequence[int]) -> Query:
        """First come these constraints, and then the domains that concern their variables."""
        formulas = [self.constraints[k].formula for k in chosen]
        pending, seen, places = _variables(All(tuple(formulas))), set[str](), set[int]()
        for name in pending:
            if name not in seen:
                seen.add(name)
                fresh = [k for k in self._domains_of.get(name, ()) if k not in places]
                places.update(fresh)
                pending += (other for k in fresh for other in self._variables_of[k])
        return self.posed([*formulas, *(self._domains[k] for k in sorted(places))])

    def changes_a_power(self, subset: Query) -> bool:
        """Whether an exponent is no longer an integer, so that its power is now undefined for a negative base."""
        if not self._discrete:
            return False
        exponents = [atom.arguments[1] for atom in subset.atoms.values() if atom.kind == POWER]
        return not (self._discrete - discrete_variables(subset)).isdisjoint(variables_in(exponents))
