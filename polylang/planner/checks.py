"""The gate's second opinion: each point of an answer goes into the query as it was typed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction

from flint import arb

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.model.answer import Answer, Number
from polylang.model.expressions.evaluation import exact_value
from polylang.model.expressions.expression import Expression, merged_atoms
from polylang.model.query import Query
from polylang.model.status import Guarantee
from polylang.model.substitution import Substitution, guards

_BITS, _MOST_BITS = 192, 4096
_LARGEST_LOGARITHM = 10**5


def _proved(x: Number) -> RealAlgebraic | Enclosure:
    assert not isinstance(x, float), "only a numerical answer has floats"
    return x


def faults(query: Query, result: Answer) -> Iterator[str]:
    others = [point for point in (result.witness, result.ray and result.ray.start) if point]
    if not (points := [*result.points, *others]):
        return
    atoms = merged_atoms(expressions := query.expressions)
    height = max((c.height_bits() for e in expressions for c in e.terms.values()), default=0)
    bits, domain = min(_BITS + 2 * height, _MOST_BITS), list(guards(atoms))
    for i, point in enumerate(points):
        at = Substitution(atoms, {name: _proved(x) for name, x in point.items()}, bits)
        if not all(at.may_be(True, guard) for guard in domain):
            yield "the query is undefined at its point"
        elif not at.may_be(True, query.constraints):
            yield "its point violates a constraint"
        elif query.kind == "prove" and not at.may_be(False, query.claim):
            yield "the claim holds at its counterexample"
        elif not _fits(query, result, at, i):
            yield "the objective has another value at its point"


def _fits(query: Query, result: Answer, at: Substitution, i: int) -> bool:
    """Whether the objective at the i-th point can be what the result says."""

    def end(bound: Fraction | None) -> arb:
        return arb("nan") if bound is None else at.ball(RealAlgebraic(to_fmpq(bound)))

    is_listed = i < len(result.points)
    if is_listed and result.values:
        return not abs(at.value(query.objective) - at.ball(_proved(result.values[i]))) > 0
    if not query.has_objective:
        return True
    value = at.value(query.objective)
    if isinstance(result.value, RealAlgebraic):
        lower = upper = at.ball(result.value)
    else:
        lower, upper = end(result.lower), end(result.upper)
    # A bound that comes from points is the value at one of them, so with one point, at that one.
    is_the_bound = result.count is not None or (len(result.points) == 1 and result.attained is not False)
    is_optimal = is_listed and (result.guarantee == Guarantee.EXACT or is_the_bound)
    is_too_good, is_worse = (value < lower, value > upper)[:: query.way]
    return not is_too_good and not (is_optimal and is_worse)


def objective_at(objective: Expression, point: Mapping[str, Number]) -> str | None:
    """To 30 digits, or those that are proved. The exact value can cost more than the answer did.

    None if it is too large or too small to be written.
    """
    coordinates = {name: _proved(x) for name, x in point.items()}
    for bits in (256, 1024, _MOST_BITS):
        value = Substitution(objective.reached(), coordinates, bits).value(objective)
        if abs(value) > 0 and abs(abs(value).log()) > _LARGEST_LOGARITHM:
            return None
        if value.is_finite() and value.rel_accuracy_bits() > 128:
            return RealAlgebraic(value.mid().fmpq()).decimal(30)
    if value.is_finite():
        return Enclosure.of_ball(value).decimal(30)
    return exact_value(objective, {name: x for name, x in point.items() if isinstance(x, RealAlgebraic)}).decimal(30)
