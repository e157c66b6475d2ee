"""All the regular minimizers of a fit in the cube, by subdivision in floating point.

On each box the polynomial is expanded anew in Chebyshev's basis, where |T'| <= k^2 and |T''| <= k^2 (k^2 - 1)/3
(Markov) bound its derivatives by its coefficients. A box goes if the gradient has no zero in it, or if the Hessian
has a negative direction throughout. It is done once the polynomial is convex and nearly quadratic on it.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.fitting.fits import Fit
from polylang.numeric.intervals import Mask

_MOST_WORK, _MOST_AT_ONCE = 4 * 10**8, 4 * 10**6  # coefficients
_BOXES, _BOXES_PER_COEFFICIENT = 20_000, 10  # along a valley, they would double for ever
_HIGHEST_DEGREE = 1024
_NARROWEST = 1e-7
_NEARLY_QUADRATIC = 0.1  # how far the other terms may move a minimizer, in halves of a side


class Minimizers(NamedTuple):
    points: Array
    """A row each. A point on the edge of a box may be there twice."""
    reaches: Array
    """How far from its minimizer each may be."""
    are_all: bool
    """False if the polynomial is too flat somewhere to tell, or the work ran out."""


class _Boxes(NamedTuple):
    """Of one size."""

    coefficients: Array
    """A tensor for each box."""
    centres: Array
    radii: Array

    def chosen(self, which: Mask | slice) -> _Boxes:
        return _Boxes(self.coefficients[which], self.centres[which], self.radii)


@cache
def _halving(size: int) -> Array:
    """From coefficients on [-1, 1] to those on the lower half, and on the upper one."""
    nodes = chebyshev.chebpts1(size)
    transform = chebyshev.chebvander(nodes, size - 1).T * (2 - (np.arange(size) == 0))[:, None] / size
    return np.array([transform @ chebyshev.chebvander((nodes + side) / 2, size - 1) for side in (-1, 1)])


def _trimmed(coefficients: Array, negligible: float) -> Array:
    """Without the last degrees, where they are negligible in every box. Degree 2 stays."""
    for axis in range(1, coefficients.ndim):
        sizes = np.abs(coefficients).max(axis=tuple(k for k in range(coefficients.ndim) if k != axis))
        kept = max(3, int(np.flatnonzero(sizes > negligible).max(initial=0)) + 1)
        coefficients = coefficients[(*[slice(None)] * axis, slice(kept))]
    return coefficients


def _halves(boxes: _Boxes, negligible: float) -> _Boxes:
    axis = int(np.argmax(boxes.radii))
    step, coefficients = np.eye(len(boxes.radii))[axis] * boxes.radii[axis] / 2, boxes.coefficients.copy()
    coefficients.reshape(len(coefficients), -1)[:, 0] = 0  # it has no effect but on the rounding
    matrices = _halving(coefficients.shape[axis + 1])
    parts = [np.moveaxis(np.tensordot(coefficients, matrix, (axis + 1, 1)), -1, axis + 1) for matrix in matrices]
    centres = np.vstack([boxes.centres - step, boxes.centres + step])
    return _Boxes(_trimmed(np.concatenate(parts), negligible), centres, boxes.radii - step)


class _Model:
    """In each box's own coordinates: the quadratic part, and bounds on what the other terms add to its derivatives."""

    def __init__(self, coefficients: Array, noise: float) -> None:
        shape, flat = coefficients.shape[1:], coefficients.reshape(len(coefficients), -1)
        n, degrees = len(shape), np.indices(shape).reshape(len(shape), -1).astype(float)
        places = np.array([math.prod(shape[i + 1 :]) for i in range(n)])
        self.gradient, self.hessian = flat[:, places], flat[:, places[:, None] + places] * (1 + 3 * np.eye(n))
        others, slopes = np.abs(flat) * (degrees.sum(axis=0) > 2), degrees**2
        curvatures = slopes[:, None] * slopes
        curvatures[range(n), range(n)] = slopes * (slopes - 1) / 3
        self.slope_error = others @ slopes.T + noise
        self.curvature_error = (others @ curvatures.reshape(n * n, -1).T).reshape(-1, n, n) + noise
        self.is_flat = np.abs(flat[:, 1:]).sum(axis=1) <= noise * 10

    def has_a_steady_slope(self) -> Mask:
        return np.asarray((np.abs(self.gradient) > np.abs(self.hessian).sum(axis=2) + self.slope_error).any(axis=1))

    def convexity(self) -> tuple[Mask, Mask]:
        """Where it surely has a negative direction, and where surely none. The diagonal is scaled to 1 first."""
        diagonal = np.einsum("bii->bi", np.abs(self.hessian) + self.curvature_error)
        scales = 1 / np.sqrt(diagonal[:, :, None] * diagonal[:, None, :])
        values, vectors = np.linalg.eigh(self.hessian * scales)
        errors, lowest = self.curvature_error * scales, np.abs(vectors[:, :, 0])
        falls = values[:, 0] + np.einsum("bi,bij,bj->b", lowest, errors, lowest) < 0
        return falls, values[:, 0] > errors.sum(axis=2).max(axis=1)

    def newton(self) -> tuple[Array, Array]:
        """The quadratic's critical point, and how far from it any in the box can be."""
        is_singular = ~((sizes := np.abs(np.linalg.eigvalsh(self.hessian))).min(axis=1) > 1e-14 * sizes.max(axis=1))
        inverse = np.linalg.inv(np.where(is_singular[:, None, None], np.eye(self.hessian.shape[1]), self.hessian))
        reach = np.where(is_singular[:, None], np.inf, np.einsum("bij,bj->bi", np.abs(inverse), self.slope_error))
        return -np.einsum("bij,bj->bi", inverse, self.gradient), reach


def minimizers(fit: Fit, noise: float) -> Minimizers:
    """Those that no change of the coefficients by `noise` would remove."""
    n, size = fit.coefficients.ndim, float(np.abs(fit.coefficients.ravel()[1:]).max(initial=0))
    points, reaches, work, are_all = [np.zeros((0, n))], [np.zeros(0)], 0, True
    if not size or fit.degree > _HIGHEST_DEGREE:
        return Minimizers(points[0], reaches[0], False)
    noise = max(noise / size, 1e-16)
    whole = np.pad(fit.coefficients / size, [(0, max(3 - k, 0)) for k in fit.coefficients.shape])
    pending = [_Boxes(_trimmed(whole[None], noise / 10), np.zeros((1, n)), np.ones(n))]
    boxes_left = _BOXES + _BOXES_PER_COEFFICIENT * 2**n // 4 * pending[0].coefficients.size
    while pending and work < _MOST_WORK and boxes_left > 0:
        if (boxes := pending.pop()).coefficients.size > _MOST_AT_ONCE and (half := len(boxes.centres) // 2):
            pending += [boxes.chosen(slice(half)), boxes.chosen(slice(half, None))]
            continue
        work, boxes_left = work + boxes.coefficients.size, boxes_left - len(boxes.centres)
        spend(300 + 3 * len(boxes.centres) + boxes.coefficients.size / 40)
        with np.errstate(all="ignore"):
            model = _Model(boxes.coefficients, noise)
            (falls, is_convex), (point, reach) = model.convexity(), model.newton()
        is_open = ~(model.has_a_steady_slope() | falls | (np.abs(point) > 1 + reach).any(axis=1))
        is_done = is_open & is_convex & (reach.max(axis=1) < _NEARLY_QUADRATIC)
        points.append(boxes.centres[is_done] + point[is_done] * boxes.radii)
        reaches.append((reach[is_done] * boxes.radii).max(axis=1))
        is_hopeless = is_open & ~is_done & (model.is_flat | (boxes.radii.max() < _NARROWEST))
        are_all &= not is_hopeless.any()
        if (left := is_open & ~is_done & ~is_hopeless).any():
            pending.append(_halves(boxes.chosen(left), noise / 10))
    return Minimizers(np.vstack(points), np.concatenate(reaches), are_all and not pending)
