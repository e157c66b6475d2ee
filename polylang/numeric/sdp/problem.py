"""The form that every solver gets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from polylang.algebra.arrays import Array
from polylang.numeric.intervals import Indices


@dataclass(frozen=True)
class Sdp:
    """Minimize C.vec(X) + c.u subject to A vec(X) + B u = b, where X is a list of semidefinite matrices and u is free.

    vec(X) is each matrix in turn, row by row. C and each row of A are symmetric in that sense.
    The dual is a matrix inequality: minimize b.y where C + A'y is semidefinite and B'y + c = 0.
    """

    sizes: Sequence[int]
    A: csr_array
    B: csr_array
    b: Array
    c: Array
    start: float = 10
    """The size of the first matrices. The interior-point method may diverge if the solution is far larger."""
    weights: Sequence[float] = ()
    """If given, each matrix adds -weight * log det X to the objective. Only the interior-point method takes them."""
    C: Array | None = None
    """None stands for zeros."""
    unit: float = 0
    """If given, the objective is wanted to six digits of this or of its own size, and the equations to all digits."""

    @property
    def constant(self) -> Array:
        """C, as an array."""
        return np.zeros(self.A.shape[1]) if self.C is None else self.C

    def matrices(self, entries: Array) -> list[Array]:
        """Cut vec(X) into its matrices."""
        pieces = np.split(entries, np.cumsum(np.square(self.sizes))[:-1])
        return [piece.reshape(n, n) for piece, n in zip(pieces, self.sizes, strict=True)]


@dataclass(frozen=True)
class Iterate:
    matrices: Sequence[Array]
    u: Array
    moments: Array
    """The dual solution, y."""
    gap: float
    residual: float
    """The largest error in the equations."""

    @property
    def entries(self) -> Array:
        """vec(X)."""
        return np.concatenate([x.ravel() for x in self.matrices])


def stacks(sizes: Sequence[int]) -> Iterator[tuple[Indices, Indices]]:
    """For each size: the numbers of the matrices that have it, and the places of their entries in vec(X), stacked."""
    starts = np.cumsum([0, *np.square(sizes)])
    for n in sorted(set(sizes)):
        members = np.flatnonzero(np.equal(sizes, n))
        yield members, starts[members, None, None] + np.arange(n * n).reshape(n, n)
