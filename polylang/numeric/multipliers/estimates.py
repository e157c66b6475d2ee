"""Multipliers with the help of floating point: a choice among many, or estimates near an optimal point."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from flint import fmpq
from scipy.optimize import nnls

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.expressions.expression import Expression
from polylang.numeric.cones.models import Inequality, Model, posed
from polylang.numeric.cones.optimum import Search
from polylang.numeric.cones.program import Vector
from polylang.numeric.multipliers.conditions import AT_A_KINK, Condition, Local, Matrix
from polylang.numeric.multipliers.systems import System, finite_ball

_NEAR = 1e-5


def _table(system: System) -> Array:
    names = system.local.variables
    entries = len(names) * len(system.unknowns)
    spend(entries / 5 + entries * min(len(names), len(system.unknowns)) / 1000)  # with the factorization that follows
    return np.array([[float(each.column.get(x, 0)) for each in system.unknowns] for x in names]).reshape(len(names), -1)


def _are_independent(table: Array) -> bool:
    """Its columns, whatever their lengths."""
    directions = table / np.linalg.norm(table, axis=0).clip(1e-100, None)
    return not table.size or bool(np.linalg.matrix_rank(directions, _NEAR) == table.shape[1])


def fitted(system: System) -> tuple[Array, float]:
    """Values with the right signs, on independent columns, and how far they are from solving the equations."""
    names, unknowns, table = system.local.variables, system.unknowns, _table(system)
    target = np.array([float(system.target.get(x, 0)) for x in names])
    size = max(1.0, float(np.linalg.norm(target)))
    if not table.size:
        return np.zeros(len(unknowns)), float(np.linalg.norm(target)) / size
    if system.local.has_kinks and np.linalg.matrix_rank(table, _NEAR) < len(unknowns):
        raise Refusal(AT_A_KINK)
    free = [j for j, each in enumerate(unknowns) if not system.is_signed(each)]
    weights, distance = nnls(np.hstack([table, -table[:, free]]), target, maxiter=30 * len(unknowns))
    values = weights[: len(unknowns)]
    values[free] -= weights[len(unknowns) :]
    return values, distance / size


def estimated(local: Local) -> tuple[list[Matrix], bool]:
    """With whether they seem to be the only ones."""

    def value(e: Expression) -> float:
        return float(finite_ball(e, local.point))

    def kernel(condition: Condition) -> Sequence[Sequence[float]]:
        if len(condition.rows) == 1 and (condition.is_equation or local.vanishes(condition.rows[0][0])):
            return [[1.0]]
        values, vectors = np.linalg.eigh([list(map(value, row)) for row in condition.rows])
        return vectors[:, values < _NEAR * max(1, values[-1])].T.tolist()  # type: ignore[no-any-return]

    system = System(local, value, list(map(kernel, local.conditions)))
    values, distance = fitted(system)
    found = system.matrices(values.tolist(), 0.0)
    spectra = (np.linalg.eigvalsh(m) for m, each in zip(found, local.conditions, strict=True) if not each.is_equation)
    if distance > 10 * _NEAR or any(spectrum[0] < -_NEAR * max(1, spectrum[-1]) for spectrum in spectra):
        raise Refusal("none were found that fit the point, which is only known to be nearly optimal")
    return list(found), _are_independent(_table(system))


def of_linear_program(local: Local) -> tuple[list[Matrix], bool] | None:
    """The solution of the dual program, and whether it is exact. None unless all is linear."""
    expressions = [local.goal, *(e for rows, _ in local.conditions for row in rows for e in row)]
    if local.held or local.has_kinks or not all(e.degree <= 1 and e.used <= set(local.variables) for e in expressions):
        return None
    numbers = {name: j for j, name in enumerate(local.variables, 1)}

    def form(e: Expression) -> Vector:
        return {numbers[monomial[0][0]] if monomial else 0: c for monomial, c in e.terms.items()}

    model = Model(len(numbers) + 1, form(local.goal))
    for rows, is_equation in local.conditions:
        if is_equation:
            model.equations.append(form(rows[0][0]))
        else:
            model.inequalities.append(Inequality([list(map(form, row)) for row in rows]))
    *_, known = Search(posed(model)).closing()
    if not (known.witness and known.is_tight):
        return None
    is_exact = known.lower == known.upper
    of_equations, of_blocks = (
        iter(known.witness.coordinates[1:]),
        map(known.witness.whole, range(len(model.inequalities))),
    )
    exact: list[list[list[fmpq]]] = [
        [[next(of_equations)]] if each.is_equation else next(of_blocks).tolist() for each in local.conditions
    ]
    number = RealAlgebraic if is_exact else to_float
    return [[list(map(number, row)) for row in matrix] for matrix in exact], is_exact
