"""Exact linear and convex quadratic programming, by integer pivoting.

A row [a1, ..., an, b] stands for the constraint a.x + b >= 0. Variables are free.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat

from polylang.algebra import prices
from polylang.algebra.linear.sparse_linear import reduced_rows
from polylang.execution.work import spend

Vector = list[fmpq]
Rows = Sequence[Sequence[fmpq]]


def dot(a: Sequence[fmpq], b: Sequence[fmpq]) -> fmpq:
    """The scalar product, over the length of the shorter."""
    return sum((x * y for x, y in zip(a, b, strict=False)), fmpq(0))


class _Tableau:
    """basic[i] = (T[i, -1] + sum of T[i, j] * nonbasic[j]) / denominator, in integers (Edmonds)."""

    def __init__(self, rows: Sequence[Sequence[fmpz]]) -> None:
        self.entries = fmpz_mat([list(row) for row in rows])
        self.last = len(rows[0]) - 1
        self.denominator = fmpz(1)
        self.nonbasic = list(range(self.last))
        self.basic = list(range(self.last, self.last + len(rows)))

    def row(self, i: int) -> list[fmpz]:
        return [self.entries[i, j] for j in range(self.last + 1)]

    def column(self, j: int) -> list[fmpz]:
        return [self.entries[i, j] for i in range(len(self.basic))]

    def pivot(self, i: int, j: int) -> None:
        row, column = self.row(i), self.column(j)
        pivot = row[j]
        spend(20 + 4 * (len(row) + len(column)) + 2 * len(row) * len(column) * prices.of_numbers(pivot.bit_length()))
        row[j], column[i] = pivot - self.denominator, pivot + self.denominator
        update = self.entries * pivot - fmpz_mat(len(column), 1, column) * fmpz_mat([row])
        self.entries = update / (self.denominator if pivot > 0 else -self.denominator)
        self.denominator = abs(pivot)
        self.basic[i], self.nonbasic[j] = self.nonbasic[j], self.basic[i]

    def values(self, j: int, size: int) -> Vector:
        """Column `j` for the first `size` variables: their values if it is the last, else their rates of change."""
        found = {v: fmpq(entry, self.denominator) for v, entry in zip(self.basic, self.column(j), strict=True)}
        return [found.get(v, fmpq(int(j < self.last and v == self.nonbasic[j]))) for v in range(size)]


def _integers(row: Sequence[fmpq]) -> list[fmpz]:
    spend(2 * len(row))
    scale = math.lcm(*(int(c.q) for c in row))
    return [(c * scale).p for c in row]


class LinearAnswer(NamedTuple):
    """A minimizer; or a feasible point and a ray along which the cost falls for ever."""

    point: Vector
    ray: Vector | None = None


def minimize_linear(cost: Sequence[fmpq], rows: Rows) -> LinearAnswer | None:
    """The simplex method. None if no point is feasible.

    >>> minimize_linear([fmpq(1), fmpq(1)], [[fmpq(c) for c in row] for row in ([1, 2, -1], [2, 1, -1])]).point
    [1/3, 1/3]
    """
    n, m = len(cost), len(rows)
    t = _Tableau([_integers(row) for row in [*rows, [*cost, fmpq(0)]]])
    sparsest = sorted(range(m), key=lambda i: sum(map(bool, rows[i])))  # bounds make the simplest first vertex
    for j in range(n):
        if (i := next((i for i in sparsest if t.basic[i] >= n and t.entries[i, j]), None)) is not None:
            t.pivot(i, j)
    slack_rows = [i for i in range(m) if t.basic[i] >= n]
    # Greedy choices are fast but can cycle. Bland's least index can't, and takes over when they have had their turn.
    greedy_steps = 5 * (m + n)
    for step in count():
        constants = t.column(n)
        if not (violated := [i for i in slack_rows if constants[i] < 0]):
            break
        i = min(violated, key=lambda i: constants[i] if step < greedy_steps else t.basic[i])
        row = t.row(i)
        if not (helping := [j for j in range(n) if row[j] > 0]):
            return None
        t.pivot(i, min(helping, key=lambda j: -row[j] if step < greedy_steps else t.nonbasic[j]))
    for step in count():
        costs = t.row(m)
        if not (falling := [j for j in range(n) if costs[j] < 0 or (costs[j] and t.nonbasic[j] < n)]):
            break
        j = min(falling, key=lambda j: costs[j] if step < greedy_steps else t.nonbasic[j])
        column, constants = t.column(j), t.column(n)
        if not (blocking := [i for i in slack_rows if column[i] < 0]):
            return LinearAnswer(t.values(n, n), [c if costs[j] < 0 else -c for c in t.values(j, n)])
        t.pivot(min(blocking, key=lambda i: (fmpq(constants[i], -column[i]), t.basic[i])), j)
    return LinearAnswer(t.values(n, n))


def feasible_vector(n: int, rows: Rows, strict_rows: Rows = ()) -> Vector | None:
    """A point that satisfies the rows, and the strict rows strictly."""
    zero, one = fmpq(0), fmpq(1)
    widened = [[*row[:-1], zero, row[-1]] for row in rows] + [[*row[:-1], -one, row[-1]] for row in strict_rows]
    answer = minimize_linear([zero] * n + [-one], [*widened, [zero] * n + [-one, one]])
    return answer.point[:-1] if answer and answer.point[-1] > 0 else None


def as_equations(rows: Rows) -> list[Vector]:
    return [[c * s for c in row] for row in rows for s in (1, -1)]


def descent_ray(hessian: Rows, cost: Sequence[fmpq], rows: Rows) -> Vector | None:
    """A direction that keeps the rows satisfied, along which x'Hx/2 + cost.x is linear and falls."""
    flat = as_equations([[*row, fmpq(0)] for row in hessian if any(row)])
    cone = [[*row[:-1], fmpq(0)] for row in rows]
    return feasible_vector(len(cost), [*cone, *flat, [*(-c for c in cost), fmpq(-1)]])


def minimize_convex(hessian: Rows, cost: Sequence[fmpq], rows: Rows) -> Vector | None:
    """A minimizer of x'Hx/2 + cost.x for a positive semidefinite H, or None if there is none.

    Lemke's method, with the lexicographic rule, on the optimality conditions with x split into x+ and x-.
    """
    n, m = len(cost), len(rows)
    free = _stationary_point(hessian, cost)
    if not rows or (free and all(dot(row, free) + row[-1] >= 0 for row in rows)):
        return free
    upper = [[*hessian[i], *(-c for c in hessian[i]), *(-row[i] for row in rows), cost[i]] for i in range(n)]
    lower = [[*row[:-1], *(-c for c in row[:-1]), *[fmpq(0)] * m, row[-1]] for row in rows]
    scaled = map(_integers, [*upper, *([-c for c in row] for row in upper), *lower])
    size = 2 * n + m  # variable `size` is Lemke's artificial one; v and v + size + 1 are complements
    t = _Tableau([[*row[:-1], fmpz(1), row[-1]] for row in scaled])
    if min(t.column(t.last)) < 0:
        entering, leaving = size, None
        while leaving != size:
            j = t.nonbasic.index(entering)
            column = t.column(j)
            if not (blocking := [i for i in range(size) if column[i] < 0 or leaving is None]):
                return None
            i = _lexicographic_minimum(t, blocking, column)
            leaving = t.basic[i]
            t.pivot(i, j)
            entering = leaving + size + 1 if leaving < size else leaving - size - 1
    z = t.values(t.last, 2 * n)
    return [z[i] - z[n + i] for i in range(n)]


def _stationary_point(hessian: Rows, cost: Sequence[fmpq]) -> Vector | None:
    n, rows = len(cost), reduced_rows(fmpq_mat([[*row, -c] for row, c in zip(hessian, cost, strict=True)]))
    return None if n in rows else [rows.get(j, {}).get(n, fmpq(0)) for j in range(n)]


def _lexicographic_minimum(t: _Tableau, rows: list[int], column: list[fmpz]) -> int:
    """The row that blocks first when the k-th constant is raised by ε^k."""
    perturbed = iter(range(t.last, t.last + len(t.basic)))
    key = t.column(t.last)
    while True:
        least = min(fmpq(key[i], abs(column[i])) for i in rows)
        rows = [i for i in rows if fmpq(key[i], abs(column[i])) == least]
        if len(rows) == 1:
            return rows[0]
        v = next(perturbed)
        is_basic = v in t.basic
        key = (
            [t.denominator * int(b == v) for b in t.basic] if is_basic else [-c for c in t.column(t.nonbasic.index(v))]
        )
