"""Best constants beyond algebra: one quantified comparison, linear in what is free, is a bound."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from flint import fmpq

from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.errors import Refusal
from polylang.expressions import scalars
from polylang.expressions.expression import Expression, constant, of_atom, variables_in
from polylang.expressions.formulas import FALSE, TRUE, All, Either, Formula, Sign, conjuncts, expressions_in
from polylang.model.closed import formula_of
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.result import Result

Solver = Callable[[Query], Result]
_Split = tuple[Expression, Expression, Expression]


def _split(e: Expression, names: Sequence[str]) -> _Split | None:
    """g, w and t with e = g + w*t, where only g and w have the quantified variables, and only t has the others."""
    inside = {x for x in e.used if set(of_atom(x, e.atoms[x]).variables) <= set(names)}
    mixed = (set(of_atom(x, atom).variables) for x, atom in e.atoms.items())
    if any(own & set(names) and own - set(names) for own in mixed):
        return None
    groups: dict[Monomial, dict[Monomial, fmpq]] = {}
    for monomial, c in e.terms.items():
        own = tuple(power for power in monomial if power[0] in inside)
        groups.setdefault(tuple(power for power in monomial if power not in own), {})[own] = c
    g = groups.pop((), {})
    if not groups:
        return None
    w = next(iter(groups.values()))
    first = next(iter(w))
    t = {outer: terms.get(first, fmpq(0)) / w[first] for outer, terms in groups.items()}
    if any(terms != {m: c * t[outer] for m, c in w.items()} for outer, terms in groups.items()):
        return None
    kept = {x: atom for x, atom in e.atoms.items() if set(of_atom(x, atom).variables) <= set(names)}
    return Expression(g, kept), Expression(w, kept), Expression(t, e.atoms).pruned()


def _reaches(query: Query, t: Expression, sign: Sign, solve: Solver) -> Formula:
    """That the query's objective plus t is positive, or not negative, at some feasible point."""
    found = solve(query)
    if found.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return TRUE if found.status == Status.UNBOUNDED else FALSE
    if found.status not in (Status.OPTIMAL, Status.UNATTAINED) or (top := formula_of(found.value)) is None:
        raise Refusal(f"the supremum of `{query.objective}` was not found in closed form")
    if sign.relation == GE and found.attained is None:
        raise Refusal(f"it is not known whether `{query.objective}` attains its supremum")
    return Sign(top + t, GE if sign.relation == GE and found.attained else GT)


def _cases(names: tuple[str, ...], domain: Formula, sign: Sign, split: _Split, solve: Solver) -> Iterator[Formula]:
    """By the sign of w."""
    g, w, t = split
    for sense in (1, -1):
        if w.rational is None or w.rational * sense > 0:
            ratio = scalars.quotient(g, w).scaled(sense)
            yield _reaches(
                Query("maximize", ratio, All((domain, Sign(w.scaled(sense), GT))), names), t.scaled(sense), sign, solve
            )
    if w.rational is None:
        found = solve(Query("find", constant(0), All((domain, Sign(w, EQ), Sign(g, sign.relation))), names))
        if found.status == Status.UNKNOWN:
            raise Refusal(found.reason)
        yield TRUE if found.status == Status.FEASIBLE else FALSE


def by_an_extremum(names: tuple[str, ...], body: Formula, solve: Solver) -> Formula | None:
    """That some values of the names satisfy the body, as constraints do. None if it has not this shape."""
    if isinstance(body, Either):
        options = [by_an_extremum(names, part, solve) for part in body.parts]
        return None if None in options else Either(tuple(filter(None, options)))
    parts = list(conjuncts(body))
    free = [x for x in parts if set(variables_in(expressions_in(x))) - set(names)]
    if len(free) != 1 or not isinstance(sign := free[0], Sign) or sign.relation not in (GE, GT):
        return None
    if (split := _split(sign.expression, names)) is None:
        return None
    return Either(tuple(_cases(names, All(tuple(part for part in parts if part is not sign)), sign, split, solve)))
