"""Closing a gap where it lies: in windows of a few variables, each of which is a task.

A proved bound writes the objective as at least a number plus some blocks, each of which is only known not to be
negative. The blocks in a window add up to a polynomial in its variables. Whatever that is proved to be at least, under
the window's own constraints, adds to the bound. The proof is a small branch and bound, with a relaxation at each node.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from flint import fmpq
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from polylang.algebra.arrays import Array
from polylang.algebra.intervals.bounds import Interval
from polylang.algebra.numbers.rationals import to_float, to_fmpq
from polylang.execution import progress, tasks, work
from polylang.numeric.cones.identities import Premises
from polylang.numeric.cones.monomials import Table, variables_of
from polylang.numeric.cones.program import ONE, ZERO
from polylang.numeric.cones.sparse.levels import Level
from polylang.numeric.cones.sparse.moments import Moments
from polylang.numeric.cones.sparse.programs import Coordinates, SparseProgram
from polylang.numeric.cones.sparse.reasons import Reason, Window
from polylang.numeric.cones.sparse.relaxation import Relaxation, Solution
from polylang.numeric.cones.sparse.remainder import Bound

_BORDERS = 2  # layers of cliques around those with a gap, through which the minimizers' differences die away
_LARGEST_WINDOW, _SHARE_OF_A_PARENT = 150, 0.7
_WORK_FOR_A_VARIABLE = 200 * work.KILO
_LEAST_SPREAD = 0.02  # a smaller one comes from a solution that is degenerate, far more often than from a gap


@dataclass(order=True)
class _Node:
    """A part of a window. Its bound is proved, and the rest is what the moments suggest."""

    bound: fmpq
    program: SparseProgram = field(compare=False)
    point: Array = field(compare=False)
    spreads: Array = field(compare=False)
    solved: tuple[Relaxation, Solution] | None = field(compare=False, default=None)
    """Until windows of its own have been tried."""
    reason: Reason | None = field(compare=False, default=None)

    @cached_property
    def value(self) -> float:
        """Of the objective at the point."""
        x = self.point.tolist()
        work.spend(2 * len(self.program.objective))
        return sum(math.prod((x[i] for i in m), start=to_float(c)) for m, c in self.program.objective.items())

    def is_closed(self, tolerance: float) -> bool:
        return abs(self.value - to_float(self.bound)) < tolerance or not self.spreads.max() > _LEAST_SPREAD


def _node(program: SparseProgram, known: fmpq, tolerance: float) -> tuple[_Node | None, Reason | None]:
    """Its bound is no less than the one that is known. There is none if it is proved to have no point."""
    coordinates = Coordinates(program, [ONE] * len(program.box))
    relaxation = Relaxation(coordinates, Level.first(coordinates.inner))
    solution = relaxation.solved(accuracy=tolerance / 100)
    bound, moments, reason = solution.bound, solution.moments, solution.reason
    if solution.is_infeasible:
        return None, reason
    least = max(known, coordinates.outer_value(bound.value)) if bound else known
    reason = reason or (Reason(program, None) if program.frames else None)
    if moments is None or not np.isfinite([moments.means, moments.spreads]).all():
        return _Node(least, program, (zeros := np.zeros(len(program.box))), zeros, None, reason), reason
    point = coordinates.outer_point(moments.means)
    return _Node(least, program, point, moments.spreads, (relaxation, solution), reason), reason


def _half(program: SparseProgram, i: int, cut: Fraction, sense: fmpq) -> SparseProgram | None:
    """The points at which a variable is over the cut, or for a negative sense under it. None if the box has none."""
    if (part := program.box[i].meet(Interval(low=cut) if sense > 0 else Interval(high=cut))).low > part.high:
        return None
    inequalities = [*program.premises.inequalities, {(i,): sense, (): -sense * to_fmpq(cut)}]
    box = [*program.box[:i], part, *program.box[i + 1 :]]
    return replace(program, premises=program.premises._replace(inequalities=inequalities), box=box)


def _refined(node: _Node, tolerance: float) -> list[_Node]:
    """By windows of its own, if its gap has come apart; or else its halves, at the mean of what spreads most."""
    largest, i = _SHARE_OF_A_PARENT * len(node.point), int(np.argmax(node.spreads))
    if node.solved and (closer := by_windows(*node.solved, tolerance, largest)):
        least = max(node.bound, node.solved[0].coordinates.outer_value(closer.bound.value))
        if node.reason:
            node.reason.parts = [closer.reason]
        return [_Node(least, node.program, closer.start, closer.spreads, None, closer.reason)]
    cut = Fraction(round(node.point[i] * 2**16), 2**16)
    halves = (_half(node.program, i, cut, sense) for sense in (ONE, -ONE))
    children = [_node(half, node.bound, tolerance) if half else (None, None) for half in halves]
    if node.reason:
        node.reason.cut, node.reason.parts = (i, to_fmpq(cut)), [reason for _, reason in children]
    return [child for child, _ in children if child]


def _least(tolerance: float, root: _Node) -> tuple[fmpq, Array, Array, Reason | None]:
    """A task: a proved bound on a window, a guess at its minimizer, the spreads that are left, and the reason."""
    leaves = [root]
    with work.up_to(work.spent() + _WORK_FOR_A_VARIABLE * len(root.point)):
        while not any(leaf.is_closed(tolerance) and float(leaf.bound - leaves[0].bound) < tolerance for leaf in leaves):
            if not (better := sorted([*leaves[1:], *_refined(leaves[0], tolerance)])):
                break
            leaves = better
    best = next((leaf for leaf in leaves if leaf.is_closed(tolerance)), leaves[0])
    return leaves[0].bound, best.point, leaves[0].spreads, root.reason


def _windows(level: Level, moments: Moments) -> list[list[int]]:
    """Sets of variables, no two of which meet."""
    cliques = {clique for clique in level.orders if (moments.spreads[list(clique)] > _LEAST_SPREAD).any()}
    for _ in range(_BORDERS):
        cliques = {tuple(other) for i in variables_of(cliques) for other in level.cliques.containing([i])}
    if not cliques:
        return []
    links = np.array([(clique[0], i) for clique in cliques for i in clique]).T
    _, labels = connected_components(coo_array((np.ones(links.shape[1]), links), shape=(links.max() + 1,) * 2))
    windows: dict[int, list[int]] = {}
    for i in sorted(variables_of(cliques)):
        windows.setdefault(labels[i], []).append(i)
    return list(windows.values())


def _on_window(program: SparseProgram, objective: Table, window: Sequence[int]) -> SparseProgram:
    """With the constraints that have no other variable, and the variables numbered anew."""
    numbers = {i: k for k, i in enumerate(window)}

    def renumbered(table: Table) -> Table:
        return {tuple(numbers[i] for i in m): c for m, c in table.items()}

    def inside(tables: Sequence[Table]) -> list[Table]:
        work.spend(len(tables))
        return [renumbered(table) for table in tables if all(i in numbers for m in table for i in m)]

    premises = Premises(inside(program.premises.inequalities), inside(program.premises.equations))
    frames = [program.frames[i] for i in window if program.frames]
    return SparseProgram(renumbered(objective), premises, [program.box[i] for i in window], frames)


class Closer(NamedTuple):
    bound: Bound
    """Of the inner program."""
    start: Array
    """A guess at a minimizer, in the outer coordinates."""
    spreads: Array
    reason: Reason | None


def by_windows(
    relaxation: Relaxation, solution: Solution, tolerance: float, largest: float = _LARGEST_WINDOW
) -> Closer | None:
    """A bound that is meant to be within this of the outer minimum. None if no window with a gap is small enough."""
    coordinates, moments = relaxation.coordinates, solution.moments
    if moments is None or solution.guess is None:
        return None
    windows = [window for window in _windows(relaxation.level, moments) if len(window) <= largest]
    if not windows or not (
        bound := relaxation.bound_with_parts(solution.guess, blocks := relaxation.blocks_in(windows))
    ):
        return None
    progress.stage(f"closing the gap in {len(windows):,} windows")
    programs = (_on_window(coordinates.inner, *each) for each in zip(bound.parts, windows, strict=True))
    roots = [
        _Node(ZERO, each, moments.means[window], moments.spreads[window], None, bound.rounding and Reason(each, None))
        for each, window in zip(programs, windows, strict=True)
    ]
    share = tolerance / to_float(coordinates.unit) / len(windows)
    value, point, spreads, raised = bound.value, moments.means.copy(), moments.spreads.copy(), []
    for window, own, found in zip(windows, blocks, tasks.mapped(partial(_least, share), roots, True), strict=True):
        least, point[window], spreads[window], reason = found
        value += least
        raised += [Window(own, least, reason)] if reason and least else []
    closer = Bound(value, bound.squares, rounding=bound.rounding)
    return Closer(closer, coordinates.outer_point(point), spreads, relaxation.reason(closer, raised))
