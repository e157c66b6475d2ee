"""Bounds that close in: with no solver if the goal is plainly a sum of squares, and else by ever stronger levels."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import islice

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.intervals.bounds import Box, Interval
from polylang.algebra.numbers.decimals import decimal_text
from polylang.algebra.numbers.rationals import parse_number
from polylang.algebra.polynomials.conditions import GE
from polylang.errors import Refusal
from polylang.execution import work
from polylang.execution.races import Budget
from polylang.expressions.expression import constant
from polylang.expressions.formulas import Sign
from polylang.methods.cones.sparse.points import Points
from polylang.methods.cones.sparse.squares import PlainSquares, plain_squares
from polylang.model.claims import AtLeast, Empty, Feasible, Minimizers
from polylang.model.findings import TOLERANCE, Finding
from polylang.model.problem import Problem
from polylang.numeric.cones.sparse.levels import Level
from polylang.numeric.cones.sparse.moments import Moments
from polylang.numeric.cones.sparse.programs import Coordinates, SparseProgram, narrowed, quick_box
from polylang.numeric.cones.sparse.reasons import Reason, Sketcher
from polylang.numeric.cones.sparse.relaxation import Relaxation, Solution
from polylang.numeric.cones.sparse.remainder import Bound
from polylang.numeric.cones.sparse.windows import by_windows
from polylang.numeric.points.proof import Proved

_DIGITS = 20
_LARGEST_WHOLE_FIRST, _LARGEST_BLOCK = 28, 130  # rows of a Gram matrix
_WORK_FOR_A_ZERO, _MORE_FOR_A_TERM = 2 * work.MEGA, 500  # of plain squares, which may have none
_MOST_RESCALINGS, _MOST_RAISES = 2, 4


def _is_bounded(box: Box) -> bool:
    return all(side.is_bounded for side in box.values())


class _Search:
    def __init__(self, name: str, problem: Problem, box: Box, budget: Budget) -> None:
        self._name, self._problem, self._box, self._rng = name, problem, box, np.random.default_rng(budget.seed)
        for unused in box.keys() - set[str]().union(*(e.used for e in problem.expressions)):
            box[unused] = Interval(Fraction(0), Fraction(0))  # any other value of it gives the same
        self._lower: fmpq | None = None
        self._keeps_reasons, self._is_confined = budget.wants_certificate, False
        self._sketch: Sketcher | None = None
        self._point: Proved | None = None
        self._last_bound: tuple[Coordinates, Bound] | None = None
        self._squares = plain_squares(problem.goal)
        self._rescalings = self._raises = 0
        self._has_tried_windows = False

    @cached_property
    def _points(self) -> Points:
        return Points(self._problem, self._problem.signs)

    def _sublevel_box(self, upper: fmpq) -> Box | None:
        """A bounded box that holds each feasible point with a value up to this; None if none is found.

        If the goal is at least a bound plus c*y^2k, then |y| is at most 1, or at most (upper - bound)/c.
        """
        box, names = dict(self._box), self._problem.variables
        if self._last_bound:
            coordinates, bound = self._last_bound
            room = (upper - coordinates.outer_value(bound.value)) / coordinates.unit
            for monomial, c in bound.squares.items():
                if (i := monomial[0]) == monomial[-1] and not box[names[i]].is_bounded:
                    reach = abs(coordinates.centres[i]) + coordinates.widths[i] * max(fmpq(1), room / c)
                    box[names[i]] = box[names[i]].meet(Interval(-(end := Fraction(int(reach.ceil()))), end))
        if _is_bounded(box):
            return box
        under = self._squares.up_to(upper) if self._squares else [Sign(constant(upper) - self._problem.goal, GE)]
        smaller = narrowed(box, [*self._problem.signs, *under])
        return smaller if smaller and _is_bounded(smaller) else None

    def _finding(self) -> Finding:
        """Bounds that meet are those of a minimum if the points under the upper one make a compact set."""
        feasible = self._point and Feasible((self._point[0],), self._point[1])
        below = None if self._lower is None else AtLeast(self._lower, may_escape=True, sketch=self._sketch)
        found = Finding(self._name, [below, feasible])
        if self._point is None or below is None or not found.is_tight:
            return found
        if not (is_met := found.lower == found.upper) and self._sublevel_box(self._point[1]) is None:
            return found
        is_closed = not any(sign.relation.is_open for sign in self._problem.signs)
        return found.claiming(replace(below, may_escape=False), Minimizers() if is_met or is_closed else None)

    def _without_a_solver(self, squares: PlainSquares) -> Iterator[Finding]:
        """A feasible point at which the squares are all zero has the least value, exactly."""
        self._lower = squares.least
        yield self._finding()
        found, size = None, sum(len(e.terms) for e in self._problem.expressions)
        with contextlib.suppress(Refusal), work.up_to(work.spent() + _WORK_FOR_A_ZERO + _MORE_FOR_A_TERM * size):
            zeros = Points(self._problem, [*self._problem.signs, *squares.zeros])
            starts = (np.full(len(self._box), centre) for centre in (0.0, 1.0, -1.0))
            found = next(filter(None, map(zeros.near, starts)), None)
        if found:
            self._point = found[0], squares.least
            yield self._finding()

    def _first(self, coordinates: Coordinates) -> Relaxation:
        """With term sparsity, if the Gram matrices are large and that splits them."""
        level = Level.first(coordinates.inner, int(self._problem.options.get("order", 1)))
        if level.largest_basis > _LARGEST_WHOLE_FIRST and max(level.orders.values()) > 1:
            level = replace(level, support=set(coordinates.inner.support))
        return Relaxation(coordinates, level)

    def _by_more_terms(self, last: Relaxation) -> Relaxation:
        """The next step of term sparsity (Wang, Magron and Lasserre, 2021); once that adds nothing, every term."""
        stronger = Relaxation(last.coordinates, replace(last.level, support=last.support))
        if stronger.cost > last.cost:
            return stronger
        return Relaxation(last.coordinates, replace(last.level, support=None))

    def _better_posed(self, last: Relaxation, moments: Moments) -> Relaxation | None:
        """The same level at a better scale; or else in a box, to which a remainder can be charged.

        That box holds the best point and all that are as good, so a bound on it is a bound everywhere.
        """
        if self._rescalings < _MOST_RESCALINGS and (widths := moments.better_widths()):
            self._rescalings += 1
            return Relaxation(Coordinates(last.coordinates.outer, widths), last.level)
        if _is_bounded(self._box) or self._point is None or (box := self._sublevel_box(self._point[1])) is None:
            return None
        self._box, widths = box, [width or fmpq(1) for width in last.coordinates.widths]
        self._is_confined = True
        return self._first(Coordinates(SparseProgram.of(self._problem, box, self._keeps_reasons), widths))

    def _stronger(self, last: Relaxation, moments: Moments) -> Relaxation | None:
        if last.level.support is not None:
            return self._by_more_terms(last)
        if "order" in self._problem.options or self._raises == _MOST_RAISES:
            return None
        self._raises += 1
        level = last.level.raised(last.coordinates.inner, moments.cliques_with_a_gap(list(last.level.orders)))
        return Relaxation(last.coordinates, level) if level else None

    def _raise_lower(self, coordinates: Coordinates, bound: Bound, reason: Reason | None) -> None:
        lower = parse_number(decimal_text(coordinates.outer_value(bound.value), _DIGITS, direction=-1))
        if self._lower is None or lower > self._lower:
            self._lower, self._sketch = lower, Sketcher(reason, self._is_confined) if reason else None
        self._last_bound = coordinates, bound

    def _with_points(self, starts: Iterable[Array]) -> Iterator[Finding]:
        for start in starts:
            for found in self._points.from_start(start):
                if self._point is None or found[1] < self._point[1]:
                    self._point = found
                    yield self._finding()

    def _by_windows(self, relaxation: Relaxation, solution: Solution) -> Iterator[Finding]:
        """At order 1, or with only some terms, a stronger level does more for less."""
        if "order" in self._problem.options or self._lower is None or relaxation.level.support is not None:
            return
        tolerance = float(TOLERANCE * max(fmpq(1), abs(self._lower))) / 3
        self._has_tried_windows = max(relaxation.level.orders.values()) > 1
        if self._has_tried_windows and (closer := by_windows(relaxation, solution, tolerance)):
            self._raise_lower(relaxation.coordinates, closer.bound, closer.reason)
            yield self._finding()
            yield from self._with_points([closer.start])

    def findings(self) -> Iterator[Finding]:
        if self._squares and "order" not in self._problem.options:
            yield from self._without_a_solver(self._squares)
        program = SparseProgram.of(self._problem, self._box, self._keeps_reasons)
        relaxation: Relaxation | None = self._first(Coordinates(program))
        while relaxation:
            if (size := max(gram.size for gram in relaxation.identity.grams)) > _LARGEST_BLOCK:
                raise Refusal(f"a Gram matrix would have {size:,} rows")
            bound, moments, is_infeasible, _, reason = solution = relaxation.solved()
            if is_infeasible:
                yield Finding(self._name, [Empty(sketch=Sketcher(reason) if reason else None)])
            if bound:
                self._raise_lower(relaxation.coordinates, bound, reason)
                yield self._finding()
            if moments is None:
                return
            starts = moments.starts(self._rng)
            yield from self._with_points(islice(starts, 1))
            if solution.is_sharp and not self._has_tried_windows:
                yield from self._by_windows(relaxation, solution)
            yield from self._with_points(starts)
            better = None if solution.is_sharp else self._better_posed(relaxation, moments)
            relaxation = better or self._stronger(relaxation, moments)


def findings(name: str, problem: Problem, budget: Budget) -> Iterator[Finding]:
    """Ever better bounds on the optimum of a polynomial problem, all of whose constraints are comparisons."""
    if (box := quick_box(problem)) is None:
        yield Finding(name, [Empty()])
        return
    found = Finding(name)
    try:
        for found in _Search(name, problem, box, budget).findings():
            yield found
            if found.is_tight or found.is_infeasible:
                return
    except OverflowError:
        raise Refusal("a coefficient is outside the range of floating point") from None
    if found.lower is None:
        raise Refusal("no sum of squares on its cliques gives a bound")
    raise Refusal("the relaxations on its cliques leave a gap" if found.points else "no point was proved feasible")
