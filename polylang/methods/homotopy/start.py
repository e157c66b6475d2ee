"""A start system of the Lagrange system's shape, with exactly the generic number of solutions.

With m = n - s, its constraints are x_(m+j)^d_j = x_0^d_j, and its other n equations are random combinations of the
monomials l_j * x_i^(d_j - 1) for i <= m. These are a product of two simplices, stretched. The mixed cells are the
staircases of that product's triangulation, and a polyhedral homotopy (Huber and Sturmfels, 1995) leads from each.
"""

from __future__ import annotations

import math
from itertools import combinations_with_replacement

import numpy as np

from polylang.methods.homotopy.lagrange import Array, Lagrange
from polylang.methods.homotopy.tracking import track


class Start:
    def __init__(self, system: Lagrange, seed: int) -> None:
        self.system, self.m = system, system.n - system.s
        n, s, m = system.n, system.s, self.m
        self.powers = np.array(system.degrees) - 1
        rng = np.random.default_rng([seed, 0])

        def phases(*shape: int) -> Array:
            return np.asarray(np.exp(2j * np.pi * rng.random(shape)))

        self.coefficients = phases(n, s + 1, m + 1) / math.sqrt(m + 1)
        if not self.powers[0]:  # the monomials of l_0 are all one
            self.coefficients[:, 0, 0] *= math.sqrt(m + 1)
            self.coefficients[:, 0, 1:] = 0
        self.weights = phases(s)
        self.chart = np.zeros((2, n + s + 2), dtype=complex)
        self.chart[0, : n + 1], self.chart[1, n + 1 :] = phases(n + 1) / math.sqrt(n + 1), phases(s + 1)

    def _staircases(self) -> tuple[Array, Array]:
        """For each cell, the row j in which it steps from column i to i + 1; and the number of solutions before it."""
        rows = [j for j, power in enumerate(self.powers) if power]
        listed = list(combinations_with_replacement(rows, self.m))
        cells = np.array(listed, dtype=int).reshape(len(listed), self.m)
        return cells, np.concatenate([[0], np.cumsum(self.powers[cells].prod(axis=1))])

    def _corners(self, cell: Array, roots: Array) -> tuple[Array, Array]:
        """The logarithms of l and x at some solutions of a cell's own system; and each monomial's height over it."""
        s, m, powers = self.system.s, self.m, self.powers
        walk = [(0, 0)]
        for i, row in enumerate([*cell, s]):
            walk += [(j + 1, i) for j in range(walk[-1][0], row)] + [(row, i + 1)] * (i < m)
        matrix = np.array([self.coefficients[:, j, i] for j, i in walk]).T
        logs = np.log(np.concatenate([[1], np.linalg.solve(matrix[:, 1:], -matrix[:, 0])]))
        log_l, log_x = np.zeros((len(roots), s + 1), dtype=complex), np.zeros((len(roots), m + 1), dtype=complex)
        # The monomial (j, i) is lifted to -j*i*powers[j], and the cell lies on the plane of these slopes.
        row_slopes, column_slopes = np.zeros(s + 1, dtype=int), np.zeros(m + 1, dtype=int)
        for k, (j, i) in enumerate(walk[1:], 1):
            if j > walk[k - 1][0]:
                log_l[:, j], row_slopes[j] = logs[k] - powers[j] * log_x[:, i], -j * i - column_slopes[i]
            else:
                roots, turns = np.divmod(roots, powers[j])
                log_x[:, i] = (logs[k] - log_l[:, j] + 2j * np.pi * turns) / powers[j]
                column_slopes[i] = -j * i - row_slopes[j]
        heights = -np.outer(range(s + 1), range(m + 1)) - row_slopes[:, None] - column_slopes
        return np.hstack([log_l[:, 1:], log_x[:, 1:]]), (heights * powers[:, None]).ravel()

    def _free_part(self, roots: Array, care: int) -> Array:
        """The logarithms of l_1 ... l_s and x_1 ... x_m at the numbered solutions of the n equations."""
        n, s, m = self.system.n, self.system.s, self.m
        cells, offsets = self._staircases()
        owners = np.searchsorted(offsets, roots, side="right") - 1
        start, heights = np.zeros((len(roots), n), dtype=complex), np.zeros((len(roots), (s + 1) * (m + 1)))
        for k in set(owners.tolist()):
            start[owners == k], heights[owners == k] = self._corners(cells[k], roots[owners == k] - offsets[k])
        if not heights.any():
            return start
        columns = np.kron(self.powers[:, None], np.eye(m + 1))
        exponents = np.hstack([np.repeat(np.eye(s + 1), m + 1, axis=0)[:, 1:], columns[:, 1:]])
        flat = self.coefficients.reshape(n, -1).T
        table = (flat[:, :, None] * exponents[:, None, :]).reshape(len(flat), -1)

        def homotopy(z: Array, u: Array, paths: Array) -> tuple[Array, Array]:
            t, height = 1 - u[:, None], heights[paths]
            monomials = np.exp(z @ exponents.T)
            lower = monomials * t ** np.maximum(height - 1, 0)
            monomials = np.where(height > 0, lower * t, monomials)
            return (monomials @ table).reshape(-1, n, n), np.stack([monomials @ flat, -(lower * height) @ flat], axis=2)

        return track(homotopy, start, lambda change, _: np.abs(change).max(axis=1) / 4, care)

    def _points(self, paths: Array, care: int) -> Array:
        """The numbered solutions, in the chart."""
        n, s, degrees = self.system.n, self.system.s, self.system.degrees[1:]
        roots, turns = np.divmod(paths, math.prod(degrees))
        roots, owners = np.unique(roots, return_inverse=True)
        free, z = np.exp(self._free_part(roots, care))[owners], np.ones((len(paths), n + s + 2), dtype=complex)
        z[:, n + 2 :], z[:, 1 : self.m + 1] = free[:, :s], free[:, s:]
        for j, d in enumerate(degrees, 1):
            turns, turn = np.divmod(turns, d)
            z[:, self.m + j] = np.exp(2j * np.pi * turn / d)
        scale = (z @ self.chart[0])[:, None]
        z[:, : n + 1] /= scale
        z[:, n + 1 :] *= scale**self.powers
        z[:, n + 1 :] /= (z @ self.chart[1])[:, None]
        return z

    def _jacobian(self, z: Array) -> Array:
        n, m, result = self.system.n, self.m, np.zeros((len(z), z.shape[1], z.shape[1]), dtype=complex)
        x = z[:, : n + 1]
        features = np.zeros((m + 1, len(z), len(self.powers)), dtype=complex)
        for j, power in enumerate(self.powers.tolist()):
            lower = np.ones_like(x) if power < 2 else x if power == 2 else x ** (power - 1)
            monomials = lower * x if power else lower
            result[:, :n, n + 1 + j] = monomials[:, : m + 1] @ self.coefficients[:, j].T
            features[:, :, j] = lower[:, : m + 1].T * (power * z[:, n + 1 + j])
            if j:
                weight = self.weights[j - 1] * (power + 1)
                result[:, n + j - 1, 0], result[:, n + j - 1, m + j] = (
                    -weight * monomials[:, 0],
                    weight * monomials[:, m + j],
                )
        result[:, :n, : m + 1] = (features @ self.coefficients.transpose(2, 1, 0)).transpose(1, 2, 0)
        return result

    def ends(self, paths: Array, care: int) -> Array:
        """The affine points of the Lagrange system to which the numbered paths lead."""
        system, n = self.system, self.system.n

        def homotopy(z: Array, u: Array, _: Array) -> tuple[Array, Array]:
            jacobian, change = system.jacobian(z), self._jacobian(z)
            change -= jacobian
            right = np.empty((*z.shape, 2), dtype=complex)
            right[..., 1] = system.values(change, z)
            change *= u[:, None, None]
            jacobian += change
            right[..., 0] = system.values(jacobian, z)
            jacobian[:, -2:], right[:, -2:, 0] = self.chart, z @ self.chart.T - 1
            return jacobian, right

        def size(change: Array, z: Array) -> Array:
            change, z = np.abs(change), np.abs(z)
            x, multipliers = (
                change[:, k].max(axis=1) / z[:, k].max(axis=1) for k in (slice(n + 1), slice(n + 1, None))
            )
            return np.asarray(np.maximum(x, multipliers))

        z = track(homotopy, self._points(paths, care), size, care)
        multipliers = z[:, n + 1 :] * z[:, :1] ** self.powers
        return np.hstack([z[:, 1 : n + 1] / z[:, :1], multipliers[:, 1:] / multipliers[:, :1]])
