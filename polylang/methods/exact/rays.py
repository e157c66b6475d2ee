"""Evidence of unboundedness: a feasible ray along which the objective falls for ever."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from flint import fmpq

from polylang.algebra.linear.charts import Chart
from polylang.algebra.linear.tableau import as_equations, descent_ray
from polylang.algebra.numbers.rationals import nearest_integer
from polylang.algebra.numbers.real import RealAlgebraic, between, enclosure
from polylang.algebra.polynomials.conditions import (
    EQ,
    GE,
    GT,
    NE,
    AnyOf,
    Condition,
    Constraint,
    Relation,
    having,
    holds,
)
from polylang.algebra.polynomials.multivariate import (
    Polynomial,
    Ring,
    coefficients_in,
    degree,
    fresh_names,
    generator,
    hessian_at_origin,
    linear_coefficients,
    ring_of,
    substituted,
)
from polylang.algebra.polynomials.points import Point, rational_point, value_at
from polylang.algebra.systems import nlsat
from polylang.algebra.systems.lazard import breakpoints
from polylang.execution.races import Budget, attempt
from polylang.execution.work import KILO
from polylang.methods.exact import solver as exact
from polylang.model.program import Program
from polylang.model.status import Status

_MOST_WORK = 600 * KILO
_MOST_VARIABLES_FOR_NLSAT = 5
_MOST_TERMS_FOR_NLSAT = 30


def find_ray(program: Program, shown: Sequence[str], feasible: Point, budget: Budget) -> tuple[Point, Point] | None:
    """A start and a direction in the variables `shown`. The search is brief: it is no part of the proof."""
    budget = budget.limited(_MOST_WORK, 0.5)

    def search() -> tuple[Point, Point] | None:
        bent = _lifted_ray(program, shown, feasible, budget) if len(shown) < len(program.variables) else None
        return bent or _Rays(program).search(feasible)

    return attempt(search, budget)


def _directions(names: Sequence[str], far: Point, scales: Sequence[int]) -> Iterator[list[fmpq]]:
    """Guesses: towards a far point, ever more closely; then along each axis."""
    towards = [enclosure(far[name], 32)[0] for name in names]
    size = max(map(abs, towards)) or 1
    yield from ([nearest_integer(x * scale / size) for x in towards] for scale in scales)
    yield from ([fmpq(sign * (i == j)) for j in range(len(names))] for i in range(len(names)) for sign in (1, -1))


def _lifted_ray(program: Program, shown: Sequence[str], far: Point, budget: Budget) -> tuple[Point, Point] | None:
    """A ray from the origin in the user's variables, over which the variables of radicals follow a curve.

    Past its last breakpoint a line is feasible everywhere or nowhere, and the objective is continuous on it.
    """
    [s] = fresh_names(program.ring, "s", 1)
    ring = ring_of([s, *(name for name in program.variables if name not in shown)])
    for guess in _directions(shown, far, [1, 6]) if not program.domains else ():
        images = {name: generator(ring, s) * d for name, d in zip(shown, guess, strict=True)}
        line = replace(program.transformed(ring, Chart(program.ring, ring, images).pull), counting=False)
        cuts = breakpoints(line.conditions, s)
        start = between(cuts[-1] if cuts else None, None)
        beyond = replace(line, conditions=(*line.conditions, Constraint(generator(ring, s) - start, GE)))
        if exact.solve(beyond, budget).status == Status.UNBOUNDED:
            return rational_point(shown, [d * start for d in guess]), rational_point(shown, guess)
    return None


class _Rays:
    """The ray from x in direction d is x + s*d. For large s, a polynomial's sign is that of its leading coefficient."""

    def __init__(self, program: Program) -> None:
        self.program, self.names = program, program.variables
        self.directions = fresh_names(program.ring, "d", len(self.names))
        [self.s] = fresh_names(program.ring, "s", 1)

    def _along(self, p: Polynomial, ring: Ring, direction: Sequence[Polynomial]) -> list[Polynomial]:
        s = generator(ring, self.s)
        line = {name: generator(ring, name) + s * d for name, d in zip(self.names, direction, strict=True)}
        return coefficients_in(substituted(p, line, ring), self.s)

    def _eventually(self, conditions: Iterable[Condition], ring: Ring, d: Sequence[Polynomial]) -> Iterator[Condition]:
        for c in conditions:
            if isinstance(c, AnyOf):
                yield AnyOf(tuple(tuple(self._eventually(option, ring, d)) for option in c.options))
            elif c.relation == EQ:
                yield from (Constraint(a, EQ) for a in self._along(c.polynomial, ring, d))
            else:
                yield _leading(self._along(c.polynomial, ring, d), c.relation)

    def _conditions(self, ring: Ring, d: Sequence[Polynomial]) -> Iterator[Condition]:
        falling = self._along(-self.program.objective, ring, d)[1:] or [ring.constant(0)]
        yield _leading(falling, GT)
        yield from self._eventually(self.program.conditions, ring, d)

    def search(self, feasible: Point) -> tuple[Point, Point] | None:
        program, ring = self.program, ring_of([*self.names, self.s])
        origin = {name: feasible[name] if name in program.domains else RealAlgebraic(0) for name in self.names}
        for guess in self._guesses(feasible):
            if any(d and name in program.domains for name, d in zip(self.names, guess, strict=True)):
                continue
            for start in (origin, feasible):
                if holds(self._conditions(ring, [ring.constant(d) for d in guess]), start):
                    return self._shifted(start, rational_point(self.names, guess))
        if len(self.names) > _MOST_VARIABLES_FOR_NLSAT or sum(map(len, program.polynomials)) > _MOST_TERMS_FOR_NLSAT:
            return None
        ring = ring_of([*self.directions, *self.names, self.s])
        conditions = list(self._conditions(ring, ring.gens()[: len(self.names)]))
        for name, d in zip(self.names, self.directions, strict=True):
            if name in program.domains:
                fixed = generator(ring, name) - enclosure(feasible[name], 1)[0]
                conditions += [Constraint(fixed, EQ), Constraint(generator(ring, d), EQ)]
        if (found := nlsat.find_point(ring, conditions)) is None:
            return None
        direction = {name: found[d] for name, d in zip(self.names, self.directions, strict=True)}
        return self._shifted({name: found[name] for name in self.names}, direction)

    def _guesses(self, feasible: Point) -> Iterator[list[fmpq]]:
        f, conditions = self.program.objective, self.program.conditions
        if degree(f) <= 2 and all(degree(c.polynomial) <= 1 for c in self.program.constraints):
            rows = [linear_coefficients(p) for p in having(conditions, GE, GT)]
            fixed = [*having(conditions, EQ), *(generator(f.context(), name) for name in self.program.domains)]
            rows += as_equations([linear_coefficients(p) for p in fixed])
            if ray := descent_ray(hessian_at_origin(f), linear_coefficients(f)[:-1], rows):
                yield ray
        if any(degree(p) > 1 and len(p) > _MOST_TERMS_FOR_NLSAT for p in having(conditions, EQ)):
            return  # a guess won't lie in a dense hypersurface
        yield from _directions(self.names, feasible, [1, 2, 6, 60, 2520])

    def _shifted(self, start: Point, direction: Point) -> tuple[Point, Point]:
        """Move the start past the last place where any constraint changes sign (Cauchy's bound)."""
        ring = ring_of([*self.directions, *self.names, self.s])
        point = {**start, **{d: direction[name] for name, d in zip(self.names, self.directions, strict=True)}}
        shift = 0
        for c in self.program.constraints:
            values = [value_at(a, point) for a in self._along(c.polynomial, ring, ring.gens()[: len(self.names)])]
            if nonzero := [value for value in values if value]:
                opposed = [abs(value / nonzero[-1]) for value in nonzero if (value > 0) != (nonzero[-1] > 0)]
                if opposed or (c.relation.is_open and not values[0]):
                    shift = max(shift, 1 + int(enclosure(max(opposed, default=RealAlgebraic(0)), 8)[1].ceil()))
        return {name: start[name] + direction[name] * shift for name in self.names}, direction


def _leading(coefficients: Sequence[Polynomial], relation: Relation) -> Condition:
    """That a polynomial with these coefficients has, for large arguments, this relation to zero."""
    condition: Condition = Constraint(coefficients[0], relation)
    for a in coefficients[1:]:
        condition = AnyOf(((Constraint(a, NE if relation == NE else GT),), (Constraint(a, EQ), condition)))
    return condition
