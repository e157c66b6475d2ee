"""The search for an identity that proves an answer which another method has found."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial

from flint import fmpq

from polylang.certificates.identities import Certificate
from polylang.engine.obligation import Obligation
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.expressions.formulas import Sign
from polylang.methods.cones.sos.findings import Relaxed
from polylang.model.claims import Written
from polylang.model.findings import Finding, agree, just_under
from polylang.model.problem import Problem

_WORK_UNASKED, _LARGEST_BLOCK_TO_READ = 2 * MEGA, 40
_WORK_IF_WANTED, _WORK_FOR_THE_VALUE_ITSELF = 60 * MEGA, 5 * MEGA


def _first_found(problem: Problem, budget: Budget, bound: fmpq | None, largest_block: float) -> Certificate | None:
    """Of a bound that agrees with this one; or with none, that nothing is feasible."""
    for finding in Relaxed(problem, budget, largest_block).findings():
        if (found := finding.certificate) and (finding.is_infeasible if bound is None else agree(found.bound, bound)):
            return found
    return None


def _searches(
    problem: Problem, obligation: Obligation, budget: Budget, largest_block: float
) -> Iterator[tuple[Callable[[], Certificate | None], Budget]]:
    """For a bound: the value itself if it is rational; else the hierarchy's best, or one just under the value."""
    if (bound := obligation.bound) is None:
        yield partial(_first_found, problem, budget, None, largest_block), budget
        return
    if obligation.value is not None and obligation.value.degree == 1:
        yield lambda: Relaxed(problem, budget).certificate_of(bound), budget.limited(_WORK_FOR_THE_VALUE_ITSELF, 0.3)
    yield partial(_first_found, problem, budget, bound, math.inf), budget.limited(math.inf, 0.6)
    yield lambda: Relaxed(problem, budget).certificate_of(just_under(bound)), budget


def by_an_identity(obligation: Obligation, budget: Budget) -> Iterator[Finding]:
    if budget.wants_certificate:
        budget, largest_block = budget.limited(_WORK_IF_WANTED, 0.8), math.inf
    else:  # an identity makes no use of strictness, so there is less hope of one
        is_strict = any(isinstance(x, Sign) and x.relation.is_open for x in [obligation.claim, *obligation.parts])
        budget, largest_block = (
            budget.limited(_WORK_UNASKED * (0.6 if is_strict else 1), 0.8),
            _LARGEST_BLOCK_TO_READ,
        )
    # An identity for the presolved problem is the easier to find, but it can't always be taken back.
    for form, share in [(obligation, 0.6), (obligation.whole, 1)] if obligation.steps else [(obligation, 1)]:
        for search, allowed in _searches(form, obligation, budget.limited(math.inf, share), largest_block):
            if certificate := attempt(search, allowed):
                yield Finding("sos", [Written(certificate)])
                return
