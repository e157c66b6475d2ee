"""Least squares of quadratic residuals in many parameters, as when sensors are located from their distances.

Cuts alone get nowhere in so many dimensions. So each side of a box is moved in as far as Shor's semidefinite relaxation
allows (Biswas and Ye, 2004), and the relaxation gets tighter as the box shrinks. Let the box be |s_j| <= 1, and let the
residuals r have a length of at most R. Then for any vector u, any m >= 0 and any quadratic c,

    c(s) >= c(s) + u*r(s) + sum(m_j*(s_j^2 - 1)) - |u|*R.

Clarabel suggests u and m, and an eigenvalue bounds the quadratic on the right.
"""

from __future__ import annotations

import math

import clarabel
import numpy as np
from flint import fmpq
from scipy.sparse import csc_array

from polylang.algebra.arrays import Array
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.methods.regression.cells import Cells, FitSearch
from polylang.methods.regression.reading import Model
from polylang.methods.regression.table import Table, middle, power
from polylang.model.problem import Problem
from polylang.numeric.intervals import FINEST, HUGE, TINY, IntervalArray, Intervals, meet, total, widened

_SAFETY = 1e-12  # times the size of a matrix: it covers the rounding of its entries, and of its eigenvalues
_MOST_WEIGHT = 1e6
_SHARES = (0.1, 0.25, 0.4, 0.55, 0.7)
_STALLED = 0.9  # a box whose widths keep this share in a round is cut


def _multipliers(forms: Array, target: Array, radius: float, most: float) -> tuple[float, Array, Array]:
    """The level of the quadratic, u and m, where u is no longer than `most`."""
    rows, size = forms.shape[:2]
    columns, entries = np.tril_indices(size)
    squares = np.eye(size)[:, :, None] * np.eye(size)
    packed = np.concatenate([target[None], -squares[:1], 0 * squares[:1], forms, squares[1:]])[:, entries, columns]
    packed *= np.where(entries == columns, 1, math.sqrt(2))
    unknowns = np.eye(len(packed) - 1)  # the level, the length of u, u, and m
    matrix = -np.concatenate([unknowns[1:], -unknowns[1:2], packed[1:].T])
    right = np.concatenate([np.zeros(len(unknowns) - 1), [most], packed[0]])
    cones = [clarabel.SecondOrderConeT(rows + 1), clarabel.NonnegativeConeT(size), clarabel.PSDTriangleConeT(size)]
    cost = np.concatenate([[-1, radius], np.zeros(rows), np.ones(size - 1)])
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.max_iter = False, 1, 30
    settings.chordal_decomposition_enable = settings.iterative_refinement_enable = False
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-3 if radius else 1e-8
    solver = clarabel.DefaultSolver(csc_array(0 * unknowns), cost, csc_array(matrix), right, cones, settings)
    solution = solver.solve()
    spend(2000 + solution.iterations * (len(right) ** 3 / 6000 + 100))
    x = np.nan_to_num(solution.x).clip(-1e50, 1e50)
    return float(x[0]), x[2 : 2 + rows], np.maximum(x[2 + rows :], 0)


def _least(forms: IntervalArray, target: Array, radius: float, most: float = _MOST_WEIGHT) -> tuple[float, float]:
    """A lower bound on the target plus u*r on the box; and a bound on the length of that u."""
    level, u, m = _multipliers(middle(forms), target, radius, most)
    matrix = target + np.tensordot(u, middle(forms), 1) + np.diag(np.append(-level, m))
    sizes = np.tensordot(np.abs(u), np.abs(forms).max(axis=0), 1).sum() + abs(level) + m.sum() + 1
    doubt = np.tensordot(np.abs(u), forms[1] - forms[0], 1).sum() + len(matrix) * _SAFETY * sizes
    least = level - m.sum() + len(matrix) * min(np.linalg.eigvalsh(matrix)[0], 0) - doubt
    return float(least), float(np.linalg.norm(u)) * (1 + _SAFETY)


def _reach(box: IntervalArray, centre: Array) -> Array:
    return np.asarray(np.abs(widened(box - centre, tiny=FINEST)).max(axis=0) + TINY)


class NetworkSearch(FitSearch):
    """All parameters are searched, within finite bounds. `blame` is the share of each side that a round has left."""

    def __init__(self, problem: Problem, model: Model) -> None:
        super().__init__(problem, model, Table(model, model.groups), len(model.searched))

    def batch_size(self) -> int:
        return 1

    def _forms(self, centre: Array, reach: Array) -> IntervalArray:
        """For each row, the symmetric matrix of its residual as a quadratic form in (1, s)."""
        rows, n = self.table.on(Intervals.at(centre[:, None]).ends, 2), len(centre)
        twice = np.empty((2, self.model.rows, n + 1, n + 1))
        twice[..., 0, 0], twice[..., 1:, 1:] = 2 * rows.values[:, 0, :, 0], rows.curvatures.reshape(2, -1, n, n)
        twice[..., 0, 1:] = twice[..., 1:, 0] = rows.slopes[:, 0, :, 0]
        scales = np.append(1.0, reach)
        forms = (Intervals(twice) * Intervals.at(scales / 2) * Intervals.at(scales[:, None])).ends
        if not (np.abs(forms) < HUGE).all():
            raise Refusal("a box is outside the range of floating point")
        return forms

    def _moved_in(self, box: IntervalArray, j: int) -> IntervalArray:
        """The ends of one side, between which every point lies that is as good as the best."""
        centre, target = middle(box), np.zeros((self._k + 1, self._k + 1))
        target[0, j + 1] = target[j + 1, 0] = 0.5
        forms, radius = self._forms(centre, reach := _reach(box, centre)), self._radius()
        found = [_least(forms, sign * target, radius) for sign in (1, -1)]
        low, high = (least - size * radius * (1 + _SAFETY) for least, size in found)
        moves = Intervals.at(np.array([low, -high]))
        ends = (moves * Intervals.at(reach[[j]]) + Intervals.at(centre[[j]])).ends
        return meet(box[:, j], np.array([ends[0, 0], ends[1, 1]]))

    def _near_the_best(self, box: IntervalArray) -> tuple[IntervalArray, float] | None:
        """A tiny box that holds the best points of this one, and a bound, if the loss surely rises from the best point.

        Let the residuals be r + J*s + q(s) there. Then the loss rises by 2*r*J*s + 2*r*q(s) + |J*s + q(s)|^2. The last
        term is at least (1 - t)*|J*s|^2 - (1/t - 1)*|q(s)|^2, and q(s)^2 is at most a quadratic on the box.
        """
        best = self.finder.point
        assert best is not None
        forms, reach = self._forms(best, np.ones(self._k)), _reach(box, best)
        near, sizes = middle(forms), np.abs(forms).max(axis=0)
        residuals, jacobian, bends = near[:, 0, 0], 2 * near[:, 0, 1:], near[:, 1:, 1:]
        lacks = 2 * (np.abs(bends).sum(axis=2) - 2 * np.einsum("ijj->ij", bends).clip(0))
        envelopes = bends + lacks.clip(0)[:, None] * np.eye(self._k)  # by Gershgorin's theorem, above q and -q
        quartic = np.tensordot(sizes[:, 1:, 1:] @ reach @ reach, envelopes, 1)
        stress, gram = 2 * np.tensordot(residuals, bends, 1), jacobian.T @ jacobian
        rise = max(np.linalg.eigvalsh(stress + (1 - t) * gram - (1 / t - 1) * quartic)[0] for t in _SHARES)
        totals, slips = sizes.sum(axis=(1, 2)), np.ptp(forms, axis=0).sum(axis=(1, 2))
        rise -= 100 * (1 + reach.max() ** 2) * totals @ (slips + _SAFETY * totals)
        if not rise > 0:
            return None
        slopes = total((Intervals(forms[:, :, :1, 0]) * Intervals(4 * forms[:, :, 0, 1:])).ends, FINEST)
        is_held = ((slopes[0] > 0) & (best <= box[0])) | ((slopes[1] < 0) & (best >= box[1]))
        fall = float(np.linalg.norm(np.abs(slopes).max(axis=0) * ~is_held)) * (1 + _SAFETY) + TINY
        room = Intervals.at(best) + Intervals(np.outer([-1, 1], np.full(self._k, fall / rise * (1 + _SAFETY))))
        least = total(power(Intervals(forms[:, :, :1, 0]), fmpq(2)).ends, FINEST)[0, 0]
        return meet(box, room.ends), max(float(least * (1 - _SAFETY) - fall**2 / rise), 0.0)

    def contract(self, boxes: Cells) -> Cells:
        """One round over the sides of the one box."""
        if boxes.error[0] == 0:
            return boxes
        box, centre = boxes.ends[..., 0], middle(boxes.ends[..., 0])
        self.finder.descend_from(centre)
        least, size = _least(self._forms(centre, _reach(box, centre)), np.zeros((self._k + 1, self._k + 1)), 0.0, 1.0)
        bound, error = np.fmax(boxes.bound, self._as_loss(np.array([least]) / size)), np.inf
        for j in range(self._k if self.finder.point is not None else 0):
            if bound[0] > self.finder.upper or (box[0] > box[1]).any():
                break
            if near := self._near_the_best(box):
                box, bound, error = near[0], np.fmax(bound, near[1]), 0.0
                break
            box[:, j] = self._moved_in(box, j)
        shares = np.ptp(box, axis=0)[:, None] / (boxes.high - boxes.low)
        cells = Cells(box[0, :, None], box[1, :, None], bound, np.full(1, error), shares, boxes.cuts)
        return cells[self._is_wanted(bound) & (box[0] <= box[1]).all()]

    def cut(self, boxes: Cells) -> None:
        if boxes.error[0] == 0:
            self._set_aside(boxes)
        else:
            self._add(boxes.halves(boxes.high - boxes.low) if boxes.blame.mean() > _STALLED else boxes)
