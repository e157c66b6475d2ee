"""A start for exchange with nonlinear unknowns: a local optimum on a grid, in floating point. It proves nothing."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np
from scipy.optimize import minimize

from polylang.algebra.arrays import Array
from polylang.algebra.polynomials.conditions import EQ, NE
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.expressions.calculus import derivative
from polylang.expressions.expression import Expression
from polylang.expressions.floats import float_values
from polylang.methods.exchange.program import Family, SemiInfinite, moving_guards
from polylang.model.query import Query

Grid = Mapping[str, Array]
_GRID, _STARTS, _STEPS = 200, 6, 200
_INSIDE, _TOLERANCE, _LARGEST_MISS, _PENALTY = 1e-7, 1e-9, 1e-3, 10


def grid_of(family: Family) -> Grid:
    """Chebyshev's points of its box, a little inside it."""
    count = max(round(_GRID ** (1 / len(family.names))), 3)
    shares = np.clip((1 - np.cos(np.linspace(0, math.pi, count))) / 2, _INSIDE, 1 - _INSIDE)
    ends = ([float_values(end, {"": np.zeros(1)})[0] for end in side] for side in family.box or ())
    axes = [low + (high - low) * shares for low, high in ends]
    return dict(zip(family.names, np.array(list(product(*axes))).T, strict=True))


class _Rows:
    """An expression at each point of a grid, as a function of the unknowns."""

    def __init__(self, e: Expression, unknowns: Sequence[str], grid: Grid | None = None) -> None:
        self._e, self._unknowns, self._grid = e, unknowns, grid or {"": np.zeros(1)}
        self._gradient = [derivative(e, name) for name in unknowns]

    def _at(self, e: Expression, z: Array) -> Array:
        spend(30 + 15 * (len(e.terms) + len(e.atoms)))
        return float_values(e, {**self._grid, **dict(zip(self._unknowns, z, strict=True))})

    def values(self, z: Array) -> Array:
        return np.nan_to_num(self._at(self._e, z), nan=-1e9, posinf=-1e9, neginf=-1e9)

    def jacobian(self, z: Array) -> Array:
        return np.nan_to_num(np.array([self._at(e, z) for e in self._gradient]).T, posinf=0, neginf=0)


def _constraints(program: SemiInfinite, unknowns: Sequence[str], start: Array) -> Iterator[tuple[str, _Rows]]:
    """A divisor keeps the sign that it has at the start."""
    yield from (("eq" if s.relation == EQ else "ineq", _Rows(s.expression, unknowns)) for s in program.fixed)
    for family in program.families:
        yield "ineq", _Rows(family.slack, unknowns, grid := grid_of(family))
        for guard in moving_guards(family, unknowns):
            is_negative = guard.relation == NE and _Rows(guard.expression, unknowns, grid).values(start).mean() < 0
            yield "ineq", _Rows(guard.expression.scaled(-1 if is_negative else 1), unknowns, grid)


def _local_optimum(query: Query, program: SemiInfinite, start: Array) -> tuple[float, list[float]] | None:
    goal, rows = _Rows(query.goal, query.variables), list(_constraints(program, query.variables, start))
    found = minimize(
        lambda z: goal.values(z)[0],
        start,
        jac=lambda z: goal.jacobian(z)[0],
        constraints=[{"type": kind, "fun": each.values, "jac": each.jacobian} for kind, each in rows],
        method="SLSQP",
        options={"maxiter": _STEPS, "ftol": 1e-15},
    )
    miss = max(0.0, *(-each.values(found.x).min() for _, each in rows))
    is_near = np.isfinite(found.x).all() and miss < _LARGEST_MISS
    return (found.fun + _PENALTY * miss, found.x.tolist()) if is_near else None


def near_an_optimum(query: Query, program: SemiInfinite, seed: int) -> tuple[dict[str, float], list[Grid]]:
    """The best of a few local optima, with the points of each family's grid at which its slack is locally least."""
    rng, size = random.Random(seed), len(query.variables)
    starts = [[0.0] * size, [1.0] * size, [-1.0] * size]
    starts += [[rng.uniform(-2, 2) for _ in range(size)] for _ in range(_STARTS - len(starts))]
    if not (optima := list(filter(None, (_local_optimum(query, program, np.array(z)) for z in starts)))):
        raise Refusal("no point was found that meets the constraints on a grid")
    least = min(value for value, _ in optima)
    best = next(z for value, z in optima if value <= least + _TOLERANCE * abs(least))
    tight: list[Grid] = []
    for family in program.families:
        slack = _Rows(family.slack, query.variables, grid := grid_of(family)).values(np.array(best))
        padded = np.pad(slack, 1, constant_values=math.inf)
        dips = np.flatnonzero((slack < padded[:-2]) & (slack <= padded[2:]))
        tight.append({name: x[dips[np.argsort(slack[dips], kind="stable")[: 2 * size]]] for name, x in grid.items()})
    return dict(zip(query.variables, best, strict=True)), tight
