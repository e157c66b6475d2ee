"""What `plot` draws."""

from __future__ import annotations

from polylang.frozen import field, frozen


@frozen
class Picture:
    format: str
    """png or svg."""
    data: bytes = field(repr=False)
    path: str | None = None
    """The file that it was written to."""
