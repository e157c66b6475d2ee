"""Methods under a budget of time: alone, or racing each other in workers.

A small problem takes less time than its forks would. So it is first tried `in_haste`: races run their methods in
turn, with no fork, under an alarm that kills the worker. If it rings, the worker's parent starts over without haste.
"""

from __future__ import annotations

import contextlib
import math
import os
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from polylang.errors import PolylangError, Refusal
from polylang.execution.processes import TIME_RAN_OUT, Stopped, Worker, depth, ready, stopped_by

T = TypeVar("T")

_HASTE_SECONDS = 0.25
_GRACE_SECONDS = 0.1
# Each is the id of the process that it holds for, so that a fork does not inherit it.
_may_hasten: int | None = None
_is_in_haste: int | None = None


@dataclass(frozen=True)
class Budget:
    """The time that is left, the seed of every random choice, and how much is asked for."""

    deadline: float = math.inf
    seed: int = 0
    digits: int = 30
    wants_certificate: bool = False
    memory: float = math.inf
    """Bytes, for all the processes together."""
    is_last_chance: bool = False
    """Whether the query has been interrupted, and any feasible point is all that is still wanted."""

    @property
    def remaining(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    @property
    def last_call(self) -> float:
        """When to stop a worker that has this budget. A race inside it ends first, and can give its reasons."""
        return self.deadline + _GRACE_SECONDS / (1 << depth())

    @property
    def bits(self) -> int:
        """The accuracy that gives `digits` digits."""
        return int(3.33 * self.digits) + 32

    def limited(self, seconds: float, share: float = 1.0) -> Budget:
        """A budget of at most `seconds`, and at most `share` of what is left."""
        return replace(self, deadline=time.monotonic() + min(seconds, share * self.remaining))


def allow_haste(allowed: bool) -> None:
    """For a worker whose parent starts over on `TooSlow`."""
    global _may_hasten
    # Where children are reaped unseen, the parent can't learn what killed one.
    _may_hasten = os.getpid() if allowed and signal.getsignal(signal.SIGCHLD) == signal.SIG_DFL else None


def may_hasten(budget: Budget) -> bool:
    return _may_hasten == os.getpid() and budget.remaining >= 10 * _HASTE_SECONDS


@contextlib.contextmanager
def in_haste(budget: Budget) -> Iterator[None]:
    global _is_in_haste
    if not may_hasten(budget):
        yield
        return
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGALRM})
    signal.setitimer(signal.ITIMER_REAL, _HASTE_SECONDS)
    _is_in_haste = os.getpid()
    try:
        yield
    finally:
        _is_in_haste = None
        signal.setitimer(signal.ITIMER_REAL, 0)


def is_in_haste() -> bool:
    return _is_in_haste == os.getpid()


def _once(method: Callable[[], T]) -> Callable[[], Iterator[T]]:
    def job() -> Iterator[T]:
        yield method()

    return job


def _joined(reasons: Sequence[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, reasons)))


def _in_turn(methods: Sequence[Callable[[], T]]) -> T:
    reasons = []
    for method in methods:
        try:
            return method()
        except PolylangError:
            raise
        except Exception as error:
            reasons.append(str(error if isinstance(error, Refusal) else stopped_by(error)))
    raise Refusal(_joined(reasons))


def race(methods: Sequence[Callable[[], T]], budget: Budget, head_start: float = 0.0) -> T:
    """The first answer of any method. Each starts `head_start` seconds after the one before, or when that refuses."""
    if is_in_haste():
        return _in_turn(methods)
    waiting, reasons = list(methods), []
    running: list[Worker[T]] = []
    last_call = budget.last_call
    try:
        while waiting or running:
            if waiting:
                running.append(Worker(_once(waiting.pop(0))))
            until = min(last_call, time.monotonic() + head_start) if waiting else last_call
            for worker in ready(running, until):
                try:
                    return worker.receive()
                except Refusal as refusal:
                    reasons.append(str(refusal))
                running.remove(worker)
                worker.stop()
            if not budget.remaining:
                raise Stopped(_joined([TIME_RAN_OUT, *reasons]))
        raise Refusal(_joined(reasons))
    finally:
        for worker in running:
            worker.stop()


def attempt(method: Callable[[], T], budget: Budget) -> T | None:
    """The method's answer, or None if it refuses or overruns the budget."""
    try:
        return race([method], budget)
    except Refusal:
        return None
