"""The extra work that the whole box repays: narrowing by linear programs, a first point, cuts, and trial branchings."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from polylang.algebra.arrays import Array
from polylang.methods.branching.bounding.bounder import Batch
from polylang.methods.branching.bounding.cuts import gomory_cuts
from polylang.methods.branching.bounding.log import UNLOGGED
from polylang.methods.branching.bounding.simplex import integer_point
from polylang.methods.branching.graph.columns import Row
from polylang.methods.branching.pseudocosts import Origin
from polylang.methods.branching.tree.search import Search
from polylang.model.findings import Box
from polylang.model.problem import Problem
from polylang.numeric.intervals import IntervalArray
from polylang.numeric.sparse import Matrix, indices

_ROUNDS, _ROUNDS_OF_TANGENTS, _MOST_SQUEEZES = 30, 12, 8
_MOST_SQUEEZED, _MOST_TRIALS = 80, 16
_ROUNDS_OF_CUTS, _CUTS_IN_A_ROUND, _WORTH_THE_CUTS = 8, 12, 0.1
_WORTHWHILE = 0.8  # what a round of narrowing must bring the sides down to, on average, to earn another


def _shrinkage(before: IntervalArray, after: IntervalArray) -> float:
    old, new = before[1] - before[0], after[1] - after[0]
    ratios = np.where(np.isinf(old), 0.1 ** (np.isinf(before).sum(axis=0) - np.isinf(after).sum(axis=0)), new / old)
    return float(np.exp(np.log(ratios[old > 0].clip(1e-3, 1)).mean())) if (old > 0).any() else 1.0


def _bounded(search: Search) -> Batch | None:
    """The root is bounded and stored. None if it is empty."""
    batch = search.batch_of([search.root])
    search.bounder.bound(batch, search.enough, _ROUNDS_OF_TANGENTS)
    if not batch.is_alive[0]:
        return None
    search.root = search.node_in(batch, 0)
    return batch


def prepare(search: Search) -> bool:
    """Before there is any cutoff. False if there is no feasible point."""
    box = search.root.box
    if not search.bounder.propagation.narrow(box[:, :, None], _ROUNDS, trails=search.trails_of(search.root))[0]:
        return False
    search.root = search.root._replace(bound=float(box[0, search.graph.goal]))
    search.finder.box = box.copy()
    search.rules.measure_from(box)
    return True


def narrowing(search: Search) -> Iterator[None]:
    """It pauses after each stage. If no point is left that is as good as the best, no box stays open."""
    graph, curved = search.graph, search.rules.curved
    for _ in range(_MOST_SQUEEZES):
        before, cutoff = search.root.box, search.finder.cutoff
        if (batch := _bounded(search)) is None:
            search.frontier.clear()
            return
        yield
        box = search.root.box
        search.finder.consider(batch.starts(), search.work)
        yield
        if search.finder.cutoff < cutoff:
            continue
        box[1, graph.goal] = min(box[1, graph.goal], search.finder.cutoff)
        endless = np.flatnonzero(np.isinf(box[:, : graph.one]).any(axis=0))
        wanted = indices(sorted({*curved[box[0, curved] < box[1, curved]], *endless}))
        if (
            search.root.bound >= search.enough
            or not search.bounder.uses_programs
            or not 0 < len(wanted) <= _MOST_SQUEEZED
        ):
            break
        if not search.bounder.squeeze(box, search.root.tangents, wanted, search.trails_of(search.root)):
            search.frontier.clear()
            return
        if _shrinkage(before[:, wanted], box[:, wanted]) > _WORTHWHILE:
            break
    search.rules.measure_from(search.root.box)


def seek_integers(search: Search, nodes: int, work: float) -> None:
    """HiGHS's own search on the relaxation suggests the decisions."""
    relaxation, batch = search.bounder.relaxation, search.batch_of([search.root])
    point = integer_point(relaxation, relaxation.on(batch.boxes, batch.tangents), batch.boxes, nodes, work)
    if point is not None:
        search.finder.descend_from(search.finder.rounded(point[:, None])[:, 0])


def _cut_off(search: Search, batch: Batch) -> list[Row]:
    """Cuts at the root's point, for its most fractional decisions."""
    bounder, goal = search.bounder, np.array([search.graph.goal])
    programs = bounder.relaxation.on(batch.boxes, batch.tangents)
    point = bounder.simplex.solve(programs, batch.boxes, batch.bases, goal, np.ones(1)).points
    parts = search.rules.fractionality(point)[:, 0]
    columns = [j for j in np.argsort(np.abs(parts - 0.5))[:_CUTS_IN_A_ROUND].tolist() if parts[j]]
    tableau = bounder.simplex.tableau_rows(programs, batch.boxes, columns) if columns else []
    return list(gomory_cuts(bounder.relaxation, programs, batch.boxes[:, :, 0], point[:, 0], tableau))


def add_cuts(search: Search) -> None:
    """Those that still bind at the end stay, if together they have closed enough of the gap to repay their rows."""
    cuts, first = list[Row](), search.root.bound
    for _ in range(_ROUNDS_OF_CUTS):
        if (batch := _bounded(search)) is None or not np.isfinite(point := batch.points).all():
            break
        slacks = Matrix([cut.form for cut in cuts]).times(point)[:, 0]
        binding = [cut for cut, slack in zip(cuts, slacks, strict=True) if slack < 1e-6]
        if not (more := _cut_off(search, batch)):
            break
        search.use_cuts(cuts := [*binding, *more])
    gap = min(search.finder.cutoff - first, 1 + abs(first))
    if cuts and not search.root.bound - first > _WORTH_THE_CUTS * gap:
        search.use_cuts([])


def columns_at(search: Search, problem: Problem, box: Box) -> Array:
    """For another method's point, which has no switches. Propagation finds them, if only one alternative holds."""
    x, near = np.array([float(box[name]) for name in problem.variables]), search.finder.box.copy()
    room = 1e-9 * (1 + np.abs(x))
    near[:, : len(x)] = x - room, x + room
    search.bounder.propagation.narrow(near[:, :, None], _ROUNDS)
    z = np.nan_to_num(near[0])
    z[: len(x)] = x
    return search.finder.rounded(z[:, None])[:, 0]


def try_branchings(search: Search) -> None:
    """Strong branching, which gives the pseudocosts their first values."""
    if (batch := _bounded(search)) is None:
        return
    root, parts = search.root, search.rules.fractionality(batch.points)[:, 0]
    columns = [j for j in np.argsort(np.abs(parts - 0.5))[:_MOST_TRIALS].tolist() if parts[j]]
    origins = [Origin(j, side, abs(side - parts[j])) for j in columns for side in (0, 1)]
    if len(columns) < 2:
        return
    trials = search.batch_of([root] * len(origins))._replace(trails=UNLOGGED)
    for k, (j, side, _) in enumerate(origins):
        trials.boxes[1 - side, j, k] = np.floor(batch.points[j, 0]) + side
    search.bounder.bound(trials, search.enough, 1)
    reached = np.where(trials.is_alive, trials.boxes[0, search.graph.goal], search.finder.cutoff)
    for origin, bound in zip(origins, reached.tolist(), strict=True):
        search.rules.learn(origin, root.bound, bound, search.finder.cutoff)
