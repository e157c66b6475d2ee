"""A piecewise linear problem as a linear program, with a new variable for each absolute value, maximum and minimum.

The variable is at least each alternative of its maximum, or at most each one of its minimum. Since the problem uses
them convexly, putting the true value in its place keeps a point feasible, and its cost no higher.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.linear.rows import Row
from polylang.algebra.polynomials.conditions import GE, Relation
from polylang.execution.work import spend
from polylang.expressions.expression import MIN, Atom, Expression
from polylang.model.problem import Problem
from polylang.reductions.lowering.tower import alternatives


class LinearProgram(NamedTuple):
    names: Sequence[str]
    """Of the first variables. Any others have been added."""
    size: int
    goal: Row
    constraints: Sequence[Row]
    """The problem's own come first, in their order."""
    kinks: Sequence[tuple[str, Atom]] = ()
    """What the added variables stand for."""


def as_linear_program(problem: Problem) -> LinearProgram:
    """For one that `is_piecewise_linear`."""
    index, kinks, has_kinks = dict(problem.index), list[tuple[int, Atom]](), not problem.is_polynomial

    def row_of(e: Expression, relation: Relation = GE) -> Row:
        spend(2 + len(e.terms) // 3)
        if has_kinks:
            for name in (monomial[0][0] for monomial in e.terms if monomial and monomial[0][0] not in index):
                index[name] = len(index)
                kinks.append((index[name], e.atoms[name]))
        return Row.of(e.terms, index, relation)

    goal, constraints = row_of(problem.goal), [row_of(sign.expression, sign.relation) for sign in problem.signs]
    for j, atom in kinks:  # it grows as the inner ones are met
        side = fmpq(-1 if atom.kind == MIN else 1)
        for option in map(row_of, alternatives(atom)):
            entries = {k: -side * c for k, c in option.entries.items()}
            constraints.append(Row({**entries, j: side}, -side * option.constant))
    added = [(name, atom) for name, (_, atom) in zip(list(index)[len(problem.index) :], kinks, strict=True)]
    return LinearProgram(problem.variables, len(index), goal, constraints, added)
