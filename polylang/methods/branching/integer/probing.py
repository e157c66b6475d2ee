"""Probing (Savelsbergh, 1994): each binary is tried at 0 and at 1. What follows in both cases holds.

What follows in one case is an implication. Between binaries that is a conflict, and otherwise it is a variable bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from polylang.execution.work import spend, spent
from polylang.methods.branching.integer.cliques import Conflicts
from polylang.methods.branching.integer.log import Branch, Probes, VariableBounds
from polylang.methods.branching.integer.propagation import UPWARDS, Propagator
from polylang.methods.branching.integer.relaxation import Relaxation
from polylang.methods.branching.integer.rows import Rows, facts_for, raised
from polylang.methods.branching.integer.sparse import Sparse
from polylang.numeric.intervals import EPSILON, Indices, IntervalArray

_ROUNDS, _ENTRIES_IN_A_BATCH, _LARGEST_BATCH = 12, 400_000, 64
_LEAST_SLOPE, _GREATEST_SLOPE = 1e-4, 1e8


class Probed(NamedTuple):
    box: IntervalArray
    implied_bounds: Rows


def _implied_bounds(probed: Indices, cases: IntervalArray, others: Indices, probes: Probes | None) -> Rows:
    """If x <= a where y is 0, and x <= b where y is 1, then x <= a + (b - a) y. The same goes for -x."""
    ends = cases[..., others] * UPWARDS
    slopes = np.abs(ends[:, 1] - ends[:, 0])
    probe, side, other = np.nonzero((slopes > _LEAST_SLOPE) & (slopes < _GREATEST_SLOPE))
    at_zero, at_one = ends[probe, 0, side, other], ends[probe, 1, side, other]
    slopes = at_one - at_zero
    levels = at_zero + 2 * EPSILON * np.abs(slopes) * (at_zero != 0) * (at_one != 0)
    columns, weights = np.array([others[other], probed[probe]]).T, np.array([2.0 * side - 1, -slopes]).T
    matrix = Sparse(np.arange(len(probe)).repeat(2), columns.ravel(), weights.ravel(), len(probe))
    cuts = Rows.cuts(matrix, raised(np.where(levels == at_zero, levels, np.nextafter(levels, np.inf))))
    return cuts._replace(facts=facts_for(VariableBounds(cuts, probes))) if probes else cuts


def probe(relaxation: Relaxation, cutoff: float, order: Indices, conflicts: Conflicts, work: float) -> Probed:
    """Try these binaries in turn, for about so much work. It adds to the conflicts, and raises `NoPoint`."""
    box, size, limit = relaxation.box.copy(), len(relaxation.cost), spent() + work
    propagator = Propagator(relaxation.with_cutoff(cutoff), relaxation.is_integer)
    is_binary, found = relaxation.is_binary, [Rows.listed([])]
    others = np.flatnonzero(~is_binary & (box[0] < box[1]))
    batch = int(np.clip(_ENTRIES_IN_A_BATCH // (size + len(relaxation.rows.matrix.weights)), 1, _LARGEST_BATCH))
    while len(order) and spent() < limit:
        probed, each = order[:batch], np.arange(min(batch, len(order)))
        spend(200 + len(probed) * size / 20)
        cases = np.tile(box, (len(probed), 2, 1, 1))
        cases[each, 0, 1, probed], cases[each, 1, 0, probed] = 0, 1
        moved = np.concatenate([(4 * each + 1) * size + probed, (4 * each + 2) * size + probed])
        trails = Branch(relaxation.log.is_kept)
        is_alive = propagator.narrow(cases.reshape(-1, 2, size), moved, _ROUNDS, trails).reshape(-1, 2)
        cases[~is_alive] = np.array([[np.inf], [-np.inf]])
        hulls = (cases * UPWARDS).max(axis=1)
        probes = relaxation.log.probed(trails, probed, hulls, box * UPWARDS)
        relaxation.require_room(box := hulls.min(axis=0) * UPWARDS)
        is_open = is_alive.all(axis=1)
        probed, cases = probed[is_open], cases[is_open]
        found.append(_implied_bounds(probed, cases, others, probes))
        is_free = is_binary & (box[0] < box[1])
        conflicts.add_implications(probed, (cases[:, :, 0] == 1) & is_free, (cases[:, :, 1] == 0) & is_free, probes)
        order = order[batch:][is_free[order[batch:]]]
    return Probed(box, Rows.stacked(found))
