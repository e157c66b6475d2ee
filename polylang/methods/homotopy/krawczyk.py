"""Krawczyk's test on many points at once, in floating point with a priori bounds on the rounding errors.

For any matrix Y, if |Y F(z)| + |I - Y J(B)| r < r on the polydisc B of radii r around z, then B holds exactly one
zero of F, and J is regular on B. Take r = rho * w with w >= |z|. Let F' and J' have the absolute values of the
coefficients. Then J varies on B by at most ((1 + rho)^d - 1) J'(w), and the rounding errors of F(z) and J(z) are at
most gamma F'(w) and gamma J'(w) (Higham, Accuracy and Stability of Numerical Algorithms, sections 3.1 and 3.6).
"""

from __future__ import annotations

import numpy as np
from flint import acb, ctx

from polylang.methods.homotopy.lagrange import Array, Lagrange
from polylang.methods.homotopy.tracking import solved
from polylang.numeric.intervals import EPSILON

_NEWTON_STEPS = 4
_LARGEST_RADIUS = 1e-6
_SLACK = 1.001  # covers the rounding of the bounds themselves, which are sums of positive terms
_LEAST_MONOMIAL = 1e-200  # above this, underflow is far below the other errors


def _weights(points: Array, n: int) -> Array:
    w = np.abs(points) * (1 + 4 * EPSILON)
    for part, share in ((w[:, :n], 2.0**-4), (w[:, n:], 2.0**-10)):
        part[:] = np.maximum(part, share * part.max(axis=1, initial=2.0**-14, keepdims=True))
    return w


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray(matrices @ vectors[..., None])[..., 0]


def _precise_values(system: Lagrange, points: Array) -> tuple[Array, Array]:
    """The equations' values without cancellation, and bounds on their errors."""
    with ctx.workprec(192):
        balls = [system.ball_values([acb(complex(x)) for x in point]).residuals for point in points]
        values = np.array([[complex(x.mid()) for x in row] for row in balls])
        errors = np.array([[float(x.rad()) for x in row] for row in balls])
    return values, 2 * errors + 4 * EPSILON * np.abs(values) + 1e-300


def radii(system: Lagrange, points: Array, precise: bool = False) -> Array:
    """Of a polydisc around each point that holds exactly one zero, a regular one; NaN where the test fails."""
    w, gamma, d = _weights(points, system.n), 4 * system.operations * EPSILON, max(system.degrees)
    (values, jacobian), (value_bound, jacobian_bound) = system.affine(points), system.affine(w, majorant=True)
    values, errors = _precise_values(system, points) if precise else (values, gamma * value_bound)
    identity = np.broadcast_to(np.eye(points.shape[1], dtype=complex), jacobian.shape)
    inverse = solved(jacobian, identity)
    size = np.abs(inverse)
    residual = ((np.abs(_times(inverse, values)) + _times(size, errors + gamma * np.abs(values))) / w).max(axis=1)
    condition = (_times(size, _times(jacobian_bound, w)) / w).max(axis=1)
    defect = (_times(np.abs(identity - inverse @ jacobian), w) / w).max(axis=1)
    rho = np.maximum(3 * residual, 8 * EPSILON)
    contraction = _SLACK * (defect + condition * (3 * gamma + 2 * d * rho))
    passed = (_SLACK * residual + contraction * rho < rho) & (d * rho < _LARGEST_RADIUS)
    passed &= np.minimum(w.min(axis=1), 1) ** d > _LEAST_MONOMIAL
    return np.where(passed[:, None], rho[:, None] * w * _SLACK, np.nan)


def certified(system: Lagrange, guesses: Array) -> tuple[Array, Array]:
    """The guesses after Newton's method, and radii within which each has a regular zero; NaN where none is proved."""
    points = guesses.copy()
    for _ in range(_NEWTON_STEPS):
        values, jacobian = system.affine(points)
        points -= (change := solved(jacobian, values[..., None])[..., 0])
    found = radii(system, points)
    has_settled = (np.abs(change) < 1e-4 * _weights(points, system.n)).all(axis=1)
    if (again := np.isnan(found[:, 0]) & has_settled).any():
        hard = points[again]
        for _ in range(_NEWTON_STEPS):
            hard -= solved(system.affine(hard)[1], _precise_values(system, hard)[0][..., None])[..., 0]
        points[again], found[again] = hard, radii(system, hard, precise=True)
    return points, found


def overlaps(points: Array, radius: Array) -> list[tuple[int, int]]:
    """The pairs i < j whose polydiscs may meet after both are made four times as wide."""
    direction = np.exp(1j * np.arange(1, points.shape[1] + 1) ** 2)
    shadow = (points @ direction).real
    reach = (5 * radius + 4 * (len(direction) + 2) * EPSILON * np.abs(points)).sum(axis=1)
    order = np.argsort(shadow - reach)
    stops, pairs = np.searchsorted((shadow - reach)[order], (shadow + reach)[order], side="right"), []
    for k in np.flatnonzero(stops > np.arange(1, len(order) + 1)):
        i, others = int(order[k]), order[k + 1 : stops[k]]
        near = (np.abs(points[others] - points[i]) <= 4 * _SLACK * (radius[others] + radius[i])).all(axis=1)
        pairs += [(min(i, j), max(i, j)) for j in others[near].tolist()]
    return pairs
