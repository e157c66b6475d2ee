"""Polynomials on the cube [-1, 1]^n that follow a function's values: by least squares, or by interpolation on grids
of Chebyshev points, each of which holds all the points of the one before."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from polylang.algebra.arrays import Array

Batched = Callable[[Array], Array]  # a row for each variable, and a column for each point

_ROUNDING = 4 * float(np.finfo(float).eps)


def along_each_axis(matrices: Sequence[Any], tensor: Array) -> Array:
    for matrix in matrices:
        tensor = np.tensordot(tensor, matrix, (0, 1))
    return tensor


@dataclass(frozen=True, eq=False)
class Fit:
    coefficients: Array
    """In the tensor basis of Chebyshev's polynomials."""
    error: float
    """An estimate of the root mean square."""

    @property
    def degree(self) -> int:
        return int(max(self.coefficients.shape)) - 1

    def on_grid(self, nodes: Sequence[Array]) -> Array:
        tables = [chebyshev.chebvander(x, size - 1) for x, size in zip(nodes, self.coefficients.shape, strict=True)]
        return along_each_axis(tables, self.coefficients)

    def at(self, points: Array) -> Array:
        first, *tables = (
            chebyshev.chebvander(x, size - 1) for x, size in zip(points, self.coefficients.shape, strict=True)
        )
        values = np.tensordot(first, self.coefficients, 1)
        for table in tables:
            values = np.einsum("pk,pk...->p...", table, values)
        return values


def _mesh(nodes: Sequence[Array]) -> Array:
    return np.array(np.meshgrid(*nodes, indexing="ij"))


class Samples:
    """On `count` nodes an axis: Chebyshev's, or for Legendre's basis equally spaced ones."""

    def __init__(self, function: Batched, n: int, basis: str, count: int) -> None:
        steps = (2 * np.arange(count) + 1) / count
        self._nodes = np.cos(steps * math.pi / 2) if basis == "chebyshev" else steps - 1
        self.values = function(_mesh([self._nodes] * n).reshape(n, -1)).reshape((count,) * n)

    def fit(self, degree: int) -> Fit:
        """Least squares in total degree. On a tensor grid, that is a projection along each axis in turn."""
        n, (q, r) = self.values.ndim, np.linalg.qr(chebyshev.chebvander(self._nodes, degree))
        kept = along_each_axis([q.T] * n, self.values) * (np.indices((degree + 1,) * n).sum(axis=0) <= degree)
        error = float(np.sqrt(np.mean((along_each_axis([q] * n, kept) - self.values) ** 2)))
        return Fit(along_each_axis([np.linalg.inv(r)] * n, kept), error)


def extreme_points(count: int) -> Array:
    return np.cos(np.linspace(0, math.pi, count))


def grid_minima(values: Array, nodes: Sequence[Array]) -> Array:
    """The inner nodes that are no higher than any neighbour, and lower than all that come before them; a row each."""
    inner = values[(slice(1, -1),) * values.ndim]
    is_lowest = np.ones(inner.shape, dtype=bool)
    for shift in np.ndindex((3,) * values.ndim):
        neighbour = values[tuple(slice(k, k + size) for k, size in zip(shift, inner.shape, strict=True))]
        is_lowest &= inner < neighbour if shift < (1,) * values.ndim else inner <= neighbour
    return np.array([x[indices + 1] for x, indices in zip(nodes, np.nonzero(is_lowest), strict=True)]).T


class Grid:
    """Values at the extreme points of Chebyshev's polynomials, and the polynomial through them."""

    def __init__(self, function: Batched, counts: Sequence[int], coarser: Grid | None = None) -> None:
        self._function, self.nodes = function, list(map(extreme_points, counts))
        self.values, is_new = np.zeros(counts), np.ones(counts, dtype=bool)
        if coarser:
            old = tuple(slice(None, None, 1 + (a > b)) for a, b in zip(counts, coarser.values.shape, strict=True))
            self.values[old], is_new[old] = coarser.values, False
        self.values[is_new] = function(_mesh(self.nodes)[:, is_new])
        self.rounding = _ROUNDING * float(np.abs(self.values).max())
        coefficients = self._interpolated()
        self.tails = [_tail(coefficients, axis) for axis in range(len(counts))]
        """For each axis, the size of the terms of highest degree. Those that the grid misses are likely smaller."""
        self.fit = Fit(coefficients, max(self.tails))

    def _interpolated(self) -> Array:
        """By a cosine transform along each axis."""
        result = self.values - (level := self.values.mean())
        for count in self.values.shape:
            mirrored = np.concatenate([result, result[-2:0:-1]])
            result = np.fft.rfft(mirrored, axis=0).real / (count - 1)
            result[[0, -1]] /= 2
            result = np.moveaxis(result, 0, -1)
        result[(0,) * result.ndim] += level
        return np.ascontiguousarray(result)

    def doubled(self, counts: Sequence[int]) -> Grid:
        """Each count is the same, or one less than twice as large."""
        return Grid(self._function, counts, self)

    def minima(self) -> Array:
        return grid_minima(self.values, self.nodes)


def _tail(coefficients: Array, axis: int) -> float:
    """Two degrees at least, since every other one vanishes for an even or an odd function."""
    size = coefficients.shape[axis]
    last = np.take(coefficients, range(size - max(2, size // 8), size), axis)
    return float(np.sqrt((last**2).sum() / 2))
