"""Local minimization with the decisions fixed: sequential quadratic programming, with exact second derivatives.

SciPy's local solvers take longer to load than most searches take, so the steps come from DAQP.
"""

from __future__ import annotations

import daqp
import numpy as np
from flint import fmpq

from polylang.algebra.intervals.float_intervals import Mask
from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.algebra.polynomials.floats import Array
from polylang.methods.branching.graph.graph import Graph
from polylang.methods.branching.graph.pairs import Pairs
from polylang.methods.branching.graph.sparse import Matrix, indices
from polylang.methods.branching.points.tape import Tape

_STEPS, _HALVINGS = 40, 0.5 ** np.arange(0, 24, 2)
_FEASIBLE = 1e-9
_LONGEST_STEP, _LEAST_CURVATURE, _STIFFNESS = 10.0, 1e-5, 100.0
_FAR = 1e20  # where a variable has no bound
_MOST_VARIABLES = 300


def quadratic_step(hessian: Array, slope: Array, rows: Array, sides: Pairs) -> tuple[Array, Array] | None:
    """The minimizer, and the rows' multipliers. Sides that outnumber the rows begin with those of the variables."""
    low, high = np.clip(sides, -1e30, 1e30)
    matrix = np.ascontiguousarray(rows)
    step, _, flag, details = daqp.solve(hessian, slope.copy(), matrix, high.copy(), low.copy(), primal_tol=1e-11)
    return (np.array(step), -np.array(details["lam"])[len(low) - len(rows) :]) if flag > 0 else None


def _convexified(hessian: Array, slope: Array, active: Array, residuals: Array) -> tuple[Array, Array, float]:
    """Curvature across the active rows changes no step that keeps to them, so some is added before any is cut off."""
    size = max(np.abs(hessian).max(), np.abs(slope).max()) or 1.0
    hessian, slope = hessian / size, slope / size
    floor = max(_LEAST_CURVATURE * np.abs(slope).max(), 1e-9) if slope.any() else 1.0
    values, vectors = np.linalg.eigh(hessian)
    if values[0] < -floor and len(active):
        stiffness = -_STIFFNESS * values[0]
        values, vectors = np.linalg.eigh(hessian + stiffness * active.T @ active)
        slope = slope + stiffness * active.T @ residuals
    return (vectors * np.maximum(np.abs(values), floor)) @ vectors.T, slope, size


class Descent:
    def __init__(self, graph: Graph) -> None:
        self._graph, self.tape, demands = graph, Tape(graph), graph.demands
        self._matrix = Matrix([demand.form or {graph.one: fmpq(0)} for demand in demands])
        self._switches = indices(demand.switch for demand in demands)
        self._is_equation = np.array([demand.sign.relation == EQ for demand in demands], dtype=bool)[:, None]
        free = set(graph.continuous.tolist())
        self._can_move = np.array([any(graph.inputs[j] & free for j in demand.form) for demand in demands], dtype=bool)
        is_curved = [any(j in graph.definitions for j in demand.form) for demand in demands]
        self._needs_room = np.array([c or d.sign.relation == GT for c, d in zip(is_curved, demands, strict=True)], bool)

    def _misses(self, values: Array, rows: Mask | slice = slice(None)) -> Array:
        return np.where(self._is_equation[rows], np.abs(values), np.maximum(-values, 0))

    def violations(self, z: Array) -> Array:
        """For each point: the most by which a demand is missed, relative to the size of its terms."""
        misses = self._misses(self._matrix.times(z)) / np.maximum(self._matrix.sizes(z), 1e-3)
        worst = np.where(z[self._switches] > 0.5, misses, 0).max(axis=0, initial=0)
        return np.where(np.isfinite(worst + z[self._graph.goal]), worst, np.inf)

    def _step(self, z: Array, box: Pairs, rows: Mask, multipliers: Array, margins: Array) -> tuple[Array, ...] | None:
        """The step, its size, the new multipliers, and the rows' scales and targets."""
        graph, matrix, free = self._graph, self._matrix, self._graph.continuous
        x, (low, high) = z[free, 0], box[:, free]
        sizes = np.maximum(np.abs(x), np.clip(high - low, 1e-6 * graph.units[free], 1))
        gradients = self.tape.gradients(z, free) * sizes
        jacobian = matrix.times(gradients)[rows]
        scales = np.abs(jacobian).max(axis=1, initial=0)
        scales = np.where(scales > 1e-12, scales, 1)
        targets = margins * np.maximum(matrix.sizes(z)[rows, 0], 1e-2)
        jacobian, values = jacobian / scales[:, None], (matrix.times(z)[rows, 0] - targets) / scales
        weights, all_multipliers = np.zeros_like(z), np.zeros(len(rows))
        weights[graph.goal], all_multipliers[rows] = 1, multipliers
        np.add.at(weights, matrix.columns, -matrix.values * all_multipliers[matrix.rows, None])
        hessian = self.tape.hessian(z, gradients, weights)
        if not np.isfinite(hessian.sum() + jacobian.sum() + values.sum() + gradients[graph.goal].sum()):
            return None
        is_equation = self._is_equation[rows, 0]
        active = is_equation | (multipliers != 0)
        hessian, slope, size = _convexified(hessian, gradients[graph.goal], jacobian[active], values[active])
        limits = np.clip([(low - x) / sizes, (high - x) / sizes], -_LONGEST_STEP, _LONGEST_STEP)
        for share in (1, 0.3, 0.03):  # where the linearized rows contradict each other, only a part is made good
            needed = np.where(is_equation | (values < 0), -share * values, -values)
            sides = np.hstack([limits, [needed - 1e-13, np.where(is_equation, needed + 1e-13, np.inf)]])
            if found := quadratic_step(hessian, slope, jacobian, sides):
                return found[0] * sizes, np.abs(found[0]).max(), found[1] * size / scales, scales, targets
        return None

    def descend(self, start: Array, box: Pairs, margin: float = 0, everywhere: bool = False) -> Array | None:
        """All the columns at a point that floating point takes for feasible, and if all goes well a local minimizer.

        Curved and strict inequalities keep a `margin` from their edges, and the others too if it is for `everywhere`.
        """
        free, z = self._graph.continuous, start[:, None].copy()
        z[free, 0] = np.clip(z[free, 0], *box[:, free])
        self.tape.fill(z)
        if 0 < len(free) <= _MOST_VARIABLES:
            rows = (z[self._switches, 0] > 0.5) & self._can_move
            margins = margin * ((self._needs_room | everywhere) & ~self._is_equation[:, 0])[rows]
            z = self._iterated(z, box, rows, margins)
        is_far = ((np.abs(z[free, 0]) > _FAR) & np.isinf(box[:, free]).any(axis=0)).any()
        return z[:, 0] if self.violations(z)[0] < _FEASIBLE and not is_far else None

    def _iterated(self, z: Array, box: Pairs, rows: Mask, margins: Array) -> Array:
        """A step must lower the goal plus penalties, though a full one may pass by the standard of the step before."""
        free, multipliers, penalties = self._graph.continuous, *np.zeros((2, len(margins)))
        earlier, best = z, None
        for _ in range(_STEPS):
            if (found := self._step(z, box, rows, multipliers, margins)) is None:
                break
            step, length, multipliers, scales, targets = found
            least = 1e-3 * np.abs(multipliers * scales).max(initial=0) + 1e-9
            penalties = np.maximum(2 * np.abs(multipliers) + least / scales, (penalties + np.abs(multipliers)) / 2)
            trials = z.repeat(len(_HALVINGS), axis=1)
            trials[free] = np.clip(z[free] + step[:, None] * _HALVINGS, *box[:, free, None])
            self.tape.fill(trials)
            points = np.hstack([earlier, z, trials])
            misses = self._misses(self._matrix.times(points)[rows] - targets[:, None], rows)
            merits = np.nan_to_num(points[self._graph.goal] + penalties @ misses, nan=np.inf)
            is_better = merits[2:] < merits[1]
            is_better[0] |= merits[2] < merits[0] or (length < 1e-5 and np.isfinite(merits[2]))
            if not is_better.any():
                break
            earlier, z = z, trials[:, [np.argmax(is_better)]]
            best = z if self.violations(z)[0] < _FEASIBLE else best
            if length < 1e-9:
                break
        return z if best is None else best
