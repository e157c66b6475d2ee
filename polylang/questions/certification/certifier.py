"""An answer with its certificate, and each answer on the way to it with one that only trusts its method."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic, field_degree
from polylang.certificates.evident import goal_of
from polylang.certificates.writing import if_it_holds, to_json, with_reasons
from polylang.errors import InputError, Refusal
from polylang.execution import progress, work
from polylang.execution.races import Budget, attempt, within
from polylang.execution.work import MEGA
from polylang.model.claims import Logged
from polylang.model.closed import formula_of
from polylang.model.lines import Proof
from polylang.model.query import Query
from polylang.model.status import Guarantee
from polylang.proofs.goals import Derivation, Goal, Statement, Trusted
from polylang.proofs.reading.storage import theorems_in
from polylang.proofs.rules.exhaustion.sweep import Exhaustion
from polylang.proofs.rules.logic import Each
from polylang.proofs.rules.quantifiers import Arbitrary, Witness
from polylang.proofs.terms import EXISTS, named
from polylang.questions.certification import witnesses
from polylang.questions.certification.bounds import Evidence, written_proof
from polylang.questions.certification.goals import Prover, Steps, fails_on, is_trusting
from polylang.questions.certification.theorems import Theorem, Theorems
from polylang.result import Result

Report = Callable[[Result], None]
Answerer = Callable[[Query, Budget, Report], Result]

_MOST_TERMS_ON_THE_WAY, _HIGHEST_DEGREE_ON_THE_WAY = 2000, 32
# The work for all the theorems but the bound, which gets some more.
_LEAST_WORK, _TIMES_THE_SOLVING, _WORK_FOR_A_TERM, _MORE_FOR_THE_BOUND = 1.3 * MEGA, 2, 300, 1.2 * MEGA
_WORK_FOR_LINES, _SHARES_OF_A_THEOREM = 20 * MEGA, 3
# By the number of names, matrices and integers. With more, an identity or a log is usually quicker than cells.
_WORK_TO_EXHAUST, _WORK_FOR_A_GLANCE = {1: 2.5 * MEGA, 2: 2.5 * MEGA, 3: 1.5 * MEGA}, MEGA / 10


def _is_proved(result: Result) -> bool:
    return result.guarantee in (Guarantee.EXACT, Guarantee.CERTIFIED) and result.query != "plot"


def why_none(result: Result) -> str:
    return "a plot asserts nothing" if result.query == "plot" else "its answer is neither exact nor certified"


def _on_trust(theorems: Theorems, result: Result) -> Result:
    """For a query that is stopped. It must be quick, and must not change the count of work, or the answer might."""
    if not _is_proved(result):
        return replace(result, certificate=None)
    has_a_long_value = (
        isinstance(result.value, RealAlgebraic) and field_degree(result.value) > _HIGHEST_DEGREE_ON_THE_WAY
    )
    is_long = has_a_long_value or theorems.size * (1 + len(result.points)) > _MOST_TERMS_ON_THE_WAY

    def written(in_words: bool) -> str:
        listed = [theorems.in_words(result)] if in_words else theorems.of(result)
        statements = (each.statement for theorem in listed for each in theorem.instead or [theorem])
        return to_json(*(Derivation(x, (Trusted(result.method),)) for x in statements))

    with work.prepaid():
        try:
            return replace(result, certificate=within(lambda: written(is_long), math.inf))
        except Refusal:  # a fault in writing the statement must not cost the answer
            return replace(result, certificate=written(in_words=True))


class _Certifier:
    def __init__(self, theorems: Theorems, evidence: Evidence, result: Result, budget: Budget, allowed: float) -> None:
        self._theorems, self._evidence, self._budget, self._allowed = theorems, evidence, budget, allowed
        self.result = result
        """It gets the lines of a claim's proof."""

    def _prover(self, budget: Budget) -> Prover:
        return Prover(self._evidence, self.result.method, budget)

    def _derivation(self, statement: Statement, steps: Steps | None) -> Derivation:
        """Steps that need no reasons get none, so that the writer does not check them a second time."""
        steps = steps or [Trusted(self.result.method)]
        needs_none = all(isinstance(step, Witness | Arbitrary | Each | Exhaustion | Trusted) for step in steps)
        return Derivation(statement, tuple(steps), ((),) * len(steps) * needs_none)

    def _from_the_methods(self, statement: Statement) -> Derivation | None:
        evidence, result = self._evidence, self.result
        if not (evidence.problem.variables and evidence.problem.is_plain):
            return None
        obligation = evidence.obligation(statement, result)
        more = _WORK_FOR_LINES if obligation.has_claim else _MORE_FOR_THE_BOUND
        budget = self._budget.limited(self._allowed + more)
        if not isinstance(proof := written_proof(obligation, budget, evidence.finding.proof), Proof):
            return None
        self.result = replace(result, identity=proof.identity, lines=proof.lines if obligation.has_claim else ())
        return proof.derivation and if_it_holds(proof.derivation)

    def _by_exhaustion(self, goal: Goal) -> Steps | None:
        """A brief try for a small query whose method left no proof to follow, as exact algebra does."""
        problem, finding = self._evidence.problem, self._evidence.finding
        is_linear = problem.is_piecewise_linear or problem.is_integer_program
        if finding.proof or finding.get(Logged) or problem.has_claim or is_linear or self._budget.prefers_identities:
            return None
        size = len(goal.context.names) + len(problem.matrices) + len(problem.integers)
        prover = self._prover(self._budget.limited(_WORK_TO_EXHAUST.get(size, _WORK_FOR_A_GLANCE)))
        return (prover.by_evaluation(goal) if finding.is_exact else None) or prover.by_small_integers(goal)

    def _of_the_bound(self, statement: Statement) -> list[Derivation]:
        """The printed bound; and after it, if that is not proved, any weaker one that is."""
        problem, goal = self._evidence.problem, goal_of(statement)
        if not problem.is_plain:  # no method writes a proof of it
            return [self._derivation(statement, self._prover(self._budget.limited(3 * self._allowed)).steps(goal))]
        if steps := self._by_exhaustion(goal):
            return [self._derivation(statement, steps)]
        found = self._from_the_methods(statement)
        if found and found.statement == statement and not is_trusting(found.steps):
            return [found]
        last = self._budget.limited(self._allowed * (1 + problem.has_claim) / 2)
        steps = self._prover(last).steps(goal, with_methods=False)
        if not found or not is_trusting(steps) or found.statement.hypotheses != statement.hypotheses:
            return [self._derivation(statement, steps)]
        return [found] if found.statement == statement else [self._derivation(statement, steps), found]

    def _at_the_point(self, goal: Goal, theorem: Theorem, prover: Prover) -> Steps | None:
        """The middle of a box is no sure witness, so nothing is trusted of it."""
        point = theorem.point or {}
        is_a_box = any(isinstance(x, Enclosure) and formula_of(x) is None for x in point.values())
        if is_a_box and (steps := prover.in_a_box(goal, point)):
            return steps
        steps = prover.at(goal, lambda: witnesses.values_of(point), with_methods=not (is_a_box or theorem.instead))
        return None if is_a_box and is_trusting(steps or ()) else steps

    def _of_existence(self, theorem: Theorem, prover: Prover) -> Steps | None:
        goal, result = goal_of(theorem.statement), self.result
        if theorem.point is not None:
            steps = self._at_the_point(goal, theorem, prover)
        else:
            s, far = named(self._theorems.time), result.witness or next(iter(result.points), {})
            curves = list(witnesses.along(result.ray, s) if result.ray else witnesses.through(far, s))
            steps = prover.at_one_of(goal, curves)
            if not steps and len(far) == 1 and result.guarantee != Guarantee.EXACT:
                [(name, x)] = far.items()
                curves = [*witnesses.with_functions(name, x, s), *curves]
                likely = (curve for curve in curves if not fails_on(goal, curve, self._theorems.time))
                steps = prover.at_one_of(goal, likely, with_methods=True)
        return steps or (None if theorem.point and result.guarantee != Guarantee.EXACT else prover.by_evaluation(goal))

    def _derivations(self, theorem: Theorem, prover: Prover) -> Iterator[Derivation]:
        statement, steps = theorem.statement, None
        if statement.claim.kind == EXISTS:
            steps = self._of_existence(theorem, prover)
        elif not statement.words:
            steps = prover.steps(goal_of(statement))
        if theorem.instead and (not steps or is_trusting(steps)):
            yield from (each for weaker in theorem.instead for each in self._derivations(weaker, prover))
        else:
            yield self._derivation(statement, steps)

    def stages(self) -> Iterator[list[Derivation]]:
        """The bound takes longest, so a small query first has all its theorems with the bound still trusted."""
        listed = self._theorems.of(self.result)
        bound = listed.pop(0).statement if listed[0].is_the_bound else None
        budget, others = self._budget.limited(self._allowed), list[Derivation]()
        for place, theorem in enumerate(listed):
            share = min(1 if theorem is listed[-1] else 0.9, _SHARES_OF_A_THEOREM / (len(listed) - place))
            others += self._derivations(theorem, self._prover(budget.limited(self._allowed, share)))
        if bound is None:
            yield others
            return
        if others and self._theorems.size <= _MOST_TERMS_ON_THE_WAY:
            others = list(map(with_reasons, others))
            yield [self._derivation(bound, None), *others]
        first, *weaker = self._of_the_bound(bound)
        yield [first, *others, *weaker]


def certified(query: Query, budget: Budget, report: Report, answer: Answerer) -> Result:
    """What `answer` gives, with a certificate if it is exact or certified."""
    budget, theorems, start = replace(budget, evidence=[]), Theorems(query), work.spent()
    result = answer(query, budget, lambda so_far: report(_on_trust(theorems, so_far)))
    report(latest := _on_trust(theorems, result))
    if not _is_proved(result):
        return latest
    progress.stage("writing the certificate")
    allowed = _LEAST_WORK + _TIMES_THE_SOLVING * (work.spent() - start) + _WORK_FOR_A_TERM * theorems.size

    def add_steps() -> None:
        """The engine has run on the query itself, or on the same with its claim's `forall` opened, or on neither."""
        nonlocal latest
        evidence = budget.evidence[-1] if budget.evidence and not query.is_local else Evidence.of(query)
        own = theorems if evidence.query is query else Theorems(evidence.query)
        certifier = _Certifier(own, evidence, result, budget, allowed)
        for derivations in certifier.stages():
            latest = replace(certifier.result, certificate=to_json(*derivations))
            if is_trusting(derivations[0].steps):
                report(latest)

    with suppress(InputError):  # the answer stands, whatever goes wrong with its proof
        attempt(add_steps, budget)
    return latest


def with_theorems_of(result: Result, other: Result) -> Result:
    """With the theorems of another answer's certificate after its own."""
    texts = [each.certificate for each in (result, other) if each.certificate]
    theorems = [theorem for text in texts for theorem in theorems_in(json.loads(text))]
    return replace(result, certificate=to_json(*theorems)) if len(texts) == 2 else result
