"""Work in forked processes, because only a process can be stopped inside FLINT, msolve or z3.

A `Worker` is a process group of two. One member works. The other, the guard, sleeps on a pipe that only the
parent can write to; however the parent ends, the pipe closes and the guard removes the group and its files.
So workers can start workers, and stopping the outermost one stops them all.
"""

from __future__ import annotations

import contextlib
import gc
import math
import os
import pickle
import selectors
import shutil
import signal
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from polylang import progress
from polylang.errors import PolylangError, Refusal

T = TypeVar("T")

_HEADER_BYTES = 8
_LONGEST_WAIT = 3600.0  # select() rejects waits that are too long to count in milliseconds
_parent_ends: set[int] = set()
_forking = threading.Lock()
_inside_worker = False


class Stopped(Refusal):
    """The work ran out of time or memory, or its process died."""


@dataclass(frozen=True)
class Budget:
    """The time that is left, the seed of every random choice, and how much is asked for."""

    deadline: float = math.inf
    seed: int = 0
    digits: int = 30
    wants_certificate: bool = False

    @property
    def remaining(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    def limited(self, seconds: float, share: float = 1.0) -> Budget:
        """A budget of at most `seconds`, and at most `share` of what is left."""
        return replace(self, deadline=time.monotonic() + min(seconds, share * self.remaining))


class Worker(Generic[T]):
    """Runs `job` in a forked process, and hands over each value that it yields."""

    def __init__(self, job: Callable[[], Iterable[T]]) -> None:
        self._scratch = None if _inside_worker else tempfile.mkdtemp(prefix="polylang-")
        self._members: list[int] = []
        # A Ctrl-C between the forks would leave a process that nobody knows of.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            with _forking:
                self._results, report = os.pipe()
                watch, self._lifeline = os.pipe()
                _parent_ends.update((self._results, self._lifeline))
                try:
                    self._start(lambda: _guard(watch, self._scratch), unused=report)
                    self._start(lambda: _work(job, report, self._scratch), unused=watch)
                finally:
                    os.close(report)
                    os.close(watch)
        except OSError as error:
            self.stop()
            raise Stopped(f"no process could be started: {error.strerror}") from None
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _start(self, body: Callable[[], None], unused: int) -> None:
        group = self._members[0] if self._members else 0
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about threads: the child uses none of their locks
            pid = os.fork()
        if pid == 0:
            try:
                os.setpgid(0, group)
                for descriptor in (*_parent_ends, unused):
                    os.close(descriptor)
                _parent_ends.clear()
                _forking.release()
                body()
            finally:
                os._exit(0)
        self._members.append(pid)
        with contextlib.suppress(OSError):  # both sides set the group, so that neither has to wait for the other
            os.setpgid(pid, group or pid)

    def fileno(self) -> int:
        return self._results

    def receive(self, deadline: float = math.inf) -> T:
        """The job's next value. Raises what the job raised, or `Stopped`."""
        if not _ready([self], deadline):
            raise Stopped("the time ran out")
        size = int.from_bytes(self._read(_HEADER_BYTES), "little")
        value, error = pickle.loads(self._read(size))
        if error:
            raise error
        return value  # type: ignore[no-any-return]

    def _read(self, size: int) -> bytes:
        chunks = []
        while size:
            chunk = os.read(self._results, min(size, 2**20))
            if not chunk:
                raise Stopped("the computation's process died, probably for lack of memory")
            chunks.append(chunk)
            size -= len(chunk)
        return b"".join(chunks)

    def stop(self) -> None:
        if self._members:
            with contextlib.suppress(OSError):
                os.killpg(self._members[0], signal.SIGKILL)
        for pid in self._members:
            with contextlib.suppress(ChildProcessError):
                os.waitpid(pid, 0)
        progress.erase()
        with _forking:
            for descriptor in (self._results, self._lifeline):
                _parent_ends.discard(descriptor)
                os.close(descriptor)
        if self._scratch:
            _remove(self._scratch)

    def __enter__(self) -> Worker[T]:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


def _remove(folder: str) -> None:
    # A nested worker lives a moment longer than its parent, and may write one more file meanwhile.
    for _ in range(50):
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.exists(folder):
            return
        time.sleep(0.01)


def _guard(watch: int, scratch: str | None) -> None:
    os.read(watch, 1)
    if scratch:
        _remove(scratch)
    os.killpg(0, signal.SIGKILL)


def _work(job: Callable[[], Iterable[Any]], report: int, scratch: str | None) -> None:
    global _inside_worker
    _inside_worker = True
    gc.freeze()  # the parent's garbage is the parent's to finalize
    if scratch:
        tempfile.tempdir = scratch
        progress.keep_terminal()
        # FLINT and the numerical solvers print their troubles; the user's output has no room for them.
        silence = os.open(os.devnull, os.O_RDWR)
        for descriptor in (0, 1) if os.environ.get("POLYLANG_DEBUG") else (0, 1, 2):
            os.dup2(silence, descriptor)
    with open(report, "wb") as pipe:

        def send(value: object, error: Exception | None) -> None:
            data = pickle.dumps((value, error))
            pipe.write(len(data).to_bytes(_HEADER_BYTES, "little") + data)
            pipe.flush()

        try:
            for value in job():
                send(value, None)
        except (PolylangError, Refusal) as error:
            send(None, error)
        except MemoryError:
            send(None, Stopped("the memory ran out"))
        except Exception as error:
            if os.environ.get("POLYLANG_DEBUG"):
                import traceback

                os.write(2, traceback.format_exc().encode())
            send(None, Stopped(f"a fault in polylang: {type(error).__name__}: {error}"))


def _ready(workers: Sequence[Worker[T]], deadline: float) -> list[Worker[T]]:
    with selectors.DefaultSelector() as selector:
        for worker in workers:
            selector.register(worker, selectors.EVENT_READ)
        while True:
            wait = deadline - time.monotonic()
            found = {key.fileobj for key, _ in selector.select(max(0.0, min(wait, _LONGEST_WAIT)))}
            if found or wait <= 0:
                return [worker for worker in workers if worker in found]


def _once(method: Callable[[], T]) -> Callable[[], Iterator[T]]:
    def job() -> Iterator[T]:
        yield method()

    return job


def race(methods: Sequence[Callable[[], T]], budget: Budget, head_start: float = 0.0) -> T:
    """The first answer of any method. Each starts `head_start` seconds after the one before, or when that refuses."""
    waiting, reasons = list(methods), []
    running: list[Worker[T]] = []
    try:
        while waiting or running:
            if waiting:
                running.append(Worker(_once(waiting.pop(0))))
            until = min(budget.deadline, time.monotonic() + head_start) if waiting else budget.deadline
            for worker in _ready(running, until):
                try:
                    return worker.receive()
                except Refusal as refusal:
                    reasons.append(str(refusal))
                running.remove(worker)
                worker.stop()
            if not budget.remaining:
                raise Stopped("; ".join(dict.fromkeys(["the time ran out", *reasons])))
        raise Refusal("; ".join(dict.fromkeys(reasons)))
    finally:
        for worker in running:
            worker.stop()


def attempt(method: Callable[[], T], budget: Budget) -> T | None:
    """The method's answer, or None if it refuses or overruns the budget."""
    try:
        return race([method], budget)
    except Refusal:
        return None


def latest(job: Callable[[], Iterable[T]], budget: Budget) -> tuple[T | None, str | None]:
    """The last value that the job yields within the budget, and what stopped it if it did not finish."""

    def marked() -> Iterator[list[T]]:
        yield from ([value] for value in job())
        yield []

    last = None
    try:
        with Worker(marked) as worker:
            while found := worker.receive(budget.deadline):
                [last] = found
    except Refusal as refusal:
        return last, str(refusal)
    return last, None
