"""A certificate for an answer that came without one. It must prove that answer, and nothing weaker."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from flint import fmpq

from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic, enclosure, rational
from polylang.algebra.numbers.roots import simplest_between
from polylang.certificates.identity import Certificate
from polylang.compiler.query import Query
from polylang.compiler.values import Sign, conjuncts
from polylang.execution.races import Budget, attempt
from polylang.lowering.choice import lower
from polylang.model.outcome import TOLERANCE, agree
from polylang.model.result import Result
from polylang.model.status import Status

_IDENTITY_SECONDS, _LARGEST_BLOCK_TO_READ = 2.0, 40
_SECONDS_IF_WANTED, _SECONDS_FOR_THE_VALUE_ITSELF = 60, 5


def supported(query: Query, result: Result, budget: Budget) -> Result:
    """Look briefly for the identity of a proof, and in earnest for any certificate that is wanted."""
    is_wanted = budget.wants_certificate or (result.status == Status.PROVED and query.method is None)
    if result.certificate or not is_wanted or not query.variables or not _is_a_bound(result):
        return result
    if budget.wants_certificate:
        earnest, claimed = budget.limited(_SECONDS_IF_WANTED, 0.8), _claimed_bound(result)
        return _again(query, result, earnest) if claimed is None else _with_bound(query, result, claimed, earnest)
    # An identity makes no use of strictness, so there is less hope of one.
    parts = [query.claim, *conjuncts(query.constraints)]
    is_strict = any(isinstance(part, Sign) and part.relation.is_open for part in parts)
    brief = budget.limited(_IDENTITY_SECONDS * (0.6 if is_strict else 1), 0.8)
    return _again(query, result, brief, _LARGEST_BLOCK_TO_READ)


def _is_a_bound(result: Result) -> bool:
    """Whether the answer is of a kind that an identity can prove: a bound, a claim, or that a set is empty."""
    if result.query in ("minima", "maxima"):
        return False
    is_empty = result.status == Status.INFEASIBLE or result.count == 0
    return is_empty or result.status == Status.PROVED or _claimed_bound(result) is not None


def why_none(result: Result) -> str:
    if not _is_a_bound(result):
        return "an identity proves a bound, a claim or that no point is feasible, and this answer is none of these"
    return "no single rational identity was found that proves this answer; there may be none"


def _again(query: Query, result: Result, budget: Budget, largest_block: float = math.inf) -> Result:
    """For a claim that is proved, or a set that is empty: sums of squares must reach the same verdict."""

    def search() -> Result:
        from polylang.methods.sos.findings import certified_result, settings_of

        settings = replace(settings_of(query), largest_block=largest_block)
        return certified_result(query, budget.limited(math.inf, 0.95), settings)

    found = attempt(search, budget)
    if found is None or found.status != result.status:
        return result
    return replace(result, certificate=found.certificate, identity=found.identity)


def _claimed_bound(result: Result) -> fmpq | None:
    """What the answer says that the objective, negated for a maximum, is at least."""
    way = -1 if result.query == "maximize" else 1
    if isinstance(value := result.value, RealAlgebraic):
        exact = rational(value)
        return min(way * end for end in (enclosure(value, 64) if exact is None else [exact]))
    end = result.upper if way < 0 else result.lower
    return None if end is None else way * to_fmpq(end)


def _with_bound(query: Query, result: Result, claimed: fmpq, budget: Budget) -> Result:
    """The value itself if it is rational; else the hierarchy's best bound, or one just under the value."""
    from polylang.methods.sos import hierarchy, optimum
    from polylang.methods.sos.findings import settings_of, with_certificate
    from polylang.methods.sos.problem import Problem, problem_of

    def problem() -> Problem:
        return problem_of(lower(query, budget, basic=True)[0].program)

    def with_bound(bound: fmpq) -> Certificate | None:
        return hierarchy.prove_bound(problem(), bound, settings_of(query))

    def best() -> Certificate | None:
        found = (bounds.certificate for bounds in optimum.closing_bounds(problem(), settings_of(query), budget))
        return next((certificate for certificate in found if certificate and agree(certificate.bound, claimed)), None)

    slack = TOLERANCE * max(fmpq(1), abs(claimed))
    searches: list[tuple[Callable[[], Certificate | None], float, float]] = [
        (best, math.inf, 0.6),
        (partial(with_bound, simplest_between(claimed - slack * 3 / 4, claimed - slack / 2)), math.inf, 1),
    ]
    if isinstance(result.value, RealAlgebraic) and result.value.degree == 1:
        searches.insert(0, (partial(with_bound, claimed), _SECONDS_FOR_THE_VALUE_ITSELF, 0.3))
    for search, seconds, share in searches:
        if certificate := attempt(search, budget.limited(seconds, share)):
            return with_certificate(result, certificate)
    return result
