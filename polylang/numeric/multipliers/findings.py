"""The multipliers of an answer, as exactly as its first point is known."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic, enclosure, field_degree
from polylang.algebra.numbers.roots import simplest_between
from polylang.errors import Refusal
from polylang.expressions.evaluation import exact_value, is_algebraic
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import All
from polylang.expressions.substitution import exact_coordinates
from polylang.model.answer import Answer, Number
from polylang.model.multipliers import Multipliers
from polylang.model.query import Query
from polylang.model.status import Guarantee, Status
from polylang.numeric.multipliers.conditions import AT_A_KINK, BITS, Local, Point, ball_at, radicands
from polylang.numeric.multipliers.exact import DEPENDENT, Exactly, enclosed

_DIGITS_AT_HAND = 50
_LOW_DEGREE = 12  # of the coordinates; no multiplier of a higher one has a short text
_NEARLY_ACTIVE = 1e-6
_NOT_UNIQUE = (
    f"the multipliers are not unique, since {DEPENDENT}; "
    "the value may change at another rate for a rise of a right side than for a fall"
)
_ONE_CHOICE = f"{_NOT_UNIQUE}; these are estimates of one choice"
_JUMPS = "the value may jump as a right side moves, since the variables that would follow it are integers"
_ESTIMATES = "the multipliers are estimates, since the point is only known to be nearly optimal"


def _at_algebraic_point(query: Query, point: Mapping[str, RealAlgebraic]) -> Multipliers:
    def vanishes(e: Expression) -> bool:
        return not abs(ball_at(e, point)) > 0 and not exact_value(e.pruned(), point)

    local = Local(query, point, vanishes)
    exactly, zero = Exactly(local, point), RealAlgebraic(0)
    if local.held and not exactly.is_unique:
        raise Refusal(_JUMPS)
    if local.has_kinks and not exactly.is_unique:
        raise Refusal(AT_A_KINK)
    if (found := exactly.with_signs()) is None and not exactly.is_unique:
        from polylang.numeric.multipliers import estimates

        values, _ = estimates.fitted(exactly.system)
        found = exactly.with_signs([j for j, x in enumerate(values.tolist()) if x])
        if found is None and (dual := estimates.of_linear_program(local)):
            found, is_exact = dual
            if not is_exact:
                return Multipliers(local.entries(found, 0.0), _ONE_CHOICE)
    if found is None:
        raise Refusal(f"{DEPENDENT}, and no combination with the right signs was found that gives the objective's")
    return Multipliers(local.entries(found, zero), None if exactly.is_unique else _NOT_UNIQUE)


def _in_box(query: Query, point: Point) -> Multipliers | None:
    local = Local(query, point, lambda e: not abs(ball_at(e, point)) > 0)
    found = enclosed(local)
    return None if found is None else Multipliers(local.entries(found, Enclosure(fmpq(0), fmpq(0))))


def _near_a_minimizer(query: Query, point: Point) -> Multipliers:
    from polylang.numeric.multipliers import estimates

    def vanishes(e: Expression) -> bool:
        size = max([1.0, *(abs(float(point[x])) for x in e.variables)])
        return not abs(ball_at(e, point)) > _NEARLY_ACTIVE * size

    local = Local(query, point, vanishes)
    if local.held and not all(set(rows[0][0].variables) - local.held for rows, _ in local.conditions if len(rows) == 1):
        raise Refusal(_JUMPS)
    has_matrices = any(len(rows) > 1 for rows, _ in local.conditions)
    if dual := has_matrices and estimates.of_linear_program(local):
        found, is_exact = dual
        return Multipliers(
            local.entries(found, RealAlgebraic(0) if is_exact else 0.0), None if is_exact else _ESTIMATES
        )
    found, is_unique = estimates.estimated(local)
    return Multipliers(local.entries(found, 0.0), _ESTIMATES if is_unique else _ONE_CHOICE)


def _digits_alone(query: Query, point: Mapping[str, RealAlgebraic]) -> Multipliers | None:
    """Where exact multipliers would take long, and have no short text. None if one of them may be a simple fraction."""
    if min(map(field_degree, point.values()), default=0) <= _LOW_DEGREE:
        return None
    box = {name: Enclosure(*enclosure(x, BITS)) for name, x in point.items()}
    local = Local(query, box, lambda e: not abs(ball_at(e, box)) > 0)
    if not (found := enclosed(local)) or not all(_is_plainly_irrational(x) for [[x]] in found):
        return None
    return Multipliers(local.entries(found, RealAlgebraic(0)))


def _is_plainly_irrational(x: Number) -> bool:
    is_sharp = isinstance(x, Enclosure) and x.low < x.high and x.has_digits(_DIGITS_AT_HAND)
    return isinstance(x, Enclosure) and is_sharp and simplest_between(x.low, x.high).q > 2**64


def _is_algebraic(query: Query) -> bool:
    return all(map(is_algebraic, [*query.expressions, *radicands(query)]))


def _found(answer: Answer, digits_will_do: bool) -> Multipliers:
    if answer.status != Status.OPTIMAL or not answer.points:
        raise Refusal(f"they belong to an optimal point, and this result is {answer.status}")
    if isinstance(query := answer.source, Multipliers):
        return query
    if query is None or not isinstance(query.constraints, All):
        raise Refusal("they belong to the constraints that are written in a query, and this result has none")
    return _of_query(replace(query, written=len(query.constraints.parts)), answer, digits_will_do).as_written(query)


def _of_query(query: Query, answer: Answer, digits_will_do: bool) -> Multipliers:
    point = {name: x for name, x in answer.points[0].items() if not isinstance(x, float)}
    is_optimal = answer.guarantee == Guarantee.EXACT or answer.count is not None or answer.lower == answer.upper
    if is_optimal and len(exact := exact_coordinates(point)) == len(point) and _is_algebraic(query):
        return (digits_will_do and _digits_alone(query, exact)) or _at_algebraic_point(query, exact)
    return (is_optimal and _in_box(query, point)) or _near_a_minimizer(query, point)


def multipliers_of(answer: Answer, digits: int | None = None) -> Multipliers:
    """With `digits`, they are only to be printed, to that accuracy."""
    try:
        return _found(answer, digits is not None and digits <= _DIGITS_AT_HAND)
    except Refusal as refusal:
        return Multipliers(None, f"there are no multipliers: {refusal}")
