"""The one way from findings to a result. It checks their points, and chooses the status, guarantee and digits."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Literal

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.deferred import AlgebraicEnclosure
from polylang.algebra.numbers.rationals import to_fraction
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.errors import Refusal
from polylang.expressions.expression import merged_atoms, variables_in
from polylang.expressions.formulas import (
    Definite,
    Leaf,
    Quantified,
    RankBound,
    Sign,
    SumOfSquares,
    expressions_in,
    leaves,
)
from polylang.expressions.substitution import guards, rank_at
from polylang.model import cases
from polylang.model.answer import Number
from polylang.model.findings import Bounds, Box, Cases, Extrema, Finding, is_rational
from polylang.model.outcome import Outcome
from polylang.model.problem import Problem
from polylang.model.query import Query
from polylang.model.status import IF_A_POINT, IF_NO_POINT, Guarantee, Status
from polylang.planner import checks
from polylang.reductions.presolve.problems import whole_box, whole_point
from polylang.result import Result

_MIRRORED = {"minimum": "maximum", "maximum": "minimum"}
_MAY_BE_UNATTAINED = "a strict inequality, a `!=` or an undefined point may keep this value from being attained"
_MAY_BE_AT_INFINITY = "this value may only be approached as a variable grows without bound"


class Rejected(Refusal):
    """A finding has failed its check."""


def _is_open(part: Leaf, bound: frozenset[str] = frozenset()) -> bool:
    """Under `forall`, a part that has only bound variables makes no difference."""
    if bound and bound.issuperset(variables_in(expressions_in(part))):
        return False
    if isinstance(part, Quantified):
        return not part.is_universal or any(_is_open(leaf, bound.union(part.names)) for leaf in leaves(part.body))
    if isinstance(part, Sign):
        return part.relation.is_open
    if isinstance(part, SumOfSquares):
        return not part.holds
    return isinstance(part, Definite) or (isinstance(part, RankBound) and not part.at_most)


def _may_be_open(query: Query) -> bool:
    """Whether a limit of feasible points may fail to be feasible."""
    has_poles = any(guard.relation.is_open for guard in guards(merged_atoms(query.expressions)))
    return has_poles or any(map(_is_open, leaves(query.constraints)))


def _rough_coordinates(point: Box) -> list[float]:
    return [float(f"{float(x):.8g}") for x in point.values()]


def _count(count: float | None) -> int | Literal["infinite"] | None:
    return None if count is None else "infinite" if count == math.inf else int(count)


def extrema_result(kind: str, extrema: Extrema, all_kinds: bool = False) -> Result:
    """For `minima` and `maxima`."""
    found, fit, flip = extrema.found, extrema.approximation, kind == "maxima"
    values = tuple(-each.value if flip else each.value for each in found)
    result = Result(
        query=kind,
        status=Status.SOLVED,
        guarantee=Guarantee.NUMERICAL if fit else Guarantee.EXACT if extrema.is_exact else Guarantee.CERTIFIED,
        method=extrema.method,
        points=tuple(each.point for each in found),
        values=values,
        kinds=tuple(_MIRRORED.get(each.kind, each.kind) if flip else each.kind for each in found if all_kinds),
        count="infinite" if extrema.family else len(found) if extrema.is_complete else None,
        family=extrema.family,
        undecided=tuple(extrema.undecided),
        approximation=fit,
        notes=extrema.notes,
    )
    if fit and not fit.degree:
        reason = "the evaluations ran out before the first fit"
        return replace(result, status=Status.UNKNOWN, guarantee=Guarantee.NONE, reason=reason)
    may_be_lower = extrema.undecided or (extrema.family and extrema.family.value_shifts)
    if may_be_lower or not found or found[0].kind != "minimum":
        return result
    if not (minima := [each.value for each in found if each.kind == "minimum" and isinstance(each.value, Enclosure)]):
        return replace(result, value=values[0])
    best = Enclosure(min(x.low for x in minima), min(x.high for x in minima))
    best = minima[0] if best.interval == minima[0].interval else best  # it may have a closed form
    best = -best if flip else best
    return replace(result, value=best, lower=to_fraction(best.low), upper=to_fraction(best.high))


class Gate:
    """For a query as it was typed, and the problem that presolve made of it. `bits` is the accuracy that is wanted."""

    def __init__(self, query: Query, problem: Problem, bits: int) -> None:
        self._query, self._problem, self._bits = query, problem, bits

    def admitted(self, finding: Finding) -> Finding:
        """The finding in the query's own variables. Raises `Rejected` if a point fails."""
        finding = self._whole(finding)
        result = self._stated(finding)
        if result.guarantee != Guarantee.NUMERICAL and (fault := next(checks.faults(self._query, result), None)):
            raise Rejected(f"the answer by {result.method} failed its check: {fault}")
        return finding

    def could_be_stronger(self, finding: Finding) -> bool:
        """Whether exact algebra would say more. It adds nothing to a rational point, or to a proof of none."""
        if isinstance(finding, Outcome):  # of the methods that defer, one may know the value but not the count
            return finding.status == Status.OPTIMAL and finding.count is None and self._query.has_objective
        if isinstance(finding, Extrema):
            return bool(finding.undecided)
        if isinstance(finding, Cases) or finding.is_infeasible:
            return False
        return self._query.has_objective or self._problem.asks_for_rank or not all(map(is_rational, finding.points))

    def result(self, finding: Finding) -> Result:
        """Of a finding that was admitted, or of the best parts of several. It says no more than is proved."""
        result = self._stated(finding)
        if result.witness is not None:
            result = replace(result, witness_value=checks.objective_at(self._query.objective, result.witness))
        if result.status == Status.UNKNOWN and result.lower is None and result.upper is None:
            return replace(result, guarantee=Guarantee.NONE)
        if result.status != Status.OPTIMAL or result.attained:
            return result
        if _may_be_open(self._query):
            return replace(result, status=Status.BOUNDED, notes=(*result.notes, _MAY_BE_UNATTAINED))
        if isinstance(finding, Bounds) and finding.may_escape:
            return replace(result, status=Status.BOUNDED, notes=(*result.notes, _MAY_BE_AT_INFINITY))
        return result

    def _whole(self, finding: Finding) -> Finding:
        problem, names = self._problem, self._query.variables
        if isinstance(finding, Bounds):
            if finding.upper is not None and not finding.points:
                raise Rejected(f"the answer by {finding.method} failed its check: its bound has no point")
            boxes = (whole_box(problem, box, self._bits) for box in finding.points)
            ordered = [{name: box[name] for name in names} for box in boxes]
            keeps_its_order = finding.count == math.inf  # a family's shifts go by it
            return replace(
                finding, points=tuple(ordered if keeps_its_order else sorted(ordered, key=_rough_coordinates))
            )
        if isinstance(finding, Outcome) and finding.points and problem.definitions.keys() - finding.points[0].keys():
            points = (whole_point(problem, point) for point in finding.points)
            ordered_points = tuple({name: point[name] for name in names} for point in points)
            return replace(finding, points=ordered_points, ray=None)  # a defined variable may follow a curve
        return finding

    def _stated(self, finding: Finding) -> Result:
        if isinstance(finding, Extrema):
            return extrema_result(self._query.kind, finding, self._query.options.get("points") == "all")
        if isinstance(finding, Outcome):
            return self._exact(finding)
        kind = self._query.kind
        if isinstance(finding, Cases):
            guarantee = Guarantee.EXACT if finding.is_exact else Guarantee.CERTIFIED
            blank = Result(query=kind, status=Status.PARAMETRIC, guarantee=guarantee, method=finding.method)
            return replace(blank, cases=finding.cases, value=cases.joined(finding.cases))
        blank = Result(query=kind, status=Status.UNKNOWN, guarantee=Guarantee.CERTIFIED, method=finding.method)
        blank = replace(blank, notes=finding.notes)
        if finding.is_infeasible:
            return self._without_a_point(blank)
        if finding.is_unbounded:
            return replace(blank, status=Status.UNBOUNDED, witness=finding.points[0])
        return self._between_bounds(blank, finding) if self._query.has_objective else self._at_points(blank, finding)

    def _without_a_point(self, blank: Result) -> Result:
        status = IF_NO_POINT.get(blank.query, Status.INFEASIBLE)
        return replace(blank, status=status, count=0 if status == Status.SOLVED else None)

    def _exact(self, outcome: Outcome) -> Result:
        query = self._query
        result = Result(query=query.kind, status=outcome.status, method=outcome.method)
        if outcome.status == Status.INFEASIBLE:
            return self._without_a_point(result)
        if query.has_objective and outcome.value is not None:
            value = outcome.value if query.sense > 0 else -outcome.value
            result = replace(result, value=value, attained=outcome.status == Status.OPTIMAL)
        if outcome.status != Status.OPTIMAL:
            return replace(result, witness=outcome.points[0], ray=outcome.ray)
        return replace(
            result,
            status=IF_A_POINT.get(query.kind, Status.OPTIMAL),
            points=outcome.points,
            count=_count(outcome.count),
            rank=outcome.rank,
            degree=outcome.degree,
        )

    def _at_points(self, blank: Result, bounds: Bounds) -> Result:
        """For `find`, `solve` and `prove`."""
        if blank.query == "solve" and bounds.count is not None:
            return replace(
                blank, status=Status.SOLVED, points=bounds.points, count=_count(bounds.count), family=bounds.family
            )
        if blank.query == "solve" or not bounds.points:
            return replace(blank, points=bounds.points)
        point = bounds.points[0]
        result = replace(blank, status=IF_A_POINT[blank.query], points=(point,))
        if self._problem.asks_for_rank:
            rank = rank_at(self._problem.matrices[0], point)
            result = replace(result, rank=rank, notes=(*result.notes, "the rank may not be the least"))
        if not is_rational(point):
            return result
        exact: dict[str, Number] = {name: RealAlgebraic(x.low) for name, x in point.items()}
        return replace(result, guarantee=Guarantee.EXACT, points=(exact,))

    def _between_bounds(self, blank: Result, bounds: Bounds) -> Result:
        def shown(end: fmpq | None) -> Fraction | None:
            return None if end is None else to_fraction(end * self._query.sense)

        lower, upper = (shown(bounds.lower), shown(bounds.upper))[:: self._query.sense]
        result = replace(blank, lower=lower, upper=upper, points=bounds.points)
        result = replace(result, count=_count(bounds.count), family=bounds.family, attained=bounds.attained)
        if bounds.lower is None or bounds.upper is None:
            return result
        if not bounds.is_tight:
            return replace(result, status=Status.BOUNDED)
        value = Enclosure(bounds.lower, bounds.upper) if bounds.value is None else bounds.value
        value = value if self._query.sense > 0 else -value
        if bounds.recipe:
            value = AlgebraicEnclosure(value.low, value.high, bounds.recipe)
        if bounds.attained is False:
            return replace(result, status=Status.UNATTAINED, value=value, witness=result.points[0])
        return replace(result, status=Status.OPTIMAL, value=value)
