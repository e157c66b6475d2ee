"""A semidefinite program with its exact data, and the floats that are nearest to them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np
from flint import fmpq
from scipy.sparse import csr_array

from polylang.algebra.linear.sparse_linear import Elimination
from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.expressions.expression import Expression
from polylang.model.problem import Problem
from polylang.numeric.cones.program import ZERO, Place, Vector, inner
from polylang.numeric.sdp import Sdp
from polylang.numeric.sdp.bounds import nearest_floats

Entries = Mapping[Place, Vector]
"""Those on and above the diagonal that are not zero."""


def _in_floats(forms: Sequence[Vector], height: int) -> csr_array:
    """Return a matrix with a column for each form."""
    columns = np.repeat(np.arange(len(forms)), list(map(len, forms)))
    rows = np.array([j for form in forms for j in form], np.intp)
    spend(200 + len(rows))
    if (values := nearest_floats([c for form in forms for c in form.values()])) is None:
        raise Refusal("a coefficient is outside the range of floating point")
    return csr_array((values, (rows, columns)), (height, len(forms)))


@dataclass(frozen=True)
class Pencil:
    """Minimize the goal where the matrices are semidefinite and the equations are 0.

    All are linear forms in `count` unknowns, of which number 0 is the constant 1.
    """

    count: int
    goal: Vector
    sizes: Sequence[int]
    matrices: Sequence[Entries]
    equations: Sequence[Vector]

    @staticmethod
    def of(problem: Problem) -> Pencil:
        """Read one that `is_conic_program`. A strict inequality is taken with its boundary."""
        index = problem.index

        def form(e: Expression) -> Vector:
            return {index[monomial[0][0]] + 1 if monomial else 0: c for monomial, c in e.terms.items()}

        signs = [sign for sign in problem.signs if sign.expression.terms or sign.relation == GT]
        scalars = [[[sign.expression]] for sign in signs if sign.relation != EQ]
        blocks = [*problem.matrices, *scalars]
        spend(sum(len(rows) ** 2 for rows in blocks) / 20)
        matrices = [
            {(i, j): form(e) for i, row in enumerate(rows) for j, e in enumerate(row[i:], i) if e.terms}
            for rows in blocks
        ]
        equations = [form(sign.expression) for sign in signs if sign.relation == EQ]
        return Pencil(len(index) + 1, form(problem.goal), list(map(len, blocks)), matrices, equations)

    @cached_property
    def used(self) -> list[int]:
        """The unknowns that occur, without the constant. They are the rows of `floats`."""
        forms = [self.goal, *self.equations, *(form for entries in self.matrices for form in entries.values())]
        return sorted({j for form in forms for j in form} - {0})

    @cached_property
    def floats(self) -> Sdp:
        """The program whose dual this is, but for the goal's constant."""
        starts, forms, cells = list(accumulate([0, *(n * n for n in self.sizes)])), list[Vector](), []
        for start, n, entries in zip(starts, self.sizes, self.matrices, strict=False):
            for (i, j), form in entries.items():
                cells += [(len(forms), start + place) for place in {i * n + j, j * n + i}]
                forms.append(form)
        spend(2 * len(cells))
        mirror = csr_array((np.ones(len(cells)), np.array(cells, np.intp).reshape(-1, 2).T), (len(forms), starts[-1]))
        a, b = _in_floats(forms, self.count) @ mirror, _in_floats(self.equations, self.count)
        goal = _in_floats([self.goal], self.count).toarray()[self.used, 0]
        return Sdp(self.sizes, a[self.used], b[self.used], goal, b[[0]].toarray()[0], C=a[[0]].toarray()[0], unit=1)

    @cached_property
    def _elimination(self) -> Elimination:
        columns: list[dict[int, fmpq]] = [{} for _ in range(self.count)]
        for row, form in enumerate(self.equations):
            for j in form.keys() - {0}:
                columns[j][row] = form[j]
        return Elimination(columns)

    def on_equations(self, y: Sequence[fmpq]) -> Sequence[fmpq] | None:
        """Return a point near y that satisfies the equations exactly, or None if none does."""
        errors = {row: -error for row, form in enumerate(self.equations) if (error := inner(form, y))}
        if errors and (changes := self._elimination.solve(errors)):
            y = [x + changes.get(j, ZERO) for j, x in enumerate(y)]
        return None if any(inner(form, y) for form in self.equations) else y
