"""The proof of an answer's bound, of its claim, or that it has no point, from the methods that write proofs."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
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
from polylang.reductions.lowering.assumptions import without_assumptions
from polylang.reductions.presolve.problems import presolved
from polylang.result import Result

if TYPE_CHECKING:
    from polylang.certificates.identities import Certificate
    from polylang.proofs.goals import Statement

_MOST_SQUARES_SHOWN, _LONGEST_IDENTITY = 24, 800


@dataclass(frozen=True)
class Evidence:
    """What a run of the engine has found out about a query."""

    query: Query
    problem: Problem
    finding: Finding
    tried: frozenset[str] = frozenset()

    @staticmethod
    def of(query: Query) -> Evidence:
        """For a query that the engine has not run on."""
        return Evidence(query, presolved(without_assumptions(query)), Finding("none"))

    def obligation(self, statement: Statement, result: Result | None = None) -> Obligation:
        value = None if result is None else result.value
        return Obligation(
            **{each.name: getattr(self.problem, each.name) for each in fields(Problem)},
            typed=self.query,
            statement=statement,
            bound=None if result is None else _claimed_bound(result),
            value=value if isinstance(value, RealAlgebraic) else None,
            finding=self.finding,
            tried=self.tried,
        )


def _claimed_bound(result: Result) -> fmpq | None:
    """What the answer says that the objective, negated for a maximum, is at least."""
    sense = -1 if result.query == "maximize" else 1
    if isinstance(value := result.value, RealAlgebraic):
        exact = rational(value)
        return min(sense * end for end in (enclosure(value, 64) if exact is None else [exact]))
    end = result.upper if sense < 0 else result.lower
    return None if end is None else sense * to_fmpq(end)


def _short_text(certificate: Certificate) -> str | None:
    from polylang.certificates.text import identity_text

    weights = [weight for summand in certificate.summands for weight, _ in summand.squares]
    is_short = len(weights) <= _MOST_SQUARES_SHOWN and all(weight.height_bits() <= 30 for weight in weights)
    return text if is_short and len(text := identity_text(certificate)) <= _LONGEST_IDENTITY else None


def _with_identities(result: Result, identities: Sequence[Certificate]) -> Result:
    """Each as a theorem about its own polynomials."""
    from polylang.certificates.conversion import as_derivation
    from polylang.certificates.writing import to_json

    text = None if identities[1:] else _short_text(identities[0])
    return replace(result, certificate=to_json(*map(as_derivation, identities)), identity=text)


def written_proof(
    obligation: Obligation, budget: Budget, proof: Proof | Certificate | None
) -> Proof | Certificate | None:
    """The proof that is given, or else one that is found. An identity stays so if no rule follows its lowering."""
    with contextlib.suppress(Refusal):
        if isinstance(proof, Proof) and not proof.derivation:  # it is only for a reader
            return found if isinstance(found := written_proof(obligation, budget, None), Proof) else proof
        proof = proof or ask(obligation, budget, Need.PROOF).proof
        if proof is not None and not isinstance(proof, Proof):
            linked = ask(replace(obligation, identity=proof), budget, Need.LINK).proof
            return linked._replace(identity=_short_text(proof)) if isinstance(linked, Proof) else proof
    return proof


def with_proof_at_hand(result: Result, evidence: Evidence, budget: Budget) -> Result:
    """Where no certificate is wanted: with the proof that a method wrote, or for a claim, one that is soon found."""
    from polylang.questions.certification.theorems import Theorems

    problem, proof = evidence.problem, evidence.finding.proof
    if (feasible := evidence.finding.get(Feasible)) and feasible.identities:
        return _with_identities(result, feasible.identities)
    is_sought = result.status == Status.PROVED and not problem.method and problem.variables and problem.is_plain
    if not isinstance(proof, Proof) and (proof or is_sought):
        with contextlib.suppress(Refusal):
            if statement := Theorems(evidence.query).bound(result):
                proof = written_proof(evidence.obligation(statement, result), budget, proof)
    if proof is None or isinstance(proof, Proof):
        return with_proof(result, proof) if proof else result
    text = _short_text(proof)
    words = f"For the lowered problem, {text}." if text else "The certificate has an identity for the lowered problem."
    return replace(_with_identities(result, [proof]), lines=(Line(0, (words,)),) * problem.has_claim)


def with_proof(result: Result, proof: Proof | Certificate) -> Result:
    from polylang.certificates.writing import to_json

    if not isinstance(proof, Proof):
        return _with_identities(result, [proof])
    certificate = proof.derivation and to_json(proof.derivation)
    return replace(result, certificate=certificate or None, lines=proof.lines, identity=proof.identity)
