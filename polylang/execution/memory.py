"""A cap on the memory of a worker and all its descendants."""

from __future__ import annotations

import contextlib
import re
import resource
from collections.abc import Iterator

from polylang.errors import InputError
from polylang.execution.deaths import MEMORY_RAN_OUT
from polylang.execution.processes import Stopped

_UNITS = {"k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}
_LEAST = 64 * 2**20
# Libraries reserve address space that they never touch, so the hard limit of one process is well above the cap.
_RESERVED = 2**31


def parse_size(size: str | int) -> int:
    """An `int` is bytes; text without a unit is megabytes.

    >>> parse_size("1.5 GB"), parse_size("512")
    (1610612736, 536870912)
    """
    found = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]{1,9})?) ?(?:([kmgt])(?:i?b)?)?", str(size).strip().lower())
    count = size if isinstance(size, int) else int(float(found[1]) * _UNITS[found[2] or "m"]) if found else 0
    if not _LEAST <= count < 2**60:
        raise InputError(f"expected a size of at least 64M, such as 500M or 2G, found {size!r}")
    return count


def restrain(cap: int) -> None:
    """In a worker: make one huge allocation fail at once, before `check` could see it."""
    limit, hard = resource.getrlimit(resource.RLIMIT_DATA)
    if limit == resource.RLIM_INFINITY or limit > cap + _RESERVED:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_DATA, (cap + _RESERVED, hard))


def check(pid: int, cap: int) -> None:
    import psutil

    with contextlib.suppress(psutil.Error):  # a process that has just ended is counted out the next time
        tree = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
        # Forks share pages. Counting each once is slow, so that is left until the plain sum is too high.
        if sum(process.memory_info().rss for process in tree) > cap:
            sizes = [process.memory_full_info() for process in tree]
            if sum(getattr(size, "pss", size.uss) for size in sizes) > cap:
                raise Stopped(f"{MEMORY_RAN_OUT}: {_stated(cap)}")


@contextlib.contextmanager
def blaming(cap: int | None) -> Iterator[None]:
    """Around the wait for a restrained worker: if an allocation fails in it, the reason names the cap."""
    try:
        yield
    except Stopped as stopped:
        if cap is None or not str(stopped).startswith(MEMORY_RAN_OUT) or _stated(cap) in str(stopped):
            raise
        raise Stopped(f"{stopped}; {_stated(cap)}") from None


def _stated(cap: int) -> str:
    return f"the cap is {cap / 2**20:,.0f} MB"
