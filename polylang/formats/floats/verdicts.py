"""The answer to a query with rounded data: proved for the model that was meant, and frank about the last digits."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.execution import work
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.expressions.expression import Expression, constant, merged_atoms
from polylang.expressions.formulas import (
    Formula,
    Integral,
    Leaf,
    Member,
    Sign,
    conjuncts,
    expressions_in,
    leaves,
    mapped,
    with_leaves,
)
from polylang.expressions.substitution import Substitution
from polylang.formats.floats.equations import dependent_equations
from polylang.formats.floats.matrices import with_semidefinite_forms
from polylang.formats.floats.neighbours import Neighbours, Point, size_of, term_sizes
from polylang.formats.floats.numbers import SLACK, RoundedQuery, fields_of, significant_digits
from polylang.model.answer import any_point, number_in
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.result import Result

Report = Callable[[Result], None]
Answerer = Callable[[Query, Budget, Report], Result]

HANGS = "on the last digits of the data"
"""Every note on a verdict that rounding decides, or may decide, has these words."""
_LEAST_WORK, _TIMES_THE_FIRST = 10 * MEGA, 3


def repaired(query: RoundedQuery) -> Query:
    """The model that was meant, with a note on each kind of change. Its constraints keep their places."""
    rounding, forms = query.rounding, list[Expression]()

    def semidefinite(e: Expression) -> Expression:
        if (new := with_semidefinite_forms(e, rounding)) is not e:
            forms.append(new)
        return new

    objective, claim = semidefinite(query.objective), mapped(query.claim, semidefinite)
    constraints = mapped(query.constraints, semidefinite)
    equations = [part for part in conjuncts(constraints) if isinstance(part, Sign) and part.relation == EQ]
    remainders = dependent_equations([part.expression for part in equations], rounding)
    left_of = {id(equations[k]): constant(left) for k, left in remainders.items()}

    def reduced(leaf: Leaf) -> Formula:
        if not isinstance(leaf, Sign) or id(leaf) not in left_of:
            return leaf
        return Sign(left_of[id(leaf)].remembering(leaf.expression), EQ if left_of[id(leaf)].terms else GE)

    following, misfits = sum(not left for left in remainders.values()), [abs(c) for c in remainders.values() if c]
    notes = list(query.notes)
    if forms:
        which = "a quadratic form is" if len(forms) == 1 else f"{len(forms)} quadratic forms are"
        notes.append(f"{which} singular and semidefinite but for rounding, and taken to be so")
    if following:
        which = "an equation follows" if following == 1 else f"{following} equations follow"
        notes.append(f"{which} from the others but for rounding, and {'is' if following == 1 else 'are'} left out")
    if misfits:
        notes.append(
            "some equations are dependent but for rounding, and are taken to be so; "
            f"their right sides then disagree by {size_of(max(misfits)):.1g}"
        )
    plain, constraints = Query(**fields_of(query)), with_leaves(constraints, reduced)
    return replace(plain, objective=objective, constraints=constraints, claim=claim, notes=tuple(notes))


def _noted(result: Result, note: str) -> Result:
    return replace(result, notes=(*result.notes, note))


def _unchecked(result: Result) -> Result:
    return _noted(result, f"this may hang {HANGS}, which are rounded; the check of that was not finished")


def _extent(point: Point) -> float:
    return max((abs(float(x)) for x in point.values()), default=0.0)


def _value(result: Result) -> float | None:
    return None if (value := number_in(result)) is None else float(value)


class _Review:
    """It sets an answer against those of neighbouring models, which each get the work that is `allowed`."""

    def __init__(self, given: RoundedQuery, query: Query, answer: Answerer, budget: Budget, allowed: float) -> None:
        self._given, self._query, self._answer, self._budget, self._allowed = given, query, answer, budget, allowed
        self._neighbours, self._unit = Neighbours(query, given.rounding), given.rounding.unit
        self._last = query
        """The model of the latest opinion."""

    def _opinion(self, query: Query) -> Result | None:
        """None if it is not settled."""
        brief = replace(self._budget, wants_certificate=False).limited(self._allowed, 0.9)
        result = attempt(lambda: self._answer(query, brief, lambda _: None), brief)
        self._last = query
        return None if result is None or result.status == Status.UNKNOWN else result

    def _adopted(self, opinion: Result, note: str) -> Result:
        """The latest opinion as the answer. Its certificate is about its own model, of which alone it is true."""
        return _noted(
            self._answer(self._last, self._budget, lambda _: None) if self._budget.wants_certificate else opinion, note
        )

    def _relaxed(self, result: Result, with_equations: bool, is_a_change: Callable[[Result], bool]) -> Result | None:
        """The answer with relaxed constraints: `result` itself if that makes no change, and None if it is not settled.

        Generous margins show that a verdict stands. A change counts only if its margins are the rounding errors at its
        own point, so they are taken again there.
        """
        point = any_point(result)
        for is_generous in (True, False, False):
            looser = self._neighbours.loosened(point, is_generous, with_equations, self._given.has_implied_ranges)
            if looser is None:
                return result
            other = self._opinion(replace(looser, kind="find", method=None) if looser.kind == "solve" else looser)
            if other is not None and not is_a_change(other):
                return result
            if other is None or (found := any_point(other)) is None:
                return None
            if self._neighbours.are_margins_fair(point, is_generous, found):
                return other
            point = found
        return None

    def _is_far(self, result: Result) -> bool:
        """Whether its point is so far out that rounding errors there are as large as the data."""
        return _extent(any_point(result) or {}) * self._unit > 2**-12 * max(self._neighbours.scale, 1.0)

    def _infeasible(self, result: Result) -> Result:
        if (other := self._relaxed(result, True, _may_have_a_point)) is None:
            return _unchecked(result)
        if other is result:
            return result
        change = "so its constraints are relaxed by their rounding errors"
        return self._adopted(other, f"the model as it came has no point, but that hangs {HANGS}, {change}")

    def _solved(self, result: Result) -> Result:
        if result.count == 0:
            if (other := self._relaxed(result, True, _may_have_a_point)) is None:
                return _unchecked(result)
            if other is not result:
                point = ", ".join(f"{name} = {float(x):.6g}" for name, x in other.points[0].items())
                return _noted(result, f"this hangs {HANGS}: within rounding, {point} is a solution")
        points = [list(map(float, point.values())) for point in result.points[:200]]
        reach = math.sqrt(SLACK * self._unit)
        if any(math.dist(a, b) < reach * math.hypot(*a) for a, b in combinations(points, 2)):
            return _noted(result, f"the number of solutions hangs {HANGS}: within rounding, two of them are one")
        return _noted(result, f"a solution is so far out that it hangs {HANGS}") if self._is_far(result) else result

    def _disproved(self, result: Result) -> Result:
        claim = self._neighbours.lenient_claim()
        point = {name: x for name, x in result.points[0].items() if not isinstance(x, float)} if result.points else {}
        if self._query.is_plain and len(point) == len(self._query.variables):
            at = Substitution(merged_atoms(expressions_in(claim)), point, self._budget.bits)
            if not at.may_be(True, claim):
                return result
        if (other := self._opinion(replace(self._query, claim=claim))) is None:
            return _unchecked(result)
        if other.status == Status.DISPROVED:
            return result
        return _noted(result, f"this hangs {HANGS}: the claim holds but for rounding errors")

    def _is_blurred(self, result: Result) -> bool:
        """Whether the objective at its point is lost in the errors of its terms."""
        f, point = self._query.objective, any_point(result) or {}
        sizes, largest = term_sizes(f, point), max(map(size_of, f.terms.values()), default=0.0)
        blur = sum(error * sizes[m] for m, error in self._neighbours.errors(f).items())
        return blur > max(abs(_value(result) or 0.0) / 2**6, largest)

    def _falls_plainly(self, result: Result) -> bool:
        """Whether the objective at the witness is far beyond what rounding errors would add up to there."""
        if not (result.witness and result.witness_value):
            return False
        f, point, sense = self._query.objective, result.witness, self._query.sense
        fall = -sense * (float(result.witness_value) - float(f.terms.get((), 0)))
        linear: set[Monomial] = {((name, 1),) for name in point}
        slopes = {m: c for m, c in f.terms.items() if m in linear}
        linear_fall = -sense * sum(float(c) * float(point[m[0][0]]) for m, c in slopes.items())
        if f.degree == 2 and linear_fall > fall / 2:  # along the valley of a form, which the rule keeps level
            f, fall = Expression(slopes, f.atoms), linear_fall
        sizes, errors = term_sizes(f, point), self._neighbours.errors(f)
        terms = [size_of(c) * max(sizes[m], _extent(point)) for m, c in f.terms.items() if m]
        blur = SLACK * self._unit * sum(terms) + sum(error * sizes[m] for m, error in errors.items())
        return fall > 2**4 * blur

    def _unbounded(self, result: Result) -> Result:
        if self._falls_plainly(result):
            return result
        hangs = f"the model as it came is unbounded, but that hangs {HANGS}"
        quiet = self._neighbours.without_noise()
        if quiet and (other := self._opinion(quiet)) is not None and _has_a_value(other):
            return self._adopted(other, f"{hangs}, so each coefficient that is 0 but for rounding is 0")
        other = self._opinion(self._neighbours.cautious())
        if other is None or other.status == Status.INFEASIBLE:
            return _unchecked(result)
        if not _has_a_value(other) or self._is_far(other):
            return result
        return self._adopted(
            other, f"{hangs}, so each rounded coefficient is moved to the worse side by its rounding error"
        )

    def _differ(self, first: Result, second: Result, share: float) -> bool:
        """Whether the second is better by more than this share of the size of its terms."""
        f, point, sense = self._query.objective, any_point(second) or {}, self._query.sense
        if (before := _value(first)) is None:
            return False
        if second.status == Status.UNBOUNDED:
            return True
        sizes, least = term_sizes(f, point), min((size_of(c) for m, c in f.terms.items() if m), default=0.0)
        size = sum(size_of(c) * sizes[m] for m, c in f.terms.items() if m)
        size += least * max(_extent(point), self._neighbours.scale)
        return (after := _value(second)) is not None and sense * (before - after) > share * size

    def _optimal(self, result: Result) -> Result:
        query, is_far = self._query, self._is_far(result)
        far_out = f"this hangs {HANGS}: the point is so far out that the model may be meant to have no optimum"
        if is_far and self._is_blurred(result):
            return _noted(result, far_out)
        is_linear = all(e.degree <= 1 and e.used <= set(e.variables) for e in query.expressions)
        is_discrete = any(isinstance(leaf, Member | Integral) for leaf in leaves(query.constraints))
        # At a cusp or a tangent, a root of the rounding error is no jump yet.
        share = math.sqrt(self._unit) if is_linear or is_discrete else (SLACK * self._unit) ** (1 / 5)

        def is_a_change(other: Result) -> bool:
            return not _has_a_value(other) or self._differ(result, other, share)

        other = self._relaxed(result, is_linear or is_discrete, is_a_change)
        if other is result:
            return result
        if other is None or not self._differ(result, other, share):
            return _unchecked(result)
        if is_far:
            return _noted(result, far_out)
        before = f"the model as it came has the value {_value(result):.6g}, but that hangs {HANGS}"
        return self._adopted(other, f"{before}, so its constraints are relaxed by their rounding errors")

    def reviewed(self, result: Result) -> Result:
        if not self._neighbours.is_rounded(self._query.expressions):
            return result
        if self._query.parameters:
            return _noted(result, f"where cases meet, or a case is narrow, the answer may hang {HANGS}")
        if self._query.has_objective and _has_a_value(result):
            return self._optimal(result)
        if self._query.kind == "solve" and result.status == Status.SOLVED:
            return self._solved(result)
        reviews = {Status.INFEASIBLE: self._infeasible, Status.UNBOUNDED: self._unbounded}
        reviews |= {Status.DISPROVED: self._disproved}
        return reviews[result.status](result) if result.status in reviews else result


def _may_have_a_point(result: Result) -> bool:
    return result.status != Status.INFEASIBLE


def _has_a_value(result: Result) -> bool:
    return number_in(result) is not None


def answer_within_rounding(given: RoundedQuery, budget: Budget, report: Report, answer: Answerer) -> Result:
    """`answer` answers a query with no floats. A result that is reported before its review says so."""

    def report_unchecked(result: Result) -> None:
        report(result if result.status in (Status.UNKNOWN, Status.BOUNDED) else _unchecked(result))

    start = work.spent()
    result = answer(query := repaired(given), budget, report_unchecked)
    report_unchecked(result)
    allowed = _LEAST_WORK + _TIMES_THE_FIRST * (work.spent() - start)
    return _Review(given, query, answer, budget, allowed).reviewed(result)


def with_doubt_of_floats(query: Query, result: Result) -> Result:
    """For a file whose decimals are taken exactly, though another program may have printed them from floats."""
    if result.status != Status.INFEASIBLE or isinstance(query, RoundedQuery):
        return result
    if not any(c.q > 1 and 15 <= significant_digits(c) <= 17 for e in query.expressions for c in e.terms.values()):
        return result
    doubt = "if they have been rounded, the model that was meant may be feasible"
    return _noted(result, f"the model has numbers of 15 digits or more, and each is taken exactly; {doubt}")
