"""One line on the terminal about a long search. Where standard error is no terminal, nothing is written."""

from __future__ import annotations

import contextlib
import mmap
import os
import time
from collections.abc import Callable, Iterator

_QUIET_SECONDS, _REFRESH_SECONDS = 1.0, 0.2
_ERASE = b"\r\x1b[K"

# Workers share this byte with their parent, which erases the line of one that it has to stop.
_is_shown = mmap.mmap(-1, 1)
_descriptor = 2


def keep_terminal() -> None:
    """Call this in a worker before it gives up its standard error."""
    global _descriptor
    with contextlib.suppress(OSError):
        _descriptor = os.dup(2)


def _write(text: str) -> None:
    with contextlib.suppress(OSError):
        if os.isatty(_descriptor) and os.environ.get("TERM") != "dumb":
            width = os.get_terminal_size(_descriptor).columns or 80
            _is_shown[0] = bool(text)
            os.write(_descriptor, _ERASE + text[: width - 1].encode())


def erase() -> None:
    if _is_shown[0]:
        _write("")


@contextlib.contextmanager
def line() -> Iterator[Callable[[str], None]]:
    """Gives a function that takes the latest news. Short work shows none."""
    start = time.monotonic()
    due = start + _QUIET_SECONDS

    def show(news: str) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due:
            due = now + _REFRESH_SECONDS
            _write(f"{now - start:.0f} s: {news}")

    try:
        yield show
    finally:
        erase()
