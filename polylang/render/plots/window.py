"""Which part of space to draw."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from polylang.algebra.arrays import Array
from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.expressions.evaluation import constant_decimal
from polylang.expressions.expression import constant
from polylang.expressions.formulas import All, Sign
from polylang.model.problem import implied_bounds
from polylang.model.query import Query
from polylang.reductions.lowering.boxes import box_of
from polylang.render.plots.sets import Piece

_SAMPLES = {1: 4001, 2: 201, 3: 41}


def grid_on(window: Array, count: int) -> Array:
    """`window` has a row (low, high) for each variable."""
    return np.array(np.meshgrid(*(np.linspace(low, high, count) for low, high in window), indexing="ij"))


def _proved_box(names: Sequence[str], piece: Piece) -> Array:
    """What the polynomial constraints imply, and bounds such as 2pi. The other ends are infinite."""
    signs = [*(Sign(e, EQ) for e in piece.equations), *(Sign(e, GE) for e in piece.inequalities)]
    found = implied_bounds(names, signs)
    box = np.array(list(found.values()), dtype=np.float64) if found else np.tile([np.inf, -np.inf], (len(names), 1))
    ends, _ = box_of(Query("plot", constant(0), All(tuple(signs[len(piece.equations) :])), tuple(names)))
    for row, pair in zip(box, ends.values(), strict=True):
        for side, end in enumerate(pair):
            if end is not None and np.isinf(row[side]) and found:
                row[side] = float(constant_decimal(end, 17))
    return box


def window_for(names: Sequence[str], pieces: Sequence[Piece], marks: Array, is_tight: bool = False) -> Array:
    """The whole feasible set along each axis on which it is bounded; on the others, the surroundings of the marks.

    If it `is_tight`, a box that the constraints give is the window, with no margin.
    """
    boxes = np.array([_proved_box(names, piece) for piece in pieces or [Piece()]])
    box = np.array([boxes[:, :, 0].min(axis=0), boxes[:, :, 1].max(axis=0)]).T
    box[box[:, 0] > box[:, 1]] = -np.inf, np.inf
    if is_tight and np.isfinite(box).all() and np.ptp(box, axis=1).all():
        return box
    anchors = marks if len(marks) else np.clip(np.zeros((1, len(names))), *box.T)
    low, high = anchors.min(axis=0), anchors.max(axis=0)
    reach = max((high - low).max() / 2, np.abs(anchors).max() / 2, 3.0 if len(names) == 1 or not len(marks) else 1.0)
    window = np.where(np.isfinite(box), box, np.array([low - reach, high + reach]).T)
    for zoom in (1, 4, 32) if any(piece != Piece() for piece in pieces) else ():
        wide = np.where(np.isfinite(box), box, np.array([low - zoom * 2 * reach, high + zoom * 2 * reach]).T)
        step = np.ptp(wide, axis=1) / (_SAMPLES[len(names)] - 1)
        grid = grid_on(wide + np.outer(step, [-1.5, 1.5]), _SAMPLES[len(names)])
        inside = grid[:, np.any([piece.touches(names, grid) for piece in pieces], axis=0)]
        if not inside.size:
            continue
        extent = np.array([inside.min(axis=1) - step, inside.max(axis=1) + step]).T
        closed = (extent[:, 0] > wide[:, 0]) & (extent[:, 1] < wide[:, 1])
        window[closed] = extent[closed]
        if (closed | np.isfinite(box).all(axis=1)).all():
            break
    if len(marks):
        window = np.array([np.minimum(window[:, 0], low), np.maximum(window[:, 1], high)]).T
    sides = np.ptp(window, axis=1)
    margin = 0.3 if len(pieces) == 1 and len(pieces[0].equations) >= len(names) else 0.08  # room for curves that cross
    return np.asarray(window + np.outer(np.where(sides > 0, margin * sides, 1), [-1, 1]))
