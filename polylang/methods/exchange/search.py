"""Finitely many of the constraints bound the optimum from one side, and a point that meets them all from the other."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.numbers.real import RealAlgebraic, enclosure
from polylang.algebra.numbers.roots import magnitude, simplest_between
from polylang.algebra.polynomials.conditions import GE
from polylang.engine.ask import ask
from polylang.engine.interface import Need
from polylang.errors import Refusal
from polylang.execution import progress
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.expressions.calculus import at_values, substitute
from polylang.expressions.evaluation import ball_value, exact_value, is_algebraic
from polylang.expressions.expression import Expression, constant
from polylang.expressions.formulas import All, Sign, expressions_in, mapped, negated, truth
from polylang.expressions.substitution import real_guard
from polylang.methods.exchange.exactness import exact_optimum
from polylang.methods.exchange.program import METHOD, Family, SemiInfinite
from polylang.model.claims import AtLeast, Empty, Feasible, Minimizers
from polylang.model.findings import Finding, as_enclosure
from polylang.model.problem import Problem
from polylang.model.query import Wanted

Point = Mapping[str, fmpq]

_MOST_ROUNDS, _WORK_FOR_EXACTNESS = 300, 2 * MEGA
_BITS_FOR_A_GUESS, _DOUBTFUL_BITS = 40, 10


class Cut(NamedTuple):
    """The constraint of the family with this number, at one point of its domain."""

    family: int
    place: Point


def lowest(problem: Problem, budget: Budget, bits: int = 64) -> tuple[fmpq | None, Sequence[Point]] | None:
    """A tight lower bound, if there is one, and points near it. None if nothing is feasible."""
    found = ask(problem, replace(budget, digits=bits // 3), Need.DIGITS)
    points = [{name: as_enclosure(x, bits).low for name, x in point.items()} for point in found.points]
    low = found.lower if found.value is None else enclosure(found.value, bits)[0]
    return None if found.is_infeasible else (low, points)


def require_defined(family: Family, budget: Budget) -> None:
    """Raises `Refusal` if a part that has no unknown may be undefined."""
    for name, atom in family.slack.atoms.items():
        if not (guard := real_guard(atom)) or not set(guard.expression.variables) <= set(family.names):
            continue
        if lowest(Problem.posed(Wanted.POINT, All((family.domain, negated(guard))), family.names), budget):
            raise Refusal(f"`{name}` is undefined somewhere in the quantifier's domain")


def _short(x: fmpq, bits: int, side: int = 0) -> fmpq:
    """Near it, or near it on one side."""
    step = fmpq(1, 2**bits)
    return simplest_between(x + (2 * side - 1) * step, x + (2 * side + 1) * step)


def vertex(linear: Finding) -> Point:
    return {name: to_fmpq(x.to_fraction()) for name, x in linear.points[0].items()}


class Search:
    def __init__(self, query: Problem, program: SemiInfinite, budget: Budget) -> None:
        self._query, self._program, self._budget = query, program, budget
        self._cuts: dict[str, Expression] = {}
        parts = (e for family in program.families for e in (family.slack, *expressions_in(family.domain)))
        self._is_algebraic = all(map(is_algebraic, parts))
        self._bits = 16
        """Points are rounded to about the accuracy that the bounds have."""

    def _with_margin(self, margin: fmpq) -> Finding:
        cuts = (Sign(cut - constant(margin), GE) for cut in self._cuts.values())
        return ask(replace(self._query, constraints=All((*self._program.fixed, *cuts))), self._budget)

    def _rational_place(self, family: Family, near: Point) -> Point:
        for sides in product((0, 1, -1), repeat=len(near)):
            place = {x: _short(q, self._bits, side) for (x, q), side in zip(near.items(), sides, strict=True)}
            if truth(mapped(family.domain, partial(at_values, values=place))):
                return place
        raise Refusal("a quantifier's domain has no rational point where one is needed")

    def _add_cut(self, family: Family, near: Point) -> None:
        """At a rational point of the domain. A term with no unknown is rounded up."""
        whole = substitute(family.slack, {x: constant(q) for x, q in self._rational_place(family, near).items()})
        rest = substitute(whole, dict.fromkeys(self._query.variables, constant(0)))
        if not (moving := whole - rest).used <= set(self._query.variables):
            raise Refusal("an unknown's coefficient is no rational function of the quantified variables")
        if (top := rest.rational) is None:
            top = _short(Enclosure.of_ball(ball_value(rest, 8 * self._bits)).high, 2 * self._bits, 1)
        cut = moving.pruned() + constant(top)
        self._cuts[cut.text()] = cut

    def _violation(self, point: Point) -> fmpq | None:
        """A bound on how far a slack is under zero, or None if there is none. The worst points become cuts."""
        worst: list[fmpq | None] = [fmpq(0)]
        for family in self._program.families:
            found = lowest(family.at({x: constant(q) for x, q in point.items()}), self._budget, 4 * self._bits)
            if found and (found[0] is None or found[0] < 0):
                worst.append(None if found[0] is None else -found[0])
                for near in found[1]:
                    self._add_cut(family, near)
        return None if None in worst else max(filter(None, worst), default=fmpq(0))

    def _goal(self, point: Point) -> fmpq:
        values = {x: RealAlgebraic(q) for x, q in point.items()}
        return to_fmpq(exact_value(self._query.objective, values).to_fraction()) * self._query.sense

    def _feasible_near(self, violation: fmpq) -> Point | None:
        if not (found := self._with_margin(_short(4 * violation, 2 - magnitude(violation), 1))).attained:
            return None
        point = vertex(found)
        return point if self._violation(point) == 0 else None

    def findings(self) -> Iterator[Finding]:
        for family in self._program.families:
            require_defined(family, self._budget)
        due = fmpq(1, 2**8)
        for rounds in range(_MOST_ROUNDS):
            progress.stage(f"exchanging points, in round {rounds + 1}")
            if (relaxed := self._with_margin(fmpq(0))).is_infeasible:
                yield Finding(METHOD, [Empty()], is_exact=True)
                return
            outer, count = vertex(relaxed), len(self._cuts)
            violation = self._violation(outer)
            self._bits += 8 * (len(self._cuts) == count)
            if not relaxed.attained and violation == 0:
                raise Refusal("the objective may have no bound")
            if not relaxed.attained or violation is None or violation > due:
                continue
            if violation == 0:
                one = relaxed.with_points(relaxed.points[:1]).claiming(Minimizers(1 if relaxed.count == 1 else None))
                yield replace(one, method=METHOD)
                return
            self._bits, due = max(self._bits, 8 - magnitude(violation)), violation / 2**16
            if inner := self._feasible_near(violation):
                best = self._finding(outer, inner, relaxed.count == 1, -magnitude(violation))
                yield best
                if not best.is_interim:
                    return
        raise Refusal("the bounds close too slowly")

    def _finding(self, outer: Point, inner: Point, is_confined: bool, bits: int) -> Finding:
        """With one optimum of the relaxation, good points lie in a compact set, and so the infimum is attained."""
        if self._is_algebraic and bits >= _BITS_FOR_A_GUESS:
            brief = self._budget.limited(_WORK_FOR_EXACTNESS, 0.5)
            if exact := attempt(
                partial(exact_optimum, self._query, self._program, inner, bits - _DOUBTFUL_BITS, brief), brief
            ):
                return exact.claims()
        box = {name: Enclosure(q, q) for name, q in inner.items()}
        below, above = AtLeast(self._goal(outer), may_escape=not is_confined), Feasible((box,), self._goal(inner))
        return Finding(METHOD, [below, above, Minimizers.of(is_confined or None)], is_interim=bits < self._budget.bits)
