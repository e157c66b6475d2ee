"""The open boxes are dealt out to the workers, here or on a cluster. Each searches its hand for a while, and gives
back what is left of it. The outcome does not depend on how many workers there are, or on which is the quicker."""

from __future__ import annotations

import copy
from functools import partial
from typing import NamedTuple

import numpy as np

from polylang.execution import tasks
from polylang.execution.work import spent
from polylang.methods.branching import thresholds
from polylang.methods.branching.bounding.log import Log
from polylang.methods.branching.points.finder import Incumbent
from polylang.methods.branching.pseudocosts import Pseudocosts
from polylang.methods.branching.tree.nodes import Node
from polylang.methods.branching.tree.search import Search
from polylang.numeric.search import BestFirst


class _Harvest(NamedTuple):
    open: list[Node]
    aside: list[Node]
    uncut: list[Node]
    best: Incumbent | None
    ties: list[np.ndarray]
    records: tuple[Pseudocosts, Pseudocosts]
    work: float
    log: Log


def _without_bases(nodes: list[Node]) -> list[Node]:
    """A basis does not pickle."""
    return [node._replace(basis=None) for node in nodes]


def _searched(blank: Search, task: tuple[list[Node], Log]) -> _Harvest:
    search = copy.copy(blank)
    hand, search.log = task
    search.frontier, search.aside, search.uncut = BestFirst(blank.frontier.capacity), [], []
    search.finder, search.rules, search.bounder = blank.finder.twin(), blank.rules.twin(), blank.bounder.twin()
    search.frontier.add(hand)
    last_box, last_unit = blank.work + thresholds.BOXES_IN_A_TASK, spent() + thresholds.WORK_IN_A_TASK
    with np.errstate(all="ignore"):
        search.run(until=lambda: search.work >= last_box or spent() >= last_unit or search.is_full)
    left, finder = _without_bases(search.frontier.nodes()), search.finder
    return _Harvest(
        left,
        search.aside,
        search.uncut,
        finder.best,
        finder.ties,
        search.rules.records,
        search.work - blank.work,
        search.log,
    )


def share(search: Search, hands: int) -> None:
    """One round."""
    dealt = _without_bases(search.frontier.take(hands * search.boxes_for(thresholds.BOXES_IN_A_TASK)))
    blank = copy.copy(search)
    blank.frontier = BestFirst(max((search.frontier.capacity - len(search.frontier)) // hands, 2 * len(dealt)))
    blank.aside, blank.uncut, blank.root = [], [], search.root._replace(basis=None)
    blank.log, shares = Log(is_open=False), [(dealt[i::hands], search.log.for_a_task()) for i in range(hands)]
    harvests = list(tasks.mapped(partial(_searched, blank), shares, at_once=True))
    for harvest in harvests:
        search.frontier.add(harvest.open)
        search.aside += harvest.aside
        search.uncut += harvest.uncut
        search.work += harvest.work
        search.log.join(harvest.log)
        search.finder.join(harvest.best, harvest.ties)
    search.rules.join([harvest.records for harvest in harvests])
