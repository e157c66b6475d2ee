"""Why a worker's process has ended without an answer."""

from __future__ import annotations

import contextlib
import os
import re
import signal
from typing import IO

MEMORY_RAN_OUT = "the memory ran out"

_PROCESS = "the computation's process"
_LAST_BYTES, _LAST_LINES = 300, 2  # FLINT's message has two lines
_FAILED_ALLOCATION = re.compile(r"allocate memory|memory allocation|out of memory|bad_alloc", re.IGNORECASE)


def kills_for_memory() -> int:
    """How many processes Linux has killed for lack of memory, since it started. Elsewhere it is 0."""
    with contextlib.suppress(OSError), open("/proc/vmstat") as counts:
        return int(found[1]) if (found := re.search(r"\noom_kill (\d+)", counts.read())) else 0
    return 0


def _last_words(printed: IO[bytes]) -> str:
    printed.seek(max(0, printed.seek(0, os.SEEK_END) - _LAST_BYTES))
    lines = printed.read().decode(errors="replace").strip().splitlines()
    return " ".join(" ".join(lines[-_LAST_LINES:]).split()).rstrip(".")


def cause(exit_code: int | None, printed: IO[bytes], earlier_kills: int) -> str:
    """A negative code is a signal's number. There is none if children are reaped unseen.

    A library that gives up says why, and then aborts or exits. `earlier_kills` is `kills_for_memory` at the start.
    """
    if exit_code is None:
        return f"{_PROCESS} died"
    if exit_code == -signal.SIGKILL and kills_for_memory() > earlier_kills:
        return f"the system killed {_PROCESS} with SIGKILL, as {MEMORY_RAN_OUT}"
    words = _last_words(printed) if exit_code > 0 or exit_code == -signal.SIGABRT else ""
    if exit_code >= 0:
        ending = f"{_PROCESS} died with exit status {exit_code}"
    else:
        names = {each.value: each.name for each in signal.Signals}
        ending = f"{_PROCESS} died of {names.get(-exit_code, f'signal {-exit_code}')}"
    if _FAILED_ALLOCATION.search(words):
        return f"{MEMORY_RAN_OUT}, and {ending}: {words}"
    return f"{ending}: {words}" if words else ending
