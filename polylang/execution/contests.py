"""Jobs that run side by side in processes, and whose events are taken in an order that no clock decides.

Each job stamps what it yields with its count of work, which it also shows on a gauge. An event is taken once no job
can still have an earlier one; of two with one stamp, the job that started first goes first. So the order is the one
that a machine with a core for each job, and perfectly true prices, would give. This is the conservative rule of
distributed simulation (Chandy and Misra, 1979), with the gauges for its null messages.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from polylang.errors import PolylangError, Refusal
from polylang.execution import work
from polylang.execution.processes import Stopped, Worker, ready_soon

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")

TOO_MUCH_WORK = "it would take too much work"


class End(NamedTuple):
    """A job's last event."""

    error: Refusal | PolylangError | None = None


def _stamped(job: Callable[[], Iterable[T]], gauge: memoryview[float], limit: float) -> Iterator[tuple[float, T | End]]:
    work.show_on(gauge)
    end = End(Refusal(TOO_MUCH_WORK))
    with work.up_to(min(limit, work.limit())):  # nothing else runs in this process, so it may yield inside
        for value in job():
            yield work.spent(), value
        end = End()
    yield work.spent(), end


class _Lane(Generic[T]):
    """One job, with the events that have come from it and are not yet taken."""

    def __init__(self, job: Callable[[], Iterable[T]], limit: float, handicap: int) -> None:
        self._start, self._handicap, self._gauge = work.spent(), handicap, work.gauges(1)
        self._gauge[0] = self._start
        self.events: deque[tuple[float, T | End]] = deque()
        self.worker: Worker[tuple[float, T | End]] | None = None
        try:
            self.worker = Worker(lambda: _stamped(job, self._gauge, limit))
        except Stopped as stopped:
            self.events.append((self._start, End(stopped)))

    def _scaled(self, count: float) -> float:
        return self._start + self._handicap * (count - self._start)

    @property
    def shown(self) -> float:
        """No event that is yet to be sent has a lower stamp."""
        return self._scaled(self._gauge[0])

    def receive(self, screen: Callable[[T, float], T]) -> None:
        assert self.worker is not None, "only a job that runs has something to say"
        count: float | None = None
        try:
            count, event = self.worker.receive()
            event = event if isinstance(event, End) else screen(event, self._scaled(count))
        except (Refusal, PolylangError) as error:
            event = End(error)
        self.events.append((self.shown if count is None else self._scaled(count), event))
        if isinstance(event, End):
            self.stop()

    def stop(self) -> None:
        if self.worker:
            self.worker.stop()
        self.worker = None


class Contest(Generic[K, T]):
    """The caller's own count of work moves on with the events that it takes.

    `screen` sees each value and its stamp as soon as they come. It may change the value, or end its job with a
    `Refusal`. `on_wait` is called before each wait. The order of those calls does depend on the machine, and their work
    is not counted.
    """

    def __init__(
        self,
        screen: Callable[[K, T, float], T] = lambda _, value, __: value,
        on_wait: Callable[[], None] = lambda: None,
    ) -> None:
        self._screen, self._on_wait = screen, on_wait
        self._lanes: dict[K, _Lane[T]] = {}

    def __len__(self) -> int:
        return len(self._lanes)

    def start(self, key: K, job: Callable[[], Iterable[T]], limit: float = math.inf, handicap: int = 1) -> None:
        """It ends when its count would pass `limit`. Its work counts `handicap` times, so others wait less for it."""
        self._lanes[key] = _Lane(job, limit, handicap)

    def next(self, until: float = math.inf) -> tuple[K, T | End] | None:
        """The next event; or None, if the count comes to `until` first. An error in the user's input is raised."""
        while True:
            stamps = self._earliest_stamps()
            key = min(stamps, key=stamps.__getitem__, default=None)
            if key is None or stamps[key] >= until:
                work.advance_to(math.ceil(until))
                return None
            work.advance_to(stamps[key])
            if self._lanes[key].events:
                return key, self._taken(key)
            with work.prepaid():
                self._on_wait()
            ready_soon([lane.worker for lane in self._lanes.values() if lane.worker])

    def _earliest_stamps(self) -> dict[K, float]:
        """The gauges are read before the pipes, or a job could send an event and move on between the two."""
        shown = {key: lane.shown for key, lane in self._lanes.items()}
        for key, lane in list(self._lanes.items()):
            if lane.worker and ready_soon([lane.worker], at_once=True):
                with work.prepaid():
                    lane.receive(partial(self._screen, key))
        return {key: lane.events[0][0] if lane.events else shown[key] for key, lane in self._lanes.items()}

    def _taken(self, key: K) -> T | End:
        _, event = self._lanes[key].events.popleft()
        if isinstance(event, End):
            del self._lanes[key]
            if isinstance(event.error, PolylangError):
                raise event.error
        return event

    def stop(self, key: K) -> None:
        self._lanes.pop(key).stop()

    def __enter__(self) -> Contest[K, T]:
        return self

    def __exit__(self, *_: object) -> None:
        for lane in self._lanes.values():
            lane.stop()
