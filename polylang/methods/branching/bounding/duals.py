"""Safe bounds from any multipliers (Neumaier and Shcherbina, 2004).

The rows of a relaxation, times the multipliers, add up to one inequality: weights . z >= level. That holds whatever
the multipliers are. It is enclosed here with outward rounding, and then narrows every column of the box. So one step
gives the bound on the goal, the proof that a box is empty, and the bounds that follow from reduced costs.
"""

from __future__ import annotations

import numpy as np
from flint import fmpq, fmpq_mat

from polylang.algebra.arrays import Array
from polylang.algebra.linear.sparse_linear import reduced_rows
from polylang.methods.branching.bounding.log import UNLOGGED, Combination, Trails
from polylang.methods.branching.bounding.relaxation import Programs, Relaxation
from polylang.numeric import intervals
from polylang.numeric.intervals import EPSILON, TINY, IntervalArray, exactly
from polylang.numeric.sparse import Form, combined

_NOISE = 1e-7
_LARGEST_REPAIR = 100


def _usable(duals: Array, sides: IntervalArray) -> Array:
    """With zero for a multiplier that would need an infinite side. Each box's greatest is about 1."""
    duals = np.where(np.isfinite(np.where(duals > 0, sides[0], sides[1]) + duals), duals, 0)
    duals = duals / np.abs(duals).max(axis=0).clip(1e-200, None)
    return np.where(np.abs(duals) > 1e-50, duals, 0)


def narrow_by_row(boxes: IntervalArray, weights: IntervalArray, levels: Array) -> None:
    """By weights . z >= level. A box that can't meet it is made empty."""
    most = intervals.product(weights, boxes)[1]
    is_endless = np.isinf(most)
    most[is_endless] = 0
    error = (len(most) + 4) * EPSILON * (np.abs(most).sum(axis=0) + np.abs(levels)) + TINY
    shortfall, endless = levels - most.sum(axis=0) - error, is_endless.sum(axis=0)
    needed = np.where(endless > is_endless, -np.inf, shortfall + most)
    is_signed = (weights[0] > 0) | (weights[1] < 0)
    found = intervals.quotient(np.array([needed, np.full_like(needed, np.inf)]), weights)
    boxes[:] = intervals.meet(boxes, np.where(is_signed, found, np.nan))
    boxes[0, :, (shortfall > 0) & (endless == 0)] = np.inf
    boxes[1, :, (shortfall > 0) & (endless == 0)] = -np.inf


def exact_row(relaxation: Relaxation, programs: Programs, i: int, k: int) -> Form:
    """The i-th row on the k-th box."""
    if i < len(relaxation.stated):
        return relaxation.stated[i].form
    own = slice(relaxation.starts[i], relaxation.starts[i + 1] if i + 1 < len(relaxation.starts) else None)
    entries = zip(relaxation.columns[own].tolist(), programs.entries[own, k].tolist(), strict=True)
    return {j: exactly(c) for j, c in entries if c}


def _repaired(
    relaxation: Relaxation, programs: Programs, duals: Array, k: int, vanishing: list[int]
) -> tuple[IntervalArray, float, dict[int, fmpq]] | None:
    """The inequality in exact arithmetic, with the multipliers moved so that some weights are exactly zero.

    Rounding leaves a weight that should vanish with an unknown sign, which is fatal if the column has no bound.
    """
    sides, used = programs.sides[:, :, k], np.flatnonzero(duals)
    support = sorted(used.tolist(), key=lambda i: (sides[0, i] != sides[1, i], -abs(duals[i])))
    rows, multipliers = [exact_row(relaxation, programs, i, k) for i in support], [exactly(duals[i]) for i in support]
    total = combined(zip(multipliers, rows, strict=True))
    places, system = {j: i for i, j in enumerate(vanishing)}, fmpq_mat(len(vanishing), len(rows) + 1)
    for i, row in enumerate([*rows, total]):
        for j in row.keys() & places.keys():
            system[places[j], i] = row[j]
    for pivot, reduced in reduced_rows(system).items():
        multipliers[pivot] -= reduced.get(len(rows), 0)
    ends = [(y, sides[int(y < 0), i]) for y, i in zip(multipliers, support, strict=True) if y]
    if not all(np.isfinite(end) for _, end in ends):
        return None
    weights = np.zeros((2, relaxation.graph.size))
    for j, c in combined(zip(multipliers, rows, strict=True)).items():
        weights[:, j] = intervals.below(c), intervals.above(c)
    level = intervals.below(sum((y * exactly(end) for y, end in ends), fmpq(0)))
    return weights, level, dict(zip(support, multipliers, strict=True))


def _combination(
    relaxation: Relaxation,
    programs: Programs,
    k: int,
    duals: Array,
    exact: dict[int, fmpq] | None,
    weights: IntervalArray,
) -> Combination:
    rows = np.flatnonzero(duals)
    seconds, thirds = (np.minimum(relaxation.starts[rows] + i, len(programs.entries) - 1) for i in (1, 2))
    shapes = np.array([programs.entries[seconds, k], programs.entries[thirds, k], programs.points[rows, k]]).T
    reads = np.flatnonzero([weights[0] < 0, weights[1] > 0])
    return Combination(rows, [exact[i] for i in rows.tolist()] if exact else duals[rows], shapes, reads)


def narrow_by_duals(
    relaxation: Relaxation, programs: Programs, duals: Array, boxes: IntervalArray, trails: Trails = UNLOGGED
) -> Array:
    """In place. Gives the weights of the columns, roughly, for the multipliers as they came."""
    given, duals = duals, _usable(duals, programs.sides)
    terms, size = programs.entries * duals[relaxation.rows], relaxation.graph.size
    middle, sizes = relaxation.owners.totals(terms, size), relaxation.owners.totals(np.abs(terms), size)
    error = (relaxation.owners.totals((terms != 0).astype(float), size) + 4) * EPSILON * sizes
    weights = intervals.widened(np.array([middle - error, middle + error]))
    parts = np.where(duals == 0, 0, duals * np.where(duals > 0, programs.sides[0], programs.sides[1]))
    levels = parts.sum(axis=0) - ((parts != 0).sum(axis=0) + 4) * EPSILON * np.abs(parts).sum(axis=0) - TINY

    is_noise = np.isinf(boxes).any(axis=0) & (sizes > 0) & (np.abs(middle) <= _NOISE * sizes)
    is_fatal = is_noise & np.isinf(intervals.product(weights, boxes)[1])
    repairs: dict[int, dict[int, fmpq]] = {}
    for k in np.flatnonzero(is_fatal.any(axis=0) & (is_noise.sum(axis=0) <= _LARGEST_REPAIR)).tolist():
        if exact := _repaired(relaxation, programs, duals[:, k], k, np.flatnonzero(is_noise[:, k]).tolist()):
            weights[:, :, k], levels[k], repairs[k] = exact
    before = boxes.copy()
    narrow_by_row(boxes, weights, levels)
    if trails.log.is_open:
        changed = np.flatnonzero((before != boxes).any(axis=(0, 1))).tolist()
        used = {
            k: _combination(relaxation, programs, k, duals[:, k], repairs.get(k), weights[:, :, k]) for k in changed
        }
        trails.combined(before, boxes, used)
    return np.asarray(middle * np.abs(given).max(axis=0))
