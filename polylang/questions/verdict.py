"""The one way from claims to an answer. It alone chooses the status and the guarantee, and says only what is proved."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Literal

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fraction
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.expressions.evaluation import exact_value, is_algebraic
from polylang.expressions.expression import Expression, variables_in
from polylang.expressions.formulas import (
    All,
    Definite,
    Leaf,
    Quantified,
    RankBound,
    Sign,
    SumOfSquares,
    expressions_in,
    leaves,
)
from polylang.expressions.substitution import Substitution, guards
from polylang.model.answer import Number
from polylang.model.claims import AtLeast, Cases, Duals, Feasible, Infimum, LocalMinima, Minimizers, Unbounded
from polylang.model.closed import ClosedForm
from polylang.model.findings import Finding, as_enclosure, is_rational, proved
from polylang.model.multipliers import Multipliers, laid_out
from polylang.model.query import Query
from polylang.model.status import Guarantee, Status
from polylang.result import Result

_IF_A_POINT = {"find": Status.FEASIBLE, "solve": Status.SOLVED, "prove": Status.DISPROVED}
_IF_NO_POINT = {"solve": Status.SOLVED, "prove": Status.PROVED}
_MIRRORED = {"minimum": "maximum", "maximum": "minimum"}
_MAY_BE_UNATTAINED = "a strict inequality, a `!=` or an undefined point may keep this value from being attained"
_MAY_BE_AT_INFINITY = "this value may only be approached as a variable grows without bound"
_DEGENERATE = (
    "the multipliers may not be unique, since more constraints are active than the point needs; "
    "the value may change at another rate for a rise of a right side than for a fall"
)
_LARGEST_LOGARITHM = 10**5


def verdict(query: Query, finding: Finding) -> Result:
    """The answer to the query, from one finding of the ledger or from the best claims of several."""
    guarantee = Guarantee.EXACT if finding.is_exact else Guarantee.CERTIFIED
    blank = Result(
        query=query.kind, status=Status.UNKNOWN, guarantee=guarantee, method=finding.method, notes=finding.notes
    )
    if local := finding.get(LocalMinima):
        result = _of_local_minima(blank, query, local)
    elif by_cases := finding.get(Cases):
        from polylang.model import cases

        listed = tuple(replace(case, status=_worded(query, case.status)) for case in by_cases.cases)
        result = replace(blank, status=Status.PARAMETRIC, cases=listed, value=cases.joined(listed))
    elif finding.is_infeasible:
        result = replace(blank, status=_worded(query, Status.INFEASIBLE), count=0 if query.wants_all else None)
    elif unbounded := finding.get(Unbounded):
        result = replace(blank, status=Status.UNBOUNDED, witness=finding.points[0], ray=unbounded.ray)
    else:
        result = (_of_an_optimum if query.has_objective else _of_points)(blank, query, finding)
    if duals := finding.get(Duals):
        result = _with_duals(result, query, duals)
    if result.status == Status.UNKNOWN and result.lower is None and result.upper is None:
        return replace(result, guarantee=Guarantee.NONE)
    if result.witness is None:
        return result
    return replace(result, witness_value=objective_at(query.objective, result.witness))


def _with_duals(result: Result, query: Query, duals: Duals) -> Result:
    if not query.written or not isinstance(query.constraints, All):
        return result
    if result.status != Status.OPTIMAL:
        return replace(result, farkas=laid_out(query.constraints, duals.weights, 1)[: query.written])
    entries, note = (
        laid_out(query.constraints, duals.weights, query.sense),
        _DEGENERATE if duals.is_degenerate else None,
    )
    return replace(result, source=Multipliers(entries, note).as_written(query))


def _worded(query: Query, status: Status) -> Status:
    """That there is a point, or none, in the words of this kind of query."""
    words = {Status.FEASIBLE: _IF_A_POINT, Status.INFEASIBLE: _IF_NO_POINT}
    return words.get(status, {}).get(query.kind, status)


def _with_points(result: Result, finding: Finding) -> Result:
    count: int | Literal["infinite"] | None = None
    if finding.count is not None:
        count = "infinite" if finding.count == math.inf else int(finding.count)
    family = minimizers.family if (minimizers := finding.get(Minimizers)) else None
    return replace(result, points=finding.points, count=count, family=family)


def _of_points(blank: Result, query: Query, finding: Finding) -> Result:
    """Where there is nothing to optimize."""
    if not (feasible := finding.get(Feasible)) or not feasible.points:
        return blank
    if query.wants_all and not finding.is_exact and finding.count is None:
        return replace(blank, points=feasible.points)
    result = replace(blank, status=_worded(query, Status.FEASIBLE), rank=feasible.rank, degree=feasible.degree)
    if finding.is_exact or query.wants_all:
        return _with_points(result, finding)
    if not is_rational(box := feasible.points[0]):
        return replace(result, points=(box,))
    return replace(result, guarantee=Guarantee.EXACT, points=({name: RealAlgebraic(x.low) for name, x in box.items()},))


def _of_an_optimum(blank: Result, query: Query, finding: Finding) -> Result:
    def shown(end: fmpq | None) -> Fraction | None:
        return None if end is None else to_fraction(end * query.sense)

    lower, upper = (shown(finding.lower), shown(finding.upper))[:: query.sense]
    result = _with_points(replace(blank, lower=lower, upper=upper, attained=finding.attained), finding)
    if (value := _optimal_value(query, finding)) is None:
        return result if lower is None or upper is None else replace(result, status=Status.BOUNDED)
    if finding.attained is False:
        listed = () if finding.is_exact else finding.points
        return replace(result, status=Status.UNATTAINED, value=value, witness=finding.points[0], points=listed)
    if not finding.attained and (doubt := _doubt_of_attainment(query, finding)):
        return replace(result, status=Status.BOUNDED, value=value, notes=(*result.notes, doubt))
    return replace(result, status=Status.OPTIMAL, value=value)


def _optimal_value(query: Query, finding: Finding) -> RealAlgebraic | Enclosure | None:
    """The objective's, if it is exact or its bounds meet."""
    if finding.value is not None:
        return finding.value if query.sense > 0 else -finding.value
    if finding.lower is None or finding.upper is None or not finding.is_tight:
        return None
    from polylang.algebra.numbers.deferred import AlgebraicEnclosure
    from polylang.questions.sizes import size_if_too_small

    infimum = finding.get(Infimum)
    value = (
        infimum.value if infimum and isinstance(infimum.value, Enclosure) else Enclosure(finding.lower, finding.upper)
    )
    is_judged = finding.points and not isinstance(value, ClosedForm)
    if is_judged and size_if_too_small(query, finding.lower, finding.upper, finding.points[0]) is not None:
        return None
    value = value if query.sense > 0 else -value
    return AlgebraicEnclosure(value.low, value.high, infimum.recipe) if infimum and infimum.recipe else value


def _doubt_of_attainment(query: Query, finding: Finding) -> str | None:
    if _may_be_open(query):
        return _MAY_BE_UNATTAINED
    return _MAY_BE_AT_INFINITY if (below := finding.get(AtLeast)) and below.may_escape else None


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
    has_poles = any(guard.relation.is_open for guard in guards(query.atoms))
    return has_poles or any(map(_is_open, leaves(query.constraints)))


def _of_local_minima(blank: Result, query: Query, local: LocalMinima) -> Result:
    found, fit, flip = local.found, local.approximation, query.sense < 0
    if not local.family and all(isinstance(each.value, RealAlgebraic) for each in found):
        found = sorted(found, key=lambda each: (0, each.value) if each.kind == "minimum" else (1, 0))
    kinds = tuple(_MIRRORED.get(each.kind, each.kind) if flip else each.kind for each in found)
    result = replace(
        blank,
        status=Status.SOLVED,
        guarantee=Guarantee.NUMERICAL if fit else blank.guarantee,
        points=tuple(each.point for each in found),
        values=tuple(-each.value if flip else each.value for each in found),
        kinds=kinds if query.options.get("points") == "all" else (),
        count="infinite" if local.family else len(found) if local.is_complete else None,
        family=local.family,
        undecided=tuple(local.undecided),
        approximation=fit,
    )
    if fit and not fit.degree:
        return replace(result, status=Status.UNKNOWN, reason="the evaluations ran out before the first fit")
    may_be_lower = local.undecided or (local.family and local.family.value_shifts)
    optima = [value for value, each in zip(result.values, found, strict=True) if each.kind == "minimum"]
    return result if may_be_lower or not optima else with_best_value(result, optima, query.sense)


def with_best_value(result: Result, values: Sequence[Number], sense: int, bits: int = 256) -> Result:
    """Of local optima, whose order is only that of their first digits. A closed form stays if it is surely the best."""
    best = min if sense > 0 else max
    if not any(isinstance(x, Enclosure) for x in values):
        return replace(result, value=best(values))
    bounds = [as_enclosure(x, bits) for x in values]
    ends = Enclosure(best(x.low for x in bounds), best(x.high for x in bounds))
    first, *rivals = (x for x, own in zip(values, bounds, strict=True) if own.low <= ends.high and ends.low <= own.high)
    are_equal = all(isinstance(x, ClosedForm | RealAlgebraic) and type(x) is type(first) and x == first for x in rivals)
    return replace(
        result, value=first if are_equal else ends, lower=to_fraction(ends.low), upper=to_fraction(ends.high)
    )


def objective_at(objective: Expression, point: Mapping[str, Number]) -> str | None:
    """To 30 digits, or those that are proved. The exact value can cost more than the answer did.

    None if it is too large or too small to be written, or can't be enclosed.
    """
    coordinates = {name: proved(x) for name, x in point.items()}
    for bits in (256, 1024, 4096):
        value = Substitution(objective.reached(), coordinates, bits).value(objective)
        if abs(value) > 0 and abs(abs(value).log()) > _LARGEST_LOGARITHM:
            return None
        if value.is_finite() and value.rel_accuracy_bits() > 128:
            return RealAlgebraic(value.mid().fmpq()).decimal(30)
    if value.is_finite():
        ends = Enclosure.of_ball(value)
        return ends.decimal(30) if ends.has_digits() or abs(value) < 0.5 else None
    exact = {name: x for name, x in point.items() if isinstance(x, RealAlgebraic)}
    is_in_reach = is_algebraic(objective) and exact.keys() >= set(objective.pruned().variables)
    return exact_value(objective, exact).decimal(30) if is_in_reach else None
