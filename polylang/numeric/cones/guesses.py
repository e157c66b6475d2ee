"""Approximate solutions of a program, in double precision or in more. They only ever suggest."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import lsqr

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.execution.work import spend
from polylang.numeric.cones.program import Program, Vector
from polylang.numeric.sdp import Sdp, iterates

Numbers = NDArray[Any]
"""Floats, or else FLINT's rationals."""

_WELL_SCALED = 3  # binary orders of magnitude


class Guess(NamedTuple):
    primal: Sequence[Numbers]
    dual: Sequence[Numbers]
    """The matrices X and Z, for every block."""
    u: Numbers
    y: Numbers
    gap: float
    residual: float

    @property
    def error(self) -> float:
        return max(self.gap, self.residual)

    @property
    def is_precise(self) -> bool:
        return bool(self.y.dtype == object)


def in_floats(numbers: Numbers) -> Array:
    if numbers.dtype != object:
        return numbers
    return np.array([to_float(x) for x in numbers.ravel()]).reshape(numbers.shape)


def _dense(vector: Vector, length: int) -> Array:
    result = np.zeros(length)
    result[list(vector)] = list(map(to_float, vector.values()))
    return result


def _sparse(entries: Sequence[tuple[int, int, float]], shape: tuple[int, int]) -> csr_array:
    spend(200 + len(entries))
    rows, columns, values = zip(*entries, strict=True) if entries else ((), (), ())
    return csr_array(coo_array((np.array(values, float), (np.array(rows, int), np.array(columns, int))), shape))


def _inverse_sizes(sizes: Array) -> Array:
    return 1 / np.where(sizes > 0, sizes, 1)


def _largest(matrix: csr_array, axis: int) -> Array:
    return abs(matrix).max(axis=axis).toarray().ravel() if min(matrix.shape) else np.zeros(matrix.shape[1 - axis])


@dataclass(frozen=True)
class Floats:
    """A program in double precision."""

    program: Program

    @cached_property
    def starts(self) -> list[int]:
        return list(accumulate([0, *(block.size**2 for block in self.program.blocks)]))

    @cached_property
    def a(self) -> csr_array:
        entries = []
        for start, block in zip(self.starts, self.program.blocks, strict=False):
            for (i, j), column in block.columns.items():
                for row, c in column.items():
                    half = to_float(c) / 2
                    entries += [(row, start + i * block.size + j, half), (row, start + j * block.size + i, half)]
        return _sparse(entries, (self.program.height, self.starts[-1]))

    @cached_property
    def b(self) -> csr_array:
        entries = [(row, j, to_float(c)) for j, column in enumerate(self.program.free) for row, c in column.items()]
        return _sparse(entries, (self.program.height, len(self.program.free)))

    @cached_property
    def right(self) -> Array:
        return _dense(self.program.right, self.program.height)

    @cached_property
    def costs(self) -> Array:
        return _dense(self.program.costs, len(self.program.free))

    @cached_property
    def row_scales(self) -> Array:
        of_matrices = _largest(self.a, 1)
        return _inverse_sizes(np.where(of_matrices > 0, of_matrices, _largest(self.b, 1)))

    def matrices(self, entries: Array) -> list[Array]:
        pieces = zip(self.starts, self.program.blocks, strict=False)
        return [entries[start : start + b.size**2].reshape(b.size, b.size) for start, b in pieces]

    def projected(self, matrices: Sequence[Array], u: Array) -> list[Array]:
        """The nearest matrices that satisfy the equations with this u."""
        entries, scales = np.concatenate([x.ravel() for x in matrices]), diags_array(self.row_scales)
        error = scales @ (self.right - self.a @ entries - self.b @ u)
        change, _, steps, *_ = lsqr(scales @ self.a, error, atol=1e-10, btol=1e-10, iter_lim=200)
        spend(500 + 20 * len(matrices) + (2 + steps) * (25 + self.a.nnz / 200))
        return self.matrices(entries + change)

    def balancing_exponents(self) -> list[list[int]] | None:
        """Powers of 2 for the rows and columns of each X that bring the data near 1; None if it is near already.

        The logarithms of the coefficients are fitted by least squares, with a scale for each equation and each u too.
        """
        program, firsts = self.program, np.cumsum([0, *(block.size for block in self.program.blocks)])
        rows_from = int(firsts[-1])
        free_from = rows_from + program.height
        terms = [
            ((first + i, first + j, rows_from + row), c)
            for first, block in zip(firsts.tolist(), program.blocks, strict=False)
            for (i, j), column in block.columns.items()
            for row, c in column.items()
        ]
        others = enumerate([*program.free, program.right])
        terms += [((free_from + j, rows_from + row), c) for j, column in others for row, c in column.items()]  # type: ignore[misc]
        if not terms:
            return None
        cells = [(k, place, 1.0) for k, (places, _) in enumerate(terms) for place in places]
        design = _sparse(cells, (len(terms), free_from + len(program.free) + 1))
        sizes = np.array([c.p.bit_length() - c.q.bit_length() for _, c in terms], float)
        fitted = lsqr(design, -sizes, damp=1e-3, iter_lim=300)[0][:rows_from]
        if not rows_from or np.ptp(fitted) <= _WELL_SCALED:
            return None
        exponents = np.round(fitted - np.median(fitted)).astype(int)
        return [exponents[first : first + b.size].tolist() for first, b in zip(firsts, program.blocks, strict=False)]

    def path(self, solver: str | None = None, start: float = 10) -> Iterator[Guess]:
        """Ever better guesses. The solver gets equations, a right side and costs of size 1."""
        if not self.program.order or not (self.a.nnz or self.b.nnz):
            return
        used = np.flatnonzero(np.diff(self.a.indptr) + np.diff(self.b.indptr) + (self.right != 0))
        blocks, rows = self.program.blocks, csr_array(diags_array(self.row_scales))[used]
        free = rows @ self.b
        columns = _inverse_sizes(_largest(free, 0))
        right, costs = rows @ self.right, columns * self.costs
        height, price = (float(np.abs(side).max(initial=0)) or 1.0 for side in (right, costs))
        sdp = Sdp(
            [block.size for block in blocks if block.size],
            csr_array(rows @ self.a),
            csr_array(free @ diags_array(columns)) if len(columns) else free,
            right / height,
            costs / price,
            start,
            [to_float(block.weight) / (height * price) for block in blocks if block.size],
        )
        for found in iterates(sdp, solver):
            matrices, y = iter(found.matrices), price * (rows.T @ found.moments)
            primal = [height * next(matrices) if block.size else np.zeros((0, 0)) for block in blocks]
            if math.isfinite(found.gap):
                u = height * columns * found.u
                yield Guess(primal, self.matrices(self.a.T @ y), u, y, height * price * found.gap, found.residual)
