"""Branch and bound on a quadratic program, with its semidefinite relaxation for the bound.

The moments of a point have rank 1. Where those of a clique have a second eigenvalue, the plane of the two eigenvectors
is cut by lines through the origin. Between two lines a product of two linear forms is not negative, and these moments
fail that. Such a cut needs no bounds, and does not tell x from -x, which the relaxation can hardly do either.
Disjunctions along eigenvectors are those of Saxena, Bonami and Lee (2010).
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import to_float
from polylang.execution.work import spend
from polylang.numeric.cones.monomials import Table, highest_degree, table_product
from polylang.numeric.cones.program import ONE, combination
from polylang.numeric.cones.sparse.levels import Level, Variables
from polylang.numeric.cones.sparse.moments import Moments
from polylang.numeric.cones.sparse.programs import Coordinates, SparseProgram
from polylang.numeric.cones.sparse.reasons import Reason
from polylang.numeric.cones.sparse.relaxation import Relaxation
from polylang.numeric.search import BestFirst, Search

_SLOPES = (-3, -1, 0, 1, 3)  # of the lines, in standard deviations
_GRID, _LEAST_DEFECT = 2**24, 1e-9
_ACCURACY_AT_THE_ROOT, _ACCURACY = 1e-9, 3e-7
_CAPACITY = 10**6


class Node(NamedTuple):
    """The points of the program at which no cut is negative."""

    lower: fmpq | None
    cuts: tuple[Table, ...] = ()

    @property
    def bound(self) -> float:
        return -math.inf if self.lower is None else to_float(self.lower)


Solved = list[tuple[Node, Sequence[Table]]]
"""Each node with cuts of which one holds at any point; with none if it can't be divided."""


def sectors(forms: Sequence[Table]) -> list[Table]:
    """Return products of which one is not negative: two neighbours differ in sign, or the first and the last agree."""
    between = [combination([(-ONE, table_product(first, second))]) for first, second in pairwise(forms)]
    return [*between, table_product(forms[0], forms[-1])]


class Tree(Search[list[Node], Solved]):
    """Every point of the program lies in an open node or in a leaf."""

    frontier: BestFirst[Node]

    def __init__(self, program: SparseProgram) -> None:
        super().__init__(BestFirst(_CAPACITY))
        self.frontier.add([Node(None)])
        self._program, self._leaves = program, list[Node]()
        curved = [program.objective, *(g for g in program.constraints if highest_degree(g) > 1)]
        self._shifted = {m[0] for table in curved for m in table if len(m) == 1}
        self._units = np.array([1.0, *(to_float(reach or ONE) for reach in program.reaches)])
        self.enough: fmpq | None = None
        """A node with this bound is not divided."""
        self.moments: Moments | None = None
        """Those of the last node."""
        self.reason: Reason | None = None
        """That of the root, if the program keeps reasons."""

    @property
    def is_empty(self) -> bool:
        return not (self.frontier or self._leaves)

    @property
    def lower(self) -> fmpq | None:
        """A proved bound on the program."""
        bounds = [node.lower for node in (*self.frontier.nodes(), *self._leaves)]
        spend(len(bounds) / 3)
        return None if None in bounds else min((bound for bound in bounds if bound is not None), default=None)

    def batch_size(self) -> int:
        return 1

    def _is_high_enough(self, node: Node) -> bool:
        return node.lower is not None and self.enough is not None and node.lower >= self.enough

    def _spectrum(self, moments: Moments, clique: Variables) -> tuple[float, list[int], Array]:
        """Return the ratio of the two largest eigenvalues, the variables, and those vectors. Variable -1 is 1."""
        variables = [-1] * (not self._shifted.isdisjoint(clique)) + list(clique)
        units, rows = self._units[np.add(variables, 1)], slice(-len(variables), None)
        values, vectors = np.linalg.eigh(moments.matrix(clique)[rows, rows] / np.outer(units, units))
        return values[-2] / max(values[-1], _LEAST_DEFECT), variables, vectors[:, -2:] / units[:, None] * units.max()

    def _division(self, moments: Moments, cliques: Iterable[Variables]) -> list[Table]:
        spectra = [self._spectrum(moments, clique) for clique in cliques if len(clique) > 1]
        defect, variables, plane = max(spectra, key=lambda spectrum: spectrum[0], default=(0, [], np.zeros(0)))
        if not defect > _LEAST_DEFECT:
            return []
        normals = np.rint([plane @ [1, -slope * math.sqrt(defect)] * _GRID for slope in _SLOPES]).tolist()
        forms = [zip(variables, normal, strict=True) for normal in normals]
        return sectors([{(i,) * (i >= 0): fmpq(int(c), _GRID) for i, c in form if c} for form in forms])

    def _solved(self, node: Node) -> Solved:
        premises = self._program.premises
        premises = premises._replace(inequalities=[*premises.inequalities, *node.cuts])
        coordinates = Coordinates(replace(self._program, premises=premises))
        level = Level.first(coordinates.inner)
        accuracy = _ACCURACY if node.cuts else _ACCURACY_AT_THE_ROOT
        enough = math.inf if self.enough is None else to_float(self.enough)
        solution = Relaxation(coordinates, level).solved(accuracy=accuracy, enough=enough)
        self.moments, self.reason = solution.moments, self.reason if node.cuts else solution.reason
        if solution.is_infeasible:
            return []
        if solution.bound:
            lower = coordinates.outer_value(solution.bound.value)
            node = node._replace(lower=lower if node.lower is None else max(lower, node.lower))
        return [(node, self._division(self.moments, level.orders) if self.moments else [])]

    def contract(self, boxes: list[Node]) -> Solved:
        [node] = boxes
        return [(node, [])] if self._is_high_enough(node) else self._solved(node)

    def settle(self, boxes: Solved) -> Solved:
        left = [(node, cuts) for node, cuts in boxes if cuts and not self._is_high_enough(node)]
        self._leaves += [] if left else [node for node, _ in boxes]
        return left

    def cut(self, boxes: Solved) -> None:
        self.frontier.add([node._replace(cuts=(*node.cuts, cut)) for node, cuts in boxes for cut in cuts])
