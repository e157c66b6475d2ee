"""From a query with parameters to its cases."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import permutations

from polylang.errors import Refusal
from polylang.execution.races import Budget, within
from polylang.execution.work import MEGA
from polylang.expressions.conditions import Condition
from polylang.expressions.expression import Expression
from polylang.expressions.forms.conversion import expression_of
from polylang.expressions.forms.form import ZERO, Form
from polylang.expressions.formulas import All, Either, Formula, Sign
from polylang.methods.calculus.parametric.elimination import Outcome, Piece, least_over
from polylang.methods.calculus.parametric.merging import Merged, merged
from polylang.methods.calculus.parametric.multipliers import multipliers
from polylang.methods.calculus.parametric.reading import domain_of, facts_of, notes_on_powers, pieces_of
from polylang.methods.calculus.parametric.regions import Region, divided, with_signs
from polylang.methods.calculus.parametric.writing import Writer
from polylang.methods.calculus.points import Cell, joined
from polylang.methods.calculus.task import Test, is_polynomial
from polylang.model.cases import Case, Stretch
from polylang.model.claims import Cases
from polylang.model.findings import Finding
from polylang.model.query import Query
from polylang.model.status import Status

_WORK_FOR_EACH_ORDER = (30 * MEGA, *[5 * MEGA] * 5)
_NO_VARIABLE = "no variable"

_Leaves = list[tuple[Region, Outcome]]


def _leaves(pieces: Sequence[Piece], names: Sequence[str], whole: Region) -> _Leaves:
    """The variables are eliminated in this order. The cases of each are the pieces of the next."""
    leaves: _Leaves = []
    for i, name in enumerate(names):
        found = divided(whole, partial(least_over, name, pieces), names[i + 1 :])
        leaves = [(part, Outcome(ZERO, refusal=str(x)) if isinstance(x, Refusal) else x) for part, x in found]
        pieces = [
            Piece(tuple(with_signs(f, {sign}) for f, sign in part.path), outcome)
            for part, outcome in leaves
            if outcome.value != math.inf
        ]
    return leaves


def _in_the_best_order(query: Query, whole: Region, budget: Budget) -> _Leaves:
    """The first order of the variables that leaves nothing unknown, or else the first that ends at all."""
    pieces, names = pieces_of(query), query.variables[::-1] or (_NO_VARIABLE,)
    partial_answers, refusals = list[_Leaves](), list[Refusal]()
    for order, work in zip(permutations(names), _WORK_FOR_EACH_ORDER, strict=False):
        limit = budget.limited(work).limit
        try:
            leaves = within(partial(_leaves, pieces, order, whole), limit)
        except Refusal as refusal:
            refusals.append(refusal)
            continue
        if not any(outcome.refusal for _, outcome in leaves):
            return leaves
        partial_answers.append(leaves)
    if not partial_answers:
        raise refusals[0]
    return partial_answers[0]


def _stretches(cells: Sequence[Cell], writer: Writer) -> tuple[Stretch, ...]:
    def written(end: Form | None) -> Expression | None:
        return None if end is None else writer.expression(end)

    return tuple(Stretch(written(a), has_a, written(b), has_b) for a, has_a, b, has_b in joined(cells, Form.__eq__))


def _formula(options: list[list[Test]], whole: Region) -> Sequence[Formula]:
    def sign(test: Test) -> Sign:
        is_plain = is_polynomial(test.form)
        return Sign(expression_of(test.form) if is_plain else Writer(whole).expression(test.form), test.relation)

    conjunctions = [All(tuple(map(sign, tests))) for tests in options]
    return conjunctions[0].parts if len(conjunctions) == 1 else [Either(tuple(conjunctions))]


def _case(query: Query, found: Merged, whole: Region) -> Case:
    outcome, options = found
    when = Condition((*domain_of(query), *_formula(options, whole)))
    if outcome.refusal:
        return Case(when, Status.UNKNOWN)
    if not isinstance(outcome.value, Form):
        status = Status.INFEASIBLE if outcome.value > 0 else Status.UNBOUNDED
        return Case(when, status, count=0 if query.wants_all else None)
    region = Region([*whole.facts, *(test for test in options[0] if all(test in others for others in options))])
    writer, is_finite = Writer(region), not outcome.are_infinitely_many or not query.variables
    points = tuple({name: writer.expression(point[name]) for name in query.variables} for point in outcome.points)
    if query.has_objective:
        value = writer.expression(outcome.value.scaled(query.sense))
        if not points:
            return Case(when, Status.UNATTAINED, value)
        rates = multipliers(query, outcome.points[0], region) if query.written and query.variables else None
        listed, count = (points, len(points)) if is_finite else (points[:1], None)
        return Case(when, Status.OPTIMAL, value, listed, count, multipliers=rates)
    if not query.wants_all:
        return Case(when, Status.FEASIBLE, points=points[:1])
    if is_finite:
        return Case(when, Status.FEASIBLE, points=points, count=len(points))
    if len(query.variables) == 1 and outcome.cells:
        intervals = {query.variables[0]: _stretches(outcome.cells, writer)}
        return Case(when, Status.FEASIBLE, count="infinite", intervals=intervals)
    return Case(when, Status.FEASIBLE, points=points, count="infinite")


def _as_wanted(query: Query, outcome: Outcome) -> Outcome:
    """Without what the query does not ask for, so that more regions have one outcome."""
    if not query.variables:
        return outcome._replace(points=({},) * bool(outcome.points), are_infinitely_many=False, cells=())
    if query.wants_all and len(query.variables) == 1:
        return outcome
    if query.wants_all or (query.has_objective and not outcome.are_infinitely_many):
        return outcome._replace(cells=())
    return outcome._replace(points=outcome.points[:1], are_infinitely_many=bool(outcome.points), cells=())


def findings(method: str, query: Query, budget: Budget) -> Iterator[Finding]:
    """If some cases are unknown, the others are yielded before the refusal."""
    whole = Region(facts_of(query))
    leaves = [(region, _as_wanted(query, outcome)) for region, outcome in _in_the_best_order(query, whole, budget)]
    reason = next((outcome.refusal for _, outcome in leaves if outcome.refusal), None)
    if not all(outcome.refusal for _, outcome in leaves):
        leaves = [(region, outcome._replace(refusal=outcome.refusal and reason)) for region, outcome in leaves]
        cases = [_case(query, found, whole) for found in merged(leaves, whole)]
        cases.sort(key=lambda case: (case.status == Status.UNKNOWN, not case.points))
        notes = tuple(notes_on_powers(query, whole))
        yield Finding(method, [Cases(tuple(cases))], True, is_interim=reason is not None, notes=notes)
    if reason:
        raise Refusal(reason)
