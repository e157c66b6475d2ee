"""The zero set of a sampled function in space, as quadrilaterals (Gibson's surface nets)."""

from __future__ import annotations

from itertools import product

import numpy as np

from polylang.algebra.arrays import Array


def _shifted(values: Array, corner: tuple[int, ...]) -> Array:
    i, j, k = (slice(1, None) if c else slice(-1) for c in corner)
    return values[..., i, j, k]


def zero_surface(grid: Array, values: Array) -> Array:
    """Each cell with a change of sign gets the mean of its edges' zeros. Each such edge joins its four cells."""
    sums, counts = np.zeros_like(_shifted(grid, (0, 0, 0))), np.zeros_like(_shifted(values, (0, 0, 0)))
    for corner, axis in product(product((0, 1), repeat=3), range(3)):
        if not corner[axis]:
            other = (*corner[:axis], 1, *corner[axis + 1 :])
            a, b = _shifted(values, corner), _shifted(values, other)
            crossed = ((a < 0) != (b < 0)) & np.isfinite(a + b)
            share = np.divide(a, a - b, out=np.zeros_like(a), where=crossed)
            sums += crossed * (_shifted(grid, corner) * (1 - share) + _shifted(grid, other) * share)
            counts += crossed
    vertices, faces = sums / np.maximum(counts, 1), []
    for axis in range(3):
        v, w = np.moveaxis(values, axis, 0), np.moveaxis(vertices, axis + 1, 1)
        a, b = v[:-1, 1:-1, 1:-1], v[1:, 1:-1, 1:-1]
        i, j, k = np.nonzero(((a < 0) != (b < 0)) & np.isfinite(a + b))
        faces.append(np.array([w[:, i, j + dj, k + dk] for dj, dk in ((0, 0), (1, 0), (1, 1), (0, 1))]))
    return np.concatenate(faces, axis=2).transpose(2, 0, 1)
