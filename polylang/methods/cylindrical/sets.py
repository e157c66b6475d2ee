"""The solutions of a query's constraints, as a short formula with no quantifier, radical or quotient."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from polylang.algebra.polynomials import sentences as logic
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.expressions.conditions import text_of
from polylang.expressions.formulas import TRUE, All, Formula
from polylang.methods.cylindrical.decomposition.decision import decided
from polylang.methods.cylindrical.logic.ordering import in_order, renamed
from polylang.methods.cylindrical.regions import regions
from polylang.methods.cylindrical.space import Space, in_spaces
from polylang.methods.cylindrical.task import Task
from polylang.methods.cylindrical.writing import Writer
from polylang.model.claims import Region
from polylang.model.findings import Finding
from polylang.model.query import Query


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


def by_decomposition(query: Query, budget: Budget) -> Iterator[Finding]:
    return (Finding("cylindrical", [Region(formula)]) for formula in solution_sets(query))
