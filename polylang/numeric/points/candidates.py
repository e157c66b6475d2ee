"""The ways to a proof from a point that floating point accepts. Each gives up a little more of the goal, for room."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.conditions import GE
from polylang.expressions.formulas import Sign
from polylang.model.problem import Problem
from polylang.numeric.points.proof import Fixed, Proved, Rounding, nearly, proved, with_denominator
from polylang.numeric.points.surface import Surface

_TIGHT = 1e-7
_MARGINS, _ROOM_FOR_ANY_POINT = (3e-11, 3e-9, 3e-6, 1e-3), 1e-2
_NO_LOSS, _SMALL_LOSS = 1e-11, 1e-8  # of the goal, relatively
_DENOMINATORS = (1, 10, 1000)
_MANY_EDGES = 300  # past this it is worth a try whether rounding alone keeps to them


Inside = Callable[[float, bool], Array | None]
"""A point near the candidate that keeps a margin from the curved inequalities; from all of them, if the flag is set."""


class Candidate:
    def __init__(self, problem: Problem, surface: Surface, case: Sequence[Fixed], x: Array, inside: Inside) -> None:
        self._problem, self._surface, self._case, self._x, self._inside = problem, surface, case, x, inside

    def _edges(self, x: Array, only_linear: bool) -> list[Sign]:
        """The weak inequalities that are tight, the simplest first."""
        surface = self._surface
        is_tight = surface.at(x) <= _TIGHT * surface.steepness(x)
        weak = [part for part in self._case if isinstance(part, Sign) and part.relation == GE]
        tight = [part for part in weak if is_tight[surface.column(part.expression)]]
        wanted = [part for part in tight if not only_linear or surface.is_linear(part.expression)]
        return sorted(wanted, key=lambda part: (part.expression.degree, len(part.expression.terms)))

    def _at(self, x: Array, edges: Sequence[Sign], rounding: Rounding = nearly) -> Proved | None:
        return proved(self._problem, self._surface, self._case, edges, x, rounding)

    def _simple(self) -> Iterator[Proved | None]:
        """Where any point will do, one with small denominators is the easiest to check."""
        if not self._problem.has_objective:
            x = self._x if (roomy := self._inside(_ROOM_FOR_ANY_POINT, False)) is None else roomy
            yield from (self._at(x, [], with_denominator(limit)) for limit in _DENOMINATORS)

    def _on_its_face(self) -> Iterator[Proved | None]:
        """A simple point comes first. An inequality may only seem tight, so at last none is held."""
        if len(linear := self._edges(self._x, only_linear=True)) > _MANY_EDGES:
            yield self._at(self._x, [], with_denominator(_DENOMINATORS[-1]))
        yield self._at(self._x, linear, with_denominator(_DENOMINATORS[-1]))
        if edges := self._edges(self._x, only_linear=False):
            yield self._at(self._x, edges)
        yield self._at(self._x, [])

    def _with_room(self) -> Iterator[Proved | None]:
        """Away from the curved edges, and then from all."""
        for everywhere in (False, True):
            for margin in _MARGINS:
                if (x := self._inside(margin, everywhere)) is None:
                    break  # more room is harder still to find
                yield self._at(x, [] if everywhere else self._edges(x, only_linear=True))

    def proved(self) -> Proved | None:
        """The first on the face that is as good as floating point promised. If all are far worse, one with room."""
        promised, found = self._surface.goal(self._x), list[Proved]()
        for point in filter(None, chain(self._simple(), self._on_its_face())):
            found.append(point)
            if to_float(point[1]) <= promised + _NO_LOSS * abs(promised):
                return point
        if not any(to_float(upper) <= promised + _SMALL_LOSS * max(1, abs(promised)) for _, upper in found):
            found += islice(filter(None, self._with_room()), 1)
        return min(found, key=lambda point: point[1], default=None)
