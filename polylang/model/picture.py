"""What `plot` draws."""

from __future__ import annotations

from dataclasses import dataclass, field

from polylang.storable import Storable


@dataclass(frozen=True)
class Picture(Storable):
    format: str
    """png, svg or pdf."""
    data: bytes = field(repr=False)
    path: str | None = None
    """The file that it was written to."""
