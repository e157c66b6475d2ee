"""The first two derivatives of a tape's columns, as sparse matrices whose patterns are the same at every point."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from polylang.algebra.arrays import Array
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.numeric.intervals import Indices
from polylang.numeric.tape import Level, Tape

Sparse = Any  # SciPy has no stubs

_MOST_SLOPES, _MOST_BENDS = 10**7, 10**7
_LONGEST_OPERAND, _LEAST_WEIGHT = 30, 1e-8  # in the metric


class Pattern:
    """The places at which a matrix may have entries."""

    def __init__(self, matrix: Sparse) -> None:
        self._keys = np.sort(self._keys_of(matrix.tocoo()))
        self.rows, self.columns = np.divmod(self._keys, matrix.shape[1])

    @staticmethod
    def _keys_of(entries: Sparse) -> Indices:
        return np.asarray(entries.row.astype(np.intp) * entries.shape[1] + entries.col)

    def entries_of(self, matrix: Sparse) -> Array:
        entries, values = matrix.tocoo(), np.zeros(len(self._keys))
        values[np.searchsorted(self._keys, self._keys_of(entries))] = entries.data
        return values


class SparseTape(Tape):
    """Its derivatives are by the `free` columns. Where a Hessian would be dense, its largest blocks are left out."""

    def __init__(self, tape: Tape, size: int, free: Indices) -> None:
        vars(self).update(vars(tape))
        if any(level.spectra for level in self._levels):
            raise Refusal("an eigenvalue has no sparse derivatives")
        self._start = sparse.csr_array((np.ones(len(free)), (free, np.arange(len(free)))), shape=(size, len(free)))
        self.reach = self._start
        """Positive wherever a column's gradient may have an entry."""
        for level in self._levels:
            links = self._links(level, None)
            if (links @ np.diff(self.reach.indptr)).sum() + self.reach.nnz > _MOST_SLOPES:
                raise Refusal("its derivatives are not sparse")
            self.reach = (self.reach + links @ self.reach).sign()
            spend(200 + self.reach.nnz // 50)
        pairs = [level.products[1:] for level in self._levels]
        pairs += [np.array([family.operands] * 2) for level in self._levels for family in level.families]
        left, right = np.hstack(pairs) if pairs else np.zeros((2, 0), dtype=np.intp)
        counts = np.diff(self.reach.indptr).astype(float)
        order = np.argsort(blocks := counts[left] * counts[right], kind="stable")
        self._kept = order[np.cumsum(blocks[order]) <= _MOST_BENDS]
        self._left, self._right = left[self._kept], right[self._kept]
        operands = np.union1d(left, right)
        self._operands = operands[counts[operands] <= _LONGEST_OPERAND]
        self.price = 400 * len(self._levels) + (len(self._levels) * self.reach.nnz + blocks[self._kept].sum()) // 40
        """Of the gradients and a Hessian."""

    def _links(self, level: Level, z: Array | None) -> Sparse:
        """The slope of each of its columns by each operand. With no point, all are 1."""
        sums, matrix, (products, left, right), curved, _ = level
        results = np.concatenate([sums[matrix.rows], products, products, *(family.columns for family in curved)])
        operands = np.concatenate([matrix.columns, left, right, *(family.operands for family in curved)])
        slopes = np.ones((len(results), 1))
        if z is not None:
            of_curves = (curves.slope(self._inside(curves, z, inner, 1)) for curves, _, inner in curved)
            slopes = np.concatenate([matrix.values, z[right], z[left], *of_curves])
        return sparse.csr_array((slopes[:, 0], (results, operands)), shape=(self._start.shape[0],) * 2)

    def gradients(self, z: Array) -> tuple[Sparse, list[Sparse]]:
        """A row for each column; and the links of each level, which a Hessian needs."""
        gradients, links = self._start, [self._links(level, z) for level in self._levels]
        for step in links:
            gradients = gradients + step @ gradients
        return gradients, links

    def _outer_products(self, gradients: Sparse, bends: Array) -> Sparse:
        half = gradients[self._left].T @ (sparse.diags_array(bends) @ gradients[self._right])
        return sparse.tril(half + half.T)

    def hessian_pattern(self) -> Pattern:
        return Pattern(self._outer_products(self.reach, np.ones(len(self._kept))))

    def metric(self, gradients: Sparse) -> Sparse:
        """The lower half of a metric in which a step is short if it changes few operands of products and functions."""
        slopes = gradients[self._operands]
        return sparse.tril(slopes.T @ slopes + _LEAST_WEIGHT * sparse.eye_array(slopes.shape[1]))

    def metric_pattern(self) -> Pattern:
        return Pattern(self.metric(self.reach))

    def lower_hessian(self, z: Array, gradients: Sparse, links: list[Sparse], weights: Array) -> Sparse:
        """The lower half of the Hessian of the columns' weighted sum. Each operation adds its own curvature."""
        for step in reversed(links):
            weights = weights + step.T @ weights
        bends = [weights[level.products[0]] for level in self._levels]
        for curves, columns, operands in (family for level in self._levels for family in level.families):
            x = self._inside(curves, z, operands, 2)
            bends.append(weights[columns] * (curves.curvature(x) * (x == z[operands]))[:, 0] / 2)
        return self._outer_products(gradients, np.concatenate([*bends, []])[self._kept])
