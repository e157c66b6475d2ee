"""Closing a gap where it lies: in windows of a few variables, each of which is a task.

A proved bound writes the objective as at least a number plus some blocks, each of which is only known not to be
negative. The blocks in a window add up to a polynomial in its variables. Whatever that is proved to be at least, under
the window's own constraints, adds to the bound. The proof is a small branch and bound, with a relaxation at each node.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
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

    @cached_property
    def value(self) -> float:
        """Of the objective at the point."""
        x = self.point.tolist()
        work.spend(2 * len(self.program.objective))
        return sum(math.prod((x[i] for i in m), start=to_float(c)) for m, c in self.program.objective.items())

    def is_closed(self, tolerance: float) -> bool:
        return abs(self.value - to_float(self.bound)) < tolerance or not self.spreads.max() > _LEAST_SPREAD


def _node(program: SparseProgram, known: fmpq, tolerance: float) -> _Node | None:
    """Its bound is no less than the one that is known. None if it is proved to have no point."""
    coordinates = Coordinates(program, [ONE] * len(program.box))
    relaxation = Relaxation(coordinates, Level.first(coordinates.inner))
    bound, moments, is_infeasible, _ = solution = relaxation.solved(accuracy=tolerance / 100)
    if is_infeasible:
        return None
    least = max(known, coordinates.outer_value(bound.value)) if bound else known
    if moments is None or not np.isfinite([moments.means, moments.spreads]).all():
        return _Node(least, program, *np.zeros((2, len(program.box))))
    return _Node(least, program, coordinates.outer_point(moments.means), moments.spreads, (relaxation, solution))


def _halves(node: _Node) -> Iterable[SparseProgram]:
    """Two programs that between them have all its points, cut at the mean of the variable that spreads most."""
    program, i = node.program, int(np.argmax(node.spreads))
    cut = Fraction(round(node.point[i] * 2**16), 2**16)
    for sense, side in ((ONE, Interval(low=cut)), (-ONE, Interval(high=cut))):
        if (part := program.box[i].meet(side)).low <= part.high:
            inequalities = [*program.premises.inequalities, {(i,): sense, (): -sense * to_fmpq(cut)}]
            box = [*program.box[:i], part, *program.box[i + 1 :]]
            yield replace(program, premises=program.premises._replace(inequalities=inequalities), box=box)


def _refined(node: _Node, tolerance: float) -> list[_Node]:
    """By windows of its own, if its gap has come apart; or else its halves."""
    largest = _SHARE_OF_A_PARENT * len(node.point)
    if node.solved and (closer := by_windows(*node.solved, tolerance, largest)):
        least = max(node.bound, node.solved[0].coordinates.outer_value(closer.bound.value))
        return [_Node(least, node.program, closer.start, closer.spreads)]
    return [child for half in _halves(node) if (child := _node(half, node.bound, tolerance))]


def _least(tolerance: float, root: _Node) -> tuple[fmpq, Array, Array]:
    """A task: a proved bound on a window, a guess at its minimizer, and the spreads that are left."""
    leaves = [root]
    with work.up_to(work.spent() + _WORK_FOR_A_VARIABLE * len(root.point)):
        while not any(leaf.is_closed(tolerance) and float(leaf.bound - leaves[0].bound) < tolerance for leaf in leaves):
            if not (better := sorted([*leaves[1:], *_refined(leaves[0], tolerance)])):
                break
            leaves = better
    best = next((leaf for leaf in leaves if leaf.is_closed(tolerance)), leaves[0])
    return leaves[0].bound, best.point, leaves[0].spreads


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
    return SparseProgram(renumbered(objective), premises, [program.box[i] for i in window])


class Closer(NamedTuple):
    bound: Bound
    """Of the inner program."""
    start: Array
    """A guess at a minimizer, in the outer coordinates."""
    spreads: Array


def by_windows(
    relaxation: Relaxation, solution: Solution, tolerance: float, largest: float = _LARGEST_WINDOW
) -> Closer | None:
    """A bound that is meant to be within this of the outer minimum. None if no window with a gap is small enough."""
    coordinates, moments = relaxation.coordinates, solution.moments
    if moments is None or solution.guess is None:
        return None
    windows = [window for window in _windows(relaxation.level, moments) if len(window) <= largest]
    if not windows or (bound := relaxation.bound_with_parts(solution.guess, windows)) is None:
        return None
    progress.stage(f"closing the gap in {len(windows):,} windows")
    roots = [
        _Node(ZERO, _on_window(coordinates.inner, part, window), moments.means[window], moments.spreads[window])
        for part, window in zip(bound.parts, windows, strict=True)
    ]
    share = tolerance / to_float(coordinates.unit) / len(windows)
    value, point, spreads = bound.value, moments.means.copy(), moments.spreads.copy()
    for window, found in zip(windows, tasks.mapped(partial(_least, share), roots, True), strict=True):
        least, point[window], spreads[window] = found
        value += least
    return Closer(Bound(value, bound.squares), coordinates.outer_point(point), spreads)
