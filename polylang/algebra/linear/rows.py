"""Sparse linear constraints on variables that are numbered from 0."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.polynomials.conditions import EQ, GE, Relation

ZERO = fmpq(0)


class Row(NamedTuple):
    """The sum of its entries times the variables, plus its constant, has this relation to zero. No entry is zero."""

    entries: Mapping[int, fmpq]
    constant: fmpq
    relation: Relation = GE

    @staticmethod
    def of(terms: Mapping[Monomial, fmpq], index: Mapping[str, int], relation: Relation = GE) -> Row:
        """From the terms of a polynomial of degree at most 1, and the number of each variable."""
        return Row({index[m[0][0]]: c for m, c in terms.items() if m}, terms.get((), ZERO), relation)

    @property
    def is_a_bound(self) -> bool:
        return len(self.entries) == 1 and not self.relation.is_open

    @property
    def as_bound(self) -> tuple[int, fmpq]:
        """The variable of one that `is_a_bound`, and where it is tight."""
        [(j, slope)] = self.entries.items()
        return j, self.constant and -self.constant / slope

    def times(self, sign: int) -> Row:
        return Row({j: sign * c for j, c in self.entries.items()}, sign * self.constant, self.relation)

    def at(self, point: Sequence[fmpq]) -> fmpq:
        return sum((c * point[j] for j, c in self.entries.items() if point[j]), self.constant)

    def holds(self, point: Sequence[fmpq]) -> bool:
        value = self.at(point)
        return self.relation.accepts((value > 0) - (value < 0))


class Polyhedron(NamedTuple):
    """The points within the bounds of the variables where all rows hold. A bound that is None is infinite."""

    lower: Sequence[fmpq | None]
    upper: Sequence[fmpq | None]
    rows: Sequence[Row]

    @staticmethod
    def of(size: int, constraints: Iterable[Row]) -> Polyhedron:
        """Each closed constraint on one variable becomes a bound.

        >>> Polyhedron.of(2, [Row({0: fmpq(2)}, fmpq(-1)), Row({1: fmpq(-1)}, fmpq(3), EQ), Row({0: fmpq(1)}, ZERO)])
        Polyhedron(lower=[1/2, 3], upper=[None, 3], rows=[])
        """
        lower: list[fmpq | None] = [None] * size
        upper, rows = list(lower), []
        for row in constraints:
            if not row.is_a_bound:
                rows.append(row)
                continue
            j, end = row.as_bound
            is_rising, low, high = row.entries[j].p > 0, lower[j], upper[j]
            if is_rising or row.relation is EQ:
                lower[j] = end if low is None else max(low, end)
            if not is_rising or row.relation is EQ:
                upper[j] = end if high is None else min(high, end)
        return Polyhedron(lower, upper, rows)

    def contains(self, point: Sequence[fmpq]) -> bool:
        sides = zip(self.lower, point, self.upper, strict=True)
        is_within = all((low is None or low <= x) and (high is None or x <= high) for low, x, high in sides)
        return is_within and all(row.holds(point) for row in self.rows)


class Weights(NamedTuple):
    """For the rows of a polyhedron, and for x - lower and upper - x. None is zero; an equation's may be negative."""

    rows: dict[int, fmpq]
    lower: dict[int, fmpq]
    upper: dict[int, fmpq]

    def by_constraint(self, region: Polyhedron, constraints: Iterable[Row]) -> dict[int, fmpq]:
        """The same sum, by the places of the constraints that the polyhedron was made `of`."""
        found, rows, lower, upper = {}, count(), dict(self.lower), dict(self.upper)
        for place, row in enumerate(constraints):
            if not row.is_a_bound:
                found[place] = self.rows.get(next(rows), ZERO)
                continue
            j, end = row.as_bound
            is_equation, slope = row.relation is EQ, row.entries[j]
            if j in lower and end == region.lower[j] and (is_equation or slope.p > 0):
                found[place] = lower.pop(j) / slope
            if j in upper and end == region.upper[j] and (is_equation or slope.p < 0):
                found[place] = found.get(place, ZERO) - upper.pop(j) / slope
        return {place: weight for place, weight in found.items() if weight}
