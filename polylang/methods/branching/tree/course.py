"""The course of a search: its batches, and between them the work at the root that a growing tree has earned."""

from __future__ import annotations

import math
from collections.abc import Iterator

from polylang.execution import progress, tasks
from polylang.methods.branching import thresholds
from polylang.methods.branching.tree import root
from polylang.methods.branching.tree.search import Search
from polylang.methods.branching.tree.sharing import share

_FIRST_REVIEW, _GROWTH = 40, 4  # in boxes
_MOST_UNCUT, _BATCHES_WITHOUT_A_BOUND = 200, 10
_LEAST_HAND = 16


def _review(search: Search, cutoff_before: float, is_first: bool) -> None:
    has_decisions = bool(search.graph.decisions.size)
    if has_decisions and (is_first or search.graph.is_linear or math.isinf(search.finder.cutoff)):
        root.seek_integers(search, nodes=int(2 * search.work))
    if not is_first:
        search.bounder.prefer_slopes()
    if search.finder.cutoff < cutoff_before and not root.narrow(search):
        search.frontier.take(len(search.frontier))
    elif has_decisions and is_first:
        root.add_cuts(search)
        root.try_branchings(search)


def _advance(search: Search) -> None:
    hands = min(tasks.width(), len(search.frontier) // _LEAST_HAND)
    if search.work >= thresholds.BOXES_BEFORE_SHARING and hands > 1 and not search.frontier.is_crowded:
        share(search, hands, thresholds.BOXES_IN_A_TASK)
    else:
        search.step()


def begin(search: Search) -> None:
    if root.prepare(search) and root.narrow(search):
        search.frontier.add([search.root._replace(box=search.root.box.copy())])


def steps(search: Search) -> Iterator[None]:
    """It pauses after each batch. It ends when no box is open, or when more work can't close the gap."""
    begin(search)
    review, cutoff, hopeless = float(_FIRST_REVIEW), search.finder.cutoff, 0
    while search.frontier and not search.is_full:
        yield
        _advance(search)
        progress.stage(f"{len(search.frontier):,} boxes to search")
        if search.work >= review and search.frontier.bound < search.enough:
            _review(search, cutoff, review == _FIRST_REVIEW)
            review, cutoff = _GROWTH * search.work, search.finder.cutoff
        far = [node.bound for node in search.uncut if node.bound < search.enough]
        hopeless += -math.inf in far
        if len(far) > _MOST_UNCUT or hopeless > _BATCHES_WITHOUT_A_BOUND:
            return
