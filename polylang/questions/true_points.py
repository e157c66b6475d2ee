"""Points that are proved to be points of a query with certified numbers, whatever these are within their bounds."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from flint import arb, ctx, fmpq

from polylang.algebra.intervals.balls import hull
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.errors import Refusal
from polylang.expressions.expression import Expression, constant, merged_atoms, variables_in
from polylang.expressions.formulas import (
    TRUE,
    All,
    Formula,
    Integral,
    Member,
    Semidefinite,
    Sign,
    conjuncts,
    expressions_in,
    leaves,
    with_leaves,
)
from polylang.expressions.substitution import Substitution, guards
from polylang.model.answer import any_point
from polylang.model.findings import Box, box_of_point
from polylang.model.query import Query
from polylang.questions.loosening import Numbers
from polylang.result import Result

Solver = Callable[[Query], Result]

BITS = 512
_RADII = (96, 48, 24, 16, 10, 6)  # as powers of 1/2
_LEAST_MARGIN = fmpq(1, 2**80)


def requirements(query: Query) -> list[Formula]:
    """All that holds at its points, and first where it is defined."""
    return list(conjuncts(All((*guards(query.atoms), query.conditions))))


def is_equation(part: Formula) -> bool:
    return isinstance(part, Sign) and part.relation == EQ


def surely_holds(part: Formula, box: Box) -> bool:
    return not Substitution(merged_atoms(expressions_in(part)), box, BITS).may_be(False, part)


def may_hold(part: Formula, box: Box) -> bool:
    return Substitution(merged_atoms(expressions_in(part)), box, BITS).may_be(True, part)


def zero_near(equations: Sequence[Expression], point: Box, free: Sequence[str]) -> Box | None:
    """A box that holds one. It moves those of the `free` variables in which they are best conditioned."""
    from polylang.numeric.systems import Equations

    names, middle = list(point), [(x.low + x.high) / 2 for x in point.values()]
    with ctx.workprec(BITS), contextlib.suppress(Refusal):
        system, start = Equations(names, equations), list(map(arb, middle))
        system.unknowns = list(map(names.index, free))
        system.choose_unknowns(start)
        if zero := next(filter(None, (system.proved_zero(start, bits) for bits in _RADII)), None):
            fixed = {name: Enclosure(q, q) for name, q in zip(names, middle, strict=True)}
            return fixed | {names[i]: Enclosure.of_ball(zero[i]) for i in system.unknowns}
    return None


def clearance(equations: Sequence[Expression], box: Box) -> fmpq | None:
    """A distance by which the box can grow on each side, and still hold at most one zero of the square system."""
    from polylang.numeric.systems import Equations

    system = Equations(list(box), equations)
    with ctx.workprec(BITS):
        for room in (fmpq(1, 2**bits) for bits in reversed(_RADII)):
            if system.step([hull(x.low - room, x.high + room) for x in box.values()]):
                return room
    return None


class PointFinder:
    """It solves a tighter query, and checks the point. Where an equation has such a number, the point follows it."""

    def __init__(self, query: Query, numbers: Numbers, solve: Solver, bits: int) -> None:
        self._query, self._numbers, self._solve, self._bits = query, numbers, solve, bits
        self._parts = requirements(query)
        self._equations = [part for part in self._parts if is_equation(part)]
        self._follows = any(map(numbers.in_formula, self._equations))
        is_sure = numbers.is_bounded_by_offsets
        self._doubtful = [x for x in self._parts if not is_equation(x) and (self._follows or not is_sure(x))]

    @property
    def needs_no_check(self) -> bool:
        return not self._follows and not self._doubtful

    def _tighter(self, margins: Mapping[int, Formula]) -> Query:
        parts = (margins.get(id(part), part) for part in self._parts)
        kind = self._query.kind if self._query.has_objective else "find"
        query = replace(self._query, kind=kind, constraints=All(tuple(x for x in parts if not is_equation(x))))
        tighter = self._numbers.tighter(replace(query, claim=TRUE))
        nominal = self._numbers.at_middles(replace(tighter, constraints=All(tuple(self._equations))))
        return replace(tighter, constraints=All((tighter.constraints, nominal.constraints)))

    def _followed(self, box: Box) -> Box | None:
        discrete = (x.expression for x in leaves(All(tuple(self._parts))) if isinstance(x, Member | Integral))
        held = variables_in(discrete)
        equations = list(expressions_in(All(tuple(self._equations))))
        inside = [name for name in box if name not in held and self._has_room(name, box)]
        choices = filter(None, (inside, [name for name in box if name not in held]))
        return next(filter(None, (zero_near(equations, box, free) for free in choices)), None)

    def _has_room(self, name: str, box: Box) -> bool:
        own = (part for part in self._doubtful if isinstance(part, Sign) and part.expression.variables == [name])
        return all(surely_holds(replace(part, relation=GT), box) for part in own)

    def _with_margin(self, part: Formula, box: Box) -> Formula:
        """As much as the box and the numbers leave in doubt there, with some to spare."""
        expressions = list(expressions_in(part))
        at = Substitution(merged_atoms(expressions), box, BITS)
        radii = [ball.rad().fmpq() for e in expressions if (ball := at.value(e)).is_finite()]
        doubt = 4 * sum(radii, _LEAST_MARGIN)
        margin = constant(Enclosure(doubt, doubt).widened(doubt).high)

        def change(leaf: Formula) -> Formula:
            if isinstance(leaf, Semidefinite):
                rows = enumerate(leaf.rows)
                return Semidefinite([[e - margin if i == j else e for j, e in enumerate(row)] for i, row in rows])
            if isinstance(leaf, Sign) and leaf.relation in (GE, GT):
                return replace(leaf, expression=leaf.expression - margin)
            return leaf

        return with_leaves(part, change)

    def found(self) -> tuple[Result, Box | None]:
        """The answer to the tighter query, and a box that holds a point of the true one."""
        margins: dict[int, Formula] = {}
        for _ in range(3):
            if (point := any_point(result := self._solve(self._tighter(margins)))) is None:
                break
            start = box_of_point(point, self._bits)
            if (box := self._followed(start) if self._follows else start) is None:
                break
            if not (failed := [part for part in self._doubtful if not surely_holds(part, box)]):
                return result, box
            margins |= {id(part): self._with_margin(margins.get(id(part), part), box) for part in failed}
        return result, None
