"""The course of a search: its batches, and between them the work at the root that a growing tree has earned."""

from __future__ import annotations

import math
from collections.abc import Iterator

from polylang.execution import progress
from polylang.execution.work import KILO
from polylang.methods.branching import thresholds
from polylang.methods.branching.bounding.log import TOP
from polylang.methods.branching.bounding.slopes import is_plain_box
from polylang.methods.branching.graph.symmetry import orderings
from polylang.methods.branching.tree import root
from polylang.methods.branching.tree.search import Search
from polylang.methods.branching.tree.sharing import share

_FIRST_REVIEW, _GROWTH = 40, 4  # in boxes
_BOXES_BEFORE_ORDERING, _WORK_FOR_SYMMETRIES = 400, 300 * KILO  # a shorter search keeps its count of minimizers
_MOST_UNCUT, _BATCHES_WITHOUT_A_BOUND = 200, 10
_LEAST_HAND, _MOST_HANDS = 16, 16
_SHARE_OF_A_ROUND = 1 / 4  # of the work before it, since a stop loses the round


def _break_symmetries(search: Search) -> None:
    """On a plain box, slopes may have traded an ordered point for a better one that is not. So it is left as it is."""
    if not is_plain_box(search.graph) and (pairs := orderings(search.problem, _WORK_FOR_SYMMETRIES)):
        search.order(pairs)


def _review(search: Search, cutoff_before: float, is_first: bool) -> Iterator[None]:
    has_decisions = bool(search.graph.decisions.size)
    if has_decisions and (is_first or math.isinf(search.finder.cutoff)):
        root.seek_integers(search, nodes=int(2 * search.work), work=700 * (1000 + search.work))
        yield
    if not is_first:
        search.bounder.prefer_slopes()
    if search.finder.cutoff < cutoff_before:
        yield from root.narrowing(search)
    if search.frontier and has_decisions and is_first:
        root.add_cuts(search)
        root.try_branchings(search)


def _hands(search: Search) -> int:
    """They come in pairs, and go by the search alone, so that any number of workers gives the same answer."""
    if search.work < thresholds.BOXES_BEFORE_SHARING or search.frontier.is_crowded:
        return 0
    earned = max(2, int(_SHARE_OF_A_ROUND * search.work / thresholds.BOXES_IN_A_TASK))
    return min(earned, len(search.frontier) // _LEAST_HAND, _MOST_HANDS) // 2 * 2


def _is_a_system(search: Search) -> bool:
    """If it is one, its boxes are contracted as such from now on."""
    if not search.problem.has_objective:
        search.bounder.take_as_a_system(search.root.box)
    return search.bounder.system is not None


def advance(search: Search) -> None:
    """By one batch, or by one round of all the workers."""
    if hands := _hands(search):
        share(search, hands)
    else:
        search.step()
    progress.stage(f"{len(search.frontier):,} boxes to search")


def opening(search: Search) -> Iterator[None]:
    """The work on the whole box, with a pause after each stage. It leaves that box open, unless it is empty."""
    if not root.prepare(search):
        return
    search.frontier.add([search.root])
    yield
    if not _is_a_system(search):
        yield from root.narrowing(search)
        _is_a_system(search)
    if search.frontier:
        search.frontier.clear()
        search.frontier.add([search.root._replace(box=search.root.box.copy(), trail=TOP)])


def steps(search: Search) -> Iterator[None]:
    """After the `opening`, with a pause after each batch. It ends when no box is open, or the gap can't be closed."""
    review, cutoff, hopeless = float(_FIRST_REVIEW), search.finder.cutoff, 0
    may_be_symmetric = not search.bounder.system
    while search.frontier and not search.is_full:
        yield
        advance(search)
        if may_be_symmetric and search.work >= _BOXES_BEFORE_ORDERING and search.frontier.bound < search.enough:
            may_be_symmetric = False
            _break_symmetries(search)
        if search.work >= review and search.frontier.bound < search.enough:
            yield
            yield from _review(search, cutoff, review == _FIRST_REVIEW)
            review, cutoff = _GROWTH * search.work, search.finder.cutoff
        far = [node.bound for node in search.uncut if node.bound < search.enough]
        hopeless += -math.inf in far
        if len(far) > _MOST_UNCUT or hopeless > _BATCHES_WITHOUT_A_BOUND:
            return
