"""Queries that have numbers from earlier answers. What is said holds wherever those lie within their bounds.

Decomposition takes such a number as it takes pi. Otherwise a looser query gives the bound, or shows that there is no
other point, and a tighter one gives the points. The methods themselves see no such number.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fmpq, to_fraction
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.errors import InputError, Refusal
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.expressions.calculus import derivative
from polylang.expressions.enclosed import ESTIMATE, bounds_of
from polylang.expressions.expression import (
    ABS,
    ALGEBRAIC_KINDS,
    BLACK_BOX,
    LAMBDA_MAX,
    MAX,
    MIN,
    POWER,
    ROOT,
    Expression,
    constant,
    merged_atoms,
    of_atom,
    total,
    variable,
)
from polylang.expressions.formulas import All, Member, Semidefinite, Sign, expressions_in, fresh_name, negated
from polylang.expressions.functions import FUNCTIONS
from polylang.expressions.substitution import enclosed
from polylang.model.answer import Number, number_in
from polylang.model.claims import AtLeast, Claim, Empty, Feasible
from polylang.model.findings import Box, Finding, agree, as_enclosure, box_of_point
from polylang.model.problem import Problem
from polylang.model.query import Query
from polylang.model.status import Guarantee, Status
from polylang.questions.loosening import Numbers, every_expression
from polylang.questions.sides import with_optima
from polylang.questions.true_points import (
    BITS,
    PointFinder,
    clearance,
    is_equation,
    may_hold,
    requirements,
    surely_holds,
    zero_near,
)
from polylang.questions.verdict import objective_at, verdict
from polylang.reductions.lowering.boxes import goal_of, is_only_a_box
from polylang.result import Result, unfinished, unknown, without_evidence

Solver = Callable[[Query, Budget], Result]

_FOR_THE_DECIMAL = "for its decimal, write N(...) around it"
_TOO_FEW_DIGITS = "the answer hangs on a certified number, whose proved digits don't decide it"
_UNSETTLED = "it has a certified number, and was not settled for all that lies within that number's bounds"
_ESTIMATED = "it has a number from a numerical answer, which is only an estimate"
_FEW_VARIABLES, _WORK_TO_DECOMPOSE, _WORK_FOR_ESCAPE = 4, 3 * MEGA, 3 * MEGA
_FAR = 1000
_CLOSED_AT_ZERO = tuple(name for name, function in FUNCTIONS.items() if function.guard == GE)  # with no slope there
_ROUGH = (ROOT, ABS, MIN, MAX, LAMBDA_MAX, BLACK_BOX, *_CLOSED_AT_ZERO)


def _bare(result: Result) -> Result:
    """Without the evidence, which is that of another query."""
    return replace(without_evidence(result), ray=None, rank=None, degree=None, set=None)


def _has_no_point(result: Result) -> bool:
    return result.status in (Status.INFEASIBLE, Status.PROVED) or result.count == 0


def _with_estimates(query: Query, estimates: Mapping[str, Expression], budget: Budget, solve: Solver) -> Result:
    if query.has_claim:
        return unknown(query.kind, f"{_ESTIMATED}; {_FOR_THE_DECIMAL}")
    result = _bare(solve(query.with_images(estimates), budget))
    if _has_no_point(result):
        return unknown(query.kind, f"{_ESTIMATED}, and with that there is no point; {_FOR_THE_DECIMAL}")
    return result if result.guarantee == Guarantee.NONE else _as_estimate(result)


def _as_estimate(result: Result) -> Result:
    def rough(point: Mapping[str, Number]) -> dict[str, Number]:
        return {name: float(x) for name, x in point.items()}

    value = result.value if (number := number_in(result)) is None else float(number)
    result = replace(result, value=value, values=tuple(map(float, result.values)), lower=None, upper=None)
    result = replace(result, points=tuple(map(rough, result.points)), witness=result.witness and rough(result.witness))
    return replace(result, guarantee=Guarantee.NUMERICAL, notes=(*result.notes, _ESTIMATED))


def _shifted(result: Result, offset: Enclosure, bits: int) -> Result:
    """With this added to the objective."""

    def moved(x: Number) -> Number:
        if isinstance(x, float):
            return x + float(offset)
        ends = as_enclosure(x, bits)
        return Enclosure(ends.low + offset.low, ends.high + offset.high)

    value = None if (number := number_in(result)) is None else moved(number)
    lower = None if result.lower is None else result.lower + to_fraction(offset.low)
    upper = None if result.upper is None else result.upper + to_fraction(offset.high)
    lower, upper = value.interval if isinstance(value, Enclosure) else (lower, upper)
    guarantee = Guarantee.CERTIFIED if result.guarantee == Guarantee.EXACT else result.guarantee
    result = replace(_bare(result), value=value, values=tuple(map(moved, result.values)))
    return replace(result, lower=lower, upper=upper, guarantee=guarantee)


class _Reusing:
    def __init__(self, query: Query, numbers: Numbers, budget: Budget, solve: Solver) -> None:
        self._query, self._numbers, self._budget, self._solve = query, numbers, budget, solve
        self._blank = Result(query=query.kind, status=Status.UNKNOWN, guarantee=Guarantee.CERTIFIED)

    def _verdict(self, method: str, *claims: Claim | None) -> Result:
        return verdict(self._query, Finding(method, claims))

    def _within(self, share: float) -> Callable[[Query], Result]:
        return lambda query: self._solve(query, self._budget.limited(math.inf, share))

    def _finder(self, share: float) -> PointFinder:
        return PointFinder(self._query, self._numbers, self._within(share), self._budget.bits)

    def _is_empty(self, *parts: Sign, budget: Budget) -> bool:
        """Whether the query surely has no point where these hold too."""
        constraints = All((*requirements(self._query), *parts))
        query = Query("find", constant(0), constraints, self._query.variables)
        found = attempt(lambda: self._solve(self._numbers.looser(query), budget), budget)
        return found is not None and found.status == Status.INFEASIBLE

    def _by_decomposition(self, decompose: Solver) -> Result | None:
        """With a parameter that it does not have, there is one case, whose numbers are formulas in the constants."""
        query, atoms = self._query, merged_atoms(every_expression(self._query))
        is_algebraic = all(a.kind in ALGEBRAIC_KINDS or not of_atom(x, a).variables for x, a in atoms.items())
        if not is_algebraic or not 0 < len(query.variables) <= _FEW_VARIABLES or query.options:
            return None
        if query.method not in (None, "cylindrical"):
            return None
        brief = self._budget.limited(_WORK_TO_DECOMPOSE, 0.3)
        with contextlib.suppress(InputError):
            found = attempt(partial(decompose, replace(query, parameters=(fresh_name("p", atoms),)), brief), brief)
            if found is not None and len(found.cases) == 1 and found.cases[0].status != Status.UNKNOWN:
                return self._of_case(found)
        return None

    def _of_case(self, found: Result) -> Result:
        [case] = found.cases
        points = tuple({name: bounds_of(e) for name, e in point.items()} for point in case.points)
        result = replace(self._blank, status=case.status, method=found.method, points=points, count=case.count)
        if case.values:
            return with_optima(result, list(zip(points, map(bounds_of, case.values), strict=True)), self._budget.bits)
        if case.status in (Status.UNATTAINED, Status.UNBOUNDED):
            result = replace(result, witness=self._finder(0.5).found()[1])
        if case.value is None:
            return result
        lower, upper = (value := bounds_of(case.value)).interval
        return replace(result, value=value, lower=lower, upper=upper, attained=case.status == Status.OPTIMAL)

    def _some_point(self) -> Result:
        """For `find` and `prove`."""
        looser = self._within(0.6)(self._numbers.looser(self._query))
        if _has_no_point(looser):
            return self._verdict(looser.method, Empty())
        tighter, box = self._finder(0.9).found()
        if box is None:
            raise Refusal(looser.reason or tighter.reason or _TOO_FEW_DIGITS)
        return replace(self._verdict(tighter.method, Feasible((box,))), guarantee=Guarantee.CERTIFIED, points=(box,))

    def _solutions(self) -> Result:
        """Each solution at the middles must move smoothly with the numbers, and no other may come up."""
        parts, names = requirements(self._query), self._query.variables
        nominal = self._within(0.5)(self._numbers.at_middles(self._query))
        if not isinstance(nominal.count, int) or nominal.count != len(nominal.points):
            raise Refusal(nominal.reason or _UNSETTLED)
        equations = [e for part in parts if is_equation(part) for e in expressions_in(part)]
        boxes, elsewhere = [], []
        for point in nominal.points:
            if not 0 < len(equations) == len(names):
                raise Refusal(_UNSETTLED)
            box = zero_near(equations, box_of_point(point, self._budget.bits), names)
            if box is None or (room := clearance(equations, box)) is None:
                raise Refusal(_TOO_FEW_DIGITS)
            away = _away_from(box, room / 2)
            if not all(is_equation(part) or surely_holds(part, box) for part in (*parts, negated(away))):
                raise Refusal(_TOO_FEW_DIGITS)
            boxes.append(box)
            elsewhere.append(away)
        are_apart = all(surely_holds(away, box) for i, away in enumerate(elsewhere) for box in boxes[:i])
        if not are_apart or not self._is_empty(*elsewhere, budget=self._budget.limited(math.inf, 0.95)):
            raise Refusal(_TOO_FEW_DIGITS)
        return replace(self._blank, status=Status.SOLVED, method=nominal.method, points=tuple(boxes), count=len(boxes))

    def _local_optima(self) -> Result:
        """Of a smooth function inside a box: its critical points, by their Hessians."""
        query, goal, names = self._query, goal_of(self._query), self._query.variables
        has_kinks = any(atom.kind in _ROUGH and of_atom(x, atom).variables for x, atom in goal.atoms.items())
        if has_kinks or not query.is_plain or query.options or not is_only_a_box(query):
            raise Refusal(_UNSETTLED)
        slopes = [derivative(goal, name).remembering(goal) for name in names]
        inside = (Sign(e, GT) for e in expressions_in(query.constraints))
        system = Query("solve", constant(0), All((*inside, *(Sign(e, EQ) for e in slopes))), names)
        critical = _Reusing(system, Numbers(system), self._budget, self._solve)._solutions()
        hessian, optima = [[derivative(slope, name) for name in names] for slope in slopes], []
        for box in (box_of_point(point, self._budget.bits) for point in critical.points):
            if surely_holds(Semidefinite(hessian), box):
                optima.append((box, enclosed(query.objective, box, BITS)))
            elif may_hold(Semidefinite(hessian), box):
                raise Refusal(_TOO_FEW_DIGITS)
        return with_optima(replace(critical, query=query.kind, count=len(optima)), optima, self._budget.bits)

    def _may_escape(self, box: Box, upper: fmpq) -> bool:
        """A quadratic that is bounded on a polyhedron attains its infimum, by the theorem of Frank and Wolfe."""
        query, names = self._query, set(self._query.variables)

        def degree(e: Expression) -> float:
            if any(of_atom(x, atom).variables for x, atom in e.atoms.items() if x not in names):
                return math.inf
            return max((sum(k for x, k in m if x in names) for m in e.terms), default=0)

        parts = requirements(query)
        is_polyhedron = all(isinstance(x, Sign | Member) and max(map(degree, expressions_in(x))) <= 1 for x in parts)
        if is_polyhedron and degree(query.objective) <= 2:
            return False
        if (ranges := Problem.of(self._numbers.looser(query)).bounds) and all(x.is_bounded for x in ranges.values()):
            return False
        as_good = Sign(constant(int(upper.ceil()) + 1) - query.goal, GE)
        far = _away_from(box, fmpq(_FAR * max((int(abs(x.low).ceil()) + 1 for x in box.values()), default=1)))
        return not self._is_empty(as_good, far, budget=self._budget.limited(_WORK_FOR_ESCAPE, 0.9))

    def _optimum(self) -> Result:
        query, sense = self._query, self._query.sense
        offset = self._numbers.offset(query.objective)
        rest = query if offset is None else replace(query, objective=query.objective - offset)
        looser = self._within(0.45)(self._numbers.looser(rest))
        if looser.status == Status.INFEASIBLE:
            return self._verdict(looser.method, Empty())
        finder = self._finder(0.8)
        tighter, box = finder.found()
        if tighter.status == Status.UNBOUNDED and finder.needs_no_check and offset is not None:
            return replace(self._blank, status=Status.UNBOUNDED, method=tighter.method, witness=box)
        looser = _shifted(looser, bounds_of(offset or constant(0)), self._budget.bits)
        end = looser.lower if sense > 0 else looser.upper
        methods = "+".join(dict.fromkeys(f"{looser.method}+{tighter.method}".split("+")))
        above = None if box is None else Feasible((box,), enclosed(query.goal, box, BITS).high)
        below = None if end is None else AtLeast(sense * to_fmpq(end))
        if below and above and above.upper is not None and agree(below.bound, above.upper):
            below = replace(below, may_escape=self._may_escape(above.points[0], above.upper))
        result = self._verdict(methods, below, above)
        return unfinished(result, looser.reason or tighter.reason or _TOO_FEW_DIGITS)

    def result(self, decompose: Solver) -> Result:
        query, numbers = self._query, self._numbers
        if query.parameters:
            return decompose(query, self._budget)
        offset = numbers.offset(query.objective)
        if offset is not None and not numbers.in_formula(All((query.constraints, query.claim))):
            rest = numbers.at_middles(replace(query, objective=query.objective - offset))
            return _shifted(self._solve(rest, self._budget), bounds_of(offset), self._budget.bits)
        powers = (atom for atom in merged_atoms(every_expression(query)).values() if atom.kind == POWER)
        if any(numbers.of(*power.arguments) for power in powers):  # where such a power is defined is not checked here
            raise Refusal(_UNSETTLED)
        if (result := self._by_decomposition(decompose)) is not None:
            return result
        if query.is_local:
            return self._local_optima()
        if query.has_objective:
            return self._optimum()
        return self._solutions() if query.wants_all else self._some_point()


def _away_from(box: Box, distance: fmpq) -> Sign:
    """From a short point that is within a quarter of that distance of the box's low corner."""
    room = distance / (4 * len(box) or 1)
    centre = {name: Enclosure(x.low, x.low).widened(room).low for name, x in box.items()}
    return Sign(total([(variable(x) - constant(q)) ** 2 for x, q in centre.items()]) - constant(distance**2), GE)


def _results(query: Query, budget: Budget, solve: Solver, decompose: Solver) -> Result:
    atoms = merged_atoms(every_expression(query))
    if estimates := {name: atom.arguments[0] for name, atom in atoms.items() if atom.kind == ESTIMATE}:
        return _with_estimates(query, estimates, budget, solve)
    if not (numbers := Numbers(query)).of(*every_expression(query)):  # they have all cancelled
        return solve(numbers.at_middles(query), budget)
    return _Reusing(query, numbers, budget, solve).result(decompose)


def answer(query: Query, budget: Budget, solve: Solver, decompose: Solver) -> Result:
    """`solve` answers any query, and `decompose` one with parameters, in which it leaves the constants as they are."""
    try:
        result = _results(replace(query, gap=None), budget, solve, decompose)  # each step would add a gap of its own
    except Refusal as refusal:
        is_ours = str(refusal) in (_TOO_FEW_DIGITS, _UNSETTLED)
        result = unknown(query.kind, f"{refusal}; {_FOR_THE_DECIMAL}" if is_ours else refusal)
    except InputError:  # a sign or a derivative that it needed can't be told
        result = unknown(query.kind, f"{_UNSETTLED}; {_FOR_THE_DECIMAL}")
    if result.witness and result.guarantee != Guarantee.NUMERICAL:
        result = replace(result, witness_value=objective_at(query.objective, result.witness))
    return replace(result, notes=tuple(dict.fromkeys([*query.notes, *result.notes])))
