"""Coordinates along the lines on which the objective's terms of top degree vanish to a high order.

Every Gram matrix is singular there. In these coordinates that shows as monomials which can't occur, and those are
removed exactly; in others it has to be guessed from floating point.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from flint import fmpq, fmpq_mat

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.polynomials.conditions import Constraint
from polylang.algebra.polynomials.multivariate import Polynomial, degree, linear_coefficients, total
from polylang.certificates.identities import Certificate
from polylang.methods.cones.sos.problem import SosProblem
from polylang.model.findings import Box, Finding
from polylang.numeric.cones.identities import verified

_MOST_VARIABLES = 8


def _composed(p: Polynomial, images: Sequence[Polynomial]) -> Polynomial:
    return p if p.is_constant() else p.compose(*images)


def _image(row: Sequence[fmpq], box: Sequence[Enclosure]) -> Enclosure:
    ends = [sorted((c * x.low, c * x.high)) for c, x in zip(row, box, strict=True)]
    return Enclosure(sum((low for low, _ in ends), fmpq(0)), sum((high for _, high in ends), fmpq(0)))


@dataclass(frozen=True)
class Straightening:
    outer: SosProblem
    matrix: fmpq_mat
    """The new coordinates are this times the old."""

    def _forms(self, matrix: fmpq_mat) -> list[Polynomial]:
        ring = self.outer.ring
        return [total(ring, (x * c for x, c in zip(ring.gens(), row, strict=True))) for row in matrix.tolist()]

    @property
    def inner(self) -> SosProblem:
        outer, images = self.outer, self._forms(self.matrix.inv())
        return replace(
            outer,
            objective=_composed(outer.objective, images),
            inequalities=[_composed(p, images) for p in outer.inequalities],
            equations=[_composed(p, images) for p in outer.equations],
            open_constraints=[Constraint(_composed(c.polynomial, images), c.relation) for c in outer.open_constraints],
        )

    def moved(self, box: Box, is_inwards: bool) -> Box:
        names, rows = self.outer.ring.names(), (self.matrix if is_inwards else self.matrix.inv()).tolist()
        return {name: _image(row, [box[x] for x in names]) for name, row in zip(names, rows, strict=True)}

    def _outer_certificate(self, c: Certificate) -> Certificate:
        images = self._forms(self.matrix)
        summands = [
            replace(s, squares=[(w, {i: _composed(p, images) for i, p in v.items()}) for w, v in s.squares])
            for s in c.summands
        ]
        subject = replace(self.outer, objective=_composed(c.subject.objective, images))
        cofactors = [_composed(p, images) for p in c.cofactors]
        return verified(replace(c, subject=subject, summands=summands, cofactors=cofactors))

    def outer_bounds(self, bounds: Finding) -> Finding:
        moved = bounds.with_points(self.moved(box, is_inwards=False) for box in bounds.points)
        return moved.with_certificate(bounds.certificate and self._outer_certificate(bounds.certificate))


def straightening(problem: SosProblem) -> Straightening | None:
    """For a small problem with constraints that leave it unbounded, if a linear factor occurs at least four times."""
    ring, f, n = problem.ring, problem.objective, problem.ring.nvars()
    if n > _MOST_VARIABLES or degree(f) < 4 or problem.matrices or not problem.is_constrained:
        return None
    top = ring.from_dict({exponents: c for exponents, c in f.terms() if sum(exponents) == degree(f)})
    lines = [p for p, k in top.factor()[1] if k >= 4 and degree(p) == 1]
    if all(len(p) == 1 for p in lines) or all(side.is_bounded for side in (problem.box or {}).values()):
        return None
    rows: list[list[fmpq]] = []
    for p in [*lines, *ring.gens()]:
        if fmpq_mat(longer := [*rows, list(linear_coefficients(p)[:-1])]).rank() == len(longer):
            rows = longer
    return Straightening(problem, fmpq_mat(rows))
