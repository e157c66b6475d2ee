"""The one exact form. Its two sides are dual to each other:

    the primal:  minimize costs.u  where  A(X) + B u = right,  and the matrices X are semidefinite;
    the dual:    minimize right.y  where  B'y + costs = 0,     and the matrices Z = A*(y) are semidefinite.

The two objectives add up to <X, Z>, which is not negative. So a point of one side bounds the other.
A block with a weight w adds -w log det of its matrix to the objective.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from flint import fmpq

from polylang.execution.work import spend

Vector = Mapping[int, fmpq]
"""The entries that are not zero. A column of the equations is one, by row."""
Place = tuple[int, int]
"""In a matrix, on or above the diagonal."""

_Key = TypeVar("_Key")

ZERO, ONE = fmpq(0), fmpq(1)


def combination(terms: Iterable[tuple[fmpq, Mapping[_Key, fmpq]]]) -> dict[_Key, fmpq]:
    result: dict[_Key, fmpq] = {}
    for factor, vector in terms:
        spend(1 + len(vector))
        for i, c in vector.items():
            result[i] = result.get(i, ZERO) + factor * c
    return {i: c for i, c in result.items() if c}


def inner(vector: Vector, values: Sequence[fmpq]) -> fmpq:
    spend(2 + len(vector))
    return sum((c * values[i] for i, c in vector.items()), ZERO)


@dataclass(frozen=True)
class Block:
    size: int
    columns: Mapping[Place, Vector]
    """What each entry of X adds to the equations. One above the diagonal counts for its mirror image too."""
    weight: fmpq = ZERO

    def in_basis(self, basis: Sequence[Vector]) -> Block:
        """For Y, where X = V Y V' and V has these columns."""
        uses: list[list[tuple[int, fmpq]]] = [[] for _ in range(self.size)]
        for p, vector in enumerate(basis):
            for i, c in vector.items():
                uses[i].append((p, c))
        terms: dict[Place, list[tuple[fmpq, Vector]]] = {}
        for (i, j), column in self.columns.items():
            for p, a in uses[i]:
                for q, b in uses[j]:
                    terms.setdefault((min(p, q), max(p, q)), []).append((a * b, column))
        columns = {place: column for place, parts in terms.items() if (column := combination(parts))}
        return Block(len(basis), columns, self.weight)

    def products(self, vector: Vector) -> list[dict[int, fmpq]]:
        """The entries of Z times the vector, each as a linear form in y."""
        terms: list[list[tuple[fmpq, Vector]]] = [[] for _ in range(self.size)]
        for (i, j), column in self.columns.items():
            for row, other in ((i, j), (j, i)):
                if other in vector:
                    terms[row].append((vector[other] / 2, column))
        return list(map(combination, terms))

    @property
    def trace(self) -> dict[int, fmpq]:
        """A of the identity, which is also the trace of Z as a linear form in y."""
        return combination((ONE, self.columns.get((i, i), {})) for i in range(self.size))

    def with_trace_in(self, row: int) -> Block:
        diagonal = {(i, i): {**self.columns.get((i, i), {}), row: ONE} for i in range(self.size)}
        return replace(self, columns={**self.columns, **diagonal})


def scalar_block(column: Vector) -> Block:
    return Block(1, {(0, 0): column} if column else {})


@dataclass(frozen=True, eq=False)
class Program:
    height: int
    """The number of equations."""
    blocks: Sequence[Block]
    free: Sequence[Vector] = ()
    """The columns of B."""
    right: Vector = field(default_factory=dict)
    costs: Vector = field(default_factory=dict)

    @property
    def order(self) -> int:
        return sum(block.size for block in self.blocks)

    @property
    def trace(self) -> dict[int, fmpq]:
        return combination((ONE, block.trace) for block in self.blocks)

    @property
    def largest(self) -> int:
        return max((block.size for block in self.blocks), default=0)

    @property
    def has_weights(self) -> bool:
        return any(block.weight for block in self.blocks)

    def without_weights(self) -> Program:
        return replace(self, blocks=[replace(block, weight=ZERO) for block in self.blocks])

    def without_blocks(self, dropped: Collection[int]) -> Program:
        return replace(self, blocks=[block for k, block in enumerate(self.blocks) if k not in dropped])

    def with_row(self, on_free: Vector) -> Program:
        """One more equation, with these coefficients for u."""
        free = [{**column, self.height: on_free[j]} if j in on_free else column for j, column in enumerate(self.free)]
        return replace(self, height=self.height + 1, free=free)

    def with_trace_row(self) -> Program:
        """One more equation, whose left side is the trace of X."""
        return replace(self, height=self.height + 1, blocks=[block.with_trace_in(self.height) for block in self.blocks])


def margin_program(cone: Program) -> Program:
    """For a program with no right side and no costs: the greatest t for which X + tI solves its equations.

    With trace(X) + tn/2 = n, both sides of this have interior points, so it is well solved whatever the cone is.
    If t > 0 the cone's primal has a definite point, and if t < 0 its dual has. If t = 0, each side's solution spans
    the null space of all the other's.
    """
    n, normal = fmpq(cone.order), cone.with_trace_row()
    free = [*cone.free, {**cone.trace, cone.height: n / 2}]
    return replace(normal, free=free, right={cone.height: n}, costs={len(cone.free): -ONE})


def vanishing_diagonals(program: Program) -> list[set[int]]:
    """For each block, the places on the diagonal of X that are zero at every point of the primal.

    An equation whose right side is zero forces that if it has only such entries, with one sign. For a sum of squares,
    this leaves no more than the monomials in half of its Newton polytope.
    """
    entries: list[dict[tuple[int, int, int], fmpq]] = [{} for _ in range(program.height)]
    rows_of: dict[tuple[int, int], set[int]] = {}
    columns = [((k, i, j), c) for k, block in enumerate(program.blocks) for (i, j), c in block.columns.items()]
    for (k, i, j), column in (*columns, *(((-1, j, j), c) for j, c in enumerate(program.free))):
        for row, c in column.items():
            entries[row][k, i, j] = c
        for index in (i, j):
            rows_of.setdefault((k, index), set()).update(column)
    gone: set[tuple[int, int]] = set()
    pending = set(range(program.height))
    while pending:
        row = pending.pop()
        left = {
            key: c for key, c in entries[row].items() if (key[0], key[1]) not in gone and (key[0], key[2]) not in gone
        }
        spend(5 + 2 * len(entries[row]))
        entries[row] = left
        are_squares = all(k >= 0 and i == j for k, i, j in left) and len({c > 0 for c in left.values()}) == 1
        if row not in program.right and (are_squares or (len(left) == 1 and next(iter(left))[0] < 0)):
            for k, i, _ in left:
                gone.add((k, i))
                pending |= rows_of[k, i]
    return [{i for i in range(block.size) if (k, i) in gone} for k, block in enumerate(program.blocks)]
