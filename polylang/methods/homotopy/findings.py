"""What homotopy continuation finds: certified, or made exact from the conjugates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.deferred import Deferred
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.algebra.polynomials.points import Point
from polylang.engine.ask import ask
from polylang.engine.interface import Need
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.methods.homotopy import infimum
from polylang.methods.homotopy.conjugates import Conjugates
from polylang.methods.homotopy.infimum import CriticalPoint
from polylang.methods.homotopy.kinds import critical_kinds
from polylang.methods.homotopy.recipes import Coordinate, CriticalPoints, Optimum
from polylang.methods.homotopy.scope import METHOD
from polylang.model.answer import Number
from polylang.model.claims import (
    VERY_LOW,
    AtLeast,
    Empty,
    Extremum,
    Feasible,
    Infimum,
    LocalMinima,
    Minimizers,
    Unbounded,
)
from polylang.model.findings import Finding, box_of_point
from polylang.model.outcome import Outcome
from polylang.model.problem import Problem
from polylang.model.program import Program
from polylang.model.status import Status
from polylang.reductions.lowering.program import Lowered

_BITS_AT_HAND = 384


def _exact_point(program: Program, point: CriticalPoint, among: CriticalPoints) -> tuple[RealAlgebraic, Point]:
    """Its value, and its coordinates."""
    theta = among.conjugates.value(point.index)

    def coordinate(x: Polynomial) -> RealAlgebraic:
        if (image := point.face.chart.pull(x)).is_constant():
            return RealAlgebraic(image.leading_coefficient())
        [digits] = point.at([x], _BITS_AT_HAND)
        return Deferred(theta, Coordinate(among, theta, image), Enclosure.of_ball(digits))

    return RealAlgebraic(theta), dict(zip(program.variables, map(coordinate, program.ring.gens()), strict=True))


def _exact_outcome(program: Program, points: Sequence[CriticalPoint], seed: int) -> Outcome:
    among = CriticalPoints.of(Conjugates(infimum.of_lone_minimizer(program, points)), seed)
    value, coordinates = _exact_point(program, points[0], among)
    return Outcome(Status.OPTIMAL, (METHOD, "conjugates"), value, (coordinates,), 1)


def _enclosures(point: CriticalPoint, polynomials: list[Polynomial], bits: int) -> list[Enclosure]:
    balls = point.at(polynomials, bits)
    if any(ball.rel_accuracy_bits() < bits - 16 for ball in balls):
        balls = point.at(polynomials, 2 * bits + 256)
    return list(map(Enclosure.of_ball, balls))


def _unbounded(problem: Problem, near: Finding, value: Enclosure, budget: Budget) -> Finding:
    """Paths to a very low level can be too ill-conditioned to certify. A curve to infinity is followed exactly."""
    if value.high <= VERY_LOW:
        return near
    try:
        return near.with_points([box_of_point(ask(problem, budget, Need.ESCAPE).points[0], budget.bits)])
    except Refusal:
        return replace(near, notes=("this point is better than every critical point; none further out was certified",))


def tracked(problem: Problem, lowered: Lowered, budget: Budget, is_exact: bool) -> Finding:
    """If it `is_exact`, an optimum is algebraic, and anything else is refused."""
    program = lowered.program
    verdict = infimum.solve(program, budget)
    points = list(verdict.points)
    if is_exact:
        if verdict.status != Status.OPTIMAL:
            raise Refusal("there is no optimum to make exact")
        return _exact_outcome(program, points, budget.seed).renamed(lowered.names, program.counting).claims()
    if not points:
        return Finding(METHOD, [Empty()])
    found = [_enclosures(point, [program.objective, *program.ring.gens()], budget.bits) for point in points]
    boxes = tuple(dict(zip(program.variables, coordinates, strict=True)) for _, *coordinates in found)
    values = [value for value, *_ in found]
    if verdict.status == Status.UNBOUNDED:
        near = Finding(METHOD, [Feasible(boxes[:1]), Unbounded()]).renamed(lowered.names)
        return _unbounded(problem, near, values[0], budget)
    if problem.wants_all and len(points) > 1 and lowered.meanings:
        raise Refusal("two solutions may be the same")
    low, high = min(value.low for value in values), min(value.high for value in values)
    count = len(points) if problem.wants_all or len(points) == 1 else None  # values may tie only nearly
    optimum = Optimum(program.objective, tuple(program.constraints), problem.sense, budget.seed)
    exactly = Infimum(Enclosure(low, high), recipe=optimum) if problem.has_objective else None
    return Finding(METHOD, [AtLeast(low), Feasible(boxes, high), exactly, Minimizers(count)]).renamed(lowered.names)


def extrema(problem: Problem, lowered: Lowered, budget: Budget, is_exact: bool) -> Finding:
    program, all_kinds = lowered.program, problem.options.get("points") == "all"
    kinds = critical_kinds(program, all_kinds, budget.seed)
    solutions, found = kinds[0][0].solutions if kinds else None, []
    among = CriticalPoints.of(Conjugates(solutions), budget.seed) if is_exact and solutions else None
    for point, kind in kinds:
        numbers: Sequence[Number]
        if among:
            value, coordinates = _exact_point(program, point, among)
            numbers = [value, *coordinates.values()]
        else:
            numbers = _enclosures(point, [program.objective, *program.ring.gens()], budget.bits)
        at: dict[str, Number] = dict(zip(program.variables, numbers[1:], strict=True))
        found.append(Extremum({name: at[x] for name, x in lowered.names.items()}, numbers[0], kind))
    return Finding(f"{METHOD}+conjugates" if among else METHOD, [LocalMinima(found)], is_exact)
