"""The tape: formulas as columns, each a sum, a product or a function of earlier ones.

First come the variables, and then the column `one`, which is 1. Any other column with no definition is given too.
Here it runs in plain floating point, all the definitions of one kind and depth at once; `jets.py` has the enclosures.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.execution.work import spend
from polylang.numeric.curves import ABS, POWER, Curves, curves_of
from polylang.numeric.intervals import Indices, Mask, coefficient
from polylang.numeric.sparse import Form, Matrix, indices

# Near the edge of its domain, a function and its two derivatives are taken at least this far inside.
_INSETS = (1e-300, 1e-14, 1e-8)


class Sum(NamedTuple):
    column: int
    form: Form


class Product(NamedTuple):
    column: int
    left: int
    right: int


class Applied(NamedTuple):
    """`kind` is `POWER`, `ABS` or a name in the table of functions."""

    column: int
    operand: int
    kind: str
    exponent: fmpq


Definition = Sum | Product | Applied


class Spectrum(NamedTuple):
    """The eigenvalues of a symmetric matrix of columns, in rising order. They have no enclosures here."""

    columns: Indices
    entries: Indices

    def values(self, z: Array) -> Array:
        matrices = z[self.entries].transpose(2, 0, 1)
        is_finite = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
        return np.where(is_finite, np.linalg.eigvalsh(np.where(is_finite[:, None, None], matrices, 0)).T, np.nan)

    def turned(self, z: Array, gradients: Array) -> tuple[Array, Array]:
        """At one point: the eigenvectors, and in their basis the matrix's derivative along each direction."""
        vectors = np.linalg.eigh(np.nan_to_num(z[self.entries, 0]))[1]
        return vectors, vectors.T @ gradients[self.entries].transpose(2, 0, 1) @ vectors

    def hessian(self, z: Array, gradients: Array, weights: Array) -> Array:
        """Its own curvature, by Rellich's formula, where the eigenvalues differ. It passes the weights back too."""
        (vectors, slopes), values, own = self.turned(z, gradients), z[self.columns], weights[self.columns]
        np.add.at(weights[:, 0], self.entries, vectors @ (own * vectors.T))
        gaps = values - values.T
        bends = (own - own.T) / np.where(np.abs(gaps) > 1e-6 * np.abs(values).max(), gaps, np.inf)
        return np.tensordot(slopes * bends, slopes, axes=((1, 2), (1, 2)))


def operands_of(definition: Definition) -> list[int]:
    if isinstance(definition, Sum):
        return list(definition.form)
    return [definition.left, definition.right] if isinstance(definition, Product) else [definition.operand]


class Family(NamedTuple):
    """The columns that are one kind of function of others."""

    curves: Curves
    columns: Indices
    operands: Indices


def families(uses: Iterable[Applied]) -> list[Family]:
    kinds: dict[str, list[Applied]] = {}
    for use in uses:
        kinds.setdefault(POWER if use.kind == ABS else use.kind, []).append(use)
    return [
        Family(
            curves_of([(use.kind, use.exponent) for use in same]),
            indices(use.column for use in same),
            indices(use.operand for use in same),
        )
        for same in kinds.values()
    ]


def product_table(products: Iterable[Product]) -> Indices:
    """Three rows: the columns, and their left and right factors."""
    return indices(j for product in products for j in product).reshape(-1, 3).T


class Level(NamedTuple):
    """Definitions that use only those of earlier levels."""

    sums: Indices
    matrix: Matrix
    products: Indices
    families: list[Family]
    spectra: list[Spectrum]

    @staticmethod
    def of(definitions: Sequence[Definition | Spectrum], rounded: Callable[[fmpq], float]) -> Level:
        sums = [d for d in definitions if isinstance(d, Sum)]
        return Level(
            indices(d.column for d in sums),
            Matrix([d.form for d in sums], rounded),
            product_table(d for d in definitions if isinstance(d, Product)),
            families(d for d in definitions if isinstance(d, Applied)),
            [d for d in definitions if isinstance(d, Spectrum)],
        )


def levels_of(
    definitions: Mapping[int, Definition | Spectrum], rounded: Callable[[fmpq], float] = coefficient
) -> list[Level]:
    depths, levels = dict[int, int](), dict[int, list[Definition | Spectrum]]()
    for j, d in definitions.items():
        results, operands = (d.columns.tolist(), d.entries.flat) if isinstance(d, Spectrum) else ([j], operands_of(d))
        depths |= dict.fromkeys(results, depth := 1 + max(depths.get(int(i), 0) for i in operands))
        levels.setdefault(depth, []).append(d)
    return [Level.of(levels[depth], rounded) for depth in sorted(levels)]


class Tape:
    """`is_signed` marks the columns that are never negative at a point of interest."""

    def __init__(self, definitions: Mapping[int, Definition | Spectrum], is_signed: Mask) -> None:
        self._levels, self._floors = levels_of(definitions, to_float), np.where(is_signed, 0, -np.inf)[:, None]
        self._calls = sum(1 + len(level.families) + 2 * len(level.spectra) for level in self._levels)
        self._entries = len(is_signed) + sum(len(level.matrix.columns) for level in self._levels)
        self._entries += sum(
            s.entries.size * (1 + len(s.columns) // 20) for level in self._levels for s in level.spectra
        )

    def _pay(self, width: int) -> None:
        """For one pass, on so many points or directions."""
        spend(15 * self._calls + self._entries * (2 + width) / 150)

    def _inside(self, curves: Curves, z: Array, operands: Indices, order: int) -> Array:
        low, high = np.maximum(self._floors[operands], curves.domain[0]), curves.domain[1]
        return np.minimum(np.maximum(z[operands], low + _INSETS[order]), high - _INSETS[order])

    def fill(self, z: Array) -> None:
        """In place, from the columns that have no definition. The last axis runs over the points."""
        self._pay(z.shape[1])
        for sums, matrix, (products, left, right), curved, spectra in self._levels:
            z[sums], z[products] = matrix.times(z), z[left] * z[right]
            for curves, columns, operands in curved:
                z[columns] = curves.value(self._inside(curves, z, operands, 0))
            for spectrum in spectra:
                z[spectrum.columns] = spectrum.values(z)

    def magnitudes(self, z: Array) -> Array:
        """What each column would be if nothing cancelled. Its rounding error is in proportion to that."""
        self._pay(z.shape[1])
        sizes = np.abs(z)
        for sums, matrix, (products, left, right), curved, spectra in self._levels:
            sizes[sums] = matrix.sizes(sizes)
            sizes[products] = np.maximum(sizes[left] * np.abs(z[right]), np.abs(z[left]) * sizes[right])
            for curves, columns, operands in curved:
                lost = sizes[operands] - np.abs(z[operands])
                sizes[columns] += np.abs(curves.slope(self._inside(curves, z, operands, 2))) * lost
            for columns, entries in spectra:
                sizes[columns] = sizes[entries].max(axis=(0, 1))
        return sizes

    def slopes(self, z: Array, free: Indices, directions: Array) -> Array:
        """Of each column at one point, along some directions. These have a row for each of the `free` columns."""
        self._pay(directions.shape[1])
        slopes = np.zeros((len(z), directions.shape[1]))
        slopes[free] = directions
        for sums, matrix, (products, left, right), curved, spectra in self._levels:
            slopes[sums], slopes[products] = matrix.times(slopes), z[left] * slopes[right] + z[right] * slopes[left]
            for curves, columns, operands in curved:
                slopes[columns] = curves.slope(self._inside(curves, z, operands, 1)) * slopes[operands]
            for spectrum in spectra:
                slopes[spectrum.columns] = np.einsum("xaa->ax", spectrum.turned(z, slopes)[1])
        return slopes

    def hessian(self, z: Array, gradients: Array, weights: Array) -> Array:
        """Of the columns' weighted sum. The weights flow backwards, and each operation adds its own curvature."""
        n = gradients.shape[1]
        spend(40 * self._calls + n * n * (len(z) / 10_000 + self._calls / 300))
        weights, total = weights.copy(), np.zeros((n, n))
        for sums, matrix, (products, left, right), curved, spectra in reversed(self._levels):
            np.add.at(weights, matrix.columns, matrix.values * weights[sums][matrix.rows])
            mixed = (weights[products] * gradients[left]).T @ gradients[right]
            total += mixed + mixed.T
            np.add.at(weights, left, weights[products] * z[right])
            np.add.at(weights, right, weights[products] * z[left])
            for curves, columns, operands in curved:
                x = self._inside(curves, z, operands, 2)
                bends = weights[columns] * curves.curvature(x) * (x == z[operands])
                total += (bends * gradients[operands]).T @ gradients[operands]
                np.add.at(weights, operands, weights[columns] * curves.slope(self._inside(curves, z, operands, 1)))
            for spectrum in spectra:
                total += spectrum.hessian(z, gradients, weights)
        return total
