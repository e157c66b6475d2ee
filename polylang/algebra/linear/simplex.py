"""The vertices of a sparse linear program, in exact arithmetic, and the simplex method's steps between them.

The value of each row is one more variable, its slack, which is numbered after the others. So every constraint is a
bound. If the cost is a combination of variables that are at their bounds at a feasible point, with positive weights
for lower bounds and negative ones for upper bounds, then that point is a minimizer (weak duality).
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import count
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.linear.rows import ZERO, Polyhedron
from polylang.algebra.linear.square import Factors, Scaled, Sparse, add_multiple, transposed
from polylang.algebra.polynomials.conditions import EQ, NE
from polylang.errors import Refusal
from polylang.execution.work import spend

_ONE = fmpq(1)
_GREEDY_STALLS = 30  # steps of length zero in a row, after which Bland's rule takes over, which can't cycle


class Program:
    """To minimize a cost on a polyhedron, whose strict rows count as weak ones, and whose `!=` rows as none.

    No lower bound may be over its upper bound.
    """

    def __init__(self, cost: Sparse, region: Polyhedron) -> None:
        self.cost, self.rows, self.size = cost, region.rows, len(region.lower)
        self.entries = sum(len(row.entries) for row in region.rows)
        spend(self.size + len(self.rows) + self.entries // 4)
        self.lower = [*region.lower, *(None if row.relation == NE else ZERO for row in region.rows)]
        self.upper = [*region.upper, *(ZERO if row.relation == EQ else None for row in region.rows)]
        self.columns = transposed(enumerate((row.entries for row in region.rows), self.size), range(self.size))
        """The column of each variable, whose entries go by the numbers of the slacks."""

    def is_fixed(self, k: int) -> bool:
        return self.lower[k] is not None and self.lower[k] == self.upper[k]


class Basis(NamedTuple):
    """A variable that is neither `basic` nor `at_upper` is at its lower bound, or else its upper one, or else zero."""

    basic: frozenset[int]
    at_upper: frozenset[int] = frozenset()

    @staticmethod
    def of_slacks(program: Program) -> Basis:
        return Basis(frozenset(range(program.size, len(program.lower))))


class Step(NamedTuple):
    length: fmpq
    """The length of the step, times the scale of the vertex, and divided by that of the edge."""
    blocking: int
    is_at_upper: bool


class Vertex:
    """The point and the multipliers of a basis, whether or not they are feasible.

    The factors only suggest the coordinates and the rows' multipliers. All the slacks and all the reduced costs are
    worked out from those, so `is_optimal` checks a whole proof.
    """

    def __init__(self, program: Program, basis: Basis, factors: Factors) -> None:
        self.program, self.basis, self._factors = program, basis, factors

    @staticmethod
    def of(program: Program, basis: Basis) -> Vertex | None:
        """The vertex of a basis, or None if that is singular."""
        size = program.size
        tight = ((k, row.entries) for k, row in enumerate(program.rows, size) if k not in basis.basic)
        rows = {k: {j: c for j, c in entries.items() if j in basis.basic} for k, entries in tight}
        factors = Factors.of(rows, transposed(rows.items(), sorted(j for j in basis.basic if j < size)))
        return factors and Vertex(program, basis, factors)

    def _completed(self, held: Sparse, constants: Sparse) -> Scaled:
        """All the variables, from those that are not basic, and the constants of the rows."""
        program, basic = self.program, self.basis.basic
        slacks = dict(constants)
        for j, x in held.items():
            if j < program.size:
                add_multiple(slacks, x, program.columns[j])
        right = {k: held.get(k, ZERO) - slacks.get(k, ZERO) for k in {*slacks, *held} - basic if k >= program.size}
        solved, scale = self._factors.direct.solve(right)
        values = {k: x * scale for k, x in slacks.items()} | {j: x * scale for j, x in held.items() if j < program.size}
        for j, x in solved.items():
            add_multiple(values, x, program.columns[j])
        return Scaled({k: x for k, x in (values | solved).items() if x}, scale)

    @cached_property
    def values(self) -> Scaled:
        program, (basic, at_upper), held = self.program, self.basis, {}
        spend(len(program.lower) // 4)
        for k, (low, high) in enumerate(zip(program.lower, program.upper, strict=True)):
            if k not in basic and (end := high if low is None or k in at_upper else low):
                held[k] = end
        return self._completed(held, {k: row.constant for k, row in enumerate(program.rows, program.size)})

    def edge(self, k: int, sign: int) -> Scaled:
        """How all the variables change as one that is not basic rises, or falls."""
        return self._completed({k: fmpq(sign)}, {})

    def priced(self, cost: Sparse) -> Scaled:
        """The cost, up to a constant, in the variables that are not basic. A slack's weight is its row's multiplier."""
        program, basic = self.program, self.basis.basic
        multipliers, scale = self._factors.transposed.solve({j: c for j, c in cost.items() if j in basic})
        reduced = {j: c * scale for j, c in cost.items()}
        for k, y in multipliers.items():
            add_multiple(reduced, -y, program.rows[k - program.size].entries)
        return Scaled({j: c for j, c in reduced.items() if c} | multipliers, scale)

    @cached_property
    def reduced_costs(self) -> Scaled:
        return self.priced(self.program.cost)

    def is_at(self, k: int, end: fmpq | None) -> bool:
        values, scale = self.values
        return end is not None and (values.get(k) == end * scale if end else k not in values)

    @cached_property
    def violations(self) -> dict[int, fmpq]:
        """How far each variable is over its upper bound, or if negative, under its lower bound; times the scale."""
        (values, scale), found = self.values, {}
        spend(len(self.program.lower) // 2 + len(values))
        for k, (low, high) in enumerate(zip(self.program.lower, self.program.upper, strict=True)):
            x = values.get(k, ZERO)
            if low is not None and (x or low) and (under := x - low * scale).p < 0:
                found[k] = under
            if high is not None and (x or high) and (over := x - high * scale).p > 0:
                found[k] = over
        return found

    def gains(self, reduced_costs: Scaled) -> dict[int, fmpq]:
        """The reduced costs that have the wrong sign, so that moving their variables would lower the cost."""
        lower, upper = self.program.lower, self.program.upper
        spend(len(reduced_costs.entries))
        return {k: c for k, c in reduced_costs.entries.items() if not self.is_at(k, (lower if c.p > 0 else upper)[k])}

    @cached_property
    def is_optimal(self) -> bool:
        return not self.violations and not self.gains(self.reduced_costs)

    def steps(self, edge: Scaled) -> Iterator[Step]:
        """Where each variable meets a bound. One that is outside its bounds meets the nearer, if it moves that way."""
        (values, scale), program = self.values, self.program
        for k, rate in edge.entries.items():
            is_rising, excess = rate.p > 0, self.violations.get(k)
            is_at_upper = is_rising if excess is None else excess.p > 0
            end = (program.upper if is_at_upper else program.lower)[k]
            if end is not None and (excess is None or is_at_upper != is_rising):
                spend(2 + rate.height_bits() // 100)
                yield Step((end * scale - values.get(k, ZERO)) / rate, k, is_at_upper)

    def _infeasibility(self) -> Sparse:
        """The gradient of the sum of the violations."""
        program, total = self.program, dict[int, fmpq]()
        for k, excess in self.violations.items():
            line = {k: _ONE} if k < program.size else program.rows[k - program.size].entries
            add_multiple(total, _ONE if excess.p > 0 else -_ONE, line)
        return total

    def next_basis(self, is_greedy: bool) -> tuple[Basis, bool]:
        """One step of the primal simplex method, which first seeks a feasible point; and whether the point moves."""
        gains = self.gains(self.priced(self._infeasibility()) if self.violations else self.reduced_costs)
        assert gains, "the program has a feasible point, and this is no minimizer"
        entering = max(gains, key=lambda k: abs(gains[k])) if is_greedy else min(gains)
        step = min(self.steps(self.edge(entering, -1 if gains[entering].p > 0 else 1)))
        basic, at_upper = self.basis.basic | {entering}, self.basis.at_upper - {entering}
        at_upper |= {step.blocking} if step.is_at_upper else set()
        return Basis(basic - {step.blocking}, at_upper), bool(step.length)


def pivoted(vertex: Vertex) -> Vertex:
    """An optimal vertex of a program that has a minimizer, from any vertex."""
    stalls = count()
    while not vertex.is_optimal:
        basis, has_moved = vertex.next_basis(is_greedy=next(stalls) < _GREEDY_STALLS)
        stalls = count() if has_moved else stalls
        if (following := Vertex.of(vertex.program, basis)) is None:
            raise Refusal("the determinant of a basis is a multiple of the prime that is used to solve with it")
        vertex = following
    return vertex
