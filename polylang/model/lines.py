"""The lines of a proof, as words and terms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from polylang.certificates.spelling import spelled
from polylang.certificates.terms import Term

Words = Sequence[str | Term]


class Line(NamedTuple):
    depth: int
    words: Words

    def __str__(self) -> str:
        return "  " * self.depth + "".join(word if isinstance(word, str) else spelled(word) for word in self.words)


class Proof(NamedTuple):
    """A derivation that has passed the checker, as an answer has it."""

    certificate: str
    lines: tuple[Line, ...] = ()
    """Only that of a claim has any."""
    identity: str | None = None
    """Its last one, if that is short."""
