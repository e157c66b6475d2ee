"""Linear equations, solved for some of their variables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq_mat

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.multivariate import (
    Polynomial,
    Ring,
    degree,
    linear_coefficients,
    linear_form,
    ring_of,
    substitution,
)
from polylang.algebra.polynomials.points import Point, value_at


@dataclass(frozen=True)
class Chart:
    """A polynomial map onto a subvariety: some variables of `source` are polynomials in the others, those of `ring`."""

    source: Ring
    ring: Ring
    images: Mapping[str, Polynomial]

    @cached_property
    def _arguments(self) -> list[Polynomial]:
        return substitution(self.source, self.images, self.ring)

    def pull(self, p: Polynomial) -> Polynomial:
        """A polynomial of the source, in the chart's variables."""
        return p.compose(*self._arguments, ctx=self.ring) if self.images else p

    def push(self, point: Point) -> dict[str, RealAlgebraic]:
        """A point of the chart, with every coordinate of the source."""
        return {**point, **{name: value_at(image, point) for name, image in self.images.items()}}

    def then(self, inner: Chart) -> Chart:
        images = {name: inner.pull(image) for name, image in self.images.items()}
        return Chart(self.source, inner.ring, {**images, **inner.images})


def pivot_columns(matrix: fmpq_mat) -> list[int]:
    """The first columns that are a basis of all."""
    echelon, rank = matrix.rref()
    return [next(j for j, entry in enumerate(row) if entry) for row in echelon.tolist()[:rank]]


def affine_chart(ring: Ring, equations: Sequence[Polynomial]) -> Chart | None:
    """The solutions of linear equations, or None if they have none."""
    echelon, rank = fmpq_mat([linear_coefficients(p) for p in equations]).rref()
    rows, names = echelon.tolist()[:rank], ring.names()
    pivots = [next(j for j, entry in enumerate(row) if entry) for row in rows]
    if len(names) in pivots:
        return None
    free = sorted(set(range(len(names))) - set(pivots))
    inner = ring_of(names[j] for j in free)
    images = {
        names[i]: -linear_form(inner, [row[j] for j in free]) - row[-1] for i, row in zip(pivots, rows, strict=True)
    }
    return Chart(ring, inner, images)


def without_linear_equations(ring: Ring, equations: Iterable[Polynomial]) -> tuple[Chart, list[Polynomial]] | None:
    """A chart in which no equation is linear or trivial, and the equations left. None if they are contradictory."""
    chart, left = Chart(ring, ring, {}), [p for p in equations if not p.is_zero()]
    while linear := [p for p in left if degree(p) <= 1]:
        if (step := affine_chart(chart.ring, linear)) is None:
            return None
        chart = chart.then(step)
        left = [q for p in left if degree(p) > 1 and not (q := step.pull(p)).is_zero()]
    return chart, left
