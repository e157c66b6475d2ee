"""From a query to its result: presolve, plan, race, gate."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, TypeVar

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic, enclosure, field_degree
from polylang.algebra.systems import msolve
from polylang.errors import Refusal
from polylang.execution import progress
from polylang.execution.races import Budget, attempt, in_haste
from polylang.expressions.enclosed import ENCLOSED, ESTIMATE, has_kind, labelled
from polylang.expressions.formulas import All, Either, conjuncts, expressions_in
from polylang.methods.cones.conic.method import Conic
from polylang.methods.exact import convex
from polylang.model.answer import Number, is_open
from polylang.model.closed import ClosedForm
from polylang.model.findings import Bounds, Finding
from polylang.model.outcome import Outcome
from polylang.model.query import Query
from polylang.model.status import Guarantee, Status
from polylang.planner import sets
from polylang.planner.certification import Certifier
from polylang.planner.gate import Gate
from polylang.planner.plan import plan_for, why_no_turn
from polylang.planner.race import Race
from polylang.planner.record import Record
from polylang.reductions.lowering.assumptions import without_assumptions
from polylang.reductions.presolve.problems import presolved
from polylang.render.results import bounds_so_far
from polylang.result import Result, unfinished, unknown

if TYPE_CHECKING:
    from polylang.planner.quantifiers import Unquantifier

T = TypeVar("T")
Report = Callable[[Result], None]
_Solver = Callable[[Query, Budget, Report], Result]

_HIGH_DEGREE = 64  # past this, a minimal polynomial may take a while

DOMAIN_CHECK = 10.0  # to show that a power's base is positive, or that a part of a finite quantifier is defined
FAR_WITNESS = 2.0  # for algebra, where a certified `unbounded` has only a point near by
SHARE_OF_CONES, WAIT_OF_CONES = 0.8, 4.0


def _enclosed(outcome: Outcome, value: RealAlgebraic, bits: int) -> Bounds:
    """An exact optimum, with its digits alone."""
    boxes = tuple({name: Enclosure(*enclosure(x, bits)) for name, x in point.items()} for point in outcome.points)
    count = len(boxes) if outcome.count == len(boxes) else None
    return Bounds(outcome.method, *enclosure(value, bits), boxes, count, attained=outcome.status == Status.OPTIMAL)


class _Answering:
    def __init__(self, query: Query, budget: Budget, report: Report) -> None:
        typed = without_assumptions(query)
        self.query, self.problem, self.budget, self.report = query, presolved(typed), budget, report
        self.plan = plan_for(self.problem, budget)
        self.gate, self.record = Gate(typed, self.problem, budget.bits), Record(typed)
        self.race = Race(self.plan, self.gate, self.record, budget, lambda: self._tell(self.record.best))

    def _noted(self, result: Result) -> Result:
        needs_msolve = len(self.problem.whole.variables) > 1 and any(t.method.needs_msolve for t in self.plan.turns)
        misses_it = needs_msolve and result.method not in (convex.LINEAR, convex.QUADRATIC) and not msolve.executable()
        passed_over = [note for note in self.race.notes if note not in (result.reason or "")]
        return replace(result, notes=(*self.problem.notes, *result.notes, *passed_over, *[msolve.MISSING] * misses_it))

    def _tell(self, finding: Finding) -> None:
        result = self.gate.result(finding)
        progress.bounds(bounds_so_far(result))
        self.report(self._noted(result))

    def _with_minimal_polynomial(self, finding: Finding) -> Result:
        """It is found here, where a timeout can stop it, and still leave the digits."""
        result = self.gate.result(finding)
        if isinstance(result.value, RealAlgebraic):
            if isinstance(finding, Outcome) and finding.value and field_degree(finding.value) > _HIGH_DEGREE:
                self._tell(_enclosed(finding, finding.value, self.budget.bits))
            progress.stage("finding the minimal polynomial")
            _ = result.value.degree
        return result

    def _with_far_witness(self, result: Result) -> Result:
        """A method may prove that there is no bound, and yet have no point that shows it well."""
        from polylang.methods.exact.levels import VERY_LOW
        from polylang.methods.exact.outcomes import exact_outcome

        if not (result.witness_value and self.problem.is_algebraic and self.problem.is_plain):
            return result
        if self.problem.sense * float(result.witness_value) <= float(VERY_LOW):
            return result
        self.report(self._noted(result))
        brief = self.budget.limited(FAR_WITNESS, 0.5)
        far = attempt(lambda: self.gate.result(self.gate.admitted(exact_outcome(self.problem, brief))), brief)
        if far is None or far.status != Status.UNBOUNDED:
            return result
        return replace(result, witness=far.witness, witness_value=far.witness_value, ray=far.ray, notes=far.notes)

    def result(self) -> Result:
        with in_haste(self.budget) if self.plan.is_instant else contextlib.nullcontext():
            self.race.run()
        result = self._with_minimal_polynomial(best := self.record.best)
        if result.status == Status.UNBOUNDED and (isinstance(best, Bounds) or result.ray is None):
            result = self._with_far_witness(result)
        if not self.record.settles(best):
            reason = self.race.reason if self.plan.turns else why_no_turn(self.problem, self.plan)
            if reason or is_open(result):
                result = unfinished(result, reason or "no method settled it")
        result = self._noted(result)
        if isinstance(best, Bounds) or self.budget.wants_certificate or result.status == Status.PROVED:
            self.report(result)  # a stop during the work on its certificate must not lose it
        return Certifier(self.query, self.problem, self.budget).supported(result, best, self.race.started)


def _in_own_variables(query: Query, is_counted: bool, result: Result) -> Result:
    """Without the coordinates that took the place of quantifiers and rules."""

    def own(point: Mapping[str, Number]) -> dict[str, Number]:
        return {name: point[name] for name in query.variables}

    result = replace(result, points=tuple(map(own, result.points)), witness=result.witness and own(result.witness))
    if not is_counted and result.count != 1:
        result = replace(result, points=result.points[:1], count=None, family=None)
    return replace(result, ray=None, certificate=None, identity=None, lines=())


def _is_settled(result: Result) -> bool:
    return result.status not in (Status.UNKNOWN, Status.BOUNDED) or result.value is not None


def _strength(result: Result) -> tuple[bool, int]:
    return _is_settled(result), (result.lower is not None) + (result.upper is not None) + bool(result.points)


def _unquantifier(budget: Budget) -> Unquantifier:
    from polylang.planner.quantifiers import Unquantifier

    return Unquantifier(budget, lambda smaller: _quietly(smaller, budget))


def with_domains_settled(query: Query, budget: Budget) -> Query:
    if query.is_plain:
        return query
    from polylang.planner.domains import settled

    def may_have_a_point(smaller: Query) -> bool:
        brief = budget.limited(DOMAIN_CHECK, 0.25)
        return _quietly(smaller, brief).status != Status.INFEASIBLE

    return settled(query, may_have_a_point)


def _without_a_set(query: Query, budget: Budget, report: Report) -> Result:
    if query.is_plain or query.parameters:
        return _Answering(query, budget, report).result()
    from polylang.planner.quantifiers import is_taken_whole, starts_as_conic

    if (opened := _unquantifier(budget).with_claim_opened(query)) is not query:
        query = with_domains_settled(opened, budget)
    if query.is_plain or is_taken_whole(query):
        return _Answering(query, budget, report).result()
    return (_conic_first if starts_as_conic(query) else _unquantified)(query, budget, report)


def _conic_first(query: Query, budget: Budget, report: Report) -> Result:
    """Elimination takes over if that fails. If it is likely to be quick, it also gets a moment to be more exact."""
    from polylang.planner.quantifiers import has_small_quantifiers

    share = budget.limited(math.inf, SHARE_OF_CONES)
    first = _Answering(replace(query, method=Conic.name), share, report).result()
    may_be_sharper = first.guarantee == Guarantee.CERTIFIED and has_small_quantifiers(query)
    if (_is_settled(first) and not may_be_sharper) or budget.is_last_chance:
        return first
    report(first)

    def stronger(second: Result) -> Result:
        return max(second, first, key=_strength) if _is_settled(second) else max(first, second, key=_strength)

    rest = budget.limited(WAIT_OF_CONES, 0.8) if _is_settled(first) else budget
    try:
        return stronger(_unquantified(query, rest, lambda each: report(stronger(each))))
    except Refusal:
        return first


def _unquantified(query: Query, budget: Budget, report: Report) -> Result:
    unquantifier = _unquantifier(budget)
    widened = unquantifier.with_witnesses(query)
    plain = unquantifier.plain(widened)

    def restored(result: Result) -> Result:
        is_weaker = result.guarantee == Guarantee.EXACT and not unquantifier.is_exact and result.value is None
        own = _in_own_variables(query, widened is query, result)
        return replace(own, guarantee=Guarantee.CERTIFIED) if is_weaker else own

    return restored(_answered(plain, budget, lambda each: report(restored(each)), _at_once))


def _at_once(query: Query, budget: Budget, report: Report = lambda _: None) -> Result:
    return _Answering(query, budget, report).result()


def _quietly(query: Query, budget: Budget) -> Result:
    """For a query on the way to another."""
    return _answered(with_domains_settled(query, budget), budget, lambda _: None)


def _answered(query: Query, budget: Budget, report: Report, solve: _Solver = _without_a_set) -> Result:
    if any(has_kind(e, ENCLOSED, ESTIMATE) for e in (*query.expressions, *expressions_in(query.assumptions))):
        from polylang.planner import reuse

        return reuse.answer(query, budget, _quietly, _at_once)
    try:
        return solve(query, budget, report)
    except Refusal as refusal:
        return replace(unknown(query.kind, refusal), notes=query.notes)


def _labelled(result: Result) -> Result:
    """So that each of its certified numbers is known for the same one, wherever it is used again."""

    def own(x: T) -> T | Enclosure:
        return labelled(x) if isinstance(x, Enclosure) and x.low < x.high else x

    points = tuple({name: own(x) for name, x in point.items()} for point in result.points)
    values, value = tuple(map(own, result.values)), own(result.value)
    if isinstance(best := value, Enclosure):  # of local optima, it is the one value that it can be
        rivals = [x for x in values if isinstance(x, Enclosure) and x.low <= best.high and best.low <= x.high]
        value = rivals[0] if rivals == [best] else best
    sides = _labelled(result.on_sides) if isinstance(result.on_sides, Result) else None
    return replace(result, points=points, values=values, value=value, on_sides=sides)


def _beside_a_variable_e(result: Result) -> Result:
    def own(x: T) -> T | ClosedForm:
        return x.without_the_letter_e() if isinstance(x, ClosedForm) else x

    points = tuple({name: own(x) for name, x in point.items()} for point in result.points)
    sides = _beside_a_variable_e(result.on_sides) if isinstance(result.on_sides, Result) else None
    return replace(
        result, points=points, values=tuple(map(own, result.values)), value=own(result.value), on_sides=sides
    )


def _of_query(query: Query, result: Result) -> Result:
    result = _beside_a_variable_e(result) if "e" in query.variables else result
    has_multipliers = result.status == Status.OPTIMAL and query.written and result.guarantee != Guarantee.NUMERICAL
    return replace(_labelled(result), shapes=query.shapes, source=query if has_multipliers else None)


def _proved(query: Query, budget: Budget, report: Report) -> Result:
    """With a note on what its proof leaves unsaid."""
    from polylang.planner.hypotheses import Hypotheses, is_proved

    hypotheses = cache(lambda: Hypotheses(query, _quietly))

    def unchecked(result: Result) -> Result:
        return replace(result, notes=(*result.notes, *hypotheses().doubts)) if is_proved(result) else result

    result = _answered(query, budget, lambda each: report(unchecked(each)))
    if not is_proved(result) or not hypotheses().doubts:
        return result
    report(unchecked(result))
    return replace(result, notes=(*result.notes, *hypotheses().notes_if_proved(budget)))


def _optimum(query: Query, budget: Budget, report: Report) -> Result:
    """With a note, if it is infeasible only since its objective is undefined."""
    result = _answered(query, budget, report)
    if result.status != Status.INFEASIBLE or len(query.objective.atoms) == len(query.objective.variables):
        return result
    from polylang.planner.hypotheses import Hypotheses

    report(result)
    return replace(result, notes=(*result.notes, *Hypotheses(query, _quietly).notes_if_infeasible(budget)))


def _local_optima(query: Query, budget: Budget, report: Report) -> Result:
    """With those on the sides of its box."""
    from polylang.planner.sides import has_sides, inside_of, on_sides, with_sides

    if not has_sides(query):
        return _answered(query, budget, report)

    def unfinished_sides(result: Result) -> Result:
        is_listed = result.status != Status.UNKNOWN
        return with_sides(result, unknown(query.kind, "their search was stopped")) if is_listed else result

    start = time.monotonic()
    objective = with_domains_settled(inside_of(query), budget).objective  # a base may be 0 on the sides alone
    result = _answered(replace(query, objective=objective), budget, lambda each: report(unfinished_sides(each)))
    if result.status == Status.UNKNOWN:
        return result
    report(unfinished_sides(result))
    return with_sides(result, on_sides(query, budget, _quietly, time.monotonic() - start))


def _with_notes_on_options(query: Query) -> Query:
    choices = All(tuple(part for part in conjuncts(query.constraints) if isinstance(part, Either)))
    if query.hidden or not any(e.is_partial for e in expressions_in(choices)):
        return query
    from polylang.planner.hypotheses import notes_on_options

    return replace(query, notes=(*query.notes, *notes_on_options(query)))


_BY_KIND: dict[str, _Solver] = {"prove": _proved, "minima": _local_optima, "maxima": _local_optima}


def answer(query: Query, budget: Budget, report: Report = lambda _: None) -> Result:
    """A query that no method can answer is `unknown`, with the reason. `report` gets each better answer on the way."""
    budget = replace(budget, seed=int(query.options.get("seed", 0)))
    query = with_domains_settled(_with_notes_on_options(query), budget)
    solve = _optimum if query.has_objective else _BY_KIND.get(query.kind, _answered)
    result = _of_query(query, solve(query, budget, lambda each: report(_of_query(query, each))))
    if result.source:
        report(result)  # a stop during the work on its multipliers must not lose it
    if not sets.is_wanted(query, result) or budget.is_last_chance:
        return result
    report(result)
    return sets.with_set(query, result, budget)
