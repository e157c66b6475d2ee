"""From the boxes that hold every best fit to the best fits themselves, by interval Newton in ball arithmetic."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx, fmpq

from polylang.algebra.intervals.bounds import End
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.execution.work import spend
from polylang.methods.regression.reading import Loss, Model
from polylang.methods.regression.table import Table
from polylang.model.findings import Box
from polylang.numeric.intervals import IntervalArray
from polylang.numeric.jets import Jet
from polylang.numeric.newton import Balls, SquareSystem

_MOST_CLUSTERS = 24


class Candidate(NamedTuple):
    """The only point of a cluster that may be a best fit is in this box."""

    box: Box
    loss: Enclosure


def clusters(boxes: IntervalArray, searched: int) -> list[IntervalArray] | None:
    """Boxes that hold them all, and are apart in their last sides; None if there are many."""
    found = []
    while boxes.shape[2]:
        hull = boxes[:, :, :1]
        while True:
            spend(50 + boxes.size / 50)
            own, room = boxes[:, -searched:], np.ptp(hull[:, -searched:], axis=0)
            is_near = ((own[0] <= hull[1, -searched:] + room) & (own[1] >= hull[0, -searched:] - room)).all(axis=0)
            if not is_near.any():
                break
            near = np.concatenate([hull, boxes[..., is_near]], axis=2)
            hull, boxes = np.array([near[0].min(axis=1), near[1].max(axis=1)])[..., None], boxes[..., ~is_near]
        found.append(hull[..., 0])
        if len(found) > _MOST_CLUSTERS:
            return None
    return found


class Stationary(SquareSystem):
    """The gradient of a sum of squares, or of a plain sum, is zero."""

    def __init__(self, model: Model, table: Table) -> None:
        self._model, self._table = model, table
        self.unknowns = range(len(model.parameters))

    def _residual(self, linear: Balls, jets: Sequence[Jet], order: int) -> Jet:
        """In all the parameters, from the offset and the columns."""
        p, residual = len(linear), Jet(0)
        for j, (jet, weight) in enumerate(zip(jets, (arb(1), *linear), strict=True)):
            residual.value = residual.value + jet.value * weight
            residual.gradient |= {j - 1: jet.value} if j and order else {}
            for k, slope in jet.gradient.items():
                residual.gradient[p + k] = residual.gradient.get(p + k, 0) + slope * weight
                residual.hessian |= {(j - 1, p + k): slope} if j and order > 1 else {}
            for (k, m), bend in jet.hessian.items():
                residual.hessian[p + k, p + m] = residual.hessian.get((p + k, p + m), 0) + bend * weight
        return residual

    def jet(self, x: Balls, order: int) -> tuple[arb, list[arb], arb_mat]:
        """The loss, with its gradient and Hessian as far as the order."""
        p, n = len(self._model.linear), len(x)
        value, gradient, hessian = arb(0), [arb(0)] * n, arb_mat(n, n)
        for group, jets in self._table.in_balls(x[p:], order):
            residual, weights = self._residual(x[:p], jets, order), np.array(list(map(arb, group.weights)))
            spend(100 + len(weights) * (1 + n * order) ** 2 / 4)
            is_plain = self._model.loss == Loss.PLAIN
            rates: Any = weights if is_plain else 2 * weights * residual.value
            value += (rates * residual.value).sum() / (1 if is_plain else 2)
            for i, slope in residual.gradient.items():
                gradient[i] += (rates * slope).sum()
                if order > 1 and not is_plain:
                    weighted = 2 * weights * slope
                    for j in (j for j in residual.gradient if j >= i):
                        hessian[j, i] = hessian[i, j] = hessian[i, j] + (weighted * residual.gradient[j]).sum()
            for (i, j), bend in residual.hessian.items():
                hessian[j, i] = hessian[i, j] = hessian[i, j] + (rates * bend).sum()
        return value, gradient, hessian

    def values(self, x: Balls) -> Balls:
        gradient = self.jet(x, 1)[1]
        return [gradient[i] for i in self.unknowns]

    def jacobian(self, x: Balls) -> arb_mat:
        hessian = self.jet(x, 2)[2]
        return arb_mat([[hessian[i, j] for j in self.unknowns] for i in self.unknowns])


def _reaches(ball: arb, end: End) -> fmpq | None:
    """The end, if it may lie in the ball."""
    return q if isinstance(end, Fraction) and ball.overlaps(arb(q := to_fmpq(end))) else None


def candidate(model: Model, table: Table, cluster: IntervalArray, bits: int) -> Candidate | None:
    """None if the cluster may hold several. The rows must be defined on all of it.

    At a best fit, each parameter is at a bound, or the slope along it is zero. Where that slope has one sign on the
    whole cluster, the parameter is at the bound on the lower side. The others must be clear of their bounds.
    """
    system, sizes = Stationary(model, table), np.abs(cluster).max(axis=0)
    bits += max(0, -math.frexp(sizes[sizes > 0].min(initial=1))[1]) + 16
    with ctx.workprec(2 * bits + max(0, math.frexp(sizes.max())[1])):
        box = [arb(low).union(arb(high)) for low, high in cluster.T.tolist()]
        reached = [[_reaches(x, end) for end in ends] for x, ends in zip(box, model.bounds, strict=True)]
        held: dict[int, fmpq] = {}
        if touching := [j for j, ends in enumerate(reached) if ends != [None, None]]:
            slopes = system.values(box)
            for j in touching:
                if not abs(slopes[j]) > 0 or (end := reached[j][bool(slopes[j] < 0)]) is None:
                    return None
                held[j], box[j] = end, arb(end)
        system.unknowns = [j for j in range(len(box)) if j not in held]
        if (narrow := system.narrowed(box, bits)) is None or not (loss := system.jet(narrow, 0)[0]).is_finite():
            return None
        ends = [Enclosure(held[j], held[j]) if j in held else Enclosure.of_ball(x) for j, x in enumerate(narrow)]
        return Candidate(own, Enclosure.of_ball(loss)) if (own := model.box(ends)) else None
