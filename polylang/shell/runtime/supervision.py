"""The limits and settings of a statement, and a worker process that is held to them."""

from __future__ import annotations

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

from polylang import limits
from polylang.errors import InputError
from polylang.execution import memory, progress, tasks, work
from polylang.execution.processes import Worker
from polylang.execution.races import Budget

T = TypeVar("T")

_OVERTIME_SECONDS = 1.0  # after the deadline, to print what has been proved
_RECURSION_LIMIT = 6000


@dataclass(frozen=True)
class Options:
    timeout: float | None = None
    """For each statement."""
    digits: int | None = None
    wants_certificate: bool = False
    saves_pictures: bool = False
    memory: int | None = None
    """Bytes, for all of a statement's processes together."""
    workers: int | None = None
    """Local processes for independent tasks; by default, one for each core."""
    scheduler: Any = None
    """A Dask scheduler's address, or a client."""
    ends: float | None = None
    """The deadline, once the statement has begun."""
    keeps_worker: bool = False
    """Whether a worker may wait for the next script, once a query has been answered."""
    outputs: tuple[str, ...] = ()
    """The files that will be written after the script, which it therefore must not read."""
    work: float = math.inf
    """The most that a query may do."""
    gap: Fraction | None = None
    """For each query that has no `within`."""
    prints_every_answer: bool = False
    """Whether those of queries inside blocks, calls and expressions are printed too."""
    is_for_rocq: bool = False
    """Whether the certificate will be translated."""

    def __post_init__(self) -> None:
        if self.workers is not None and not (isinstance(self.workers, int) and 1 <= self.workers <= limits.WORKERS):
            raise InputError(f"workers must be from 1 to the limit of {limits.WORKERS:,}")
        if not (self.scheduler is None or isinstance(self.scheduler, str) or hasattr(self.scheduler, "map")):
            raise InputError("the scheduler must be an address or a Dask client")
        if self.timeout is not None and not 0 < self.timeout <= math.inf:
            raise InputError(f"the timeout must be a positive number of seconds, not {self.timeout}")
        if self.digits is not None and not 1 <= self.digits <= limits.DIGITS:
            raise InputError(f"digits must be from 1 to the limit of {limits.DIGITS:,}")

    def deadline(self) -> float:
        return time.monotonic() + (self.timeout or math.inf) if self.ends is None else self.ends

    def begun(self, seconds_ago: float = 0.0) -> Options:
        """For a statement that takes several workers in turn, so that they share its time."""
        return replace(self, ends=self.deadline() - seconds_ago)

    def is_overdue(self) -> bool:
        return time.monotonic() > self.deadline()

    def in_overtime(self, deadline: float) -> Options:
        """For handing an answer over: what is left until its statement's deadline, or a moment if that is more."""
        return replace(self, ends=max(deadline, time.monotonic() + _OVERTIME_SECONDS), scheduler=None)

    def budget(self) -> Budget:
        digits = max(self.digits or 0, Budget.digits)
        budget = Budget(self.work, 0, digits, self.wants_certificate, self.memory or math.inf, usual_gap=self.gap)
        return replace(budget, prefers_identities=self.is_for_rocq)


def received(worker: Worker[T], options: Options) -> T:
    """Its next value. Raises `Stopped` past a limit."""
    with progress.Line() as line, memory.blaming(options.memory):

        def watch() -> None:
            line.refresh()
            if options.memory is not None:
                memory.check(worker.pid, options.memory)

        return worker.receive(options.deadline(), watch)


def prepared(job: Callable[[], Iterable[T]], options: Options, relay: str | None = None) -> Iterable[T]:
    """In a new worker: the job's values, once the limits are in force."""
    sys.setrecursionlimit(_RECURSION_LIMIT)
    if options.memory is not None:
        memory.restrain(options.memory)
    tasks.configure(options.workers, relay)
    tasks.drop_inherited_threads()
    work.begin()
    return job()


@contextlib.contextmanager
def started(job: Callable[[], Iterable[T]], options: Options) -> Iterator[Worker[T]]:
    with contextlib.ExitStack() as stack:
        relay = None
        if options.scheduler is not None:
            from polylang.shell.runtime import cluster

            relay = stack.enter_context(cluster.relay(options.scheduler))
        yield stack.enter_context(Worker(partial(prepared, job, options, relay)))


def guarded(job: Callable[[], T], options: Options) -> T:
    """In a worker, under the limits on time and memory. Raises `Stopped` past them."""
    with started(lambda: [job()], options) as worker:
        return received(worker, options)
