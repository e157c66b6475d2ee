"""Independent tasks, on this machine's cores or on a cluster. The results come in order, so answers are the same."""

from __future__ import annotations

import functools
import math
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from typing import Any, TypeVar

from polylang.errors import Refusal
from polylang.execution.processes import Stopped, Worker, ready
from polylang.storable import dumps

A = TypeVar("A")
T = TypeVar("T")

_TICKET_BYTES = 4
INLINE_SECONDS = 0.05  # small jobs don't repay a process
_BATCH, _TASKS_FOR_A_CLUSTER = 256, 16
# Set only in the forked process that runs a statement, so sessions don't share them.
_workers: int | None = None
_relay: str | None = None


def configure(workers: int | None, relay: str | None = None) -> None:
    """`relay` is the socket on which `polylang.shell.runtime.cluster` takes tasks."""
    global _workers, _relay
    _workers, _relay = workers, relay


def worker_count() -> int:
    return _workers or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


def width() -> int:
    """How many tasks it takes to keep every worker busy. A cluster's size is not known here."""
    return max(worker_count(), _TASKS_FOR_A_CLUSTER) if _relay else worker_count()


@functools.cache
def limit_threads() -> None:
    """For the rest of a forked process: BLAS gets one thread. Its idle threads spin, and would slow the workers."""
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    if "numpy" in sys.modules:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)


def mapped(function: Callable[[A], T], items: Sequence[A], at_once: bool = False) -> Iterator[T]:
    """Like `map`. The first `INLINE_SECONDS` of work are done here, unless it is to be shared out `at_once`.

    Work runs ahead of the reader, and stops when the iterator is dropped. Everything must pickle.
    """
    until = time.monotonic() + (0 if at_once else INLINE_SECONDS)
    for done, item in enumerate(items):
        if time.monotonic() >= until and done + 1 < len(items) and (_relay or worker_count() > 1):
            yield from _remotely(function, items[done:], _relay) if _relay else _locally(function, items[done:])
            return
        yield function(item)


def paired(function: Callable[[A], T], items: Iterable[A]) -> Iterator[tuple[A, T]]:
    """Each item with its result, for items that are too many, or too costly, to list beforehand."""
    rest, until = iter(items), time.monotonic() + INLINE_SECONDS
    while batch := list(islice(rest, 1 if time.monotonic() < until else _BATCH)):
        yield from zip(batch, mapped(function, batch, at_once=True), strict=True)


def side_by_side(first: Callable[[], A], second: Callable[[], T]) -> tuple[A, T]:
    """For two functions that spend their time waiting for other programs, so that a thread is enough."""
    if worker_count() == 1:
        return first(), second()
    results: list[T] = []
    errors: list[Exception] = []

    def run_second() -> None:
        try:
            results.append(second())
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=run_second, daemon=True)
    try:
        thread.start()
    except RuntimeError:  # the limit on memory leaves no room for its stack
        return first(), second()
    try:
        result = first()
    finally:
        thread.join()
    if errors:
        raise errors[0]
    return result, results[0]


def _locally(function: Callable[[A], T], items: Sequence[A]) -> Iterator[T]:
    """Each free worker reads the number of its next task from a pipe."""
    tickets, issue = os.pipe()

    def job() -> Iterator[tuple[int, T | Refusal]]:
        configure(1)
        limit_threads()
        while True:
            i = int.from_bytes(os.read(tickets, _TICKET_BYTES), "little")
            try:
                yield i, function(items[i])
            except Refusal as refusal:  # it counts only if the reader gets that far
                yield i, refusal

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
            while i not in finished:
                for worker in ready(workers, math.inf):
                    k, value = worker.receive()
                    finished[k] = value
                    offer()
            if isinstance(value := finished.pop(i), Refusal):
                raise value
            yield value


def _remotely(function: Callable[[A], T], items: Sequence[A], relay: str) -> Iterator[T]:
    from multiprocessing.connection import Client

    try:
        with Client(relay) as connection:
            connection.send((dumps(function), [dumps(item) for item in items]))
            for _ in items:
                data: Any = connection.recv()
                if isinstance(data, Exception):
                    raise data
                yield pickle.loads(data)
    except (EOFError, OSError):
        raise Stopped("the connection to the cluster was lost") from None
