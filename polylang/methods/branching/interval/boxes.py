"""What the search does with boxes. A set of boxes is two arrays, with a row for each variable."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
from flint import arb, arb_mat

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fraction
from polylang.algebra.polynomials.floats import Array
from polylang.errors import Refusal
from polylang.execution import tasks
from polylang.expressions.expression import Expression
from polylang.model.query import Query
from polylang.numeric.intervals import Intervals
from polylang.numeric.jets import BallJets, IntervalJets, accurate_ball
from polylang.numeric.newton import solved
from polylang.numeric.recording import Recording
from polylang.reductions.lowering.boxes import box_of, goal_of

T = TypeVar("T")

_BATCH = 8192


class BoxProblem(Recording):
    """The goal of a query whose only constraints are a bounded box."""

    def __init__(self, query: Query) -> None:
        super().__init__(query.variables, [goal_of(query)])
        self.ends = cast(list[list[Expression]], list(box_of(query)[0].values()))


def exact_ends(problem: BoxProblem, bits: int = 160) -> list[tuple[arb, arb]]:
    return [(accurate_ball(low, bits), accurate_ball(high, bits)) for low, high in problem.ends]


def _float_past(x: arb, direction: int) -> float:
    """A float that is over the whole ball, or under it if `direction` is -1."""
    if not abs(x) < 1e150:
        raise Refusal("the box is outside the range of floating point")
    bounds = Enclosure.of_ball(x)
    end = to_fraction(bounds.high if direction > 0 else bounds.low)
    return (
        nearest
        if (Fraction(nearest := float(end)) - end) * direction >= 0
        else math.nextafter(nearest, direction * math.inf)
    )


def float_ends(problem: BoxProblem) -> tuple[Array, Array]:
    """The box, rounded outwards."""
    ends = np.array([[_float_past(low, -1), _float_past(high, 1)] for low, high in exact_ends(problem)]).reshape(-1, 2)
    return ends[:, :1], ends[:, 1:]


def shares(low: Array, high: Array, size: Array) -> Array:
    """Each side's part of the whole box's `size`; 0 if floating point can't cut it any further."""
    can_be_cut = high - low > 4 * np.spacing(np.maximum(np.abs(low), np.abs(high)))
    return np.where(can_be_cut, (high - low) / np.maximum(size, 1e-300), 0)


def halves(low: Array, high: Array, weights: Array) -> tuple[Array, Array]:
    """Each box cut across the side of greatest weight; off centre, since critical points favour centres."""
    cut = np.arange(len(low))[:, None] == np.argmax(weights, axis=0)
    middle = np.clip(low + 0.4873 * (high - low), low, high)
    return np.hstack([low, np.where(cut, middle, low)]), np.hstack([np.where(cut, middle, high), high])


def linear_range(at_middle: Intervals, slopes: Intervals, offsets: Intervals) -> Intervals:
    """The mean value form: the value at the middle, plus the sum over the first axis of slopes times offsets."""
    for i in range(len(offsets.low)):
        at_middle = at_middle + Intervals(slopes.ends[:, i]) * Intervals(offsets.ends[:, i])
    return at_middle


def gradient_of(run: IntervalJets, n: int) -> Intervals:
    return run.stacked(run.outputs[0].gradient, range(n))


def hessian_of(run: IntervalJets, n: int) -> Intervals:
    entries = run.stacked(run.outputs[0].hessian, [(min(i, j), max(i, j)) for i in range(n) for j in range(n)])
    return Intervals(entries.ends.reshape(2, n, n, -1))


def ball_between(low: float, high: float) -> arb:
    return arb(float(low)).union(arb(float(high)))


def narrowed(
    problem: BoxProblem, ends: Sequence[tuple[arb, arb]], box: Sequence[arb], free: Sequence[int], bits: int
) -> tuple[list[arb], Any, arb_mat] | None:
    """Interval Newton on the `free` partial derivatives: a tiny box that holds their only possible common zero in
    `box`, the objective's value on it, and that part of the Hessian. The caller sets the precision.

    Even a box that is tiny already takes a step, since that is what proves the Hessian regular, and the zero unique.
    """
    box = list(box)
    tolerance = [arb(2) ** -bits * (high - low).min(1) for low, high in ends]
    for steps in range(12 + bits.bit_length()):
        jet = BallJets(problem, box, 2).outputs[0]
        entries = [jet.hessian.get((min(i, j), max(i, j)), arb(0)) for i in free for j in free]
        hessian = arb_mat(len(free), len(free), entries)
        if not free or (steps and all(box[i].rad() < tolerance[i] for i in free)):
            return (box, jet.value, hessian) if jet.value.is_finite() else None
        middle = [x.mid() if i in free else x for i, x in enumerate(box)]
        slopes = BallJets(problem, middle, 1).outputs[0].gradient
        if (change := solved(hessian, [slopes.get(i, arb(0)) for i in free])) is None:
            return None
        for i, delta in zip(free, change, strict=True):
            if not (new := middle[i] - delta).overlaps(box[i]):
                return None
            box[i] = new if new.rad() < box[i].rad() else box[i]
    return None


def enclosures(box: Sequence[arb]) -> tuple[Enclosure, ...]:
    return tuple(map(Enclosure.of_ball, box))


def in_batches(prune: Callable[[Array, Array], T], low: Array, high: Array) -> list[T]:
    """Each batch of boxes is a task of its own."""
    batches = [(low[:, i : i + _BATCH], high[:, i : i + _BATCH]) for i in range(0, low.shape[1], _BATCH)]
    return list(tasks.mapped(partial(_quietly, prune), batches))


def _quietly(prune: Callable[[Array, Array], T], batch: tuple[Array, Array]) -> T:
    with np.errstate(all="ignore"):
        return prune(*batch)
