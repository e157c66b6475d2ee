"""An answer with its certificate, and each answer on the way to it with one that only trusts its method."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from polylang.errors import Refusal
from polylang.execution import progress
from polylang.execution.races import Budget
from polylang.model.findings import Finding
from polylang.model.lines import Proof
from polylang.model.query import Query
from polylang.model.status import Guarantee, Status
from polylang.proofs import storage
from polylang.proofs.goals import Derivation, Statement, Trusted
from polylang.questions.certification.bounds import Evidence, written_proof
from polylang.questions.certification.theorems import Theorem, Theorems
from polylang.reductions.lowering.assumptions import without_assumptions
from polylang.reductions.presolve.problems import presolved
from polylang.result import Result

Report = Callable[[Result], None]

_MOST_TERMS_ON_THE_WAY = 2000


def _is_proved(result: Result) -> bool:
    return result.guarantee in (Guarantee.EXACT, Guarantee.CERTIFIED) and result.query != "plot"


def why_none(result: Result) -> str:
    return "a plot asserts nothing" if result.query == "plot" else "its answer is neither exact nor certified"


def _asserted(theorems: list[Theorem]) -> Iterator[Statement]:
    return (each.statement for theorem in theorems for each in theorem.instead or [theorem])


class _Certifier:
    def __init__(self, query: Query, budget: Budget) -> None:
        self._query, self._budget, self._theorems = query, budget, Theorems(query)
        self._is_large = sum(len(e.terms) for e in query.expressions) > _MOST_TERMS_ON_THE_WAY

    def on_trust(self, result: Result) -> Result:
        """For a query that is stopped. A large one is not written out in terms for each answer on the way."""
        if not _is_proved(result):
            return replace(result, certificate=None)
        theorems = [self._theorems.in_words(result)] if self._is_large else self._theorems.of(result)
        trusted = (Derivation(statement, (Trusted(result.method),)) for statement in _asserted(theorems))
        return replace(result, certificate=storage.to_json(*trusted))

    def _evidence(self) -> Evidence:
        """That of the query, or of the same with the `forall` of its claim opened. Other ways leave none."""
        if self._budget.evidence and not self._query.is_local:
            found: Evidence = self._budget.evidence[-1]
            return found
        return Evidence(self._query, presolved(without_assumptions(self._query)), Finding("none"))

    def _of_the_bound(self, result: Result, statement: Statement, evidence: Evidence) -> Proof | None:
        if not (evidence.problem.variables and evidence.problem.is_plain):
            return None
        proof = written_proof(evidence.obligation(statement, result), self._budget, evidence.finding.proof)
        return proof if isinstance(proof, Proof) else None

    def with_steps(self, result: Result) -> Result:
        evidence = self._evidence()
        theorems = self._theorems if evidence.query is self._query else Theorems(evidence.query)
        derivations = [Derivation(each, (Trusted(result.method),)) for each in _asserted(theorems.of(result))]
        try:
            bound = theorems.bound(result)
        except Refusal:
            bound = None
        if bound and (proof := self._of_the_bound(result, bound, evidence)):
            if result.status == Status.PROVED:
                result = replace(result, lines=proof.lines)
            result = replace(result, identity=proof.identity)
            if proof.derivation and proof.derivation.statement == bound:
                derivations[0] = proof.derivation
            elif proof.derivation:
                derivations.append(proof.derivation)
        return replace(result, certificate=storage.to_json(*derivations))


def certified(
    query: Query, budget: Budget, report: Report, answer: Callable[[Query, Budget, Report], Result]
) -> Result:
    """What `answer` gives, with a certificate if it is exact or certified."""
    budget = replace(budget, evidence=[])
    certifier = _Certifier(query, budget)
    result = answer(query, budget, lambda so_far: report(certifier.on_trust(so_far)))
    if not _is_proved(result):
        return replace(result, certificate=None)
    report(certifier.on_trust(result))
    progress.stage("writing the certificate")
    return certifier.with_steps(result)
