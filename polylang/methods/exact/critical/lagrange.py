"""Finitely many points of a variety among which every local minimum is taken.

Where an objective is constant on a whole critical set, the next objective of a list picks points of it. So the
points found include each local minimizer, and each local maximizer, of the objectives in lexicographic order.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from polylang.algebra.linear.charts import Chart
from polylang.algebra.linear.matrices import minors
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.multivariate import Polynomial, degree, gradient
from polylang.algebra.polynomials.points import Point
from polylang.algebra.systems.degrees import critical_count
from polylang.algebra.systems.solutions import lagrange_system, real_solutions
from polylang.algebra.systems.strata import Stratum, strata
from polylang.methods.exact.critical import secular

# From about this many critical points on, msolve finds the value's polynomial faster than we can afterwards.
_VALUE_IN_SYSTEM_FROM = 16


class Candidate(NamedTuple):
    point: Point
    value: RealAlgebraic | None = None
    """The first objective's value, where the system gave it."""
    is_sample: bool = False
    """Whether a tie-breaker picked it from a critical set of positive dimension."""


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
        with_value = level == 0 and degree(f) > 1 and size >= _VALUE_IN_SYSTEM_FROM
        is_secular = with_value and [degree(p) for p in [f, *stratum.equations]] == [2, 2]
        if is_secular and (found := secular.critical_points(f, stratum.equations[0])) is not None:
            yield from (Candidate(chart.push(point), value) for point, value in found)
            return
        ring, system = lagrange_system(f, stratum.equations, stratum.cut, with_value)
        if (solutions := real_solutions(ring, system)) is not None:
            for solution in solutions:
                point = chart.push({name: solution[name] for name in names})
                yield Candidate(point, solution[ring.names()[-1]] if with_value else None, is_sample=level > 0)
            return
        # By Sard's theorem f is locally constant on its critical set, singular points aside, which other strata hold.
        self.doubtful |= level == 0 and not stratum.isolated_singularities
        dependent = minors([gradient(p) for p in [f, *stratum.cut]], len(stratum.cut) + 1)
        yield from self.on(chart, [*stratum.equations, *dependent], level + 1)
