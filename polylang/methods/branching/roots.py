"""A product of huge powers, such as a likelihood, is beyond the range of floating point. Its root is not.

For an odd k, the goal c * m is |c| * r^k, where r is the real k-th root of m, with the sign of c. That rises with r, so
both have the same minimizers, and a bound on r gives one on the goal.
"""

from __future__ import annotations

from dataclasses import replace

from flint import arb, ctx, fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.expressions.expression import as_product, product
from polylang.expressions.scalars import root
from polylang.model.claims import AtLeast, Feasible, Infimum
from polylang.model.findings import Finding
from polylang.model.problem import Problem

_HUGE_DEGREE = 1000


def is_a_huge_product(problem: Problem) -> bool:
    if problem.goal.degree < _HUGE_DEGREE or any(atom.is_unwieldy for atom in problem.goal.atoms.values()):
        return False
    powers = [k for _, k in as_product(problem.goal)[1]]
    return len(powers) > 1 and sum(powers) >= _HUGE_DEGREE


class Rooted:
    """For a problem whose goal `is_a_huge_product`."""

    def __init__(self, problem: Problem, bits: int) -> None:
        c, powers = as_product(problem.goal)
        self._size, self._index, self._bits = abs(c), sum(k for _, k in powers) | 1, bits + 128
        roots = product(root(factor, self._index) ** k for factor, k in powers)
        objective = roots.scaled(problem.sense * c / self._size).remembering(problem.goal)
        self.problem = replace(problem, objective=objective, before_presolve=None, gap=None)

    def _raised(self, r: fmpq) -> Enclosure:
        with ctx.workprec(self._bits):
            return Enclosure.of_ball(arb(r) ** self._index * self._size)

    def outer(self, finding: Finding) -> Finding:
        """The same claims, of the problem that was asked."""
        if finding.get(Infimum):  # its power would be too long to write
            return Finding(finding.method)
        below, feasible = finding.get(AtLeast), finding.get(Feasible)
        if feasible and feasible.upper is not None:
            feasible = replace(feasible, upper=self._raised(feasible.upper).high)
        return finding.claiming(below and replace(below, bound=self._raised(below.bound).low), feasible)
