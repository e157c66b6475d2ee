"""From a floating-point candidate to a point that is proved feasible: the upper bound."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from flint import arb, arb_mat, ctx

from polylang.algebra.arrays import Array
from polylang.algebra.linear.balls import is_surely_definite
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import nearest_fraction, to_float, to_fraction
from polylang.errors import Refusal
from polylang.expressions.evaluation import ball_of_terms
from polylang.expressions.formulas import All
from polylang.expressions.substitution import enclosed
from polylang.methods.cones.sos.local import Landscape
from polylang.methods.cones.sos.problem import Scaling
from polylang.model.findings import Box
from polylang.model.problem import Problem
from polylang.model.query import Wanted
from polylang.numeric.intervals import exactly
from polylang.numeric.newton import Balls, solved
from polylang.numeric.points.candidates import Candidate
from polylang.numeric.points.proof import all_hold
from polylang.numeric.systems import Equations, KktSystem, gradients_of

_ACTIVE = 1e-6
_MOST_UNKNOWNS = 300


@dataclass(frozen=True)
class Feasible:
    """A box that holds a feasible point, and the objective's value there."""

    coordinates: Sequence[Enclosure]
    value: Enclosure

    @property
    def floats(self) -> Array:
        return np.array([to_float(x.low) for x in self.coordinates])


def _with_value(landscape: Landscape, box: Box, bits: int) -> Feasible:
    return Feasible([box[name] for name in landscape.names], enclosed(landscape.goal, box, bits))


class ActiveSet:
    """The equations, and the inequalities that are nearly tight at a point. Raises `Refusal` if they are dependent."""

    def __init__(self, landscape: Landscape, x: Array) -> None:
        self._landscape, surface, slacks = landscape, landscape.surface, landscape.surface.at(x)
        self.tight = [e for e in landscape.inequalities if slacks[surface.column(e)] < _ACTIVE]
        if len(x) + len(active := [*self.tight, *landscape.equations]) > _MOST_UNKNOWNS:
            raise Refusal("there are too many unknowns for Newton's method")
        self.equations, self.kkt = (
            Equations(landscape.names, active),
            KktSystem(landscape.names, landscape.goal, active),
        )
        self.equations.choose_unknowns(list(map(arb, x.tolist())))

    def multipliers(self, box: Balls) -> list[arb] | None:
        """They hold those of each stationary point in the box. None unless the normals are independent on it."""
        if not (basic := self.equations.unknowns):
            return []
        slopes = self.kkt.jets(box, 1)
        return solved(gradients_of(slopes[1:], basic).transpose(), gradients_of(slopes[:1], basic).entries())

    def others_hold_strictly(self, box: Balls) -> bool:
        """On the whole box: the other inequalities, the strict constraints, and the matrices."""
        landscape = self._landscape
        value = partial(ball_of_terms, balls=dict(zip(landscape.names, box, strict=True)))
        return (
            all(value(e) > 0 for e in landscape.inequalities if e not in self.tight)
            and all(abs(value(part.expression)) > 0 for part in landscape.open)
            and all(is_surely_definite(arb_mat([list(map(value, row)) for row in m])) for m in landscape.matrices)
        )


def _at_a_simple_point(scaling: Scaling, landscape: Landscape, x: Array, bits: int) -> Feasible | None:
    outer = [scaling.outer_coordinate(i, exactly(c)) for i, c in enumerate(x.tolist())]
    for limit in (1, 12, 1000):
        simple = [nearest_fraction(to_fraction(c), limit) for c in outer]
        if all(abs(a - b) <= (1 + abs(b)) / 10**4 for a, b in zip(simple, outer, strict=True)):
            point = [scaling.inner_coordinate(i, c) for i, c in enumerate(simple)]
            box = {name: Enclosure(q, q) for name, q in zip(landscape.names, point, strict=True)}
            is_feasible = all_hold([*landscape.closed, *landscape.open], landscape.goal.atoms, box)
            return _with_value(landscape, box, bits) if is_feasible else None
    return None


def _at_a_stationary_point(landscape: Landscape, x: Array, bits: int) -> Feasible | None:
    """Some coordinates are fixed at its digits, and the active constraints are proved to vanish in the rest."""
    with ctx.workprec(bits + 64), contextlib.suppress(Refusal):
        active, point = ActiveSet(landscape, x), list(map(arb, x.tolist()))
        multipliers = active.multipliers(point)
        better = multipliers is not None and active.kkt.polished([*point, *(m.mid() for m in multipliers)], bits)
        if better and all(abs(a - b) < 1e-3 for a, b in zip(better, point, strict=False)):
            point = better[: len(point)]
        if (box := active.equations.proved_zero(point, bits)) and active.others_hold_strictly(box):
            return _with_value(
                landscape, dict(zip(landscape.names, map(Enclosure.of_ball, box), strict=True)), bits + 64
            )
    return None


def proved_feasible(scaling: Scaling, landscape: Landscape, x: Array, bits: int) -> Feasible | None:
    """The better of a simple rational point and a stationary one nearby; else any point that can be proved."""
    simple, stationary = _at_a_simple_point(scaling, landscape, x, bits), _at_a_stationary_point(landscape, x, bits)
    if simple and stationary:  # a simple point wins unless the other is surely better
        return stationary if stationary.value.high < simple.value.low else simple
    if simple or stationary:
        return simple or stationary

    def inside(margin: float, everywhere: bool) -> Array | None:
        """Descent ignores a `!=`, so it may end on the very points that are left out."""
        moved = landscape.region.inside(x, margin, everywhere)
        return moved if moved is None or not landscape.open else moved + margin / np.arange(80, 80 + len(x))

    case = [*landscape.closed, *landscape.open]
    problem = Problem.posed(Wanted.OPTIMUM, All(tuple(case)), landscape.names, landscape.goal)
    with np.errstate(all="ignore"):
        proved = Candidate(problem, landscape.surface, case, x, inside).proved()
    return proved and _with_value(landscape, proved[0], bits + 64)
