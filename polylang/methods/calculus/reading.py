"""From a query to a task."""

from __future__ import annotations

from collections.abc import Iterator

from polylang.algebra.polynomials.conditions import GE, AnyOf, negation
from polylang.errors import Refusal
from polylang.expressions.expression import constant, merged_atoms
from polylang.expressions.forms.conversion import Reader
from polylang.expressions.formulas import (
    TRUE,
    All,
    Either,
    Formula,
    Integral,
    Member,
    RankBound,
    Semidefinite,
    Sign,
    expressions_in,
    in_signs,
)
from polylang.expressions.substitution import guards
from polylang.methods.calculus.task import Condition, Task, Test
from polylang.model.problem import Problem
from polylang.model.query import Wanted

_MOST_CHOICES, _LARGEST_MATRIX = 64, 4


def _conditions(formula: Formula, reader: Reader) -> Iterator[Condition]:
    if isinstance(formula, Sign):
        yield Test(reader.form(formula.expression), formula.relation)
    elif isinstance(formula, All):
        yield from (condition for part in formula.parts for condition in _conditions(part, reader))
    elif isinstance(formula, Either):
        yield AnyOf(tuple(tuple(_conditions(part, reader)) for part in formula.parts))
    elif isinstance(formula, Member) and not (isinstance(formula.choices, range) and formula.choices[_MOST_CHOICES:]):
        yield from _conditions(formula.as_equations(), reader)
    elif isinstance(formula, Semidefinite | RankBound):
        if len(formula.rows) > _LARGEST_MATRIX:
            raise Refusal(f"calculus takes no matrix of more than {_LARGEST_MATRIX} rows")
        yield from _conditions(in_signs(formula), reader)
    else:
        raise Refusal("calculus takes an integer only as a variable of its own")


def _whole_variable(part: Formula, problem: Problem) -> str | None:
    if isinstance(part, Integral) or (isinstance(part, Member) and isinstance(part.choices, range)):
        return name if (name := part.expression.as_atom) in problem.variables else None
    return None


def _as_bounds(part: Formula) -> Formula:
    if not isinstance(part, Member) or not isinstance(part.choices, range):
        return TRUE
    x, low, high = part.expression, constant(part.choices.start), constant(part.choices.stop - 1)
    return All((Sign(x - low, GE), Sign(high - x, GE)))


def task_of(problem: Problem) -> Task:
    """With a claim, its feasible points are the counterexamples."""
    domain = All(tuple(guards(problem.atoms)))
    reader = Reader({**problem.atoms, **merged_atoms(expressions_in(domain))})
    integers = frozenset(filter(None, (_whole_variable(part, problem) for part in problem.parts)))
    parts = tuple(_as_bounds(part) if _whole_variable(part, problem) else part for part in problem.parts)
    conditions = list(_conditions(All((domain, *parts)), reader))
    if problem.has_claim:
        conditions.append(negation(_conditions(problem.claim, reader)))
    goal = reader.form(problem.objective).scaled(problem.sense)
    return Task(goal, tuple(conditions), problem.variables, integers, problem.wanted != Wanted.POINT)
