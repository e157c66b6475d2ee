"""Work in forked processes, because only a process can be stopped inside FLINT, msolve or z3.

A `Worker` is a process group of two. One member works. The other, the guard, sleeps on a pipe that only the
parent can write to; however the parent ends, the pipe closes and the guard removes the group and its files.
So workers can start workers, and stopping the outermost one stops them all.
"""

from __future__ import annotations

import contextlib
import gc
import io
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
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import IO, Any, Generic, NamedTuple, TypeVar

from polylang import interrupts
from polylang.errors import PolylangError, Refusal, missing_library
from polylang.execution import deaths
from polylang.execution.board import Board
from polylang.storable import dumps

T = TypeVar("T")

TIME_RAN_OUT = "the time ran out"

_HEADER_BYTES = 8
_WATCH_SECONDS, _GAUGE_SECONDS = 0.05, 0.005
_UNPICKLING_SECONDS = 0.5  # past the deadline
_LONGEST_WAIT = 3600.0  # select() rejects waits that are too long to count in milliseconds
_SHORT_MESSAGE = 2**18  # bytes
_parent_ends: set[int] = set()
_forking = threading.Lock()
_depth = 0
_send: Callable[[object, Exception | None], None] | None = None
_faults: Board[list[str]] | None = None  # the outermost worker's, shared by all that it starts
_earlier_kills: int | None = None  # the outermost worker's too


def _unlock() -> None:
    global _forking
    _forking = threading.Lock()


os.register_at_fork(after_in_child=_unlock)  # whichever thread held the lock is not in the child


class Stopped(Refusal):
    """The work ran out of time or memory, or its process died."""


class _Interim(NamedTuple):
    value: Any


class _Message(io.BytesIO):
    """A pickle is read frame by frame, so that of a huge value can be given up."""

    def __init__(self, data: bytes, deadline: float) -> None:
        super().__init__(data)
        self._deadline = max(deadline, time.monotonic()) + _UNPICKLING_SECONDS

    def read(self, size: int | None = -1) -> bytes:
        if self.tell() > _SHORT_MESSAGE and time.monotonic() > self._deadline:
            raise Stopped(TIME_RAN_OUT)
        return super().read(size)


def interim(value: object) -> None:
    """In a worker: what its parent should fall back on, if it is stopped before it yields again."""
    if _send:
        _send(_Interim(value), None)


def hand_over(value: object) -> None:
    """In a worker: the same as if its job had yielded this, but from any depth of calls."""
    if _send:
        _send(value, None)


def fault(reason: str) -> Refusal:
    """The refusal for a backend that has failed. Its reason is also posted at once, for whoever stops the work: a
    race that goes on with other methods holds it until the deadline, and may be killed before it can speak."""
    if _faults:
        _faults.post([reason])
    return Refusal(reason)


def posted_faults() -> list[str]:
    """The latest fault, if there has been one since the outermost worker last yielded."""
    return _faults.read() if _faults else []


class Worker(Generic[T]):
    """Runs `job` in a forked process, and hands over each value that it yields.

    With `only_files`, the group lets go of its parent's other descriptors.
    """

    def __init__(self, job: Callable[[], Iterable[T]], only_files: Sequence[int] | None = None) -> None:
        self._scratch = None if _depth else tempfile.mkdtemp(prefix="polylang-")
        self._faults: Board[list[str]] = _faults or Board([])
        self._members: list[int] = []
        self._earlier_kills = deaths.kills_for_memory() if _earlier_kills is None else _earlier_kills
        self._printed: IO[bytes] | None = None
        self.interim: Any = None
        """The last that the job has passed to `interim` since it last yielded."""
        # A Ctrl-C between the forks would leave a process that nobody knows of.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        interrupts.raise_as_usual()
        try:
            with _forking:
                self._results, report = os.pipe()
                watch, self._lifeline = os.pipe()
                _parent_ends.update((self._results, self._lifeline))
                try:
                    self._printed = printed = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                    work = partial(self._enter, job, report, printed.fileno())
                    starts = [
                        partial(self._start_guard, watch, report, bool(only_files)),
                        partial(self._start, work, watch, only_files and [2, report, printed.fileno(), *only_files]),
                    ]
                    # A worker may be killed between the forks, so there the guard comes first. It costs a wait.
                    for start in starts if _depth else starts[::-1]:
                        start()
                    self.pid = self._members[1 if _depth else 0]
                finally:
                    os.close(report)
                    os.close(watch)
        except OSError as error:
            self.stop()
            raise Stopped(f"no process could be started: {error.strerror}") from None
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _enter(self, job: Callable[[], Iterable[T]], report: int, printed: int) -> None:
        """FLINT and the numerical solvers print their troubles. The user sees those only if the process dies."""
        global _earlier_kills
        _earlier_kills = self._earlier_kills
        os.dup2(printed, 1)
        if not os.environ.get("POLYLANG_DEBUG"):
            os.dup2(printed, 2)
        _work(job, report, self._scratch, self._faults)

    def _start_guard(self, watch: int, report: int, lets_go: bool) -> None:
        self._start(partial(_guard, watch, self._scratch), report, [watch] if lets_go else None)

    def _start(self, body: Callable[[], None], unused: int, kept: Sequence[int] | None) -> None:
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
                if kept:
                    _let_go(kept)
                body()
            finally:
                os._exit(0)
        self._members.append(pid)
        with contextlib.suppress(OSError):  # both sides set the group, so that neither has to wait for the other
            os.setpgid(pid, group or pid)

    def fileno(self) -> int:
        return self._results

    def receive(self, deadline: float = math.inf, watch: Callable[[], None] | None = None) -> T:
        """The job's next value. Raises what the job raised, or `Stopped`. `watch` is called often meanwhile."""
        while isinstance(value := self._next(deadline, watch), _Interim):
            self.interim = value.value
        self.interim = None
        return value

    def _next(self, deadline: float, watch: Callable[[], None] | None) -> T | _Interim:
        while not ready([self], until := min(deadline, time.monotonic() + _WATCH_SECONDS) if watch else deadline):
            if watch is None or until == deadline:
                raise Stopped("; ".join([TIME_RAN_OUT, *self._faults.read()]))
            watch()
        size = int.from_bytes(self._read(_HEADER_BYTES), "little")
        value, error = pickle.load(_Message(self._read(size), deadline))
        if error:
            raise error
        return value  # type: ignore[no-any-return]

    def _read(self, size: int) -> bytes:
        chunks = []
        while size:
            chunk = os.read(self._results, min(size, 2**20))
            if not chunk:
                raise self._death()
            chunks.append(chunk)
            size -= len(chunk)
        return b"".join(chunks)

    def _death(self) -> Stopped:
        exit_code = None
        with contextlib.suppress(ChildProcessError):
            exit_code = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        assert self._printed
        return Stopped(deaths.cause(exit_code, self._printed, self._earlier_kills))

    def stop(self) -> None:
        if self._members:
            with contextlib.suppress(OSError):
                os.killpg(self._members[0], signal.SIGKILL)
        for pid in self._members:
            with contextlib.suppress(ChildProcessError):
                os.waitpid(pid, 0)
        with _forking:
            for descriptor in (self._results, self._lifeline):
                _parent_ends.discard(descriptor)
                os.close(descriptor)
        if self._printed:
            self._printed.close()
        if self._scratch:
            _remove(self._scratch)

    def __enter__(self) -> Worker[T]:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


def _let_go(kept: Sequence[int]) -> None:
    """The descriptors are not closed but replaced: the objects that own them may yet close them."""
    silence = os.open(os.devnull, os.O_RDWR)
    with contextlib.suppress(OSError):
        for descriptor in set(map(int, os.listdir("/dev/fd"))) - {silence, *kept}:
            os.dup2(silence, descriptor, inheritable=descriptor <= 2)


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


def _work(job: Callable[[], Iterable[Any]], report: int, scratch: str | None, faults: Board[list[str]]) -> None:
    global _depth, _send, _faults
    _depth += 1
    _faults = faults
    _parent_ends.add(report)  # or this worker's death would go unseen while its own workers live
    gc.freeze()  # the parent's garbage is the parent's to finalize
    if scratch:
        tempfile.tempdir = scratch
        os.dup2(os.open(os.devnull, os.O_RDWR), 0)
    with open(report, "wb") as pipe:

        def send(value: object, error: Exception | None) -> None:
            data = dumps((value, error))
            pipe.write(len(data).to_bytes(_HEADER_BYTES, "little") + data)
            pipe.flush()

        _send = send
        try:
            for value in job():
                send(value, None)
                if _depth == 1:
                    faults.post([])
        except (PolylangError, Refusal) as error:
            # Once Dask is imported, an error is pickled with its whole history, which may be too deep for pickle.
            error.__cause__ = error.__context__ = error.__traceback__ = None
            send(None, error)
        except Exception as error:
            send(None, stopped_by(error))
        except BaseException as error:  # such as `sys.exit` in a user's function
            send(None, Stopped(f"the computation was ended by {error!r}"))


def debug(text: str) -> None:
    if os.environ.get("POLYLANG_DEBUG"):
        os.write(2, text.encode())


def stopped_by(error: Exception) -> Stopped:
    if isinstance(error, MemoryError):
        return Stopped(deaths.MEMORY_RAN_OUT)
    if isinstance(error, ModuleNotFoundError):
        return Stopped(missing_library(error))
    if os.environ.get("POLYLANG_DEBUG"):
        import traceback

        os.write(2, traceback.format_exc().encode())
    return Stopped(f"a fault in polylang: {type(error).__name__}: {error}")


def ready_soon(workers: Sequence[Worker[T]], at_once: bool = False) -> list[Worker[T]]:
    """Those that have something to say by the time that their gauges should be read again."""
    return ready(workers, 0 if at_once else time.monotonic() + _GAUGE_SECONDS)


def ready(workers: Sequence[Worker[T]], deadline: float) -> list[Worker[T]]:
    with selectors.DefaultSelector() as selector:
        for worker in workers:
            selector.register(worker, selectors.EVENT_READ)
        while True:
            wait = deadline - time.monotonic()
            found = {key.fileobj for key, _ in selector.select(max(0.0, min(wait, _LONGEST_WAIT)))}
            if found or wait <= 0:
                return [worker for worker in workers if worker in found]
