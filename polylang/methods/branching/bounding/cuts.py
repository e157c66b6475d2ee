"""Gomory's mixed-integer cuts, derived in exact arithmetic from multipliers that the simplex method suggests.

Some rows with their slacks add up to an equation, sum of a_j t_j = b, where each t_j >= 0 is a slack or a column's
distance from a bound. With f the fraction of b, and f_j that of a_j, every point with integers where they belong has
sum of c_j t_j >= 1: for an integer, c_j = min(f_j/f, (1 - f_j)/(1 - f)), and otherwise max(a_j/f, -a_j/(1 - f)).
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.methods.branching.bounding.duals import exact_row
from polylang.methods.branching.bounding.relaxation import Programs, Relaxation
from polylang.methods.branching.graph.columns import Row
from polylang.methods.branching.graph.graph import Graph
from polylang.numeric.intervals import IntervalArray, below, exactly
from polylang.numeric.sparse import Form, combined, unit

_LEAST_FRACTION = fmpq(1, 100)
_GRID = 2**24  # coefficients are rounded to multiples of the largest over this
_LEAST_DEPTH = 1e-3

_Distance = tuple[fmpq, Form, bool]
"""A term a_j t_j: its coefficient, t_j as a form, and whether that is an integer."""


def _value(form: Form, point: Array) -> float:
    return float(sum(to_float(c) * point[j] for j, c in form.items()))


def _from_the_nearer_end(form: Form, ends: Array, value: float, one: int) -> tuple[int, fmpq, Form] | None:
    """The form as end + way * t, with t >= 0."""
    side = int(abs(ends[1] - value) < abs(ends[0] - value))
    if not math.isfinite(ends[side]):
        return None
    sign, end = 1 - 2 * side, exactly(float(ends[side]))
    return sign, end, combined([(sign, form), (-sign * end, unit(one))])


def _equation(
    relaxation: Relaxation, programs: Programs, box: IntervalArray, point: Array, multipliers: Array
) -> tuple[list[_Distance], fmpq] | None:
    """The rows' weighted sum, written once in the columns and once in the rows' values, is the same."""
    graph, used = relaxation.graph, np.flatnonzero(multipliers).tolist()
    rows = [(exactly(float(multipliers[i])), exact_row(relaxation, programs, i, 0)) for i in used]
    parts = [(c, unit(j), box[:, j]) for j, c in combined(rows).items()]
    parts += [(-y, row, programs.sides[:, i, 0]) for i, (y, row) in zip(used, rows, strict=True)]
    distances, level = [], fmpq(0)
    for c, form, ends in parts:
        if (found := _from_the_nearer_end(form, ends, _value(form, point), graph.one)) is None:
            return None
        sign, end, distance = found
        level -= c * end
        if ends[0] < ends[1]:
            distances.append((sign * c, distance, all(a.q == 1 and graph.is_integer[j] for j, a in distance.items())))
    return distances, level


def _gomory(distances: list[_Distance], level: fmpq, one: int) -> Form | None:
    if not _LEAST_FRACTION < (f := level - level.floor()) < 1 - _LEAST_FRACTION:
        return None

    def weight(a: fmpq, is_integer: bool) -> fmpq:
        return min((a - a.floor()) / f, (a.ceil() - a) / (1 - f)) if is_integer else max(a / f, -a / (1 - f))

    return combined([(-1, unit(one)), *((weight(a, is_integer), form) for a, form, is_integer in distances)])


def _tidied(graph: Graph, cut: Form, box: IntervalArray) -> Form | None:
    """With short coefficients. The constant makes up for the most that rounding them can take away on the box."""
    moving = {j: c for j, c in cut.items() if j != graph.one}
    if not moving:
        return None
    largest, tidy = max(map(abs, moving.values())), {}
    constant = cut.get(graph.one, fmpq(0)) / largest
    for j, c in moving.items():
        steps = c / largest * _GRID
        is_up = math.isinf(box[1, j]) or (math.isfinite(box[0, j]) and 2 * (steps - steps.floor()) >= 1)
        tidy[j] = fmpq(steps.ceil() if is_up else steps.floor(), _GRID)
        if excess := c / largest - tidy[j]:
            if not math.isfinite(end := float(box[int(excess > 0), j])):
                return None
            constant += excess * exactly(end)
    return combined([(1, tidy), (-exactly(below(-constant)), unit(graph.one))]) if abs(constant) < 10**12 else None


def gomory_cuts(
    relaxation: Relaxation, programs: Programs, box: IntervalArray, point: Array, tableau: list[Array]
) -> Iterator[Row]:
    """They hold on the box, and each cuts the point off."""
    graph = relaxation.graph
    for multipliers in tableau:
        equation = _equation(relaxation, programs, box, point, multipliers)
        cut = equation and _gomory(*equation, graph.one)
        if tidy := cut and _tidied(graph, cut, box):
            length = math.hypot(*(to_float(c) for j, c in tidy.items() if j != graph.one))
            if _value(tidy, point) < -_LEAST_DEPTH * length:
                yield Row(tidy, is_equation=False)
