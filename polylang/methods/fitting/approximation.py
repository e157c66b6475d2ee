"""Local minima of a black box (Safey El Din, Scholten and Trélat): fit a polynomial by least squares, take its
critical points, and refine them on the function itself. Nothing here is proved."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.ndimage import minimum_filter

from polylang.algebra.polynomials.floats import Array
from polylang.errors import InputError
from polylang.execution import progress
from polylang.frozen import frozen
from polylang.methods.fitting.descent import Indices, strict_minima

Batched = Callable[[Array], Array]  # a row for each variable, and a column for each point

_DEGREES = {1: (8, 16, 32, 64), 2: (8, 16, 32), 3: (4, 8, 16), 4: (4, 8)}
_DEEPEST = {1: 8, 2: 4, 3: 2}
_MOST_GRID_POINTS = 2 * 10**6
_MOST_STARTS = 256  # that are refined in step
_EVALUATIONS_PER_VARIABLE = 1000  # ample for one start


class _Exhausted(Exception):
    """No evaluations are left."""


@frozen
class Fit:
    """A polynomial on the cube [-1, 1]^n, by its coefficients in a tensor basis."""

    basis: str
    coefficients: Array
    error: float
    """The root mean square over the samples."""

    def table(self, x: Array) -> Array:
        vandermonde = chebyshev.chebvander if self.basis == "chebyshev" else legendre.legvander
        return np.asarray(vandermonde(x, len(self.coefficients) - 1))

    def on_grid(self, x: Array) -> Array:
        return _along_each_axis(self.table(x), self.coefficients)

    def minimizers(self) -> Array:
        """The nodes of a fine grid that are lowest among their neighbours. Refinement does the rest, so this takes
        the place of solving for all critical points, whose cost grows as degree^(3n)."""
        n, degree = self.coefficients.ndim, len(self.coefficients) - 1
        count = min(12 * degree, int(_MOST_GRID_POINTS ** (1 / n)))
        x = np.cos(np.linspace(math.pi, 0, count)) * (1 + 4 / count**2)  # dense near the ends, as the turns are
        values = self.on_grid(x)
        lowest = values == minimum_filter(values, 3, mode="constant", cval=-np.inf)
        return np.asarray(x[np.argwhere(lowest)] if np.ptp(values) > 1e-13 * np.abs(values).max() else np.zeros((0, n)))


@frozen
class _Start:
    """A minimizer of a fit, whose cube has this centre and radius in the whole one."""

    point: Array
    fit: Fit
    centre: Array
    radius: float

    @property
    def scale(self) -> float:
        """Of the fit's features."""
        return self.radius / len(self.fit.coefficients)

    def height(self, point: Array) -> float:
        result = self.fit.coefficients
        for row in self.fit.table((point - self.centre) / self.radius):
            result = np.tensordot(row, result, 1)
        return float(result)

    def is_apart(self, point: Array, others: list[Array]) -> bool:
        return not others or bool(np.abs(np.array(others) - point).max(axis=1).min() > self.scale / 8)


def _along_each_axis(matrix: Array, tensor: Array) -> Array:
    for _ in range(tensor.ndim):
        tensor = np.tensordot(tensor, matrix, (0, 1))
    return tensor


def fitted(function: Batched, n: int, basis: str, degree: int, count: int) -> tuple[Fit, float]:
    """Least squares in total degree, on `count` nodes an axis: Chebyshev's, or for Legendre's basis equally spaced
    ones. Also the samples' spread. The orthonormal columns of a tensor grid make it a projection, axis by axis."""
    steps = (2 * np.arange(count) + 1) / count
    nodes = np.cos(steps * math.pi / 2) if basis == "chebyshev" else steps - 1
    samples = function(np.array(np.meshgrid(*[nodes] * n, indexing="ij")).reshape(n, -1)).reshape((count,) * n)
    q, r = np.linalg.qr(Fit(basis, np.zeros(degree + 1), 0).table(nodes))
    kept = _along_each_axis(q.T, samples) * (np.indices((degree + 1,) * n).sum(axis=0) <= degree)
    error = float(np.sqrt(np.mean((_along_each_axis(q, kept) - samples) ** 2)))
    return Fit(basis, _along_each_axis(np.linalg.inv(r), kept), error), float(samples.std())


@dataclass
class Search:
    function: Batched
    low: Array
    high: Array
    basis: str = "chebyshev"
    degree: int | None = None
    """With a degree, there is one fit on the whole box. Without, the degree rises and the box is subdivided."""
    noise: float = 0.0
    budget: int = 5 * 10**6
    tolerance: float = 1e-3
    """For a fit's error, relative to the spread of its samples."""
    report: Callable[[str], None] = progress.stage
    evaluations: int = field(default=0, init=False)
    fits: list[Fit] = field(default_factory=list, init=False)
    _spread: float = field(default=0.0, init=False)
    is_exhausted: bool = field(default=False, init=False)

    def _values(self, unit: Array) -> Array:
        """At points of the cube [-1, 1]^n, which stands for the box."""
        if self.evaluations + unit.shape[1] > self.budget:
            self.is_exhausted = True
            raise _Exhausted
        self.evaluations += unit.shape[1]
        self.report(f"{len(self.fits):,} fits, {self.evaluations:,} evaluations")
        points = self._outer(unit.T).T
        values = self.function(points)
        if not np.isfinite(values).all():
            k = int(np.argmin(np.isfinite(values)))
            raise InputError(f"the function is {values[k]} at {tuple(points[:, k].tolist())}")
        return values

    def _outer(self, unit: Array) -> Array:
        return np.clip(self.low + (unit + 1) / 2 * (self.high - self.low), self.low, self.high)

    def _fit(self, centre: Array, radius: float) -> tuple[Fit, bool]:
        n = len(centre)
        for degree in [self.degree] if self.degree else _DEGREES.get(n, (3, 5)):
            count = (3 if self.basis == "legendre" else 2 if n <= 2 else 1) * degree + 2
            count = max(count, int(20_000 ** (1 / n))) if self.noise else count
            fit, spread = fitted(lambda x: self._values(centre[:, None] + radius * x), n, self.basis, degree, count)
            self._spread = max(self._spread, spread)  # the ripples of a plateau are judged against the whole range
            if good := fit.error <= (1.02 * self.noise or self.tolerance * max(spread, self._spread / 100)):
                break
        return fit, good

    def _starts(self) -> Iterator[_Start]:
        n = len(self.low)
        pending = [(np.zeros(n), 1.0, 0)]
        for centre, radius, depth in pending:
            fit, good = self._fit(centre, radius)
            corners = np.indices((2,) * n).reshape(n, -1).T * 2 - 1
            affordable = self.evaluations * (1 + len(corners) / len(pending)) < self.budget / 2
            if good or self.degree or depth == _DEEPEST.get(n, 1) or not affordable:
                self.fits.append(fit)
                yield from (_Start(centre + radius * x, fit, centre, radius) for x in fit.minimizers())
            else:  # the parts overlap, so that no minimizer lies on a seam
                pending += [(centre + corner * radius * 0.47, radius * 0.53, depth + 1) for corner in corners]

    def _batches(self) -> Iterator[list[_Start]]:
        """Each is small enough for the evaluations that are left to finish it."""
        batch: list[_Start] = []
        with contextlib.suppress(_Exhausted):
            for start in self._starts():
                batch.append(start)
                affordable = (self.budget - self.evaluations) // (2 * _EVALUATIONS_PER_VARIABLE * len(self.low))
                if len(batch) >= min(_MOST_STARTS, affordable):
                    yield batch
                    batch = []
        yield batch

    def _heights(self, starts: list[_Start], points: Array, owners: Indices) -> Array:
        if self.noise:  # a fit has averaged the noise out, so it is the better witness
            return np.array([starts[i].height(x) for i, x in zip(owners, points, strict=True)])
        return self._values(points.T)

    def minima(self) -> list[tuple[Array, float]]:
        """The minimizers found, with their values, lowest first."""
        found: list[Array] = []
        values: list[float] = []
        with contextlib.suppress(_Exhausted):
            for batch in self._batches():
                if not (starts := [start for start in batch if start.is_apart(start.point, found)]):
                    continue
                points, scales = np.array([s.point for s in starts]), np.array([s.scale for s in starts])
                for i, end, value in strict_minima(partial(self._heights, starts), points, scales):
                    if starts[i].is_apart(end, found):
                        found.append(end)
                        values.append(value)
        return sorted(zip(map(self._outer, found), values, strict=True), key=lambda pair: pair[1])
