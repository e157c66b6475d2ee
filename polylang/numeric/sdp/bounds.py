"""What floating point can prove of the matrix inequality that is dual to an `Sdp` (Jansson, Chaykin and Keil, 2007).

If X is semidefinite and A vec(X) + B u = b, then b.y >= -(C.vec(X) + c.u) at every point y, by weak duality. A solver's
X and u miss these equations by some r. If no singular value of [A B] is under s, an exact solution is within |r|/s of
them, and it is definite if X is so by more than that.

The proofs hold for all data within a unit in the last place of these. The data and y come from `nearest_floats`,
so no product of two of them overflows or underflows.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from flint import fmpq
from scipy.sparse import csr_array, diags_array, hstack

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.execution.work import spend
from polylang.numeric.definiteness import balancing_scales, gram_solver, is_surely_definite, least_singular_value
from polylang.numeric.intervals import EPSILON, HUGE, TINY
from polylang.numeric.sdp.problem import Iterate, Sdp, stacks

_WIDEST_SCALE = 2.0**100  # so that no product of a datum and three scales underflows
_LONG_EPSILON = float(np.finfo(np.longdouble).eps)  # on some machines it is no smaller than that of a float
_UNDERFLOW = 1e-200  # more than a sum of products can lose by it


def nearest_floats(numbers: Sequence[fmpq]) -> Array | None:
    """Round each number correctly. Return None unless each is 0, or has a size between `TINY` and `HUGE`."""
    try:
        floats = np.array(list(map(to_float, numbers)), float)
    except OverflowError:
        return None
    return None if any(compress(numbers, (np.abs(floats) < TINY) | (np.abs(floats) > HUGE))) else floats


def _affine(matrix: csr_array, x: Array, constant: Array) -> tuple[Array, Array]:
    """Return Mx + constant, and a bound on the error of each entry. All three may be off in the last place."""
    spend(100 + matrix.nnz / 100 + len(constant) / 50)
    sizes = abs(matrix) @ np.abs(x) + np.abs(constant)
    values = (matrix @ x.astype(np.longdouble) + constant).astype(float)
    return values, ((np.diff(matrix.indptr) + 2) * _LONG_EPSILON + 3 * EPSILON) * sizes + _UNDERFLOW


def _length(x: Array) -> float:
    """Bound the Euclidean norm from above."""
    return float(np.linalg.norm(x)) * (1 + (len(x) + 4) * EPSILON) + TINY


def is_interior(sdp: Sdp, y: Array) -> bool:
    """Prove that C + A'y is definite, at every y within a unit in the last place of this one."""
    entries, errors = _affine(csr_array(sdp.A.T), y, sdp.constant)
    return all(is_surely_definite(entries[places], errors[places]) for _, places in stacks(sdp.sizes))


def _metrics(sdp: Sdp, x: Array) -> Iterator[Array]:
    """Yield the units in which a change of X and u is measured. That of an entry is d_i d_j, a power of 2.

    A unit of 0 keeps a coordinate as it is. That of u is tried first, since a long column of B would fill [A B][A B]'.
    """
    units = np.ones(len(x))
    for _, places in stacks(sdp.sizes):
        scales = balancing_scales(x[places])
        units[places] = 1 / (scales[:, :, None] * scales[:, None, :])
    if units.min() > 1 / _WIDEST_SCALE and units.max() < _WIDEST_SCALE:
        is_needed = abs(sdp.B).T @ (np.diff(sdp.A.indptr) == 0) > 0
        yield np.concatenate([units, is_needed * units.max()])
        if not is_needed.all():
            yield np.concatenate([units, np.full(len(sdp.c), units.max())])


def _has_room(x: Array, units: Array, distance: float) -> bool:
    """Prove that a stack stays definite under any change of this length, in these units."""
    growth = (balancing_scales(x) ** 2 * units.diagonal(0, 1, 2)).max()
    return is_surely_definite(x, distance=float(growth * distance))


def lower_bound(sdp: Sdp, found: Iterate) -> tuple[float, Array] | None:
    """Return a proved bound on b.y, and floats near the X and u that show it; that X is proved to be definite."""
    both, equations = np.concatenate([found.entries, found.u]), csr_array(hstack([sdp.A, sdp.B]))
    costs = csr_array(np.concatenate([sdp.constant, sdp.c])[None])
    if not (np.abs(both) < HUGE).all():
        return None
    for units in _metrics(sdp, found.entries):
        scaled = equations @ diags_array(units)
        rows = np.ldexp(1.0, -np.frexp(abs(scaled).max(axis=1).toarray().ravel())[1])
        scaled = csr_array(diags_array(rows) @ scaled)
        solve = gram_solver(scaled)
        if not solve or (least := least_singular_value(scaled, solve) - 2 * EPSILON * _length(scaled.data)) <= 0:
            continue
        misses, _ = _affine(equations, both, -sdp.b)
        moved = both - units * (scaled.T @ solve(rows * misses))
        for _, places in stacks(sdp.sizes):
            moved[places] = (moved[places] + moved[places].swapaxes(1, 2)) / 2
        misses, errors = _affine(equations, moved, -sdp.b)
        distance = 1.01 * _length(rows * (np.abs(misses) + errors)) / least
        if all(_has_room(moved[places], units[places], distance) for _, places in stacks(sdp.sizes)):
            value, error = _affine(costs, moved, np.zeros(1))
            loss = 1.01 * (error[0] + distance * _length(costs.data * units[costs.indices]))
            bound = math.nextafter(-value[0] - loss, -math.inf)
            return (bound, moved) if math.isfinite(bound) else None
    return None
