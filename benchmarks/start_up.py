"""The smallest query as a whole process, beside the import of the two libraries that it can't do without."""

from __future__ import annotations

import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

import timing
from results import OURS, Run

REPEATS, QUERY = 31, "minimize x^4 - x"


def runs() -> Iterator[Run]:
    """They take turns, so that a change in the machine's speed falls on both."""
    commands = {
        OURS: [str(Path(sys.executable).with_name("polylang")), "-c", QUERY],
        "imports": [sys.executable, "-c", "import flint, lark"],
    }
    times = [[timing.timed(command)[0] for command in commands.values()] for _ in range(REPEATS)]
    for name, column in zip(commands, zip(*times, strict=True), strict=True):
        yield Run("start-up", QUERY, name, statistics.median(column), "right")
