"""A proof that sparse equations, no more than their unknowns, have a zero near a point.

Let the matrix A have no singular value under s, and let the Jacobian of F be within s/2 of A on the ball of radius
r = 2|F(c)|/s around c. With the pseudoinverse B of A, the map x -> c + B(A(x - c) - F(x)) takes that ball into itself,
so by Brouwer's theorem it has a fixed point, and there F is 0. A Cholesky factor of AA' - s^2 I proves s
(Rump, Verification methods, Acta Numerica, 2010). All norms are Euclidean.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from flint import arb
from scipy import sparse

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.expressions.expression import Expression
from polylang.numeric.definiteness import least_singular_value, sparse_factors
from polylang.numeric.intervals import Indices
from polylang.numeric.jets import BallJets
from polylang.numeric.krawczyk import equilibrated
from polylang.numeric.large.derivatives import Sparse
from polylang.numeric.recording import Recording
from polylang.numeric.sparse import indices

_UNIT = 2.0**-52  # twice the relative error of one operation
_UNDERFLOW = 1e-100  # more than all that numbers near 1 can lose by it
_RADIUS, _SOLVED = 2.0**-80, 2.0**-125
_STEPS = 12
_MOST_PRODUCTS = 10**7  # for the entries of AA'


def _powers_of_two(scales: Array) -> Array:
    """The powers of 2 just under these scales, within a range in which they can't magnify an underflow much."""
    return np.asarray(np.ldexp(1.0, np.clip(np.frexp(scales)[1] - 1, -160, 160)))


class SparseEquations:
    """The caller sets the precision. Rows and columns are scaled by powers of 2, which is exact."""

    def __init__(self, variables: Sequence[str], equations: Sequence[Expression], unknowns: Sequence[int]) -> None:
        """Only the `unknowns` may move. The other variables stay where they are."""
        self._recording, self.unknowns = Recording(variables, equations), indices(unknowns)
        self._kept: Indices = np.arange(len(equations))
        self._entries = self._recording.size + sum(len(e.terms) for e in equations)

    def _values(self, x: Sequence[arb]) -> list[arb]:
        spend(3 * self._entries)
        jets = BallJets(self._recording, x, 0).outputs
        return [jets[i].value * scale for i, scale in zip(self._kept.tolist(), self._row_scales.tolist(), strict=True)]

    def _jacobian(self, x: Sequence[arb], radii: Array) -> tuple[Sparse, Sparse, list[bool]]:
        """The Jacobian's middle and radius on a box, and for each equation whether that is 0 on the whole box."""
        spend(10 * self._entries)
        jets = BallJets(self._recording, self._box(x, radii), 1).outputs
        rows = np.repeat(np.arange(len(jets)), [len(jet.gradient) for jet in jets])
        places, slopes = (
            (rows, indices(j for jet in jets for j in jet.gradient)),
            [g for jet in jets for g in jet.gradient.values()],
        )
        middle, radius = (
            sparse.csr_array((np.array(list(map(float, balls))), places), shape=(len(jets), len(x)))[:, self.unknowns]
            for balls in (slopes, map(arb.rad, slopes))
        )
        return middle, radius, [jet.value.is_zero() for jet in jets]

    def _box(self, x: Sequence[arb], radii: Array) -> list[arb]:
        box = list(x)
        for j, radius in zip(self.unknowns.tolist(), radii.tolist(), strict=True):
            box[j] += arb(0, radius)
        return box

    def _prepare(self, x: Sequence[arb]) -> Sparse:
        """It drops the unknowns that no equation has, or that too many have, and gives the scaled Jacobian."""
        matrix, _, is_void = self._jacobian(x, np.full(len(self.unknowns), _RADIUS))
        self._kept = np.flatnonzero(np.logical_not(is_void))
        counts = np.bincount(matrix[self._kept].indices, minlength=len(self.unknowns)).astype(float)
        order = np.argsort(counts, kind="stable")
        chosen = np.sort(order[(np.cumsum(counts[order] ** 2) <= _MOST_PRODUCTS) & (counts[order] > 0)])
        self.unknowns, matrix = self.unknowns[chosen], matrix[self._kept][:, chosen]
        self._row_scales, self._column_scales = map(_powers_of_two, equilibrated(matrix)[::2])
        return self._scaled(matrix)

    def _scaled(self, matrix: Sparse) -> Sparse:
        return (sparse.diags_array(self._row_scales) @ matrix @ sparse.diags_array(self._column_scales)).tocsr()

    def _polished(self, x: Sequence[arb], matrix: Sparse) -> tuple[list[arb], list[arb]] | None:
        """The point after the shortest steps that this matrix suggests, and the equations' values there."""
        if not np.isfinite(matrix.data).all() or (factors := sparse_factors(matrix @ matrix.T)) is None:
            return None
        x, last = list(x), np.inf
        for _ in range(_STEPS):
            misses = np.array(list(map(float, values := self._values(x))))
            if not _SOLVED < (miss := np.abs(misses).max()) < last / 2:
                break
            step, last = self._column_scales * (matrix.T @ factors.solve(misses)), miss
            for j, change in zip(self.unknowns.tolist(), step.tolist(), strict=True):
                x[j] = (x[j] - change).mid()
        else:
            values = self._values(x)
        return x, values

    @np.errstate(all="ignore")
    def proved_zero(self, x: Sequence[arb]) -> list[arb] | None:
        """A small box near x that holds a zero. It differs from x only in those that are still the `unknowns`."""
        matrix = self._prepare(x)
        if not len(self._kept):
            return list(x)
        if (polished := self._polished(x, matrix)) is None:
            return None
        centre, values = polished
        middle, radius, is_void = self._jacobian(centre, _RADIUS * self._column_scales)
        matrix, radius = self._scaled(middle[self._kept]), self._scaled(radius[self._kept])
        if not np.delete(is_void, self._kept).all() or not np.isfinite([*matrix.data, *radius.data]).all():
            return None
        least = least_singular_value(matrix)
        spread = 2 * (np.linalg.norm(radius.data) + _UNIT * np.linalg.norm(matrix.data)) + _UNDERFLOW
        miss = 2 * math.sqrt(len(values)) * np.max([float(value.abs_upper()) for value in values]) + _UNDERFLOW
        if not (spread < least / 2 and (length := 2 * miss / least) < _RADIUS):
            return None
        return self._box(centre, length * self._column_scales)
