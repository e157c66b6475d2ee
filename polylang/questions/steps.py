"""Before the plan: floor, ceil and round give way to integer variables, each a function of the query's own."""

from __future__ import annotations

import math
from collections.abc import Iterator

from flint import fmpq

from polylang.expressions.expression import Atom, Expression, merged_atoms, variable
from polylang.expressions.formulas import Integral, Member, conjuncts, expressions_in, fresh_name
from polylang.expressions.rules import Piecewise
from polylang.expressions.steps import Step
from polylang.model.query import Query
from polylang.reductions.lowering.sentences import definition


def _hidden_atoms(atom: Atom) -> Iterator[Atom]:
    """Those in the cases of a function that is given by cases."""
    for condition, value in atom.rule.pieces if isinstance(atom.rule, Piecewise) else ():
        for inner in merged_atoms([value, *expressions_in(condition)]).values():
            yield inner
            yield from _hidden_atoms(inner)


def _is_lowered(atom: Atom) -> bool:
    """A step is, and so are cases that have steps in them, if each of their parts is defined everywhere."""
    hidden = list(_hidden_atoms(atom))
    has_a_step = any(isinstance(each.rule, Step) for each in (atom, *hidden))
    return has_a_step and not any(each.is_partial for each in hidden)


def has_steps(query: Query) -> bool:
    return any(map(_is_lowered, query.atoms.values()))


def _spacing(e: Expression, query: Query) -> fmpq | None:
    """A fraction 1/n of which the expression is a multiple at every feasible point, if that is plain."""
    integers = {
        part.expression.as_atom
        for part in conjuncts(query.constraints)
        if isinstance(part, Integral) or (isinstance(part, Member) and isinstance(part.choices, range))
    }
    return fmpq(1, math.lcm(*(int(c.q) for c in e.terms.values()))) if e.used <= integers else None


def without_steps(query: Query) -> Query:
    """The innermost go first. Local minima are left alone, since a new variable would change which points are near."""
    while not query.is_local and (name := next((x for x, atom in query.atoms.items() if _is_lowered(atom)), None)):
        atom, value = query.atoms[name], variable(fresh_name("k", query.variables))
        if isinstance(atom.rule, Step):
            graph = atom.rule.graph(value, _spacing(atom.rule.argument, query))
        else:
            graph = definition(atom, value)
        query = query.with_images({name: value}).extended([graph], [str(value)])
    return query
