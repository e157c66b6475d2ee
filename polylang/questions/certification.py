"""The certificate of an answer, which is asked for where a step is only trusted. It must prove no less."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING

from flint import fmpq

from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic, enclosure, rational
from polylang.engine.ask import ask
from polylang.engine.interface import Need
from polylang.engine.obligation import Obligation
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.model.claims import Feasible
from polylang.model.findings import Finding
from polylang.model.lines import Line, Proof
from polylang.model.problem import Problem
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.result import Result

if TYPE_CHECKING:
    from polylang.proofs.identity import Certificate

_MOST_SQUARES_SHOWN, _LONGEST_IDENTITY = 24, 800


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


def _short_text(certificate: Certificate) -> str | None:
    from polylang.proofs.text import identity_text

    weights = [weight for summand in certificate.summands for weight, _ in summand.squares]
    is_short = len(weights) <= _MOST_SQUARES_SHOWN and all(weight.height_bits() <= 30 for weight in weights)
    return text if is_short and len(text := identity_text(certificate)) <= _LONGEST_IDENTITY else None


def _with_identities(result: Result, identities: Sequence[Certificate]) -> Result:
    """As they are, in version 1."""
    from polylang.proofs import files

    if len(identities) > 1:
        return replace(result, certificate=files.set_to_json(identities))
    return replace(result, certificate=files.to_json(identities[0]), identity=_short_text(identities[0]))


def _with_identity(result: Result, obligation: Obligation, identity: Certificate, budget: Budget) -> Result:
    """It stays in version 1 if the lowering has a step that the checker has no rule for."""
    text = _short_text(identity)
    with contextlib.suppress(Refusal):
        if isinstance(linked := ask(replace(obligation, identity=identity), budget, Need.LINK).proof, Proof):
            return with_proof(result, linked._replace(identity=text))
    words = f"For the lowered problem, {text}." if text else "The certificate has an identity for the lowered problem."
    return replace(_with_identities(result, [identity]), lines=(Line(0, (words,)),) * obligation.has_claim)


def _is_sought(result: Result, problem: Problem, budget: Budget) -> bool:
    """The proof of a claim is sought briefly, and any certificate that is wanted in earnest."""
    is_wanted = budget.wants_certificate or (result.status == Status.PROVED and not problem.method)
    return is_wanted and bool(problem.variables) and problem.is_plain and _is_a_bound(result)


def with_certificate(
    result: Result, query: Query, problem: Problem, finding: Finding, tried: Iterable[str], budget: Budget
) -> Result:
    """The identities that prove its point feasible, if it rests on any; else what proves its bound."""
    proof = finding.proof
    if (feasible := finding.get(Feasible)) and feasible.identities:
        return _with_identities(result, feasible.identities)
    if proof is None and not _is_sought(result, problem, budget):
        return result
    if not isinstance(proof, Proof):
        obligation = Obligation(
            **{each.name: getattr(problem, each.name) for each in fields(Problem)},
            typed=query,
            bound=_claimed_bound(result),
            value=result.value if isinstance(result.value, RealAlgebraic) else None,
            finding=finding,
            tried=frozenset(tried),
        )
        with contextlib.suppress(Refusal):
            proof = ask(obligation, budget, Need.PROOF).proof if proof is None else proof
        if proof is None:
            return result
        if not isinstance(proof, Proof):
            return _with_identity(result, obligation, proof, budget)
    return with_proof(result, proof)


def with_proof(result: Result, proof: Proof | Certificate) -> Result:
    from polylang.proofs import storage

    if not isinstance(proof, Proof):
        return _with_identities(result, [proof])
    certificate = proof.derivation and storage.to_json(proof.derivation)
    return replace(result, certificate=certificate or None, lines=proof.lines, identity=proof.identity)
