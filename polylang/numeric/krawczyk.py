"""Zeros of large sparse systems, with no more equations than unknowns. The caller sets the precision.

Only the residuals are in balls. Let R be any matrix, such that the Jacobian times R is near the identity. If
u -> u - F(z + Ru) takes a box into itself, it has a fixed point there, by Brouwer's theorem, and z + Ru is a zero. If
it takes the box strictly inside, the Jacobian has full rank on it (Krawczyk, 1969; Rump, Acta Numerica, 2010).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, reduce
from typing import Any, Protocol

import numpy as np
from flint import arb
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.numeric.intervals import EPSILON, TINY

Balls = NDArray[Any]

_ENTRIES_OF_A_BLOCK = 2 * 10**6
_MOST_WORK = 2 * 10**10  # multiplications, for all the columns of the inverse


class SparseSystem(Protocol):
    def residuals(self, z: Balls) -> Balls: ...

    def jacobian(self, z: Balls) -> tuple[csr_array, csr_array]:
        """A middle and a radius. They must not be finite unless the equations are smooth on the whole box."""


def equilibrated(matrix: csr_array) -> tuple[Array, csr_array, Array]:
    """Scales of its rows, the matrix with entries of at most about 1, and scales of its columns (Ruiz, 2001)."""
    entries = matrix.tocoo()
    scales, places = [np.ones(n) for n in matrix.shape], (entries.row, entries.col)
    spend(200 + matrix.nnz // 4)
    for _ in range(6):
        sizes = np.abs(entries.data) * scales[0][entries.row] * scales[1][entries.col]
        for scale, place in zip(scales, places, strict=True):
            greatest = np.zeros(len(scale))
            np.maximum.at(greatest, place, sizes)
            scale /= np.sqrt(np.where(greatest > 0, greatest, 1))
    return scales[0], csr_array(diags_array(scales[0]) @ matrix @ diags_array(scales[1])), scales[1]


class RightInverse:
    """In floating point. With `mobility`, it moves each unknown in proportion to that, as least squares do.

    A `shift` is added to the diagonal of what is factored, once that is equilibrated. Raises `RuntimeError` if that is
    singular.
    """

    def __init__(self, matrix: csr_array, mobility: Array | None = None, shift: Array | float = 0.0) -> None:
        self.matrix = matrix
        self._spread = None if mobility is None else csr_array(diags_array(mobility) @ matrix.T)
        square = matrix if self._spread is None else csr_array(matrix @ self._spread)
        if not np.isfinite(square.data).all():
            raise RuntimeError("the matrix is not finite")
        self.scales, scaled, self._column_scales = equilibrated(square)
        self._factors = splu(csc_array(scaled + diags_array(shift * np.ones(len(self.scales)))))
        self.price = self._factors.nnz + 2 * matrix.nnz
        spend(200 + self._factors.nnz * (0.1 + self._factors.nnz / len(self.scales) / 5000))

    def __call__(self, block: Array) -> Array:
        spend(20 + self.price * block.shape[1] / 1000)
        solved = self._factors.solve(block * self.scales[:, None]) * self._column_scales[:, None]
        return np.asarray(solved if self._spread is None else self._spread @ solved)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """For the matrix R that it stands for, and the radii 1/`scales`: bounds on |R| radii and on |I - JR| radii."""
        radii = 1 / self.scales
        (height, width), step = self.matrix.shape, max(1, _ENTRIES_OF_A_BLOCK // self.matrix.shape[1])
        matrix = self.matrix.toarray() if 8 * self.matrix.nnz > height * width else self.matrix
        reach, defect = np.zeros(width), np.zeros(height)
        for start in range(0, height, step):
            units = np.eye(height, min(step, height - start), -start)
            block = self(units)
            reach += np.abs(block) @ radii[start : start + step]
            defect += np.abs(units - matrix @ block) @ radii[start : start + step]
        reach = 1.001 * reach + TINY * radii.max()
        longest = np.diff(self.matrix.indptr).max() + 4
        return reach, defect + longest * EPSILON * (abs(self.matrix) @ reach)


def _each(function: Callable[..., arb], *arrays: Any) -> Balls:
    return np.fromiter(map(function, *arrays), dtype=object)


def _greatest(residuals: Balls, scales: Array) -> arb:
    """An exact bound on their scaled sizes."""
    sizes: list[arb] = [abs(x * scale) for x, scale in zip(residuals, scales.tolist(), strict=True)]
    return reduce(arb.max, sizes).upper()


def has_full_rank(system: SparseSystem, box: Balls, inverse: RightInverse) -> bool:
    """Whether I - JR halves the radii, for every Jacobian J on the box. A square system then has one zero at most."""
    (middle, radius), (reach, defect) = system.jacobian(box), inverse.bounds
    return bool((defect + (abs(middle - inverse.matrix) + radius) @ reach < 1 / inverse.scales / 2).all())


def proved_zero(system: SparseSystem, z: Balls, inverse: RightInverse, bits: int) -> Balls | None:
    """A box around a zero near z, where the Jacobian has full rank. It is refined until it has so many bits."""
    if inverse.price * len(inverse.scales) > _MOST_WORK:
        return None
    terms = abs(inverse.matrix) @ np.abs(np.array(list(map(float, z)))) * inverse.scales
    wanted, before = arb(2) ** -bits * (float(terms.max()) or 1.0), arb("inf")
    while (size := _greatest(residuals := system.residuals(z), inverse.scales)) > wanted and 4 * size < before:
        moves = inverse(np.array([[float(x / size)] for x in residuals])).ravel()
        z, before = _each(lambda x, move, size=size: (x - size * move).mid(), z, moves.tolist()), size
    if not size.is_finite():
        return None
    if not np.isfinite(reach := inverse.bounds[0]).all():
        return None
    box = _each(lambda x, radius: x + arb(0, (4 * size * radius).upper()), z, reach.tolist())
    return box if has_full_rank(system, box, inverse) else None
