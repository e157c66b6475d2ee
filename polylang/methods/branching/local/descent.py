"""Local minimization under one case's requirements, by SciPy's SLSQP, with least squares to reach feasibility."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from itertools import count

import numpy as np
from flint import fmpq
from numpy.typing import NDArray
from scipy.optimize import Bounds, least_squares, minimize

from polylang.algebra.linear.pivoting import independent_rows
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.algebra.polynomials.floats import Array
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import Member, Semidefinite
from polylang.numeric.points.requirements import Requirement
from polylang.numeric.points.surface import Surface

_FEASIBLE = 1e-8
"""How far from a constraint's edge, relative to the size of the coordinates, a point counts as on it."""
_FAR = 1e12
_STEPS, _EVALUATIONS = 150, 300

Choices = Mapping[int, fmpq]
"""The values that are fixed for some of the case's `Member`s, by their positions."""


class _Stalled(Exception):
    """It ends a descent."""


class Region:
    """A case as sides of a box, rows that lie between two numbers, and matrices. Open choices are relaxed.

    Inequalities keep a `margin` from their edges. Weak linear ones, on which a point can lie exactly, keep it only if
    it is for `everywhere`.
    """

    def __init__(
        self,
        surface: Surface,
        case: Sequence[Requirement],
        chosen: Choices,
        margin: float = 0,
        everywhere: bool = False,
    ) -> None:
        self.surface, self._axes = surface, {name: i for i, name in enumerate(surface.variables)}
        self.low, self.high = np.full((2, len(self._axes)), [[-np.inf], [np.inf]])
        self.equations: list[tuple[int, float]] = []
        self.inequalities: list[tuple[int, int, float, float]] = []
        """Each says that way * (row - level) is at least a margin."""
        self.matrices, self.margin = list[NDArray[np.intp]](), margin
        for k, part in enumerate(case):
            if isinstance(part, Semidefinite):
                self.matrices.append(np.array([list(map(surface.row, row)) for row in part.rows]))
            elif isinstance(part, Member):
                low, high = [to_float(chosen[k])] * 2 if k in chosen else map(float, part.hull)
                self._add(part.expression, low, high, margin=0)
            elif part.relation == EQ:
                self._add(part.expression, 0, 0, margin=0)
            else:
                is_exact = surface.is_linear(part.expression) and part.relation != GT and not everywhere
                self._add(part.expression, 0, np.inf, margin=0 if is_exact else margin)
        self.high = np.maximum(self.low, self.high)

    def _add(self, e: Expression, low: float, high: float, margin: float) -> None:
        if e.degree == 1 and len(e.used) == 1 and (name := min(e.used)) in self._axes:
            slope, offset = to_float(e.terms[((name, 1),)]), to_float(e.terms.get((), fmpq(0)))
            first, last = sorted([(low - offset) / slope, (high - offset) / slope])
            inset, i = margin * max(1, min(abs(first), abs(last))), self._axes[name]
            self.low[i], self.high[i] = max(self.low[i], first + inset), min(self.high[i], last - inset)
        elif low == high:
            self.equations.append((self.surface.row(e), low))
        else:
            sides = [(1, low), (-1, high)]
            self.inequalities += [(self.surface.row(e), sign, end, margin) for sign, end in sides if np.isfinite(end)]


class _Scaled:
    """The region near a point, in its free coordinates over their sizes, with each row over the size of its slope."""

    def __init__(self, region: Region, x: Array) -> None:
        self.region, self.surface, self.x = region, region.surface, np.clip(x, region.low, region.high)
        self.free = region.low < region.high
        self.sizes = np.clip(np.abs(self.x), np.minimum(1, region.high - region.low), None)[self.free]
        self.start = self.x[self.free] / self.sizes
        self.bounds = Bounds(region.low[self.free] / self.sizes, region.high[self.free] / self.sizes)
        slopes = np.abs(self._jacobian(self.start)).max(axis=1, initial=0)
        self.weights = 1 / np.where((slopes > 1e-8) & np.isfinite(slopes), slopes, 1)
        rows, self.levels = np.reshape(region.equations, (-1, 2)).T
        self.equations = rows.astype(int)
        rows, self.ways, self.ends, self.margins = np.reshape(region.inequalities, (-1, 4)).T
        self.inequalities = rows.astype(int)

    def point(self, y: Array) -> Array:
        x = self.x.copy()
        x[self.free] = y * self.sizes
        return x

    def _jacobian(self, y: Array) -> Array:
        return np.asarray(self.surface.jacobian(self.point(y))[:, self.free] * self.sizes)

    def goal(self, y: Array) -> float:
        return float(self.surface.values(self.point(y))[0] * self.weights[0])

    def goal_slope(self, y: Array) -> Array:
        return np.asarray(self._jacobian(y)[0] * self.weights[0])

    def residuals(self, y: Array) -> Array:
        values = self.surface.values(self.point(y))
        return np.asarray((values[self.equations] - self.levels) * self.weights[self.equations])

    def residual_slopes(self, y: Array) -> Array:
        return np.asarray(self._jacobian(y)[self.equations] * self.weights[self.equations, None])

    def slacks(self, y: Array) -> Array:
        """Of the inequalities, and then the matrices' eigenvalues."""
        values, rows = self.surface.values(self.point(y)), self.inequalities
        plain = self.ways * (values[rows] - self.ends) * self.weights[rows] - self.margins
        spectra = (np.linalg.eigvalsh(values[m]) * self.weights[m].min() for m in self.region.matrices)
        return np.concatenate([plain, *(spectrum - self.region.margin for spectrum in spectra)])

    def slack_slopes(self, y: Array) -> Array:
        values, slopes, rows = self.surface.values(self.point(y)), self._jacobian(y), self.inequalities
        parts = [slopes[rows] * (self.ways * self.weights[rows])[:, None]]
        for m in self.region.matrices:
            vectors = np.linalg.eigh(values[m])[1]
            parts.append(np.einsum("ia,ijx,ja->ax", vectors, slopes[m], vectors, optimize=True) * self.weights[m].min())
        return np.vstack(parts)

    def violations(self, y: Array) -> Array:
        return np.concatenate([self.residuals(y), np.minimum(self.slacks(y), 0)])

    def violation_slopes(self, y: Array) -> Array:
        return np.vstack([self.residual_slopes(y), self.slack_slopes(y) * (self.slacks(y) < 0)[:, None]])


def _is_feasible(region: Region, x: Array) -> bool:
    if not np.abs(x).max() < _FAR or not np.isfinite(region.surface.values(x)).all():
        return False
    near = _Scaled(region, x)
    return bool(np.abs(near.violations(near.start)).max(initial=0) < _FEASIBLE)


def _downhill(region: Region, x: Array) -> Array:
    near = _Scaled(region, x)
    kept = independent_rows(near.residual_slopes(near.start))  # SLSQP gives up on dependent equations
    constraints = [
        {"type": "eq", "fun": lambda y: near.residuals(y)[kept], "jac": lambda y: near.residual_slopes(y)[kept]},
        {"type": "ineq", "fun": near.slacks, "jac": near.slack_slopes},
    ]
    last, evaluations = near.start, count()

    def counted_goal(y: Array) -> float:
        nonlocal last
        if next(evaluations) > _EVALUATIONS:  # SLSQP has no such limit, and its line searches can fail for long
            raise _Stalled
        return near.goal(last := y.copy())

    with contextlib.suppress(_Stalled):
        settings = {"bounds": near.bounds, "constraints": constraints, "options": {"maxiter": _STEPS, "ftol": 1e-13}}
        last = minimize(counted_goal, near.start, jac=near.goal_slope, method="SLSQP", **settings).x
    return np.clip(near.point(last), region.low, region.high)


def _restored(region: Region, x: Array) -> Array:
    near = _Scaled(region, x)
    if not near.violations(near.start).any():
        return near.x
    limits = {"max_nfev": _STEPS, "ftol": 1e-10, "xtol": 1e-15, "gtol": 1e-15}
    return near.point(least_squares(near.violations, near.start, near.violation_slopes, near.bounds, **limits).x)


def descend(region: Region, start: Array) -> Array | None:
    """A point that is feasible in floating point, and if all goes well a local minimizer."""
    x, best = np.clip(start, region.low, region.high), None
    if not (region.low < region.high).any():
        return x if _is_feasible(region, x) else None
    try:
        if _is_feasible(region, lower := _downhill(region, x)):
            best = lower
        elif _is_feasible(region, inside := _restored(region, x)) or (
            np.abs(lower).max() < _FAR and _is_feasible(region, inside := _restored(region, lower))
        ):
            best = inside
        else:
            return None
        again = _downhill(region, best)  # in the scale of the point that was reached
        is_better = _is_feasible(region, again) and region.surface.values(again)[0] <= region.surface.values(best)[0]
        return again if is_better else best
    except (np.linalg.LinAlgError, ValueError):  # a value that is not finite
        return best
