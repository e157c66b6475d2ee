"""A matrix inequality in the form that a solver takes best, and the way back. None of it bears on a proof."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack

from polylang.algebra.arrays import Array
from polylang.numeric.intervals import Indices
from polylang.numeric.sdp import iterates
from polylang.numeric.sdp.problem import Iterate, Sdp, stacks

_ROUNDS_OF_SCALING = 3


def largest(matrix: csr_array, axis: int) -> Array:
    """Return the largest size of an entry in each row or column, or 1 where there is none."""
    sizes = abs(matrix).max(axis=axis).toarray().ravel() if min(matrix.shape) else np.zeros(matrix.shape[1 - axis])
    return np.where(sizes > 0, sizes, 1)


def _congruence(sdp: Sdp) -> Array:
    """Return factors d_i d_j for the entries, which make the largest datum in each row of a matrix about 1 (Ruiz)."""
    factors = np.ones(sdp.A.shape[1])
    for _ in range(_ROUNDS_OF_SCALING):
        scaled = sdp.A @ diags_array(factors)
        sizes = abs(diags_array(1 / largest(scaled, 1)) @ scaled).max(axis=0).toarray().ravel()
        for _, places in stacks(sdp.sizes):
            roots = np.sqrt(sizes[places].max(axis=2))
            roots[roots == 0] = 1
            factors[places] /= roots[:, :, None] * roots[:, None, :]
    return factors


def _scaled_iterates(sdp: Sdp, solver: str | None) -> Iterator[Iterate]:
    """Solve with data of size 1."""
    factors = _congruence(sdp)
    rows = diags_array(1 / largest(a := sdp.A @ diags_array(factors), 1))
    columns = 1 / largest(free := rows @ sdp.B, 0)
    b, c, constant = rows @ sdp.b, columns * sdp.c, factors * sdp.constant
    height, price = (float(np.abs(side).max(initial=0)) or 1.0 for side in (b, np.concatenate([c, constant])))
    free = free @ diags_array(columns) if len(columns) else free
    scaled = replace(sdp, A=csr_array(rows @ a), B=csr_array(free), b=b / height, c=c / price, C=constant / price)
    for found in iterates(replace(scaled, unit=sdp.unit / (height * price)), solver):
        matrices, y = sdp.matrices(height * factors * found.entries), price * (rows @ found.moments)
        yield Iterate(matrices, height * columns * found.u, y, height * price * found.gap, found.residual)


class _Turned:
    """The same program, with the matrix C + A'y for its X. It suits a model whose unknowns are a matrix's entries.

    An unknown that has an entry to itself is read from there. Each other entry is an equation.
    """

    def __init__(self, sdp: Sdp) -> None:
        self._sdp, self._mirror, columns = sdp, np.arange(sdp.A.shape[1]), sdp.A.tocsc()
        for _, places in stacks(sdp.sizes):
            self._mirror[places] = places.swapaxes(1, 2)
        upper = np.flatnonzero(self._mirror >= np.arange(len(self._mirror)))
        alone = upper[np.diff(columns.indptr)[upper] == 1]
        self._read, first = np.unique(columns.indices[columns.indptr[alone]], return_index=True)
        self._own, self._slopes = alone[first], columns.data[columns.indptr[alone[first]]]
        self._others = np.setdiff1d(upper, self._own, assume_unique=True)
        self._free = np.setdiff1d(np.arange(len(sdp.b)), self._read, assume_unique=True)
        self.height = len(self._others) + len(sdp.c) + len(self._free)

    def _entries(self, places: Indices) -> csr_array:
        """Return the symmetric rows that take these entries from vec(X)."""
        identity = eye_array(len(self._mirror), format="csr")
        return (identity[places] + identity[self._mirror[places]]) / 2

    def iterates(self, solver: str | None) -> Iterator[Iterate]:
        sdp, others = self._sdp, self._others
        spread = eye_array(len(sdp.b), format="csc")[:, self._read] @ diags_array(1 / self._slopes)
        reading, offset = spread @ self._entries(self._own), -(spread @ sdp.constant[self._own])  # y, from vec(X)
        on_y = csr_array(vstack([-sdp.A.T.tocsr()[others], sdp.B.T]))
        a = csr_array(vstack([self._entries(others), csr_array((len(sdp.c), len(self._mirror)))]) + on_y @ reading)
        right = np.concatenate([sdp.constant[others], -sdp.c]) - on_y @ offset
        turned = replace(sdp, A=a, B=on_y[:, self._free], b=right, c=sdp.b[self._free], C=reading.T @ sdp.b)
        for found in _scaled_iterates(turned, solver):
            y = reading @ found.entries + offset
            y[self._free] = found.u
            matrices = sdp.matrices(turned.constant + a.T @ found.moments)
            yield replace(found, matrices=matrices, u=-found.moments[len(others) :], moments=y)


def path(sdp: Sdp, solver: str | None = None) -> Iterator[Iterate]:
    """Yield ever better solutions, from the side that has the fewer equations."""
    turned = _Turned(sdp)
    return turned.iterates(solver) if 0 < turned.height < len(sdp.b) else _scaled_iterates(sdp, solver)
