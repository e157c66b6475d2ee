"""The gate's second opinion: each point of an answer goes into the query as it was typed."""

from __future__ import annotations

import contextlib
import random
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from flint import arb, fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.errors import InputError
from polylang.expressions.calculus import substitute
from polylang.expressions.evaluation import exact_value, is_algebraic
from polylang.expressions.expression import Expression, constant, merged_atoms
from polylang.expressions.formulas import Formula, mapped, truth
from polylang.expressions.substitution import Substitution, guards
from polylang.model.answer import Answer, Number
from polylang.model.cases import Case
from polylang.model.query import Query
from polylang.model.status import Guarantee, Status

_BITS, _MOST_BITS = 192, 4096
_LARGEST_LOGARITHM = 10**5
_SAMPLES = 6


def _proved(x: Number) -> RealAlgebraic | Enclosure:
    assert not isinstance(x, float), "only a numerical answer has floats"
    return x


def _instance_faults(query: Query, case: Case, values: Mapping[str, Expression]) -> Iterator[str]:
    """In ball arithmetic, at values of the parameters where the case applies."""
    atoms = merged_atoms(query.expressions)
    for point in case.points:
        given = [*point.values(), *([case.value] if case.value else [])]
        numbers = {name: RealAlgebraic(e.rational or 0) for name, e in values.items()}
        balls = list(map(Substitution(merged_atoms(given), numbers, _BITS).value, given))
        if all(ball.is_finite() for ball in balls):
            at = Substitution(
                atoms, {**numbers, **dict(zip(point, map(Enclosure.of_ball, balls), strict=False))}, _BITS
            )
            if not at.may_be(True, query.constraints) or (query.kind == "prove" and not at.may_be(False, query.claim)):
                yield "the point of a case violates a constraint"
            if case.value and abs(at.value(query.objective) - balls[-1]) > 0:
                yield "the objective has another value at the point of a case"


def _case_faults(query: Query, cases: Sequence[Case]) -> Iterator[str]:
    """At a few values of the parameters."""
    draw = random.Random(0)
    for _ in range(_SAMPLES):
        values = {name: constant(fmpq(draw.randint(-3, 8), draw.randint(1, 3))) for name in query.parameters}

        def holds(formula: Formula, values: Mapping[str, Expression] = values) -> bool | None:
            return truth(mapped(formula, lambda e: substitute(e, values)))

        with contextlib.suppress(InputError):
            if holds(query.assumptions):
                if len(applying := [case for case in cases if holds(case.when)]) != 1:
                    yield f"{len(applying)} of its cases apply to the same parameters"
                yield from _instance_faults(query, applying[0], values)


def faults(query: Query, result: Answer) -> Iterator[str]:
    if result.status == Status.PARAMETRIC:
        yield from _case_faults(query, result.cases)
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
    is_too_good, is_worse = (value < lower, value > upper)[:: query.sense]
    return not is_too_good and not (is_optimal and is_worse)


def objective_at(objective: Expression, point: Mapping[str, Number]) -> str | None:
    """To 30 digits, or those that are proved. The exact value can cost more than the answer did.

    None if it is too large or too small to be written, or can't be enclosed.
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
    exact = {name: x for name, x in point.items() if isinstance(x, RealAlgebraic)}
    is_in_reach = is_algebraic(objective) and exact.keys() >= set(objective.pruned().variables)
    return exact_value(objective, exact).decimal(30) if is_in_reach else None
