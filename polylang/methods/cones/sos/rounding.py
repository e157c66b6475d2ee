"""A relaxation in floating point, and the way back from an approximate solution to an exact identity.

Round, repair the linear equations exactly, and check semidefiniteness exactly (Peyrl and Parrilo, 2008).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq, fmpq_mat
from scipy.sparse import csr_array

from polylang.algebra.linear.sparse_linear import Elimination
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.methods.cones.sos.relaxation import Block, Relaxation
from polylang.numeric.cones import gram
from polylang.numeric.cones.monomials import polynomial_of
from polylang.numeric.sdp import Iterate, Sdp
from polylang.proofs.identity import Certificate, Summand

FINE_DENOMINATOR = 2**56
_LARGEST_FOR_ELIMINATION = 30


@dataclass(frozen=True)
class Identity:
    """An exact solution. For each block, its squares, and if it is definite a matrix L with LL' below it."""

    relaxation: Relaxation
    bound: fmpq
    squares: Sequence[gram.Squares]
    factors: Sequence[fmpq_mat | None]
    multiples: Sequence[fmpq]

    def certificate(self) -> Certificate:
        relaxation, p = self.relaxation, self.relaxation.problem
        summands = [
            Summand(block.inequalities, block.matrix, [(w, self._vector(block, vector)) for w, vector in squares])
            for block, squares in zip(relaxation.blocks, self.squares, strict=True)
            if squares
        ]
        tables: list[dict[int, fmpq]] = [{} for _ in p.equations]
        for (k, monomial, _), c in zip(relaxation.multiples, self.multiples, strict=True):
            tables[k][monomial] = c
        cofactors = [polynomial_of(table, p.ring) for table in tables]
        return Certificate(p, self.bound, summands, cofactors, relaxation.offset, relaxation.level.power)

    def _vector(self, block: Block, coefficients: dict[int, fmpq]) -> dict[int, Polynomial]:
        tables: dict[int, dict[int, fmpq]] = {}
        for i, c in coefficients.items():
            for (position, monomial), a in block.basis[i].items():
                table = tables.setdefault(position, {})
                table[monomial] = table.get(monomial, 0) + c * a
        return {position: polynomial_of(table, self.relaxation.problem.ring) for position, table in tables.items()}


class Equations:
    """The relaxation's linear equations, one for each monomial. With no `bound`, the bound is to be maximized."""

    def __init__(self, relaxation: Relaxation, bound: fmpq | None) -> None:
        self.relaxation, self.bound = relaxation, bound
        self.places = [(k, i, j) for k, block in enumerate(relaxation.blocks) for i, j in block.entries]
        self.columns = [entry for block in relaxation.blocks for entry in block.entries.values()]
        self.columns += [table for _, _, table in relaxation.multiples]
        self.right = relaxation.target if bound is None else relaxation.right_side(bound)
        free = [self.relaxation.multiplier] if bound is None else []
        self.rows = {m: i for i, m in enumerate(dict.fromkeys(m for table in [*self.columns, *free] for m in table))}

    @property
    def is_solvable(self) -> bool:
        """False if some monomial of the target can't be produced at all."""
        return self.right.keys() <= self.rows.keys()

    @cached_property
    def _elimination(self) -> Elimination:
        return Elimination(self.columns)

    def _matrix(self, entries: list[tuple[int, int, float]], width: int) -> csr_array:
        rows, columns, values = zip(*entries, strict=True) if entries else ((), (), ())
        indices = np.array([rows, columns], dtype=np.int64)
        return csr_array((np.array(values, dtype=np.float64), (indices[0], indices[1])), shape=(len(self.rows), width))

    def sdp(self) -> Sdp:
        sizes = [len(block.basis) for block in self.relaxation.blocks]
        starts, entries = np.cumsum([0, *(n * n for n in sizes)]).tolist(), []
        for (k, i, j), column in zip(self.places, self.columns, strict=False):
            for m, c in column.items():
                half = to_float(c) / 2
                entries += [(self.rows[m], starts[k] + place, half) for place in (i * sizes[k] + j, j * sizes[k] + i)]
        free = [*self.columns[len(self.places) :], *[self.relaxation.multiplier] * (self.bound is None)]
        in_free = [(self.rows[m], j, to_float(c)) for j, column in enumerate(free) for m, c in column.items()]
        b, cost = np.zeros(len(self.rows)), np.zeros(len(free))
        for m, c in self.right.items():
            b[self.rows[m]] = to_float(c)
        cost[len(self.columns) - len(self.places) :] = -1
        return Sdp(sizes, self._matrix(entries, starts[-1]), self._matrix(in_free, len(free)), b, cost)

    def rounded(self, iterate: Iterate | None, denominator: int) -> Identity | None:
        """The exact identity near an iterate, if there is one. A small `denominator` makes a readable one."""
        relaxation = self.relaxation
        grams = [matrix.tolist() for matrix in iterate.matrices] if iterate else []
        floats = [grams[k][i][j] for k, i, j in self.places] + (
            iterate.u.tolist() if iterate else [0.0] * len(self.columns)
        )
        if not all(map(math.isfinite, floats)):
            return None
        values = [fmpq(round(x * denominator), denominator) for x in floats]
        bound = values.pop() if self.bound is None else self.bound
        error = relaxation.right_side(bound)
        for value, column in zip(values, self.columns, strict=True):
            for m, c in column.items() if value else ():
                error[m] = error.get(m, 0) - value * c
        if (repair := self._elimination.solve(error)) is None:
            return None
        for j, change in repair.items():
            values[j] += change
        matrices = [fmpq_mat(len(block.basis), len(block.basis)) for block in relaxation.blocks]
        for (k, i, j), value in zip(self.places, values, strict=False):
            matrices[k][i, j] = matrices[k][j, i] = value
        squares, factors = [], []
        for matrix in matrices:
            if self.bound is not None and matrix.nrows() <= _LARGEST_FOR_ELIMINATION:
                found, factor = gram.by_elimination(matrix), None
            elif matrix.nrows() == 1 and matrix[0, 0] == 0:
                found, factor = [], None
            else:
                found, factor = gram.by_rounded_factor(matrix) or (None, None)
            if found is None:
                return None
            squares.append(found)
            factors.append(factor)
        return Identity(relaxation, bound, squares, factors, values[len(self.places) :])
