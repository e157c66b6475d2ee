"""Local minimization by the interior-point method of Uno (Vanaret and Leyffer), on sparse derivatives of the tape."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import unopy
from flint import fmpq

from polylang import limits
from polylang.algebra.arrays import Array
from polylang.algebra.linear.rows import ZERO
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.polynomials.conditions import EQ, GE, Relation
from polylang.errors import Refusal
from polylang.execution.work import OutOfWork, prepaid, spend
from polylang.expressions.expression import Expression, constant
from polylang.expressions.formulas import Semidefinite, Sign
from polylang.model.problem import implied_bounds
from polylang.numeric.large.derivatives import Pattern, Sparse, SparseTape
from polylang.numeric.points.requirements import Requirement
from polylang.numeric.points.surface import Choices, Surface
from polylang.numeric.sparse import indices

_OPTIONS = {
    "logger": "SILENT",
    "linear_solver": "MUMPS",
    "primal_tolerance": 1e-10,
    "dual_tolerance": 1e-7,
    "bound_relaxation_factor": 0.0,
}
_INDEXING = [unopy.ZERO_BASED_INDEXING] if hasattr(unopy, "ZERO_BASED_INDEXING") else []  # unopy 0.5 has no other
_STEPS, _STEPS_TO_A_POINT = 300, 100
_FEASIBLE, _TIGHT, _FAR = 1e-8, 1e-7, 1e20


class _Demand(NamedTuple):
    """sense * (expression - level) has this relation to zero. Only the expression is on the tape."""

    expression: Expression
    relation: Relation
    sense: int = 1
    level: fmpq = ZERO

    @property
    def sign(self) -> Sign:
        e = self.expression - constant(self.level) if self.level else self.expression
        return Sign(e if self.sense > 0 else -e, self.relation)


def _demands(part: Requirement, choice: fmpq | None) -> list[_Demand]:
    if isinstance(part, Semidefinite):
        raise Refusal("a matrix inequality has no sparse derivatives")
    if isinstance(part, Sign):
        return [_Demand(part.expression, part.relation)]
    if choice is not None:
        return [_Demand(part.expression, EQ, 1, choice)]
    ends = ((1, part.hull.low), (-1, part.hull.high))
    return [
        _Demand(part.expression, GE, sense, to_fmpq(Fraction(end)))
        for sense, end in ends
        if math.fabs(end) < limits.RANGE_LENGTH - 1
    ]


def _is_a_bound(surface: Surface, e: Expression) -> bool:
    return len(e.used) == 1 and surface.is_linear(e)


def _slope(bound: Sign) -> fmpq:
    return bound.expression.terms[((min(bound.expression.used), 1),)]


def _end(bound: Sign) -> fmpq:
    return -bound.expression.terms.get((), ZERO) / _slope(bound)


def _values_given(bounds: Iterable[Sign]) -> dict[str, fmpq]:
    return {min(bound.expression.used): _end(bound) for bound in bounds if bound.relation == EQ}


def _box_of(surface: Surface, bounds: Sequence[Sign]) -> Array:
    low, high = box = np.full((2, surface.one), [[-np.inf], [np.inf]])
    for bound in bounds:
        j, end = surface.atoms[min(bound.expression.used)], float(_end(bound))
        if _slope(bound) > 0:
            low[j] = max(low[j], end)
        else:
            high[j] = min(high[j], end)
    return box


class _Point:
    """The tape at one point. The solver asks for several things at each."""

    def __init__(self, tape: SparseTape, free: Array, z: Array) -> None:
        self._tape, self.free, self.z = tape, free, z

    @cached_property
    def slopes(self) -> tuple[Sparse, list[Sparse]]:
        return self._tape.gradients(self.z)


class SparseRegion:
    """A case as bounds and rows, with its open choices relaxed. A variable that has one value is `fixed`, exactly."""

    def __init__(self, surface: Surface, case: Sequence[Requirement], chosen: Choices) -> None:
        self._surface, names, self.has_choices = surface, surface.variables, bool(chosen)
        demands = self._demands = [demand for k, part in enumerate(case) for demand in _demands(part, chosen.get(k))]
        signs = self.signs = [demand.sign for demand in demands]
        spend(20 * len(signs))
        implied = implied_bounds(names, [sign for sign in signs if surface.is_linear(sign.expression)])
        self._is_empty, self.was_cut_short = implied is None, False
        self.fixed = {name: to_fmpq(Fraction(low)) for name, (low, high) in (implied or {}).items() if low == high}
        bounds = [sign for sign in signs if _is_a_bound(surface, sign.expression)]
        self.fixed |= _values_given(bounds)
        self._x = np.array([float(self.fixed.get(name, ZERO)) for name in names])
        self._free = indices(j for j, name in enumerate(names) if name not in self.fixed)
        self._tape = SparseTape(surface.tape, surface.size, self._free)
        self._box, counts = _box_of(surface, bounds)[:, self._free], np.diff(self._tape.reach.indptr)
        rows = [d for d in demands if counts[surface.column(d.expression)] and not _is_a_bound(surface, d.expression)]
        self._rows = indices(surface.column(row.expression) for row in rows)
        self._is_equation = np.array([row.relation == EQ for row in rows], dtype=bool)
        self._senses, self._levels = np.array([(row.sense, float(row.level)) for row in rows]).reshape(-1, 2).T
        self._jacobian, self._hessian = Pattern(self._tape.reach[self._rows]), self._tape.hessian_pattern()
        self._price = (
            self._tape.price + len(names) + len(rows) + (len(self._jacobian.rows) + len(self._hessian.rows)) // 2
        )
        self._last: _Point | None = None

    def _whole(self, free: Array) -> Array:
        x = self._x.copy()
        x[self._free] = free
        return x

    def _at(self, free: Array) -> _Point:
        if self._last is None or not np.array_equal(free, self._last.free):
            self._last = _Point(self._tape, np.array(free), self._surface.at(self._whole(free))[:, None])
        return self._last

    def _lagrangian_hessian(self, free: Array, pull: float, multipliers: Array) -> Array:
        weights, point = np.bincount(self._rows, multipliers, self._surface.size).astype(float), self._at(free)
        weights[self._surface.outputs[0]] += pull
        return self._hessian.entries_of(self._tape.lower_hessian(point.z, *point.slopes, weights))

    def _sides(self, margin: float) -> tuple[Array, Array, Array, Array]:
        """The lower and upper bounds of the variables and of the rows, each inequality with some room."""
        ends = np.nan_to_num(np.abs(self._box), posinf=0)
        room = np.minimum(margin * np.maximum(ends, 1), (self._box[1] - self._box[0]) / 4)
        low, high = self._box + room * [[1], [-1]]
        near, far = (self._levels + self._senses * np.where(self._is_equation, 0, end) for end in (margin, np.inf))
        return low, high, np.minimum(near, far), np.maximum(near, far)

    def _model(self, start: Array, margin: float, pull: float) -> Any:
        goal, rows, jacobian, hessian = self._surface.outputs[0], self._rows, self._jacobian, self._hessian
        low, high, least, most = self._sides(margin)

        def filling(function: Callable[..., Array], inputs: int = 1) -> Callable[..., None]:
            """A callback for Uno, which passes the array for the result after the function's inputs."""

            @prepaid()
            def fill(*arguments: Any) -> None:
                arguments[inputs][:] = function(*arguments[:inputs])

            return fill

        model = unopy.Model(unopy.PROBLEM_NONLINEAR, len(start), low, high, *_INDEXING)
        gradient = filling(lambda x: pull * self._at(x).slopes[0][[goal]].toarray()[0])
        model.set_objective(unopy.MINIMIZE, prepaid()(lambda x, *_: pull * self._at(x).z[goal, 0]), gradient)
        if len(rows):
            values = filling(lambda x: self._at(x).z[rows, 0])
            slopes = filling(lambda x: jacobian.entries_of(self._at(x).slopes[0][rows]))
            model.set_constraints(
                len(rows), values, least, most, len(jacobian.rows), jacobian.rows, jacobian.columns, slopes
            )
        if pull:
            places, bends = (hessian.rows, hessian.columns), filling(self._lagrangian_hessian, 3)
        else:  # each step is then the shortest that meets the linearized rows
            metric = self._tape.metric_pattern()
            places, bends = (
                (metric.rows, metric.columns),
                filling(lambda x, *_: metric.entries_of(self._tape.metric(self._at(x).slopes[0])), 3),
            )
        model.set_lagrangian_hessian(len(places[0]), unopy.LOWER_TRIANGLE, *places, bends)
        model.set_lagrangian_sign_convention(unopy.MULTIPLIER_POSITIVE)
        model.set_initial_primal_iterate(np.clip(start, low, high))
        return model

    def _is_feasible(self, free: Array, margin: float) -> bool:
        """An equation may be missed by a little, relative to the size of its terms. With no margin, so may any row."""
        z = self._at(free).z
        values = self._senses * (z[self._rows, 0] - self._levels)
        errors = _FEASIBLE * np.maximum(self._tape.magnitudes(z)[self._rows, 0], 1)
        holds = np.where(self._is_equation, np.abs(values) < errors, values > (margin or -errors))
        return bool(holds.all() and np.isfinite(z).all() and np.abs(free).max() < _FAR)

    def _solved(self, start: Array, margin: float, pull: float) -> Array:
        """The free variables where the solver stops. With no `pull` of the goal, that is the first feasible point."""
        price, stops, solver = self._price, list[OutOfWork](), unopy.UnoSolver()

        def is_done(x: Array, *_: Any) -> bool:
            try:
                spend(price)
                return not pull and self._is_feasible(x[: len(start)], margin / 2)
            except OutOfWork as stop:  # it must not pass through the solver
                stops.append(stop)
                return True

        solver.set_preset("ipopt")
        for name, value in {**_OPTIONS, "max_iterations": _STEPS if pull else _STEPS_TO_A_POINT}.items():
            solver.set_option(name, value)
        solver.set_termination_callback(is_done)
        result = solver.optimize(self._model(start, margin, pull))
        if stops:
            raise stops[0]
        if pull:
            self.was_cut_short = result.optimization_status == unopy.ITERATION_LIMIT
        return np.array(result.primal_solution)[: len(start)]

    @np.errstate(all="ignore")
    def _moved(self, start: Array, margin: float, pulls: Sequence[float]) -> Array | None:
        if self._is_empty or not len(free := start[self._free]):
            return None if self._is_empty else self._x
        for pull in pulls:
            if self._is_feasible(free := self._solved(free, margin, pull), 0):
                return self._whole(free)
        return None

    @np.errstate(all="ignore")
    def face(self, x: Array) -> tuple[list[Sign], dict[str, fmpq]]:
        """Its `signs` and what is `fixed`, with an equation for each weak inequality that is tight at the point."""
        surface, z = self._surface, self._surface.at(x)
        sizes = np.maximum(self._tape.magnitudes(z[:, None])[:, 0], 1)

        def is_tight(demand: _Demand) -> bool:
            j = surface.column(demand.expression)
            return demand.relation == GE and abs(z[j] - float(demand.level)) < _TIGHT * sizes[j]

        pairs = zip(self.signs, self._demands, strict=True)
        signs = [Sign(sign.expression, EQ) if is_tight(demand) else sign for sign, demand in pairs]
        return signs, self.fixed | _values_given(sign for sign in signs if _is_a_bound(surface, sign.expression))

    def descend(self, start: Array, margin: float = 0) -> Array | None:
        """A point that floating point takes for feasible, and if all goes well a local minimizer."""
        return self._moved(start, margin, pulls=(1, 0))

    def inside(self, start: Array, margin: float) -> Array | None:
        """A point nearby that keeps about this margin from the inequalities."""
        return self._moved(start, margin, pulls=(0,))
