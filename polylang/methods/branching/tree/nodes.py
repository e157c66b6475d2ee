"""The boxes that are still to be searched, and those that are set aside."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polylang.algebra.arrays import Array
from polylang.methods.branching.bounding.log import NO_TRAIL
from polylang.methods.branching.bounding.simplex import Basis
from polylang.methods.branching.pseudocosts import Origin
from polylang.numeric.intervals import IntervalArray


class Node(NamedTuple):
    bound: float
    """On the goal's column."""
    box: IntervalArray
    tangents: Array
    basis: Basis = None
    origin: Origin | None = None
    trail: int = NO_TRAIL


def hull_of(nodes: Sequence[Node]) -> Node:
    """One box that holds them all."""
    boxes = np.array([node.box for node in nodes])
    box = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])
    return Node(min(node.bound for node in nodes), box, nodes[0].tangents)
