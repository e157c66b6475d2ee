"""Results from sums of squares and from Handelman's linear programs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from flint import fmpq, fmpq_mat

from polylang.algebra.intervals.bounds import Interval, value_range
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic, rational
from polylang.algebra.polynomials.conditions import EQ, GE, GT, Constraint
from polylang.certificates.files import to_json
from polylang.certificates.identity import Certificate
from polylang.certificates.text import identity_text
from polylang.compiler.query import Query
from polylang.errors import Refusal
from polylang.execution.races import Budget, latest
from polylang.lowering.choice import lower
from polylang.lowering.program import Lowered
from polylang.methods.lmi.method import matrices_of, rank_limit
from polylang.methods.sos import hierarchy
from polylang.methods.sos.hierarchy import Settings
from polylang.methods.sos.optimum import closing_bounds
from polylang.methods.sos.problem import Problem, Scaling, problem_of
from polylang.model.expressions.calculus import substitute
from polylang.model.expressions.expression import constant
from polylang.model.outcome import Bounds, agree
from polylang.model.result import Result
from polylang.model.status import Guarantee, Status
from polylang.planner.bounded_results import optimum_result, shown_points

_MOST_SQUARES_SHOWN, _LONGEST_IDENTITY = 24, 800


def settings_of(query: Query) -> Settings:
    options = query.options
    order, products = options.get("order", options.get("degree")), options.get("products")
    return Settings(
        "handelman" if query.method == "handelman" else "sos",
        None if order is None else int(order),
        None if products is None else int(products),
        str(options["solver"]) if "solver" in options else None,
    )


def first_level(query: Query, lowered: Lowered) -> str:
    """The relaxation that is tried first, in words."""
    problem = problem_of(lowered.program)
    if lowered.claim and isinstance(claim := lowered.claim[0], Constraint):
        problem = replace(problem, objective=claim.polynomial)
    first = next(hierarchy.relaxations(Scaling(problem, None), settings_of(query), multipliers=False)).pruned(None)
    sizes = f"Gram matrices: {len(first.blocks)}, the largest of size {first.largest_block}"
    return f"the first identity tried has degree {first.level.degree}; {sizes}"


def with_certificate(result: Result, certificate: Certificate | None) -> Result:
    if certificate is None:
        return result
    weights = [weight for summand in certificate.summands for weight, _ in summand.squares]
    short = len(weights) <= _MOST_SQUARES_SHOWN and all(weight.height_bits() <= 30 for weight in weights)
    text = identity_text(certificate) if short else ""
    return replace(
        result, certificate=to_json(certificate), identity=text if 0 < len(text) <= _LONGEST_IDENTITY else None
    )


def certified_result(query: Query, budget: Budget, settings: Settings) -> Result:
    """When the time runs out, the result holds whatever bounds were proved by then."""
    query, highest = rank_limit(query) or (query, None)
    lowered, _ = lower(query, budget, basic=True)
    problem = problem_of(lowered.program)
    steps = _proofs if query.kind == "prove" else _answers
    result, stop = latest(lambda: steps(query, lowered, problem, settings, budget), budget)
    result = result or Result(query=query.kind, status=Status.UNKNOWN, method=settings.method)
    if highest is not None and result.status == Status.FEASIBLE:
        result = _with_rank(result, query, highest)
    if result.status == Status.UNKNOWN:
        return replace(result, reason=stop or result.reason or "no identity was found at the orders tried")
    return replace(result, notes=(f"the bounds did not meet: {stop}",)) if stop else result


def _with_rank(result: Result, query: Query, highest: int) -> Result:
    """Any feasible point will do for a large matrix inequality, unless its rank is more than was asked for."""
    [rows] = matrices_of(query)
    point = {name: constant(rational(x) or 0) for name, x in result.points[0].items() if isinstance(x, RealAlgebraic)}
    exact = result.guarantee == Guarantee.EXACT  # otherwise the matrix was proved definite on a box
    values = [substitute(e, point).rational for row in rows for e in row] if exact else [None]
    rank = len(rows) if None in values else fmpq_mat(len(rows), len(rows), [q or 0 for q in values]).rank()
    if rank > highest or query.options.get("rank", rank) != rank:
        return replace(result, status=Status.UNKNOWN, points=(), reason="the feasible point found has too high a rank")
    return replace(result, rank=rank, notes=("the rank may not be the least",))


def _one_point(blank: Result, status: Status, lowered: Lowered, bounds: Bounds) -> Result:
    first = replace(bounds, points=bounds.points[:1])
    exact = all(first.points[0][x].low == first.points[0][x].high for x in lowered.names.values())
    guarantee = Guarantee.EXACT if exact else Guarantee.CERTIFIED
    return replace(blank, status=status, guarantee=guarantee, points=shown_points(lowered.names, first, exact))


def _answers(query: Query, lowered: Lowered, problem: Problem, settings: Settings, budget: Budget) -> Iterator[Result]:
    blank = Result(query=query.kind, status=Status.UNKNOWN, guarantee=Guarantee.CERTIFIED, method=settings.method)
    for bounds in closing_bounds(problem, settings, budget):
        blank = replace(blank, method=bounds.method)
        if bounds.is_infeasible:
            status, count = (Status.SOLVED, 0) if query.kind == "solve" else (Status.INFEASIBLE, None)
            yield with_certificate(replace(blank, status=status, count=count), bounds.certificate)
        elif query.kind == "solve":
            yield replace(blank, reason="an identity can show only that there is no solution, and none was found")
        elif query.kind == "find":
            yield _one_point(blank, Status.FEASIBLE, lowered, bounds) if bounds.points else blank
        else:
            yield with_certificate(optimum_result(blank, lowered.names, bounds), _of_the_lower_bound(bounds))


def _of_the_lower_bound(bounds: Bounds) -> Certificate | None:
    """Interval Newton may have taken the lower bound far past what the identity proves."""
    certificate = bounds.certificate
    return certificate if certificate and bounds.lower is not None and agree(certificate.bound, bounds.lower) else None


def _counterexamples(part: Constraint, bounds: Bounds) -> Bounds:
    """The boxes on the whole of which the inequality fails. The others only come close to the least value."""

    def fails_on(box: Mapping[str, Enclosure]) -> bool:
        highest = value_range(part.polynomial, {name: Interval(*x.interval) for name, x in box.items()}).high
        return highest <= 0 if part.relation == GT else highest < 0

    return replace(bounds, points=tuple(filter(fails_on, bounds.points)))


def _proofs(query: Query, lowered: Lowered, problem: Problem, settings: Settings, budget: Budget) -> Iterator[Result]:
    """Each part of the claim is a bound of 0 on a polynomial."""
    blank = Result(query=query.kind, status=Status.UNKNOWN, guarantee=Guarantee.CERTIFIED, method=settings.method)
    parts = [c for c in lowered.claim if isinstance(c, Constraint) and c.relation in (EQ, GE, GT)]
    if len(parts) < len(lowered.claim):
        raise Refusal("an identity proves only equations and inequalities, with no `or`")
    parts = [c for c in parts if c.relation != EQ or not c.polynomial.is_zero()]
    parts += [Constraint(-c.polynomial, GE) for c in parts if c.relation == EQ]
    certificates = []
    for part in parts:
        goal, certificate = replace(problem, objective=part.polynomial), None
        for bounds in closing_bounds(goal, settings, budget):
            if (against := _counterexamples(part, bounds)).points:
                yield _one_point(blank, Status.DISPROVED, lowered, against)
                return
            if part.relation != GT:
                certificate = hierarchy.prove_bound(goal, fmpq(0), settings)
                break
            if bounds.certificate and bounds.certificate.bound > 0:
                certificate = bounds.certificate
                break
        if certificate is None:
            return
        certificates.append(certificate)
    yield with_certificate(replace(blank, status=Status.PROVED), certificates[0] if len(certificates) == 1 else None)
