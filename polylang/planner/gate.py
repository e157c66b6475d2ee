"""What every answer passes last: its points go into the query as it was typed, and it says no more than is proved."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from flint import arb

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.compiler.query import Query
from polylang.compiler.values import RankBound, Sign, leaves
from polylang.errors import Refusal
from polylang.model.expressions.evaluation import exact_value
from polylang.model.expressions.expression import RECIPROCAL, Expression, merged_atoms
from polylang.model.result import Number, Result
from polylang.model.status import Guarantee, Status
from polylang.model.substitution import Substitution, guards

_BITS, _MOST_BITS = 192, 4096
_MAY_BE_UNATTAINED = "a strict inequality, a `!=` or an undefined point may keep this value from being attained"


def passed(query: Query, result: Result) -> Result:
    """Raises `Refusal` if a point fails."""
    if result.guarantee != Guarantee.NUMERICAL and (fault := next(_faults(query, result), None)):
        raise Refusal(f"the answer by {result.method} failed its check: {fault}")
    if result.witness is not None and result.witness_value is None:
        result = replace(result, witness_value=_objective_at(query.objective, result.witness))
    if result.status == Status.UNKNOWN and result.lower is None and result.upper is None:
        return replace(result, guarantee=Guarantee.NONE)
    if result.status == Status.UNATTAINED:
        return replace(result, attained=False)
    if result.status == Status.OPTIMAL and result.guarantee == Guarantee.EXACT:
        return replace(result, attained=True)
    if result.status == Status.OPTIMAL and not result.attained and _may_be_open(query):
        return replace(result, status=Status.BOUNDED, notes=(*result.notes, _MAY_BE_UNATTAINED))
    return result


def _may_be_open(query: Query) -> bool:
    """Whether a limit of feasible points may fail to be feasible."""
    has_poles = any(atom.kind in (RECIPROCAL, "log", "tan") for atom in merged_atoms(query.expressions).values())
    return has_poles or any(
        (isinstance(part, Sign) and part.relation.is_open) or (isinstance(part, RankBound) and not part.at_most)
        for part in leaves(query.constraints)
    )


def _proved(x: Number) -> RealAlgebraic | Enclosure:
    assert not isinstance(x, float), "only a numerical answer has floats"
    return x


def _faults(query: Query, result: Result) -> Iterator[str]:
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


def _fits(query: Query, result: Result, at: Substitution, i: int) -> bool:
    """Whether the objective at the i-th point can be what the result says."""

    def end(bound: Fraction | None) -> arb:
        return arb("nan") if bound is None else at.ball(RealAlgebraic(to_fmpq(bound)))

    is_listed = i < len(result.points)
    if is_listed and result.values:
        return not abs(at.value(query.objective) - at.ball(_proved(result.values[i]))) > 0
    if query.kind not in ("minimize", "maximize"):
        return True
    value = at.value(query.objective)
    if isinstance(result.value, RealAlgebraic):
        lower = upper = at.ball(result.value)
    else:
        lower, upper = end(result.lower), end(result.upper)
    is_optimal = is_listed and (result.guarantee == Guarantee.EXACT or result.count is not None)
    is_too_good, is_worse = (value < lower, value > upper)[:: 1 if query.kind == "minimize" else -1]
    return not is_too_good and not (is_optimal and is_worse)


def _objective_at(objective: Expression, point: Mapping[str, Number]) -> str:
    """To 30 digits, or those that are proved. The exact value can cost more than the answer did."""
    coordinates = {name: _proved(x) for name, x in point.items()}
    for bits in (256, 1024, _MOST_BITS):
        value = Substitution(objective.reached(), coordinates, bits).value(objective)
        if value.is_finite() and value.rel_accuracy_bits() > 128:
            return RealAlgebraic(value.mid().fmpq()).decimal(30)
    if value.is_finite():
        return Enclosure.of_ball(value).decimal(30)
    return exact_value(objective, {name: x for name, x in point.items() if isinstance(x, RealAlgebraic)}).decimal(30)
