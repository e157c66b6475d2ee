"""A class for each kind of query. It adds what that kind says beyond the verdict on its problem."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from polylang.algebra.numbers.decimals import Enclosure
from polylang.compiler.formulas import AS_A_REAL_MATRIX
from polylang.execution import work
from polylang.execution.races import Budget
from polylang.expressions.enclosed import labelled
from polylang.expressions.evaluation import is_algebraic
from polylang.expressions.formulas import All, Either, OfMatrix, conjuncts, expressions_in, leaves
from polylang.model.closed import ClosedForm
from polylang.model.lines import Line
from polylang.model.multipliers import Multipliers
from polylang.model.query import Query
from polylang.model.status import Guarantee, Status
from polylang.questions.solving import Report, answered, quietly, with_domains_settled
from polylang.result import Result, unknown

if TYPE_CHECKING:
    from polylang.questions.hypotheses import Hypotheses

T = TypeVar("T")

_ACCOUNTS = {
    "presolve": "Once simplified, and with the ranges of their parts, its conditions contradict each other.",
    "branch": "Its region is cut into boxes, and in each box intervals or a relaxation rule it out.",
    "interval": "Its region is cut into boxes, and in each box interval arithmetic rules it out.",
}
_LONG_PRODUCT = 60  # its degree
_FEW_VARIABLES = 8


class Question:
    """`find`. Before any further work on an answer, that is reported, so that a stop does not lose it."""

    def __init__(self, query: Query, budget: Budget, report: Report) -> None:
        self.query, self.budget, self.report = query, budget, report

    def answer(self) -> Result:
        return answered(self.query, self.budget, self.report)

    @cached_property
    def hypotheses(self) -> Hypotheses:
        from polylang.questions.hypotheses import Hypotheses

        return Hypotheses(self.query, quietly)


class Solutions(Question):
    """`solve`, with the set of its solutions where a list can't hold them."""

    def answer(self) -> Result:
        from polylang.questions import sets

        result = super().answer()
        if not sets.is_wanted(self.query, result):
            return result
        self.report(result)
        result = sets.with_set(self.query, result, self.budget, self._plain)
        if result.count != "infinite" or len(result.points) < 2 or (result.set and len(self.query.variables) == 1):
            return result
        from polylang.questions.isolated import notes_on_isolated_points

        self.report(result)
        return _noting(result, notes_on_isolated_points(self.query, result, self.budget, quietly))

    def _plain(self, query: Query) -> Query:
        from polylang.questions.quantifiers import Unquantifier

        return Unquantifier(self.budget, quietly).plain(query)


class Optimum(Question):
    """`minimize` and `maximize`, with a note if no point is feasible only since the objective is undefined."""

    def answer(self) -> Result:
        objective = self.query.objective
        if objective.degree >= _LONG_PRODUCT or any(atom.is_bracket for atom in objective.atoms.values()):
            from polylang.questions.products import by_logarithms

            if (found := by_logarithms(self.query, self.budget, quietly)) is not None:
                return found
        result = super().answer()
        if _may_have_closed_forms(self.query, result):
            from polylang.questions.closed_points import with_closed_forms

            self.report(result)
            return with_closed_forms(self.query, result, self.budget)
        if result.status != Status.INFEASIBLE or len(objective.atoms) == len(objective.variables):
            return result
        self.report(result)
        return _noting(result, self.hypotheses.notes_if_infeasible(self.budget))


def _accounted(result: Result, query: Query) -> Result:
    """A claim about elementary functions that has no written proof gets the line of the method that proved it."""
    if result.status != Status.PROVED or result.lines or all(map(is_algebraic, query.expressions)):
        return result
    told = (words for name, words in _ACCOUNTS.items() if name in result.method)
    words = next(told, f"The method `{result.method}` shows that no such point exists.")
    return replace(result, lines=(Line(0, ("Suppose that the claim fails at some point.",)), Line(0, (words,))))


class Theorem(Question):
    """`prove`, with notes on what the proof leaves unsaid."""

    def _doubts(self, result: Result) -> tuple[str, ...]:
        is_proved = Status.PROVED in (result.status, *(case.status for case in result.cases))
        return self.hypotheses.doubts if is_proved else ()

    def _report_unchecked(self, result: Result) -> None:
        self.report(_noting(result, self._doubts(result)))

    def answer(self) -> Result:
        result = _accounted(answered(self.query, self.budget, self._report_unchecked), self.query)
        if not self._doubts(result):
            return result
        self._report_unchecked(result)
        return _noting(result, self.hypotheses.notes_if_proved(self.budget))


class LocalOptima(Question):
    """`minima` and `maxima`, with those on the sides of a box."""

    def answer(self) -> Result:
        from polylang.questions.sides import has_sides, inside_of, on_sides, with_sides

        query, budget = self.query, self.budget
        if not has_sides(query):
            return super().answer()

        def report(inside: Result) -> None:
            is_listed = inside.status != Status.UNKNOWN
            self.report(with_sides(inside, unknown(query.kind, "their search was stopped")) if is_listed else inside)

        start = work.spent()
        objective = with_domains_settled(inside_of(query), budget).objective  # a base may be 0 on the sides alone
        if (result := answered(replace(query, objective=objective), budget, report)).status == Status.UNKNOWN:
            return result
        report(result)
        return with_sides(result, on_sides(query, budget, quietly, work.spent() - start))


_KINDS = {
    "solve": Solutions,
    "minimize": Optimum,
    "maximize": Optimum,
    "prove": Theorem,
    "minima": LocalOptima,
    "maxima": LocalOptima,
}


def answer(query: Query, budget: Budget, report: Report = lambda _: None) -> Result:
    """A query that no method can answer is `unknown`, with the reason. `report` gets each better answer on the way."""
    budget = replace(budget, seed=int(query.options.get("seed", 0)))
    query = with_domains_settled(_with_notes_on_options(query), budget)
    if not budget.wants_certificate:
        return _answer(query, budget, report)
    from polylang.questions.certification.certifier import certified

    return certified(query, budget, report, _answer)


def _answer(query: Query, budget: Budget, report: Report) -> Result:
    question = _KINDS.get(query.kind, Question)(query, budget, lambda each: report(_of_query(query, each)))
    if isinstance((result := _of_query(query, question.answer())).source, Query):
        report(result)  # a stop during the work on its multipliers must not lose it
    return result


def _may_have_closed_forms(query: Query, result: Result) -> bool:
    """Whether it is a small optimum beyond algebra with digits alone, whose minimizers are all listed."""
    has_digits_alone = type(result.value) is Enclosure and result.value.low < result.value.high
    if not (has_digits_alone and query.is_plain and result.count == len(result.points) > 0):
        return False
    return 1 < len(query.variables) <= _FEW_VARIABLES and not all(atom.is_algebraic for atom in query.atoms.values())


def _noting(result: Result, notes: Iterable[str]) -> Result:
    return replace(result, notes=(*result.notes, *notes))


def _with_notes_on_options(query: Query) -> Query:
    choices = All(tuple(part for part in conjuncts(query.constraints) if isinstance(part, Either)))
    if query.hidden or not any(e.is_partial for e in expressions_in(choices)):
        return query
    from polylang.questions.hypotheses import notes_on_options

    return replace(query, notes=(*query.notes, *notes_on_options(query)))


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
    if result.rank and AS_A_REAL_MATRIX in query.notes:  # the real matrix has twice the rank of the Hermitian one
        is_alone = sum(isinstance(leaf, OfMatrix) for leaf in leaves(query.constraints)) == 1
        result = replace(result, rank=result.rank // 2 if is_alone and result.rank % 2 == 0 else None)
    has_multipliers = result.status == Status.OPTIMAL and query.written and result.guarantee != Guarantee.NUMERICAL
    source = result.source if isinstance(result.source, Multipliers) else query
    return replace(_labelled(result), shapes=query.shapes, source=source if has_multipliers else None)
