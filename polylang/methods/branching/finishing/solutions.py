"""A regular solution of many equations, and a box that holds no other, by sparse linear algebra in floating point."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from flint import arb
from scipy.sparse import csr_array

from polylang.algebra.arrays import Array
from polylang.expressions.expression import Expression
from polylang.numeric import krawczyk
from polylang.numeric.intervals import EPSILON, FINEST, IntervalArray
from polylang.numeric.jets import BallJets
from polylang.numeric.recording import Recording


class _System:
    def __init__(self, variables: Sequence[str], equations: Sequence[Expression]) -> None:
        self._recording = Recording(variables, equations)

    def residuals(self, z: krawczyk.Balls) -> krawczyk.Balls:
        return np.array([jet.value for jet in BallJets(self._recording, list(z), 0).outputs])

    def jacobian(self, z: krawczyk.Balls) -> tuple[csr_array, csr_array]:
        jets = BallJets(self._recording, list(z), 1).outputs
        entries = [(i, j, slope) for i, jet in enumerate(jets) for j, slope in jet.gradient.items()]
        rows, columns, slopes = zip(*entries, strict=True)
        middles = np.array(list(map(float, slopes)))
        radii = 1.001 * np.array([float(slope.rad()) for slope in slopes]) + EPSILON * np.abs(middles) + FINEST
        if not all(jet.value.is_finite() for jet in jets):
            radii[:] = np.inf
        middle, radius = (csr_array((part, (rows, columns)), shape=(len(z), len(z))) for part in (middles, radii))
        return middle, radius


def isolated_solution(
    variables: Sequence[str], equations: Sequence[Expression], x: Array, boxes: Iterable[IntervalArray], bits: int
) -> tuple[list[arb], IntervalArray] | None:
    """Balls around a solution near x, and the first of the boxes in which that is proved to be the only one."""
    system, z = _System(variables, equations), np.array(list(map(arb, x.tolist())))
    try:
        inverse = krawczyk.RightInverse(system.jacobian(z)[0])
    except RuntimeError:
        return None
    if (zero := krawczyk.proved_zero(system, z, inverse, bits)) is None:
        return None
    if not all(ball.rad() < (1 + abs(ball)) * arb(2) ** -(bits // 2) for ball in zero):  # the refinement has stalled
        return None
    for sides in boxes:
        box = np.array([arb(low).union(arb(high)) for low, high in sides.T.tolist()])
        is_inside = all(low < ball < high for (low, high), ball in zip(sides.T.tolist(), zero, strict=True))
        if is_inside and krawczyk.has_full_rank(system, box, inverse):
            return list(zero), sides
    return None
