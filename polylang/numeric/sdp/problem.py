"""The form that every solver gets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from scipy.sparse import csr_array

from polylang.algebra.arrays import Array


@dataclass(frozen=True)
class Sdp:
    """Minimize c.u subject to A vec(X) + B u = b, where X is a list of positive semidefinite matrices and u is free.

    vec(X) is each matrix in turn, row by row, and each row of A is symmetric in that sense.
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


@dataclass(frozen=True)
class Iterate:
    matrices: Sequence[Array]
    u: Array
    moments: Array
    """The dual solution, signed so that A' times it is semidefinite."""
    gap: float
    residual: float
    """The largest error in the equations."""
