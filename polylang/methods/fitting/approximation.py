"""The search: one fit of the whole box, all its minimizers, and their refinement on the function itself."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.errors import InputError
from polylang.execution import progress
from polylang.execution.work import spend
from polylang.methods.fitting.descent import strict_minima
from polylang.methods.fitting.fits import Batched, Fit, Grid, Samples, extreme_points, grid_minima
from polylang.methods.fitting.minimizers import minimizers
from polylang.methods.fitting.refinement import Minimum, by_newton, by_small_fits


class _Nodes(NamedTuple):
    """On each axis."""

    first: int
    for_a_fair_fit: int
    """With fewer, only a sharp fit ends the doubling."""
    for_steady_minima: int
    """With as many, so does a grid that has as many minima as the one before."""


_NODES = {1: _Nodes(33, 257, 2049), 2: _Nodes(17, 65, 129), 3: _Nodes(9, 17, 33)}
_NODES_IN_SPACE = _Nodes(5, 9, 17)
_SHARP, _FAIR = 1e-7, 1e-5  # a fit's error, relative to the spread of its samples
_LARGEST_GRID, _LONGEST_AXIS = 1_200_000, 2**16 + 1
_FINER = 8
_SAMPLES_AGAINST_NOISE = 20_000
_EVALUATIONS_PER_START = 40
_EVALUATIONS_OF_A_DESCENT = 2000  # ample, for each variable
_MOST_STARTS = 256  # that are refined in step


class _Exhausted(Exception):
    """No evaluations are left."""


class _Starts(NamedTuple):
    points: Array
    """A row each."""
    scale: float
    """Of the features that the samples show."""


def _distinct(points: Array, reaches: Array) -> Array:
    kept: list[int] = []
    for i in np.argsort(reaches):
        if not (np.abs(points[kept] - points[i]).max(axis=1) <= 2 * (reaches[kept] + reaches[i])).any():
            kept.append(int(i))
    return np.asarray(points[kept])


def _starts_of(fit: Fit, noise: float, other_starts: Callable[[], Array], scale: float) -> _Starts:
    """The others are wanted only where the fit is too flat to tell."""
    found = minimizers(fit, noise)
    points = _distinct(found.points, found.reaches)
    others = points[:0] if found.are_all else other_starts()
    is_new = [not (np.abs(points - x).max(axis=1) < scale).any() for x in others]
    return _Starts(np.vstack([points, others[np.array(is_new, dtype=bool)]]), scale)


@dataclass
class Search:
    function: Batched
    low: Array
    high: Array
    basis: str = "chebyshev"
    degree: int | None = None
    """Without one, the degree rises until the fit is good."""
    noise: float = 0.0
    budget: int = 5 * 10**6
    report: Callable[[str], None] = progress.stage
    evaluations: int = field(default=0, init=False)
    fit: Fit | None = field(default=None, init=False)
    is_exhausted: bool = field(default=False, init=False)

    def _values(self, unit: Array) -> Array:
        """At points of the cube [-1, 1]^n, which stands for the box."""
        if self.evaluations + unit.shape[1] > self.budget:
            self.is_exhausted = True
            raise _Exhausted
        self.evaluations += unit.shape[1]
        spend(100 + unit.size / 10)
        self.report(f"{self.evaluations:,} evaluations")
        points = self._outer(unit.T).T
        values = self.function(points)
        if not np.isfinite(values).all():
            k = int(np.argmin(np.isfinite(values)))
            raise InputError(f"the function is {values[k]} at {tuple(points[:, k].tolist())}")
        return values

    def _outer(self, unit: Array) -> Array:
        """It keeps off the faces of the box, where the function need not be defined."""
        room = np.maximum((self.high - self.low) * 1e-14, np.spacing(np.maximum(abs(self.low), abs(self.high))))
        return np.clip(self.low + (unit + 1) / 2 * (self.high - self.low), self.low + room, self.high - room)

    def _by_least_squares(self) -> _Starts:
        n, per_degree = len(self.low), 3 if self.basis == "legendre" else 2 if len(self.low) <= 2 else 1
        count = per_degree * (self.degree or 3) + 2
        count = max(count, int(_SAMPLES_AGAINST_NOISE ** (1 / n))) if self.noise else count
        samples, highest = Samples(self._values, n, self.basis, count), (count - 2) // per_degree
        degree = self.degree or 2
        while (fit := samples.fit(degree)).error > 1.02 * self.noise and not self.degree and degree < min(highest, 256):
            degree = min(degree + 2 * (1 + degree // 8), highest)
        self.fit, nodes = fit, [extreme_points(min(12 * degree, int(_LARGEST_GRID ** (1 / n))))] * n
        rounding = 1e-13 * float(np.abs(samples.values).max())
        return _starts_of(fit, rounding, lambda: grid_minima(fit.on_grid(nodes), nodes), 1 / (degree + 1))

    def _finer_counts(self, grid: Grid, minima: int) -> list[int] | None:
        """Twice the nodes on the axes with the largest errors. None if that is too many."""
        shape = zip(grid.values.shape, grid.tails, strict=True)
        counts = [2 * count - 1 if tail >= grid.fit.error / 1000 else count for count, tail in shape]
        if math.prod(counts) > _LARGEST_GRID or max(counts) > _LONGEST_AXIS:
            return None
        for_refinement = _EVALUATIONS_PER_START * len(counts) // 2 * (minima + 10)
        self.is_exhausted = math.prod(counts) + for_refinement > self.budget
        return None if self.is_exhausted else counts

    def _hides_minima(self, grid: Grid) -> bool:
        """Whether a line through the lowest node, along some axis, has more minima than its nodes show."""
        indices = np.unravel_index(grid.values.argmin(), grid.values.shape)
        lowest = np.array([x[i] for x, i in zip(grid.nodes, indices, strict=True)])
        for axis, count in enumerate(grid.values.shape):
            nodes = extreme_points(_FINER * (count - 1) + 1)
            line = self._values(np.where(np.arange(len(lowest))[:, None] == axis, nodes, lowest[:, None]))
            if len(grid_minima(line, [nodes])) > len(grid_minima(line[::_FINER], [nodes[::_FINER]])):
                return True
        return False

    def _by_interpolation(self) -> _Starts:
        n, before = len(self.low), None
        nodes = _NODES.get(n, _NODES_IN_SPACE)
        first = nodes.first
        while first > 3 and first**n > self.budget / 2:
            first = first // 2 + 1
        grid = Grid(self._values, [first] * n)
        while True:
            self.fit, count, minima = grid.fit, max(grid.values.shape), grid.minima()
            tolerance = (_FAIR if count >= nodes.for_a_fair_fit else _SHARP) * float(grid.values.std())
            scale = math.pi / (count - 1)
            if grid.fit.error <= tolerance + 10 * grid.rounding:
                return _starts_of(grid.fit, grid.rounding + grid.fit.error / count, grid.minima, scale)
            is_steady = count >= nodes.for_steady_minima and len(minima) == before
            is_steady = is_steady and not self._hides_minima(grid)
            if is_steady or (counts := self._finer_counts(grid, len(minima))) is None:
                return _Starts(minima, scale)  # the ripples of a poor fit are no guide
            grid, before = grid.doubled(counts), len(minima)

    def _batches(self, starts: Array, cost: int) -> Iterator[Array]:
        """Each is small enough for the evaluations that are left to finish it."""
        while len(starts):
            size = max(1, min(_MOST_STARTS, (self.budget - self.evaluations) // (cost * len(self.low))))
            yield starts[:size]
            starts = starts[size:]

    def _refined(self, starts: _Starts) -> Iterator[Minimum]:
        """The cheaper ways first. Against noise, the fit is the better witness: it has averaged the noise out."""
        assert self.fit
        function, scale = self.fit.at if self.noise else self._values, starts.scale
        irregular, rough = [], []
        for batch in self._batches(starts.points, _EVALUATIONS_PER_START):
            for start, found in zip(batch, by_newton(function, batch, scale), strict=True):
                if found:
                    yield found
                else:
                    irregular.append(start)
        for start in irregular:
            if isinstance(flat := by_small_fits(function, start, scale), list):
                yield from flat
            else:
                rough.append(flat)
        for batch in self._batches(np.array(rough), _EVALUATIONS_OF_A_DESCENT):
            yield from (Minimum(*end, scale / 16) for end in strict_minima(function, batch, scale / 2))

    def minima(self) -> list[tuple[Array, float]]:
        """The minimizers found, with their values, lowest first."""
        points, reaches, values = np.zeros((0, len(self.low))), np.zeros(0), []
        with contextlib.suppress(_Exhausted):
            starts = self._by_least_squares() if self.degree or self.noise else self._by_interpolation()
            for point, value, reach in self._refined(starts):
                if (np.abs(points - point).max(axis=1) > np.maximum(reaches, reach)).all():
                    points, reaches = np.vstack([points, point]), np.append(reaches, reach)
                    values.append(value)
        return sorted(zip(map(self._outer, points), values, strict=True), key=lambda pair: pair[1])
