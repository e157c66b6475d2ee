"""Bounds carried forwards and backwards through each row and definition, on many boxes at once.

An agenda, as in Mackworth's AC-3 and in Ibex, lists the pairs of a relation and a box that are worth revising: those
in which an end that the relation reads has moved. So the work follows a change, and not the size of the problem.

Each box is kept as its *ends*: first its lower ends, negated, and then its upper ones. So every end is an upper bound.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.branching.bounding.log import UNLOGGED, Trails
from polylang.methods.branching.graph.graph import Graph
from polylang.numeric import intervals
from polylang.numeric.intervals import EPSILON, Indices, IntervalArray, Mask
from polylang.numeric.sparse import Matrix, indices, spans
from polylang.numeric.tape import Family

_WORTHWHILE = 0.01  # of a side's width; an end that moves by less puts nothing on the agenda


class _Boxes:
    """The ends of a batch. The place of an end in a box is the end's number times the `count`, plus the box's."""

    def __init__(self, boxes: IntervalArray, trails: Trails) -> None:
        self.count, self.half, self.trails = boxes.shape[2], boxes[0].size, trails
        self.ends = np.concatenate([-boxes[0], boxes[1]]).ravel()

    def sides(self, places: Indices) -> IntervalArray:
        """For the places of lower ends."""
        return np.array([-self.ends[places], self.ends[places + self.half]])


class _Found(NamedTuple):
    """New ends. The last axis of the arrays runs over the `sources`, which are the relations that gave them."""

    places: Indices
    values: Array
    sources: Indices


class _Relations(ABC):
    """Those of one kind, which are revised together."""

    count: int
    reads: tuple[Indices, Indices]
    """Pairs of an end, and a relation that reads it."""

    @abstractmethod
    def revised(self, boxes: _Boxes, which: Indices, where: Indices) -> _Found:
        """For pairs of a relation and a box."""


class _Rows(_Relations):
    """Each term is at least minus the most that the others can be. An equation counts as two inequalities."""

    def __init__(self, graph: Graph) -> None:
        equations = [i for i, row in enumerate(graph.rows) if row.is_equation]
        opposites = [{j: -c for j, c in graph.rows[i].form.items()} for i in equations]
        self._matrix = matrix = Matrix([*(row.form for row in graph.rows), *opposites])
        is_positive = matrix.values[:, 0] > 0
        self._sizes, self._error = np.abs(matrix.values[:, 0]), (matrix.lengths + 4) * EPSILON
        self._writes = matrix.columns + graph.size * ~is_positive
        self.count, self.reads = len(matrix.starts), (matrix.columns + graph.size * is_positive, matrix.rows)
        self.origins = indices([*range(len(graph.rows)), *equations])
        """The row of the graph that each one comes from."""

    def revised(self, boxes: _Boxes, which: Indices, where: Indices) -> _Found:
        lengths = self._matrix.lengths[which]
        entries, starts = spans(self._matrix.starts[which], lengths)
        spend(len(entries) / 20)
        where, sizes = where.repeat(lengths), self._sizes[entries]
        terms = sizes * boxes.ends[self.reads[0][entries] * boxes.count + where]
        is_endless = ~(terms < intervals.HUGE**2)
        terms[is_endless] = 0
        most = np.add.reduceat(terms, starts) + self._error[which] * np.add.reduceat(np.abs(terms), starts)
        found = np.maximum((most.repeat(lengths) - terms) / sizes, -intervals.HUGE)
        if is_endless.any():
            found[np.add.reduceat(is_endless, starts, dtype=np.intp).repeat(lengths) > is_endless] = np.inf
        found += 4 * EPSILON * np.abs(found) + intervals.TINY * (found != 0)
        return _Found(self._writes[entries] * boxes.count + where, found, self._matrix.rows[entries])


class _Operations(_Relations):
    """`columns` has a row for the results, and then one for each operand."""

    def __init__(self, columns: Indices, size: int) -> None:
        self._columns, self.count = columns, columns.shape[1]
        ends = np.concatenate([columns, columns + size])
        self.reads = ends.ravel(), np.tile(np.arange(self.count), len(ends))

    @abstractmethod
    def _narrowed(self, which: Indices, sides: IntervalArray) -> IntervalArray:
        """The axes are: end, row of `columns`, pair."""

    def revised(self, boxes: _Boxes, which: Indices, where: Indices) -> _Found:
        spend(60 + len(which) / 3)
        places = self._columns[:, which] * boxes.count + where
        found = self._narrowed(which, boxes.sides(places))
        found[0] = -found[0]
        return _Found(np.array([places, places + boxes.half]), found, which)


class _Products(_Operations):
    def _narrowed(self, which: Indices, sides: IntervalArray) -> IntervalArray:
        sides[:, 0] = intervals.meet(sides[:, 0], intervals.product(sides[:, 1], sides[:, 2]))
        sides[:, 1:] = intervals.quotient(sides[:, :1], sides[:, :0:-1])
        return sides


class _Functions(_Operations):
    def __init__(self, family: Family, size: int) -> None:
        super().__init__(np.array([family.columns, family.operands]), size)
        self._curves = family.curves

    def _narrowed(self, which: Indices, sides: IntervalArray) -> IntervalArray:
        curves, x = self._curves.of_uses(which), sides[:, 1, :, None]
        y = intervals.meet(sides[:, 0, :, None], curves.image(x))
        sides[:, 0], sides[:, 1] = y[:, :, 0], curves.preimage(y, x)[:, :, 0]
        return sides


class Propagation:
    def __init__(self, graph: Graph) -> None:
        self._graph, rows = graph, _Rows(graph)
        kinds = [rows, *(_Functions(family, graph.size) for family in graph.families)]
        kinds += [_Products(graph.products, graph.size)] * bool(graph.products.size)
        firsts = np.cumsum([0, *(kind.count for kind in kinds)])
        self._kinds = list(zip(kinds, firsts.tolist(), strict=False))
        """Each with the number of its first relation."""
        self._origins = np.concatenate([rows.origins, np.arange(rows.count, firsts[-1])])
        ends = np.concatenate([kind.reads[0] for kind in kinds])
        readers = np.concatenate([kind.reads[1] + first for kind, first in self._kinds])
        self._readers, self._fans = (
            readers[np.argsort(ends, kind="stable")],
            np.bincount(ends, minlength=2 * graph.size),
        )
        self._first_readers = np.cumsum(self._fans) - self._fans
        self._integers, self._is_integer = np.flatnonzero(graph.is_integer), np.tile(graph.is_integer, 2)

    def are_alive(self, boxes: IntervalArray) -> Mask:
        """False for those that plainly hold no feasible point."""
        return np.asarray((boxes[0] <= boxes[1]).all(axis=0) & (boxes[1, self._graph.positive] > 0).all(axis=0))

    def _wake(self, agenda: Mask, ends: Indices, where: Indices, origins: Indices) -> None:
        """Puts the readers of these ends on the agenda. A relation has nothing to add to what it has just found."""
        fans = self._fans[ends]
        readers = self._readers[spans(self._first_readers[ends], fans)[0]]
        spend(len(readers) / 40)
        places = readers * agenda.shape[1] + where.repeat(fans)
        agenda.ravel()[places[self._origins[readers] != origins.repeat(fans)]] = True

    def _tighten(self, boxes: _Boxes, found: _Found, agenda: Mask, is_alive: Mask, worthwhile: float) -> None:
        places, values = found.places.ravel(), found.values.ravel()
        if not (better := (values < boxes.ends[places]).nonzero()[0]).size:
            return
        spend(50 + len(better) / 12)
        places, values, origins = places[better], values[better], found.sources[better % len(found.sources)]
        ends = places // boxes.count
        where, is_integer = places - ends * boxes.count, self._is_integer[ends]
        values, before = np.where(is_integer, np.floor(values), values), boxes.ends[places]
        np.minimum.at(boxes.ends, places, values)
        if boxes.trails.log.is_open:
            best = values == boxes.ends[places]
            boxes.trails.moved(where[best], ends[best], values[best], origins[best])
        opposites = boxes.ends[places - boxes.half]  # a negative place counts from the back
        is_alive[where[values < -opposites]] = False
        moved = (before - values > worthwhile * np.fmin(before + opposites, 1 + np.abs(values))).nonzero()[0]
        origins = np.where(is_integer[moved], -1, self._origins[origins[moved]])  # rounding is news to every relation
        self._wake(agenda, ends[moved], where[moved], origins)

    def narrow(
        self,
        boxes: IntervalArray,
        rounds: int,
        cut: Indices | None = None,
        worthwhile: float = _WORTHWHILE,
        trails: Trails = UNLOGGED,
    ) -> Mask:
        """In place. Gives which boxes may still hold a feasible point; what is left of the others means nothing.

        If each box has been narrowed before, `cut` may give the one column of each that has changed since.
        """
        size, count = boxes.shape[1:]
        spend(40 + size * count / 100)
        boxes[0, self._integers] = np.ceil(boxes[0, self._integers])
        boxes[1, self._integers] = np.floor(boxes[1, self._integers])
        state, is_alive = _Boxes(boxes, trails), self.are_alive(boxes)
        agenda = np.full((len(self._origins), count), cut is None)
        if cut is not None:
            self._wake(agenda, np.concatenate([cut, cut + size]), np.tile(np.arange(count), 2), np.full(2 * count, -1))
        for _ in range(rounds):
            spend(10 + agenda.size / 2000)
            agenda &= is_alive
            if not agenda.any():
                break
            for kind, first in self._kinds:
                own = agenda[first : first + kind.count].ravel()
                if (pairs := own.nonzero()[0]).size:
                    own[pairs], which = False, pairs // count
                    found = kind.revised(state, which, pairs - which * count)
                    self._tighten(state, found._replace(sources=found.sources + first), agenda, is_alive, worthwhile)
        boxes[0], boxes[1] = (
            -state.ends[: state.half].reshape(size, count),
            state.ends[state.half :].reshape(size, count),
        )
        return is_alive & self.are_alive(boxes)
