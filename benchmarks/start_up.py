"""The smallest query as a whole process, which should take at most twice as long as `import flint, lark`."""

from __future__ import annotations

import resource
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

import timing
from results import OURS, Run

REPEATS, QUERY = 31, "minimize x^4 - x"


def _processor_seconds(command: list[str]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    timing.timed(command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def runs() -> Iterator[Run]:
    """They take turns, so that a change in the machine's speed falls on both."""
    commands = {
        OURS: [str(Path(sys.executable).with_name("polylang")), "-c", QUERY],
        "imports": [sys.executable, "-c", "import flint, lark"],
    }
    times = [list(map(_processor_seconds, commands.values())) for _ in range(REPEATS)]
    for name, column in zip(commands, zip(*times, strict=True), strict=True):
        yield Run("start-up", QUERY, name, statistics.median(column), "right")
