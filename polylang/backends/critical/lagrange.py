"""Finitely many points of a variety among which every local minimum is taken.

Where an objective is constant on a whole critical set, the next objective of a list picks points of it. So the
points found include each local minimizer, and each local maximizer, of the objectives in lexicographic order.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from polylang.algebra.linear import Chart
from polylang.algebra.matrices import minors
from polylang.algebra.numbers import RealAlgebraic
from polylang.algebra.points import Point
from polylang.algebra.polynomials import Polynomial, Ring, degree, fresh_names, gradient, moved, ring_of, total
from polylang.algebra.strata import Stratum, strata
from polylang.algebra.systems import real_solutions

# From about this many critical points on, msolve finds the value's polynomial faster than we can afterwards.
_VALUE_IN_SYSTEM_FROM = 16


@dataclass(frozen=True)
class Candidate:
    point: Point
    value: RealAlgebraic | None = None
    """The first objective's value, where the system gave it."""
    is_sample: bool = False
    """Whether a tie-breaker picked it from a critical set of positive dimension."""


def critical_count(n: int, objective_degree: int, constraint_degrees: Sequence[int]) -> int:
    """The number of complex critical points for generic polynomials (Nie and Ranestad, 2009)."""
    sums = [1] + [0] * max(0, n - len(constraint_degrees))
    for d in [objective_degree, *constraint_degrees]:
        for k in range(1, len(sums)):
            sums[k] += max(d - 1, 0) * sums[k - 1]
    return math.prod(constraint_degrees) * sums[-1]


def multiplier_system(
    stratum: Stratum, f: Polynomial, normals: Sequence[Polynomial], extra: Sequence[str]
) -> tuple[Ring, list[Polynomial]]:
    """The stratum's equations, and that f's gradient is a combination of the `normals`'. `extra` names come last."""
    base = stratum.chart.ring
    ring = ring_of([*fresh_names(base, "l", len(normals)), *base.names(), *extra])
    pairs = zip(ring.gens(), moved(normals, ring), strict=False)
    lagrangian = f.project_to_context(ring) - total(ring, (multiplier * p for multiplier, p in pairs))
    return ring, [*moved(stratum.equations, ring), *(lagrangian.derivative(name) for name in base.names())]


class CriticalPoints:
    """A search with one objective and its tie-breakers.

    Each value that the objective takes on an infinite critical set is that of some sample, unless `doubtful` is set:
    along a curve of singular points the objective need not be constant.
    """

    def __init__(self, objective: Polynomial, distance: Polynomial, seed: int) -> None:
        self._objectives = [objective, distance]
        self._coordinates = objective.context().gens()
        self._rng = random.Random(seed)
        self.doubtful = False

    def on(self, chart: Chart, equations: Sequence[Polynomial], level: int = 0) -> Iterator[Candidate]:
        for piece in strata(chart.ring, equations, self._rng):
            if isinstance(piece, Stratum):
                yield from self._on_stratum(chart.then(piece.chart), piece, level)
            else:
                yield Candidate(chart.push(piece), is_sample=level > 0)

    def _objective(self, level: int) -> Polynomial:
        """After the distance come the coordinates, round and round; no component keeps them all constant."""
        return self._objectives[level] if level < 2 else self._coordinates[(level - 2) % len(self._coordinates)]

    def _on_stratum(self, chart: Chart, stratum: Stratum, level: int) -> Iterator[Candidate]:
        while (f := chart.pull(self._objective(level))).is_constant():
            level += 1
        names = chart.ring.names()
        size = critical_count(len(names), degree(f), [degree(p) for p in stratum.cut])
        value = fresh_names(chart.ring, "t", 1 if level == 0 and degree(f) > 1 and size >= _VALUE_IN_SYSTEM_FROM else 0)
        ring, system = multiplier_system(stratum, f, stratum.cut, value)
        if value:
            system.append(ring.gens()[-1] - f.project_to_context(ring))
        if (solutions := real_solutions(ring, system)) is not None:
            for solution in solutions:
                point = chart.push({name: solution[name] for name in names})
                yield Candidate(point, solution[value[0]] if value else None, is_sample=level > 0)
            return
        # By Sard's theorem f is locally constant on its critical set, singular points aside, which other strata hold.
        self.doubtful |= level == 0 and not stratum.isolated_singularities
        dependent = minors([gradient(p) for p in [f, *stratum.cut]], len(stratum.cut) + 1)
        yield from self.on(chart, [*stratum.equations, *dependent], level + 1)
