"""A variety cut into pieces on which Lagrange's condition is valid, whatever its equations look like.

No radical and no equidimensional decomposition is computed. Singular points go to a piece of lower dimension,
multiple components are thinned by factoring, and small components are found where the variety meets the rest
of a complete intersection that contains it.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from polylang.algebra.linear.charts import Chart, without_linear_equations
from polylang.algebra.linear.matrices import minors
from polylang.algebra.polynomials.multivariate import (
    Polynomial,
    Ring,
    degree,
    distinct,
    fresh_names,
    generator,
    gradient,
    moved,
    ring_of,
    total,
)
from polylang.algebra.polynomials.points import Point
from polylang.algebra.systems import ideals
from polylang.algebra.systems.solutions import real_solutions
from polylang.errors import Refusal

_DRAWS = 3


class Stratum(NamedTuple):
    """The variety of `equations` in a chart. A point of it is regular if, nearby, the variety is that of `cut`
    and the gradients of `cut` are independent."""

    chart: Chart
    equations: list[Polynomial]
    cut: list[Polynomial]
    isolated_singularities: bool = True
    """Whether it is known that only finitely many points are not regular."""


def strata(ring: Ring, equations: Sequence[Polynomial], rng: random.Random) -> Iterator[Stratum | Point]:
    """Subvarieties and points: each real solution is one of the points, or a regular point of one of the strata."""
    return _Stratifier(rng).pieces(Chart(ring, ring, {}), list(equations))


def singular_locus(equations: Sequence[Polynomial], cut: Sequence[Polynomial]) -> list[Polynomial]:
    return [*equations, *minors([gradient(p) for p in cut], len(cut))]


class _Stratifier:
    def __init__(self, rng: random.Random) -> None:
        self.rng = rng
        self.seen: set[str] = set()

    def pieces(self, outer: Chart, equations: list[Polynomial]) -> Iterator[Stratum | Point]:
        if (reduction := without_linear_equations(outer.ring, equations)) is None:
            return
        chart, equations = outer.then(reduction[0]), distinct(reduction[1])
        ring = chart.ring
        if not equations:
            yield Stratum(chart, [], []) if ring.nvars() else chart.push({})
            return
        key = f"{sorted(chart.images.items())} {sorted(map(str, equations))}"
        if key in self.seen:
            return
        self.seen.add(key)
        for i, p in enumerate(equations):
            if parts := ideals.factor_split([p]):
                yield from self._split(chart, equations[:i] + equations[i + 1 :], parts)
                return
        as_given = len(equations) < ring.nvars()
        finite = real_solutions(ring, singular_locus(equations, equations) if as_given else equations)
        if finite is None:
            yield from self._general(chart, equations)
            return
        yield from map(chart.push, finite)
        if as_given:
            yield Stratum(chart, equations, equations)

    def _split(self, chart: Chart, equations: list[Polynomial], parts: list[Polynomial]) -> Iterator[Stratum | Point]:
        for part in parts:
            yield from self.pieces(chart, [*equations, part])

    def _split_ideal(self, chart: Chart, basis: list[Polynomial], parts: list[Polynomial]) -> Iterator[Stratum | Point]:
        # Each step enlarges the ideal, so the splitting ends.
        for part in parts:
            yield from self._general(chart, ideals.basis(chart.ring, [*basis, part]))

    def _general(self, chart: Chart, given: list[Polynomial]) -> Iterator[Stratum | Point]:
        ring = chart.ring
        basis = ideals.basis(ring, given)
        if (free := ideals.independent_variables(ring, basis)) is None:
            return
        if not free:
            if (finite := real_solutions(ring, basis)) is None:
                raise Refusal("msolve's answers on a dimension disagree")
            yield from map(chart.push, finite)
            return
        if any(degree(p) == 1 for p in basis):
            yield from self.pieces(chart, basis)
            return
        if parts := ideals.factor_split(basis):
            yield from self._split_ideal(chart, basis, parts)
            return
        generators = sorted(distinct([*given, *basis]), key=lambda p: (degree(p), len(p)))
        for draw in range(_DRAWS):
            if (cut := self._cut(ring, given, generators, len(free), draw)) is None:
                continue
            singular = singular_locus(basis, cut)
            if ideals.dimension(ring, singular) < len(free):
                yield Stratum(chart, min(given, basis, key=len), cut, isolated_singularities=False)
                yield from self.pieces(chart, singular)
                if cut is not given and any(p not in cut for p in basis):
                    yield from self.pieces(chart, [*basis, *_residual(ring, basis, cut)])
                return
            if parts := _eliminant_factors(ring, basis, singular):
                yield from self._split_ideal(chart, basis, parts)
                return
        raise Refusal("no complete intersection was found around a singular variety")

    def _combination(self, ring: Ring, polynomials: Sequence[Polynomial]) -> Polynomial:
        return total(ring, (p * self.rng.randint(1, 50) for p in polynomials))

    def _cut(
        self, ring: Ring, given: list[Polynomial], generators: list[Polynomial], dimension: int, draw: int
    ) -> list[Polynomial] | None:
        """As many polynomials of the ideal as its codimension, whose variety has the same dimension."""
        codimension = ring.nvars() - dimension
        if len(given) == codimension:
            return given
        if draw > 0:  # by Bertini's theorem, these generate the ideal along every component that is not multiple
            cut = [self._combination(ring, generators) for _ in range(codimension)]
            return cut if ideals.dimension(ring, cut) == dimension else None
        cut = []
        for p in generators:
            if ideals.dimension(ring, [*cut, p]) == ring.nvars() - len(cut) - 1:
                cut.append(p)
                if len(cut) == codimension:
                    return cut
        return None


def _residual(ring: Ring, basis: list[Polynomial], cut: list[Polynomial]) -> list[Polynomial]:
    """Equations of the cut's components that lie outside the variety: the saturation of one ideal by the other.

    Some polynomial of the basis is nonzero exactly where s*g1 + s^2*g2 + ... = 1 has a solution s.
    """
    [name] = fresh_names(ring, "s", 1)
    larger = ring_of([name, *ring.names()])
    others = moved([p for p in basis if p not in cut], larger)
    inverted = total(larger, (generator(larger, name) ** (i + 1) * p for i, p in enumerate(others))) - 1
    return moved(ideals.eliminated(larger, [*moved(cut, larger), inverted], ring.names()), ring)


def _eliminant_factors(ring: Ring, basis: list[Polynomial], singular: list[Polynomial]) -> list[Polynomial] | None:
    """Factors that thin a multiple component, which the singular locus contains.

    An ideal with a squarefree polynomial in each dependent variable is radical over the field of the independent
    ones (Seidenberg's lemma); so some eliminant has a repeated factor.
    """
    free = ideals.independent_variables(ring, ideals.basis(ring, singular)) or []
    for name in ring.names():
        if name not in free and (parts := ideals.factor_split(ideals.eliminated(ring, basis, [name, *free]))):
            return parts
    return None
