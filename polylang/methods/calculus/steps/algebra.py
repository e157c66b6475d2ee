"""Tasks that are algebraic, or become so once each variable is scaled by the constants in the coefficients."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from flint import fmpq, fmpq_mat

from polylang.algebra.linear.sparse_linear import reduced_rows
from polylang.engine.ask import ask
from polylang.execution.races import Budget
from polylang.expressions.forms.algebraic import of_algebraic
from polylang.expressions.forms.conversion import expression_of
from polylang.expressions.forms.form import VARIABLE, Base, Exponent, Form, exponent_of, variable
from polylang.expressions.forms.functions import power
from polylang.expressions.formulas import All, Either, Formula, Sign
from polylang.methods.calculus.points import settled_sign
from polylang.methods.calculus.steps.lifting import by_substitution
from polylang.methods.calculus.task import INFEASIBLE, Condition, Extent, Place, Solution, Solver, Task, Test
from polylang.model.problem import Problem
from polylang.model.query import Wanted


def _formula(conditions: Iterable[Condition]) -> Formula:
    return All(
        tuple(
            Sign(expression_of(c.form), c.relation) if isinstance(c, Test) else Either(tuple(map(_formula, c.options)))
            for c in conditions
        )
    )


def by_exact_algebra(task: Task, budget: Budget) -> Solution:
    """For a task whose conditions are algebraic, and whose goal is so too or is constant."""
    wanted = Wanted.OPTIMUM if task.goal.variables else Wanted.ALL_POINTS if task.wants_all else Wanted.POINT
    objective = expression_of(task.goal.scaled(wanted == Wanted.OPTIMUM))
    found = ask(Problem.posed(wanted, _formula(task.conditions), task.names, objective), budget)
    if found.is_infeasible:
        return INFEASIBLE
    places = tuple(Place({name: of_algebraic(x) for name, x in point.items()}) for point in found.points)
    if found.is_unbounded:
        return Solution(-math.inf, places)
    value = of_algebraic(found.value) if wanted == Wanted.OPTIMUM and found.value is not None else task.goal
    extent = Extent.MANY if found.count == math.inf else Extent.ALL if found.count == len(places) else Extent.SOME
    return Solution(value, places, bool(found.attained), extent)


def _differences(task: Task, constant: Base) -> Iterator[list[fmpq]]:
    """Between the terms of each form: in the exponents of the variables, and then in that of the constant."""
    for f in task.forms:
        monomials = [dict[str, Exponent](m) for m in f.terms if f is not task.goal or any(b.variables for b, _ in m)]
        rows = [[fmpq(*m.get(base, 0).as_integer_ratio()) for base in (*task.names, constant)] for m in monomials]
        yield from ([a - b for a, b in zip(row, rows[0], strict=True)] for row in rows[1:])


def _weights(task: Task, constant: Base) -> dict[str, fmpq] | None:
    """The power of the constant by which to scale each variable, so that it becomes a factor of each form."""
    rows, n = list(_differences(task, constant)), len(task.names)
    reduced = reduced_rows(fmpq_mat(len(rows), n + 1, [q for row in rows for q in row]))
    return None if n in reduced else {task.names[j]: -row[n] for j, row in reduced.items() if n in row}


def by_scaling(task: Task, solve: Solver) -> Solution | None:
    bases = {base for f in task.forms for base in f.bases}
    if any(base.variables and base.kind != VARIABLE for base in bases):
        return None
    images: dict[str, Form] = {}
    for constant in sorted(base for base in bases if not base.is_algebraic):
        if (weights := _weights(task, constant)) is None or not (sign := settled_sign(constant.form)):
            return None
        for name, k in weights.items():
            images[name] = images.get(name, variable(name)) * power(constant.form.scaled(sign), exponent_of(k))
    return by_substitution(task, solve, images, tuple(images)) if images else None
