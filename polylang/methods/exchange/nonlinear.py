"""Exchange where the unknowns enter nonlinearly. The cuts are linearized at each step (Osborne and Watson, 1969).

Those steps only suggest. A point is proved to meet every constraint, and the cuts themselves give the other bound.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.roots import magnitude
from polylang.algebra.polynomials.conditions import GE
from polylang.engine.ask import ask
from polylang.engine.interface import Need
from polylang.errors import InputError, Refusal
from polylang.execution import progress
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA, spent
from polylang.expressions.calculus import at_values, derivative
from polylang.expressions.expression import Expression, constant, total, variable
from polylang.expressions.formulas import All, Formula, Sign, truth
from polylang.expressions.substitution import enclosed
from polylang.methods.exchange.fractions import Fractions
from polylang.methods.exchange.program import METHOD, Family, SemiInfinite, moving_guards
from polylang.methods.exchange.search import Cut, Point, Search, lowest, require_defined, vertex
from polylang.methods.exchange.starts import near_an_optimum
from polylang.model.claims import AtLeast, Feasible, Minimizers
from polylang.model.findings import Finding
from polylang.model.problem import Problem, implied_bounds
from polylang.model.query import Wanted

_MOST_ROUNDS = 120
_WORK_FOR_A_BOUND, _WORK_FOR_DIGITS = 30 * MEGA, 2 * MEGA  # after the second, bounds that meet are not sharpened
_FIRST_BITS, _BITS_OF_A_STAGE, _SPARE_BITS = 40, 48, 48
_TIGHT, _NEAR = fmpq(1, 2**24), fmpq(1, 2**10)
_FIRST_RADIUS, _ROOM = fmpq(1, 8), 16


def _rounded(q: fmpq, bits: int) -> fmpq:
    return fmpq((q * 2**bits).floor(), 2**bits)


class NonlinearSearch(Search):
    def __init__(self, query: Problem, program: SemiInfinite, budget: Budget) -> None:
        super().__init__(query, program, budget)
        self._places: list[Cut] = []
        self._gradients = [[derivative(each.slack, x) for x in query.variables] for each in program.families]
        self._fractions = Fractions.of(query, program, budget)
        self._centre: Point = {}
        self._radius, self._is_attained = _FIRST_RADIUS, False

    @property
    def _precision(self) -> int:
        return 2 * self._bits + _SPARE_BITS

    def _add_cut(self, family: Family, near: Point) -> None:
        number = next(i for i, each in enumerate(self._program.families) if each is family)
        if (cut := Cut(number, self._rational_place(family, near))) not in self._places:
            self._places.append(cut)

    def _value(self, e: Expression, cut: Cut) -> fmpq:
        """At the centre, rounded."""
        point = {name: Enclosure(q, q) for name, q in {**self._centre, **cut.place}.items()}
        return _rounded(enclosed(e, point, 2 * self._precision).low, self._precision)

    def _slack(self, cut: Cut) -> fmpq:
        return self._value(self._program.families[cut.family].slack, cut)

    def _with_margin(self, margin: fmpq) -> Finding:
        """The linearized cuts, in a box around the centre."""
        moves = [variable(name) - constant(self._centre[name]) for name in self._query.variables]
        rows = [constant(self._radius * (1 + abs(q))) for q in self._centre.values()]
        rows = [reach + move.scaled(sense) for reach, move in zip(rows, moves, strict=True) for sense in (1, -1)]
        for cut in self._places:
            steps = (
                move.scaled(self._value(e, cut)) for move, e in zip(moves, self._gradients[cut.family], strict=True)
            )
            rows.append(total([constant(self._slack(cut) - margin), *steps]))
        rows += [s.expression - constant(margin) for s in self._program.fixed if s.relation.is_open]
        closed = (s for s in self._program.fixed if not s.relation.is_open)
        return ask(replace(self._query, constraints=All((*closed, *(Sign(e, GE) for e in rows)))), self._budget)

    def _start(self) -> None:
        start, tight = near_an_optimum(self._query, self._program, self._budget.seed)
        self._centre = {name: _rounded(to_fmpq(Fraction(x)), _SPARE_BITS) for name, x in start.items()}
        for family, grid in zip(self._program.families, tight, strict=True):
            for place in zip(*grid.values(), strict=True):
                self._add_cut(family, {x: to_fmpq(Fraction(z)) for x, z in zip(grid, place, strict=True)})

    def _step(self) -> fmpq:
        """Moves the centre, and bounds its violation."""
        if not (found := self._with_margin(fmpq(0))).attained:
            raise Refusal("the linearized constraints have no point")
        new = vertex(found)
        self._centre = {name: _rounded(new[name], self._precision) for name in self._query.variables}
        if (violation := self._violation(self._centre)) is None:
            raise Refusal("a step has led to a pole")
        return violation

    def _is_defined(self, point: Point) -> bool:
        if not all(truth(replace(s, expression=at_values(s.expression, point))) for s in self._program.fixed):
            return False
        for family in self._program.families:
            for guard in moving_guards(family, point):
                miss = Sign(-at_values(guard.expression, point), guard.relation.opposite)
                if lowest(Problem.posed(Wanted.POINT, All((family.domain, miss)), family.names), self._budget):
                    return False
        return True

    def _by_fractions(self, fractions: Fractions, upper: fmpq, violation: fmpq) -> AtLeast | None:
        outer, bits = self._goal(self._centre), self._precision
        level = _rounded(outer - _ROOM * max(upper - outer, violation), bits)
        if not fractions.excludes(self._places, level, bits):
            return None
        if not self._is_attained:
            self._is_attained = bool(
                attempt(partial(fractions.attains, self._places, level, upper, bits), self._budget)
            )
        return AtLeast(level, may_escape=not self._is_attained)

    def _tight(self) -> list[Cut]:
        """The cuts with next to no slack. Of those that are near each other, only the tightest is kept."""
        kept: list[Cut] = []
        for cut in sorted((cut for cut in self._places if self._slack(cut) <= _TIGHT), key=self._slack):
            twins = (other.place for other in kept if other.family == cut.family)
            if not any(all(abs(place[x] - q) < _NEAR for x, q in cut.place.items()) for place in twins):
                kept.append(cut)
        return kept

    def _least(self, rows: Formula, goal: Expression) -> fmpq | None:
        finite, brief = (
            Problem.posed(Wanted.OPTIMUM, rows, self._query.variables, goal),
            self._budget.limited(_WORK_FOR_A_BOUND, 0.9),
        )
        found = attempt(partial(ask, finite, brief, Need.BOUNDS, _WORK_FOR_DIGITS), brief)
        if found is None:
            return None
        return found.lower if found.value is None else found.enclosed(self._budget.bits).lower

    def _by_branching(self, upper: fmpq) -> Iterator[AtLeast]:
        """The tight places give a finite problem. If its good points are bounded, so are those of the whole."""
        families, names, goal = self._program.families, self._query.variables, self._query.goal
        sides = (
            (each, cut.place)
            for cut in self._tight()
            for each in families
            if each.domain is families[cut.family].domain
        )
        cuts = (Sign(at_values(family.slack, place).pruned(), GE) for family, place in sides)
        level = _rounded(upper + abs(upper) / 2**_ROOM, _FIRST_BITS) + fmpq(2, 2**_FIRST_BITS)
        rows = All((*self._program.fixed, *cuts, Sign(constant(level) - goal, GE)))
        if (lower := self._least(rows, goal)) is None:
            raise Refusal("no bound was found for finitely many of the constraints; give the unknowns bounds")
        yield AtLeast(lower, may_escape=True)
        if any(guard.relation.is_open for each in families for guard in moving_guards(each, names)):
            return
        box = (
            implied_bounds(
                names, [*self._program.fixed, Sign(constant(level) - goal, GE), Sign(goal - constant(lower), GE)]
            )
            or {}
        )
        loose = (variable(x) for x in names if x not in box or None in (box[x].low, box[x].high))
        if all(self._least(rows, x.scaled(sense)) is not None for x in loose for sense in (1, -1)):
            yield AtLeast(lower)

    def _rounds(self) -> Iterator[Finding]:
        due, last, floor = fmpq(1, 2**_FIRST_BITS), None, fmpq(1, 2 ** (self._budget.bits + _ROOM))
        start = spent()
        for rounds in range(_MOST_ROUNDS):
            progress.stage(f"exchanging points, in round {rounds + 1}")
            violation = max(self._step(), fmpq(1, 4**self._bits), floor)
            self._radius /= 2 if last is not None and violation >= last else 1
            self._bits, last = max(self._bits, 16 - magnitude(violation)), violation
            if violation > due or not (inner := self._feasible_near(violation)) or not self._is_defined(inner):
                continue
            upper, due = self._goal(inner), max(violation / 2**_BITS_OF_A_STAGE, floor)
            above = Feasible(({name: Enclosure(q, q) for name, q in inner.items()},), upper)
            if not self._fractions:
                yield Finding(METHOD, [above], is_interim=True)
                for below in self._by_branching(upper):
                    yield Finding(METHOD, [below, above], is_interim=below.may_escape)
                yield Finding(METHOD, [below, above])
                return
            bound = self._by_fractions(self._fractions, upper, violation)
            is_last = violation <= floor or (bound is not None and spent() > start + _WORK_FOR_DIGITS)
            yield Finding(METHOD, [bound, above, Minimizers.of(self._is_attained or None)], is_interim=not is_last)
            if is_last:
                return
        raise Refusal("the bounds close too slowly")

    def findings(self) -> Iterator[Finding]:
        for family in self._program.families:
            require_defined(family, self._budget)
        try:
            self._start()
            yield from self._rounds()
        except InputError as error:  # a step has left the domain
            raise Refusal(str(error)) from None
