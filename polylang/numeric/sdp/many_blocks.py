"""Path following for programs with many small matrices, in time and memory that grow as their number.

The direction is that of Helmberg, Kojima and Monteiro, with Mehrotra's corrector. Each matrix adds one small dense
block to the Schur complement (Fujisawa, Kojima and Nakata, 1997). The free variables are its border.
Every iterate is strictly inside the cone.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import qdldl
from scipy.sparse import csc_array, csr_array, diags_array, hstack, triu
from scipy.sparse.linalg import splu

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.numeric.intervals import Indices
from polylang.numeric.sdp.paths import TARGET, followed
from polylang.numeric.sdp.problem import Iterate, Sdp

_BATCH = 100_000  # numbers, which stay in the cache
_LONG_COLUMN = 60  # a 1 x 1 matrix in more equations goes into the border, since it would fill the Schur complement
_SHIFT, _SHIFT_OF_THE_BORDER = 1e-15, 1e-13  # relative; refinement takes them out again
_NARROW_BORDER, _LEAST_PIVOT = 2, 0.01
_MOST_REFINEMENTS, _MOST_CENTRINGS = 8, 3
_NEAR, _ERROR_UNDER_THE_MARGIN = 1e-3, 1e-3


class _Batch(NamedTuple):
    """Some matrices of one size, which are in equally many equations."""

    entries: slice
    """Among those of all the matrices."""
    size: int
    rows: Indices
    """For each matrix, its equations in order."""
    by_rows: csr_array
    flat: csr_array
    """Their coefficients: with a row for each row of each coefficient matrix; and for each such matrix."""

    @staticmethod
    def of(a: csc_array, entries: slice, size: int) -> _Batch:
        part, count = a[:, entries].tocoo(), (entries.stop - entries.start) // size**2
        block, i, j = np.unravel_index(part.col, (count, size, size))
        keys, number = np.unique(block * a.shape[0] + part.row, return_inverse=True)
        rows = (keys % a.shape[0]).reshape(count, -1)
        line = (block * size + i) * rows.shape[1] + number % rows.shape[1]
        by_rows = csr_array((part.data, (line, block * size + j)), shape=(rows.size * size, count * size))
        flat = csr_array((part.data, (number, part.col)), shape=(rows.size, part.shape[1]))
        return _Batch(entries, size, rows, by_rows, flat)

    def schur(self, x: Array, z_inverse: Array) -> Array:
        """For each matrix, the trace of A_i X A_j Z^-1 for all i <= j."""
        n, (count, height) = self.size, self.rows.shape
        right = self.by_rows @ z_inverse[self.entries].reshape(-1, n)
        images = x[self.entries].reshape(count, n, n) @ right.reshape(count, n, -1)
        columns = images.reshape(count, n, height, n).swapaxes(2, 3).reshape(-1, height)
        return np.asarray((self.flat @ columns).reshape(count, height, height)[:, *np.triu_indices(height)]).ravel()


class _System:
    """The equations M dy + B du = r and B'dy = s of a step, where M is the Schur complement."""

    def __init__(self, a: csc_array, free: csr_array, sizes: Indices, heights: Indices) -> None:
        """The matrices come in the order of their sizes, and then of their heights: how many equations have them."""
        self._height, self._batches, starts = a.shape[0], list[_Batch](), np.cumsum([0, *sizes**2]).tolist()
        is_long = (sizes == 1) & (heights > _LONG_COLUMN)
        self._long = np.array(starts[:-1])[is_long]
        for (n, height), same in groupby(np.flatnonzero(~is_long & (heights > 0)), lambda k: (sizes[k], heights[k])):
            first, *others = same
            end, step = first + 1 + len(others), max(1, _BATCH // (height * max(n * n, height)))
            cuts = pairwise([*range(first, end, step), end])
            self._batches += (_Batch.of(a, slice(starts[i], starts[j]), n) for i, j in cuts)
        self._border, self._free_count = hstack([free, a[:, self._long]]).tocoo(), free.shape[1]
        self._size = size = self._height + self._border.shape[1]
        pairs = [[b.rows[:, side].ravel() for side in np.triu_indices(b.rows.shape[1])] for b in self._batches]
        pairs += [[self._border.row, self._height + self._border.col], [np.arange(size)] * 2]
        keys = np.concatenate([j.astype(np.intp) * size + i for i, j in pairs])
        spend(2000 + 400 * len(self._batches) + len(keys) / 6)
        keys, self._places = np.unique(keys, return_inverse=True)
        self._columns, self._rows = np.divmod(keys, size)
        self._starts = np.searchsorted(self._columns, np.arange(size + 1))
        self._diagonal = self._places[-size:]
        self._factors = qdldl.Solver(self._matrix(1.0 * (self._rows == self._columns)), upper=True)
        fill = np.diff(self._factors.factors()[0].indptr).astype(float)
        products = float(heights[~is_long] @ (sizes[~is_long] ** 2 * (20 + sizes[~is_long])))
        self._price = 100 * len(self._batches) + products / 5000 + len(keys) / 25 + fill @ fill / 2000

    def _matrix(self, values: Array) -> csc_array:
        return csc_array((values, self._rows, self._starts), shape=(self._size, self._size))

    def _factored(self, upper: csc_array) -> Callable[[Array], Array]:
        """By LDL' in a fixed order; but a wide border would cost that half its digits, and needs pivoting.

        A dense row is made small, so that it is the last pivot and fills in nothing.
        """
        if self._border.shape[1] <= _NARROW_BORDER:
            self._factors.update(upper, upper=True)
            return self._factors.solve  # type: ignore[no-any-return]
        whole = csc_array(upper + triu(upper, 1).T)
        weights = np.where(np.diff(whole.indptr) > 10 * self._size**0.5, 1e-12, 1)
        try:
            factors = splu(csc_array(diags_array(weights) @ whole), "COLAMD", diag_pivot_thresh=_LEAST_PIVOT)
        except RuntimeError:
            raise np.linalg.LinAlgError from None
        spend(500 + factors.nnz / 20 + factors.nnz**2 / self._size / 10_000)
        return lambda right: factors.solve(weights * right)

    def solver(self, x: Array, z_inverse: Array) -> Callable[[Array, Array], tuple[Array, Array]]:
        """It is scaled to a diagonal of 1 and a border of length 1, and then shifted a little."""
        spend(self._price)
        height, border = self._height, self._border
        parts = [*(batch.schur(x, z_inverse) for batch in self._batches), border.data, np.zeros(self._size)]
        values = np.asarray(np.bincount(self._places, np.concatenate(parts)), float)
        diagonal = values[self._diagonal[:height]]
        is_empty = diagonal <= 0
        diagonal[is_empty] = np.median(diagonal[~is_empty]) if not is_empty.all() else 1
        lengths = np.bincount(border.col, border.data**2 / diagonal[border.row], border.shape[1])
        scales = 1 / np.sqrt(np.concatenate([diagonal, np.where(lengths > 0, lengths, 1)]))
        values[self._diagonal[height + self._free_count :]] = -1 / (x * z_inverse)[self._long]
        values *= scales[self._rows] * scales[self._columns]
        values[self._diagonal[:height]] += np.where(is_empty, _SHIFT_OF_THE_BORDER, _SHIFT)
        values[self._diagonal[height:]] -= _SHIFT_OF_THE_BORDER
        inverse = self._factored(self._matrix(values))

        def solve(r: Array, s: Array) -> tuple[Array, Array]:
            spend(50 + len(values) / 300)
            found = scales * inverse(scales * np.concatenate([r, s, np.zeros(len(self._long))]))
            return found[:height], found[height : height + len(s)]

        return solve


class _Path:
    """All the matrices of a side are one vector, in which those of one size lie together."""

    def __init__(self, sdp: Sdp) -> None:
        spend(2000 + sdp.A.nnz / 3)
        sizes, entries = np.array(sdp.sizes), sdp.A.tocoo()
        owners, height = np.repeat(np.arange(len(sizes)), sizes**2), len(sdp.b)
        heights = np.bincount(np.unique(owners[entries.col] * height + entries.row) // height, minlength=len(sizes))
        order = np.lexsort((heights, sizes))
        self._ranks = np.argsort(order)
        a = csc_array(sdp.A)[:, np.argsort(self._ranks[owners], kind="stable")]
        self.sdp, self._a, self._adjoint = sdp, csr_array(a), csr_array(a.T)
        self._system = _System(a, sdp.B, sizes[order], heights[order])
        self._sizes, counts = np.unique(sizes, return_counts=True)
        self._cuts = np.cumsum(counts * self._sizes**2)[:-1]
        self._identity = np.concatenate(
            [np.tile(np.eye(n).ravel(), k) for n, k in zip(self._sizes, counts, strict=True)]
        )
        self._price = 1000 * len(counts) + float(counts @ (4 + self._sizes**2 * 0.7))
        self.x, self.z = sdp.start * self._identity, sdp.start * self._identity
        self.y, self.u = np.zeros(height), np.zeros(len(sdp.c))
        self._centrings = _MOST_CENTRINGS

    def _stacks(self, matrices: Array) -> list[Array]:
        return [part.reshape(-1, n, n) for part, n in zip(np.split(matrices, self._cuts), self._sizes, strict=True)]

    def _each(self, function: Callable[..., Any], *operands: Array) -> Array:
        return np.concatenate([function(*stacks).ravel() for stacks in zip(*map(self._stacks, operands), strict=True)])

    def _step(self, inverse_factors: Array, direction: Array) -> float:
        """How far the matrices can move and stay semidefinite."""
        values = self._each(lambda f, d: np.linalg.eigvalsh(f @ d @ f.swapaxes(1, 2)), inverse_factors, direction)
        return float(-1 / min(values.min(), -1e-10))

    def current(self) -> Iterate:
        sdp, matrices = self.sdp, [matrix for stack in self._stacks(self.x) for matrix in stack]
        gap = max(float(self.x @ self.z), abs(float(sdp.c @ self.u - sdp.b @ self.y)))
        error = np.abs(self._a @ self.x + sdp.B @ self.u - sdp.b).max()
        return Iterate([matrices[k] for k in self._ranks.tolist()], self.u, -self.y, gap, float(error))

    def advance(self) -> float:
        """Take one step, and return its length.

        A proof needs errors in the equations that are far under the least eigenvalues. Where the two only fall
        together, a step aims at the central path and no further: it can be whole, and then leaves no error.
        """
        spend(self._price)
        sdp, x, z = self.sdp, self.x, self.z
        x_factors, z_factors = (self._each(lambda m: np.linalg.inv(np.linalg.cholesky(m)), side) for side in (x, z))
        z_inverse = self._each(lambda f: f.swapaxes(1, 2) @ f, z_factors)
        solve, gap = self._system.solver(x, z_inverse), float(x @ z)
        primal_error, free_error = sdp.b - self._a @ x - sdp.B @ self.u, sdp.c - sdp.B.T @ self.y
        dual_error = -(self._adjoint @ self.y) - z

        def symmetric(left: Array, middle: Array) -> Array:
            """The symmetric part of their product with the inverse of Z."""
            return self._each(lambda a, b, w: ((p := a @ b @ w) + p.swapaxes(1, 2)) / 2, left, middle, z_inverse)

        def direction(dx: Array, refinements: int) -> tuple[Array, Array, Array, Array]:
            """From a change of X that has all but the part that dy gives it."""
            dy, du, dz, last = np.zeros_like(self.y), np.zeros_like(self.u), dual_error, np.inf
            for _ in range(refinements):
                r, s = primal_error - self._a @ dx - sdp.B @ du, free_error - sdp.B.T @ dy
                if not TARGET < (miss := max(np.abs(r).max(), np.abs(s).max(initial=0))) < last / 2 and last < np.inf:
                    break
                spend(self._price / 25)
                more_y, more_u = solve(r, s)
                change, last = self._adjoint @ more_y, miss
                dx, dy, du, dz = dx + symmetric(x, change), dy + more_y, du + more_u, dz - change
            return dx, dy, du, dz

        affine = -x - symmetric(x, dual_error)
        mu = gap / sum(sdp.sizes)
        if self._centrings and mu < _NEAR and np.abs(primal_error).max() > _ERROR_UNDER_THE_MARGIN * mu:
            self._centrings -= 1
            dx, dy, du, dz = direction(affine + mu * z_inverse, _MOST_REFINEMENTS)
            damping = 0.9
        else:
            dx, _, _, dz = direction(affine, 1)
            primal, dual = min(1, self._step(x_factors, dx)), min(1, self._step(z_factors, dz))
            gap_left = min(1, max(0, (x + primal * dx) @ (z + dual * dz) / gap))
            mu *= max(gap_left ** max(1, 3 * min(primal, dual) ** 2), 0.02)
            dx, dy, du, dz = direction(affine + mu * z_inverse - symmetric(dx, dz), _MOST_REFINEMENTS)
            damping = 0.85 + 0.1 * min(primal, dual)
        primal, dual = min(1, damping * self._step(x_factors, dx)), min(1, damping * self._step(z_factors, dz))
        self.x, self.u = x + primal * dx, self.u + primal * du
        self.z, self.y = z + dual * dz, self.y + dual * dy
        return max(primal, dual)


def iterates(sdp: Sdp) -> Iterator[Iterate]:
    """The iterates, until they have converged, diverge, or make no more progress."""
    return followed(_Path(sdp), lambda best: 4 if best < 1e-5 else 10)
