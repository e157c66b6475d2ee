"""The line over a sample, covered by intervals on each of which a verdict holds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cmp_to_key
from itertools import pairwise
from typing import Generic, TypeVar

from polylang.algebra.polynomials.irreducible import Factor
from polylang.algebra.polynomials.towers import between, compare
from polylang.methods.cylindrical.decomposition.cells import Interval, Verdict, interval_around, projection, separating
from polylang.methods.cylindrical.decomposition.samples import End, Probe, Sample

T = TypeVar("T")
_Place = tuple[End | None, int]
"""An end, or just before or after it. With no end, it is infinitely far that way."""


def _order(a: _Place, b: _Place) -> int:
    if a[0] and b[0]:
        return compare(a[0].value, b[0].value) or a[1] - b[1]
    return (0 if a[0] else a[1]) - (0 if b[0] else b[1])


def _start(interval: Interval[T]) -> _Place:
    return (interval.low, int(not interval.has_its_ends)) if interval.low else (None, -1)


def _stop(interval: Interval[T]) -> _Place:
    return (interval.high, -int(not interval.has_its_ends)) if interval.high else (None, 1)


def _is_before(low: End | None, high: End | None) -> bool:
    return low is None or high is None or compare(low.value, high.value) < 0


class Covering(Generic[T]):
    """Open gaps are probed first: their samples are rational, and a closed verdict settles their ends too."""

    def __init__(self, base: Sample) -> None:
        self.base = base
        self.intervals: list[Interval[T]] = []
        self._gaps: list[tuple[End | None, End | None]] = [(None, None)]
        self._points: list[End] = []

    def pending(self) -> Iterator[Probe]:
        """The probes of one kind that are open now."""
        if self._gaps:
            return (between(low.value if low else None, high.value if high else None) for low, high in self._gaps)
        return iter(self._points)

    def __iter__(self) -> Iterator[Probe]:
        """The caller answers each probe with `add`."""
        while self._gaps or self._points:
            yield next(self.pending())

    def add(self, probe: Probe, verdict: Verdict[T]) -> Interval[T]:
        self.intervals.append(interval := interval_around(self.base, probe, verdict))
        if isinstance(probe, End):
            self._points.remove(probe)
        else:
            self.drop(interval)
        return interval

    def drop(self, interval: Interval[T]) -> None:
        """Look no further in it."""
        start, stop = _start(interval), _stop(interval)
        self._points = [x for x in self._points if _order((x, 0), start) < 0 or _order((x, 0), stop) > 0]
        untouched, rest = [], list[tuple[End | None, End | None]]()
        for low, high in self._gaps:
            if not (_is_before(low, interval.high) and _is_before(interval.low, high)):
                untouched.append((low, high))
                continue
            for end, gap in ((interval.low, (low, interval.low)), (interval.high, (interval.high, high))):
                if end and _is_before(*gap):
                    rest.append(gap)
                    self._points += [] if interval.has_its_ends else [end]
        self._gaps = untouched + rest

    def ordered(self) -> list[Interval[T]]:
        """From left to right, without those that the others cover."""
        kept: list[Interval[T]] = []
        key = cmp_to_key(_order)
        for interval in sorted(self.intervals, key=lambda each: key(_start(each))):
            if kept and _order(_stop(interval), _stop(kept[-1])) <= 0:
                continue
            while kept and (
                not _order(_start(interval), _start(kept[-1])) or (len(kept) > 1 and adjoin(kept[-2], interval))
            ):
                kept.pop()
            kept.append(interval)
        return kept


def adjoin(first: Interval[T], second: Interval[T]) -> bool:
    """Whether no point lies between them."""
    end, side = _stop(first)
    return _order(_start(second), (end, side + 1)) <= 0


def chain_verdict(base: Sample, chain: Sequence[Interval[T]], label: T) -> Verdict[T]:
    """For what follows from the verdicts of intervals that adjoin. Sections lie in the closure of the rest."""
    reasons = set[Factor]().union(*(projection(base, interval) for interval in chain))
    for first, second in pairwise(chain):
        if first.high and second.low:
            reasons |= separating(base, first.high.bound.factor, second.low.bound.factor)
    return Verdict(label, reasons, all(each.verdict.is_closed for each in chain if not each.is_point))
