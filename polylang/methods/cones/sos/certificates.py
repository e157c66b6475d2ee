"""The search for an identity that proves an answer which another method has found."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from flint import fmpq

from polylang.certificates.identities import Certificate
from polylang.engine.obligation import Obligation
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.expressions.formulas import Sign
from polylang.model.claims import Written
from polylang.model.findings import Finding, agree, just_under

if TYPE_CHECKING:
    from polylang.methods.cones.sos.findings import Relaxed

_WORK_UNASKED, _LARGEST_BLOCK_TO_READ = 2 * MEGA, 40
_WORK_IF_WANTED, _WORK_FOR_THE_VALUE_ITSELF = 60 * MEGA, 5 * MEGA
_HIGHEST_DEGREE = 40


def _first_found(relaxed: Relaxed, bound: fmpq | None) -> Certificate | None:
    """Of a bound that agrees with this one; or with none, that nothing is feasible."""
    for finding in relaxed.findings():
        if (found := finding.certificate) and (finding.is_infeasible if bound is None else agree(found.bound, bound)):
            return found
    return None


def _searches(
    obligation: Obligation, budget: Budget, largest_block: float
) -> Iterator[tuple[Callable[[], Certificate | None], Budget]]:
    """For a bound: the value itself if it is rational; else the hierarchy's best, or one just under the value."""
    from polylang.methods.cones.sos.findings import Relaxed

    bound = obligation.bound
    relaxed = Relaxed(obligation, budget, largest_block if bound is None else math.inf)
    if relaxed.subject.degree > _HIGHEST_DEGREE:
        return
    if bound is None:
        yield partial(_first_found, relaxed, None), budget
        return
    if obligation.value is not None and obligation.value.degree == 1:
        yield partial(relaxed.certificate_of, bound), budget.limited(_WORK_FOR_THE_VALUE_ITSELF, 0.3)
    yield partial(_first_found, relaxed, bound), budget.limited(math.inf, 0.6)
    yield partial(relaxed.certificate_of, just_under(bound)), budget


def by_an_identity(obligation: Obligation, budget: Budget) -> Iterator[Finding]:
    if not obligation.is_algebraic:
        return
    if budget.wants_certificate:
        budget, largest_block = budget.limited(_WORK_IF_WANTED, 0.8), math.inf
    else:  # an identity makes no use of strictness, so there is less hope of one
        is_strict = any(isinstance(x, Sign) and x.relation.is_open for x in [obligation.claim, *obligation.parts])
        budget, largest_block = (
            budget.limited(_WORK_UNASKED * (0.6 if is_strict else 1), 0.8),
            _LARGEST_BLOCK_TO_READ,
        )
    for search, allowed in _searches(obligation, budget, largest_block):
        if certificate := attempt(search, allowed):
            yield Finding("sos", [Written(certificate)])
            return
