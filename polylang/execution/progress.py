"""One line on the terminal about long work: the time, the stage and the bounds. Without a terminal there is none."""

from __future__ import annotations

import contextlib
import mmap
import os
import time

_QUIET_SECONDS, _REFRESH_SECONDS = 1.0, 0.1
_ERASE = b"\r\x1b[K"
_SIZE, _SHORTEST_TEXT = 200, 12
# Forked workers share this memory with their parent, which alone writes to the terminal.
_stage, _bounds = mmap.mmap(-1, _SIZE), mmap.mmap(-1, _SIZE)


def _store(memory: mmap.mmap, text: str) -> None:
    memory[:] = text.encode()[:_SIZE].ljust(_SIZE)


def _stored(memory: mmap.mmap) -> str:
    return memory[:].decode(errors="ignore").strip("\0 ")


def stage(text: str) -> None:
    """Say what is being done now."""
    _store(_stage, text)


def bounds(text: str) -> None:
    """Say what is known so far."""
    _store(_bounds, text)


class Stopwatch:
    """For the `seconds` of an answer."""

    def __init__(self) -> None:
        self._start = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start


class Line:
    """Short work shows nothing. Leaving the `with` block erases the line."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._due = self._start + _QUIET_SECONDS
        self._is_shown = False

    def _write(self, text: str, ending: str = "") -> None:
        """Where the terminal is narrow, the text gives way to the ending."""
        with contextlib.suppress(OSError):
            if os.isatty(2) and os.environ.get("TERM") != "dumb":
                width = (os.get_terminal_size(2).columns or 80) - 1
                self._is_shown = bool(text)
                os.write(2, _ERASE + (text[: max(width - len(ending), _SHORTEST_TEXT)] + ending)[:width].encode())

    def refresh(self, news: str | None = None) -> None:
        if (now := time.monotonic()) >= self._due:
            self._due = now + _REFRESH_SECONDS
            known = "" if news else _stored(_bounds)
            self._write(f"{now - self._start:.0f} s: {news or _stored(_stage)}", known and f"; {known}")

    def __enter__(self) -> Line:
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_shown:
            self._write("")
