"""A worker that outlasts its script by a few seconds, so that a loop of small queries does not fork for each.

It serves again only if it knows exactly what a new fork would. It holds none of its parent's files, and its short life
bounds how long it holds its parent's old memory.
"""

from __future__ import annotations

import atexit
import contextlib
import os
import pickle
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from polylang.execution.processes import Worker, ready
from polylang.shell.runtime.interpreter import Environment
from polylang.storable import dumps

T = TypeVar("T")

_LIFE_SECONDS = 5.0
_LONGEST_REQUEST = 2048  # bytes: it fits any pipe, and a longer script dwarfs a fork
_idle: list[Resident[Any]] = []  # taking one out is atomic, so it has one owner


def _is_same(first: Mapping[str, object], second: Mapping[str, object]) -> bool:
    return first.keys() == second.keys() and all(value is second.get(name) for name, value in first.items())


def _surroundings() -> object:
    try:
        return os.getcwd(), dict(os.environ)
    except OSError:
        return object()


class Resident(Worker[T]):
    """Runs `job`, and then `serve` on each later request. `settings` is whatever else the two depend on."""

    def __init__(
        self, job: Callable[[], Iterable[T]], serve: Callable[[Any], Iterable[T]], known: Environment, settings: object
    ) -> None:
        self.known = Environment(dict(known.names), dict(known.domains), known.last)
        """The worker's names, as its parent has them. The owner applies each change that it receives."""
        self._settings, self._expiry = (settings, _surroundings()), time.monotonic() + _LIFE_SECONDS
        self._timer: threading.Timer | None = None
        self._inbox, self._outbox = os.pipe()

        def work() -> Iterator[T]:
            yield from job()
            with open(self._inbox, "rb") as requests:
                while True:
                    yield from serve(pickle.load(requests))

        super().__init__(work, only_files=[self._inbox])

    def _accepts(self, request: bytes, environment: Environment, settings: object) -> bool:
        return (
            len(request) <= _LONGEST_REQUEST
            and self._settings == (settings, _surroundings())
            and self.known.last is environment.last
            and _is_same(self.known.names, environment.names)
            and _is_same(self.known.domains, environment.domains)
            and not ready([self], 0)  # an idle worker has something to say only if it has died
        )

    def _dismiss(self) -> None:
        with contextlib.suppress(ValueError):
            _idle.remove(self)
            self.stop()

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
        super().stop()
        os.close(self._inbox)
        os.close(self._outbox)

    def __exit__(self, error: object = None, *_: object) -> None:
        if error is not None:
            self.stop()
            return
        dismiss_all()
        _idle.append(self)
        if self._timer is None:
            self._timer = threading.Timer(self._expiry - time.monotonic(), self._dismiss)
            self._timer.daemon = True
            with contextlib.suppress(RuntimeError):  # no thread can start, as at the interpreter's exit
                self._timer.start()
        if time.monotonic() >= self._expiry or not self._timer.is_alive():
            self._dismiss()


def recalled(request: object, environment: Environment, settings: object) -> Resident[Any] | None:
    """An idle worker that has been given the request, if one is fit for it."""
    try:
        resident = _idle.pop()
    except IndexError:
        return None
    with contextlib.ExitStack() as stack:
        stack.callback(resident.stop)
        if not resident._accepts(data := dumps(request), environment, settings):
            return None
        os.write(resident._outbox, data)
        stack.pop_all()
    return resident


def dismiss_all() -> None:
    for resident in list(_idle):
        resident._dismiss()


atexit.register(dismiss_all)
os.register_at_fork(after_in_child=_idle.clear)
