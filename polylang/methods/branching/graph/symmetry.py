"""Permutations of the variables that keep a problem, and inequalities that pick a point from each orbit.

The problem is drawn as a graph with labels, whose automorphisms are found by colour refinement (McKay, 1981), and are
then checked edge by edge. Some permutation moves the least value in a variable's orbit to that variable. Those that
fix it do the same for the next one, and so on (Liberti and Ostrowski, Stabilizer-based symmetry breaking, 2014).
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polylang.algebra.linear.graphs import connected_components
from polylang.algebra.polynomials.conditions import EQ
from polylang.errors import Refusal
from polylang.execution.work import spend, spent, up_to
from polylang.expressions.expression import ABS, MAX, MIN, VARIABLE, Expression, merged_atoms
from polylang.expressions.formulas import All, Either, Formula, Integral, Member, Sign, expressions_in
from polylang.model.problem import Problem
from polylang.numeric.intervals import Indices
from polylang.numeric.points.requirements import requirements
from polylang.numeric.sparse import indices

Colours = NDArray[np.uint64]

_EVEN, _UNORDERED = (ABS, "cos"), (MIN, MAX)
_ODD_CONSTANT = np.uint64(0x9E3779B97F4A7C15)


def _mixed(x: Colours) -> Colours:
    """A hash. A collision can only hide a symmetry."""
    x = (x + _ODD_CONSTANT) * _ODD_CONSTANT
    x = (x ^ (x >> np.uint64(29))) * _ODD_CONSTANT
    return x ^ (x >> np.uint64(32))


class _Drawing:
    """A node for each variable, and then one for each distinct atom, monomial, expression and formula."""

    def __init__(self, problem: Problem) -> None:
        self._labels: dict[Hashable, int] = {}
        self._known: dict[Hashable, int] = {}
        self._atoms = dict(problem.index)
        self.kinds = [self._label(VARIABLE)] * len(problem.variables)
        self.edges: list[tuple[int, int, int]] = []
        """Each is a node, a label, and a part of that node."""
        conditions = requirements(problem)
        for name, atom in merged_atoms([problem.goal, *expressions_in(conditions)]).items():
            if name not in self._atoms:
                signs = (1, -1) if atom.kind in _EVEN else (1,)
                places = [(k * (atom.kind not in _UNORDERED), e) for k, e in enumerate(atom.arguments)]
                parts = [(k, self._expression(e, sign)) for k, e in places for sign in signs]
                is_opaque = not parts or atom.value is not None or atom.box or atom.rule
                self._atoms[name] = self._node(("atom", atom.kind, atom.index, name * bool(is_opaque)), parts)
        self._node("problem", [("goal", self._expression(problem.goal)), ("conditions", self._formula(conditions))])

    def _label(self, label: Hashable) -> int:
        return self._labels.setdefault(label, len(self._labels))

    def _node(self, kind: Hashable, parts: Iterable[tuple[Hashable, int]]) -> int:
        edges = tuple(sorted({(self._label(label), part) for label, part in parts}))
        spend(4 + 2 * len(edges))
        if (kind, edges) not in self._known:
            self._known[kind, edges] = k = len(self.kinds)
            self.kinds.append(self._label(kind))
            self.edges += [(k, label, part) for label, part in edges]
        return self._known[kind, edges]

    def _expression(self, e: Expression, sign: int = 1) -> int:
        """Two names may stand for one node, as those of |x - y| and |y - x| do. Then their numbers are added up."""
        terms: dict[int, Any] = {}
        for monomial, c in e.terms.items():
            powers: dict[int, int] = {}
            for name, k in monomial:
                powers[self._atoms[name]] = powers.get(self._atoms[name], 0) + k
            node = self._node("monomial", ((k, atom) for atom, k in powers.items()))
            terms[node] = terms.get(node, 0) + sign * c
        return self._node("sum", (((c.p, c.q), node) for node, c in terms.items()))

    def _formula(self, formula: Formula) -> int:
        if isinstance(formula, All | Either):
            return self._node(isinstance(formula, All), (("part", self._formula(part)) for part in formula.parts))
        if isinstance(formula, Sign):
            signs = (1, -1) if formula.relation == EQ else (1,)
            sides = (("side", self._expression(formula.expression, sign)) for sign in signs)
            return self._node(("sign", formula.relation), sides)
        if not isinstance(formula, Member | Integral):
            raise Refusal("it takes no matrix inequality")
        choices = formula.choices if isinstance(formula, Member) else None
        listed = choices if isinstance(choices, range | None) else frozenset(item.text() for item in choices.items)
        return self._node(("member", listed), [("side", self._expression(formula.expression))])


class _Automorphisms:
    def __init__(self, drawing: _Drawing, variables: int) -> None:
        self._kinds, self._edges, self._variables = indices(drawing.kinds), np.array(drawing.edges).T, variables
        self._tints = _mixed(self._edges[1].astype(np.uint64))
        self.colours = self._refined(_mixed(self._kinds.astype(np.uint64)))

    def _refined(self, colours: Colours) -> Colours:
        """Each node takes in its neighbours' colours, until that tells no more nodes apart."""
        (nodes, _, parts), count = self._edges, 0
        while count < (count := len(np.unique(colours))):
            spend(60 + (len(nodes) + 2 * len(colours)) / 20)
            sums = _mixed(colours)
            np.add.at(sums, nodes, _mixed(colours[parts] + self._tints))
            np.add.at(sums, parts, _mixed(colours[nodes] - self._tints))
            colours = sums
        return colours

    def marked(self, colours: Colours, j: int) -> Colours:
        """With this variable set apart."""
        colours = colours.copy()
        colours[j] ^= _ODD_CONSTANT
        return self._refined(colours)

    def first_cell(self, colours: Colours) -> Indices:
        """The variables of the first colour that several have."""
        own = colours[: self._variables]
        _, places, counts = np.unique(own, return_inverse=True, return_counts=True)
        shared = np.flatnonzero(counts[places] > 1)
        return np.flatnonzero(own == own[shared[0]]) if shared.size else shared

    def _keeps_the_graph(self, image: Indices) -> bool:
        spend(50 + self._edges.size / 5)
        nodes, labels, parts = self._edges
        moved = np.array([image[nodes], labels, image[parts]])
        is_the_same = np.array_equal(moved[:, np.lexsort(moved[::-1])], self._edges)
        return is_the_same and np.array_equal(self._kinds[image], self._kinds)

    def between(self, first: Colours, second: Colours) -> Indices | None:
        """A permutation of the variables that takes one colouring to the other. It never backtracks, and may fail."""
        while np.array_equal(np.sort(first), np.sort(second)):
            image = np.empty(len(first), dtype=np.intp)
            image[np.lexsort((first != second, first))] = np.lexsort((first != second, second))
            if self._keeps_the_graph(image):
                return image[: self._variables]
            if not (cell := self.first_cell(first)).size:
                break
            j = cell[0] if first[cell[0]] == second[cell[0]] else np.flatnonzero(second == first[cell[0]])[0]
            first, second = self.marked(first, cell[0]), self.marked(second, j)
        return None


def _orbit(j: int, permutations: Sequence[Indices]) -> list[int]:
    moves: list[tuple[int, int]] = []
    for image in permutations:
        moved = np.flatnonzero(image != np.arange(len(image)))
        moves += zip(moved.tolist(), image[moved].tolist(), strict=True)
    spend(20 + 5 * len(permutations) + 3 * len(moves))
    blocks = connected_components(sorted({j, *(i for i, _ in moves)}), moves)
    [own] = [block for block in blocks if j in block]
    return sorted(own)


def _generators(problem: Problem) -> Iterator[tuple[int, Indices]]:
    """Each with the variable that it was sought to move. That is fixed from then on."""
    search = _Automorphisms(_Drawing(problem), len(problem.variables))
    colours = search.colours
    while (cell := search.first_cell(colours)).size:
        base, found = int(cell[0]), list[Indices]()
        marked, orbit = search.marked(colours, base), [base]
        for j in cell.tolist():
            if j not in orbit and (image := search.between(marked, search.marked(colours, j))) is not None:
                found.append(image)
                orbit = _orbit(base, found)
                yield base, image
        colours = marked


def orderings(problem: Problem, work: float) -> list[tuple[int, int]]:
    """Pairs i, j of variables. Each feasible point has an image with the same value, and x[i] <= x[j] for all of them.

    Within so much work it may find only a subgroup, which serves as well.
    """
    found: list[tuple[int, Indices]] = []
    with up_to(spent() + work):
        found.extend(_generators(problem))
    group, orbits = [image for _, image in found], dict[int, list[int]]()
    for base in dict.fromkeys(base for base, _ in found):
        orbits[base] = [j for j in _orbit(base, group) if j != base]
        group = [image for image in group if image[base] == base]
    pairs: list[tuple[int, int]] = []
    for base, orbit in orbits.items():
        implied = {j for other in orbit for j in orbits.get(other, ())}
        pairs += [(base, j) for j in orbit if j not in implied]
    return pairs
