"""The solutions of a query's constraints, as a short formula with no quantifier, radical or quotient."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from polylang.algebra.cylinders.decision import decided
from polylang.algebra.logic import formulas as logic
from polylang.algebra.logic.ordering import in_order, renamed
from polylang.errors import Refusal
from polylang.model.conditions import text_of
from polylang.model.formulas import TRUE, All, Formula
from polylang.model.query import Query
from polylang.solvers.cylindrical.regions import regions
from polylang.solvers.cylindrical.space import Space, in_spaces
from polylang.solvers.cylindrical.task import Task
from polylang.solvers.cylindrical.writing import Writer


def _decomposed(formula: logic.Formula, space: Space) -> Iterator[Formula]:
    found = space.survey(partial(decided, space.arranged(formula))).shared()
    space.confirm(found.reasons)
    yield regions(space, found.label, lambda truth: frozenset([truth]), [True, False], formula).formulas[True]


def solution_sets(query: Query) -> Iterator[Formula]:
    """In the variables and the parameters. First what substitution alone gives, if it removes every quantifier; then
    what a decomposition does, if that is shorter."""
    task = Task(replace(query, constraints=All((query.assumptions, query.constraints)), assumptions=TRUE))
    if any(e.variables for e in task.reader.given.values()):
        raise Refusal("a set is given only for algebraic constraints")
    formula, first = task.feasible, None
    free = in_order([x for x in (*task.parameters, *task.unknowns) if x in formula.variables], formula)
    if len(free) > 1 and not logic.has_quantifiers(formula):
        space = Space(task.reader, task.ring, free)
        yield (first := Writer(space).formula(renamed(formula, {x: i for i, x in enumerate(space.positions)})))
    if first is None or formula.size > 1 or len(next(logic.atoms_in(formula)).polynomial) > 1:
        for second in in_spaces(task.reader, task.ring, free, partial(_decomposed, formula)):
            if first is None or len(text_of(second)) < len(text_of(first)):
                yield second
