"""A Gram matrix with a given vector as its whole kernel, by a first-order method.

Where a minimizer is known, the best Gram matrix has its monomials in the kernel, and on the rest it can be safely
definite. So there is no boundary to creep up to, and no Schur complement to factor: some dozens of steps of
Nesterov's method, on the squared distance from the matrices with a margin, cost one eigendecomposition each.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, kron

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.numeric.prices import eigenvalue_price

_FIRST_MARGIN = 1e-3  # of the largest eigenvalue
_STEPS_AT_A_TIME = 30


class Attempt(NamedTuple):
    gram: Array
    is_definite: bool
    """Whether it is so on the complement of the vector."""
    lowest: Array
    """The eigenvector of its least eigenvalue there."""


class _Space:
    """The symmetric X with A vec(X) = b and X v = 0, for a unit vector v. Each entry is in just one equation."""

    def __init__(self, a: csr_array, b: Array, v: Array) -> None:
        self._a, self._transposed, self._v, self._lengths = a, csr_array(a.T), v, a.multiply(a).sum(axis=1)
        images = (a @ kron(eye_array(len(v)), v[:, None])).toarray()
        response = (np.eye(len(v)) + np.outer(v, v)) / 2 - images.T @ (images / self._lengths[:, None])
        self._inverse = np.linalg.pinv(response, 1e-10, hermitian=True)
        self.origin = self._with_kernel(self._shortest(b))

    def _shortest(self, b: Array) -> Array:
        return np.asarray(self._transposed @ (b / self._lengths)).reshape(len(self._v), -1)

    def _neutral(self, change: Array) -> Array:
        """The nearest change that leaves the equations as they are."""
        return change - self._shortest(self._a @ change.ravel())

    def _with_kernel(self, x: Array) -> Array:
        correction = np.outer(self._inverse @ (x @ self._v), self._v)
        return x - self._neutral((correction + correction.T) / 2)

    def moved(self, x: Array, change: Array) -> Array:
        """The point of the space that is nearest to x + change."""
        return self._with_kernel(x + self._neutral(change))


def attempts(a: csr_array, b: Array, vector: Array) -> Iterator[Attempt]:
    """Matrices X with A vec(X) = b and the vector in their kernel. It goes on until one is definite."""
    v = vector / np.linalg.norm(vector)
    space = _Space(a, b, v)
    gram = previous = space.origin
    size, momentum = np.abs(np.linalg.eigvalsh(gram)).max(), 0
    lift, margin = size * np.outer(v, v), size * _FIRST_MARGIN
    while True:
        for _ in range(_STEPS_AT_A_TIME):
            ahead = gram + momentum / (momentum + 3) * (gram - previous)
            spend(100 + eigenvalue_price(len(v)))
            values, vectors = np.linalg.eigh(ahead + lift)
            if values[0] > margin / 3:
                yield Attempt(space.moved(space.origin, ahead - space.origin), True, vectors[:, 0])
                return
            low = vectors[:, values < margin]
            previous, gram = gram, space.moved(ahead, low * (margin - values[values < margin]) @ low.T)
            momentum = 0 if np.vdot(gram - ahead, gram - previous) < 0 else momentum + 1
        yield Attempt(ahead, False, vectors[:, 0])
        if values[0] > -3 * margin:
            margin /= 4
