"""Bounds on a minimum that close in as the order rises."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import nearest_fraction, to_float, to_fmpq, to_fraction
from polylang.algebra.numbers.roots import magnitude
from polylang.certificates.identities import Certificate
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.methods.cones.sos import anchoring, local
from polylang.methods.cones.sos.attainment import has_a_minimizer
from polylang.methods.cones.sos.confinement import MOST_VARIABLES, confined
from polylang.methods.cones.sos.feasible import Feasible, proved_feasible
from polylang.methods.cones.sos.hierarchy import Settings, relaxations, without_objective
from polylang.methods.cones.sos.local import Landscape
from polylang.methods.cones.sos.problem import Scaling, SosProblem, root_scale
from polylang.methods.cones.sos.relaxation import BOUND, Relaxation, relaxation_of
from polylang.methods.cones.sos.semidefinite import semidefinite_bounds
from polylang.methods.cones.sos.sharpening import Sharp, sharpened
from polylang.methods.cones.sos.straightening import straightening
from polylang.model import claims
from polylang.model.findings import Box, Finding
from polylang.numeric.cones.faces import Effort
from polylang.numeric.cones.identities import verified
from polylang.numeric.cones.optimum import lowest
from polylang.numeric.cones.sides import Point

Hints = Callable[[], Sequence[Box]]
"""The best points that other methods have found."""

_MOST_POINTS = 64
_WORK_TO_CONFINE = 5 * MEGA
_MORE_BITS = 96  # so that the middle of a minimizer's box is no worse than the point that gave the upper bound
_LARGEST_FOR_A_TIGHT_BOUND = 60


def _starts(n: int, rng: np.random.Generator) -> list[Array]:
    return [rng.normal(size=n) * (0.5, 1, 2, 4)[i % 4] for i in range(12 if n <= 30 else 2)]


def _scaled(problem: SosProblem, rng: np.random.Generator) -> tuple[Scaling, Landscape, list[Array]]:
    """Coordinates in which the best points that local search finds are near the unit cube, and those points."""
    exponent = root_scale(problem)
    scaling = Scaling(problem, exponent)
    landscape = Landscape(scaling.inner)
    points = landscape.lowest([landscape.descend(x) for x in _starts(landscape.n, rng)])
    free = [i for i, x in enumerate(problem.ring.names()) if not problem.box or not problem.box[x].is_bounded]
    size = max((np.abs(x[free]).max(initial=0) for x in points), default=0)
    better = exponent + math.ceil(math.log2(size) - 0.3) if size > 1e-6 else 0
    if better == exponent or not points or not free or problem.objective.is_constant():
        return scaling, landscape, points
    old, scaling = scaling, Scaling(problem, better)
    ratios = np.array([to_float(a / b) for a, b in zip(old.widths, scaling.widths, strict=True)])
    landscape = Landscape(scaling.inner)
    return scaling, landscape, landscape.lowest([landscape.descend(x * ratios) for x in points])


class _Search:
    def __init__(self, problem: SosProblem, settings: Settings, budget: Budget, hints: Hints) -> None:
        self.hints = hints
        self.problem, self.settings, self.rng = problem, settings, np.random.default_rng(budget.seed)
        self.scaling, self.landscape, self.candidates = _scaled(problem, self.rng)
        self.bits = budget.bits + max(0, magnitude(self.scaling.unit))
        self.points: list[Feasible] = []
        self.certificate: Certificate | None = None
        self.sharp: Sharp | None = None
        self.is_infeasible = False

    def _add_candidates(self, found: Sequence[Array | None]) -> None:
        known = len(self.candidates)
        before, self.candidates = self.candidates, self.landscape.lowest([*self.candidates, *found])[:_MOST_POINTS]
        unchanged = known == len(self.candidates) and all(
            min(np.abs(x - y).max() for y in before) < 1e-4 for x in self.candidates
        )
        if self.points and unchanged:
            return
        proved = [
            point for x in self.candidates if (point := proved_feasible(self.scaling, self.landscape, x, self.bits))
        ]
        if proved and (not self.points or min(p.value.low for p in proved) <= self._upper() + fmpq(1, 10**9)):
            self.points = proved

    def _from_hints(self) -> list[Array | None]:
        """Descent from the points of other methods. They lack the variables that lowering has added."""
        names = list(enumerate(self.problem.ring.names()))
        starts = [
            [to_float(self.scaling.inner_coordinate(i, point[x].low)) if x in point else 1.0 for i, x in names]
            for point in self.hints()[:1]
        ]
        return [self.landscape.descend(np.array(start)) for start in starts]

    def _upper(self) -> fmpq:
        return min(point.value.high for point in self.points)

    def bounds(self) -> Finding:
        scaling, method = self.scaling, self.settings.method
        if self.is_infeasible:
            return Finding(method, [claims.Empty(self.certificate)])
        proved = [scaling.outer_value(self.sharp.lower)] if self.sharp else []
        lower = max([*proved, self.certificate.bound] if self.certificate else proved, default=None)
        if not self.points:
            return Finding(method, [claims.AtLeast.of(lower, self.certificate)])
        # Points that floating point could not tell apart may differ by now.
        slack = fmpq(0) if self.sharp or lower is None else self._upper() - scaling.inner_value(lower)
        best = [point for point in self.points if point.value.low <= self._upper() + min(slack, fmpq(1, 10**9))]
        points = tuple(
            {
                name: Enclosure(scaling.outer_coordinate(i, x.low), scaling.outer_coordinate(i, x.high))
                for i, (name, x) in enumerate(zip(self.problem.ring.names(), point.coordinates, strict=True))
            }
            for point in (self.sharp.boxes if self.sharp and len(self.sharp.boxes) == 1 else best)
        )
        count = 1 if self.sharp and len(self.sharp.boxes) == 1 else None
        upper = scaling.outer_value(self._upper())
        bounds = Finding(method, [claims.AtLeast.of(lower, self.certificate), claims.Feasible(points, upper)])
        is_attained = bounds.is_tight and (self.sharp or lower == upper or has_a_minimizer(self.problem, upper))
        return bounds.claiming(claims.Minimizers(count)) if is_attained else bounds

    def _accept(self, inner: Certificate | None) -> None:
        if inner and (self.certificate is None or self.scaling.outer_value(inner.bound) > self.certificate.bound):
            self.certificate = verified(self.scaling.outer_certificate(inner))

    def _accept_point(self, relaxation: Relaxation, identity: Point) -> None:
        bound = identity.coordinates[BOUND]
        self._accept(relaxation.certificate(identity, bound))
        if self.points and self._upper() - bound < fmpq(1, 1000):
            self.sharp = sharpened(relaxation, identity, self.landscape, self.points, self.bits + _MORE_BITS)

    def _refutes(self, relaxation: Relaxation) -> bool:
        scaling = Scaling(without_objective(self.problem), root_scale(self.problem))
        if not self.problem.is_constrained or relaxation.level.power:
            return False
        if inner := relaxation_of(scaling.inner, relaxation.level).certificate_with(fmpq(1), self.settings.solver):
            self.certificate, self.is_infeasible = verified(scaling.outer_certificate(inner)), True
        return self.is_infeasible

    def _simple_bound(self, estimate: float) -> fmpq | None:
        """A short rational that the level may prove exactly: the value at a rational point, or a linear program's."""
        near = self.scaling.outer_value(to_fmpq(Fraction(estimate)))
        guesses = [
            self.scaling.outer_value(p.value.low) for p in self.points if p.value.low == p.value.high == self._upper()
        ]
        guesses = [guess for guess in guesses if guess.q < 2**32]
        if self.settings.method == "handelman":
            guesses.append(nearest_fraction(to_fraction(near), 10**4))
        close = (
            q for q in guesses if abs(q - near) <= self.scaling.unit * (1 + abs(self.scaling.inner_value(q))) / 10**6
        )
        return next((self.scaling.inner_value(q) for q in close), None)

    def _is_settled_by_anchoring(self, relaxation: Relaxation) -> bool:
        if self.settings.solver or len(self.candidates) != 1 or not anchoring.applies(relaxation):
            return False
        identity, point = anchoring.anchored_identity(relaxation, self.landscape, self.candidates[0])
        self._add_candidates([point])
        if identity:
            self._accept_point(relaxation, identity)
        return self.sharp is not None

    def improve(self, relaxation: Relaxation) -> None:
        if (not self.points and self._refutes(relaxation)) or not relaxation.side.has_every_term:
            return
        if self._is_settled_by_anchoring(relaxation):
            return
        if (found := lowest(relaxation.side, Effort(solver=self.settings.solver))) is None:
            return
        guess, identity = found
        moments = {monomial: guess.y[row] for monomial, row in relaxation.places.rows.items() if guess.y[row]}
        order = max(2, relaxation.level.degree // 2) if len(relaxation.cliques.members) == 1 else 1
        starts = local.atoms_of(moments, self.landscape.n, order, self.rng)
        self._add_candidates([*map(self.landscape.descend, starts[:_MOST_POINTS]), *self._from_hints()])
        bound = self._simple_bound(guess.u[BOUND]) if relaxation.largest_block <= _LARGEST_FOR_A_TIGHT_BOUND else None
        if bound is not None:
            self._accept(relaxation.certificate_with(bound, self.settings.solver))
        if identity:
            self._accept_point(relaxation, identity)

    def run(self) -> Iterator[Finding]:
        self._add_candidates([])
        yield self.bounds()
        for relaxation in relaxations(self.scaling, self.settings, multipliers=not self.problem.is_constrained):
            if self.points and self.problem.objective.is_constant():
                return
            self.improve(relaxation)
            yield (bounds := self.bounds())
            if bounds.is_infeasible or bounds.is_tight:
                return


def closing_bounds(problem: SosProblem, settings: Settings, budget: Budget, hints: Hints) -> Iterator[Finding]:
    """Ever better bounds, until they meet or the levels run out. A caller that is stopped keeps the last."""
    if problem.degree == 1 and problem.matrices and settings.method == "sos" and settings.order is None:
        yield from semidefinite_bounds(problem, settings)
        return
    if settings.method != "sos" or (change := straightening(problem)) is None:
        yield from _by_levels(problem, settings, budget, hints)
        return

    def moved_hints() -> list[Box]:
        return [change.moved(box, is_inwards=True) for box in hints() if box.keys() >= set(problem.ring.names())]

    yield from map(change.outer_bounds, _by_levels(change.inner, settings, budget, moved_hints))


def _by_levels(problem: SosProblem, settings: Settings, budget: Budget, hints: Hints) -> Iterator[Finding]:
    may_confine = settings.method == "sos" and settings.order is None and problem.ring.nvars() <= MOST_VARIABLES
    may_confine = may_confine and not all(interval.is_bounded for interval in (problem.box or {}).values())
    for levels, bounds in enumerate(_Search(problem, settings, budget, hints).run()):
        yield bounds
        # Without constraints, multipliers get their turn first, since their certificates hold everywhere.
        if (
            may_confine
            and levels == (1 if problem.is_constrained else 3)
            and not bounds.is_tight
            and bounds.upper is not None
        ):
            search = partial(confined, problem, bounds.points, bounds.upper)
            if smaller := attempt(search, budget.limited(_WORK_TO_CONFINE, 0.3)):
                for better in _Search(smaller, settings, budget, hints).run():
                    if (
                        better.lower is not None
                        and better.upper is not None
                        and better.lower <= bounds.upper
                        and (bounds.lower is None or better.lower > bounds.lower)
                    ):
                        yield replace(better, method="sos+nlsat").with_certificate(
                            None
                        )  # its identity is about the box
                return
