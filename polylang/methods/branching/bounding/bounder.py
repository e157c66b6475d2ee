"""All that is done to a batch of boxes before any is cut: propagation, and rounds of linear programs."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.algebra.polynomials.conditions import EQ
from polylang.methods.branching.bounding import envelopes
from polylang.methods.branching.bounding.duals import narrow_by_duals
from polylang.methods.branching.bounding.equations import SystemContractor, equations_of
from polylang.methods.branching.bounding.log import UNLOGGED, Trails
from polylang.methods.branching.bounding.propagation import Propagation
from polylang.methods.branching.bounding.relaxation import Relaxation
from polylang.methods.branching.bounding.simplex import Basis, Simplex
from polylang.methods.branching.bounding.slopes import Slopes, constraining, is_plain_box
from polylang.methods.branching.graph.columns import Row
from polylang.methods.branching.graph.graph import Graph
from polylang.numeric.intervals import HUGE, Indices, IntervalArray, Mask

_ROUNDS_BEFORE, _ROUNDS_AFTER = 8, 3
_FEW_VARIABLES, _FEW_FREEDOMS = 4, 3  # within these, many boxes without a linear program cost less than few with one
_WORTH_A_TANGENT = 0.3  # of the gap that is left


class Batch(NamedTuple):
    """Some boxes, and what is known of each. The bounder fills it in place. The last axis runs over the boxes."""

    boxes: IntervalArray
    tangents: Array
    """Where each function has tangents besides the usual ones."""
    bases: list[Basis]
    is_alive: Mask
    points: Array
    """Of the relaxations; NaN where there is none."""
    errors: Array
    """For each product and function: how far the point is from meeting it."""
    costs: Array
    """What each of those errors seems to take from the bound."""
    smears: Array
    """For each column: its side's width times the greatest slope along it, if that is known."""
    has_converged: Mask
    """Whether Newton's method has shrunk it to about a point."""
    trails: Trails = UNLOGGED

    @staticmethod
    def of(graph: Graph, boxes: IntervalArray, tangents: Array, bases: list[Basis]) -> Batch:
        count, operations = boxes.shape[2], graph.products.shape[1] + tangents.shape[1]
        errors, costs = np.zeros((2, operations, count))
        points, smears = np.full(boxes.shape[1:], np.nan), np.zeros(boxes.shape[1:])
        return Batch(boxes, tangents, bases, np.ones(count, bool), points, errors, costs, smears, np.zeros(count, bool))

    def starts(self) -> Array:
        """A point in each box: the relaxation's, or else the middle."""
        low, high = self.boxes
        middles = np.where(np.isfinite(high - low), (low + high) / 2, 0)
        return np.clip(np.where(np.isnan(self.points), middles, self.points), low, high)


class Bounder:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.propagation = graph, Propagation(graph)
        self.use_cuts(())
        self.slopes = Slopes(graph) if is_plain_box(graph) else None
        self.system: SystemContractor | None = None
        self.uses_programs = not (
            self.slopes and graph.one <= _FEW_VARIABLES and np.isfinite(graph.bounds[:, : graph.one]).all()
        )

    def use_cuts(self, cuts: Sequence[Row]) -> None:
        self.relaxation = Relaxation(self.graph, cuts)
        self.simplex = Simplex(self.relaxation)

    def twin(self) -> Bounder:
        """With a solver of its own, since tasks on a cluster may share a process."""
        twin = copy.copy(self)
        twin.simplex, twin.system = Simplex(self.relaxation), self.system and self.system.twin()
        return twin

    def take_as_a_system(self, box: IntervalArray) -> None:
        """For a problem with no objective, if it has enough equations, and the box that holds its points is bounded."""
        if (np.abs(box[:, : self.graph.one]) < HUGE).all() and (equations := equations_of(self.graph)):
            self.system, self.uses_programs = SystemContractor(self.graph, self.propagation, equations), False

    def prefer_slopes(self) -> None:
        """For a search that has turned out long, if equations leave the variables little freedom."""
        graph = self.graph
        rows = [demand.sign.relation == EQ for demand in constraining(graph)]
        is_small = graph.one - sum(rows) <= _FEW_FREEDOMS and graph.one <= 3 * _FEW_FREEDOMS
        if is_small and all(rows) and not graph.decisions.size and not self.system:
            self.slopes, self.uses_programs = Slopes(graph), False

    def _open(self, batch: Batch, enough: float) -> Indices:
        return np.flatnonzero(batch.is_alive & (batch.boxes[0, self.graph.goal] < enough))

    def propagate(self, batch: Batch, rounds: int = _ROUNDS_BEFORE) -> None:
        boxes = batch.boxes[:, :, alive := np.flatnonzero(batch.is_alive)]
        batch.is_alive[alive] = self.propagation.narrow(boxes, rounds, trails=batch.trails.of(alive))
        batch.boxes[:, :, alive] = boxes

    def bound(self, batch: Batch, enough: float, most_rounds: int) -> None:
        """A box whose bound reaches `enough` gets no more work."""
        batch.trails.log.is_open &= not (self.system or self.slopes)
        if self.system:
            found = self.system.narrow(batch.boxes, self._squeeze_afresh)
            batch.is_alive[:], batch.smears[: self.graph.one], batch.has_converged[:] = found
            return
        self.propagate(batch, _ROUNDS_BEFORE if self.uses_programs else _ROUNDS_AFTER)
        if self.slopes and (wanted := self._open(batch, enough)).size:
            boxes = batch.boxes[:, :, wanted]
            batch.smears[: self.graph.one, wanted] = self.slopes.narrow(boxes)
            batch.boxes[:, :, wanted], batch.is_alive[wanted] = boxes, self.propagation.are_alive(boxes)
        wanted = self._open(batch, enough)
        for _ in range(most_rounds * self.uses_programs):
            if not wanted.size:
                break
            gains = self._relax(batch, wanted)
            gaps = np.minimum(enough, batch.boxes[1, self.graph.goal]) - batch.boxes[0, self.graph.goal]
            gaps = np.fmin(gaps, 1 + np.abs(batch.boxes[0, self.graph.goal]))
            is_open = batch.is_alive[wanted] & (batch.boxes[0, self.graph.goal, wanted] < enough)
            wanted = wanted[is_open & (gains > _WORTH_A_TANGENT * gaps[wanted])]
        self.propagate(batch, _ROUNDS_AFTER if self.uses_programs else 1)

    def _relax(self, batch: Batch, wanted: Indices) -> Array:
        """One linear program for each. Gives what tangents at its point would seem to add to the bound."""
        relaxation, boxes = self.relaxation, batch.boxes[:, :, wanted]
        programs = relaxation.on(boxes, batch.tangents[:, :, wanted])
        targets, ways = np.full(len(wanted), self.graph.goal), np.ones(len(wanted))
        found = self.simplex.solve(programs, boxes, [batch.bases[k] for k in wanted], targets, ways)
        points = found.points
        if any(found.are_unbounded):  # any point will do to branch at
            points = self.simplex.solve(
                programs, boxes, found.bases, targets, ways * ~np.array(found.are_unbounded)
            ).points
        shapes = [family.curves.convexity(boxes[:, family.operands]) for family in self.graph.families]
        weights = narrow_by_duals(relaxation, programs, found.duals, boxes, batch.trails.of(wanted))
        batch.boxes[:, :, wanted], batch.points[:, wanted] = boxes, points
        batch.is_alive[wanted] = self.propagation.are_alive(boxes)
        for k, basis in zip(wanted, found.bases, strict=True):
            batch.bases[k] = basis

        errors, (planes, lines) = self._errors(points), relaxation.by_operation(found.duals)
        results = np.concatenate([self.graph.products[0], relaxation.curve_columns])
        prices = np.abs(np.concatenate([planes.sum(axis=0), lines.sum(axis=0)]) - weights[results])
        prices = np.nan_to_num(prices / np.abs(weights[self.graph.goal]), posinf=0)
        batch.errors[:, wanted], batch.costs[:, wanted] = np.abs(errors), np.nan_to_num(prices * np.abs(errors))
        if not shapes:
            return np.zeros(len(wanted))
        is_cut_off = errors[planes.shape[1] :] * np.concatenate(shapes) > 0
        batch.tangents[:, :, wanted] = self._with_tangents(batch.tangents[:, :, wanted], lines, points, is_cut_off)
        return np.asarray((batch.costs[planes.shape[1] :, wanted] * is_cut_off).sum(axis=0))

    def _errors(self, z: Array) -> Array:
        """Each operation's true value, less its column's."""
        results, left, right = self.graph.products
        curved = (curves.value(z[operands]) - z[columns] for curves, columns, operands in self.graph.families)
        errors: Array = np.concatenate([z[left] * z[right] - z[results], *curved])
        return np.nan_to_num(errors, posinf=1e30, neginf=-1e30)

    def _with_tangents(self, tangents: Array, lines: Array, points: Array, is_cut_off: Mask) -> Array:
        """The new point takes the place of the farthest one that has no multiplier."""
        x = points[self.relaxation.curve_operands]
        distances = np.nan_to_num(np.abs(tangents - x), nan=np.inf)
        distances[lines[-1 - envelopes.REMEMBERED : -1] != 0] = -1
        is_replaced = np.arange(envelopes.REMEMBERED)[:, None, None] == distances.argmax(axis=0)
        return np.where(is_replaced & is_cut_off, x, tangents)

    def _squeeze_afresh(self, box: IntervalArray, columns: Indices) -> bool:
        return self.squeeze(box, self.relaxation.no_points(), columns, UNLOGGED)

    def squeeze(self, box: IntervalArray, tangents: Array, columns: Indices, trails: Trails) -> bool:
        """In place: each of these columns is minimized and maximized over the relaxation. False if the box is empty."""
        programs = self.relaxation.on(box[:, :, None], tangents[:, :, None])
        duals = self.simplex.extremes(programs, box[:, :, None], columns)
        copies = box[:, :, None].repeat(duals.shape[1], axis=2)
        programs = type(programs)(*(part.repeat(duals.shape[1], axis=-1) for part in programs))
        narrow_by_duals(self.relaxation, programs, duals, copies, trails.of(np.zeros(duals.shape[1], np.intp)))
        box[0], box[1] = copies[0].max(axis=1), copies[1].min(axis=1)
        return bool(self.propagation.narrow(box[:, :, None], 2 * _ROUNDS_BEFORE, trails=trails)[0])
