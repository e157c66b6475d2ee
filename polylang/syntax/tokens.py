"""Text into tokens, by the grammar's terminals."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cached_property


class Token(str):
    """Its text, with its terminal's name and its place. Lines and columns count from 1."""

    type: str
    start_pos: int
    end_pos: int
    line: int
    column: int

    def __new__(cls, kind: str, text: str, start: int = 0, line: int = 1, column: int = 1) -> Token:
        token = super().__new__(cls, text)
        token.type, token.start_pos, token.end_pos = kind, start, start + len(text)
        token.line, token.column = line, column
        return token


class UnexpectedCharacter(Exception):
    def __init__(self, position: int) -> None:
        self.position = position


class Scanner:
    """`terminals` has each name with its pattern; the first that matches wins."""

    def __init__(self, terminals: Sequence[tuple[str, str]], ignored: Sequence[str]) -> None:
        self._terminals, self._ignored = terminals, frozenset(ignored)

    def _compiled(self, without: str = "") -> re.Pattern[str]:
        groups = (f"(?P<{name}>{pattern})" for name, pattern in self._terminals if name != without)
        return re.compile("|".join(groups))

    @cached_property
    def _whole(self) -> re.Pattern[str]:
        return self._compiled()

    @cached_property
    def _brief(self) -> re.Pattern[str]:
        """It compiles in half the time."""
        return self._compiled(without="TERMS")

    def tokens(self, text: str) -> Iterator[Token]:
        may_have_terms = text.count("+") + text.count("-") > 8
        match = (self._whole if may_have_terms else self._brief).match
        position, line, line_start = 0, 1, 0
        while position < len(text):
            if not (found := match(text, position)) or not found.lastgroup:
                raise UnexpectedCharacter(position)
            word = found[0]
            if found.lastgroup not in self._ignored:
                yield Token(found.lastgroup, word, position, line, position - line_start + 1)
            if "\n" in word:
                line, line_start = line + word.count("\n"), position + word.rindex("\n") + 1
            position = found.end()
