"""Sparse polynomials over a number field Q(θ), in which θ is the last variable, and linear systems in them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly
from scipy.linalg import qr

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.fields import as_polynomials
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.numbers.real import RealAlgebraic, common_field, enclosure
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.proofs.rules.duality.expansion import Monomial, Table, linear, product

_HIGHEST_DEGREE, _BITS = 24, 3000
_NOISE = 1e-11


def _with_repeats_shared(numbers: Sequence[RealAlgebraic]) -> list[RealAlgebraic]:
    """Symmetric minimizers have the same coordinates but for order and sign, each in a field of its own at first."""
    shared: list[RealAlgebraic] = []
    for x in numbers:
        shared.append(next((same for y in shared for same in (y, -y) if same == x), x))
    return shared


class Field:
    """The field of some numbers, which are its `elements`. Its generator is the variable of this `place`."""

    def __init__(self, numbers: Sequence[RealAlgebraic], place: int) -> None:
        root, quotients = common_field(_with_repeats_shared(numbers))
        self.place, self.generator = place, RealAlgebraic(root or 0)
        self.modulus = fmpq_poly(root.polynomial if root else [0, 1])
        self.degree = self.modulus.degree()
        if self.degree > _HIGHEST_DEGREE:
            raise Refusal("the minimizers' field is too large")
        near = enclosure(self.generator, _BITS)[0]
        self._values = [near**k for k in range(self.degree)]
        self._power = cache(lambda k: self.table(fmpq_poly([0] * k + [1]) % self.modulus))
        self.elements = list(map(self.table, as_polynomials(quotients, self.modulus.numer())))

    def table(self, p: fmpq_poly, times: Monomial = ()) -> Table:
        return {times + (self.place,) * k: c for k, c in enumerate(p.coeffs()) if c}

    def _split(self, monomial: Monomial) -> tuple[Monomial, int]:
        k = monomial.count(self.place)
        return monomial[: len(monomial) - k], k

    def times(self, first: Table, second: Table) -> Table:
        """Their product, with no power of θ as high as its degree."""
        whole = product(first, second)
        if self.degree == 1:
            return whole
        parts = ((c, *self._split(monomial)) for monomial, c in whole.items())
        return linear((c, {own + m: d for m, d in self._power(k).items()}) for c, own, k in parts)

    def approximated(self, table: Table) -> Table:
        """With a rational that is very near θ in its place."""
        if self.degree == 1:
            return table
        spend(20 * len(table))
        parts = ((c, *self._split(monomial)) for monomial, c in table.items())
        return linear((c, {own: self._values[k]}) for c, own, k in parts)

    def value(self, element: Table) -> fmpq:
        return self.approximated(element).get((), fmpq(0))

    def quotient(self, table: Table) -> Table:
        """By θ's polynomial."""
        powers: dict[Monomial, dict[int, fmpq]] = defaultdict(dict)
        for monomial, c in table.items():
            own, k = self._split(monomial)
            powers[own][k] = c
        dense = {own: fmpq_poly([each.get(k, 0) for k in range(max(each) + 1)]) for own, each in powers.items()}
        return linear((1, self.table(p // self.modulus, own)) for own, p in dense.items())

    def in_floats(self, columns: Sequence[Table]) -> tuple[list[Monomial], Array]:
        """The monomials in the other variables, and a matrix with a row for each."""
        near = list(map(self.approximated, columns))
        rows = {m: i for i, m in enumerate(dict.fromkeys(m for table in near for m in table))}
        spend(len(rows) * len(columns) / 100)
        matrix = np.zeros((len(rows), len(columns)))
        for j, table in enumerate(near):
            matrix[[rows[m] for m in table], j] = list(map(to_float, table.values()))
        return list(rows), matrix

    def solutions(
        self, rows: Sequence[Monomial], columns: Sequence[Table], targets: Sequence[Table]
    ) -> list[list[Table]]:
        """For each target, the elements with which the columns add up to it in these rows, which are as many."""
        keys, d = [row + (self.place,) * k for row in rows for k in range(self.degree)], self.degree
        shifted = [self.times(column, {(self.place,) * k: fmpq(1)}) for column in columns for k in range(d)]
        height = max((c.height_bits() for table in shifted for c in table.values()), default=0)
        spend(len(keys) ** 2 * (1 + len(keys) * (30 + height) / 3000))
        left, right = (
            fmpq_mat(len(keys), len(tables), [table.get(key, 0) for key in keys for table in tables])
            for tables in (shifted, targets)
        )
        found = left.solve(right).transpose().tolist() if keys else [[] for _ in targets]
        return [[self.table(fmpq_poly(each[j : j + d])) for j in range(0, len(each), d)] for each in found]


def independent_part(matrix: Array) -> tuple[list[int], list[int]]:
    """The rows and the columns of a regular part of the greatest rank. Long columns are taken first."""
    if not matrix.any():
        return [], []
    spend(100 + matrix.size * min(matrix.shape) / 1000)
    balanced = matrix / np.maximum(np.abs(matrix).max(axis=1), 1e-300)[:, None]
    triangle, columns = qr(balanced, mode="r", pivoting=True)
    rank = int((np.abs(np.diag(triangle)) > _NOISE).sum())
    if rank == len(matrix):
        return list(range(rank)), columns[:rank].tolist()
    return qr(balanced[:, columns[:rank]].T, mode="r", pivoting=True)[1][:rank].tolist(), columns[:rank].tolist()
