"""One unknown multiplies others. For each value of it, what is left is linear."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.roots import simplest_between
from polylang.errors import InputError, Refusal
from polylang.expressions.expression import constant
from polylang.methods.cones.conic.ceilings import counterexample_past, is_attained, is_refuted_past
from polylang.methods.cones.conic.linear import at_point
from polylang.methods.cones.conic.losses import is_lossless
from polylang.methods.cones.conic.task import Task
from polylang.methods.cones.conic.trials import Settings, trials
from polylang.model.claims import AtLeast, Minimizers
from polylang.model.findings import TOLERANCE, Finding
from polylang.numeric.cones.identities import TooLarge
from polylang.numeric.cones.program import ONE, ZERO

_LADDER = [ONE, *(fmpq(10) ** k for k in (-1, 1, -2, 2, -3, 3)), ZERO, fmpq(1, 2), fmpq(2), fmpq(5), fmpq(1, 5)]
_LADDER += [*(-x for x in _LADDER if x), *(fmpq(10) ** k for k in (-4, 4, -6, 6))]
_HIGHEST_RISE, _DOUBLINGS, _SECTIONS, _FAILURES_IN_A_ROW = 3, 20, 16, 5
_FINEST = fmpq(1, 10**7)
_METHOD = "bisection"


def _between(a: fmpq, b: fmpq, share: fmpq) -> fmpq:
    """A short fraction, about that share of the way."""
    return simplest_between(*sorted(a + (b - a) * (share + off) for off in (fmpq(-1, 10), fmpq(1, 10))))


class ScalarSearch:
    def __init__(self, task: Task, settings: Settings) -> None:
        assert task.scalar, "it is for such a task"
        self._task, self._name, self._settings = task, task.scalar, settings
        self._rise, self._can_rise = settings.order or 0, False
        self._best = Finding(_METHOD)
        self._at = self._ceiling = ZERO

    def _solved_at(self, r: fmpq) -> Finding | None:
        """It keeps the best."""
        try:
            reading = self._task.with_image(constant(r)).reading
        except InputError:
            return None
        if reading.is_plainly_false:
            return None
        self._can_rise |= not all(map(is_lossless, reading.claims))
        for trial in trials(reading, self._settings._replace(order=self._rise)):
            if point := trial.search.roughly(may_refute=False).point:
                found = at_point(trial, point)
                box = {**found.points[0], self._name: Enclosure(r, r)}
                found = (
                    replace(found, method=f"{found.method}+{_METHOD}")
                    .with_points([box])
                    .claiming(self._best.get(AtLeast))
                )
                if self._best.upper is None or (found.upper is not None and found.upper < self._best.upper):
                    self._best, self._at = found, r
                return found
        return None

    def _rises(self, first: int, last: int = _HIGHEST_RISE) -> Iterator[None]:
        self._rise = first
        yield
        while self._can_rise and self._settings.order is None and self._rise < last:
            self._rise += 1
            yield

    def _bisected(self, direction: int) -> Iterator[Finding]:
        """From the best value so far: outwards while that succeeds, and then inwards."""
        step = max(abs(self._at), fmpq(1, 1000))
        for _ in range(_DOUBLINGS):
            if not self._solved_at(bad := simplest_between(*sorted(self._at + direction * step * k for k in (1, 2)))):
                break
            step *= 4
        else:
            return
        failures = 0
        while (width := abs(bad - self._at)) > (finest := _FINEST * max(abs(bad), fmpq(1, 100))):
            is_likely_last = failures == _FAILURES_IN_A_ROW  # a short fraction may be the very optimum
            middle = self._at + direction * finest / 2 if is_likely_last else _between(self._at, bad, fmpq(1, 2))
            if self._solved_at(middle):
                failures = 0 if width > 10**4 * finest else _FAILURES_IN_A_ROW + 1
                yield self._best
            else:
                bad, failures = middle, failures + 1

    def _gap(self, r: fmpq) -> fmpq:
        """How far from r the scalar may be, for the goal to agree with its value there."""
        goal = self._task.with_image(constant(r)).goal.rational or ZERO
        return TOLERANCE * max(abs(goal), ONE) / abs(self._task.goal.terms[(self._name, 1),])

    def _rule_out(self, ceiling: fmpq) -> None:
        lower = self._task.with_image(constant(ceiling)).goal.rational
        if lower is not None and (self._best.lower is None or lower > self._best.lower):
            self._best, self._ceiling = self._best.claiming(AtLeast(lower)), ceiling

    def _leapt(self, direction: int) -> bool:
        """Whether the value just short of a counterexample is feasible at some degree. Then no bisection is needed."""
        if (ceiling := counterexample_past(self._task, direction, self._at, self._settings)) is None:
            return False
        self._rule_out(ceiling)
        first = self._rise
        for share in (fmpq(1, 100), fmpq(1, 2)):
            near = _between(ceiling, ceiling - direction * self._gap(ceiling) * share, ONE)
            if any(self._solved_at(near) for _ in self._rises(first, _HIGHEST_RISE - 1)):
                return True
        self._rise = first
        return False

    def _pushed(self, direction: int) -> Iterator[Finding]:
        """The goal is the scalar, and falls as that goes this way."""
        for _ in self._rises(self._rise):
            if self._best.points:
                if not self._solved_at(_between(self._at, self._at + direction * 10 * self._gap(self._at), ONE)):
                    continue
            elif not any(map(self._solved_at, _LADDER)):
                continue
            elif self._leapt(direction):
                yield self._best
                return
            yield self._best
            yield from self._bisected(direction)
            for share in () if self._best.is_tight else (fmpq(1000), fmpq(3, 4)):
                past = _between(self._at, self._at + direction * share * self._gap(self._at), ONE)
                if not is_refuted_past(self._task, direction, past, self._settings):
                    break
                self._rule_out(past)
                yield self._best
            yield self._best
            if self._best.is_tight:
                return

    def _scanned(self) -> Iterator[Finding]:
        """The goal has other unknowns: the best rung of the ladder, and then ever nearer neighbours."""
        for r in _LADDER:
            if self._solved_at(r):
                yield self._best
                if not self._task.goal.variables:
                    return
        if not self._best.points:
            return
        low = max((r for r in _LADDER if r < self._at), default=2 * self._at)
        high = min((r for r in _LADDER if r > self._at), default=2 * self._at)
        for _ in range(_SECTIONS):
            middle = self._at
            r = _between(middle, high if high - middle > middle - low else low, fmpq(2, 5))
            self._solved_at(r)
            ends = sorted({low, middle, r, high})
            low, high = ends[ends.index(self._at) - 1], ends[ends.index(self._at) + 1]
            yield self._best

    def _with_attainment(self, bounds: Finding) -> Finding:
        is_closed = bounds.is_tight and is_attained(self._task, self._at, self._ceiling)
        return bounds.claiming(Minimizers()) if is_closed else bounds

    def findings(self) -> Iterator[Finding]:
        goal = self._task.goal
        with contextlib.suppress(TooLarge):
            if goal.used == {self._name} and goal.degree == 1:
                yield from map(self._with_attainment, self._pushed(-1 if goal.terms[(self._name, 1),] > 0 else 1))
            else:
                for _ in self._rises(self._rise):
                    yield from self._scanned()
                    if self._best.points:
                        break
        if not self._best.points:
            raise Refusal(f"no value of `{self._name}` was found for which the constraints can be satisfied")
        if goal.variables and not self._best.is_tight:
            raise Refusal(f"better values of `{self._name}` were neither found nor ruled out")
