"""The linear rows among some constraints. Farkas's multipliers pick those that have no point.

A point that misses just one constraint shows that this is needed. Moving one coordinate so as to meet it often gives a
point that misses just another, with no program solved: model rotation (Belov and Marques-Silva, 2011).
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence

from flint import fmpq

from polylang.algebra.linear.rows import ZERO, Polyhedron, Row, Weights
from polylang.algebra.polynomials.conditions import NE
from polylang.execution.work import spend
from polylang.expressions.formulas import All, Formula, Member, Sign, conjuncts
from polylang.model.problem import Problem
from polylang.model.query import Query


def _within(low: fmpq | None, high: fmpq | None) -> fmpq:
    return next(end for end in (low, high, ZERO) if end is not None)


class LinearPart:
    """The linear rows of a query whose first constraints are the `chosen` ones, and whose others are domains."""

    def __init__(self, query: Query, chosen: Sequence[int]) -> None:
        assert isinstance(query.constraints, All), "it has a part for each"
        self._problem, parts = Problem.of(query), query.constraints.parts
        self.variables, self.is_whole = query.variables, True
        """Whether the query asks nothing else."""
        owned = [(k, row) for k, part in zip(chosen, parts, strict=False) for row in self._rows(part)]
        domains = Polyhedron.of(len(self.variables), (row for part in parts[len(chosen) :] for row in self._rows(part)))
        self._region = domains._replace(rows=[*(row for _, row in owned), *domains.rows])
        self._owners = [*(k for k, _ in owned), *[None] * len(domains.rows)]
        self.height = len(self._owners)

    def _rows(self, formula: Formula) -> Iterator[Row]:
        """The linear rows that a formula implies."""
        problem = self._problem
        for part in conjuncts(formula):
            if isinstance(part, Sign) and part.relation != NE and problem.is_affine(part.expression):
                yield Row.of(part.expression.terms, problem.index, part.relation)
                continue
            self.is_whole = False
            if not (isinstance(part, Member) and isinstance(part.choices, range)):
                continue
            if (j := problem.index.get(part.expression.as_atom or "")) is not None:
                yield Row({j: fmpq(1)}, fmpq(-part.choices.start))
                yield Row({j: fmpq(-1)}, fmpq(part.choices.stop - 1))

    @property
    def has_crossed_bounds(self) -> bool:
        sides = zip(self._region.lower, self._region.upper, strict=True)
        return any(low is not None and high is not None and low > high for low, high in sides)

    def solved(self) -> set[int] | list[fmpq]:
        """Some of the chosen constraints that have no point; or else a point of all the rows."""
        from polylang.numeric.linear.programs import feasible_point

        if not isinstance(found := feasible_point(self._region), Weights):
            return found
        return {owner for i in found.rows if (owner := self._owners[i]) is not None}

    def needed(self, known: dict[str, fmpq], settled: Container[int]) -> set[int]:
        """Constraints that are each the only one that some point misses. The walk starts at the known coordinates."""
        lower, upper, _ = self._region
        point = [known.get(name, _within(*ends)) for name, *ends in zip(self.variables, lower, upper, strict=True)]
        return _Walk(self._region, self._owners, point).needed(settled) if self.is_whole else set()


class _Walk:
    """A point within the bounds, and the rows that it misses."""

    def __init__(self, region: Polyhedron, owners: Sequence[int | None], point: list[fmpq]) -> None:
        self._region, self._owners, self._point = region, owners, point
        self._values = [row.at(point) for row in region.rows]
        self._missed = {i for i, value in enumerate(self._values) if not self._accepts(i, value)}
        self._columns: list[list[tuple[int, fmpq]]] = [[] for _ in point]
        for i, row in enumerate(region.rows):
            for j, c in row.entries.items():
                self._columns[j].append((i, c))

    def _accepts(self, i: int, value: fmpq) -> bool:
        return self._region.rows[i].relation.accepts((value > 0) - (value < 0))

    def _move(self, j: int, step: fmpq) -> None:
        spend(2 * len(self._columns[j]))
        self._point[j] += step
        for i, c in self._columns[j]:
            self._values[i] += c * step
            (self._missed.discard if self._accepts(i, self._values[i]) else self._missed.add)(i)

    def _neighbours(self) -> Iterator[bool]:
        """It visits each point at which one coordinate has put a missed row on its edge, and comes back."""
        i, (lower, upper, rows) = min(self._missed), self._region
        for j, c in rows[i].entries.items():
            step, low, high = -self._values[i] / c, lower[j], upper[j]
            if (low is None or low <= self._point[j] + step) and (high is None or self._point[j] + step <= high):
                self._move(j, step)
                yield True
                self._move(j, -step)

    def needed(self, settled: Container[int]) -> set[int]:
        """The constraints that the walk shows to be needed. It goes depth first, and past none that is settled."""
        found, path = set[int](), [iter([True])]
        while path:
            if not next(path[-1], False):
                path.pop()
                continue
            owners = {self._owners[i] for i in self._missed}
            if len(owners) == 1 and (k := owners.pop()) is not None and k not in found and k not in settled:
                found.add(k)
                path.append(self._neighbours())
        return found
