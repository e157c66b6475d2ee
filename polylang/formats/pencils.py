"""Linear matrix inequalities as sparse lists of entries, which is how SDPA and POEMA hold them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import fmpq

from polylang import limits
from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.errors import InputError
from polylang.expressions.expression import Expression, constant
from polylang.expressions.formulas import Formula, Rows, Semidefinite, Sign
from polylang.formats.flat import Flat
from polylang.formats.scanning import polynomial_of
from polylang.formats.variables import file_query
from polylang.model.query import Query


class Pencils:
    """The blocks of x[1]*F1 + ... + x[m]*Fm - F0. A negative size means a diagonal block. All count from 1."""

    def __init__(self, count: int, sizes: Sequence[int]) -> None:
        limits.check(count, limits.VARIABLES, "the number of variables")
        limits.check(sum(n * n if n > 0 else -n for n in sizes), limits.LIST_LENGTH, "the number of matrix entries")
        self.names, self.sizes = [f"x[{k}]" for k in range(1, count + 1)], sizes
        self._entries: dict[tuple[int, int, int], dict[int, fmpq]] = {}

    def put(self, matrix: int, block: int, i: int, j: int, value: fmpq) -> None:
        if not 0 <= matrix <= len(self.names):
            raise InputError(f"there is no matrix {matrix}: they run from 0 to {len(self.names)}")
        if not 1 <= block <= len(self.sizes):
            raise InputError(f"there is no block {block}: they run from 1 to {len(self.sizes)}")
        if not 1 <= min(i, j) <= max(i, j) <= abs(size := self.sizes[block - 1]) or (size < 0 and i != j):
            kind = f"{'diagonal, ' * (self.sizes[block - 1] < 0)}of size {abs(self.sizes[block - 1])}"
            raise InputError(f"block {block} is {kind}, and has no entry ({i}, {j})")
        if self._entries.setdefault((block, min(i, j), max(i, j)), {}).setdefault(matrix, value) != value:
            raise InputError("this entry has been given another value before")

    def linear(self, coefficients: dict[int, fmpq]) -> Expression:
        def monomial(k: int) -> Monomial:
            return ((self.names[k - 1], 1),) if k else ()

        return polynomial_of((monomial(k), c if k else -c) for k, c in coefficients.items())

    def query(self, kind: str | None, costs: Sequence[fmpq], others: Sequence[Formula] = ()) -> Query:
        """Two opposite inequalities are an equation, for which these formats have no other way."""
        entries, zero = {place: self.linear(table) for place, table in self._entries.items()}, constant(0)
        scalars: dict[frozenset[tuple[Monomial, fmpq]], Sign] = {}
        matrices = []
        for block, size in enumerate(self.sizes, 1):
            indices = range(1, abs(size) + 1)
            if size > 1:
                rows = [[entries.get((block, min(i, j), max(i, j)), zero) for j in indices] for i in indices]
                matrices.append(Semidefinite(rows))
            for e in (entries.get((block, i, i), zero) for i in indices if size <= 1):
                opposite = frozenset((-e).terms.items())
                if opposite in scalars:
                    scalars[opposite] = Sign(-e, EQ)
                else:
                    scalars.setdefault(frozenset(e.terms.items()), Sign(e, GE))
        objective = self.linear(dict(enumerate(costs, 1))).scaled({None: 1, "maximize": -1}.get(kind, 0))
        return file_query(kind or "minimize", objective, [*matrices, *scalars.values(), *others], self.names)


def linear_problem(flat: Flat, title: str) -> tuple[Flat, list[fmpq]]:
    """The problem, and the costs to minimize."""
    if not flat.is_linear or not flat.names:
        raise InputError(f"{title} holds only linear problems in one or more variables")
    flat = flat.with_objective_variable() if () in flat.objective.terms else flat
    sense = -1 if flat.kind == "maximize" else 1
    return flat, [sense * flat.objective.terms.get(((name, 1),), fmpq(0)) for name in flat.names]


def entries_of(flat: Flat, blocks: Sequence[Rows]) -> Iterator[tuple[int, int, int, int, fmpq]]:
    """The matrix, the block, the row, the column and the value, for the upper triangles."""
    number = {name: k for k, name in enumerate(flat.names, 1)}
    for block, rows in enumerate(blocks, 1):
        for i, row in enumerate(rows, 1):
            for j, e in enumerate(row[i - 1 :], i):
                yield from (
                    (number[m[0][0]], block, i, j, c) if m else (0, block, i, j, -c) for m, c in e.terms.items()
                )
