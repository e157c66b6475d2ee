"""Around a minimizer no tree ends, since the bound is reached there. Taylor's theorem covers a region instead.

The rows that are active get the multipliers of Karush, Kuhn and Tucker. If those and the curvature satisfy the
sufficient conditions of second order, penalties make the Lagrangian convex nearby (Finsler's lemma).
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence

import numpy as np
from flint import fmpq

from polylang.algebra.linear.sparse_linear import Elimination
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_float
from polylang.methods.branching.proof.layout import Layout, Stated
from polylang.numeric.highs import Equations
from polylang.numeric.intervals import exactly
from polylang.proofs.intervals.enclosures import Span
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.branching.columns import Row
from polylang.proofs.rules.branching.regions import Expansions, Region

_MOST_VARIABLES, _MOST_PIVOTS, _SIZES = 60, 2000, 9
_ACTIVE, _DEPENDENT, _FAIR_SHARE, _GRID = fmpq(1, 10**25), fmpq(1, 10**12), 0.05, 2**256

Gradient = dict[int, fmpq]


def _short(x: fmpq) -> fmpq:
    return x if x.height_bits() <= _GRID.bit_length() else fmpq((x * _GRID).floor(), _GRID)


def _rough_multipliers(target: Gradient, gradients: Sequence[Gradient], are_free: Sequence[bool]) -> list[float] | None:
    """They combine the gradients into the target, and as many of them as can be are clearly positive."""
    places, n = sorted({j for each in (target, *gradients) for j in each}), len(gradients)
    if not (places and n):
        return [0.0] * n
    rows = np.array([[to_float(each.get(j, fmpq(0))) for j in places] for each in (*gradients, target)])
    sizes = np.where(rows.any(axis=1), np.abs(rows).max(axis=1), 1)
    *scaled, right = rows / sizes[:, None]
    # Each multiplier is a share, which is rewarded and has a slack up to the fair one, and then an excess.
    columns = np.block(
        [[np.array(scaled), np.eye(n)], [np.array(scaled), np.zeros((n, n))], [np.zeros((n, len(places))), np.eye(n)]]
    )
    is_free = np.concatenate([np.zeros(n, bool), are_free, np.zeros(n, bool)])
    costs = np.concatenate([np.where(are_free, 0, -1), np.where(are_free, 0, 1e-4), np.zeros(n)])
    found = Equations(columns, np.append(right, [_FAIR_SHARE] * n), is_free, _MOST_PIVOTS).cheapest(costs)
    if found is None:
        return None
    total = found[:n] + found[n : 2 * n]
    return list(np.where(np.abs(total) > 1e-9, total, 0) * sizes[-1] / sizes[:-1])


def _multipliers(target: Gradient, gradients: Sequence[Gradient], are_free: Sequence[bool]) -> list[fmpq] | None:
    """The rough ones, corrected in exact arithmetic."""
    if (rough := _rough_multipliers(target, gradients, are_free)) is None:
        return None
    found, rest = [exactly(float(np.float32(x))) for x in rough], dict(target)
    for weight, gradient in zip(found, gradients, strict=True):
        rest |= {j: rest.get(j, 0) - weight * c for j, c in gradient.items()}

    def pivot_of(left: Gradient) -> int | None:
        return max((j for j, c in left.items() if abs(c) > _DEPENDENT), key=lambda j: abs(left[j]), default=None)

    basis = Elimination(
        [each if x or free else {} for each, x, free in zip(gradients, found, are_free, strict=True)], pivot_of=pivot_of
    )
    for i, correction in basis.divide(rest)[0].items():
        found[i] += correction
    return found


class _Minimizer:
    def __init__(self, layout: Layout, point: Mapping[int, fmpq], ceiling: Stated, widths: Mapping[int, float]) -> None:
        self._layout, self._point, self._widths = layout, point, widths
        self._free = [j for j in point if j in widths]
        self._centre = Expansions(
            layout.columns, [Span.at(point.get(j, 0)) for j in range(len(layout.names))], self._free
        )
        self.rows, self._weights = [ceiling], [fmpq(1)]

    def _gradient(self, row: Stated) -> tuple[Span, Gradient]:
        values, gradient, _ = self._centre.of_a_form(self._layout.form(row[0]))
        return values, {
            j: _short(x.middle) if x.low < x.high else x.low for j, x in gradient.items() if 0 not in x.signs
        }

    def find_multipliers(self, candidates: Sequence[Stated]) -> bool:
        active = []
        for row in candidates:
            with contextlib.suppress(Invalid):
                values, gradient = self._gradient(row)
                active += [(row, gradient)] * bool(gradient and abs(values).high < _ACTIVE)
        target = {j: -c for j, c in self._gradient(self.rows[0])[1].items()}
        weights = _multipliers(target, [each for _, each in active], [row[1] == "==" for row, _ in active])
        for (row, _), weight in zip(active, weights or (), strict=False):
            if weight or row[1] == "==":
                self.rows.append(row)
                self._weights.append(weight if weight.height_bits() < 1000 else _short(weight))
        return weights is not None

    def region(self, size: float) -> Region:
        """With this share of each width for its radius. That of infinite size has no penalties."""
        sides: list[tuple[fmpq | None, fmpq, fmpq | None]] = []
        for j in range(len(self._layout.names)):
            c, radius = (
                self._point.get(j, fmpq(0)),
                size * self._widths[j] if j in self._widths else 0 if j in self._point else math.inf,
            )
            ends = [c + sign * exactly(float(np.float32(radius))) if radius < math.inf else None for sign in (-1, 1)]
            sides.append((ends[0], c, ends[1]))
        penalties = self._penalties(Region(tuple(sides), ()), size) if size < math.inf else [fmpq(0)] * len(self.rows)
        return Region(tuple(sides), tuple(zip(range(len(self.rows)), self._weights, penalties, strict=True)))

    def _penalties(self, region: Region, size: float) -> list[fmpq]:
        """The greatest that leave the multipliers positive. A curved row gets less, as it blurs the Hessian."""
        expansions = Expansions(self._layout.columns, region.box, self._free)
        rows = [expansions.of_a_form(self._layout.form(form)) for form, _ in self.rows]
        reaches = [to_float(abs(row.values).high) if row.values.is_bounded else math.inf for row in rows]
        found = [fmpq(0)]
        for (_, relation), weight, row, reach in list(zip(self.rows, self._weights, rows, reaches, strict=True))[1:]:
            most = (reaches[0] / reach if relation == "==" else to_float(weight)) / reach if 0 < reach < math.inf else 0
            found.append(exactly(float(np.float32(most * (math.sqrt(size) if row.hessian else 0.99)))))
        return found


def _candidates(layout: Layout) -> list[Stated]:
    """The user's own constraints, as rows."""
    graph, columns, found = layout.graph, layout.graph.columns, list[Stated]()
    for sign, form, switch, _ in graph.demands:
        j = columns.known_sum(form)
        if switch == graph.one:
            found.append((form, "==" if sign.relation.value == "==" else ">="))
        elif j is not None and (k := columns.known_product(switch, j)) is not None:
            found.append(({k: fmpq(1)}, "==" if sign.relation.value == "==" else ">="))
    return found


def _with_switches(layout: Layout, point: dict[int, fmpq]) -> list[dict[int, fmpq]]:
    """The point with each setting of the switches under which it is feasible."""
    graph, found = layout.graph, [point]
    at = Expansions(layout.columns, [Span.at(point.get(j, 0)) for j in range(len(layout.names))], ())

    def may_hold(k: int) -> bool:
        own = [(at.of_a_form(layout.form(form)).values, sign) for sign, form, switch, _ in graph.demands if switch == k]
        return all(x.high > -_ACTIVE and (x.low < _ACTIVE or sign.relation.value != "==") for x, sign in own)

    for _, switches in graph.choices:
        settings = [{layout.place[k]: fmpq(int(k == on)) for k in switches} for on in switches if may_hold(on)]
        found = [each | setting for each in found for setting in settings][:_MOST_VARIABLES]
    return found


def around(layout: Layout, minimizer: Mapping[str, Enclosure], ceiling: Stated, box: np.ndarray) -> list[Region]:
    """The largest regions that the checker takes, with sizes measured in this box. There are none if one fails."""
    graph, found = layout.graph, []
    point = {layout.place[j]: minimizer[x] for j, x in layout.inputs.items() if j < graph.one}
    middle = {j: x.low if x.low == x.high else _short((x.low + x.high) / 2) for j, x in point.items()}
    sizes = {j: 1 + abs(to_float(middle[layout.place[j]])) for j in graph.continuous.tolist()}
    widths = {layout.place[j]: float(np.clip(box[1, j] - box[0, j], 1e-6 * size, size)) for j, size in sizes.items()}
    for centre in _with_switches(layout, middle) if len(widths) <= _MOST_VARIABLES else ():
        if (region := _largest(layout, _Minimizer(layout, centre, ceiling, widths))) is None:
            return []
        found.append(region)
    return found


def _largest(layout: Layout, minimizer: _Minimizer) -> Region | None:
    with contextlib.suppress(Invalid):
        if minimizer.find_multipliers(_candidates(layout)):
            rows = [Row(layout.form(form), relation) for form, relation in minimizer.rows]
            for size in (math.inf, *(4.0**-k for k in range(_SIZES))):
                with contextlib.suppress(Invalid):
                    (region := minimizer.region(size)).require_no_point(layout.columns, rows)
                    used = ((layout.number_of(*minimizer.rows[i]), *numbers) for i, *numbers in region.multipliers)
                    return region._replace(multipliers=tuple(used))  # type: ignore[arg-type]
    return None
