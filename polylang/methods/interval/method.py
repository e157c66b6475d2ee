"""Optima and local minima on a box, certified by intervals."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.lowering.boxes import require_only_a_box
from polylang.model.findings import Bounds, Extrema, Extremum, Finding
from polylang.model.problem import Problem
from polylang.protocol.interface import ASKED, Assessment, Cost, Known, Method, Outline, Words

if TYPE_CHECKING:
    from polylang.model.straight_line import BoxProblem


def _on_a_box(problem: Problem) -> tuple[Problem, BoxProblem]:
    """Presolve may have made an equation of a side with equal ends."""
    from polylang.lowering.straight_line import box_problem

    try:
        return problem, box_problem(problem)
    except Refusal:
        if not problem.steps:
            raise
        return problem.whole, box_problem(problem.whole)


def _extrema(problem: Problem, box: BoxProblem, budget: Budget) -> Extrema:
    from polylang.methods.interval import local

    points, undecided = local.critical_points(box, problem.options.get("points") == "all", budget)
    points.sort(key=lambda point: (point.kind != "minimum", float(point.value.decimal(20))))
    found = [Extremum(dict(zip(problem.variables, p.coordinates, strict=True)), p.value, p.kind) for p in points]
    boxes = [dict(zip(problem.variables, sides, strict=True)) for sides in undecided]
    return Extrema(Intervals.name, found, is_complete=not undecided, undecided=boxes)


def _bounds(problem: Problem, box: BoxProblem, budget: Budget, known: Known) -> Iterator[Bounds]:
    from polylang.methods.interval import optimum

    for bounds in optimum.closing_bounds(box, problem.variables, budget, known):
        yield bounds
    if not bounds.is_infeasible and bounds.lower is None:
        raise Refusal(f"intervals give no {'lower' if problem.way > 0 else 'upper'} bound")
    if not bounds.is_infeasible and bounds.upper is None:
        raise Refusal("no point was proved feasible")


class Intervals(Method):
    name = "interval"
    words: ClassVar[Words] = {"interval": {"points": ("all",)}}
    heavy_module = "polylang.methods.interval.optimum"

    def assess(self, problem: Problem) -> Assessment | None:
        if not (problem.method or problem.is_local or not problem.is_algebraic) or problem.has_black_box:
            return None
        if not (problem.has_objective or problem.is_local) or not problem.variables:
            raise Refusal("elementary functions and this method are for minimize, maximize, minima and maxima on a box")
        if problem.is_local:
            require_only_a_box(problem)
        reason = "it needs no algebra" if problem.is_polynomial else "it is not a polynomial"
        return Assessment(Cost.SLOW, ASKED if problem.method else reason)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        problem, box = _on_a_box(problem)
        try:
            yield from [_extrema(problem, box, budget)] if problem.is_local else _bounds(problem, box, budget, known)
        except OverflowError:
            raise Refusal("a coefficient is outside the range of floating point") from None

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        return super().outline(_on_a_box(problem)[0], budget)
