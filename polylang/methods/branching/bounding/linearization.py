"""A Newton step for equations, which works on wide boxes too (Kolev, Reliable Computing 4, 1998).

On a box, each operation is a linear function of its operands, give or take an error. By the chain rule each equation
then reads c + A t = 0, where t has an entry in [-1, 1] for each variable and for each error. Any combination of these
rows holds too, and narrows the variable that weighs most in it. The errors are of second order, so near a regular
solution the boxes shrink quadratically. The chain rule visits only the pairs of an equation and a column under it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.branching.graph.constraints import Demand
from polylang.methods.branching.graph.graph import Graph
from polylang.numeric import intervals
from polylang.numeric.curves import Curves
from polylang.numeric.intervals import EPSILON, TINY, Indices, IntervalArray, Mask
from polylang.numeric.sparse import Matrix, Owners, indices
from polylang.numeric.tape import Applied, Product, Sum, families, operands_of, product_table

_LARGEST = 1e100  # of a radius, so that no square overflows, and no underflow matters
_DAMPING = 1e-13
_ENTRIES_AT_ONCE = 300_000


class _Lines(NamedTuple):
    """Each column less its centre is the sum of the slopes times the same of its operands, plus `offsets`, give or take
    `errors`. The slopes go by links, which are the pairs of a defined column and an operand."""

    slopes: Array
    offsets: Array
    errors: Array


class _Rows(NamedTuple):
    """constants + matrix t = 0, give or take the slack. The boxes come first, and no row is longer than 1."""

    constants: Array
    matrix: Array
    slack: Array


class _Step(NamedTuple):
    """Of the chain rule: the weights of the `targets` are sums of those of the `sources` times the links' slopes."""

    sources: Indices
    links: Indices
    targets: Owners


def chord(curves: Curves, x: IntervalArray, centres: Array) -> tuple[Array, IntervalArray]:
    """The slope s of the chord, and an interval that holds f(z) - s*(z - centre). That is NaN if none is known.

    Between the ends, the function leaves its chord by no more than its extreme slopes, or its curvature, allow.
    """
    values, width = curves.value(x), (x[1] - x[0]) * (1 + 2 * EPSILON)
    slopes, bends = curves.slopes(x), curves.curvatures(x)
    slope = np.where(width > 0, np.clip((values[1] - values[0]) / width, *slopes), 0)
    rises = slope * (x - centres)
    error = (curves.error + 8 * EPSILON) * np.abs(values) + 8 * EPSILON * np.abs(rises) + TINY
    at_ends = values - rises
    by_slopes = np.where(width > 0, (slopes[1] - slopes[0]) * width / 4, 0)
    sags = 1.001 * np.fmin(by_slopes, np.maximum(bends[::-1] * np.reshape([1, -1], (2, 1, 1)), 0) * width * width / 8)
    found = np.array([(at_ends - error).min(axis=0) - sags[0], (at_ends + error).max(axis=0) + sags[1]])
    return slope, np.where(curves.is_defined(x), found, np.nan)


class Linearization:
    def __init__(self, graph: Graph, equations: Sequence[Demand]) -> None:
        self._graph, self._equations = graph, Matrix([demand.form for demand in equations])
        self._switches = indices(demand.switch for demand in equations)
        under = [self._under(demand) for demand in equations]
        used = set[int]().union(*under)
        definitions = [d for j, d in graph.definitions.items() if j in used]
        sums = [d for d in definitions if isinstance(d, Sum)]
        self._sums, self._terms = indices(d.column for d in sums), Matrix([d.form for d in sums])
        self._products = product_table(d for d in definitions if isinstance(d, Product))
        self._families = families(d for d in definitions if isinstance(d, Applied))
        links = [
            (self._sums[self._terms.rows], self._terms.columns),
            *((self._products[0], row) for row in self._products[1:]),
        ]
        links += [(family.columns, family.operands) for family in self._families]
        self._results, self._operands = (np.concatenate(parts) for parts in zip(*links, strict=True))
        self._by_result, self._by_term = Owners(self._results), Owners(self._equations.columns)
        self._plan_the_chain_rule(under)
        curved = [*self._products[0], *(j for family in self._families for j in family.columns)]
        self._entries = indices([*graph.continuous, *curved])
        """The columns that have an entry in t. What the others leave open is added up for each equation."""
        slots = np.full(graph.size, -1)
        slots[self._entries] = np.arange(len(self._entries))
        self._slots, self._is_listed = slots[self._columns], slots[self._columns] >= 0

    def _under(self, equation: Demand) -> list[int]:
        """The columns on which it depends."""
        found, pending = set[int](), list(equation.form)
        while pending:
            if (j := pending.pop()) not in found:
                found.add(j)
                pending += operands_of(self._graph.definitions[j]) if j in self._graph.definitions else []
        spend(2 * len(found))
        return sorted(found)

    def _plan_the_chain_rule(self, under: list[list[int]]) -> None:
        """A weight is kept for each pair of an equation and a column under it. The last columns pass theirs first."""
        stated = self._equations
        pairs = {pair: k for k, pair in enumerate((i, j) for i, columns in enumerate(under) for j in columns)}
        self._rows, self._columns = indices(i for i, _ in pairs), indices(j for _, j in pairs)
        self._by_row = np.searchsorted(self._rows, np.arange(len(under)))
        self._seeds = indices(pairs[pair] for pair in zip(stated.rows.tolist(), stated.columns.tolist(), strict=True))
        links, depths = dict[int, list[tuple[int, int]]](), dict[int, int]()
        for link, (j, operand) in enumerate(zip(self._results.tolist(), self._operands.tolist(), strict=True)):
            links.setdefault(j, []).append((link, operand))
        for j in sorted(links):
            depths[j] = 1 + max(depths.get(operand, 0) for _, operand in links[j])
        steps: dict[int, list[tuple[int, int, int]]] = {}
        for (i, j), k in pairs.items():
            for link, operand in links.get(j, ()):
                steps.setdefault(depths[j], []).append((k, link, pairs[i, operand]))
        tables = (np.array(steps[depth]).T for depth in sorted(steps, reverse=True))
        self._steps = [_Step(sources, links, Owners(targets)) for sources, links, targets in tables]
        link_depths = indices(depths[j] for j in self._results.tolist())
        by_depth = (np.flatnonzero(link_depths == depth) for depth in sorted(steps, reverse=True))
        self._levels = [(own, Owners(self._operands[own])) for own in by_depth]
        self._work = len(pairs) + sum(map(len, steps.values()))
        spend(3 * self._work)
        # Each weight takes one product for each link, and one sum for each of those and for each depth.
        self._rounding = (2 * np.bincount(self._operands, minlength=1).max() + 8) * EPSILON

    def _lines(self, boxes: IntervalArray, centres: Array, radii: Array) -> _Lines:
        """A column with no definition is all error. So is one whose own side is narrower than its line's error."""
        rests, (products, left, right) = np.full(boxes.shape, np.nan), self._products
        rests[:, self._sums] = self._terms.enclosed(np.array([centres, centres]))
        corner, spread = centres[left] * centres[right], radii[left] * radii[right]
        spread += 4 * EPSILON * (np.abs(corner) + spread) + TINY
        rests[:, products] = corner - spread, corner + spread
        slopes = [self._terms.values.repeat(boxes.shape[2], axis=1), centres[right], centres[left]]
        for curves, columns, operands in self._families:
            slope, rests[:, columns] = chord(curves, boxes[:, operands], centres[operands])
            slopes.append(slope)
        linked, middles = np.concatenate(slopes), rests.mean(axis=0)
        errors = (rests[1] - rests[0]) / 2 + 4 * EPSILON * (np.abs(rests).max(axis=0) + np.abs(centres))
        errors += self._rounding * self._by_result.totals(np.abs(linked) * radii[self._operands], len(centres))
        is_of_use = errors < radii
        is_of_use[self._sums] = np.isfinite(errors[self._sums])
        return _Lines(
            np.where(is_of_use[self._results], linked, 0),
            np.where(is_of_use, middles - centres, 0),
            np.where(is_of_use, errors, radii),
        )

    def _rows_on(self, boxes: IntervalArray, centres: Array, radii: Array) -> tuple[_Rows, Mask]:
        """With them, which equations hold but are lost, since they have no finite enclosure.

        A rounded weight is the true one for slopes that are a little off, which the lines' errors have room for.
        """
        lines, count, stated = self._lines(boxes, centres, radii), boxes.shape[2], self._equations
        weights = np.zeros((len(self._rows), count))
        weights[self._seeds] = stated.values
        for sources, links, targets in self._steps:
            weights[targets.columns] += targets.sums(weights[sources] * lines.slopes[links])
        shifts, spreads = weights * lines.offsets[self._columns], weights * lines.errors[self._columns]
        constants = stated.times(centres) + np.add.reduceat(shifts, self._by_row)
        sizes = stated.sizes(np.abs(centres) + radii) + np.add.reduceat(np.abs(shifts) + np.abs(spreads), self._by_row)
        lengths = np.diff(self._by_row, append=len(self._rows))[:, None]
        slack = np.add.reduceat(np.abs(spreads) * ~self._is_listed[:, None], self._by_row)
        slack += ((2 * lengths + 16) * EPSILON + self._rounding) * sizes + TINY
        norms = np.sqrt(np.add.reduceat(spreads**2, self._by_row) + slack**2)
        holds = boxes[0, self._switches] == 1
        is_usable = holds & (sizes < _LARGEST)
        matrix, listed = np.zeros((count, len(constants), len(self._entries))), self._is_listed
        scaled = np.where(is_usable[self._rows], spreads / norms[self._rows], 0)
        matrix[:, self._rows[listed], self._slots[listed]] = scaled[listed].T
        constants, slack = (np.where(is_usable, part / norms, 0).T for part in (constants, slack))
        return _Rows(constants, matrix, slack), holds & ~is_usable

    def _combined(self, rows: _Rows) -> tuple[Array, IntervalArray]:
        """For each variable, a weight w and an interval that holds w*t; and last, an interval that must hold 0.

        Least squares choose the combinations: those in which all the other entries of t weigh least.
        """
        constants, matrix, slack = rows
        (_, height, width), own = matrix.shape, range(len(self._graph.continuous))
        gram = matrix @ matrix.transpose(0, 2, 1)
        gram[:, range(height), range(height)] += slack**2 + _DAMPING
        wanted = np.concatenate([matrix[:, :, : len(own)], constants[:, :, None]], axis=2)
        multipliers = np.linalg.solve(gram, wanted).transpose(0, 2, 1)
        others = multipliers @ matrix
        weights, others[:, own, own] = others[:, own, own], 0
        slack = slack + (height + 8) * EPSILON * (np.abs(constants) + np.sqrt(width) + slack)
        reach = np.abs(others, out=others).sum(axis=2) + (np.abs(multipliers) @ slack[:, :, None])[:, :, 0]
        reach, middles = (
            reach * (1 + (width + height + 8) * EPSILON) + TINY,
            (multipliers @ constants[:, :, None])[:, :, 0],
        )
        return weights.T, intervals.widened(np.array([-(middles + reach).T, (reach - middles).T]))

    def _smears(self, rows: _Rows, is_lost: Mask, centres: Array, radii: Array) -> Array:
        """Each equation has a weight of 1, which goes to its entries by their sizes, and on down to the variables.

        That is the smear function of Kearfott and Novoa (1990), made relative as in Ibex.
        """
        radii, stated, (_, left, right) = radii.clip(0, _LARGEST), self._equations, self._products
        sizes, terms = np.abs(rows.matrix), np.abs(stated.values) * radii[stated.columns] * is_lost[stated.rows]
        smears = self._by_term.totals(terms / stated.sums(terms).clip(TINY, None)[stated.rows], len(radii))
        smears[self._entries] += (sizes / sizes.sum(axis=2, keepdims=True).clip(TINY, None)).sum(axis=1).T
        extents = np.abs(centres) + radii
        slopes = [np.abs(self._terms.values).repeat(radii.shape[1], axis=1), extents[right], extents[left]]
        slopes += [np.ones_like(radii[family.columns]) for family in self._families]
        shares = np.concatenate(slopes) * radii[self._operands]
        shares /= self._by_result.totals(shares, len(radii)).clip(TINY, None)[self._results]
        for links, operands in self._levels:
            smears[operands.columns] += operands.sums(smears[self._results[links]] * shares[links])
        return smears[self._graph.continuous]

    def _narrow(self, boxes: IntervalArray) -> Array:
        free, (height, width) = self._graph.continuous, (len(self._switches), len(self._entries))
        for_a_box = 5 + self._work / 20 + height * width * (1 + height / 30) / 120
        spend(700 + 500 * len(self._families) + boxes.shape[2] * for_a_box)
        centres = boxes.mean(axis=0)
        centres[~np.isfinite(centres) | (np.abs(centres) < TINY)] = 0
        centres = np.clip(centres, *boxes)
        radii = np.abs(boxes - centres).max(axis=0) * (1 + 2 * EPSILON)
        radii[radii > _LARGEST] = np.inf
        rows, is_lost = self._rows_on(boxes, centres, radii)
        weights, rests = self._combined(rows)
        t = intervals.quotient(rests[:, :-1], np.array([weights, weights]))
        moves = intervals.product(t, np.array([radii[free], radii[free]]))
        boxes[:, free] = intervals.meet(boxes[:, free], intervals.widened(centres[free] + moves))
        is_refuted = (rests[0, -1] > 0) | (rests[1, -1] < 0)
        boxes[0, :, is_refuted], boxes[1, :, is_refuted] = np.inf, -np.inf
        return self._smears(rows, is_lost, centres, radii)

    def narrow(self, boxes: IntervalArray) -> Array:
        """In place. Gives how much each variable's side leaves open in the equations."""
        step = max(1, _ENTRIES_AT_ONCE // (len(self._switches) * len(self._entries)))
        return np.hstack([self._narrow(boxes[:, :, k : k + step]) for k in range(0, boxes.shape[2], step)])
