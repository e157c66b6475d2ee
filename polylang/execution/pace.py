"""When a search says what it has proved so far. It may be stopped at any moment, and then that is the answer."""

from __future__ import annotations

from polylang.execution.work import spent

_GROWTH = 0.25


class Pace:
    """The work between two reports is a share of all the work before, within these two limits."""

    def __init__(self, shortest: float, longest: float) -> None:
        self._shortest, self._longest, self._start = shortest, longest, spent()
        self._due = self._start + shortest

    def is_due(self) -> bool:
        """If so, the next gap begins."""
        if (now := spent()) < self._due:
            return False
        self._due = now + min(max(_GROWTH * (now - self._start), self._shortest), self._longest)
        return True
