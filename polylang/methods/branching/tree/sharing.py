"""The open boxes are dealt out to the workers, here or on a cluster. Each searches its hand for a while, and gives
back what is left of it. The work is counted in boxes, so the outcome does not depend on which worker is the quicker."""

from __future__ import annotations

import copy
from functools import partial
from typing import NamedTuple

import numpy as np

from polylang.execution import tasks
from polylang.methods.branching.points.finder import Incumbent
from polylang.methods.branching.tree.nodes import BestFirst, Node
from polylang.methods.branching.tree.rules import Pseudocosts
from polylang.methods.branching.tree.search import Search


class _Harvest(NamedTuple):
    open: list[Node]
    aside: list[Node]
    uncut: list[Node]
    best: Incumbent | None
    ties: list[np.ndarray]
    records: tuple[Pseudocosts, Pseudocosts]
    work: float


def _without_bases(nodes: list[Node]) -> list[Node]:
    """A basis does not pickle."""
    return [node._replace(basis=None) for node in nodes]


def _searched(blank: Search, work: float, hand: list[Node]) -> _Harvest:
    search = copy.copy(blank)
    search.frontier, search.aside, search.uncut = BestFirst(blank.frontier.capacity), [], []
    search.finder, search.rules, search.bounder = blank.finder.twin(), blank.rules.twin(), blank.bounder.twin()
    search.frontier.add(hand)
    with np.errstate(all="ignore"):
        search.run(until=lambda: search.work >= blank.work + work or search.is_full)
    left, finder = _without_bases(search.frontier.nodes()), search.finder
    return _Harvest(
        left, search.aside, search.uncut, finder.best, finder.ties, search.rules.records, search.work - blank.work
    )


def share(search: Search, hands: int, work: float) -> None:
    """One round, in which each hand gets this much work."""
    dealt = _without_bases(search.frontier.take(hands * search.boxes_for(work)))
    blank = copy.copy(search)
    blank.frontier = BestFirst(max((search.frontier.capacity - len(search.frontier)) // hands, 2 * len(dealt)))
    blank.aside, blank.uncut, blank.root = [], [], search.root._replace(basis=None)
    harvests = list(
        tasks.mapped(partial(_searched, blank, work), [dealt[i::hands] for i in range(hands)], at_once=True)
    )
    for harvest in harvests:
        search.frontier.add(harvest.open)
        search.aside += harvest.aside
        search.uncut += harvest.uncut
        search.work += harvest.work
        search.finder.join(harvest.best, harvest.ties)
    search.rules.join([harvest.records for harvest in harvests])
