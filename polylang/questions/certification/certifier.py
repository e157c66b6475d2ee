"""An answer with its certificate, and each answer on the way to it with one that only trusts its method."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from polylang.algebra.numbers.decimals import Enclosure
from polylang.certificates.evident import goal_of
from polylang.certificates.writing import to_json
from polylang.errors import InputError, Refusal
from polylang.execution import progress, work
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.model.claims import Logged
from polylang.model.closed import formula_of
from polylang.model.findings import agree, box_of_point
from polylang.model.lines import Proof
from polylang.model.query import Query
from polylang.model.status import Guarantee
from polylang.proofs.goals import Derivation, Goal, Statement, Trusted
from polylang.proofs.terms import EXISTS, named
from polylang.questions.certification import witnesses
from polylang.questions.certification.bounds import Evidence, written_proof
from polylang.questions.certification.goals import Prover, Steps, is_trusting
from polylang.questions.certification.theorems import Theorem, Theorems, exact_term
from polylang.result import Result

Report = Callable[[Result], None]
Answerer = Callable[[Query, Budget, Report], Result]

_MOST_TERMS_ON_THE_WAY = 2000
# The work for the bound, and again for all the other theorems.
_LEAST_WORK, _TIMES_THE_SOLVING, _WORK_FOR_A_TERM = 3 * MEGA, 3, 300
_WORK_FOR_LINES, _BITS_OF_A_BOX = 20 * MEGA, 160


def _is_proved(result: Result) -> bool:
    return result.guarantee in (Guarantee.EXACT, Guarantee.CERTIFIED) and result.query != "plot"


def why_none(result: Result) -> str:
    return "a plot asserts nothing" if result.query == "plot" else "its answer is neither exact nor certified"


def _size(query: Query) -> int:
    return len(query.variables) + sum(len(e.terms) for e in query.expressions)


def _on_trust(theorems: Theorems, result: Result) -> Result:
    """For a query that is stopped. A large one is not written out in terms for each answer on the way."""
    if not _is_proved(result):
        return replace(result, certificate=None)
    listed = [theorems.in_words(result)] if _size(theorems.query) > _MOST_TERMS_ON_THE_WAY else theorems.of(result)
    statements = (each.statement for theorem in listed for each in theorem.instead or [theorem])
    trusted = (Derivation(statement, (Trusted(result.method),)) for statement in statements)
    return replace(result, certificate=to_json(*trusted))


def _in_its_box(goal: Goal, point: Mapping[str, Any]) -> Steps | None:
    from polylang.numeric.points.certificates import in_a_box

    return in_a_box(goal, box_of_point(point, _BITS_OF_A_BOX))


class _Certifier:
    def __init__(self, theorems: Theorems, evidence: Evidence, result: Result, budget: Budget, allowed: float) -> None:
        self._theorems, self._evidence, self._budget, self._allowed = theorems, evidence, budget, allowed
        self.result = result
        """It gets the lines of a claim's proof."""

    def _prover(self, budget: Budget) -> Prover:
        return Prover(self._evidence, self.result.method, budget)

    def _from_the_methods(self, statement: Statement, budget: Budget) -> Derivation | None:
        evidence, result = self._evidence, self.result
        if not (evidence.problem.variables and evidence.problem.is_plain):
            return None
        obligation = evidence.obligation(statement, result)
        if not isinstance(proof := written_proof(obligation, budget, evidence.finding.proof), Proof):
            return None
        self.result = replace(result, identity=proof.identity, lines=proof.lines if obligation.has_claim else ())
        return proof.derivation

    def _serves(self, proved: Statement, asserted: Statement) -> bool:
        """Where only digits of the value are known, a bound that agrees with the printed one stands for it."""
        if proved == asserted or proved._replace(claim=asserted.claim) != asserted or exact_term(self.result.value):
            return proved == asserted
        (ours, weaker), (theirs, printed) = proved.claim.parts, asserted.claim.parts
        if (
            weaker.number is None
            or printed.number is None
            or (proved.claim.kind, ours) != (asserted.claim.kind, theirs)
        ):
            return False
        return agree(*sorted([weaker.number, printed.number]))

    def _of_the_bound(self, statement: Statement) -> Iterator[Derivation]:
        """Exact algebra leaves no proof to follow. A proof of a little less than the bound comes second."""
        problem, finding = self._evidence.problem, self._evidence.finding
        budget = self._budget.limited(self._allowed + _WORK_FOR_LINES * problem.has_claim)
        has_none = finding.is_exact and not (
            finding.proof
            or finding.get(Logged)
            or problem.has_claim
            or problem.is_piecewise_linear
            or problem.is_integer_program
        )
        steps = self._prover(budget).by_evaluation(goal_of(statement)) if has_none else None
        found = None if steps else self._from_the_methods(statement, budget)
        if found and self._serves(found.statement, statement) and not is_trusting(found.steps):
            yield found
            return
        if not has_none:
            steps = self._prover(self._budget.limited(_LEAST_WORK)).by_evaluation(goal_of(statement))
        is_the_same = found and found.statement == statement
        yield (
            found
            if found and is_the_same and not steps
            else Derivation(statement, tuple(steps or [Trusted(self.result.method)]))
        )
        if found and not (is_the_same or steps) and found.statement.hypotheses == statement.hypotheses:
            yield found

    def _of_existence(self, theorem: Theorem, prover: Prover) -> Steps | None:
        goal, point, result = goal_of(theorem.statement), theorem.point, self.result
        if point is None:
            s, far = named(self._theorems.time), result.witness or next(iter(result.points), {})
            return prover.at_one_of(goal, witnesses.along(result.ray, s) if result.ray else witnesses.through(far, s))
        box = {name: x for name, x in point.items() if isinstance(x, Enclosure) and formula_of(x) is None}
        if box and not goal.claim.names and (steps := prover.tried(lambda: _in_its_box(goal, point))):
            return steps
        steps = prover.at(goal, lambda: witnesses.values_of(point), with_methods=not (box or theorem.instead))
        return steps if steps and not (box and is_trusting(steps)) else None

    def _derivations(self, theorem: Theorem, prover: Prover) -> Iterator[Derivation]:
        statement, steps = theorem.statement, None
        if statement.claim.kind == EXISTS:
            steps = self._of_existence(theorem, prover)
        elif not statement.words:
            steps = prover.steps(goal_of(statement))
        if theorem.instead and (not steps or is_trusting(steps)):
            yield from (each for weaker in theorem.instead for each in self._derivations(weaker, prover))
        else:
            yield Derivation(statement, tuple(steps or [Trusted(self.result.method)]))

    def derivations(self) -> list[Derivation]:
        listed, first = self._theorems.of(self.result), list[Derivation]()
        if (
            not (self.result.cases or listed[0].statement.words or listed[0].statement.claim.kind == EXISTS)
            and self._has_a_bound()
        ):
            first = list(self._of_the_bound(listed.pop(0).statement))
        budget, others = self._budget.limited(self._allowed), list[Derivation]()
        for left, theorem in zip(range(len(listed), 0, -1), listed, strict=True):
            others += self._derivations(theorem, self._prover(budget.limited(self._allowed, min(1, 3 / left))))
        return [*first[:1], *others, *first[1:]]

    def _has_a_bound(self) -> bool:
        with contextlib.suppress(Refusal, InputError):
            return self._theorems.bound(self.result) is not None
        return False


def certified(query: Query, budget: Budget, report: Report, answer: Answerer) -> Result:
    """What `answer` gives, with a certificate if it is exact or certified."""
    budget, theorems, start = replace(budget, evidence=[]), Theorems(query), work.spent()
    result = answer(query, budget, lambda so_far: report(_on_trust(theorems, so_far)))
    report(on_trust := _on_trust(theorems, result))
    if not _is_proved(result):
        return on_trust
    progress.stage("writing the certificate")
    allowed = _LEAST_WORK + _TIMES_THE_SOLVING * (work.spent() - start) + _WORK_FOR_A_TERM * _size(query)

    def with_steps() -> Result:
        """The engine has run on the query itself, or on the same with its claim's `forall` opened, or on neither."""
        evidence = budget.evidence[-1] if budget.evidence and not query.is_local else Evidence.of(query)
        own = theorems if evidence.query is query else Theorems(evidence.query)
        certifier = _Certifier(own, evidence, result, budget, allowed)
        certificate = to_json(*certifier.derivations())
        return replace(certifier.result, certificate=certificate)

    finished = attempt(with_steps, budget)
    return on_trust if finished is None else finished
