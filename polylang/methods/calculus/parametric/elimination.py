"""The least of a goal over one variable, as a function of the other names."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from polylang.algebra.polynomials.conditions import EQ
from polylang.errors import Refusal
from polylang.expressions.forms.asymptotics.ends import Limit
from polylang.expressions.forms.calculus import derivative, substituted
from polylang.expressions.forms.form import Form
from polylang.expressions.forms.functions import HALF
from polylang.methods.calculus.parametric.equations import NoClosedForm
from polylang.methods.calculus.parametric.limits import NoLimit
from polylang.methods.calculus.parametric.line import Line, sample
from polylang.methods.calculus.parametric.normal import normal, vanishes
from polylang.methods.calculus.parametric.regions import Region, Split, prime_factors
from polylang.methods.calculus.parametric.waves import period
from polylang.methods.calculus.parametric.writing import Writer
from polylang.methods.calculus.points import LINE, Cell, Span
from polylang.methods.calculus.task import Point, Test, is_polynomial


class Outcome(NamedTuple):
    """The infimum over the variables that are eliminated so far. It is infinity if there is no feasible point."""

    value: Limit
    points: tuple[Point, ...] = ()
    """Where it is attained."""
    are_infinitely_many: bool = False
    """Otherwise the points are all, each once."""
    cells: tuple[Cell, ...] = ()
    """Of the last variable: those on which it is attained, unless they repeat with a period."""
    refusal: str | None = None
    """If it is not known, why not."""


class Piece(NamedTuple):
    """The outcome where some tests hold. Each is defined where the earlier ones hold, and the outcome where all do."""

    tests: tuple[Test, ...]
    outcome: Outcome


class _Candidate(NamedTuple):
    """A cell that may have the infimum. On a span the goal has this direction."""

    outcome: Outcome
    cell: Cell
    direction: int

    def end(self, side: int) -> Cell | None:
        """Where the goal is least for the side -1, and where it is greatest for 1."""
        return self.cell[side * self.direction > 0] if isinstance(self.cell, Span) and self.direction else self.cell


def _unsolved(f: Form, line: Line, what: str) -> Refusal:
    factors = [piece for piece, _ in prime_factors(f)[1] if line.name in piece.variables and not piece.as_base]
    text = Writer(line.region).text(max(factors, key=lambda piece: len(piece.key), default=f))
    return Refusal(f"no closed form was found for the `{line.name}` at which {what}: {text} == 0")


def _in_order(tests: Sequence[Test], name: str) -> list[Test]:
    """Those that are defined everywhere go first, and of them first those that leave the fewest cells."""
    plain = [test for test in tests if is_polynomial(test.form)]
    plain.sort(key=lambda test: (name in test.form.variables, len(test.form.variables), test.relation != EQ))
    return [*plain, *(test for test in tests if test not in plain)]


def feasible_cells(tests: Sequence[Test], line: Line, cells: list[Cell]) -> list[Cell]:
    for test in _in_order(tests, line.name):
        if not cells:
            break
        f = line.region.reduced(test.form)
        if line.name not in f.variables and line.region.implies(Test(f, test.relation)):
            continue
        try:
            charts = [line.chart(normal(f, line.on(cell)), cell) for cell in cells]
        except NoClosedForm:
            raise _unsolved(f, line, "a constraint is just met") from None
        cells = [cell for chart in charts for cell, sign in chart if test.relation.accepts(sign)]
    return cells


def _candidates(outcome: Outcome, cells: list[Cell], line: Line) -> Iterator[_Candidate]:
    """For a finite goal, which is continuous on these cells."""
    assert isinstance(outcome.value, Form)
    outcome = outcome._replace(value=(goal := line.region.reduced(outcome.value)))
    for cell in cells:
        try:
            chart = line.slopes(goal, cell) if isinstance(cell, Span) else [(cell, 0)]
        except NoClosedForm:
            rate = normal(derivative(goal, line.name), line.on(cell))
            raise _unsolved(rate, line, "the objective is stationary") from None
        yield from (_Candidate(outcome, part, direction) for part, direction in chart)


class _Comparison:
    """Of the candidates on one line."""

    def __init__(self, candidates: list[_Candidate], line: Line) -> None:
        self._candidates, self._line, self._region = candidates, line, line.region

    def _value(self, candidate: _Candidate, side: int = -1) -> Limit:
        """The infimum on its cell, or for the side 1 the supremum."""
        goal, cell = candidate.outcome.value, candidate.cell
        assert isinstance(goal, Form)
        if isinstance(cell, Span) and candidate.direction:
            return self._line.limit(goal, cell, side * candidate.direction)
        return self._line.value(goal, sample(cell) if isinstance(cell, Span) else cell)

    def _is_at(self, candidate: _Candidate, end: Cell | None) -> bool:
        own = candidate.end(-1)
        return isinstance(own, Form) and isinstance(end, Form) and (own == end or vanishes(own - end, self._region))

    def _is_no_better(self, candidate: _Candidate, other: _Candidate, side: int) -> bool:
        """Whether its infimum, which is at that end of the other, is proved to be at least the other's value there."""
        if not self._is_at(candidate, other.end(side)):
            return False
        if candidate.outcome is other.outcome and isinstance((candidate if side > 0 else other).cell, Form):
            return True  # one goal is continuous at a point of its piece
        with contextlib.suppress(Split, NoLimit):
            own, level = self._value(candidate), self._value(other, side)
            if isinstance(own, Form) and isinstance(level, Form):
                return -1 not in self._region.possible(normal(own - level, self._region))
        return False

    def _is_beaten(self, candidate: _Candidate) -> bool:
        """By a span on which the goal falls from that value; or, if it is only a limit, by a point that has it."""
        for other in (other for other in self._candidates if other is not candidate):
            if other.direction and self._is_no_better(candidate, other, 1):
                return True
            if candidate.direction and isinstance(other.cell, Form) and self._is_no_better(candidate, other, -1):
                return True
        return False

    def least(self) -> tuple[Limit, list[_Candidate]]:
        """The infimum, and the cells on which the goal has that value."""
        left = [candidate for candidate in self._candidates if not self._is_beaten(candidate)]
        values: list[tuple[Form, _Candidate]] = []
        for candidate in left:
            try:
                value = self._value(candidate)
            except NoLimit:
                end, far = candidate.end(-1), "-inf" if candidate.direction > 0 else "inf"
                place = Writer(self._region).text(end) if isinstance(end, Form) else far
                raise Refusal(f"the objective's limit as `{self._line.name}` goes to {place} was not found") from None
            if isinstance(value, float):
                return value, []  # an infimum is never +inf
            values.append((value, candidate))
        best = values[:1]
        for value, candidate in values[1:]:
            sign = self._region.sign(normal(value - best[0][0], self._region))
            best = [(value, candidate)] if sign < 0 else [*best, (value, candidate)] if sign == 0 else best
        attained = [candidate for _, candidate in best if not candidate.direction and candidate.outcome.points]
        return (best[0][0] if best else math.inf), attained


def _points(candidate: _Candidate, line: Line) -> Iterator[Point]:
    region = line.region
    x = normal(sample(candidate.cell), region) if isinstance(candidate.cell, Span) else candidate.cell
    for point in candidate.outcome.points:
        others = {name: substituted(f, region.images, region) for name, f in point.items()}
        yield {line.name: x, **{name: line.value(f, x) for name, f in others.items()}}


def least_over(name: str, pieces: Sequence[Piece], region: Region) -> Outcome:
    """Raises `Split` if it is not the same formula throughout the region."""
    line = Line(name, region)
    values = [piece.outcome.value for piece in pieces if isinstance(piece.outcome.value, Form)]
    length = period([*values, *(test.form for piece in pieces for test in piece.tests)], name, region)
    half = length and length.scaled(HALF)
    whole: list[Cell] = [Span(-half, half), half] if half else [LINE]
    feasible = [(outcome, cells) for tests, outcome in pieces if (cells := feasible_cells(tests, line, whole))]
    if any(outcome.value == -math.inf for outcome, _ in feasible):
        return Outcome(-math.inf)
    if reason := next((outcome.refusal for outcome, _ in feasible if outcome.refusal), None):
        raise Refusal(reason)
    candidates = [each for outcome, cells in feasible for each in _candidates(outcome, cells, line)]
    value, attained = _Comparison(candidates, line).least()
    points = tuple(point for candidate in attained for point in _points(candidate, line))
    are_many = any(half or isinstance(each.cell, Span) or each.outcome.are_infinitely_many for each in attained)
    return Outcome(value, points, are_many, () if half else tuple(each.cell for each in attained))
