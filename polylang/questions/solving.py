"""From a query of any kind to the engine: domains, reused numbers and quantifiers go first, and then comes presolve."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace

from polylang.algebra.numbers.real import RealAlgebraic, field_degree
from polylang.algebra.systems import msolve
from polylang.engine.ask import ask
from polylang.engine.interface import Fit
from polylang.engine.ledger import Ledger
from polylang.engine.plan import Plan, instant_plan, plan_for, why_no_turn
from polylang.engine.scheduler import Scheduler
from polylang.errors import Refusal
from polylang.execution import progress
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.expressions.enclosed import ENCLOSED, ESTIMATE, has_kind
from polylang.expressions.formulas import Integral, conjuncts, expressions_in
from polylang.model.answer import Number, is_open
from polylang.model.claims import VERY_LOW
from polylang.model.findings import Finding
from polylang.model.lines import Line
from polylang.model.query import Query
from polylang.model.status import Guarantee, Status
from polylang.questions.verdict import verdict
from polylang.reductions.lowering.assumptions import without_assumptions
from polylang.reductions.presolve.problems import presolved
from polylang.render.results import bounds_so_far
from polylang.result import Result, unfinished, unknown, without_evidence

Report = Callable[[Result], None]
_Solver = Callable[[Query, Budget, Report], Result]

_HIGH_DEGREE = 64  # past this, a minimal polynomial may take a while
# In units of work.
DOMAIN_CHECK = 10 * MEGA  # to show that a power's base is positive, or that a part of a finite quantifier is defined
FAR_WITNESS = 2 * MEGA  # for algebra, where a certified `unbounded` has only a point near by
SHARPER_BY_ELIMINATION = 4 * MEGA  # once a method has given a certified answer with the quantifiers in place
BEFORE_ELIMINATION = 60 * MEGA  # for that method
BY_QUOTIENTS = 10 * MEGA  # for best constants, before a method that would take their quantifiers whole


class _Solving:
    """One run of the engine, on a query that the methods take as it is."""

    def __init__(self, query: Query, budget: Budget, report: Report) -> None:
        self._query, self._budget, self._report = query, budget, report
        self._stated = without_assumptions(query)
        self._problem = presolved(self._stated)
        self._from_the_trial: Finding | None = None
        """An exact optimum, which stands until the whole plan has found it again."""

    def _settles(self, plan: Plan) -> bool:
        self._plan, self._ledger = plan, Ledger(self._problem, self._stated, self._budget.bits)
        self._scheduler = Scheduler(plan, self._ledger, self._budget, self._tell)
        self._scheduler.run()
        return self._ledger.is_settled

    def _noted(self, result: Result) -> Result:
        is_wanted = any(turn.method.misses_msolve(self._ledger.best) for turn in self._plan.turns)
        misses_it = is_wanted and len(self._problem.whole.variables) > 1 and not msolve.executable()
        passed_over = [note for note in self._scheduler.notes if note not in (result.reason or "")]
        return replace(result, notes=(*self._problem.notes, *result.notes, *passed_over, *[msolve.MISSING] * misses_it))

    def _tell(self, finding: Finding) -> None:
        """For a query that is stopped. Its `reason` has the refusals so far."""
        if self._from_the_trial and not finding.is_exact:
            finding = self._from_the_trial
        result = replace(verdict(self._stated, finding), reason=self._scheduler.reason or None)
        if result.status == Status.PROVED and finding.proof is not None:
            from polylang.questions.certification.bounds import with_proof

            result = with_proof(result, finding.proof)
        self._report(self._noted(result))
        progress.bounds(bounds_so_far(result))

    def _with_minimal_polynomial(self, finding: Finding) -> Result:
        """It is found here, where a timeout can stop it, and still leave the digits."""
        result = verdict(self._stated, finding)
        if isinstance(result.value, RealAlgebraic):
            if finding.value and field_degree(finding.value) > _HIGH_DEGREE:
                self._tell(finding.enclosed(self._budget.bits))
            progress.stage("finding the minimal polynomial")
            _ = result.value.degree
        return result

    def _with_far_witness(self, result: Result) -> Result:
        """A method may prove that there is no bound, and yet have no point that shows it well."""
        problem = self._problem
        if not (result.witness_value and problem.is_algebraic and problem.is_plain):
            return result
        if problem.sense * float(result.witness_value) <= float(VERY_LOW):
            return result
        self._report(self._noted(result))
        brief = self._budget.limited(FAR_WITNESS, 0.5)
        far = attempt(lambda: verdict(self._stated, self._ledger.admitted(ask(problem, brief))), brief)
        if far is None or far.status != Status.UNBOUNDED:
            return result
        return replace(result, witness=far.witness, witness_value=far.witness_value, ray=far.ray, notes=far.notes)

    def result(self) -> Result:
        instant = instant_plan(self._problem)
        if not (instant and self._settles(instant)):
            self._from_the_trial = self._ledger.best if instant and self._ledger.best.is_exact else None
            self._settles(plan_for(self._problem, self._budget))
        self._from_the_trial = None
        result = self._with_minimal_polynomial(best := self._ledger.best)
        if result.status == Status.UNBOUNDED and result.ray is None:
            result = self._with_far_witness(result)
        if not (self._ledger.is_settled or self._ledger.is_near_enough):
            reason = self._scheduler.reason if self._plan.turns else why_no_turn(self._problem, self._plan)
            if reason or is_open(result):
                result = unfinished(result, reason or "no method settled it")
        result = self._noted(result)
        if best.is_exact and not (self._budget.wants_certificate or result.status == Status.PROVED or best.proof):
            return result
        from polylang.questions.certification.bounds import Evidence, with_proof_at_hand

        evidence = Evidence(self._query, self._problem, best, frozenset(self._scheduler.started))
        if self._budget.wants_certificate:
            self._budget.evidence.append(evidence)
            return result
        self._report(result)  # a stop during the work on its proof must not lose it
        return with_proof_at_hand(result, evidence, self._budget)


def _as_it_is(query: Query, budget: Budget, report: Report = lambda _: None) -> Result:
    result = _Solving(query, budget, report).result()
    if result.status != Status.BOUNDED or query.near_enough(result.lower, result.upper):
        return result
    from polylang.questions.rescaling import at_its_scale

    budget = replace(budget, wants_certificate=False)
    return at_its_scale(query, result, report, lambda scaled: _Solving(scaled, budget, lambda _: None).result())


def _in_own_variables(query: Query, is_counted: bool, result: Result) -> Result:
    """Without the coordinates that took the place of quantifiers and rules."""

    def own(point: Mapping[str, Number]) -> dict[str, Number]:
        return {name: point[name] for name in query.variables}

    result = replace(result, points=tuple(map(own, result.points)), witness=result.witness and own(result.witness))
    if not is_counted and result.count != 1:
        result = replace(result, points=result.points[:1], count=None, family=None)
    opening = Line(0, ("Any further variables stand for powers, or for what a quantifier binds.",))
    return replace(without_evidence(result), ray=None, lines=result.lines and (opening, *result.lines))


def _is_settled(result: Result) -> bool:
    return result.status not in (Status.UNKNOWN, Status.BOUNDED) or result.value is not None


def _strength(result: Result) -> tuple[bool, int]:
    return _is_settled(result), (result.lower is not None) + (result.upper is not None) + bool(result.points)


def with_domains_settled(query: Query, budget: Budget) -> Query:
    if query.is_plain:
        return query
    from polylang.questions.domains import settled

    def may_have_a_point(smaller: Query) -> bool:
        brief = budget.limited(DOMAIN_CHECK, 0.25)
        return quietly(smaller, brief).status != Status.INFEASIBLE

    return settled(query, may_have_a_point)


def _with_quantifiers(query: Query, budget: Budget, report: Report) -> Result:
    """They stay if a method takes the query whole."""
    if query.is_plain or query.parameters:
        return _as_it_is(query, budget, report)
    from polylang.questions.constants import has_best_constants
    from polylang.questions.quantifiers import Unquantifier, best_fit, has_small_quantifiers

    if (opened := Unquantifier(budget, quietly).with_claim_opened(query)) is not query:
        query = with_domains_settled(opened, budget)
    fit, method = best_fit(query)
    if fit != Fit.NONE and not query.method and has_best_constants(query):
        with contextlib.suppress(Refusal):
            if _is_settled(found := _unquantified(query, budget.limited(BY_QUOTIENTS, 0.5), report)):
                return found
    if fit != Fit.FIRST:
        return (_as_it_is if fit == Fit.WHOLE else _unquantified)(query, budget, report)
    first = _as_it_is(replace(query, method=method), budget.limited(BEFORE_ELIMINATION, 0.8), report)
    may_be_sharper = first.guarantee == Guarantee.CERTIFIED and has_small_quantifiers(query)
    if (_is_settled(first) and not may_be_sharper) or query.near_enough(first.lower, first.upper):
        return first
    report(first)

    def stronger(second: Result) -> Result:
        return max(second, first, key=_strength) if _is_settled(second) else max(first, second, key=_strength)

    rest = budget.limited(SHARPER_BY_ELIMINATION, 0.8) if _is_settled(first) else budget
    try:
        return stronger(_unquantified(query, rest, lambda each: report(stronger(each))))
    except Refusal:
        return first


def _unquantified(query: Query, budget: Budget, report: Report) -> Result:
    from polylang.questions.quantifiers import Unquantifier

    budget = replace(budget, wants_certificate=False)
    unquantifier = Unquantifier(budget, quietly)
    widened = unquantifier.with_witnesses(query)
    plain = unquantifier.plain(widened)

    def restored(result: Result) -> Result:
        is_weaker = result.guarantee == Guarantee.EXACT and not unquantifier.is_exact and result.value is None
        own = _in_own_variables(query, widened is query, result)
        return replace(own, guarantee=Guarantee.CERTIFIED) if is_weaker else own

    return restored(answered(plain, budget, lambda each: report(restored(each)), _as_it_is))


def _with_periods(query: Query, budget: Budget, report: Report) -> Result:
    if any(isinstance(part, Integral) for part in conjuncts(query.constraints)) and any(
        atom.arguments for atom in query.atoms.values()
    ):
        from polylang.questions.periods import on_one_period, windows_of

        if windows := windows_of(query):
            budget = replace(budget, wants_certificate=False)  # which would be about one period only
            return on_one_period(query, windows, report, lambda within, tell: _with_quantifiers(within, budget, tell))
    return _with_quantifiers(query, budget, report)


def quietly(query: Query, budget: Budget) -> Result:
    """For a query on the way to another."""
    budget = replace(budget, wants_certificate=False)
    return answered(with_domains_settled(query, budget), budget, lambda _: None)


def answered(query: Query, budget: Budget, report: Report, solve: _Solver = _with_periods) -> Result:
    """For a query whose domains are settled. One that no method can answer is `unknown`, with the reason."""
    if any(has_kind(e, ENCLOSED, ESTIMATE) for e in (*query.expressions, *expressions_in(query.assumptions))):
        from polylang.questions import reuse

        budget = replace(budget, wants_certificate=False)
        return replace(reuse.answer(query, budget, quietly, _as_it_is), source=None, farkas=None)
    try:
        return solve(query, budget, report)
    except Refusal as refusal:
        return replace(unknown(query.kind, refusal), notes=query.notes)
