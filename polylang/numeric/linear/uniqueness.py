"""Whether a linear program has other minimizers than its optimal vertex.

The minimizers are the feasible points at which each constraint with a multiplier stays tight (complementary
slackness). So there are others if and only if some direction from the vertex keeps those tight, and all else feasible.
Only the first `own` variables count: the others are there to bound absolute values and the like.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

from flint import fmpq

from polylang.algebra.linear.rows import ZERO, Polyhedron, Row
from polylang.algebra.linear.simplex import Vertex
from polylang.algebra.linear.square import add_multiple
from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.execution.work import spend
from polylang.numeric.linear.programs import optimal_vertex

_ONE = fmpq(1)
_EDGES = 12


def _is_held(vertex: Vertex, k: int) -> bool:
    """Whether a variable or a slack is the same at all minimizers, for a plain reason."""
    return k in vertex.reduced_costs.entries or vertex.program.is_fixed(k)


def _loose(vertex: Vertex) -> Iterator[int]:
    """The variables and slacks that are not basic, and cost nothing to move."""
    spend(len(vertex.program.lower) // 4)
    return (k for k in range(len(vertex.program.lower)) if k not in vertex.basis.basic and not _is_held(vertex, k))


def plain_count(vertex: Vertex, own: int) -> float | None:
    """The count of minimizers: 1 if no edge is level, infinity if one of the first few has length, or else None."""
    if not (loose := list(islice(_loose(vertex), _EDGES))):
        return 1
    for k in loose:
        edge = vertex.edge(k, -1 if vertex.is_at(k, vertex.program.upper[k]) else 1)
        if min(edge.entries) < own and all(step.length for step in vertex.steps(edge)):
            return math.inf
    return None


def _level_directions(vertex: Vertex) -> Polyhedron:
    """The feasible directions that keep the cost, with no entry over 1 in size. A held variable has no entries."""
    program, size = vertex.program, vertex.program.size
    spend(3 * len(program.lower) + program.entries // 4)
    moving = {j for j in range(size) if not _is_held(vertex, j)}
    lower = [-_ONE if j in moving and not vertex.is_at(j, program.lower[j]) else ZERO for j in range(size)]
    upper = [_ONE if j in moving and not vertex.is_at(j, program.upper[j]) else ZERO for j in range(size)]
    rows = [
        Row(entries, ZERO, EQ if _is_held(vertex, k) else GE)
        for k, row in enumerate(program.rows, size)
        if vertex.is_at(k, program.lower[k]) and (entries := {j: c for j, c in row.entries.items() if j in moving})
    ]
    return Polyhedron(lower, upper, rows)


def count_by_directions(vertex: Vertex, own: int) -> float | None:
    """The count of minimizers, or rarely None, from the direction that leaves the tight inequalities by most.

    One that moves only added variables can be added to any other, so the inequalities that it leaves are no obstacle.
    """
    cone = _level_directions(vertex)
    while True:
        lower, upper, rows = cone
        sides = enumerate(zip(lower, upper, strict=True))
        cost = {j: -_ONE if high else _ONE for j, (low, high) in sides if bool(low) != bool(high)}
        for row in (row for row in rows if row.relation == GE):
            add_multiple(cost, -_ONE, row.entries)
        farthest = optimal_vertex(cost, cone)
        moved = farthest.values.entries
        if min(moved, default=own) < own:
            return math.inf
        cone = Polyhedron(
            [-_ONE if j in moved else end for j, end in enumerate(lower)],
            [_ONE if j in moved else end for j, end in enumerate(upper)],
            [row for k, row in enumerate(rows, len(lower)) if k not in moved],
        )
        if cone == (lower, upper, rows):
            # No direction leaves any inequality. What is free to move is basic unless it has moved, so it can't move.
            return None if any(farthest.program.columns[j] for j in moved) else 1
