"""Constraints are left out for as long as the others are proved to have no point.

So what is kept is a conflict at every moment. They go in blocks, which double after a success and halve after a
failure, and a conflict of k among n takes about k log(n/k) checks, as in QuickXplain (Junker, 2004).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.engine.ask import ask
from polylang.engine.interface import Need
from polylang.execution import progress
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA, spent
from polylang.expressions.conditions import text_of
from polylang.expressions.expression import constant
from polylang.expressions.formulas import TRUE, All, Formula, Sign, leaves
from polylang.model.answer import any_point
from polylang.model.origins import Citation, Cited, Itemized, Origin
from polylang.model.problem import Problem
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.questions.conflicts.linear import LinearPart
from polylang.questions.conflicts.subsets import Subsets
from polylang.questions.simple_points import holds_at, simple_points
from polylang.questions.solving import Report
from polylang.questions.verdict import verdict as verdict_of
from polylang.render.values import inline_text
from polylang.result import Result

Answerer = Callable[[Query, Budget, Report], Result]

_LIMIT_OF_A_CHECK = 4 * MEGA  # work
_MOST_UNDECIDED = 4  # checks
# The sizes of all the checks add up to this, and to so many times the size of the query. A size is a count of terms.
_ALLOWANCE, _TIMES_THE_QUERY = 600_000, 4
_SIZE_OF_ASKING, _TIMES_FOR_ASKING = 4000, 10  # for a check that takes the methods
_WORK_FOR_A_TERM = 20  # a linear program is also charged for the work of solving it, at this rate
_FEW_ROWS = 8  # the methods answer for these before HiGHS has loaded
_MOST_NAMED = 3

_STOPPED = "the search for a conflict was stopped"
_MAY_BE_REDUCIBLE = "it was not decided whether {} can be left out of the conflict"


class _Verdict(Enum):
    NO_POINT = auto()
    A_POINT = auto()
    UNDECIDED = auto()


def _size(query: Query) -> int:
    return 20 + sum(len(e.terms) for e in query.expressions)


def _text(formula: Formula) -> str:
    is_plain = all(isinstance(leaf, Sign) and not leaf.is_denial for leaf in leaves(formula))
    return text_of(formula) if is_plain else inline_text(formula)


def _completed(constraint: Cited) -> Citation:
    text = constraint.citation.text or _text(constraint.formula)
    return Citation(constraint.citation.name or text, constraint.citation.line, text)


def _listing(names: Sequence[str], word: str) -> str:
    shown = [f"`{name}`" for name in names[:_MOST_NAMED]]
    return f" {word} ".join([*shown, *[f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)])


class _Search:
    """`kept` has no point. Without any one of those that are `needed`, it has."""

    def __init__(self, query: Query, itemized: Itemized, budget: Budget, answer: Answerer) -> None:
        self.subsets, self._budget, self._answer = Subsets(query, itemized), budget, answer
        self._is_rounded = hasattr(query, "rounding")
        self._allowance, self._undecided_checks = _ALLOWANCE + _TIMES_THE_QUERY * _size(query), 0
        self._citations: dict[int, Citation] = {}
        self.kept, self.needed = list(range(len(self.subsets.constraints))), set[int]()

    def cited(self, k: int) -> Citation:
        if k not in self._citations:
            self._citations[k] = _completed(self.subsets.constraints[k])
        return self._citations[k]

    def _asked(self, query: Query) -> _Verdict:
        """The verdict of the methods, unless a simple point will do."""
        if any(holds_at(query.constraints, point) for point in simple_points(query)):
            return _Verdict.A_POINT
        self._allowance -= _SIZE_OF_ASKING + _TIMES_FOR_ASKING * _size(query)
        brief = self._budget.limited(_LIMIT_OF_A_CHECK, 0.5)
        result = attempt(lambda: self._answer(query, brief, lambda _: None), brief)
        if result is not None and result.status == Status.INFEASIBLE:
            return _Verdict.NO_POINT
        if result is not None and any_point(result) is not None:
            return _Verdict.A_POINT
        self._undecided_checks += 1
        return _Verdict.UNDECIDED

    def _by_rows(self, query: Query, chosen: list[int]) -> _Verdict | None:
        """The verdict of the linear rows, if they tell. With rounded data, the methods must confirm a conflict."""
        if (rows := LinearPart(query, chosen)).height <= _FEW_ROWS:
            return None
        start, found = spent(), rows.solved()
        self._allowance -= int(spent() - start) // _WORK_FOR_A_TERM
        if isinstance(found, set):
            core = [k for k in chosen if k in found]
            if self._is_rounded and self._asked(self.subsets.query(core)) != _Verdict.NO_POINT:
                return None
            self.kept = core
            return _Verdict.NO_POINT
        point = dict(zip(query.variables, found, strict=True))
        if rows.is_whole and len(chosen) + 1 == len(self.kept):
            self.needed |= LinearPart(self.subsets.query(self.kept), self.kept).needed(point, self.needed)
        if rows.is_whole or holds_at(query.constraints, {name: RealAlgebraic(x) for name, x in point.items()}):
            return _Verdict.A_POINT
        return None

    def _check(self, chosen: list[int]) -> _Verdict:
        """The verdict on the chosen constraints. If they have no point, only they are kept, or even fewer."""
        self._allowance -= _size(query := self.subsets.query(chosen))
        if self.subsets.changes_a_power(query):
            return _Verdict.A_POINT
        if told := self._by_rows(query, chosen):
            return told
        if (verdict := self._asked(query)) == _Verdict.NO_POINT:
            self.kept = chosen
        return verdict

    def empty_domains(self) -> list[Formula]:
        """The declared domains, if they have no point by themselves."""
        query = self.subsets.posed(declared := self.subsets.declared)
        if (rows := LinearPart(query, [])).is_whole and not rows.height:
            return declared * rows.has_crossed_bounds
        return declared * (self._asked(query) == _Verdict.NO_POINT)

    def steps(self) -> Iterator[None]:
        """Leave constraints out, the last ones first, with a pause before each check that may take long."""
        is_linear = self._by_rows(self.subsets.query(self.kept), self.kept) == _Verdict.NO_POINT
        block, passed = 1 if is_linear else len(self.kept) // 2, set[int]()
        while doubtful := [k for k in self.kept if k not in self.needed and k not in passed]:
            if self._allowance < 0 or self._undecided_checks >= _MOST_UNDECIDED:
                return
            yield
            left_out = set(doubtful[-max(block, 1) :])
            verdict = self._check([k for k in self.kept if k not in left_out])
            block = 2 * len(left_out) if verdict == _Verdict.NO_POINT else len(left_out) // 2
            if verdict != _Verdict.NO_POINT and len(left_out) == 1:
                (self.needed if verdict == _Verdict.A_POINT else passed).update(left_out)

    def explained(self, result: Result) -> Result:
        doubtful = [self.cited(k).name for k in self.kept if k not in self.needed]
        notes = [_MAY_BE_REDUCIBLE.format(_listing(doubtful, "or"))] * bool(doubtful)
        return replace(result, conflicting=tuple(map(self.cited, self.kept)), notes=(*result.notes, *notes))


def _with_farkas(query: Query, result: Result, budget: Budget) -> Result:
    """The result with Farkas's multipliers, if its constraints are linear and its method has brought none."""
    problem = Problem.of(replace(query, kind="find", objective=constant(0), method=None))
    if result.farkas is not None or not problem.is_piecewise_linear:
        return result
    return replace(result, farkas=attempt(lambda: verdict_of(query, ask(problem, budget, Need.DUALS)).farkas, budget))


def with_conflict(
    query: Query, origin: Origin, result: Result, budget: Budget, report: Report, answer: Answerer
) -> Result:
    """The infeasible result with its conflict. It is reported first as it is, and then with each smaller conflict."""
    report(replace(result, notes=(*result.notes, _STOPPED)))
    progress.stage("looking for a conflict")
    asked, budget = budget, replace(budget, wants_certificate=False)
    result = _with_farkas(query, result, budget)
    assert isinstance(query.constraints, All), "every reader makes it so"
    search = _Search(query, origin.itemized(query.constraints.parts), budget, answer)
    if domains := search.empty_domains():
        parts = [Cited(Citation("", None, ""), part) for part in domains]
        among = _Search(replace(query, objective=constant(0), assumptions=TRUE), Itemized(parts, ()), budget, answer)
        list(among.steps())
        note = f"the variables' domains have no point: {_listing([among.cited(k).text for k in among.kept], 'and')}"
        return replace(result, conflicting=(), notes=(*result.notes, note))
    reported = None
    for _ in search.steps():
        if reported is not search.kept:
            report(search.explained(result))
            reported = search.kept
    result = search.explained(result)
    if not asked.wants_certificate or len(search.kept) == len(search.subsets.constraints):
        return result
    from polylang.questions.certification.certifier import with_theorems_of

    report(result)
    conflict = answer(search.subsets.query(search.kept), asked, lambda _: None)
    return with_theorems_of(result, conflict) if conflict.status == Status.INFEASIBLE else result
