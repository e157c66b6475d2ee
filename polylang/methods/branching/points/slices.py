"""What is left of a problem once its integers and its alternatives are chosen: signs, in the continuous variables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.decimals import Enclosure
from polylang.errors import InputError, Refusal
from polylang.execution.work import spend
from polylang.expressions.calculus import at_values
from polylang.expressions.expression import constant
from polylang.expressions.formulas import All, Sign, truth
from polylang.methods.branching.graph.graph import Graph
from polylang.model.findings import Box
from polylang.model.problem import Problem


class Slice(NamedTuple):
    problem: Problem
    """Its objective is the goal."""
    integers: Mapping[str, fmpq]

    def whole(self, box: Box) -> Box:
        return {**box, **{name: Enclosure(q, q) for name, q in self.integers.items()}}


def slice_at(problem: Problem, graph: Graph, z: Array) -> Slice | None:
    """At the decisions of a point. None if they alone break a constraint; raises `Refusal` if that can't be told."""
    if any(z[chosen].sum() != z[switch] for switch, chosen in graph.choices):
        return None
    integers = {name: fmpq(int(z[j])) for j, name in enumerate(problem.variables) if graph.is_integer[j]}
    spend(100 + sum(10 + 2 * len(demand.sign.expression.terms) for demand in graph.demands))
    signs = []
    try:
        for sign, _, switch, level in graph.demands:
            if z[switch] > 0.5:
                e = at_values(sign.expression, integers)
                left = Sign(e if level is None else e - constant(int(z[level])), sign.relation)
                if (verdict := truth(left)) is False:
                    return None
                signs += [left] * (verdict is None)
        goal = at_values(problem.goal, integers)
    except InputError as error:
        raise Refusal(error.message) from None
    names = tuple(name for name in problem.variables if name not in integers)
    return Slice(Problem.posed(problem.wanted, All(tuple(signs)), names, goal), integers)
