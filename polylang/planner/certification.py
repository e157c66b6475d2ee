"""The certificate of an answer, and the search for one where it has none. It must prove that answer, and no less."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable, Container, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from flint import fmpq

from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic, enclosure, rational
from polylang.execution.races import Budget, attempt
from polylang.expressions.formulas import Sign
from polylang.methods.branching.method import Branching
from polylang.methods.inequalities.method import Inequalities, has_a_readable_size
from polylang.model.findings import Bounds, Finding, agree, just_under
from polylang.model.lines import Proof
from polylang.model.outcome import Outcome
from polylang.model.problem import Problem
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.result import Result

if TYPE_CHECKING:
    from polylang.proofs.identity import Certificate

_IDENTITY_SECONDS, _LARGEST_BLOCK_TO_READ = 2.0, 40
_SECONDS_IF_WANTED, _SECONDS_FOR_THE_VALUE_ITSELF = 60, 5
_SECONDS_FOR_STEPS = 4.0


def certificate_in(finding: Finding) -> Certificate | None:
    """Interval Newton may have taken the lower bound far past what the identity proves."""
    if not isinstance(finding, Bounds) or (certificate := finding.certificate) is None:
        return None
    is_as_strong = finding.is_infeasible or (finding.lower is not None and agree(certificate.bound, finding.lower))
    return certificate if is_as_strong else None


def _with_proof(result: Result, proof: Proof) -> Result:
    return replace(result, certificate=proof.certificate, lines=proof.lines, identity=proof.identity)


def _is_a_bound(result: Result) -> bool:
    """Whether the answer is of a kind that an identity can prove: a bound, a claim, or that a set is empty."""
    if result.query in ("minima", "maxima") or result.status == Status.PARAMETRIC:
        return False
    is_empty = result.status == Status.INFEASIBLE or result.count == 0
    return is_empty or result.status == Status.PROVED or _claimed_bound(result) is not None


def why_none(result: Result) -> str:
    if not _is_a_bound(result):
        return "an identity proves a bound, a claim or that no point is feasible, and this answer is none of these"
    return "no rational identity or tree of boxes was found that proves this answer; there may be none"


def _claimed_bound(result: Result) -> fmpq | None:
    """What the answer says that the objective, negated for a maximum, is at least."""
    sense = -1 if result.query == "maximize" else 1
    if isinstance(value := result.value, RealAlgebraic):
        exact = rational(value)
        return min(sense * end for end in (enclosure(value, 64) if exact is None else [exact]))
    end = result.upper if sense < 0 else result.lower
    return None if end is None else sense * to_fmpq(end)


def _of_emptiness(problem: Problem, budget: Budget, largest_block: float) -> Certificate | None:
    """That nothing is feasible, or that nothing refutes the claim."""
    from polylang.methods.cones.sos.findings import Relaxed

    findings = Relaxed(problem, budget.limited(math.inf, 0.95), largest_block).findings()
    return next((bounds.certificate for bounds in findings if bounds.is_infeasible), None)


def _of_bound(problem: Problem, budget: Budget, bound: fmpq) -> Certificate | None:
    from polylang.methods.cones.sos.findings import Relaxed

    return Relaxed(problem, budget).certificate_of(bound)


def _of_best_bound(problem: Problem, budget: Budget, claimed: fmpq) -> Certificate | None:
    from polylang.methods.cones.sos.findings import Relaxed

    found = (bounds.certificate for bounds in Relaxed(problem, budget).findings())
    return next((certificate for certificate in found if certificate and agree(certificate.bound, claimed)), None)


def _searches(
    problem: Problem, result: Result, budget: Budget, largest_block: float
) -> Iterator[tuple[Callable[[], Certificate | None], Budget]]:
    """For a bound: the value itself if it is rational; else the hierarchy's best, or one just under the value."""
    if (claimed := _claimed_bound(result)) is None:
        yield partial(_of_emptiness, problem, budget, largest_block), budget
        return
    if isinstance(result.value, RealAlgebraic) and result.value.degree == 1:
        yield partial(_of_bound, problem, budget, claimed), budget.limited(_SECONDS_FOR_THE_VALUE_ITSELF, 0.3)
    yield partial(_of_best_bound, problem, budget, claimed), budget.limited(math.inf, 0.6)
    yield partial(_of_bound, problem, budget, just_under(claimed)), budget


class Certifier:
    """For a query as it was typed, and the problem that presolve made of it."""

    def __init__(self, query: Query, problem: Problem, budget: Budget) -> None:
        self._query, self._problem, self._budget = query, problem, budget

    def _with_identity(self, result: Result, certificate: Certificate) -> Result:
        from polylang.planner.derivations import of_identity

        return _with_proof(result, of_identity(self._query, self._problem.whole, result, certificate, self._budget))

    def _with_its_own(self, result: Result, finding: Finding) -> Result:
        """The identities that prove its point feasible, if it rests on any; else what proves its bound."""
        if isinstance(finding, Outcome) and finding.proof:
            return _with_proof(result, finding.proof)
        if isinstance(finding, Bounds) and finding.identities:
            from polylang.planner.derivations import of_identities

            return _with_proof(result, of_identities(finding.identities))
        return self._with_identity(result, found) if (found := certificate_in(finding)) else result

    def _by_steps(self, result: Result) -> Result | None:
        """A proof to read, as the method for inequalities writes them."""
        if not has_a_readable_size(self._problem.whole):
            return None
        from polylang.planner.derivations import by_search

        importlib.import_module(Inequalities.heavy_module)  # before the fork, so that a series of queries loads it once
        is_patient = self._budget.wants_certificate and result.status == Status.PROVED
        budget = self._budget.limited(_SECONDS_IF_WANTED / 3 if is_patient else _SECONDS_FOR_STEPS, 0.4)
        proof = attempt(partial(by_search, self._query, result, budget.limited(math.inf, 0.9)), budget)
        return proof and _with_proof(result, proof)

    def _by_a_tree(self, result: Result) -> Result | None:
        from polylang.planner.derivations import by_branching

        budget = self._budget.limited(_SECONDS_IF_WANTED / 2, 0.6)
        bound = _claimed_bound(result)
        proof = attempt(partial(by_branching, self._query, self._problem.whole.bounds, bound, budget), budget)
        return proof and _with_proof(result, proof)

    def _by_squares(self, result: Result) -> Result | None:
        problem, budget = self._problem, self._budget
        if budget.wants_certificate:
            budget, largest_block = budget.limited(_SECONDS_IF_WANTED, 0.8), math.inf
        else:  # an identity makes no use of strictness, so there is less hope of one
            is_strict = any(isinstance(x, Sign) and x.relation.is_open for x in [problem.claim, *problem.parts])
            budget = budget.limited(_IDENTITY_SECONDS * (0.6 if is_strict else 1), 0.8)
            largest_block = _LARGEST_BLOCK_TO_READ
        # An identity for the presolved problem is the easier to find, but it can't always be taken back.
        for form, share in [(problem, 0.6), (problem.whole, 1)] if problem.steps else [(problem, 1)]:
            for search, allowed in _searches(form, result, budget.limited(math.inf, share), largest_block):
                if certificate := attempt(search, allowed):
                    return self._with_identity(result, certificate)
        return None

    def supported(self, result: Result, finding: Finding, started: Container[str]) -> Result:
        """Look briefly for the proof of a claim, and in earnest for any certificate that is wanted."""
        result, problem, is_wanted = self._with_its_own(result, finding), self._problem, self._budget.wants_certificate
        if result.certificate or not problem.variables or not problem.is_plain or not _is_a_bound(result):
            return result
        if not is_wanted and (result.status != Status.PROVED or problem.method):
            return result
        ways = [self._by_steps] * (is_wanted or Inequalities.name not in started) + [self._by_squares]
        if is_wanted:
            was_a_tree = Branching.name in result.method or "branch-and-bound" in result.method
            ways.insert(0 if was_a_tree and result.status != Status.PROVED else len(ways), self._by_a_tree)
        return next((supported for sign in ways if (supported := sign(result)) is not None), result)
