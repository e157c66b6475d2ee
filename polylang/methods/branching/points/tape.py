"""The columns' values at a point in plain floating point, with their derivatives."""

from __future__ import annotations

import numpy as np

from polylang.algebra.polynomials.floats import Array
from polylang.methods.branching.graph.graph import Graph
from polylang.methods.branching.graph.levels import levels_of
from polylang.methods.branching.graph.pairs import Indices

# Near the edge of its domain, a function and its two derivatives are taken at least this far inside.
_INSETS = (1e-300, 1e-14, 1e-8)


class Tape:
    def __init__(self, graph: Graph) -> None:
        self._levels = levels_of(graph)
        self._is_signed = graph.bounds[0, :, None] >= 0

    def _inside(self, z: Array, operands: Indices, order: int) -> Array:
        return np.where(self._is_signed[operands], np.maximum(z[operands], _INSETS[order]), z[operands])

    def fill(self, z: Array) -> None:
        """In place, from the columns that have no definition. The last axis runs over the points."""
        for sums, matrix, (products, left, right), curved in self._levels:
            z[sums], z[products] = matrix.times(z), z[left] * z[right]
            for curves, columns, operands in curved:
                z[columns] = curves.value(self._inside(z, operands, 0))

    def magnitudes(self, z: Array) -> Array:
        """What each column would be if nothing cancelled. Its rounding error is in proportion to that."""
        sizes = np.abs(z)
        for sums, matrix, (products, left, right), curved in self._levels:
            sizes[sums] = matrix.sizes(sizes)
            sizes[products] = np.maximum(sizes[left] * np.abs(z[right]), np.abs(z[left]) * sizes[right])
            for curves, columns, operands in curved:
                lost = sizes[operands] - np.abs(z[operands])
                sizes[columns] += np.abs(curves.slope(self._inside(z, operands, 2))) * lost
        return sizes

    def gradients(self, z: Array, free: Indices) -> Array:
        """Of each column at one point, in the free ones."""
        slopes = np.zeros((len(z), len(free)))
        slopes[free, np.arange(len(free))] = 1
        for sums, matrix, (products, left, right), curved in self._levels:
            slopes[sums], slopes[products] = matrix.times(slopes), z[left] * slopes[right] + z[right] * slopes[left]
            for curves, columns, operands in curved:
                slopes[columns] = curves.slope(self._inside(z, operands, 1)) * slopes[operands]
        return slopes

    def hessian(self, z: Array, gradients: Array, weights: Array) -> Array:
        """Of the columns' weighted sum. The weights flow backwards, and each operation adds its own curvature."""
        weights, total = weights.copy(), np.zeros((gradients.shape[1],) * 2)
        for sums, matrix, (products, left, right), curved in reversed(self._levels):
            np.add.at(weights, matrix.columns, matrix.values * weights[sums][matrix.rows])
            mixed = (weights[products] * gradients[left]).T @ gradients[right]
            total += mixed + mixed.T
            np.add.at(weights, left, weights[products] * z[right])
            np.add.at(weights, right, weights[products] * z[left])
            for curves, columns, operands in curved:
                bends = weights[columns] * curves.curvature(x := self._inside(z, operands, 2)) * (x == z[operands])
                total += (bends * gradients[operands]).T @ gradients[operands]
                np.add.at(weights, operands, weights[columns] * curves.slope(self._inside(z, operands, 1)))
        return total
