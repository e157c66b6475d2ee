"""What the dual solution of a sparse relaxation suggests: points, the sizes of variables, and where there is a gap."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.execution.work import spend
from polylang.numeric.cones.monomials import Monomial, times, variables_of
from polylang.numeric.cones.sparse.levels import Variables
from polylang.numeric.cones.sparse.programs import Coordinates

_LEAST_DEFECT, _SHARE_OF_THE_WORST = 1e-5, 0.02
_SHARP = 3e-7
_WELL_SCALED = 3  # binary orders of magnitude


class Moments:
    """The means of the monomials in the inner coordinates, as if under a measure on the minimizers."""

    def __init__(self, coordinates: Coordinates, values: Mapping[Monomial, float]) -> None:
        self._coordinates, self._values, count = coordinates, values, len(coordinates.widths)
        spend(3 * count + len(values) / 5)
        self.means = np.array([values.get((i,), 0.0) for i in range(count)])
        squares = np.array([values.get((i, i), 0.0) for i in range(count)])
        self._curved = variables_of(m for m in coordinates.outer.support if len(m) > 1)
        """The second moments of the other variables mean nothing."""
        is_curved = np.isin(np.arange(count), sorted(self._curved))
        self.spreads = np.sqrt(np.maximum(squares - self.means**2, 0)) * is_curved

    def agree_with(self, bound: fmpq) -> bool:
        """Whether the mean of the inner objective is this bound, well within what an answer needs."""
        outer, objective = self._coordinates.outer_value, self._coordinates.inner.objective
        mean = sum(to_float(c) * self._values.get(m, 0.0) for m, c in objective.items())
        miss = abs(mean - to_float(bound)) * to_float(self._coordinates.unit)
        return miss < _SHARP * max(1, abs(to_float(outer(bound))))

    def _signs(self) -> Array:
        """Signs that agree with the covariances along a spanning forest."""
        covariances: dict[int, dict[int, float]] = defaultdict(dict)
        for monomial, value in self._values.items():
            if len(monomial) == 2:
                i, j = monomial
                covariances[i][j] = covariances[j][i] = value - self.means[i] * self.means[j]
        spend(len(self._values) / 5 + 20 * len(self.means))
        signs = np.zeros(len(self.means))
        for root in np.argsort(-self.spreads, kind="stable").tolist():
            queue = [root]
            for i in queue:
                if not signs[i]:
                    signs[i] = np.sign(sum(c * signs[j] for j, c in covariances[i].items())) or 1
                    queue += covariances[i]
        return signs

    def starts(self, rng: np.random.Generator) -> Iterator[Array]:
        """Guesses at a minimizer, in the outer coordinates: the mean; and then points around it."""
        outer = self._coordinates.outer_point
        yield outer(self.means)
        if self.spreads.max(initial=0) ** 2 > _LEAST_DEFECT:
            signs = self._signs()
            yield from (outer(self.means + each * self.spreads) for each in (signs, -signs))
        yield outer(self.means + rng.normal(size=len(self.means)) * np.maximum(self.spreads, 0.1))

    def matrix(self, clique: Variables) -> Array:
        """Return the means of the products of 1 and a clique's variables, in the outer coordinates."""
        basis, coordinates = [(), *((i,) for i in clique)], self._coordinates
        spend(100 + len(basis) ** 2)
        inner = np.array([[self._values.get(times(a, b), 0.0) for a in basis] for b in basis])
        change = np.diag([1, *(to_float(coordinates.widths[i]) for i in clique)])
        change[1:, 0] = [to_float(coordinates.centres[i]) for i in clique]
        return np.asarray(change @ inner @ change.T)

    def _defect(self, clique: Variables) -> float:
        """The largest principal 2 x 2 minor of its moments up to degree 2. For those of a point it is 0."""
        basis, y = [(), *((i,) for i in clique if i in self._curved)], self._values
        spend(2 * len(basis) ** 2)
        pairs = ((a, b) for a, b in combinations(basis, 2) if {a + a, b + b, times(a, b)} <= y.keys())
        return max((y[a + a] * y[b + b] - y[times(a, b)] ** 2 for a, b in pairs), default=0)

    def cliques_with_a_gap(self, cliques: Sequence[Variables]) -> list[Variables]:
        """Those whose moments are far from being those of a point."""
        defects = list(map(self._defect, cliques))
        least = max(_LEAST_DEFECT, _SHARE_OF_THE_WORST * max(defects))
        return [clique for clique, defect in zip(cliques, defects, strict=True) if defect > least]

    def better_widths(self) -> list[fmpq] | None:
        """Widths with which the minimizer would have coordinates of size 1; None if it has already."""
        sizes = np.hypot(self.means, self.spreads)
        if not np.isfinite(sizes).all() or not (typical := float(np.median(sizes))) > 1e-7:
            return None
        exponents = [round(math.log2(max(size, typical))) for size in sizes.tolist()]
        if max(map(abs, exponents)) < _WELL_SCALED:
            return None
        return [(width or fmpq(1)) * fmpq(2) ** k for width, k in zip(self._coordinates.widths, exponents, strict=True)]
