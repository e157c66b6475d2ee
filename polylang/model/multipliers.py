"""How fast an optimal value changes with the right side of each constraint."""

from __future__ import annotations

from typing import NamedTuple

from polylang.model.answer import Number

Entry = Number | tuple["Entry", ...] | None
"""A number; a list or a matrix, for a constraint that is one; None for one that has no right side."""


class Multipliers(NamedTuple):
    entries: tuple[Entry, ...] | None
    """One for each constraint as it was written; None if there are none to be had."""
    note: str | None = None
    """Why there are none, or in what way they are less than rates."""
