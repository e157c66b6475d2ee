"""Polynomials in floating point, for local search. Nothing here is proved."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.multivariate import Polynomial, degree, terms

Array = NDArray[np.float64]


class Polynomials:
    """Values and derivatives of several polynomials. A term is the list of its variables, padded with a constant 1."""

    def __init__(self, polynomials: Sequence[Polynomial], n: int) -> None:
        self.n, self.count = n, len(polynomials)
        width = max([1, *map(degree, polynomials)])
        listed = [(k, m, c) for k, p in enumerate(polynomials) for m, c in terms(p)]
        factors = [[i for i, e in enumerate(m) for _ in range(e)] + [n] * (width - sum(m)) for _, m, _ in listed]
        self.factors = np.array(factors, dtype=np.int64).reshape(-1, width).T
        self.owners = np.array([k for k, _, _ in listed], dtype=np.int64)
        self.coefficients = np.array([to_float(c) for _, _, c in listed])

    def _without(self, x: Array, *left_out: int) -> Array:
        kept = np.delete(self.factors, left_out, axis=0)
        return self.coefficients * np.append(x, 1)[kept].prod(axis=0)  # type: ignore[no-any-return]

    def values(self, x: Array) -> Array:
        return np.bincount(self.owners, self._without(x), self.count).astype(np.float64)

    def jacobian(self, x: Array) -> Array:
        size = self.n + 1
        places = (self.owners * size + self.factors).ravel()
        factors = np.append(x, 1)[self.factors]
        before, after = np.ones((2, *factors.shape))
        before[1:], after[:-1] = factors[:-1].cumprod(axis=0), factors[:0:-1].cumprod(axis=0)[::-1]
        slopes = (self.coefficients * before * after).ravel()
        return np.bincount(places, slopes, self.count * size).reshape(self.count, size)[:, :-1].astype(np.float64)

    def hessian_of_sum(self, x: Array) -> Array:
        size = self.n + 1
        result = np.zeros(size * size)
        for a, b in permutations(range(len(self.factors)), 2):
            if a < b:
                result += np.bincount(self.factors[a] * size + self.factors[b], self._without(x, a, b), size * size)
        half = result.reshape(size, size)[:-1, :-1]
        return half + half.T
