"""Linear equations, solved for some of their variables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq_mat

from polylang.algebra.linear.sparse_linear import reduced_rows
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.multivariate import (
    Polynomial,
    Ring,
    composed,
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
        return composed(p, self._arguments, self.ring) if self.images else p

    def push(self, point: Point) -> dict[str, RealAlgebraic]:
        """A point of the chart, with every coordinate of the source."""
        return {**point, **{name: value_at(image, point) for name, image in self.images.items()}}

    def then(self, inner: Chart) -> Chart:
        images = {name: inner.pull(image) for name, image in self.images.items()}
        return Chart(self.source, inner.ring, {**images, **inner.images})


def affine_chart(ring: Ring, equations: Sequence[Polynomial]) -> Chart | None:
    """The solutions of linear equations, or None if they have none."""
    rows, names = reduced_rows(fmpq_mat([linear_coefficients(p) for p in equations])), ring.names()
    if len(names) in rows:
        return None
    free = [j for j in range(len(names)) if j not in rows]
    inner = ring_of(names[j] for j in free)
    images = {
        names[i]: -linear_form(inner, [row.get(j, 0) for j in free]) - row.get(len(names), 0) for i, row in rows.items()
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
