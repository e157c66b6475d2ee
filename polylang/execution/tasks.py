"""Independent tasks, on this machine's cores or on a cluster. The results come in order, so answers are the same.

The work of each task is added to the caller's count, wherever it ran. A task must not be given a budget.
"""

from __future__ import annotations

import functools
import math
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from polylang.errors import Refusal
from polylang.execution import work
from polylang.execution.processes import Stopped, Worker, ready_soon
from polylang.storable import dumps

A = TypeVar("A")
T = TypeVar("T")
Priced = tuple[float, T | Refusal]

_TICKET_BYTES = 4
_INLINE_WORK = 50 * work.KILO  # small jobs don't repay a process
_BATCH = 256
# Set only in the forked process that runs a statement, so sessions don't share them.
_workers: int | None = None
_relay: str | None = None


def configure(workers: int | None, relay: str | None = None) -> None:
    """`relay` is the socket on which `polylang.shell.runtime.cluster` takes tasks."""
    global _workers, _relay
    _workers, _relay = workers, relay


def worker_count() -> int:
    return _workers or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


def drop_inherited_threads() -> None:
    """Call this first in a process that is forked from a user's, whose libraries may have had pools of threads."""
    if "highspy" in sys.modules:  # its pool did not survive the fork, and must go before BLAS reuses those stacks
        sys.modules["highspy"].Highs.resetGlobalScheduler(False)
    limit_threads()


@functools.cache
def limit_threads() -> None:
    """For the rest of a forked process, BLAS gets one thread. Idle threads spin, and slow the workers."""
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    if "numpy" in sys.modules:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)


def mapped(function: Callable[[A], T], items: Sequence[A], at_once: bool = False) -> Iterator[T]:
    """Like `map`. The first few are done here, unless they are to be shared out `at_once`.

    Work runs ahead of the reader, and stops when the iterator is dropped. Everything must pickle.
    """
    until = work.spent() + (0 if at_once else _INLINE_WORK)
    for done, item in enumerate(items):
        if work.spent() >= until and done + 1 < len(items) and (_relay or worker_count() > 1):
            yield from _remotely(function, items[done:], _relay) if _relay else _locally(function, items[done:])
            return
        yield _here(function, item)


def _here(function: Callable[[A], T], item: A) -> T:
    try:
        with work.with_nothing_paid():
            return function(item)
    except work.OutOfWork:
        work.advance_to(math.inf)  # as it would if the task had run elsewhere
        raise


def priced(function: Callable[[A], T], item: A, allowed: float, gauge: memoryview[float] | None = None) -> Priced[T]:
    """Do a task in a process that is there for tasks. Its price is infinite if it needs more work than is allowed."""
    work.begin()
    work.show_on(work.gauges(1) if gauge is None else gauge)
    with work.up_to(allowed):
        try:
            value: T | Refusal = function(item)
        except Refusal as refusal:  # it counts only if the reader gets that far
            value = refusal.with_traceback(None)
        return work.spent(), value
    return math.inf, Refusal()


def _paid_for(start: float, result: Priced[T]) -> T:
    price, value = result
    work.advance_to(start + price)
    if isinstance(value, Refusal):
        raise value
    return value


def paired(function: Callable[[A], T], items: Iterable[A]) -> Iterator[tuple[A, T]]:
    """Each item with its result, for items that are too many, or too costly, to list beforehand."""
    rest, until = iter(items), work.spent() + _INLINE_WORK
    while batch := list(islice(rest, 1 if work.spent() < until else _BATCH)):
        yield from zip(batch, mapped(function, batch, at_once=True), strict=True)


def _locally(function: Callable[[A], T], items: Sequence[A]) -> Iterator[T]:
    """Each free worker reads the number of its next task from a pipe."""
    tickets, issue = os.pipe()
    gauges, allowed = work.gauges(len(items)), work.limit() - work.spent()

    def job() -> Iterator[tuple[int, Priced[T]]]:
        configure(1)
        while True:
            i = int.from_bytes(os.read(tickets, _TICKET_BYTES), "little")
            yield i, priced(function, items[i], allowed, gauges[i : i + 1])

    waiting, finished = iter(range(len(items))), {}

    def offer() -> None:
        if (i := next(waiting, None)) is not None:
            os.write(issue, i.to_bytes(_TICKET_BYTES, "little"))

    with ExitStack() as stack:
        stack.callback(os.close, tickets)
        stack.callback(os.close, issue)
        workers = []
        for _ in range(min(worker_count(), len(items))):
            offer()
            workers.append(stack.enter_context(Worker(job)))
        for i in range(len(items)):
            start = work.spent()
            while i not in finished:
                work.advance_to(start + gauges[i])
                for worker in ready_soon(workers):
                    k, value = worker.receive()
                    finished[k] = value
                    offer()
            yield _paid_for(start, finished.pop(i))


def _remotely(function: Callable[[A], T], items: Sequence[A], relay: str) -> Iterator[T]:
    from multiprocessing.connection import Client

    try:
        with Client(relay) as connection:
            task = partial(priced, function, allowed=work.limit() - work.spent())
            connection.send((dumps(task), [dumps(item) for item in items]))
            for _ in items:
                data: Any = connection.recv()
                if isinstance(data, Exception):
                    raise data
                yield _paid_for(work.spent(), pickle.loads(data))
    except (EOFError, OSError):
        raise Stopped("the connection to the cluster was lost") from None
