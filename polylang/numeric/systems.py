"""The square systems that interval Newton proves on a tape: equations, and those of Karush, Kuhn and Tucker."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from flint import arb, arb_mat

from polylang.algebra.arrays import Array
from polylang.algebra.linear.pivoting import independent_rows
from polylang.errors import Refusal
from polylang.expressions.expression import Expression
from polylang.numeric.jets import BallJets, Jet
from polylang.numeric.newton import Balls, SquareSystem
from polylang.numeric.recording import Recording


def floats_of(matrix: arb_mat) -> Array:
    return np.array([float(x) for x in matrix.entries()]).reshape(matrix.nrows(), matrix.ncols())


def gradients_of(jets: Sequence[Jet], variables: Sequence[int]) -> arb_mat:
    matrix, places = arb_mat(len(jets), len(variables)), {j: k for k, j in enumerate(variables)}
    for i, jet in enumerate(jets):
        for j in jet.gradient.keys() & places.keys():
            matrix[i, places[j]] = jet.gradient[j]
    return matrix


class Equations(SquareSystem):
    """At first every variable is an unknown."""

    def __init__(self, variables: Sequence[str], equations: Sequence[Expression]) -> None:
        self._recording, self.unknowns = Recording(variables, equations), range(len(variables))

    def choose_unknowns(self, point: Balls) -> None:
        """It keeps one for each equation: those in which the Jacobian at the point is best conditioned."""
        slopes = floats_of(self.jacobian(point)) * [max(abs(float(point[j])), 1e-3) for j in self.unknowns]
        if not np.isfinite(slopes).all() or not slopes.any(axis=1).all():
            raise Refusal("an equation is singular at the point")
        best = independent_rows((slopes / np.abs(slopes).max(axis=1, keepdims=True, initial=0)).T)
        self.unknowns = [self.unknowns[k] for k in best]
        if len(best) < len(slopes):
            raise Refusal("the equations are dependent at the point")

    def values(self, x: Balls) -> Balls:
        return [jet.value for jet in BallJets(self._recording, x, 0).outputs]

    def jacobian(self, x: Balls) -> arb_mat:
        return gradients_of(BallJets(self._recording, x, 1).outputs, self.unknowns)


class KktSystem(SquareSystem):
    """The active constraints vanish, and the goal's gradient is a combination of theirs.

    The unknowns are the variables, and then the multipliers.
    """

    def __init__(self, variables: Sequence[str], goal: Expression, active: Sequence[Expression]) -> None:
        self._recording, self.n = Recording(variables, [goal, *active]), len(variables)
        self.unknowns = range(self.n + len(active))

    def jets(self, x: Balls, order: int) -> list[Jet]:
        """Of the goal, and of each active constraint."""
        return BallJets(self._recording, x[: self.n], order).outputs

    def hessian(self, jets: Sequence[Jet], multipliers: Balls, size: int) -> arb_mat:
        """Of the Lagrangian, in the corner of a matrix of that size."""
        matrix = arb_mat(size, size)
        for weight, jet in zip([arb(1), *(-m for m in multipliers)], jets, strict=True):
            for (i, j), bend in jet.hessian.items():
                matrix[j, i] = matrix[i, j] = matrix[i, j] + weight * bend
        return matrix

    def values(self, x: Balls) -> Balls:
        jets = self.jets(x, 1)
        weights = arb_mat(1, len(jets), [arb(1), *(-m for m in x[self.n :])])
        return [*(weights * gradients_of(jets, range(self.n))).entries(), *(jet.value for jet in jets[1:])]

    def jacobian(self, x: Balls) -> arb_mat:
        jets = self.jets(x, 2)
        matrix = self.hessian(jets, x[self.n :], len(x))
        for k, jet in enumerate(jets[1:], self.n):
            for j, slope in jet.gradient.items():
                matrix[k, j], matrix[j, k] = slope, -slope
        return matrix
