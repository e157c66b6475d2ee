"""Points and bounds where every unknown enters linearly."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import fmpq

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.errors import Refusal
from polylang.expressions.substitution import enclosed
from polylang.methods.cones.conic.reading import Reading
from polylang.methods.cones.conic.trials import Outer, Settings, Trial, trials
from polylang.model.answer import Ray
from polylang.model.claims import AtLeast, Empty, Feasible, Infimum, Minimizers, Unbounded
from polylang.model.findings import Finding, agree
from polylang.numeric.cones.optimum import Knowledge, far_point
from polylang.numeric.cones.program import ZERO
from polylang.numeric.cones.sides import Point
from polylang.numeric.cones.stability import LYAPUNOV, is_unstable

_BITS, _ROUNDS_OF_SAMPLES = 192, 5
_MAY_BE_INDEFINITE = (
    "a matrix with two negative eigenvalues has a positive determinant too; "
    "for a bound on log(det(Q)), add the constraint Q >> 0"
)


def name_of(reading: Reading) -> str:
    return "sos" if reading.claims else "semidefinite-duality"


def at_point(trial: Trial, point: Point) -> Finding:
    box = trial.box(point.coordinates)
    upper = enclosed(trial.reading.goal, box, _BITS).high
    return Finding(name_of(trial.reading), [Feasible((box,), upper, trial.identities(point))])


class Closing:
    """Raises the degrees until the bounds meet, or a higher degree has gained nothing."""

    def __init__(self, reading: Reading, settings: Settings) -> None:
        self._reading, self._settings, self._name = reading, settings, name_of(reading)
        self._offset = reading.model.goal.get(0, ZERO)
        self._has_goal = bool(reading.goal.variables)
        self._bounds = Finding(self._name, notes=() if reading.has_all_logarithms else (_MAY_BE_INDEFINITE,))
        self._point: Point | None = None
        self._outer: Outer | None = None
        self._is_over = False

    def _exactly(self, coordinates: Sequence[fmpq]) -> dict[str, RealAlgebraic]:
        return {name: RealAlgebraic(x) for name, x in zip(self._reading.unknowns, coordinates[1:], strict=False)}

    def _ending(self, trial: Trial, known: Knowledge) -> Finding | None:
        """An answer that is not an optimum."""
        if known.refutation is not None:
            return Finding(self._name, [Empty()], is_exact=True)
        if known.point and known.infimum is not None and trial.is_lossless:
            value, point = RealAlgebraic(known.infimum + self._offset), self._exactly(known.point.coordinates)
            return Finding(self._name, [Feasible((point,)), Infimum(value), Minimizers(0)], is_exact=True)
        if not (known.point and known.is_unbounded):
            return None
        ray = Ray(self._exactly(known.point.coordinates), self._exactly(known.ray.coordinates)) if known.ray else None
        return Finding(self._name, [Feasible((self._exactly(far_point(known)),)), Unbounded(ray)], is_exact=True)

    def _raise_lower(self, known: Knowledge) -> None:
        if known.lower is not None and self._has_goal:
            lower, old = known.lower + self._offset, self._bounds.lower
            self._bounds = self._bounds.claiming(AtLeast(lower if old is None else max(lower, old)))

    def _news(self) -> Finding:
        bounds = self._bounds
        if bounds.upper is not None and (bounds.lower == bounds.upper or not self._has_goal):
            bounds = bounds.claiming(AtLeast(bounds.upper), Minimizers())
        self._is_over = bounds.is_tight
        return bounds

    def _from_inside(self, trial: Trial) -> Iterator[Finding]:
        for known in trial.search.closing(may_refute=trial.is_lossless):
            if ending := self._ending(trial, known):
                self._is_over = True
                yield ending
                return
            if known.point and known.point is not self._point:
                found, old = at_point(trial, known.point), self._bounds
                if old.upper is None or (found.upper is not None and found.upper <= old.upper):
                    self._bounds, self._point = old.claiming(*found.claims), known.point
            if trial.is_lossless:
                self._raise_lower(known)
                self._bounds = self._bounds.claiming(Minimizers.of(known.is_attained if known.point else None))
            yield self._news()

    def _from_outside(self) -> Iterator[Finding]:
        outer = self._outer = self._outer or Outer(self._reading, self._settings)
        if self._point:
            outer.learn_from(self._point.coordinates)
        for _ in range(_ROUNDS_OF_SAMPLES):
            if (trial := outer.trial()) is None:
                return
            *_, known = trial.search.closing() if self._has_goal else [trial.search.roughly()]
            if known.refutation is not None:
                self._is_over = True
                yield Finding(f"{self._name}+samples", [Empty()], is_exact=True)
                return
            self._raise_lower(known)
            yield self._news()
            if self._is_over or not known.point or not outer.learn_from(far_point(known)):
                return

    def findings(self, is_a_guess: bool = False) -> Iterator[Finding]:
        """For one reading of several, no work goes into bounds from outside."""
        if is_unstable(self._reading.model):
            yield Finding(LYAPUNOV, [Empty()], is_exact=True)
            return
        for trial in trials(self._reading, self._settings):
            before = self._bounds.upper
            yield from self._from_inside(trial)
            if not (self._is_over or trial.is_lossless or is_a_guess):
                yield from self._from_outside()
            has_stalled = before is not None and self._bounds.upper is not None and agree(self._bounds.upper, before)
            if self._is_over or has_stalled:
                break
        if not (self._is_over or self._bounds.points):
            kind = "sum of squares of the degrees tried" if self._reading.claims else "point with rational entries"
            raise Refusal(f"no {kind} was found that satisfies the constraints")
