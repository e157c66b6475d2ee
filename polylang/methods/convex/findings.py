"""What is proved of a program, as findings: the optimum where it is regular, and else bounds or another verdict."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from flint import arb, ctx, fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.errors import Refusal
from polylang.methods.convex import bounds, exact, rays
from polylang.methods.convex.arithmetic import BALLS, Values
from polylang.methods.convex.cones import Ending, Suggestion, suggestion
from polylang.methods.convex.faces import Face, Guess
from polylang.methods.convex.multipliers import duals
from polylang.methods.convex.optimum import Optimum, likely_face, proved_optimum, with_the_tightest
from polylang.methods.convex.ratios import NO_RATIO, suggestion_for_a_ratio
from polylang.methods.convex.recognition.forms import ONE, UNIT, columns_of, scaled, sign_of
from polylang.methods.convex.recognition.program import Program
from polylang.methods.convex.singular import is_global
from polylang.methods.convex.tape import Tape
from polylang.model.claims import VERY_LOW, AtLeast, Empty, Feasible, Infimum, Minimizers, Unbounded
from polylang.model.findings import Box, Finding
from polylang.model.problem import Problem

_SPARE_BITS = 96
_CLOSE = 1e-12
_MARGINS = (1e-9, 0.0, 1e-7, 1e-5)
_STRIDES = (0, 30, 10**3, 10**5, 10**7)  # from a point, along a direction in which the goal falls towards its infimum


def _is_boxed(program: Program) -> bool:
    graph = program.graph
    return all(graph.least({j: sign * UNIT}) is not None for j in range(graph.size) for sign in (1, -1))


def _least_violation(program: Program) -> Program | None:
    """The program of the greatest violation, within the bounds and the domain. A positive infimum shows no point."""
    graph, kept, violations = program.graph, [], [{ONE: -UNIT}]
    for row in program.rows:
        if row.source is None or (graph.is_affine(row.form) and len(columns_of(row.form)) == 1):
            kept.append(row)
        else:
            violations += [scaled(row.form, -1), *[row.form] * (row.relation == EQ)]
    if not violations[1:]:
        return None
    return replace(program, goal=graph.maximum(violations), rows=kept, exponential=None, divisor=None)


class _Proof:
    def __init__(self, name: str, problem: Problem, program: Program, bits: int) -> None:
        self._name, self._problem, self._program, self._bits = name, problem, program, bits
        self._tape = Tape(program)
        self._last = np.zeros(self._tape.size)
        """Where Newton's method has last stopped."""

    @cached_property
    def _first(self) -> Suggestion:
        if not self._program.divisor:
            return suggestion(self._tape)
        if (anywhere := self._without_goal()._first).ending != Ending.POINT:
            return anywhere
        return suggestion_for_a_ratio(self._tape, anywhere.guess.x)

    def _of(self, program: Program) -> _Proof:
        return _Proof(self._name, self._problem, program, self._bits)

    def _without_goal(self) -> _Proof:
        return self._of(replace(self._program, goal={}, divisor=None))

    def _value(self, goal: arb) -> Enclosure:
        """The value of the problem's goal, where that of the program has this one."""
        if exponential := self._program.exponential:
            goal = BALLS.number(exponential.offset) + exponential.sign * (exponential.sign * goal).exp()
        return Enclosure.of_ball(goal)

    def _bound_of(self, name: str, r: int) -> fmpq | None:
        """The value of a variable of a geometric program, if this row is one of its bounds."""
        source = self._program.rows[r - Tape.FIRST_ROW].source if r in self._tape.constraints else None
        terms = {} if source is None else self._problem.signs[source].expression.terms
        return -terms[()] / terms[((name, 1),)] if terms.keys() == {(), ((name, 1),)} else None

    def _box(self, x: Values, face: Face | None = None) -> Box:
        """The point in the problem's variables. One that the face pins is that number exactly."""
        names, is_geometric = self._problem.variables, bool(self._program.exponential)
        box = {name: Enclosure.of_ball(c.exp() if is_geometric else c) for name, c in zip(names, x, strict=True)}
        for j, (r, _, value) in face.pins.items() if face else ():
            if isinstance(value := self._bound_of(names[j], r) if is_geometric else value, fmpq):
                box[names[j]] = Enclosure(value, value)
        return box

    def _finding(self, optimum: Optimum) -> Finding:
        value = optimum.state.rows[Tape.GOAL]
        if isinstance(value, fmpq):
            box: Box = {name: Enclosure(q, q) for name, q in zip(self._problem.variables, optimum.guess.x, strict=True)}
            point = dict(zip(self._problem.variables, map(RealAlgebraic, optimum.guess.x), strict=True))
            finding = Finding(self._name, [Feasible((point,)), Infimum(RealAlgebraic(value))], is_exact=True)
        else:
            ends, box = self._value(value), self._box(optimum.guess.x, optimum.face)
            finding = Finding(self._name, [AtLeast(ends.low), Feasible((box,), ends.high)])
        is_as_typed = self._problem.before_presolve is None
        return finding.claiming(Minimizers(optimum.minimizers), duals(optimum, box) if is_as_typed else None)

    def _optimum(self, start: Suggestion) -> Optimum | None:
        system = likely_face(self._tape, start)
        self._last = system.start.x
        may_be_exact = self._program.is_quadratic and self._program.is_rational
        optimum = exact.by_elimination(system) if may_be_exact else None
        if not optimum and (optimum := proved_optimum(system, self._bits)) and may_be_exact:
            optimum = exact.by_rounding(optimum) or optimum
        return optimum if optimum and is_global(optimum.face, optimum.state) else None

    def _regular(self) -> Optimum | None:
        """The optimum, if it can be proved. With no kink and no inequality, Newton's method first tries alone."""
        tape = self._tape
        has_inequalities = any(row.relation == GE for row in self._program.rows)
        if not (tape.maxima or tape.norms or has_inequalities or self._program.divisor):
            nothing = np.zeros(tape.height)
            if optimum := self._optimum(Suggestion(Ending.POINT, Guess(np.zeros(tape.size), nothing), nothing)):
                return optimum
        if self._first.ending != Ending.POINT:
            return None
        if optimum := self._optimum(self._first):
            return optimum
        return self._optimum(sharper) if (sharper := with_the_tightest(self._first)) else None

    def _guesses(self) -> Iterator[Guess]:
        """The solver's points, for several margins from the inequalities."""
        for margin in _MARGINS:
            found = suggestion(self._tape, margin) if margin else self._first
            if found.ending == Ending.POINT and np.isfinite(found.guess.x).all():
                yield found.guess

    def _least(self) -> arb | None:
        """A lower bound on the goal, from the ranges of its terms."""
        least = self._program.graph.least(self._program.goal)
        return None if least is None else BALLS.number(least)

    def _lower_bound(self) -> arb | None:
        if not columns_of(self._program.goal):
            return self._least()
        if optimum := self._regular():
            return arb(optimum.state.rows[Tape.GOAL])
        return next((bound[0] for guess in self._guesses() if (bound := bounds.lower_bound(self._tape, guess))), None)

    def _some_point(self) -> Values | None:
        anywhere = self._without_goal() if self._program.goal else self
        return next(
            (point[0] for guess in anywhere._guesses() if (point := bounds.feasible_point(self._tape, guess.x))), None
        )

    def _goal_at(self, x: Values) -> arb:
        return self._tape.values(BALLS, x)[1][Tape.GOAL]  # type: ignore[no-any-return]

    def _infeasible(self) -> Finding | None:
        """The finding that there is no point. A geometric maximization lacks some points, so it gets none."""
        program, graph = self._program, self._program.graph
        if program.exponential and program.exponential.sign < 0:
            return None
        ends = (graph.least(scaled(row.form, -1)) for row in program.rows)
        if not any(end is not None and sign_of(end) > 0 for end in ends):
            violation = _least_violation(program)
            if not violation or (least := self._of(violation)._lower_bound()) is None or not least > 0:
                return None
        return Finding(self._name, [Empty()])

    def _unbounded(self) -> Finding | None:
        found = None if self._program.exponential else rays.descent(self._program, self._first.guess.x)
        if not found or (start := self._some_point()) is None:
            return None
        direction, rate = found
        length = ((abs(self._goal_at(start)) - 2 * VERY_LOW) / -BALLS.number(rate)).upper().ceil()
        if not length.is_finite():
            return None
        return Finding(self._name, [Feasible((self._box(start + BALLS.array(direction) * length),)), Unbounded()])

    def _towards_infinity(self, limit: Program, direction: Sequence[fmpq]) -> Finding | None:
        """The finding that the infimum is that of the limit program, and is approached in this direction."""
        proof, lower = self._of(limit), None
        if columns_of(limit.goal) and (optimum := proof._regular()):
            lower = arb(optimum.state.rows[Tape.GOAL])
            rough = np.array(list(map(float, optimum.guess.x)))
            start = point[0] if (point := bounds.feasible_point(self._tape, rough)) else None
        else:
            lower, start = proof._lower_bound(), self._some_point()
        if lower is None or start is None:
            return None
        for stride in _STRIDES:
            if (value := self._goal_at(x := start + BALLS.array(direction) * stride)).is_finite():
                feasible = Feasible((self._box(x),), self._value(value).high)
                finding = Finding(self._name, [AtLeast(self._value(lower).low), feasible, Minimizers(0)])
                if finding.is_tight and value - lower < _CLOSE * (1 + abs(lower)):
                    return finding
        return None

    def _unattained(self) -> Finding | None:
        for x in (self._last, self._first.guess.x):
            if (found := rays.at_infinity(self._program, x)) and (finding := self._towards_infinity(*found)):
                return finding
        return None

    def _excluded_infimum(self) -> arb | None:
        """The least goal with each strict row made weak, if one of those rows has a multiplier there.

        Each feasible point then has a greater goal. If there is one, those on the segment from it approach this value.
        """
        program, strict = self._program, self._tape.strict
        rows = [row._replace(relation=GE) if row.relation == GT and not row.is_implied else row for row in program.rows]
        if program.doubtful or all(program.rows[r - Tape.FIRST_ROW].is_implied for r in strict):
            return None
        optimum = self._of(replace(program, rows=rows))._regular()
        if not optimum or not any(weight < 0 for weight in optimum.state.weights[strict]):
            return None
        return arb(optimum.state.rows[Tape.GOAL])

    def _bounds(self) -> Iterator[Finding]:
        """Findings with a lower bound and a point, each at least as good as the last."""
        excluded = self._excluded_infimum()
        least = self._least() if excluded is None else excluded
        lower = None if least is None else self._value(least).low
        feasible, is_bounded = Feasible(()), _is_boxed(self._program) and not self._program.exponential
        for guess in self._guesses():
            if point := bounds.feasible_point(self._tape, guess.x):
                upper = self._value(point[1]).high
                if feasible.upper is None or upper < feasible.upper:
                    feasible = Feasible((self._box(point[0]),), upper)
            if excluded is not None and feasible.points:
                yield Finding(self._name, [AtLeast.of(lower), feasible, Minimizers(0)])
                continue
            if bound := bounds.lower_bound(self._tape, guess):
                value, is_bounded = self._value(bound[0]).low, is_bounded or bound[1]
                lower = value if lower is None else max(lower, value)
            is_closed = bool(feasible.points) and not len(self._tape.strict)
            is_attained = is_closed and (is_bounded or (self._program.is_quadratic and lower is not None))
            yield Finding(
                self._name, [AtLeast.of(lower, None, not is_bounded), feasible, Minimizers.of(is_attained or None)]
            )

    def _any_point(self) -> Finding:
        """A point, or that there is none, for a problem with no objective."""
        if self._first.ending != Ending.INFEASIBLE and (x := self._some_point()) is not None:
            return Finding(self._name, [Feasible((self._box(x),), fmpq(0))])
        if finding := self._infeasible():
            return finding
        raise Refusal("it is convex, but too degenerate or too badly scaled for a point to be proved")

    def findings(self) -> Iterator[Finding]:
        if not self._problem.has_objective:
            yield self._any_point()
            return
        if optimum := self._regular():
            yield self._finding(optimum)
            return
        if self._program.divisor:  # the other verdicts and the bounds need a convex goal
            if self._first.ending != Ending.INFEASIBLE or not (finding := self._infeasible()):
                raise Refusal(NO_RATIO)
            yield finding
            return
        verdicts = {Ending.INFEASIBLE: self._infeasible, Ending.RAY: self._unbounded, Ending.POINT: self._unattained}
        if finding := verdicts[self._first.ending]():
            yield finding
            return
        finding = Finding(self._name)
        for finding in self._bounds():
            yield finding
            if finding.is_tight:
                return
        if finding.points or self._first.ending == Ending.INFEASIBLE or not (finding := self._infeasible()):
            raise Refusal("it is convex, but too degenerate or too badly scaled for its optimum to be proved")
        yield finding


def findings(name: str, problem: Problem, program: Program, bits: int) -> Iterator[Finding]:
    """All that is proved of the program. The precision is set only while this works, and not between findings."""
    found = _Proof(name, problem, program, bits).findings()
    while True:
        with ctx.workprec(bits + _SPARE_BITS), np.errstate(all="ignore"):
            finding = next(found, None)
        if finding is None:
            return
        yield finding
