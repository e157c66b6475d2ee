"""What the search does with boxes. A set of boxes is two arrays, with a row for each variable."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

import numpy as np
from flint import arb, arb_mat, ctx

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fraction
from polylang.algebra.polynomials.floats import Array
from polylang.errors import Refusal
from polylang.execution import tasks
from polylang.model.straight_line import BoxProblem
from polylang.numeric.arrays import Intervals
from polylang.numeric.jets import Arithmetic, IntervalArithmetic, Jet
from polylang.numeric.newton import solved

T = TypeVar("T")

_BATCH = 8192
_MOST_EXTRA_BITS = 2**14


def exact_ends(problem: BoxProblem, bits: int = 64) -> list[tuple[arb, arb]]:
    """With `bits` of relative accuracy if that can be had; a constant such as sin(10^120) takes far more precision."""
    for extra in (128, 1024, _MOST_EXTRA_BITS):
        with ctx.workprec(bits + extra):
            jets = Arithmetic(problem, [arb(0)] * len(problem.ends), 0).jets
        ends = [(jets[low].value, jets[high].value) for low, high in problem.ends]
        if all(x.is_finite() and x.rel_accuracy_bits() >= bits for pair in ends for x in pair):
            break
    return ends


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
        at_middle = at_middle + Intervals(slopes.low[i], slopes.high[i]) * Intervals(offsets.low[i], offsets.high[i])
    return at_middle


def hessian_of(run: IntervalArithmetic, jet: Jet, n: int) -> Intervals:
    entries = run.bounds(jet.hessian, [(min(i, j), max(i, j)) for i in range(n) for j in range(n)])
    return Intervals(entries.low.reshape(n, n, -1), entries.high.reshape(n, n, -1))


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
        jet = Arithmetic(problem, box, 2).jets[problem.objective]
        entries = [jet.hessian.get((min(i, j), max(i, j)), arb(0)) for i in free for j in free]
        hessian = arb_mat(len(free), len(free), entries)
        if not free or (steps and all(box[i].rad() < tolerance[i] for i in free)):
            return (box, jet.value, hessian) if jet.value.is_finite() else None
        middle = [x.mid() if i in free else x for i, x in enumerate(box)]
        slopes = Arithmetic(problem, middle, 1).jets[problem.objective].gradient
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
