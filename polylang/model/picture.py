"""What `plot` draws."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Picture:
    format: str
    """png or svg."""
    data: bytes = field(repr=False)
    path: str | None = None
    """The file that it was written to."""
