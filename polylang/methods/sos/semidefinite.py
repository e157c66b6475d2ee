"""Semidefinite programs: the level of degree 1, whose identity is a dual solution and whose moments are a point."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq

from polylang.algebra.linear.charts import Chart, affine_chart
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.floats import Array
from polylang.algebra.polynomials.multivariate import total
from polylang.methods.sos.attainment import is_strictly_dual
from polylang.methods.sos.feasible import Feasible, at_rational_point
from polylang.methods.sos.hierarchy import Settings, certificate_of, without_objective
from polylang.methods.sos.local import Landscape
from polylang.methods.sos.problem import Scaling, SosProblem
from polylang.methods.sos.relaxation import Level, relaxation_of
from polylang.methods.sos.search import Estimate, best_identity, identity_with
from polylang.model.findings import Bounds

_ATTEMPTS = 4
_STARTS = (10, 1e4, 1e7)


def _exactly_on_equations(problem: SosProblem, chart: Chart, x: Array, denominator: int) -> list[fmpq]:
    values = {
        name: fmpq(round(c * denominator), denominator)
        for name, c in zip(problem.ring.names(), x.tolist(), strict=True)
    }
    free = [values[name] for name in chart.ring.names()]
    return [chart.images[name](*free) if name in chart.images else value for name, value in values.items()]


def _feasible(problem: SosProblem, path: Sequence[Array], simple: bool) -> Feasible | None:
    """The best point of the solver's path that is proved feasible, or a `simple` one."""
    chart = (
        affine_chart(problem.ring, problem.equations) if problem.equations else Chart(problem.ring, problem.ring, {})
    )
    if chart is None or not path:
        return None
    landscape = Landscape(problem)
    inside = [x for x in path if landscape.slacks(x).min() > 10 * np.abs(landscape.h.values(x)).max(initial=1e-14)]
    trials = [(x, 10**k) for x in inside[:1] for k in range(7) if simple]
    trials += [(x, 2**52) for x in sorted(inside, key=landscape.value)[:_ATTEMPTS]]
    trials += [(path[-1], 1), (path[-1], 840)]  # with no interior, only a rounding that lands on the face will do
    points = (
        at_rational_point(problem, _exactly_on_equations(problem, chart, x, denominator)) for x, denominator in trials
    )
    return next((point for point in points if point), None)


def _estimate(problem: SosProblem, settings: Settings) -> Estimate | None:
    relaxation, best = relaxation_of(problem, Level(1)), None
    for start in _STARTS:
        best = best_identity(relaxation, settings.solver, start) or best
        if best and best.identity and best.bound - to_float(best.identity.bound) < 1e-6 * (1 + abs(best.bound)):
            break
    return best


def _any_point(problem: SosProblem, settings: Settings) -> Feasible | None:
    """Minimizing the trace is a program that has a solution if this one has a point."""
    diagonal = (row[i] for rows in problem.matrices for i, row in enumerate(rows))
    inner = Scaling(replace(problem, objective=total(problem.ring, [*diagonal, *problem.inequalities])), None).inner
    estimate = _estimate(inner, settings)
    return _feasible(inner, estimate.path if estimate else [np.zeros(problem.ring.nvars())], simple=True)


def semidefinite_bounds(problem: SosProblem, settings: Settings) -> Iterator[Bounds]:
    scaling, bounds = Scaling(problem, None), Bounds("semidefinite-duality")
    estimate = None if problem.objective.is_constant() else _estimate(scaling.inner, settings)
    if estimate and estimate.identity:
        certificate = certificate_of(estimate.identity, scaling)
        yield (bounds := replace(bounds, lower=certificate.bound, certificate=certificate))
    point = _feasible(scaling.inner, estimate.path, simple=False) if estimate else None
    if point := point or _any_point(problem, settings):
        x = [coordinate.low for coordinate in point.coordinates]
        shown = {name: Enclosure(c, c) for name, c in zip(problem.ring.names(), x, strict=True)}
        upper, identity = problem.objective(*x), estimate and estimate.identity
        is_attained = upper == bounds.lower or (identity and is_strictly_dual(identity))
        yield replace(bounds, upper=upper, points=(shown,), attained=bool(is_attained) or None)
        return
    scaling = Scaling(without_objective(problem), None)
    if witness := identity_with(relaxation_of(scaling.inner, Level(1)), fmpq(1), settings.solver):
        yield Bounds(bounds.method, certificate=certificate_of(witness, scaling), is_infeasible=True)
