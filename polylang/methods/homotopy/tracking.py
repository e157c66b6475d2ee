"""Many solution paths of H(z, u) = 0, followed at once from u = 1 to u = 0. Nothing here is trusted."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from polylang.execution.work import spend
from polylang.methods.homotopy.lagrange import Array

# For rows z, their u, and their paths' numbers: the Jacobians, and H and dH/du as two columns.
Homotopy = Callable[[Array, Array, Array], tuple[Array, Array]]

_TOLERANCE = 0.02  # for a prediction
_FIRST_STEP, _LEAST_STEP = 0.02, 1e-13
_MOST_STEPS = 400


def solved(matrices: Array, right: Array) -> Array:
    """NaN where a matrix is singular."""
    spend(100 + matrices.size * (1 / 15 + matrices.shape[1] / 1000))
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        result, regular = np.full_like(right, np.nan), np.abs(np.linalg.slogdet(matrices)[0]) > 0
        result[regular] = np.linalg.solve(matrices[regular], right[regular])
        return result


def track(homotopy: Homotopy, start: Array, size: Callable[[Array, Array], Array], care: int) -> Array:
    """The paths' ends, NaN where one was lost. `size` measures changes at points; more `care` makes steps shorter.

    A step extrapolates the cubic through the last two points and tangents, and corrects by two Newton steps.
    """
    ends, paths, tolerance = np.full_like(start, np.nan), np.arange(len(start)), _TOLERANCE / 30**care
    z, u, step = start, np.ones(len(start)), np.full(len(start), _FIRST_STEP)
    tangent = -solved(*homotopy(z, u, paths))[..., 1]
    square, cube = np.zeros_like(z), np.zeros_like(z)
    for _ in range(_MOST_STEPS * 3**care):
        if not len(paths):
            break
        step = np.minimum(step, u)
        h, later = -step[:, None], u - step
        guess = z + h * (tangent + h * (square + h * cube))
        first = solved(*homotopy(guess, later, paths))[..., 0]
        guess -= first
        second = solved(*homotopy(guess, later, paths))
        guess -= second[..., 0]
        error, rest = size(first, z), size(second[..., 0], z)
        good = (error < 4 * tolerance) & (rest < 0.1 * error + 1e-9)
        new, chord, kept = -second[..., 1], (guess - z) / h, good[:, None]
        square = np.where(kept, (2 * new + tangent - 3 * chord) / h, square)
        cube = np.where(kept, (new + tangent - 2 * chord) / h**2, cube)
        z, tangent, u = np.where(kept, guess, z), np.where(kept, new, tangent), np.where(good, later, u)
        # Newton's contraction, like the prediction's error, grows with the fourth power of the step.
        room = np.minimum(tolerance / (error + 1e-30), 0.025 * error / np.maximum(rest - 1e-9, 1e-30))
        step = step * np.where(good, np.clip(0.85 * room**0.25, 0.5, 2.0), 0.45)
        ends[paths[u == 0]] = z[u == 0]
        if not (alive := (u > 0) & (step > _LEAST_STEP * u) & (step > _LEAST_STEP**2)).all():
            z, tangent, square, cube, u, step, paths = (a[alive] for a in (z, tangent, square, cube, u, step, paths))
    return ends
