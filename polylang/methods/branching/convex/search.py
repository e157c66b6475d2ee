"""The rules that it gives to `numeric/search.py`.

The invariant: each feasible point whose goal is at most the cutoff lies in a node that is open, or in a leaf. A leaf
has all its integers fixed. A node whose relaxation is not solved keeps its parent's bound, and is cut all the same.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.engine.ask import ask
from polylang.engine.interface import Need
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.expressions.expression import constant, variable
from polylang.expressions.formulas import All, Sign
from polylang.methods.branching.pseudocosts import Origin, Pseudocosts
from polylang.model.claims import AtLeast, Empty, Feasible, Infimum, Minimizers
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.numeric import search
from polylang.numeric.intervals import above, below, exactly

_WHOLE, _MOST_NODES, _NODES_FOR_TIES = 1e-6, 100_000, 100
_MOST_FAILURES, _WORK_OF_A_NODE = 20, 10 * MEGA

Ranges = Mapping[str, tuple[float, float]]
"""The ends of each integer, which are whole or infinite."""


class Node(NamedTuple):
    bound: float
    ranges: Ranges
    origin: Origin | None = None
    found: Finding | None = None
    """The answer to its relaxation, once it has one."""

    @property
    def undecided(self) -> list[str]:
        return [name for name, (low, high) in self.ranges.items() if low < high]


class _Search(search.Search[list[Node], list[Node]]):
    frontier: search.BestFirst[Node]

    def __init__(self, problem: Problem, budget: Budget, cutoff: float) -> None:
        super().__init__(search.BestFirst(_MOST_NODES))
        self._relaxation, self._budget, self._cutoff = problem.continuous_relaxation, budget, cutoff
        ranges = {name: (-math.inf, math.inf) for name, _ in problem.integers}
        for name, choices in problem.integers:
            if choices is not None:
                ranges[name] = max(ranges[name][0], choices.start), min(ranges[name][1], choices.stop - 1)
        self.frontier.add([Node(-math.inf, ranges)] * all(low <= high for low, high in ranges.values()))
        self._places, self._pseudocosts = {name: j for j, name in enumerate(ranges)}, Pseudocosts(len(ranges))
        self._leaves: list[Node] = []
        self.best: Feasible | None = None
        self.failures = 0
        """How many relaxations in a row have not been solved."""

    @property
    def leaves(self) -> list[Node]:
        return [leaf for leaf in self._leaves if leaf.bound <= self._cutoff]

    @property
    def lower(self) -> fmpq | None:
        bound = min([self.frontier.bound, *(leaf.bound for leaf in self._leaves)])
        return exactly(bound) if math.isfinite(bound) else None

    def _solved(self, ranges: Ranges) -> Finding | None:
        signs = list(self._relaxation.signs)
        for name, (low, high) in ranges.items():
            ends = [(1, low, EQ)] if low == high else [(1, low, GE), (-1, high, GE)]
            signs += (
                Sign((variable(name) - constant(int(end))).scaled(sign), relation)
                for sign, end, relation in ends
                if math.isfinite(end)
            )
        part, budget = replace(self._relaxation, constraints=All(tuple(signs))), self._budget.limited(_WORK_OF_A_NODE)
        return attempt(partial(ask, part, budget, Need.CONVEX), budget)

    def _enclosed(self, found: Finding) -> Finding:
        return found.enclosed(self._budget.bits) if found.value is not None else found

    def batch_size(self) -> int:
        return 1

    def contract(self, boxes: list[Node]) -> list[Node]:
        [node] = boxes
        if node.bound > self._cutoff:
            return []
        found = self._solved(node.ranges)
        if found and found.is_infeasible:
            return []
        if found is None or (lower := self._enclosed(found).lower) is None:
            self.failures += 1
            return [node]
        if node.origin:
            self._pseudocosts.learn(node.origin, (below(lower) - node.bound) / node.origin.distance)
        self.failures, node = 0, node._replace(bound=max(node.bound, below(lower)), found=found)
        return [node] * (node.bound <= self._cutoff)

    def settle(self, boxes: list[Node]) -> list[Node]:
        if not boxes or (node := boxes[0]).undecided:
            return boxes
        self._leaves.append(node)
        found = self._enclosed(node.found) if node.found else Finding("")
        if found.upper is not None and not (
            self.best and self.best.upper is not None and self.best.upper <= found.upper
        ):
            self.best = Feasible((self.on_integers(found.points[0], node),), found.upper)
            self._cutoff = min(self._cutoff, above(found.upper))
        return []

    @staticmethod
    def on_integers(box: Mapping[str, Enclosure], leaf: Node) -> Mapping[str, Enclosure]:
        """A box that holds a feasible point of a leaf, with that point's integers in the place of their enclosures."""
        return {**box, **{name: Enclosure(fmpq(int(x)), fmpq(int(x))) for name, (x, _) in leaf.ranges.items()}}

    def cut(self, boxes: list[Node]) -> None:
        """At a fractional integer, by pseudocosts. With none, the point's own leaf comes first, and then the rest."""
        [node] = boxes
        guess = node.found.points[0] if node.found and node.found.points else {}
        point = {name: min(max(float(guess.get(name, 0)), low), high) for name, (low, high) in node.ranges.items()}
        parts = {name: x % 1 for name, x in point.items() if _WHOLE < x % 1 < 1 - _WHOLE}
        if not parts:
            self._cut_around(node, {name: round(x) for name, x in point.items()})
            return
        gains = self._pseudocosts.means().prod(axis=0)
        name = max(parts, key=lambda name: gains[self._places[name]] * parts[name] * (1 - parts[name]))
        (low, high), end = node.ranges[name], math.floor(point[name])
        for side, ends in enumerate([(low, end), (end + 1, high)]):
            origin = Origin(self._places[name], side, abs(side - parts[name]))
            is_diving = self.best is None and side == round(parts[name])
            self.frontier.add([Node(node.bound, {**node.ranges, name: ends}, origin)], is_diving)

    def _cut_around(self, node: Node, point: Mapping[str, int]) -> None:
        rest = dict(node.ranges)
        for name in node.undecided:
            (low, high), x = rest[name], point[name]
            slabs = [ends for ends in ((low, x - 1), (x + 1, high)) if ends[0] <= ends[1]]
            self.frontier.add([Node(node.bound, {**rest, name: ends}) for ends in slabs])
            rest[name] = x, x
        self.frontier.add([Node(node.bound, rest)], is_urgent=True)


def _of_the_only_leaf(method: str, leaf: Node, found: Finding) -> Finding:
    claims = [found.get(kind) for kind in (AtLeast, Feasible, Infimum, Minimizers)]
    own = Finding(method, claims, is_exact=found.is_exact)
    return own if own.is_exact else own.with_points(_Search.on_integers(box, leaf) for box in found.points)


def findings(method: str, problem: Problem, budget: Budget, upper: fmpq | None) -> Iterator[Finding]:
    """`upper` is the goal at a point that another method has found."""
    tree, told, limit = _Search(problem, budget, math.inf if upper is None else above(upper)), Finding(method), math.inf
    while (
        tree.frontier and tree.searched < limit and len(tree.frontier) < _MOST_NODES and tree.failures < _MOST_FAILURES
    ):
        tree.step()
        bounds = Finding(method, [AtLeast.of(tree.lower, may_escape=True), tree.best], is_interim=True)
        if (bounds.lower, bounds.upper) != (told.lower, told.upper):
            yield bounds if bounds.upper != told.upper else replace(bounds, claims=bounds.claims[:1])
        if (told := bounds).is_tight:
            limit = min(limit, 1.5 * tree.searched + _NODES_FOR_TIES)
    leaves, is_searched = tree.leaves, not tree.frontier
    if is_searched and not leaves and upper is None:
        yield Finding(method, [Empty()], is_exact=problem.is_algebraic)
    elif is_searched and len(leaves) == 1 and (found := leaves[0].found) and found.attained:
        yield _of_the_only_leaf(method, leaves[0], found)
    elif told.is_tight:
        is_attained = all(node.found and node.found.attained for node in [*leaves, *tree.frontier.nodes()])
        yield Finding(method, [AtLeast.of(tree.lower, may_escape=not is_attained), tree.best])
