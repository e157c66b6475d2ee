"""Whether the infimum is attained, from boxes that hold every sequence of ever better points.

Such a sequence has a limit if the curved variables are bounded: the others enter linearly, and a polyhedron's shadow is
closed. The limit is feasible if the boxes keep clear of each strict inequality's edge, and so of each pole.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from polylang.methods.branching.graph.graph import Graph
from polylang.methods.branching.tree.nodes import Node


def may_escape(graph: Graph, nodes: Sequence[Node]) -> bool:
    """Whether a curved variable has no bound in one of them."""
    curved = graph.curved_variables()
    return any(np.isinf(node.box[:, curved]).any() for node in nodes)


def is_attained(graph: Graph, nodes: Sequence[Node]) -> bool:
    return all((node.box[0, graph.positive] > 0).all() for node in nodes) and not may_escape(graph, nodes)
