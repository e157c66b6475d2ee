"""A tree of boxes for the checker: branch and bound again, in the checker's own arithmetic.

A linear program on the tangent planes at a box's centre suggests a leaf's weights.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq

from polylang.algebra.numbers.rationals import to_float
from polylang.execution import progress
from polylang.numeric.highs import Equations
from polylang.proofs.goals import Goal, Step
from polylang.proofs.intervals.enclosures import Box, Span, centre, jet
from polylang.proofs.rules.boxes import Cut, Node, Tree, halves
from polylang.proofs.rules.logic import Each
from polylang.proofs.terms import COMPARISONS, Term, gap, integers

_MOST_NODES, _DEEPEST, _GRID, _MOST_PIVOTS = 40_000, 200, 2**30, 500


class _Growing:
    def __init__(self, goal: Goal, tree: Tree) -> None:
        self.goal, self.tree, self.names = goal, tree, goal.context.names
        self.functions = [goal.gap, *(-gap(premise) for premise in tree.premises)]
        self.is_free = [False, *(premise.kind == "==" for premise in tree.premises)]
        self.whole, self.widths = (
            integers(goal.context.facts),
            [b - a for a, b in zip(tree.lows, tree.highs, strict=True)],
        )

    def _planes(self, box: Box) -> np.typing.NDArray[np.float64]:
        """For each function: its value at the centre, its changes towards the sides, and how far those may be off."""
        rows, radii = [], np.array([to_float(box[x].high - box[x].low) / 2 for x in self.names])
        for function in self.functions:
            (low, high), slopes = values, _ = jet(function, box)
            if not all(span.is_bounded for span in (values, *(slopes or {}).values())):
                rows.append(np.full(2 * len(radii) + 1, np.nan))
                continue
            middle = values.middle if slopes is None else jet(function, centre(box)).values.low
            ends = np.array([list(map(to_float, (slopes or {}).get(x, Span.at(0)))) for x in self.names])
            errors = (ends[:, 1] - ends[:, 0]) / 2 * radii
            if slopes is None:
                errors = to_float(high - low) / 2 * radii / max(radii.sum(), 1e-300)
            rows.append(np.array([to_float(middle), *(ends.mean(axis=1) * radii), *errors]))
        return np.array(rows)

    def _by_program(self, planes: np.typing.NDArray[np.float64]) -> list[float] | None:
        """Weights that make the least value of the combined planes greatest."""
        n, is_known = len(self.names), np.isfinite(planes).all(axis=1)
        signed = [(i, sign) for i in np.flatnonzero(is_known).tolist() for sign in (1, -1)[: 1 + self.is_free[i]]]
        if len(signed) < 2:
            return None
        sizes = np.array([np.abs(planes[i]).sum() or 1.0 for i, _ in signed])
        rows = np.array([planes[i] * sign for i, sign in signed]) / sizes[:, None]
        gains, slopes = rows[:, 0] - np.abs(rows[:, n + 1 :]).sum(axis=1), rows[:, 1 : n + 1].T
        # The weights add up to 1. Each combined slope is the difference of two losses.
        columns = np.block(
            [[slopes.T, np.ones((len(rows), 1))], [np.vstack([np.eye(n), -np.eye(n)]), np.zeros((2 * n, 1))]]
        )
        costs, right = np.append(-gains, np.ones(2 * n)), np.append(np.zeros(n), 1)
        found = Equations(columns, right, np.zeros(len(costs), bool), _MOST_PIVOTS).cheapest(costs)
        if found is None or found @ costs >= 0:
            return None
        weights = [0.0] * len(planes)
        for (i, sign), weight in zip(signed, found[: len(rows)] / sizes, strict=True):
            weights[i] += sign * max(weight, 0)
        return weights

    def _weights(self, planes: np.typing.NDArray[np.float64]) -> Iterator[tuple[fmpq, ...]]:
        """One function alone, and then several."""
        for i, value in enumerate(planes[:, 0].tolist()):
            if value > 0 or (value == 0 == i) or (value < 0 and self.is_free[i]):
                yield tuple(fmpq((j == i) * (1 if value >= 0 else -1)) for j in range(len(planes)))
        if weights := self._by_program(planes):
            yield tuple(fmpq(round(weight / max(map(abs, weights)) * _GRID), _GRID) for weight in weights)

    def _cut(self, box: Box, planes: np.typing.NDArray[np.float64]) -> Cut | None:
        """Across the side along which the functions change most, or else the longest."""
        n = len(self.names)
        changes = np.nan_to_num(np.abs(planes[:, 1 : n + 1]) + 4 * planes[:, n + 1 :])
        is_open = ~(planes[:, 0] + changes.sum(axis=1) < 0) | np.array(self.is_free) | (np.arange(len(planes)) == 0)
        shares = (changes / np.maximum(changes.sum(axis=1, keepdims=True), 1e-300))[is_open].sum(axis=0)
        lengths = np.array(
            [to_float((box[x].high - box[x].low) / (w or 1)) for x, w in zip(self.names, self.widths, strict=True)]
        )
        if not lengths.any():
            return None
        name = self.names[int(np.argmax((shares + 0.05) * np.sqrt(lengths)))]
        return Cut(name, centre(box)[name].low)

    def nodes(self) -> list[Node] | None:
        found: list[Node] = []
        pending = [dict(zip(self.names, map(Span, self.tree.lows, self.tree.highs), strict=True))]
        while pending and len(found) < _MOST_NODES and len(pending) < _DEEPEST:
            progress.stage(f"a tree for the certificate, of {len(found):,} boxes so far")
            planes = self._planes(box := pending.pop())
            node: Node | None = next((w for w in self._weights(planes) if self.tree.closes(self.goal, w, box)), None)
            if node is None and (node := self._cut(box, planes)):
                pending += reversed(halves(box, node.name, node.at, node.name in self.whole))
            if node is None:
                return None
            found.append(node)
        return None if pending else found


def grown(goal: Goal, lows: tuple[fmpq, ...], highs: tuple[fmpq, ...]) -> Sequence[Step] | None:
    """None if some box stays open."""
    if goal.claim.kind == "and":
        trees = [grown(part, lows, highs) for part in Each().goals(goal)]
        return None if None in trees else [Each(), *(step for tree in trees for step in tree or ())]
    if goal.claim.kind not in COMPARISONS[:4]:
        return None

    def is_a_premise(fact: Term) -> bool:
        """The box has the bounds on single variables."""
        is_a_bound = all(not side.parts for side in fact.parts) and len(set(fact.names)) == 1
        return fact.kind in COMPARISONS[:5] and not is_a_bound

    listed = [fact.parts[0].names for fact in goal.context.facts if fact.kind == "in"]
    products = [x for x in goal.context.comparisons if x.kind == "==" and x.names in listed]
    tree = Tree(lows, highs, tuple(filter(is_a_premise, dict.fromkeys([*goal.context.facts, *products]))), ())
    nodes = _Growing(goal, tree).nodes()
    return None if nodes is None else [replace(tree, nodes=tuple(nodes))]
