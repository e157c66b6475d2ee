"""A linear matrix inequality with its plain degeneracies removed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from flint import fmpq, fmpq_mat

from polylang.algebra.linear.charts import Chart, affine_chart
from polylang.algebra.linear.matrices import Matrix, diagonal_blocks, principal_minor_sums, submatrix
from polylang.algebra.linear.sparse_linear import reduced_rows
from polylang.algebra.polynomials.conditions import EQ, GE, Constraint, having
from polylang.algebra.polynomials.multivariate import Polynomial, Ring, degree, linear_coefficients, ring_of
from polylang.algebra.polynomials.points import Point, sign_at
from polylang.errors import Refusal
from polylang.model.program import Program


@dataclass(frozen=True)
class Pencil:
    """Blocks that must be semidefinite, in the variables of a chart. Their ranks add up to that of the original."""

    chart: Chart
    blocks: Sequence[Matrix]
    has_lines: bool = False
    """Whether variables were set to 0 because the matrices and the objective don't depend on them."""

    @property
    def ring(self) -> Ring:
        return self.chart.ring

    def restricted(self, inner: Chart) -> Pencil:
        blocks = [[[inner.pull(p) for p in row] for row in block] for block in self.blocks]
        return replace(self, chart=self.chart.then(inner), blocks=blocks)


def semidefinite_rank(matrix: Matrix, point: Point) -> int | None:
    """The rank at a point, or None if the matrix is not semidefinite there."""
    signs = []
    for coefficient in principal_minor_sums(matrix) if matrix else ():
        signs.append(sign_at(coefficient, point))
        if signs[-1] < 0:
            return None
    return sum(signs)


def _without_common_kernel(block: Matrix) -> Matrix:
    """A vector that every coefficient matrix kills makes one row a combination of the others."""
    columns = [[c for p in row for c in linear_coefficients(p)] for row in block]
    return submatrix(block, list(reduced_rows(fmpq_mat(columns).transpose())))


def _without_lines(pencil: Pencil, objective: Polynomial) -> Pencil:
    entries = [
        pencil.chart.pull(objective),
        *(p for block in pencil.blocks for i, row in enumerate(block) for p in row[i:]),
    ]
    names = pencil.ring.names()
    kept = list(reduced_rows(fmpq_mat([linear_coefficients(p)[:-1] for p in entries]))) if names else []
    if len(kept) == len(names):
        return pencil
    ring = ring_of(names[j] for j in kept)
    zeros = {name: ring.constant(0) for j, name in enumerate(names) if j not in kept}
    return replace(pencil.restricted(Chart(pencil.ring, ring, zeros)), has_lines=True)


def pencil_of(program: Program) -> Pencil | None:
    """None if the constraints plainly contradict each other."""
    entries = [p for matrix in program.matrices for row in matrix for p in row]
    closed = all(isinstance(c, Constraint) and c.relation in (EQ, GE) for c in program.conditions)
    if program.domains or not closed or any(degree(p) > 1 for p in [*program.polynomials, *entries]):
        raise Refusal("this is not a semidefinite program")
    pencil = Pencil(
        Chart(program.ring, program.ring, {}), [*program.matrices, *([[p]] for p in having(program.conditions, GE))]
    )
    equations = having(program.conditions, EQ)
    while True:
        if equations:
            if (chart := affine_chart(pencil.ring, equations)) is None:
                return None
            pencil = pencil.restricted(chart)
        # A zero on the diagonal of a semidefinite matrix makes its whole row zero: the simplest facial reduction.
        rows = (row for block in pencil.blocks for i, row in enumerate(block) if row[i].is_zero())
        if not (equations := [p for row in rows for p in row if not p.is_zero()]):
            break
    if any(
        row[i].is_constant() and row[i].leading_coefficient() < fmpq(0)
        for b in pencil.blocks
        for i, row in enumerate(b)
    ):
        return None
    blocks = [part for block in pencil.blocks for part in diagonal_blocks(_without_common_kernel(block))]
    return _without_lines(replace(pencil, blocks=blocks), program.objective)
