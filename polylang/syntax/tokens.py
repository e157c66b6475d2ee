"""Lark's tokens, and their places in the script that is being parsed."""

from __future__ import annotations

from contextvars import ContextVar
from typing import cast

from lark import Token

from polylang.errors import Source, Span

# Lark makes its parser once, with the postlexer and the builder inside, so they can't be handed the script.
SOURCE: ContextVar[Source] = ContextVar("source")


def span_of(token: Token) -> Span:
    return Span(SOURCE.get(), cast(int, token.start_pos), cast(int, token.end_pos))


def virtual(kind: str, position: int | None = 0, text: str = "") -> Token:
    """A token that the script implies."""
    start = position or 0
    return Token(kind, text, start, 1, 1, end_pos=start + len(text))
