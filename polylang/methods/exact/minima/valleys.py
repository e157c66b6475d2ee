"""A critical point whose Hessian is semidefinite, and flat in only one direction.

Call t a variable without which the Hessian is definite. For each small t, the other variables have one strict local
minimizer, and these form a smooth valley. So the point is a strict minimizer exactly if it is one along the valley.
"""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq, fmpq_mat

from polylang.algebra.polynomials.multivariate import Polynomial, composed, gradient, hessian_at_origin, terms, total

_MOST_STEPS = 12


def _below(p: Polynomial, order: int) -> Polynomial:
    return p.context().from_dict({powers: c for powers, c in terms(p) if sum(powers) < order})


def _rises_along_the_valley(f: Polynomial, others: Sequence[int], inverse: fmpq_mat) -> bool | None:
    """Each step of the chord method makes the valley's series right to one more order, and its height to two more."""
    ring, slopes = f.context(), gradient(f)
    valley = [ring.constant(0) if i in others else t for i, t in enumerate(ring.gens())]
    for order in range(2, 2 + _MOST_STEPS):
        residuals = [_below(composed(slopes[i], valley, ring), order) for i in others]
        for row, i in enumerate(others):
            valley[i] -= total(ring, (inverse[row, k] * residual for k, residual in enumerate(residuals)))
        if not (height := composed(f, valley, ring)):
            return False
        power, coefficient = min((sum(powers), c) for powers, c in terms(height))
        if power < 2 * order:
            return power % 2 == 0 and coefficient > 0
    return None


def is_strict_in_a_valley(f: Polynomial, point: Sequence[fmpq]) -> bool | None:
    """For a critical point with a positive semidefinite Hessian. None if there is no valley, or it is too level."""
    centred = f.compose(*(x + a for x, a in zip(f.context().gens(), point, strict=True))) - f(*point)
    hessian, n = hessian_at_origin(centred), len(point)
    for free in range(n):
        others = [i for i in range(n) if i != free]
        block = fmpq_mat(n - 1, n - 1, [hessian[i][j] for i in others for j in others])
        if block.det():
            return _rises_along_the_valley(centred, others, block.inv())
    return None
