"""One line on the terminal about long work: the time so far, and the stage. Without a terminal, nothing is written."""

from __future__ import annotations

import contextlib
import mmap
import os
import time

_QUIET_SECONDS, _REFRESH_SECONDS = 1.0, 0.1
_ERASE = b"\r\x1b[K"
_SIZE = 200
# Forked workers share this memory with their parent, which alone writes to the terminal.
_stage = mmap.mmap(-1, _SIZE)


def stage(text: str) -> None:
    """Say what is being done now."""
    _stage[:] = text.encode()[:_SIZE].ljust(_SIZE)


class Line:
    """Short work shows nothing. Leaving the `with` block erases the line."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._due = self._start + _QUIET_SECONDS
        self._is_shown = False

    def _write(self, text: str) -> None:
        with contextlib.suppress(OSError):
            if os.isatty(2) and os.environ.get("TERM") != "dumb":
                width = os.get_terminal_size(2).columns or 80
                self._is_shown = bool(text)
                os.write(2, _ERASE + text[: width - 1].encode())

    def refresh(self, news: str | None = None) -> None:
        if (now := time.monotonic()) >= self._due:
            self._due = now + _REFRESH_SECONDS
            news = news or _stage[:].decode(errors="ignore").strip("\0 ")
            self._write(f"{now - self._start:.0f} s: {news}")

    def __enter__(self) -> Line:
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_shown:
            self._write("")
