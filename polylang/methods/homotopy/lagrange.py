"""The Lagrange system of an objective p_0 and equations p_1 ... p_s, as tables of coefficients.

The unknowns are homogeneous: X = (x_0, ..., x_n), then L = (l_0, ..., l_s). The n stationarity equations
sum_j l_j * dp_j/dx_i = 0 come first, then p_1 ... p_s. Affine points have x_0 = l_0 = 1, and leave those out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, fmpq, fmpz_mat
from numpy.typing import NDArray

from polylang.algebra.polynomials.multivariate import Polynomial, content, degree, terms
from polylang.algebra.systems.degrees import critical_count
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.numeric.prices import ball_price

Array = NDArray[Any]
Monomial = tuple[int, ...]  # the positions of its factors in X, increasing

_LARGEST_TABLE = 2 * 10**7
_WIDEST_RANGE_BITS = 200


def _without(monomial: Monomial, i: int) -> Monomial:
    k = monomial.index(i)
    return monomial[:k] + monomial[k + 1 :]


def _balance(listed: Sequence[Sequence[tuple[tuple[int, ...], fmpq]]], n: int) -> list[int]:
    """Powers of two for the variables that bring each polynomial's coefficients close together, by least squares."""
    rows, sizes = [], []
    for pairs in listed:
        exponents = np.array([m for m, _ in pairs], dtype=float)
        logs = np.array([math.log2(abs(int(c.p))) - math.log2(int(c.q)) for _, c in pairs])
        # Terms of low degree are few, and would have no say without weights.
        totals = exponents.sum(axis=1).astype(int)
        weights = 1 / np.bincount(totals)[totals]
        rows.append((exponents - np.average(exponents, 0, weights)) * np.sqrt(weights)[:, None])
        sizes.append((np.average(logs, 0, weights) - logs) * np.sqrt(weights))
    matrix = np.vstack(rows)
    best = np.linalg.solve(matrix.T @ matrix + 1e-3 * np.eye(n), matrix.T @ np.concatenate(sizes))
    # Random coefficients differ a little by chance, which is no reason to treat variables differently.
    return [round(b if abs(b - best.mean()) > 2 else best.mean()) for b in best]


class Evaluation(NamedTuple):
    """At an affine point, in ball arithmetic."""

    residuals: list[acb]
    lagrangian: acb
    """In the objective's units."""
    slopes: list[list[acb]]
    """The gradient of each polynomial."""
    multipliers: list[acb]
    monomials: list[acb]


class Lagrange:
    """A point x of the problem is the point x_i / 2^shifts[i] of the system."""

    def __init__(self, objective: Polynomial, equations: Sequence[Polynomial]) -> None:
        self.polynomials = [objective, *equations]
        self.n, self.s = objective.context().nvars(), len(equations)
        self.degrees = [degree(p) for p in self.polynomials]
        self.count = critical_count(self.n, self.degrees[0], self.degrees[1:])
        if sum(math.comb(self.n + d - 1, d - 1) for d in self.degrees) * (self.n + self.s + 2) ** 2 > _LARGEST_TABLE:
            raise Refusal("the polynomials have too many monomials to track")
        listed = [list(terms(p)) for p in self.polynomials]
        spend(500 + sum(map(len, listed)) * (20 + self.n))
        self.shifts = _balance(listed, self.n)
        self._forms: list[dict[Monomial, int]] = []
        self._bits: list[int] = []  # p_j is its form over 2^bits, which has no coefficient over 1
        self._units: list[fmpq] = []  # the given polynomial over its form
        for p, pairs, d in zip(self.polynomials, listed, self.degrees, strict=True):
            powers = [sum(e * k for e, k in zip(m, self.shifts, strict=True) if e) for m, _ in pairs]
            common, least, form = content(p), min(powers), {}
            for (m, c), power in zip(pairs, powers, strict=True):
                factors = [i for i, e in enumerate(m, 1) if e for _ in range(e)]
                form[(0,) * (d - len(factors)) + tuple(factors)] = int((c / common).p) << (power - least)
            sizes = [c.bit_length() for c in form.values()]
            if max(sizes) - min(sizes) > _WIDEST_RANGE_BITS:
                raise Refusal("the coefficients span too wide a range for floating point")
            self._forms.append(form)
            self._bits.append(max(sizes))
            self._units.append(common * fmpq(2) ** least)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("_ball_tables", "_table")}

    @cached_property
    def _layers(self) -> list[dict[Monomial, int]]:
        """The position of each monomial among those of its degree."""
        layers = (combinations_with_replacement(range(self.n + 1), k) for k in range(max(self.degrees)))
        return [{monomial: i for i, monomial in enumerate(layer)} for layer in layers]

    @cached_property
    def _steps(self) -> list[tuple[Array, Array]]:
        """Each monomial is one of the layer before, times a variable."""
        return [
            (np.array([self._layers[k][m[:-1]] for m in layer]), np.array([m[-1] for m in layer]))
            for k, layer in enumerate(self._layers[1:])
        ]

    def _derivatives(self, j: int) -> tuple[Array, Array]:
        """Of the j-th form: the gradient's and the Hessian's integer coefficients, a row for each monomial."""
        d, size = self.degrees[j], self.n + 1
        first = np.zeros((len(self._layers[d - 1]), size), dtype=object)
        second = np.zeros((len(self._layers[d - 2]) if d > 1 else 0, size, size), dtype=object)
        for monomial, c in self._forms[j].items():
            for i in set(monomial):
                rest, slope = _without(monomial, i), c * monomial.count(i)
                first[self._layers[d - 1][rest], i] = slope
                for k in set(rest):
                    second[self._layers[d - 2][_without(rest, k)], i, k] = slope * rest.count(k)
        return first, second

    @cached_property
    def _table(self) -> Array:
        """The Jacobian is linear in the features. It has two spare rows, for the equations of a chart."""
        n, size, blocks = self.n, self.n + self.s + 2, []
        for j, bits in enumerate(self._bits):
            first, second = ((table / 2**bits).astype(float) for table in self._derivatives(j))
            curvature, slope = np.zeros((len(second), size, size)), np.zeros((len(first), size, size))
            curvature[:, :n, : n + 1] = second[:, 1:]
            slope[:, :n, n + 1 + j] = first[:, 1:]
            if j:
                slope[:, n + j - 1, : n + 1] = first
            blocks += [curvature, slope]
        return np.concatenate(blocks).reshape(-1, size * size).astype(complex)

    @property
    def operations(self) -> int:
        """A bound on the roundings between the coefficients and any value."""
        return len(self._table) + max(self.degrees) + self.n + self.s + 8

    def jacobian(self, z: Array, majorant: bool = False) -> Array:
        """At each row of `z`. The `majorant` has the absolute values of the coefficients."""
        spend(50 + len(z) * len(self._table) * (1 / 100 + z.shape[1] ** 2 / 4000))
        layers = [np.ones((len(z), 1), dtype=z.dtype)]
        for parents, variables in self._steps:
            layers.append(layers[-1][:, parents] * z[:, variables])
        features: list[Array] = []
        for j, d in enumerate(self.degrees):
            features += [layers[d - 2] * z[:, self.n + 1 + j, None], layers[d - 1]] if d > 1 else [layers[0]]
        product: Array = np.hstack(features) @ (np.abs(self._table) if majorant else self._table)
        return product.reshape(len(z), z.shape[1], z.shape[1])

    def values(self, jacobian: Array, z: Array) -> Array:
        """By Euler's identity, for any system of this shape. The two spare entries are zero."""
        n, result = self.n, np.zeros_like(z)
        result[:, :n] = (jacobian[:, :n, n + 1 :] @ z[:, n + 1 :, None])[..., 0]
        result[:, n:-2] = (jacobian[:, n:-2, : n + 1] @ z[:, : n + 1, None])[..., 0] / self.degrees[1:]
        return result

    def affine(self, points: Array, majorant: bool = False) -> tuple[Array, Array]:
        """The values and the Jacobian at affine points."""
        z = np.insert(points, [0, self.n], 1, axis=1)
        jacobian = self.jacobian(z, majorant)
        return self.values(jacobian, z)[:, :-2], np.delete(jacobian[:, :-2], [0, self.n + 1], axis=2)

    @cached_property
    def _ball_tables(self) -> list[list[acb_mat]]:
        pairs = (self._derivatives(j) for j in range(self.s + 1))
        return [[acb_mat(fmpz_mat(t.reshape(len(t), -1).tolist())) for t in pair if len(t)] for pair in pairs]

    @cached_property
    def _affine_steps(self) -> list[tuple[int, int]]:
        """With x_0 = 1, each layer starts with the whole of the one before, so the last one holds them all."""
        steps: list[tuple[int, int]] = []
        for parents, variables in self._steps:
            steps += zip(parents.tolist()[len(steps) + 1 :], variables.tolist()[len(steps) + 1 :], strict=True)
        return steps

    def _layer(self, monomials: Sequence[acb], degree: int) -> acb_mat:
        return acb_mat([monomials[: len(self._layers[degree])]])

    def ball_values(self, point: Sequence[acb]) -> Evaluation:
        spend(30 + len(self._affine_steps) * (2 + (4 + self.n) * ball_price()))
        x, multipliers, monomials = [acb(1), *point[: self.n]], [acb(1), *point[self.n :]], [acb(1)]
        for parent, variable in self._affine_steps:
            monomials.append(monomials[parent] * x[variable])
        slopes = [
            list((self._layer(monomials, d - 1) * tables[0] * arb(2) ** -bits).entries())
            for d, tables, bits in zip(self.degrees, self._ball_tables, self._bits, strict=True)
        ]
        matrix = acb_mat(slopes)
        sums = (matrix * acb_mat(self.n + 1, 1, x)).entries()
        values = [value / d for value, d in zip(sums, self.degrees, strict=True)]
        stationarity = list((acb_mat([multipliers]) * matrix).entries())[1:]
        lagrangian = sum((a * b for a, b in zip(multipliers, values, strict=True)), acb(0))
        unit = self._units[0] * 2 ** self._bits[0]
        return Evaluation([*stationarity, *values[1:]], lagrangian * unit, slopes, multipliers, monomials)

    def ball_jacobian(self, at: Evaluation) -> acb_mat:
        spend(50 + (self.n + self.s) ** 2 * (1 + 2 * (self.n + self.s) * ball_price()))
        n, hessian = self.n, acb_mat(1, (self.n + 1) ** 2)
        for d, tables, bits, weight in zip(self.degrees, self._ball_tables, self._bits, at.multipliers, strict=True):
            if d > 1:
                hessian += self._layer(at.monomials, d - 2) * tables[1] * (weight * arb(2) ** -bits)
        flat, normals = list(hessian.entries()), at.slopes[1:]
        rows = [[*flat[i * (n + 1) + 1 : (i + 1) * (n + 1)], *(g[i] for g in normals)] for i in range(1, n + 1)]
        return acb_mat([*rows, *([*g[1:], *[acb(0)] * self.s] for g in normals)])

    def unscaled(self, point: Sequence[acb]) -> list[acb]:
        """The problem's variables at a point of the system."""
        return [x * arb(2) ** shift for x, shift in zip(point, self.shifts, strict=False)]
