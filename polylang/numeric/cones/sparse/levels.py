"""The cliques of a sparse relaxation, each with its own order (Waki, Kim, Kojima and Muramatsu, 2006).

Orders rise, and cliques grow, one clique at a time, as Josz and Molzahn (2018) do for power flow.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.numeric.cones.monomials import Monomial, highest_degree, variables_of
from polylang.numeric.cones.sparse.programs import LONGEST_LINK, SparseProgram
from polylang.numeric.cones.sparsity import Cliques

Variables = tuple[int, ...]

WIDEST_CLIQUE = 60
_LARGEST_RAISED = 56  # rows of a Gram matrix
_WORTH_OF_WIDTH = 1.4  # past order 2, a wider clique closes more of a gap than a higher order of the same size


def _rows(width: int, order: int) -> int:
    return math.comb(width + order, order)


def _short_constraints(program: SparseProgram) -> list[Variables]:
    every = (tuple(sorted(variables_of(g))) for g in program.constraints)
    return [variables for variables in every if len(variables) <= LONGEST_LINK]


@dataclass(frozen=True)
class Level:
    """Each link lies in some clique, and each clique that has it has at least its order."""

    links: Mapping[Variables, int]
    support: Collection[Monomial] | None = None
    """For term sparsity, the monomials that a Gram matrix's entries must give. None keeps every entry."""

    @staticmethod
    def first(program: SparseProgram, order: int = 1) -> Level:
        """The least that has each term, with at least this order. At order 1 a constraint needs no clique."""
        spend(2 * len(program.support))
        links: dict[Variables, int] = {}
        for monomial in sorted(filter(None, program.support), key=len):
            links[tuple(dict.fromkeys(monomial))] = max(order, (len(monomial) + 1) // 2)
        if order > 1 or highest_degree(program.support) > 2:
            links = dict.fromkeys(filter(None, _short_constraints(program)), order) | links
        return Level(links)

    @cached_property
    def cliques(self) -> Cliques:
        """Raises `Refusal` if one is too wide."""
        spend(10 * len(self.links))
        return Cliques(sorted(variables_of(self.links)), self.links, WIDEST_CLIQUE)

    @cached_property
    def orders(self) -> Mapping[Variables, int]:
        orders = dict.fromkeys(map(tuple, self.cliques.members), 1)
        for link, order in self.links.items():
            for clique in map(tuple, self.cliques.containing(link) if order > 1 else ()):
                orders[clique] = max(orders[clique], order)
        return orders

    @property
    def largest_basis(self) -> int:
        return max(_rows(len(clique), order) for clique, order in self.orders.items())

    def _around(self, clique: Variables) -> Iterable[Sequence[int]]:
        """The cliques that meet it, first those that add the fewest variables."""
        others = {tuple(other): None for i in clique for other in self.cliques.containing([i])}
        return sorted(others, key=lambda other: len(set(other).difference(clique)))

    def _widened(self, clique: Variables) -> Variables:
        """With about two more variables, from the cliques next to it."""
        variables = set(clique)
        for other in self._around(clique):
            if len(variables) < len(clique) + 2:
                variables.update(other)
        return tuple(sorted(variables))

    def raised(self, program: SparseProgram, cliques: Sequence[Variables]) -> Level | None:
        """A level that is stronger at these cliques; None if none of them can grow.

        A clique with a constraint gets the next order, and its constraints get cliques. Or it joins its neighbours: if
        that costs little more, or if it has no constraint, so that nothing could cancel squares of a higher degree.
        """
        links, constraints = dict(self.links), _short_constraints(program)
        constrained, orders = variables_of(constraints), dict[int, int]()
        for clique in cliques:
            order, wider = self.orders[clique], self._widened(clique)
            if_higher = math.inf if constrained.isdisjoint(clique) else _rows(len(clique), order + 1)
            if_wider = math.inf if wider == clique else _rows(len(wider), order)
            if if_higher <= _LARGEST_RAISED and (order == 1 or _WORTH_OF_WIDTH * if_higher <= if_wider):
                links[clique] = order + 1
                orders |= {i: max(orders.get(i, 0), order + 1) for i in clique}
            elif if_wider <= _LARGEST_RAISED:
                links[wider] = order
        homeless = (variables for variables in constraints if not self.cliques.containing(variables))
        homes = {variables: order for variables in homeless if (order := max(orders.get(i, 0) for i in variables))}
        for level in (Level(homes | links), Level(links)):  # new cliques may close cycles, which widen others
            with contextlib.suppress(Refusal):
                if level.links != self.links and level.largest_basis <= max(_LARGEST_RAISED, self.largest_basis):
                    return level
        return None
