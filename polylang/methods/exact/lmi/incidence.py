"""The incidence variety A(x) Y = 0, and the critical points of a linear function on it.

Y spans the kernel, and is the identity in the rows `pivots`. A point is critical if the function's gradient is that
of x -> trace(Z A(x)) for some Z = Y W Y' with W symmetric; for an optimum, Z is the dual solution.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement, count

from polylang.algebra.linear.matrices import Matrix, submatrix
from polylang.algebra.polynomials.multivariate import Polynomial, moved, ring_of, total, variable_name
from polylang.algebra.polynomials.points import Point
from polylang.methods.exact.lmi.pencil import Pencil, semidefinite_rank


class Incidence:
    """For each block, the pivots of its kernel. In an `echelon` basis, no entry comes after its column's pivot, so
    the choices of pivots cut the set of kernels into disjoint cells."""

    def __init__(self, pencil: Pencil, pivots: Sequence[Sequence[int]], echelon: bool) -> None:
        self.pencil, self.pivots = pencil, pivots
        ys, ws = (variable_name("y", i) for i in count()), (variable_name("w", i) for i in count())
        self.kernel_names = [
            {
                (i, j): next(ys)
                for i in range(len(block))
                for j, k in enumerate(own)
                if i not in own and (i < k or not echelon)
            }
            for block, own in zip(pencil.blocks, pivots, strict=True)
        ]
        self.dual_names = [
            {pair: next(ws) for pair in combinations_with_replacement(range(len(own)), 2)} for own in pivots
        ]
        others = [
            name for tables in (self.dual_names, self.kernel_names) for table in tables for name in table.values()
        ]
        self.ring = ring_of([*pencil.ring.names(), *others])
        self._variable = dict(zip(self.ring.names(), self.ring.gens(), strict=True))

    def dual(self, b: int) -> Matrix:
        size, names = len(self.pivots[b]), self.dual_names[b]
        return [[self._variable[names[min(i, j), max(i, j)]] for j in range(size)] for i in range(size)]

    def system(self, objective: Polynomial) -> list[Polynomial]:
        ring, equations = self.ring, []
        lagrangian = objective.project_to_context(ring)
        for b, (block, own) in enumerate(zip(self.pencil.blocks, self.pivots, strict=True)):
            a, rows, columns = [moved(row, ring) for row in block], range(len(block)), range(len(own))
            names = self.kernel_names[b]
            y = [
                [self._variable[names[i, j]] if (i, j) in names else ring.constant(int(i == own[j])) for j in columns]
                for i in rows
            ]
            ay = [[total(ring, (a[i][k] * y[k][j] for k in rows)) for j in columns] for i in rows]
            # Y'AY is symmetric, which makes the entries under the diagonal of the pivot rows redundant.
            equations += [ay[i][j] for i in rows for j in columns if i not in own or own.index(i) <= j]
            w = self.dual(b)
            lagrangian -= total(ring, (y[i][j] * ay[i][k] * w[j][k] for i in rows for j in columns for k in columns))
        return equations + [lagrangian.derivative(name) for name in self.pencil.ring.names()]

    def rank_at(self, solution: Point) -> int | None:
        """The total rank, or None if the point is not feasible. The pivot rows are combinations of the others."""
        found = 0
        for block, own in zip(self.pencil.blocks, self.pivots, strict=True):
            rank = semidefinite_rank(submatrix(block, [i for i in range(len(block)) if i not in own]), solution)
            if rank is None:
                return None
            found += rank
        return found

    def point(self, solution: Point) -> Point:
        return self.pencil.chart.push({name: solution[name] for name in self.pencil.ring.names()})
