"""Stopping the parser in a statement that takes too long, and keeping the statements before it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any

from lark import Token

from polylang.syntax import tree
from polylang.syntax.builder import Builder
from polylang.syntax.tokens import span_of

_TOKENS_BETWEEN_CHECKS = 1000
_OPENING = 3  # tokens, as in `r = minimize`


class Overdue(Exception):
    """Of the statement that was `cut` short, only the opening is known: whether it is a query, and of which kind."""

    def __init__(self, before: list[tree.Statement], cut: tree.Statement) -> None:
        self.before, self.cut = before, cut


class Pace:
    """`is_overdue` is asked now and then, and is told which statement is being parsed, from 0."""

    def __init__(self, is_overdue: Callable[[int], bool]) -> None:
        self._is_overdue = is_overdue
        self._complete: list[Any] = []  # each statement, and its END
        self._opening: list[Token] = []
        self._has_ended, self._open_blocks = False, 0

    def follow(self, token: Token, stack: Sequence[Any]) -> None:
        """The parser is about to take this token. `stack` has what it has made of those before."""
        if self._has_ended:
            self._complete += stack[-2:]
            self._opening = []
        if len(self._opening) < _OPENING:
            self._opening.append(token)
        self._open_blocks += (token.type == "OPEN") - (token.type == "CLOSE")
        self._has_ended = token.type == "END" and not self._open_blocks

    def watched(self, tokens: Iterator[Token]) -> Iterator[Token]:
        """The lexer's tokens, which may run far ahead of the parser's."""
        for count, token in enumerate(tokens, 1):
            if count % _TOKENS_BETWEEN_CHECKS == 0 and self._opening and self._is_overdue(len(self._complete) // 2):
                raise Overdue(Builder().start(self._complete), self._cut())
            yield token

    def _cut(self) -> tree.Statement:
        first, kinds = self._opening[0], [token.type for token in self._opening]
        is_assignment = kinds[:2] == ["NAME", "ASSIGN"]
        keyword, name = self._opening[-1] if is_assignment else first, Builder().name([first])
        if keyword.type not in ("OPTIMIZE", "FIND", "DECIDE"):
            return tree.Show(span_of(first), name)
        query = Builder().query([None, keyword, None, None, None, None])
        return tree.Assignment(span_of(first), name, query) if is_assignment else tree.Show(query.span, query)


PACE: ContextVar[Pace | None] = ContextVar("pace", default=None)


@contextlib.contextmanager
def paced(is_overdue: Callable[[int], bool]) -> Iterator[None]:
    """Around one call of the parser, which may then raise `Overdue`."""
    before = PACE.set(Pace(is_overdue))
    try:
        yield
    finally:
        PACE.reset(before)
