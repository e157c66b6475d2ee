"""Parsing under a timeout. The time that a statement takes to parse is part of its own."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from polylang.errors import Source
from polylang.shell.runtime.interpreter import parsed
from polylang.syntax import tree


class Parsed(NamedTuple):
    statements: list[tree.Statement]
    seconds: Mapping[int, float]
    """What the long ones took, by their places."""
    cut: tree.Statement | None = None
    """The opening of the next, if its time ran out. Nothing is known of what follows it."""


def parsed_in_time(source: Source, names: Collection[str], folder: str, timeout: float | None) -> Parsed:
    if timeout is None:
        return Parsed(parsed(source, names, folder), {})
    from polylang.syntax.pace import Overdue, paced

    seconds, last_check = defaultdict[int, float](float), None

    def is_overdue(place: int) -> bool:
        nonlocal last_check
        now = time.monotonic()
        seconds[place] += now - (last_check or now)
        last_check = now
        return seconds[place] > timeout

    try:
        with paced(is_overdue):
            return Parsed(parsed(source, names, folder), seconds)
    except Overdue as overdue:
        return Parsed(overdue.before, seconds, overdue.cut)
