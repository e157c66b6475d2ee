"""Results from homotopy continuation: certified, or made exact from the conjugates."""

from __future__ import annotations

import pickle
from dataclasses import replace
from functools import partial

from flint import arb

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.deferred import AlgebraicEnclosure, Deferred
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.multivariate import Polynomial, generator
from polylang.compiler.query import Query
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.lowering.program import Lowered
from polylang.methods.homotopy import infimum
from polylang.methods.homotopy.conjugates import Conjugates
from polylang.methods.homotopy.infimum import CriticalPoint
from polylang.methods.homotopy.scope import METHOD
from polylang.model.outcome import Bounds, Outcome
from polylang.model.program import Program
from polylang.model.result import Result
from polylang.model.status import Guarantee, Status
from polylang.planner.bounded_results import optimum_result, shown_points
from polylang.solvers import exact
from polylang.solvers.outcomes import result_of, status_without_objective

_LEAST_CONJUGATES = 40  # with fewer, msolve is as quick, and its coordinates may have closed forms


def _ball(point: CriticalPoint, p: Polynomial, bits: int) -> arb:
    return point.at([p], bits)[0]


def _exact_outcome(program: Program, points: list[CriticalPoint]) -> Outcome:
    solutions = points[0].solutions
    if len(points) > 1 or solutions is None or solutions.system.count < _LEAST_CONJUGATES:
        raise Refusal("the minimizer is not one point of high degree")
    [point], conjugates = points, Conjugates(solutions)
    if solutions.system.polynomials[0] != point.face.chart.pull(program.objective):
        raise Refusal("the objective is constant")
    theta, coordinates = conjugates.value(point.index), {}
    for name in program.variables:
        x = generator(program.ring, name)
        resolve = partial(conjugates.in_terms_of_value, image := point.face.chart.pull(x))
        coordinates[name] = (
            RealAlgebraic(image.leading_coefficient())
            if image.is_constant()
            else Deferred(theta, partial(_ball, point, x), resolve)
        )
    return Outcome(Status.OPTIMAL, (METHOD, "conjugates"), RealAlgebraic(theta), (coordinates,), 1)


def _exact_value(program: Program, points: list[CriticalPoint], sign: int) -> RealAlgebraic:
    try:
        value = _exact_outcome(program, points).value
    except Refusal:
        value = exact.solve(replace(program, counting=False), Budget()).value
    assert value is not None, "the minimum was proved to exist"
    return value if sign > 0 else -value


def _enclosures(point: CriticalPoint, polynomials: list[Polynomial], digits: int) -> list[Enclosure]:
    bits = int(3.33 * digits) + 32
    balls = point.at(polynomials, bits)
    if any(ball.rel_accuracy_bits() < bits - 16 for ball in balls):
        balls = point.at(polynomials, 2 * bits + 256)
    return list(map(Enclosure.of_ball, balls))


def tracked_result(query: Query, lowered: Lowered, budget: Budget) -> Result:
    """With `using exact`, an optimum is algebraic, and anything else is refused."""
    program = lowered.program
    finding = infimum.solve(program, budget)
    points = list(finding.points)
    if query.method == "exact":
        if finding.status != Status.OPTIMAL:
            raise Refusal("there is no optimum to make exact")
        return result_of(query, lowered, _exact_outcome(program, points), budget)
    found = [_enclosures(point, [program.objective, *program.ring.gens()], budget.digits) for point in points]
    boxes = tuple(dict(zip(program.variables, coordinates, strict=True)) for _, *coordinates in found)
    blank = Result(query=query.kind, status=finding.status, guarantee=Guarantee.CERTIFIED, method=METHOD)
    shown = shown_points(lowered.names, Bounds(METHOD, points=boxes))
    if query.kind not in ("minimize", "maximize"):
        if query.kind == "solve" and len(points) > 1 and lowered.meanings:
            raise Refusal("two solutions may be the same")
        count = len(points) if query.kind == "solve" else None
        return replace(blank, status=status_without_objective(query, bool(points)), points=shown, count=count)
    if finding.status == Status.INFEASIBLE:
        return blank
    sign, values = -1 if query.kind == "maximize" else 1, [value for value, *_ in found]
    if finding.status == Status.UNBOUNDED:
        return replace(blank, witness=shown[0], witness_value=(values[0] if sign > 0 else -values[0]).decimal())
    low, high = min(value.low for value in values), min(value.high for value in values)
    count = 1 if len(points) == 1 else None
    result = optimum_result(blank, lowered.names, Bounds(METHOD, low, high, boxes, count, attained=True))
    if not isinstance(value := result.value, Enclosure):
        return result
    recipe = pickle.dumps(partial(_exact_value, program, points, sign))
    return replace(result, value=AlgebraicEnclosure(value.low, value.high, recipe))
